"""A design applied to one season of a study: everything about a fit that its priors cannot change."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Generic

from nbkit.errors import InputError, unknown
from nbkit.model import registry
from nbkit.model.design import Design
from nbkit.model.options import to_number
from nbkit.model.result import Check
from nbkit.model.types import Data, Details
from nbkit.tables import Season
from nbkit.tables.common import PRIORS
from nbkit.wording import capital, listed


class Case(Generic[Data, Details]):
    """A season's rows, read and checked. `context.case_for` makes one, or finds the one that it made before."""

    def __init__(
        self, design: Design[Data, Details], season: Season, options: Mapping[str, Any], file_warnings: list[str]
    ) -> None:
        self.design = design
        self.season = season
        self.options = options
        problems = [problem for table in design.all_tables for problem in season.problems(table)]
        if problems:
            raise InputError(*problems)
        self.data = design.prepare(season, options)
        self.priors = tuple(prior for prior in design.priors if prior.applies(self.data))
        self.numbers = {number.name: number for prior in self.priors for number in prior.numbers}
        stated = self._stated_priors()
        self.defaults = {
            name: stated["value"].get(name, number.default_for(self.data)) for name, number in self.numbers.items()
        }
        # The plausible range of each number, and the names of those whose range the study has set.
        self.ranges = {
            name: number.reasonable(self.defaults[name], stated["low"].get(name), stated["high"].get(name))
            for name, number in self.numbers.items()
        }
        self.own_ranges = [name for name in self.numbers if name in stated["low"] or name in stated["high"]]
        season.verify()
        self.warnings = [*file_warnings, *season.study.warn(season.misspelt_settings())]

    def _stated_priors(self) -> dict[str, dict[str, float]]:
        """What the study's `priors` table says of this season's numbers: by its column, and then by name.

        A row for one year outranks a row for one species, which outranks a row for all.
        """
        stated: dict[str, dict[str, float]] = {"value": {}, "low": {}, "high": {}}
        for name, number in self.numbers.items():
            elsewhere = number.range_stated_elsewhere(self.data)
            if elsewhere:
                stated["low"][name], stated["high"][name] = elsewhere
        rows = self.season.peek(PRIORS)
        if rows.empty:
            return stated
        rows = rows.sort_values(["year", "species"], na_position="first", kind="stable")
        for row in rows.itertuples():
            if row.prior not in self.numbers:
                if not self._is_a_prior(row.prior):
                    self.season.fault(PRIORS, row.Index, "prior", str(unknown("prior", row.prior, self.design.numbers)))
                continue
            for column, values in stated.items():
                value = getattr(row, column)
                try:
                    if not math.isnan(value):
                        values[row.prior] = to_number(row.prior, value, self.numbers[row.prior].bounds)
                except InputError as error:
                    self.season.fault(PRIORS, row.Index, column, str(error))
        used = rows[rows["prior"].isin(list(self.numbers))]
        if len(used):
            self.season.use(PRIORS, used)
        return stated

    def _is_a_prior(self, name: str) -> bool:
        """Whether any design has it, since one study may serve several."""
        return name in self.design.numbers or any(name in design.numbers for design in registry.every_design())

    @cached_property
    def digest(self) -> str:
        """A hash of the rows in use."""
        return self.season.digest()

    @cached_property
    def checks(self) -> list[Check]:
        """The checks that no prior can change."""
        found = [*self.design.data_checks(self.data), self._stand_in_check()]
        if self.warnings:
            found.append(Check("study_files", "warn", " ".join(self.warnings)))
        return found

    def _stand_in_check(self) -> Check:
        invented = self.season.invented()
        if not invented:
            return Check("stand_in", "ok", "No row in use is marked as stand-in or simulated.")
        tables = "; ".join(f"{word} rows in {listed(names)}" for word, names in invented.items())
        return Check(
            "stand_in",
            "warn",
            f"{capital(tables)} enter this estimate. They are not field data, so do not manage by it.",
            caveat=f"Rests on {listed(invented)} data, not only on field counts: do not manage by it.",
        )
