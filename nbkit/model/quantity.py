"""The things that a fit reports: their declarations, their names and their figures."""

from dataclasses import dataclass
from typing import NamedTuple

from nbkit.stats.summary import Estimate
from nbkit.wording import Unit, figure


@dataclass(frozen=True)
class Quantity:
    """Something that a fit reports. It may have a total, an entry for each stratum or age, or both."""

    name: str
    label: str  # in lower case; a `{placeholder}` is filled from `Design.names`
    unit: Unit = "count"
    dimension: str = "stratum"  # what its entries are for


class QuantityName(NamedTuple):
    """The two parts of a public name such as `run_upper[450-580]`. This class alone knows how they are joined."""

    quantity: str
    entry: str | None = None  # None for the total

    @classmethod
    def parse(cls, name: str) -> "QuantityName":
        quantity, bracket, rest = name.partition("[")
        return cls(quantity, rest.removesuffix("]") if bracket else None)

    def __str__(self) -> str:
        return self.quantity if self.entry is None else f"{self.quantity}[{self.entry}]"


def entry_name(quantity: str, entry: object) -> str:
    """The public name of one entry of a quantity, such as `run_upper[450-580]`."""
    return str(QuantityName(quantity, str(entry)))


class Figures(NamedTuple):
    median: str
    interval: str


def figures(estimate: Estimate, unit: Unit = "count") -> Figures:
    """The median and the 95% interval as text, with no more digits than the interval supports."""
    median = figure(estimate.median, unit, estimate.spread)
    low = figure(estimate.q025, unit, estimate.spread)
    high = figure(estimate.q975, unit, estimate.spread)
    return Figures(median, f"{low} to {high}")
