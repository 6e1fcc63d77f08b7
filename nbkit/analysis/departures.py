"""The reasonable ways to depart from a fit's assumptions, derived from its design's declarations.

A departure is one prior moved within its plausible range, all of its numbers together, or one defensible choice of
model. Two departures make a pair.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from nbkit.model import Fit, Number, Prior
from nbkit.model.priors import Range

CHOICE_SIZE = 0.5  # a change of model counts as much as moving one number across half of its range


@dataclass(frozen=True)
class Scale:
    """Places a number's values along its plausible range, as its slider does: 0 at the low end and 1 at the high."""

    number: Number
    low: float
    high: float
    now: float | None  # None where it is unset

    @classmethod
    def of(cls, fit: Fit, number: Number) -> "Scale":
        """The range is widened to hold the fit's own value."""
        low, high = fit.case.ranges[number.name]
        now = fit.priors[number.name]
        if now is not None:
            low, high = min(low, now), max(high, now)
        return cls(number, low, high, now)

    @property
    def ends(self) -> Range:
        return self.low, self.high

    @property
    def logarithmic(self) -> bool:
        return self.number.log and self.low > 0

    @property
    def start(self) -> float:
        """The present value, or the middle of the range where the number is unset."""
        return self.between(self.low, self.high, 0.5) if self.now is None else self.now

    def between(self, first: float, last: float, share: float) -> float:
        """The value that lies this share of the way from one value to another, to four digits."""
        if share <= 0 or first == last:
            return first
        if share >= 1:
            return last
        value = first * (last / first) ** share if self.logarithmic else first + share * (last - first)
        return float(np.clip(float(f"{value:.4g}"), min(first, last), max(first, last)))

    def distance(self, value: float) -> float:
        """How far a value is from the start, as a share of the range."""
        if self.low == self.high:
            return 0.0
        if self.logarithmic:
            return abs(np.log(value / self.start)) / np.log(self.high / self.low)
        return abs(value - self.start) / (self.high - self.low)


@dataclass(frozen=True)
class PriorMoved:
    """One prior with other numbers."""

    prior: Prior = field(hash=False)  # it takes longer to hash than a rough fit takes to look up
    scales: tuple[Scale, ...] = field(hash=False)  # one for each of its numbers
    values: tuple[float, ...]
    unsets: tuple[str, ...] = ()  # the numbers of a prior that has replaced this one

    @property
    def subject(self) -> str:
        """Two departures with one subject cannot be made together."""
        return self.prior.variable

    @property
    def numbers(self) -> dict[str, float]:
        return {scale.number.name: value for scale, value in zip(self.scales, self.values, strict=True)}

    @property
    def changed(self) -> dict[str, float | None]:
        pairs = zip(self.scales, self.values, strict=True)
        moved = {scale.number.name: value for scale, value in pairs if value != scale.now}
        return {**moved, **dict.fromkeys(self.unsets)}

    @property
    def size(self) -> float:
        """How far it is from the present prior. To put one prior in the place of another is a change of model too."""
        distances = [scale.distance(value) for scale, value in zip(self.scales, self.values, strict=True)]
        swapped = self.unsets or any(scale.now is None for scale in self.scales)
        return float(np.hypot.reduce(distances)) + (CHOICE_SIZE if swapped else 0)

    def part_way(self, share: float) -> "PriorMoved":
        """The prior that lies this share of the way from the present one to this."""
        pairs = zip(self.scales, self.values, strict=True)
        return replace(self, values=tuple(scale.between(scale.start, value, share) for scale, value in pairs))

    @property
    def phrase(self) -> str:
        return f"assume beforehand that the {self.prior.label} is {self.prior.in_brief(self.numbers)}"


@dataclass(frozen=True)
class ModelChosen:
    """One option with another of its defensible values."""

    option: str
    value: Any
    phrase: str = field(compare=False)

    size = CHOICE_SIZE

    @property
    def subject(self) -> str:
        return f"option {self.option}"

    def part_way(self, share: float) -> "ModelChosen":
        return self


type Departure = PriorMoved | ModelChosen


@dataclass(frozen=True)
class Change:
    """One departure or two, made together. With none, it is the fit as it stands."""

    departures: frozenset[Departure]

    @classmethod
    def of(cls, *departures: Departure) -> "Change":
        return cls(frozenset(departures))

    def __iter__(self) -> Iterator[Departure]:
        """Choices of model come first, since they decide which priors there are."""
        return iter(sorted(self.departures, key=lambda each: (isinstance(each, PriorMoved), each.subject)))

    def __len__(self) -> int:
        return len(self.departures)

    @property
    def subjects(self) -> frozenset[str]:
        return frozenset(departure.subject for departure in self.departures)

    @property
    def prior_moves(self) -> list[PriorMoved]:
        return [departure for departure in self if isinstance(departure, PriorMoved)]

    @property
    def priors(self) -> dict[str, float | None]:
        return {name: value for move in self.prior_moves for name, value in move.changed.items()}

    @property
    def options(self) -> dict[str, Any]:
        return {each.option: each.value for each in self if isinstance(each, ModelChosen)}

    @property
    def size(self) -> float:
        return sum(departure.size for departure in self)

    @property
    def phrase(self) -> str:
        """What is changed, in field terms and after "to"."""
        return ", and ".join(departure.phrase for departure in self)

    def part_way(self, share: float) -> "Change":
        return Change.of(*(departure.part_way(share) for departure in self))


def priors_to_try(fit: Fit, quantity: str) -> list[Prior]:
    """The priors that can move a quantity. An unset or replaced one is tried in the place of the one in force."""
    return [prior for prior in fit.case.priors if prior.can_move(quantity)]


def moved(fit: Fit, prior: Prior, values: Mapping[str, float]) -> PriorMoved:
    """A prior with some of its numbers changed, and brought back as far as it takes to make them go together."""
    scales = tuple(Scale.of(fit, number) for number in prior.numbers)
    later = fit.case.priors[fit.case.priors.index(prior) + 1 :]
    replacements = [other for other in later if other.variable == prior.variable and other.is_set(fit.priors)]
    unsets = tuple(number.name for other in replacements for number in other.numbers if number.default is None)
    wanted = PriorMoved(prior, scales, tuple(values.get(scale.number.name, scale.start) for scale in scales), unsets)
    for share in np.linspace(1, 0, 21).tolist():
        departure = wanted.part_way(share)
        if not prior.family.objection(*departure.values):
            break
    return departure


def prior_departures(fit: Fit, priors: Iterable[Prior], steps: int = 1) -> list[PriorMoved]:
    """Each prior over a grid of its numbers' ranges, with `steps` values on either side of each present value."""
    found = []
    for prior in priors:
        levels = []
        for number in prior.numbers:
            scale = Scale.of(fit, number)
            shares = np.linspace(0, 1, steps + 1).tolist()
            levels.append(sorted({scale.between(scale.start, end, share) for end in scale.ends for share in shares}))
        names = [number.name for number in prior.numbers]
        found += [moved(fit, prior, dict(zip(names, values, strict=True))) for values in product(*levels)]
    return [
        departure for departure in dict.fromkeys(found) if departure.changed and not _fixed_as_before(departure, fit)
    ]


def _fixed_as_before(departure: PriorMoved, fit: Fit) -> bool:
    """Whether it holds its variable at the very value that the fit does, as any CV about a mean of zero would."""
    prior = departure.prior
    if prior not in fit.in_force or not (prior.is_fixed(fit.priors) and prior.is_fixed(departure.numbers)):
        return False
    return bool(prior.quantiles([0.5], fit.priors) == prior.quantiles([0.5], departure.numbers))


def model_departures(fit: Fit) -> list[ModelChosen]:
    """Each defensible value of each option, other than the one in effect."""
    found = []
    for option in fit.design.options:
        if not option.applies(fit.data):
            continue
        in_effect = option.in_effect(fit.options, fit.data)
        for value, phrase in option.defensible(fit.data).items():
            same = set(value) == set(in_effect or ()) if option.kind == "list" else value == in_effect
            if not same:
                found.append(ModelChosen(option.name, value, phrase))
    return found
