"""Does the answer depend on the assumptions? Worked out from the declarations, for any design."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from nbkit.analysis import power_scaling
from nbkit.analysis.departures import Change, Scale, moved
from nbkit.analysis.goals import Goal
from nbkit.analysis.trials import Answer, Trials
from nbkit.analysis.verdict import Verdict, judge, shortened
from nbkit.model import Fit, Number, Prior
from nbkit.stats.summary import Estimate

CURVE_POINTS = 9
MAP_POINTS = 7  # along each side


class Point(NamedTuple):
    """The answer at one value of one number."""

    value: float
    estimate: Estimate


@dataclass(frozen=True)
class Swing:
    """The answers at both ends of a number's plausible range."""

    number: Number
    low: Point
    high: Point
    shortened: bool  # an end was brought in to where the answer could still be computed

    def reach(self, base: Estimate) -> float:
        """The furthest that the median or a limit moves from `base`."""
        return max(base.furthest_move(self.low.estimate), base.furthest_move(self.high.estimate))


class Sensitivity:
    """One quantity of one fit under other assumptions. Every view of it draws on the same trials."""

    def __init__(self, fit: Fit, quantity: str | None = None, goal: Goal | None = None, thorough: bool = False) -> None:
        self.fit = fit
        self.quantity = quantity or fit.headline
        self.goal = goal
        self.base = fit.estimate(self.quantity)
        self.trials = Trials(fit, self.quantity, goal, thorough)
        # One number at a time, an unset prior can take the place of the one in force, but a replaced one cannot.
        tried = [prior for prior in fit.case.priors if prior in fit.in_force or not prior.is_set(fit.priors)]
        self.prior_of: dict[str, Prior] = {number.name: prior for prior in tried for number in prior.numbers}
        self.numbers = {number.name: number for prior in tried for number in prior.numbers}

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.trials, self.goal)

    def scale(self, name: str) -> Scale:
        return Scale.of(self.fit, self.numbers[name])

    def meaning_of(self, name: str) -> str:
        """A number in field terms, such as `Typical mortality: doubt about it (SD)`."""
        return self.prior_of[name].name_of(self.numbers[name])

    def change(self, values: dict[str, float]) -> Change:
        """The change that sets these numbers, or comes as near to that as each prior's numbers can go together."""
        priors = dict.fromkeys(self.prior_of[name] for name in values)
        return Change.of(*(moved(self.fit, prior, values) for prior in priors if prior.can_move(self.quantity)))

    def at(self, values: dict[str, float]) -> Answer | None:
        """The answer with some numbers set. None where they are refused, or reweighting cannot reach them."""
        change = self.change(values)
        for departure in change.prior_moves:
            if any(values.get(name, value) != value for name, value in departure.numbers.items()):
                return None
        answer = self.trials.answer(change)
        return answer if isinstance(answer, Answer) else None

    def _nearest_to(self, name: str, end: float) -> Point | None:
        """The answer at an end of a number's range, or as near to it as can be had."""
        scale = self.scale(name)
        for share in 1, 0.5, 0.25, 0:
            value = scale.between(scale.start, end, share)
            answer = self.at({name: value})
            if answer:
                return Point(value, answer.estimate)
        return None

    @cached_property
    def tornado(self) -> list[Swing]:
        """The swing of each number on its own, with the widest first."""
        swings = []
        for name, number in self.numbers.items():
            ends = self.scale(name).ends
            low, high = (self._nearest_to(name, end) for end in ends)
            if low and high:
                swings.append(Swing(number, low, high, shortened=(low.value, high.value) != ends))
        return sorted(swings, key=lambda swing: -swing.reach(self.base))

    @property
    def unexplored(self) -> list[str]:
        """The numbers whose plausible range could not be crossed whole."""
        whole = {swing.number.name for swing in self.tornado if not swing.shortened}
        return [name for name in self.numbers if name not in whole]

    def across(self, name: str, count: int) -> list[float]:
        """Values of a number that are evenly spaced on its slider, from one end of its range to the other."""
        scale = self.scale(name)
        return [scale.between(scale.low, scale.high, share) for share in np.linspace(0, 1, count).tolist()]

    def curve(self, name: str) -> list[Point]:
        """The answer across a number's plausible range."""
        answers = {value: self.at({name: value}) for value in self.across(name, CURVE_POINTS)}
        return [Point(value, answer.estimate) for value, answer in answers.items() if answer]

    def map(self, across: str, up: str) -> list[list[Answer | None]]:
        """The answer over the ranges of two numbers: a row for each value of `up`, with the lowest first."""
        columns = self.across(across, MAP_POINTS)
        return [[self.at({across: x, up: y}) for x in columns] for y in self.across(up, MAP_POINTS)]

    @cached_property
    def tipping_points(self) -> dict[str, float | None]:
        """For each number on its own, the nearest value in range that reverses the decision, if any does."""
        found: dict[str, float | None] = dict.fromkeys(self.numbers)
        goal = self.goal
        if goal is None:
            return found
        met = goal.is_met(self.trials.base.chance_above)
        for swing in self.tornado:
            name = swing.number.name
            changes = []
            for end in swing.low, swing.high:
                answer = self.at({name: end.value})
                if answer and goal.is_met(answer.chance_above) != met:
                    changes.append(shortened(self.trials, goal, self.change({name: end.value})))
            if changes:
                found[name] = min(changes, key=lambda change: change.size).priors.get(name, self.scale(name).start)
        return found

    @cached_property
    def conflicts(self) -> list[power_scaling.Conflict]:
        """The power-scaling test of each prior, read beside what that prior does across its whole range."""
        reaches = {prior.variable: self._reach_of(prior.variable) for prior in self.fit.in_force}
        return power_scaling.conflicts(self.fit, self.quantity, reaches)

    def _reach_of(self, variable: str) -> power_scaling.Reach:
        swings = [swing for swing in self.tornado if self.prior_of[swing.number.name].variable == variable]
        alone = max((swing.reach(self.base) for swing in swings), default=0.0)
        own = [each for each in self.verdict.alternatives if each.change.subjects == {variable}]
        together = max((self.base.furthest_move(each.answer.estimate) for each in own), default=0.0)
        untried = any(each.change.subjects == {variable} for each in self.verdict.untried)
        return power_scaling.Reach(alone, max(alone, together), whole_range=not untried)


@lru_cache(maxsize=1)
def sensitivity_of(fit: Fit, quantity: str, goal: Goal | None, thorough: bool) -> Sensitivity:
    """The last analysis is kept, so that a report's sections and a dashboard's views share one."""
    return Sensitivity(fit, quantity, goal, thorough)
