"""How a design declares its priors."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from nbkit.errors import InputError, unknown
from nbkit.model.families import PLAIN, Family, Scale
from nbkit.model.options import to_mapping, to_number
from nbkit.model.quantity import QuantityName, entry_name
from nbkit.model.types import DataRead
from nbkit.stats.summary import Array
from nbkit.wording import capital, roughly

type Values = Mapping[str, float | None]  # the numbers of priors by name; None where one is unset
type Range = tuple[float, float]

PROPER_NAMES = ("Beta", "CV", "Dirichlet", "Gamma", "Half-Normal", "SD")  # a label keeps their capitals in mid-sentence


@dataclass(frozen=True)
class Number(Generic[DataRead]):
    """One number of a prior, which people set by name, such as `mortality.mean`."""

    name: str
    label: str  # beside its slider
    description: str
    default: float | Callable[[DataRead], float] | None  # None leaves it unset; a function is given the data
    bounds: Range  # a value outside them is refused
    plausible: Range | Callable[[float], Range]  # a function is given the default
    log: bool = False  # whether its slider has a logarithmic scale

    def default_for(self, data: DataRead) -> float | None:
        return self.default(data) if callable(self.default) else self.default

    def range_stated_elsewhere(self, data: DataRead) -> Range | None:
        """For a number that one design borrows from another: the range that the study gave it there, if any."""
        return None

    def convert(self, value: object) -> float | None:
        """A value as someone typed it, checked against the bounds. A number with no default may be left blank."""
        if self.default is None and value in (None, ""):
            return None
        return to_number(self.name, value, self.bounds)

    def reasonable(self, default: float | None, low: float | None = None, high: float | None = None) -> Range:
        """The range that a reviewer might argue for, widened to hold the default. A study may give either end."""
        usual_low, usual_high = self.plausible(default or 0.0) if callable(self.plausible) else self.plausible
        if low is None:
            low = usual_low if high is None else min(usual_low, high)
        if high is None:
            high = max(usual_high, low)
        if default is not None:
            low, high = min(low, default), max(high, default)
        least, most = self.bounds
        return max(low, least), min(high, most)


@dataclass(frozen=True)
class Prior(Generic[DataRead]):
    """A distribution on one variable of a model, whose draws are `Result.parameters[variable]`.

    Where two priors name one variable, the later replaces the earlier once its numbers are set.
    """

    variable: str
    group: str  # what it concerns, as a heading: "Initial mortality"
    label: str  # the variable in field terms, in lower case: "typical mortality"
    family: Family
    numbers: tuple[Number[DataRead], ...]  # in the order that the family takes them
    scale: Scale = PLAIN
    applies: Callable[[DataRead], bool] = lambda data: True  # whether the model of these data has the variable
    # The only quantities that it can move, if the model shuts it off from the rest. `name[]` means the entries alone.
    affects: tuple[str, ...] | None = None

    def of(self, values: Values) -> tuple[Any, ...]:
        """This prior's own numbers out of `values`, in the order that its family takes them."""
        return tuple([values[number.name] for number in self.numbers])

    def is_set(self, values: Values) -> bool:
        return None not in self.of(values)

    def is_fixed(self, values: Values) -> bool:
        """Whether it holds its variable at one value."""
        with np.errstate(all="ignore"):
            low, high = self.quantiles([1e-9, 1 - 1e-9], values)
        return bool(low == high)

    def can_move(self, quantity: str) -> bool:
        name = QuantityName.parse(quantity)
        if self.affects is None or name.quantity in self.affects:
            return True
        return name.entry is not None and entry_name(name.quantity, "") in self.affects

    def name_of(self, number: Number) -> str:
        """One of its numbers by its meaning, such as `Typical mortality: doubt about it (SD)`."""
        if len(self.numbers) == 1 and number.default is not None:
            return capital(self.label)
        first_word = number.label.split()[0]
        label = number.label if first_word in PROPER_NAMES else number.label[0].lower() + number.label[1:]
        return f"{capital(self.label)}: {'expected value' if label == self.label else label}"

    def logpdf(self, x: Array, values: Values) -> Array:
        """The log density of each draw in `x`, summed over the entries of a variable that has several."""
        densities = self.family.logpdf(x, *self.of(values))
        return densities.reshape(len(x), -1).sum(axis=1)

    def quantiles(self, shares: Iterable[float], values: Values) -> Array:
        """The values of the variable below which these shares of the prior lie."""
        return self.family.quantile(np.array(shares), *self.of(values))

    def formula(self, values: Values) -> str:
        """Such as `Normal(−2.5, 3)`."""
        numbers = [f"{value:.4g}".replace("-", "−") for value in self.of(values)]
        return self.family.formula.format(*numbers)

    def in_field_terms(self, x: float) -> str:
        """A value of the variable as a biologist would say it: a logit as a percentage, for instance."""
        with np.errstate(over="ignore"):
            value = float(self.scale.to_field(np.asarray(x)))
        if self.scale.unit == "share" and not 0.001 <= value <= 0.995:
            return "0%" if value < 0.001 else "100%"
        return roughly(value, self.scale.unit)

    def meaning(self, values: Values) -> str:
        """Such as `typical mortality 7.6%, 95% between 0% and 97%`."""
        low, middle, high = self.quantiles([0.025, 0.5, 0.975], values)
        if self._is_vague(values):
            return f"{self.label} left open: {self.in_brief(values)} is allowed"
        if self.is_fixed(values):
            return f"{self.label} fixed at {self.in_field_terms(middle)}"
        subject = self.label if self.label.startswith("typical") else f"{self.label} about"
        interval = f"95% between {self.in_field_terms(low)} and {self.in_field_terms(high)}"
        return f"{subject} {self.in_field_terms(middle)}, {interval}"

    def in_brief(self, values: Values) -> str:
        """What it says the variable is, such as `about 7.6% (0% to 97%)`. The range holds 95% of it."""
        if self._is_vague(values):
            return f"almost any value {self._open_end(values)}"
        quantiles = self.quantiles([0.025, 0.5, 0.975], values)
        if self.is_fixed(values) and self.scale.unit == "number":  # its last digit may be what reverses a decision
            return f"exactly {float(self.scale.to_field(quantiles[0])):.4g}"
        low, middle, high = (self.in_field_terms(x) for x in quantiles)
        return f"exactly {middle}" if low == high else f"about {middle} ({low} to {high})"

    def in_short(self, values: Values) -> str:
        """Such as `about 7.6%`, or for a vague prior `above 0.3`."""
        if self._is_vague(values):
            return self._open_end(values)
        return f"about {self.in_field_terms(self.quantiles([0.5], values)[0])}"

    def _is_vague(self, values: Values) -> bool:
        """Whether it spreads over so many powers of ten that its quantiles say nothing."""
        low, high = self.quantiles([0.025, 0.975], values)
        return self.family.positive and bool(high > 1e8 * low)

    def _open_end(self, values: Values) -> str:
        """Such as `above 0.3`. A vague prior is nearly level on the log scale, up to an edge where it falls away."""
        x = np.logspace(-12, 12, 2401)
        with np.errstate(all="ignore"):
            log_height = self.family.logpdf(x, *self.of(values)) + np.log(x)
        peak = int(np.nanargmax(log_height))
        allowed = x[log_height > log_height[peak] + np.log(0.05)]
        falls_below, falls_above = log_height[peak] - log_height[[0, -1]]
        if falls_below > falls_above:
            return f"above {self.in_field_terms(allowed[0])}"
        return f"below {self.in_field_terms(allowed[-1])}"

    def from_range(self, low: float, high: float) -> dict[str, float]:
        """The numbers that put 95% of this prior between two values in field terms."""
        if not low < high:
            raise InputError("The first end of the range must be below the second.")
        with np.errstate(all="ignore"):
            ends = self.scale.from_field(np.array([low, high], dtype=float))
        if self.scale.unit == "share":
            if low <= 0 or high >= 1:
                raise InputError("Both ends must be between 0% and 100%.")
        elif not np.isfinite(ends).all() or (self.family.positive and low <= 0):
            raise InputError("Both ends must be above 0.")
        solved = {}
        for number, value in zip(self.numbers, self.family.from_range(*ends), strict=True):
            solved[number.name] = to_number(number.name, f"{value:.4g}", number.bounds)
        return solved


def priors_in_force(priors: Iterable[Prior], values: Values) -> list[Prior]:
    """The one prior of each variable that `values` select: the last whose numbers are all set."""
    by_variable = {prior.variable: prior for prior in priors if prior.is_set(values)}
    return list(by_variable.values())


def convert_priors(priors: Iterable[Prior], given: object) -> dict[str, float | None]:
    """A caller's numbers by name, each checked against its bounds."""
    numbers = {number.name: number for prior in priors for number in prior.numbers}
    values = to_mapping("priors", given)
    for name in values:
        if name not in numbers:
            raise unknown("prior", name, numbers)
    return {name: numbers[name].convert(value) for name, value in values.items()}
