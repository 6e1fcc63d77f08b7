"""Does the answer depend on the priors? Worked out from the declarations, for any design."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nbkit.analysis import power_scaling
from nbkit.analysis.variance import variance_shares
from nbkit.errors import InputError
from nbkit.model import Fit, Number
from nbkit.stats.summary import Array, Estimate

CURVE_POINTS = 13
SCAN_STEPS = 4  # on each side of the present value, in the search for a tipping point
BISECTIONS = 7  # after that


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
        moves = []
        for end in self.low.estimate, self.high.estimate:
            moves += [end.q025 - base.q025, end.median - base.median, end.q975 - base.q975]
        return max(abs(move) for move in moves)


def values_between(number: Number, start: float, end: float, count: int) -> Array:
    """Values that are evenly spaced on the number's slider."""
    if number.log and min(start, end) > 0:
        return np.geomspace(start, end, count)
    return np.linspace(start, end, count)


def midpoint(number: Number, start: float, end: float) -> float:
    return float(values_between(number, start, end, 3)[1])


class Sensitivity:
    """One quantity of one fit, with one number changed at a time."""

    def __init__(self, fit: Fit, quantity: str | None = None) -> None:
        self.fit = fit
        self.quantity = quantity or fit.headline
        self.base = fit.estimate(self.quantity)
        self._tried: dict[tuple[str, float], Estimate | None] = {}
        # A prior that is unset is an alternative to the one in force, so it is tried. One that was replaced is not.
        tried = [prior for prior in fit.case.priors if prior in fit.in_force or not prior.is_set(fit.priors)]
        self.numbers = [number for prior in tried for number in prior.numbers]

    def range_of(self, number: Number) -> tuple[float, float]:
        """The number's plausible range, widened to hold its present value."""
        low, high = number.reasonable(self.fit.case.defaults[number.name])
        now = self.fit.priors[number.name]
        return (low, high) if now is None else (min(low, now), max(high, now))

    def start_of(self, number: Number) -> float:
        """The number's present value, or the middle of its range where it is unset."""
        now = self.fit.priors[number.name]
        return midpoint(number, *self.range_of(number)) if now is None else now

    def at(self, number: Number, value: float) -> Estimate | None:
        """The answer with one number changed. None where the value is refused, or reweighting cannot reach it."""
        key = number.name, float(value)
        if key not in self._tried:
            try:
                other = self.fit.with_priors(self.fit.given | {number.name: value})
                self._tried[key] = other.estimate(self.quantity) if other.reliable else None
            except InputError:
                self._tried[key] = None
        return self._tried[key]

    def _nearest_to(self, number: Number, end: float) -> Point | None:
        """The answer at an end of the range, or as near to it as can be had."""
        for value in values_between(number, end, self.start_of(number), 5):
            estimate = self.at(number, value)
            if estimate:
                return Point(float(value), estimate)
        return None

    @cached_property
    def tornado(self) -> list[Swing]:
        """The swing of each number, with the widest first."""
        swings = []
        for number in self.numbers:
            lowest, highest = self.range_of(number)
            low, high = self._nearest_to(number, lowest), self._nearest_to(number, highest)
            if low and high:
                whole = np.allclose((low.value, high.value), (lowest, highest), atol=0)
                swings.append(Swing(number, low, high, shortened=not whole))
        return sorted(swings, key=lambda swing: -swing.reach(self.base))

    @property
    def medians(self) -> list[float]:
        """The present median, and the median at each end of each number's range."""
        ends = [end for swing in self.tornado for end in (swing.low, swing.high)]
        return [self.base.median, *(end.estimate.median for end in ends)]

    @property
    def unexplored(self) -> list[str]:
        """The numbers whose plausible range could not be crossed whole."""
        whole = {swing.number.name for swing in self.tornado if not swing.shortened}
        return [number.name for number in self.numbers if number.name not in whole]

    def curve(self, number: Number) -> list[Point]:
        """The answer across a number's plausible range."""
        points = []
        for value in values_between(number, *self.range_of(number), CURVE_POINTS):
            estimate = self.at(number, value)
            if estimate:
                points.append(Point(float(value), estimate))
        return points

    def tipping_point(self, number: Number, threshold: float) -> float | None:
        """The nearest value in range at which the median crosses the threshold: the odds on "above" turn there."""
        start = self.start_of(number)
        if self._reverses(number, start, threshold):
            return start
        crossings = [self._first_crossing(number, start, end, threshold) for end in self.range_of(number)]
        found = [value for value in crossings if value is not None]
        if not found:
            return None
        if number.log and min(start, *found) > 0:
            return min(found, key=lambda value: abs(np.log(value) - np.log(start)))
        return min(found, key=lambda value: abs(value - start))

    def _reverses(self, number: Number, value: float, threshold: float) -> bool:
        estimate = self.at(number, value)
        return estimate is not None and (estimate.median > threshold) != (self.base.median > threshold)

    def _first_crossing(self, number: Number, start: float, end: float, threshold: float) -> float | None:
        """The first value from `start` towards `end` that reverses the answer, with no more digits than it needs."""
        if start == end:
            return None
        holding = start
        for reversing in values_between(number, start, end, SCAN_STEPS + 1)[1:].tolist():
            if self._reverses(number, reversing, threshold):
                break
            holding = reversing
        else:
            return None
        for _ in range(BISECTIONS):
            middle = midpoint(number, holding, reversing)
            if self._reverses(number, middle, threshold):
                reversing = middle
            else:
                holding = middle
        for digits in 3, 4, 5:
            rounded = float(f"{reversing:.{digits}g}")
            if self._reverses(number, rounded, threshold):
                return rounded
        return reversing

    def tipping_points(self, threshold: float) -> dict[str, float | None]:
        return {number.name: self.tipping_point(number, threshold) for number in self.numbers}

    def chance_above(self, threshold: float) -> float:
        return float((self.fit.samples[self.quantity] > threshold).mean())

    @cached_property
    def conflicts(self) -> list[power_scaling.Conflict]:
        return power_scaling.conflicts(self.fit, self.quantity)


def to_record(fit: Fit, quantity: str | None, threshold: float | None) -> dict[str, Any]:
    """What `nbkit sensitivity --json` adds to a fit's record."""
    analysis = Sensitivity(fit, quantity)
    shares = variance_shares(fit)

    def end_record(end: Point) -> dict[str, float]:
        return {"value": end.value, **end.estimate._asdict()}

    def conflict_record(conflict: power_scaling.Conflict) -> dict[str, Any]:
        return conflict._asdict() | {"prior": [number.name for number in conflict.prior.numbers]}

    record: dict[str, Any] = {
        "quantity": analysis.quantity,
        "tornado": [
            {"prior": swing.number.name, "low": end_record(swing.low), "high": end_record(swing.high)}
            for swing in analysis.tornado
        ],
        "unexplored": analysis.unexplored,
        "variance_shares": shares.get(analysis.quantity, {}),
        "variance_shares_by_quantity": shares,
        "power_scaling": [conflict_record(conflict) for conflict in analysis.conflicts],
    }
    if threshold is not None:
        record["threshold"] = threshold
        record["chance_above"] = analysis.chance_above(threshold)
        record["tipping_points"] = analysis.tipping_points(threshold)
    return record
