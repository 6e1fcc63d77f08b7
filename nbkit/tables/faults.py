"""Gather what is wrong with a table's rows, and say which species and year each problem stops."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from nbkit.tables.grid import column_letters
from nbkit.tables.schema import Fault

MOST_LISTED = 50  # problems for each column, species and year; the rest are counted
WHOLE_ROW = ""  # the column of a fault that lies in no one cell


class Problem(NamedTuple):
    """A message, and the season whose fits it stops. None stands for every species, or for every year."""

    species: str | None
    year: int | None
    message: str


def place(table_name: str, positions: dict[str, int], row: int, column: str) -> str:
    """Such as `recoveries, row 14 (cell F14)`. A column that is not in the file has no cell."""
    if column in positions:
        return f"{table_name}, row {row} (cell {column_letters(positions[column])}{row})"
    return f"{table_name}, row {row}"


class Faults:
    """At most one message for each cell of a table. Rows are known by their number in the file."""

    def __init__(self) -> None:
        self.messages: dict[tuple[int, str], str] = {}  # by row and column
        self.unreadable: dict[str, set[int]] = defaultdict(set)  # by column, the rows whose value means nothing

    def add(self, faults: Iterable[Fault]) -> None:
        """Keep each fault, unless its cell has one already."""
        for row, column, message in faults:
            self.messages.setdefault((row, column), message)

    def replace_cells(self, faults: Iterable[Fault]) -> None:
        """Keep each fault in place of any that its cell has."""
        for row, column, message in faults:
            self.messages[row, column] = message

    def replace_rows(self, faults: Iterable[Fault]) -> None:
        """Keep one fault for each of these rows, the last given, in place of the others that follow from it."""
        by_row = {fault.row: fault for fault in faults}
        if by_row:
            self.messages = {(row, column): text for (row, column), text in self.messages.items() if row not in by_row}
            self.add(by_row.values())

    def mark_unreadable(self, faults: Iterable[Fault]) -> None:
        for row, column, _ in faults:
            self.unreadable[column].add(row)

    def sound_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that have no fault."""
        faulty = {row for row, _ in self.messages}
        return rows.drop(index=list(faulty)) if faulty else rows

    def rows_with_readable_key(self, rows: pd.DataFrame, key: Iterable[str]) -> pd.DataFrame:
        """The rows that can be compared by `key`. Two cells that could not be read would look alike."""
        damaged = self.unreadable.keys() & key
        if not damaged:
            return rows
        left_out = [row for row, column in self.messages if column in damaged or column == WHOLE_ROW]
        return rows[~rows.index.isin(left_out)]

    def problems(self, table_name: str, positions: dict[str, int], rows: pd.DataFrame) -> list[Problem]:
        """The faults in the order of the file, each with its species and year so that it stops no other fit."""
        cells = sorted(self.messages, key=lambda cell: (cell[0], positions.get(cell[1], -1)))
        row_numbers = [row for row, _ in cells]
        all_species = self._known_values(rows, "species", row_numbers)
        years = [None if year is None else int(year) for year in self._known_values(rows, "year", row_numbers)]

        problems = []
        counts: Counter[tuple[str | None, int | None, str]] = Counter()
        for (row, column), species, year in zip(cells, all_species, years, strict=True):
            counts[species, year, column] += 1
            if counts[species, year, column] <= MOST_LISTED:
                message = f"{place(table_name, positions, row, column)}: {self.messages[row, column]}"
                problems.append(Problem(species, year, message))
        for (species, year, column), count in counts.items():
            if count > MOST_LISTED:
                problems.append(_unlisted(table_name, species, year, column, count - MOST_LISTED))
        return problems

    def _known_values(self, rows: pd.DataFrame, column: str, row_numbers: list[int]) -> list[Any]:
        """These rows' values in a column, with None where one is absent, blank or unreadable."""
        if column not in rows or not row_numbers:
            return [None] * len(row_numbers)
        values = rows[column].loc[row_numbers]
        is_known = values.notna() & (values != "") & ~values.index.isin(self.unreadable.get(column, ()))
        return [value if known else None for value, known in zip(values.tolist(), is_known.tolist(), strict=True)]


def _unlisted(table_name: str, species: str | None, year: int | None, column: str, count: int) -> Problem:
    season = " ".join(str(part) for part in (species, year) if part)
    where = f"{table_name}, {season}" if season else table_name
    in_column = f" in {column}" if column else ""
    return Problem(species, year, f"{where}: {count:,} more rows have a problem{in_column}.")
