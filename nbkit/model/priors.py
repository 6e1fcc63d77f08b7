"""How a design declares its priors."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nbkit.errors import InputError, unknown
from nbkit.model.families import PLAIN, Family, Scale
from nbkit.model.options import to_mapping, to_number
from nbkit.stats.summary import Array
from nbkit.wording import figure

type Values = Mapping[str, float | None]


@dataclass(frozen=True)
class Number:
    """One number of a prior, which people set by name, such as `mortality.mean`."""

    name: str
    label: str
    description: str
    default: float | Callable[[Any], float] | None  # None is unset; a function is given the prepared data
    bounds: tuple[float, float]  # anything else is refused
    plausible: tuple[float, float] | Callable[[float], tuple[float, float]]  # or a function of the default
    log: bool = False

    def convert(self, value: Any) -> float | None:
        if self.default is None and value in (None, ""):
            return None
        return to_number(self.name, value, self.bounds)

    def reasonable(self, default: float | None) -> tuple[float, float]:
        """The range that a reasonable reviewer might argue for. Sensitivity analysis crosses it."""
        low, high = self.plausible(default or 0.0) if callable(self.plausible) else self.plausible
        if default is not None:
            low, high = min(low, default), max(high, default)
        return max(low, self.bounds[0]), min(high, self.bounds[1])


@dataclass(frozen=True)
class Prior:
    """A distribution on one variable of a model, whose draws are `Result.parameters[variable]`.

    Where two priors name one variable, the later replaces the earlier once its numbers are set.
    """

    variable: str
    group: str  # what it concerns, as a heading: "Initial mortality"
    label: str  # the variable in field terms, in lower case: "typical mortality"
    family: Family
    numbers: tuple[Number, ...]  # in the order that the family takes them
    scale: Scale = PLAIN
    applies: Callable[[Any], bool] = lambda data: True  # given what the design's `prepare` returned

    def of(self, values: Values) -> tuple[Any, ...]:
        return tuple(values[number.name] for number in self.numbers)

    def logpdf(self, x: Array, values: Values) -> Array:
        """The log density of each draw, summed over a variable that has a dimension."""
        return self.family.logpdf(x, *self.of(values)).reshape(len(x), -1).sum(axis=1)

    def formula(self, values: Values) -> str:
        return self.family.formula.format(*(f"{value:.4g}".replace("-", "−") for value in self.of(values)))

    def in_field_terms(self, x: float) -> str:
        with np.errstate(over="ignore"):
            value = float(self.scale.to_field(np.asarray(x)))
        if self.scale.unit == "share" and not 0.001 <= value <= 0.995:
            return "0%" if value < 0.001 else "100%"
        near_one = self.scale.unit == "number" and 0.9 < value < 1.5  # a ratio, whose third digit matters
        return figure(float(f"{value:.{2 + near_one}g}"), self.scale.unit)

    def meaning(self, values: Values) -> str:
        """Such as `typical mortality 7.6%, 95% between 0% and 97%`."""
        low, middle, high = self.family.quantile(np.array([0.025, 0.5, 0.975]), *self.of(values))
        if self.family.positive and high > 1e8 * low:
            return f"{self.label} left open: almost any value is allowed"
        if low == high:
            return f"{self.label} fixed at {self.in_field_terms(middle)}"
        words = [self.in_field_terms(x) for x in (middle, low, high)]
        about = "" if self.label.startswith("typical") else " about"
        return "{}{} {}, 95% between {} and {}".format(self.label, about, *words)

    def from_range(self, low: float, high: float) -> dict[str, float]:
        """The numbers that put 95% of this prior between two values in field terms."""
        with np.errstate(all="ignore"):
            ends = self.scale.from_field(np.array([low, high], dtype=float))
        share = self.scale.unit == "share"
        if not low < high:
            raise InputError("The first end of the range must be below the second.")
        if not np.isfinite(ends).all() or ((share or self.family.positive) and low <= 0) or (share and high >= 1):
            raise InputError(f"Both ends must be {'between 0% and 100%' if share else 'above 0'}.")
        solved = self.family.from_range(*ends)
        return {n.name: to_number(n.name, f"{v:.4g}", n.bounds) for n, v in zip(self.numbers, solved, strict=True)}


def in_force(priors: Iterable[Prior], values: Values) -> list[Prior]:
    """The one prior of each variable that `values` select."""
    return list({prior.variable: prior for prior in priors if None not in prior.of(values)}.values())


def convert(priors: Iterable[Prior], given: Any) -> dict[str, float | None]:
    """A caller's priors by name, each checked against its bounds."""
    numbers = {number.name: number for prior in priors for number in prior.numbers}
    given = to_mapping("priors", given)
    for name in given:
        if name not in numbers:
            raise unknown("prior", name, numbers)
    return {name: numbers[name].convert(value) for name, value in given.items()}
