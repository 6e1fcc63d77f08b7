"""Near misses. A misspelt sheet or species would otherwise drop its rows, and with them a removal, in silence."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from difflib import get_close_matches
from pathlib import PurePath

import pandas as pd

from nbkit.tables.grid import HEADER_WITHIN, Unreadable
from nbkit.tables.reading import Reading, Sheet
from nbkit.tables.schema import Table
from nbkit.tables.spelling import name_key, nearest, quoted

OTHER_NAMES = {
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
        rows = sheet.grid(names).cells[:HEADER_WITHIN]
    except Unreadable:
        return []
    return [{names[key] for key in map(name_key, row[row != ""]) if key in names} for row in rows]


def sheets(
    present: Collection[Sheet], other_files: Iterable[str], tables: Collection[Table], known: Callable[[str], bool]
) -> Iterator[str]:
    wanted = {name_key(table.name): table.name for table in tables}
    there = {wanted.get(name_key(sheet.name)) for sheet in present}
    for sheet in present:
        if name_key(sheet.name) in wanted or not (meant := nearest(sheet.name, wanted.values())) or known(sheet.name):
            continue
        # Beside `harvest`, `harvest 2022` is a slip and `harvest notes` is not. Their columns tell them apart.
        if meant not in there or any(len(row) > 1 for row in headers(sheet, (t for t in tables if t.name == meant))):
            remedy = "move its rows there" if meant in there else "rename it"
            yield f"The table {quoted(sheet.name)} is not read. If it is meant as '{meant}', {remedy}."
    for name in other_files:
        if (meant := nearest(PurePath(name).stem, wanted.values())) and meant not in there:
            yield f"{quoted(name)} is not read, since its folder has CSV files. If it is '{meant}', save it as CSV."


def _by_species(readings: Iterable[Reading]) -> dict[str, list[Reading]]:
    found = defaultdict(list)
    for reading in readings:
        if "species" in reading.rows:
            for name in sorted(
                {*reading.rows["species"].unique(), *(p.species or "" for p in reading.problems)} - {""}
            ):
                found[name].append(reading)
    return found


def species(readings: Collection[Reading]) -> Iterator[str]:
    """A salmon's name misspelt, or a species that lacks a required table and is near one that has more of them."""
    found = _by_species(readings)
    required = any(reading.table.required and "species" in reading.rows for reading in readings)
    standing = {name: sum(r.table.required or not required for r in within) for name, within in found.items()}
    best = max(standing.values(), default=0)
    whole = [name for name in found if standing[name] == best]
    for name, within in found.items():
        misspelt = [] if name in OTHER_NAMES else get_close_matches(name, found.keys() & OTHER_NAMES, 1, 0.85)
        meant = misspelt[0] if misspelt else _meant(name, whole) if standing[name] < best else None
        for reading in within:
            rows = reading.rows.index[reading.rows["species"] == name] if meant else pd.Index([])
            if len(rows):
                more = f", here and in {len(rows) - 1} more rows" if len(rows) > 1 else ""
                yield (
                    f"{reading.place(rows[0], 'species')}: species is {quoted(name)}{more}, "
                    f"so no fit of {meant} reads it. If it is {meant}, correct it."
                )
            elif meant or not standing[name]:  # no fit would ever stop at these rows
                yield from [problem.message for problem in reading.problems if problem.species == name][:1]


def _meant(name: str, choices: list[str]) -> str | None:
    short = name_key(name.removesuffix("salmon"))
    for choice in choices:
        abbreviation = 0 < len(short) <= 4 and short not in OTHER_NAMES and re.match(".*".join(short), choice)
        if abbreviation or short in OTHER_NAMES.get(choice, ()):
            return choice
    return nearest(name, choices)
