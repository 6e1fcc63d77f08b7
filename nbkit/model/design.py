"""What a design declares. Input checks, flags, sliders, links and reference pages derive from it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from nbkit.model.options import Option
from nbkit.model.posterior import Posterior
from nbkit.model.priors import Number, Prior
from nbkit.model.quantity import Quantity
from nbkit.model.result import Check, Request, Result
from nbkit.model.section import Section
from nbkit.model.simulator import Simulator
from nbkit.model.types import Data, Details
from nbkit.stats.summary import Array, Estimate
from nbkit.tables import Season, Study, Table
from nbkit.tables.common import COMMON


@dataclass(frozen=True, eq=False)
class Design(Generic[Data, Details]):
    """A kind of field study. Each folder of `nbkit/designs` holds one, as `DESIGN`, and is named after it."""

    name: str
    title: str
    description: str  # a sentence on when to use it
    example: str  # the bundled study that shows it
    tables: tuple[Table, ...]
    priors: Sequence[Prior[Data]]  # in the order of their controls
    options: Sequence[Option[Data]]
    quantities: tuple[Quantity, ...]
    headlines: tuple[str, ...]  # the main quantities; of those that a fit has, the first leads

    # Reads and checks a season's rows, given the options. It must be quick: `nbkit check` runs it for every year.
    prepare: Callable[[Season, Mapping[str, Any]], Data]
    # The ways to draw from the posterior, by name. The first is the default.
    engines: Mapping[str, Callable[[Request[Data]], Result[Details]]]

    # The checks that no prior can change, and then those that need the draws.
    data_checks: Callable[[Data], Iterable[Check]] = lambda data: ()
    checks: Callable[[Posterior[Data, Details]], Iterable[Check]] = lambda fit: ()
    # Classical estimates to set beside ours, by method and then by quantity.
    classical: Callable[[Posterior[Data, Details]], Mapping[str, Mapping[str, Estimate]]] = lambda fit: {}
    # For variance shares: by quantity and then by source, the quantity's draws with only that source varying.
    effects: Callable[[Posterior[Data, Details]], Mapping[str, Mapping[str, Array]]] = lambda fit: {}
    # The Pareto shape of a quantity's upper tail, where the model knows it better than the draws do.
    tails: Callable[[Posterior[Data, Details]], Mapping[str, float]] = lambda fit: {}
    # The words that fill the placeholders in the labels of quantities.
    names: Callable[[Data], Mapping[str, str]] = lambda data: {}
    # The species and years that can be fitted. By default, those that are in every required table.
    seasons: Callable[[Study], set[tuple[str, int]]] | None = None

    # Its own sections by name, with its reviews and its `plan`. This is a function so that it can import them when
    # it is called: they load Altair, which takes longer than most fits do.
    sections: Callable[[], Mapping[str, Section]] = dict
    simulator: Simulator | None = None

    @property
    def numbers(self) -> dict[str, Number[Data]]:
        """Every number of every prior, by its name."""
        return {number.name: number for prior in self.priors for number in prior.numbers}

    @property
    def default_engine(self) -> str:
        return next(iter(self.engines))

    @property
    def has_exact_engine(self) -> bool:
        return "exact" in self.engines

    @property
    def required_tables(self) -> list[Table]:
        return [table for table in self.tables if table.required]

    @property
    def all_tables(self) -> list[Table]:
        """Its own tables, and then the common ones that it has not declared in its own way."""
        own = {table.name for table in self.tables}
        common = [table for table in COMMON if table.name not in own]
        return [*self.tables, *common]

    def available(self, study: Study) -> list[tuple[str, int]]:
        """The species and years of a study that this design can fit."""
        if not all(study.has(table) for table in self.required_tables):
            return []
        if self.seasons:
            return sorted(self.seasons(study))
        in_each_table = []
        for table in self.required_tables:
            columns = {column.name for column in table.columns}
            if "species" in columns and "year" in columns:
                in_each_table.append(study.seasons(table))
        return sorted(set.intersection(*in_each_table))
