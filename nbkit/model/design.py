"""What a design declares. Input checks, flags, sliders, links and reference pages derive from it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from nbkit.model.options import Option
from nbkit.model.priors import Number, Prior, Values
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate
from nbkit.tables import Season, Study, Table
from nbkit.wording import Unit

if TYPE_CHECKING:
    from nbkit.model.fit import Fit

type Status = Literal["ok", "warn", "fail", "skipped"]


@dataclass(frozen=True)
class Check:
    """A verdict in a sentence. One that could not run is `skipped`, never `ok`."""

    name: str
    status: Status
    message: str
    caveat: str = ""  # a short sentence with no jargon, for a finding that must stand beside the estimate


@dataclass(frozen=True)
class Quantity:
    """Something that a fit reports. With a dimension it is written `name[label]`."""

    name: str
    label: str  # in lower case; `{setting}` is filled from `Design.names`
    unit: Unit = "count"
    dimension: str = "stratum"


@dataclass(frozen=True)
class Request:
    """What an engine is asked for."""

    data: Any  # what `prepare` returned
    priors: Values  # the numbers of every prior that applies
    seed: int
    draws: int | None  # None leaves it to the engine

    def streams(self) -> Streams:
        return Streams(self.seed, self.draws or 20_000)


@dataclass(frozen=True)
class Result:
    """What an engine returns. Every array has one entry a draw, chain after chain.

    A classical method gives its `estimates`, and bootstrap or Normal draws for charts and chances.
    """

    samples: Mapping[str, Array]  # by quantity, such as `run_upper` or `marked_fraction[450-580]`
    parameters: Mapping[str, Array] = field(default_factory=dict)  # by `Prior.variable`; (draws,) or (draws, k)
    # By `Prior.variable`, that of the data which inform it. The power-scaling test needs it.
    log_likelihood: Callable[[], Mapping[str, Array]] = dict
    estimates: Mapping[str, Estimate] = field(default_factory=dict)  # these replace the draws' summaries
    checks: tuple[Check, ...] = ()  # the engine's own, such as convergence
    chains: int = 0  # of MCMC, where a slider reweights the draws; 0 for independent draws
    sample_stats: Mapping[str, Array] = field(default_factory=dict)  # of MCMC, such as `diverging`
    details: Any = None  # for the design's own checks and views. Reweighting leaves it as it is


@dataclass(frozen=True, eq=False)
class Design:
    """A kind of field study. A module of `nbkit.designs` holds one, as `DESIGN`, and is named after it."""

    name: str
    title: str
    description: str  # a sentence on when to use it
    example: str  # the bundled study that shows it
    tables: tuple[Table, ...]
    priors: tuple[Prior, ...]  # in the order of their controls
    options: tuple[Option, ...]
    quantities: tuple[Quantity, ...]
    headlines: tuple[str, ...]  # of those that a fit has, the first leads
    # Reads and checks the rows, given the options. It is quick, since `nbkit check` runs it for every year.
    prepare: Callable[[Season, Mapping[str, Any]], Any]
    engines: Mapping[str, Callable[[Request], Result]]  # the first is the default
    data_checks: Callable[[Any], Iterable[Check]] = lambda data: ()  # those that no prior can change
    checks: Callable[["Fit"], Iterable[Check]] = lambda fit: ()
    # Classical estimates to set beside ours: method, then quantity.
    classical: Callable[["Fit"], Mapping[str, Mapping[str, Estimate]]] = lambda fit: {}
    # For variance shares: quantity, then source, then draws of the quantity with only that source varying.
    effects: Callable[["Fit"], Mapping[str, Mapping[str, Array]]] = lambda fit: {}
    # The Pareto shape of a quantity's upper tail, where the model knows it better than the draws do.
    tails: Callable[["Fit"], Mapping[str, float]] = lambda fit: {}
    names: Callable[[Any], Mapping[str, str]] = lambda data: {}  # for the labels of quantities
    # The species and years that can be fitted. By default, those that are in every required table.
    seasons: Callable[[Study], set[tuple[str, int]]] | None = None

    @property
    def numbers(self) -> dict[str, Number]:
        return {number.name: number for prior in self.priors for number in prior.numbers}

    def available(self, study: Study) -> list[tuple[str, int]]:
        """The species and years of a study that this design can fit."""
        required = [table for table in self.tables if table.required]
        if not all(study.has(table) for table in required):
            return []
        if self.seasons:
            return sorted(self.seasons(study))
        yearly = [table for table in required if {"species", "year"} <= {c.name for c in table.columns}]
        return sorted(set.intersection(*(study.seasons(table) for table in yearly)))
