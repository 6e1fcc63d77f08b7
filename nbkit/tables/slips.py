"""Near misses. A misspelt sheet or species would otherwise drop its rows, and with them a removal, in silence."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import PurePath

import pandas as pd

from nbkit.tables.reading import Reading
from nbkit.tables.schema import Table
from nbkit.tables.spelling import name_key, nearest, quoted

OTHER_NAMES = {
    "chinook": ("king", "spring", "tyee", "ck"),
    "coho": ("silver",),
    "sockeye": ("red", "sx"),
    "chum": ("dog", "keta"),
    "pink": ("humpy",),
}


def sheets(
    names: Iterable[str], other_files: Iterable[str], tables: Collection[Table], known: Callable[[str], bool]
) -> Iterator[str]:
    names, wanted = list(names), {name_key(table.name): table.name for table in tables}
    there = {wanted.get(name_key(name)) for name in names}
    for name in names:
        if name_key(name) not in wanted and (meant := nearest(name, wanted.values())) and not known(name):
            remedy = "move its rows there" if meant in there else "rename it"
            yield f"The table {quoted(name)} is not read. If it is meant as '{meant}', {remedy}."
    for name in other_files:
        if (meant := nearest(PurePath(name).stem, wanted.values())) and meant not in there:
            yield f"{quoted(name)} is not read, since its folder has CSV files. If it is '{meant}', save it as CSV."


def species_by_table(readings: Iterable[Reading]) -> dict[str, list[Reading]]:
    found = defaultdict(list)
    for reading in readings:
        if "species" in reading.rows:
            for name in sorted(
                {*reading.rows["species"].unique(), *(p.species or "" for p in reading.problems)} - {""}
            ):
                found[name].append(reading)
    return found


def species(readings: Collection[Reading]) -> Iterator[str]:
    """A species that lacks a table which the design needs, and whose name is near one that has more of them."""
    found = species_by_table(readings)
    required = any(reading.table.required and "species" in reading.rows for reading in readings)
    standing = {name: sum(r.table.required or not required for r in within) for name, within in found.items()}
    best = max(standing.values(), default=0)
    whole = [name for name in found if standing[name] == best]
    for name, within in found.items():
        meant = _meant(name, whole) if standing[name] < best else None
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
