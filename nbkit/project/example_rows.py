"""The rows that a new project's workbook begins with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from nbkit.errors import InputError, unknown
from nbkit.files import bundled
from nbkit.model import Design, registry
from nbkit.model.context import case_for
from nbkit.tables import Season, Table, load
from nbkit.tables.common import COMMON, GOALS, PUBLISHED, STUDY
from nbkit.tables.study import examples

EXAMPLE_SOURCE = "stand-in: example row"


@dataclass(frozen=True)
class Contents:
    tables: list[Table]  # in the order of their sheets
    rows: dict[str, pd.DataFrame]  # by the table's name
    species: dict[Design, list[str]]  # for each design that the rows serve


def whole_study(name: str, designs: Iterable[Design]) -> Contents:
    """Every row of a bundled study, which must have data for each of `designs`."""
    if name not in examples():
        raise unknown("bundled study", name, examples())
    study = load(bundled("data") / name)
    served = [design for design in registry.every_design() if design.available(study)]
    for design in designs:
        if design not in served:
            choices = ", ".join(each.name for each in served)
            raise InputError(f"The study '{name}' has no data for the {design.name} design. Choose from: {choices}.")
    tables = _tables_of(served)
    species = {}
    for design in served:
        species[design] = sorted({each for each, _year in design.available(study)})
    return Contents(tables, rows={table.name: study.read(table).rows for table in tables}, species=species)


def one_season_each(designs: Iterable[Design]) -> Contents:
    """One season of each design's example, which fits as it is, with every row marked as a stand-in."""
    seasons = {design: _fullest_season(design) for design in designs}
    for design in _designs_relied_on(seasons):
        seasons[design] = _fullest_season(design)
    tables = _tables_of(seasons)
    return Contents(
        tables,
        rows={table.name: _example_rows(table, seasons) for table in tables},
        species={design: [season.species] for design, season in seasons.items()},
    )


def _tables_of(designs: Iterable[Design]) -> list[Table]:
    """Each table once: `study` first, then the required ones. Where a design has its own form of one, that form."""

    def order(table: Table) -> tuple[bool, bool, bool]:
        return table.name != STUDY.name, not table.required, table in COMMON

    declared = [table for design in designs for table in design.all_tables]
    by_name: dict[str, Table] = {}
    for table in sorted(declared, key=order):
        by_name.setdefault(table.name, table)
    return list(by_name.values())


def _fullest_season(design: Design) -> Season:
    """The season of the design's example that fills most tables, and of those the latest, with its rows read."""
    study = load(bundled("data") / design.example)

    def tables_filled_and_year(species_and_year: tuple[str, int]) -> tuple[int, int]:
        season = Season(study, *species_and_year)
        return sum(len(season.peek(table)) > 0 for table in design.tables), season.year

    species, year = max(design.available(study), key=tables_filled_and_year)
    return case_for(study, design, species, year).season


def _designs_relied_on(seasons: Mapping[Design, Season]) -> list[Design]:
    """The other designs on whose estimates these seasons rest. The workbook needs their tables too."""
    borrowed: set[Table] = set()
    for design, season in seasons.items():
        borrowed.update(table for table in season.used if table not in design.all_tables)
    if not borrowed:
        return []  # without loading every design
    others = [design for design in registry.every_design() if design not in seasons]
    return [design for design in others if borrowed.intersection(design.required_tables)]


def _example_rows(table: Table, seasons: Mapping[Design, Season]) -> pd.DataFrame:
    rows = _rows_of_all_designs(table, seasons)
    if table.name == STUDY.name:
        river = pd.DataFrame({"setting": ["river"], "value": ["Example River"]})
        rows = pd.concat([river, rows[rows["setting"] != "river"]])
    if table in (GOALS, PUBLISHED):
        rows = rows.head(0)  # they enter no fit, so no stand-in warning would follow them into a report
    return rows.assign(source=EXAMPLE_SOURCE, note="")


def _rows_of_all_designs(table: Table, seasons: Mapping[Design, Season]) -> pd.DataFrame:
    """The rows of one table that the designs read in their seasons, each row once."""
    parts, studies = [], []
    for design, season in seasons.items():
        declared = {each.name: each for each in design.all_tables}.get(table.name)
        if declared is None:
            continue
        if declared in season.used and table.name != STUDY.name:
            parts.append(season.used[declared])
        else:
            parts.append(season.peek(declared))
        studies.append(design.example)
    rows = pd.concat(parts, keys=studies)
    if table.key:
        return rows.drop_duplicates(list(table.key))
    return rows[~rows.index.duplicated()]  # a row is then known by its study and its place there
