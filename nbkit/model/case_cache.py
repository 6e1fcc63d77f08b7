"""Finds the season that a caller means, and keeps its case, so that a slider does not read the rows again."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache

from nbkit.errors import InputError, unknown
from nbkit.files import bundled
from nbkit.model import registry
from nbkit.model.case import Case
from nbkit.model.design import Design
from nbkit.model.options import settle, to_year
from nbkit.model.types import Data, Details
from nbkit.tables import Season, Study
from nbkit.tables.spelling import name_key
from nbkit.wording import listed, year_ranges

MOST_STUDIES = 4  # a case holds its study in memory, and a study may have a million rows
MOST_CASES = 256  # for each study


@dataclass
class _Remembered:
    """What has been worked out from one study."""

    seasons: dict[Design, list[tuple[str, int]]] = field(default_factory=dict)
    warnings: dict[Design, list[str]] = field(default_factory=dict)
    cases: dict[Hashable, Case] = field(default_factory=dict)


class CaseCache:
    """The cases of the studies that were used last. Forgetting one costs only the time to read it again."""

    def __init__(self) -> None:
        self._of = lru_cache(maxsize=MOST_STUDIES)(lambda study: _Remembered())
        # The species and years that were read, by the study's name. A batch asks, to know what a report depends on.
        self.seasons_read: dict[str, set[tuple[str, int]]] = {}

    def case(
        self, study: Study, design: Design[Data, Details], species: object, year: object, options: object
    ) -> Case[Data, Details]:
        """The design applied to a season. The species, year and options are as the caller gave them."""
        season = self.find_season(study, design, species, year)
        settled = settle(design.options, options, season)
        cases = self._of(study).cases
        key = (design, season.species, season.year, *settled.values())
        case = cases.get(key)
        if case is None:
            case = Case(design, season, settled, self.file_warnings(study, design))
            if len(cases) >= MOST_CASES:
                cases.clear()
            cases[key] = case
        self.seasons_read.setdefault(study.name, set()).add((season.species, season.year))
        return case

    def file_warnings(self, study: Study, design: Design) -> list[str]:
        """The sheets, columns and species that look like typos for those which a design reads."""
        warnings = self._of(study).warnings
        if design not in warnings:
            warnings[design] = study.review(design.all_tables, _is_a_table)
        return warnings[design]

    def find_season(self, study: Study, design: Design, species: object, year: object) -> Season:
        """The season that a caller means. The species may be None if there is only one, and the year for the last."""
        seasons = self._of(study).seasons
        if design not in seasons:
            seasons[design] = design.available(study)
        available = seasons[design]
        if not available:
            raise InputError(*_why_nothing_fits(study, design), *self.file_warnings(study, design))
        chosen = _choose_species(species, sorted({name for name, _ in available}))
        years = [each for name, each in available if name == chosen]
        wanted = years[-1] if year is None else to_year(year)
        if wanted not in years:
            raise InputError(
                f"The {design.name} design has no data for {chosen} in year {wanted}. "
                f"Choose from: {year_ranges(years)}."
            )
        return Season(study, chosen, wanted)


def species_key(species: object) -> str:
    """A species as the tables spell it once they are read: in lower case, with single spaces."""
    return " ".join(str(species).lower().split())


def _choose_species(species: object, offered: list[str]) -> str:
    if species is None:
        if len(offered) > 1:
            raise InputError(f"Name a species. Choose from: {', '.join(offered)}.")
        return offered[0]
    if species_key(species) not in offered:
        raise unknown("species", species, offered)
    return species_key(species)


def _is_a_table(name: str) -> bool:
    """Whether any design reads a table of this name. The examples' file names usually spare loading every design."""
    key = name_key(name)
    if any(name_key(path.stem) == key for path in bundled("data").glob("*/*.csv")):
        return True
    return any(name_key(table.name) == key for design in registry.every_design() for table in design.tables)


def _why_nothing_fits(study: Study, design: Design) -> list[str]:
    problems = []
    for table in design.required_tables:
        if not study.has(table):
            columns = listed(column.name for column in table.columns)
            problems.append(
                f"The study '{study.name}' has no table '{table.name}', which the {design.name} design needs. "
                f"Add a sheet or CSV file of that name with the columns {columns}."
            )
    for table in design.tables:
        if study.has(table):
            problems += [problem.message for problem in study.read(table).problems]
    if problems:
        return problems
    tables = listed(table.name for table in design.required_tables or design.tables)
    return [
        f"The study '{study.name}' has no species and year that the {design.name} design can fit: see {tables}. "
        f"{design.description}"
    ]
