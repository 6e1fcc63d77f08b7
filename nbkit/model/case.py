"""A design applied to one season of a study: everything about a fit that its priors cannot change."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from nbkit.errors import InputError, unknown
from nbkit.files import bundled
from nbkit.model import registry
from nbkit.model.design import Check, Design
from nbkit.model.options import settle, to_whole
from nbkit.tables import Season, Study, Table
from nbkit.tables.common import COMMON, PRIORS
from nbkit.tables.spelling import name_key
from nbkit.wording import capital, listed, year_ranges

REMEMBERED = 256  # cases for each study


class Case:
    def __init__(self, design: Design, season: Season, options: Mapping[str, Any]) -> None:
        self.design, self.season, self.options = design, season, options
        if problems := [text for table in tables_of(design) for text in season.problems(table)]:
            raise InputError(*problems)
        self.data = design.prepare(season, options)
        self.priors = tuple(prior for prior in design.priors if prior.applies(self.data))
        self.defaults = self._defaults()
        season.verify()
        self.warnings = [*file_warnings(season.study, design), *season.study.warn(season.misspelt_settings())]

    @classmethod
    def of(cls, study: Study, design: Design, species: Any, year: Any, options: Any) -> "Case":
        season = find_season(study, design, species, year)
        settled = settle(design.options, options, season)
        cases = study.memo.setdefault(Case, {})
        key = (design, season.species, season.year, *settled.values())
        if key not in cases:
            if len(cases) >= REMEMBERED:
                cases.clear()
            cases[key] = cls(design, season, settled)
        return cases[key]

    def _defaults(self) -> dict[str, float | None]:
        """The design's defaults, then the study's for every species, then the study's for this one."""
        numbers = {number.name: number for prior in self.priors for number in prior.numbers}
        values = {name: n.default(self.data) if callable(n.default) else n.default for name, n in numbers.items()}
        rows = self.season.peek(PRIORS).sort_values("species", kind="stable")
        for row, name, value in rows[["prior", "value"]].itertuples():
            try:
                if name in numbers:
                    values[name] = numbers[name].convert(value)
                elif name not in self.design.numbers and not registry.declares_prior(name):
                    raise unknown("prior", name, self.design.numbers)
            except InputError as error:
                self.season.fault(PRIORS, row, "value" if name in numbers else "prior", str(error))
        if len(own := rows[rows["prior"].isin(list(numbers))]):
            self.season.use(PRIORS, own)
        return values

    @cached_property
    def digest(self) -> str:
        return self.season.digest()

    @cached_property
    def checks(self) -> list[Check]:
        found = [*self.design.data_checks(self.data), self._stand_in()]
        if warnings := self.warnings:
            found.append(Check("study_files", "warn", " ".join(warnings)))
        return found

    def _stand_in(self) -> Check:
        invented = self.season.invented()
        if not invented:
            return Check("stand_in", "ok", "No row in use is marked as stand-in or simulated.")
        tables = "; ".join(f"{word} rows in {listed(names)}" for word, names in invented.items())
        return Check(
            "stand_in",
            "warn",
            f"{capital(tables)} enter this estimate. They are not field data, so do not manage by it.",
            f"Rests on {listed(invented)} data, not only on field counts: do not manage by it.",
        )


def tables_of(design: Design) -> list[Table]:
    """A design's own tables, and then the common ones that it has not declared in its own way."""
    own = {table.name for table in design.tables}
    return [*design.tables, *(table for table in COMMON if table.name not in own)]


def file_warnings(study: Study, design: Design) -> list[str]:
    """The sheets, columns and species that look like slips for those which a design reads."""
    if (design, "warnings") not in study.memo:
        study.memo[design, "warnings"] = study.review(tables_of(design), _is_a_table)
    return study.memo[design, "warnings"]


def _is_a_table(name: str) -> bool:
    """Whether any design reads a table of this name. The examples' file names usually spare loading them all."""
    return any(name_key(path.stem) == name_key(name) for path in bundled("data").glob("*/*.csv")) or any(
        name_key(table.name) == name_key(name) for each in registry.names() for table in registry.get(each).tables
    )


def find_season(study: Study, design: Design, species: Any, year: Any) -> Season:
    """The season that a caller means. The species may be left out if there is one, and the year for the last."""
    if (design, "seasons") not in study.memo:
        study.memo[design, "seasons"] = design.available(study)
    seasons = study.memo[design, "seasons"]
    if not seasons:
        raise _nothing_to_fit(study, design)
    names = sorted({name for name, _ in seasons})
    if species is None and len(names) > 1:
        raise InputError(f"Name a species. Choose from: {', '.join(names)}.")
    name = names[0] if species is None else " ".join(str(species).lower().split())
    if name not in names:
        raise unknown("species", species, names)
    years = [number for each, number in seasons if each == name]
    number = years[-1] if year is None else to_whole("year", year, (0, 9999))
    if number not in years:
        raise InputError(
            f"The {design.name} design has no data for {name} in year {number}. Choose from: {year_ranges(years)}."
        )
    return Season(study, name, number)


def _nothing_to_fit(study: Study, design: Design) -> InputError:
    required = [table for table in design.tables if table.required]
    problems = [
        f"The study '{study.name}' has no table '{table.name}', which the {design.name} design needs. "
        f"Add a sheet or CSV file of that name with the columns {listed(c.name for c in table.columns)}."
        for table in required
        if not study.has(table)
    ]
    problems += [p.message for table in design.tables if study.has(table) for p in study.read(table).problems]
    tables = listed(table.name for table in required or design.tables)
    empty = f"The study '{study.name}' has no species and year that the {design.name} design can fit: see {tables}."
    return InputError(*(problems or [f"{empty} {design.description}"]), *file_warnings(study, design))
