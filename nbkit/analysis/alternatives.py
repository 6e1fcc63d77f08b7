"""The one list of alternatives: every departure from a fit's assumptions, and the pairs of them that matter.

There are thousands of pairs, so they are screened with rough fits, and those that reach furthest are then fitted in
full. docs/reviewer.md describes the screen, and a test holds it to the whole list.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations

from nbkit.analysis.departures import (
    Change,
    Departure,
    ModelChosen,
    PriorMoved,
    prior_departures,
    priors_to_try,
)
from nbkit.analysis.goals import Goal
from nbkit.analysis.trials import NEEDS_SAMPLING, Answer, NoAnswer, Trials

LEADERS = 2  # in each direction, the departures that are paired with every other
KEPT = 5  # in each direction, the pairs that are fitted in full
NEAR_MISS = 0.05  # if the chance comes this close to reversing the decision, every pair that might do so is screened
SMALL_MOVE = 0.1  # of the interval's width

# A way to rank answers, in which the one that reaches furthest comes first.
type Direction = Callable[[Answer], tuple[float, ...]]

# A chance is often 0 or 1 under many alternatives, and then the limit on that side breaks the tie.
WITH_A_GOAL: list[Direction] = [
    lambda answer: (answer.chance_above, answer.estimate.q025),
    lambda answer: (-answer.chance_above, -answer.estimate.q975),
]
WITHOUT_A_GOAL: list[Direction] = [
    lambda answer: (answer.estimate.q025,),
    lambda answer: (answer.estimate.median,),
    lambda answer: (-answer.estimate.median,),
    lambda answer: (-answer.estimate.q975,),
]
EVERY_FIGURE: list[Direction] = [
    *WITHOUT_A_GOAL,
    lambda answer: (-answer.estimate.q025,),
    lambda answer: (answer.estimate.q975,),
]


@dataclass(frozen=True)
class Alternative:
    change: Change
    answer: Answer
    contradicted: bool  # flatly, by the data


@dataclass(frozen=True)
class Untried:
    change: Change
    reason: str


class Search:
    """Makes the list. Afterwards `tried` and `untried` hold it, and `screened` the rough answer of each pair."""

    def __init__(self, trials: Trials, goal: Goal | None) -> None:
        self.trials = trials
        self.goal = goal
        self.directions = WITH_A_GOAL if goal else WITHOUT_A_GOAL
        self.tried: dict[Change, Answer] = {}
        self.untried: dict[Change, str] = {}
        self.screened: dict[Change, Answer] = {}

        fit, quantity = trials.fit, trials.quantity
        choices = [choice for choice in trials.choices(Change.of()) if self.add(Change.of(choice))]
        moves = self._reachable(prior_departures(fit, priors_to_try(fit, quantity)))
        singles: list[Departure] = [*choices, *moves]
        of_other_models = [pair for choice in choices for pair in self._opened_by(choice)]

        if trials.thorough:
            for pair in [*_pairs_of(singles), *of_other_models]:
                self.add(pair)
            return
        outermost: list[Departure] = [*choices, *self._outermost(moves)]
        self._screen(of_other_models)
        self._screen(pair for pair in _pairs_of(outermost) if _related(pair))
        for direction in self.directions:
            self._climb(singles, direction)
        self._keep_furthest()
        if self._near_miss():
            self._screen(pair for pair in _pairs_of(singles) if self._might_reverse(pair))
            self._keep_furthest()

    def add(self, change: Change) -> bool:
        """Put a change on the list, with all its draws. Returns whether it has an answer."""
        answer = self.trials.answer(change)
        if isinstance(answer, Answer):
            self.tried[change] = answer
        elif answer.matters:
            self.untried[change] = answer.reason
        return isinstance(answer, Answer)

    def _reachable(self, departures: Iterable[PriorMoved]) -> list[PriorMoved]:
        """Try each departure. One that reweighting cannot reach stays untried, and a part of the way is tried too."""
        reached = []
        for departure in departures:
            if self.add(Change.of(departure)):
                reached.append(departure)
            elif self.untried.get(Change.of(departure)) == NEEDS_SAMPLING:
                for shorter in departure.part_way(0.5), departure.part_way(0.25):
                    if isinstance(self.trials.answer(Change.of(shorter)), Answer):
                        self.add(Change.of(shorter))
                        reached.append(shorter)
                        break
        return list(dict.fromkeys(reached))

    def _opened_by(self, choice: ModelChosen) -> list[Change]:
        """The pairs of a choice of model with each departure, of a prior or a choice, that only that model has."""
        model = self.trials.model(Change.of(choice))
        assert not isinstance(model, NoAnswer)
        fit = self.trials.fit
        priors = [prior for prior in priors_to_try(model, self.trials.quantity) if prior not in fit.case.priors]
        offered_anyway = self.trials.choices(Change.of())
        choices = [
            each
            for each in self.trials.choices(Change.of(choice))
            if each.option != choice.option and each not in offered_anyway
        ]
        opened: list[Departure] = [*choices, *prior_departures(model, priors)]
        return [Change.of(choice, departure) for departure in opened]

    def _outermost(self, moves: list[PriorMoved]) -> list[PriorMoved]:
        """Of each prior's departures, those that take the median, a limit or the chance furthest, up or down."""
        by_prior = defaultdict(list)
        for move in moves:
            by_prior[tuple(move.numbers)].append(move)
        found = []
        for rivals in by_prior.values():
            for direction in [*EVERY_FIGURE, *self.directions]:
                found.append(min(rivals, key=lambda move: direction(self.tried[Change.of(move)])))
        return list(dict.fromkeys(found))

    def _screen(self, pairs: Iterable[Change]) -> None:
        for pair in pairs:
            answer = self.trials.answer(pair, rough=True)
            if isinstance(answer, Answer):
                self.screened[pair] = answer
            elif answer.matters:
                self.add(pair)  # a rough fit may be refused where a full one is not

    def _climb(self, singles: list[Departure], direction: Direction) -> None:
        """Pair each leading departure with every other, and then its best partner, until that finds nothing new."""
        ranked = sorted(singles, key=lambda single: direction(self.tried[Change.of(single)]))
        best_of_each_subject = list({single.subject: single for single in reversed(ranked)}.values())
        leaders = sorted(best_of_each_subject, key=ranked.index)[:LEADERS]
        done = set()
        while leaders:
            leader = leaders.pop()
            done.add(leader)
            self._screen(Change.of(leader, other) for other in singles if other.subject != leader.subject)
            if not leaders and self.screened:
                best = min(self.screened, key=lambda pair: direction(self.screened[pair]))
                leaders = [each for each in best if each not in done and each in singles]

    def _keep_furthest(self) -> None:
        for direction in self.directions:
            for pair in sorted(self.screened, key=lambda pair: direction(self.screened[pair]))[:KEPT]:
                self.add(pair)

    def _near_miss(self) -> bool:
        """Whether nothing has reversed the decision, but something has come close."""
        if self.goal is None:
            return False
        chances = [answer.chance_above for answer in [self.trials.base, *self.tried.values()]]
        if len({self.goal.is_met(chance) for chance in chances}) > 1:
            return False
        return any(abs(chance - self.goal.chance) < NEAR_MISS for chance in chances)

    def _might_reverse(self, pair: Change) -> bool:
        """Whether twice the sum of what its halves do alone would reverse the decision.

        A chance near 0 or 1 hides what they do, and then any half that moves the estimate much is enough.
        """
        assert self.goal
        base = self.trials.base
        halves = [self.tried[Change.of(departure)] for departure in pair.departures]
        if not 0.05 < base.chance_above < 0.95:
            width = base.estimate.q975 - base.estimate.q025
            if any(base.estimate.furthest_move(half.estimate) > SMALL_MOVE * width for half in halves):
                return True
        needed = self.goal.chance - base.chance_above
        towards = [(half.chance_above - base.chance_above) * math.copysign(1, needed) for half in halves]
        return 2 * sum(max(effect, 0) for effect in towards) >= abs(needed)


def _pairs_of(departures: list[Departure]) -> list[Change]:
    return [Change.of(one, other) for one, other in combinations(departures, 2) if one.subject != other.subject]


def _related(pair: Change) -> bool:
    """Whether a pair may do what neither half does alone: two choices of model, or two priors of one group."""
    one, other = pair
    if isinstance(one, PriorMoved) and isinstance(other, PriorMoved):
        return one.prior.group == other.prior.group
    return isinstance(one, ModelChosen) and isinstance(other, ModelChosen)
