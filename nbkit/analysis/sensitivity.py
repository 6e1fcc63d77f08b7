"""Does the answer depend on the priors? Worked out from the declarations, for any design."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from nbkit.errors import InputError
from nbkit.model import Fit, Number, Prior
from nbkit.stats.summary import Array, Estimate

POWER_STEP = 1.01  # this and the next are ArviZ's defaults, after Kallioinen and others (2024)
POWER_LIMIT = 0.05
TIPPING_STEPS = 4  # on each side of the present value, before bisection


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
        """The furthest that the median or a limit moves."""
        return max(abs(a - b) for end in (self.low, self.high) for a, b in zip(end.estimate[2:], base[2:], strict=True))


class Conflict(NamedTuple):
    prior: Prior
    prior_sensitivity: float
    data_sensitivity: float
    estimate_sensitivity: float
    verdict: Literal["conflict", "prior_dominates", "data_dominate", "no_data"]


def values_between(number: Number, start: float, end: float, count: int) -> Array:
    return (np.geomspace if number.log and min(start, end) > 0 else np.linspace)(start, end, count)


class Sensitivity:
    """One quantity of one fit, with one number changed at a time."""

    def __init__(self, fit: Fit, quantity: str | None = None) -> None:
        self.fit, self.quantity = fit, quantity or fit.headline
        self.base = fit.estimate(self.quantity)
        self._tried: dict[tuple[str, float], Estimate | None] = {}
        # An unset number is an alternative prior, so it is tried too. A prior that it has replaced is not.
        idle = [p for p in fit.case.priors if p not in fit.in_force and None not in p.of(fit.priors)]
        self.numbers = [number for prior in fit.case.priors if prior not in idle for number in prior.numbers]

    def range_of(self, number: Number) -> tuple[float, float]:
        low, high = number.reasonable(self.fit.case.defaults[number.name])
        now = self.fit.priors[number.name]
        return (low, high) if now is None else (min(low, now), max(high, now))

    def start_of(self, number: Number) -> float:
        now = self.fit.priors[number.name]
        return float(values_between(number, *self.range_of(number), 3)[1]) if now is None else now

    def at(self, number: Number, value: float) -> Estimate | None:
        """None where the value is refused, or reweighted draws cannot stand for it."""
        key = number.name, float(value)
        if key not in self._tried:
            try:
                other = self.fit.with_priors(self.fit.given | {number.name: value})
                self._tried[key] = other.estimate(self.quantity) if other.reliable else None
            except InputError:
                self._tried[key] = None
        return self._tried[key]

    def _towards(self, number: Number, end: float) -> Point | None:
        """The answer at an end of the range, or as near to it as can be had."""
        for value in values_between(number, end, self.start_of(number), 5):
            if estimate := self.at(number, value):
                return Point(float(value), estimate)
        return None

    @cached_property
    def tornado(self) -> list[Swing]:
        """The widest swing first."""
        swings = []
        for number in self.numbers:
            ends = self.range_of(number)
            low, high = (self._towards(number, end) for end in ends)
            if low and high:
                swings.append(Swing(number, low, high, not np.allclose((low.value, high.value), ends, atol=0)))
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
        values = values_between(number, *self.range_of(number), 13)
        return [Point(float(value), found) for value in values if (found := self.at(number, value))]

    def tipping_point(self, number: Number, threshold: float) -> float | None:
        """The nearest value in range at which the median crosses the threshold: the odds on "above" turn there."""
        above, start = self.base.median > threshold, self.start_of(number)

        def reverses(value: float) -> bool:
            estimate = self.at(number, value)
            return estimate is not None and (estimate.median > threshold) != above

        if reverses(start):
            return start
        found = []
        for end in self.range_of(number):
            steps = values_between(number, start, end, TIPPING_STEPS + 1)
            if end != start and (first := next((i for i in range(1, len(steps)) if reverses(steps[i])), None)):
                near, far = steps[first - 1], steps[first]
                for _ in range(7):
                    middle = values_between(number, near, far, 3)[1]
                    near, far = (near, middle) if reverses(middle) else (middle, far)
                found.append(next((v for n in (3, 4, 5) if reverses(v := float(f"{far:.{n}g}"))), float(far)))
        scale = np.log if number.log and min(start, *found, 1) > 0 else np.asarray
        return min(found, key=lambda value: float(abs(scale(value) - scale(start))), default=None)

    def tipping_points(self, threshold: float) -> dict[str, float | None]:
        return {number.name: self.tipping_point(number, threshold) for number in self.numbers}

    def chance_above(self, threshold: float) -> float:
        return float((self.fit.samples[self.quantity] > threshold).mean())

    @cached_property
    def conflicts(self) -> list[Conflict]:
        """ArviZ's power-scaling test: does each variable move when its prior, or its data, count for a little more?"""
        fit, found = self.fit, []
        likelihoods = fit.result.log_likelihood()
        for prior in fit.in_force:
            if (draws := fit.result.parameters.get(prior.variable)) is None:
                continue
            # An SD is judged on the log scale, where a vague prior is flat and a long tail does not decide the matter.
            scaled = np.log(np.maximum(draws, 1e-300)) if prior.family.positive else draws
            columns = scaled.reshape(len(draws), -1).T
            log_prior = prior.logpdf(draws, fit.priors) + (columns.sum(axis=0) if prior.family.positive else 0)
            of_prior, of_data = (_power_scale(columns, logs) for logs in (log_prior, likelihoods.get(prior.variable)))
            worst = int(np.argmax(of_prior))
            verdict: Any = "data_dominate"
            if prior.variable not in likelihoods:
                verdict = "no_data"
            elif of_prior[worst] >= POWER_LIMIT:
                verdict = "conflict" if of_data[worst] >= POWER_LIMIT else "prior_dominates"
            on_estimate = _power_scale(_tamed(fit.samples[self.quantity])[None], log_prior)[0]
            found.append(Conflict(prior, of_prior[worst], of_data[worst], on_estimate, verdict))
        return found


def _tamed(draws: Array) -> Array:
    return draws.clip(*np.quantile(draws, [0.001, 0.999]))


def _power_scale(columns: Array, log_density: Array | None) -> list[float]:
    from arviz_stats.base import array_stats

    if log_density is None or not np.ptp(log_density) > 1e-9:
        return [0.0] * len(columns)
    powers = 1 / POWER_STEP, POWER_STEP
    with np.errstate(all="ignore"):
        logs = [(power - 1) * (log_density - log_density.max()) for power in powers]
        weights = [np.exp(x)[None] / np.exp(x).sum() for x in logs]
        each = [array_stats.power_scale_sense(x[None], *weights, *powers) for x in columns]
    return np.nan_to_num(np.array(each, dtype=float)).tolist()


def variance_shares(fit: Fit) -> dict[str, dict[str, float]]:
    """By quantity, each source's share of the variance: its main effect over the sum of all, largest first."""
    found = {}
    for quantity, effects in fit.design.effects(fit).items():
        variances = {source: float(np.var(draws)) for source, draws in effects.items()}
        if total := sum(variances.values()):
            found[quantity] = {s: v / total for s, v in sorted(variances.items(), key=lambda item: -item[1])}
    return found


def to_record(fit: Fit, quantity: str | None, threshold: float | None) -> dict[str, Any]:
    """What `nbkit sensitivity --json` adds to a fit's record."""
    analysis, shares = Sensitivity(fit, quantity), variance_shares(fit)
    record = {
        "quantity": analysis.quantity,
        "tornado": [
            {"prior": swing.number.name}
            | {end: {"value": p.value, **p.estimate._asdict()} for end, p in (("low", swing.low), ("high", swing.high))}
            for swing in analysis.tornado
        ],
        "unexplored": analysis.unexplored,
        "variance_shares": shares.get(analysis.quantity, {}),
        "variance_shares_by_quantity": shares,
        "power_scaling": [c._asdict() | {"prior": [n.name for n in c.prior.numbers]} for c in analysis.conflicts],
    }
    if threshold is None:
        return record
    chance, points = analysis.chance_above(threshold), analysis.tipping_points(threshold)
    return record | {"threshold": threshold, "chance_above": chance, "tipping_points": points}
