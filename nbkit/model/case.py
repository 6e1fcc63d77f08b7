"""A design applied to one season of a study: everything about a fit that its priors cannot change."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Generic

from nbkit.errors import InputError, unknown
from nbkit.model import registry
from nbkit.model.design import Design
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
        self.defaults = self._default_priors()
        season.verify()
        self.warnings = [*file_warnings, *season.study.warn(season.misspelt_settings())]

    def _default_priors(self) -> dict[str, float | None]:
        """Each number's default: the design's, unless the study has one for every species, or one for this species."""
        numbers = {number.name: number for prior in self.priors for number in prior.numbers}
        defaults = {name: number.default_for(self.data) for name, number in numbers.items()}
        rows = self.season.peek(PRIORS).sort_values("species", kind="stable")  # a blank species sorts first
        for row, name, value in rows[["prior", "value"]].itertuples():
            if name in numbers:
                try:
                    defaults[name] = numbers[name].convert(value)
                except InputError as error:
                    self.season.fault(PRIORS, row, "value", str(error))
            elif not self._is_a_prior(name):
                self.season.fault(PRIORS, row, "prior", str(unknown("prior", name, self.design.numbers)))
        used = rows[rows["prior"].isin(list(numbers))]
        if len(used):
            self.season.use(PRIORS, used)
        return defaults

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
