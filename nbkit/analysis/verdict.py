"""Does the decision hold under every reasonable alternative, and if not, what is the least that reverses it?"""

import math
from dataclasses import dataclass

from nbkit.analysis.alternatives import Alternative, Search, Untried
from nbkit.analysis.departures import Change
from nbkit.analysis.goals import Goal
from nbkit.analysis.trials import Answer, Trials
from nbkit.model import Check, Fit
from nbkit.model.bias import THE_ESTIMATE, UNKNOWN

CANDIDATES = 2  # the changes that are shortened, in the search for the smallest
BISECTIONS = 6
UNRECORDED_LOSS = 0.3  # stands for an unknown size on the high side. Twice over, it halves the estimate


@dataclass(frozen=True)
class Verdict:
    base: Answer
    goal: Goal | None
    alternatives: list[Alternative]  # with the lowest median first
    untried: list[Untried]
    pairs_screened: int  # with rough fits, of which those that reach furthest are among the alternatives
    reversal: Alternative | None  # the smallest change that reverses the decision
    flaws: list[Check]  # the checks whose caveats may be large enough to reverse it

    @property
    def met(self) -> bool:
        """The decision: whether the chance of being above the goal is at least what the goal asks for."""
        return self.goal is not None and self.goal.is_met(self.base.chance_above)

    def reverses(self, answer: Answer) -> bool:
        return self.goal is not None and self.goal.is_met(answer.chance_above) != self.met

    @property
    def answers(self) -> list[Answer]:
        """That of the fit itself, and of every alternative."""
        return [self.base, *(alternative.answer for alternative in self.alternatives)]

    @property
    def chance_range(self) -> tuple[float, float]:
        chances = [answer.chance_above for answer in self.answers]
        return min(chances), max(chances)

    @property
    def holds(self) -> bool | None:
        """False if an alternative reverses the decision. None if an untried one might, or a flaw in the data."""
        if self.reversal:
            return False
        return None if self.untried or self.flaws else True


def judge(trials: Trials, goal: Goal | None) -> Verdict:
    """Try the alternatives, and find the smallest that reverses the decision."""
    search = Search(trials, goal)
    smallest = _smallest_reversal(search, goal) if goal else None
    if smallest is not None:
        search.add(smallest)
    listed = {
        change: Alternative(change, answer, trials.contradicted(change)) for change, answer in search.tried.items()
    }
    return Verdict(
        base=trials.base,
        goal=goal,
        alternatives=sorted(listed.values(), key=lambda alternative: alternative.answer.estimate.median),
        untried=[Untried(change, reason) for change, reason in search.untried.items()],
        pairs_screened=len(search.screened),
        reversal=None if smallest is None else listed[smallest],
        flaws=_flaws_that_could_reverse(trials.fit, goal) if goal else [],
    )


def _flaws_that_could_reverse(fit: Fit, goal: Goal) -> list[Check]:
    """The caveats that point towards the goal, if together they could take the estimate across it.

    Their sizes are rough, so each is applied twice. One with no size could be any, unless it can only be too high.
    """
    met = goal.is_met(fit.chance_above(goal.quantity, goal.value))
    away_from_goal = "low" if met else "high"
    flaws, factor = [], 1.0
    for check in fit.checks:
        doubt = check.doubt
        if not check.caveat or check.bias == away_from_goal or not (check.bias or check.status == "fail"):
            continue
        if doubt and doubt.figure != THE_ESTIMATE and goal.quantity == fit.headline:
            continue
        at_stake = doubt.at_stake if doubt else UNKNOWN
        if at_stake == UNKNOWN and check.bias == "high":
            at_stake = UNRECORDED_LOSS
        factor *= (max(1 - at_stake, 0) if met else 1 + at_stake) ** 2
        flaws.append(check)
    if 0 < factor < math.inf and goal.is_met(fit.chance_above(goal.quantity, goal.value / factor)) == met:
        return []
    return flaws


def _smallest_reversal(search: Search, goal: Goal) -> Change | None:
    """One departure is preferred to two, and a change that the data allow to any that they contradict."""
    trials = search.trials
    now = trials.base.chance_above
    reversing = {
        change: answer
        for change, answer in search.tried.items()
        if goal.is_met(answer.chance_above) != goal.is_met(now)
    }

    def likely_size(change: Change) -> float:
        """The size that it would have once shortened, if the chance moved in a straight line."""
        return change.part_way((goal.chance - now) / (reversing[change].chance_above - now)).size

    found: list[Change] = []
    for departures in 1, 2:
        candidates = sorted((change for change in reversing if len(change) == departures), key=likely_size)
        allowed = [change for change in candidates if not trials.contradicted(change)]
        found += [shortened(trials, goal, change) for change in dict.fromkeys([*candidates[:CANDIDATES], *allowed[:1]])]
        if not all(trials.contradicted(change) for change in found):
            break
    return min(found, key=lambda change: (trials.contradicted(change), len(change), change.size), default=None)


def shortened(trials: Trials, goal: Goal, change: Change) -> Change:
    """The shortest part of a reversing change that still reverses the decision.

    Rough fits find the place by bisection, and fits with all their draws then make sure of it.
    """
    met = goal.is_met(trials.base.chance_above)

    def chance_at(share: float, rough: bool) -> float:
        answer = trials.answer(change.part_way(share), rough)
        return answer.chance_above if isinstance(answer, Answer) else math.nan

    def reverses(chance: float) -> bool:
        return not math.isnan(chance) and goal.is_met(chance) != met

    def bisect(rough_error: float) -> float:
        holding, reversing = 0.0, 1.0
        for _ in range(BISECTIONS):
            middle = (holding + reversing) / 2
            if reverses(chance_at(middle, rough=True) - rough_error):
                reversing = middle
            else:
                holding = middle
        return reversing

    near = bisect(rough_error=0)
    share = bisect(rough_error=chance_at(near, rough=True) - chance_at(near, rough=False))
    step = 2.0**-BISECTIONS
    while share < 1 and not reverses(chance_at(share, rough=False)):
        share, step = share + step, 2 * step
    return change.part_way(share)
