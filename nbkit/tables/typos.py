"""Near misses. A misspelt sheet or species would otherwise drop its rows, and with them a removal, in silence."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from difflib import get_close_matches
from pathlib import PurePath

from nbkit.tables import absences
from nbkit.tables.common import STUDY
from nbkit.tables.grid import HEADER_WITHIN, Unreadable
from nbkit.tables.reading import Reading, Sheet
from nbkit.tables.schema import Table
from nbkit.tables.spelling import name_key, nearest, quoted

SALMON = {  # each species, with its other names
    "chinook": ("king", "spring", "tyee", "ck"),
    "coho": ("silver",),
    "sockeye": ("red", "sx"),
    "chum": ("dog", "keta"),
    "pink": ("humpy",),
    "steelhead": ("sh",),
}


def headers(sheet: Sheet, tables: Iterable[Table]) -> list[set[str]]:
    """For each row that could be a sheet's header, the names that it has of these tables' columns."""
    names = {name_key(column.name): column.name for table in tables for column in table.columns}
    try:
        top_rows = sheet.grid(names).cells[:HEADER_WITHIN]
    except Unreadable:
        return []
    found = []
    for row in top_rows:
        keys = {name_key(cell) for cell in row[row != ""]}
        found.append({names[key] for key in keys if key in names})
    return found


def sheets(
    present: Collection[Sheet], other_files: Iterable[str], tables: Collection[Table], known: Callable[[str], bool]
) -> Iterator[str]:
    """A warning for each sheet or file that is not read, and whose name is near that of one of `tables`.

    `known` says whether a name is that of some other design's table, which is then no typo.
    """
    wanted = {name_key(table.name): table.name for table in tables}
    found = {wanted.get(name_key(sheet.name)) for sheet in present}
    for sheet in present:
        if name_key(sheet.name) in wanted:
            continue
        meant = nearest(sheet.name, wanted.values())
        if not meant or known(sheet.name):
            continue
        if meant not in found:
            yield f"The table {quoted(sheet.name)} is not read. If it is meant as '{meant}', rename it."
        elif _has_columns_of(sheet, [table for table in tables if table.name == meant]):
            yield f"The table {quoted(sheet.name)} is not read. If it is meant as '{meant}', move its rows there."
    for name in other_files:
        meant = nearest(PurePath(name).stem, wanted.values())
        if meant and meant not in found:
            yield f"{quoted(name)} is not read, since its folder has CSV files. If it is '{meant}', save it as CSV."


def _has_columns_of(sheet: Sheet, tables: list[Table]) -> bool:
    """Beside `harvest`, `harvest 2022` is a mistake and `harvest notes` is not. Their columns tell them apart."""
    return any(len(names) > 1 for names in headers(sheet, tables))


def species(readings: Collection[Reading]) -> Iterator[str]:
    """Warnings of a salmon's name misspelt, or of a species that lacks a required table and is near one with more."""
    readings_of = _readings_by_species(readings)
    table_counts = _required_table_counts(readings, readings_of)
    most_tables = max(table_counts.values(), default=0)
    complete = [name for name, count in table_counts.items() if count == most_tables]

    for name, own_readings in readings_of.items():
        meant = _misspelt_salmon(name, readings_of.keys())
        if not meant and name not in complete:
            meant = _species_meant(name, complete)
        for reading in own_readings:
            if meant and (reading.rows["species"] == name).any():
                yield _species_warning(reading, name, meant)
            elif meant or not table_counts[name]:
                # No fit would ever stop at these rows, so their first problem is given as a warning.
                messages = [problem.message for problem in reading.problems if problem.species == name]
                yield from messages[:1]
    yield from _species_of_absences(readings, list(readings_of))


def _species_of_absences(readings: Iterable[Reading], in_use: list[str]) -> Iterator[str]:
    keys = {"", *map(name_key, in_use)}
    for reading in (each for each in readings if each.table.name == STUDY.name):
        for row, absence in absences.stated_in(reading.rows):
            meant = None if name_key(absence.species) in keys else _species_meant(absence.species, in_use)
            if meant:
                yield (
                    f"{reading.place(row, 'value')}: {absences.SETTING} names the species {quoted(absence.species)}, "
                    f"which has no rows. If it is {meant}, correct it."
                )


def _readings_by_species(readings: Iterable[Reading]) -> dict[str, list[Reading]]:
    """The tables in which each species has rows, readable or not."""
    readings_of = defaultdict(list)
    for reading in readings:
        if "species" not in reading.rows:
            continue
        names = set(reading.rows["species"].unique())
        names.update(problem.species for problem in reading.problems)
        for name in sorted(names - {"", None}):
            readings_of[name].append(reading)
    return readings_of


def _required_table_counts(readings: Collection[Reading], readings_of: dict[str, list[Reading]]) -> dict[str, int]:
    """In how many required tables each species has rows. Where none with a species is required, every table counts."""
    if not any(reading.table.required and "species" in reading.rows for reading in readings):
        return {name: len(own) for name, own in readings_of.items()}
    return {name: sum(reading.table.required for reading in own) for name, own in readings_of.items()}


def _species_warning(reading: Reading, name: str, meant: str) -> str:
    rows = reading.rows.index[reading.rows["species"] == name]
    more = f", here and in {len(rows) - 1} more rows" if len(rows) > 1 else ""
    return (
        f"{reading.place(rows[0], 'species')}: species is {quoted(name)}{more}, "
        f"so no fit of {meant} reads it. If it is {meant}, correct it."
    )


def _misspelt_salmon(name: str, names_in_use: Iterable[str]) -> str | None:
    """The salmon of the study whose name has nearly the same letters, if `name` is not itself a salmon's."""
    if name in SALMON:
        return None
    close = get_close_matches(name, SALMON.keys() & names_in_use, n=1, cutoff=0.85)
    return close[0] if close else None


def _species_meant(name: str, choices: list[str]) -> str | None:
    """The choice for which `name` is an abbreviation, another name or a near miss."""
    key = name_key(name.removesuffix("salmon"))
    may_be_abbreviation = 0 < len(key) <= 4 and key not in SALMON
    for choice in choices:
        if may_be_abbreviation and re.match(".*".join(key), choice):  # its letters come in the same order
            return choice
        if key in SALMON.get(choice, ()):
            return choice
    return nearest(name, choices)
