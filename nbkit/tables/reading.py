"""Read a sheet as a declared table: find its header and its rows, convert its columns, and list every problem."""

from collections.abc import Collection
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from nbkit.tables import columns, numbers, row_checks
from nbkit.tables.body import Body, read_body
from nbkit.tables.faults import MOST_LISTED, Faults, Problem, place
from nbkit.tables.grid import Grid, Unreadable
from nbkit.tables.header import read_header
from nbkit.tables.schema import Column, Fault, Table
from nbkit.tables.spelling import name_key, quoted, text
from nbkit.tables.tags import missing_zeros
from nbkit.wording import listed


class Sheet(Protocol):
    """A CSV file, a sheet of a workbook, or a data frame."""

    @property
    def name(self) -> str: ...

    def grid(self, headers: Collection[str]) -> Grid:
        """Its cells. `headers` holds the `name_key` of each column that is sought."""
        ...


class Parsed(NamedTuple):
    rows: pd.DataFrame  # the readable rows, indexed by their number in the file
    problems: list[Problem]


class Reading:
    """One table of a study, read from the sheets that have its name. An absent table has no rows and no problems.

    `labels` holds the study's spelling of each label, by its `label_key`. Labels that are new are added to it.
    """

    def __init__(self, table: Table, sheets: list[Sheet], labels: dict[str, str]) -> None:
        self.table = table
        self.positions: dict[str, int] = {}  # of each declared column that is there
        self.problems: list[Problem] = []
        self.warnings: list[str] = []  # what looks like a mistake
        self.ignored: list[str] = []  # what is not read and looks harmless
        body = self._find_body(sheets)
        self.rows = _no_rows(table) if body is None else self._read_rows(body, labels)

    def place(self, row: int, column: str) -> str:
        """Such as `recoveries, row 14 (cell F14)`."""
        return place(self.table.name, self.positions, row, column)

    def _find_body(self, sheets: list[Sheet]) -> Body | None:
        """The table's rows of data as they were saved, or None if it is absent, empty or cannot be read at all."""
        name = self.table.name
        if not sheets:
            return None
        try:
            if len(sheets) > 1:
                raise Unreadable(f"is there twice, as {listed(quoted(sheet.name) for sheet in sheets)}. Keep one.")
            grid = sheets[0].grid({name_key(column.name) for column in self.table.all_columns})
            if not any(text(cell) for cell in grid.cells.flat):
                self.warnings.append(f"{name} is empty, without even a header. Fill it in, or delete it.")
                return None
            header = read_header(self.table, grid)
        except Unreadable as error:
            self.problems.append(Problem(species=None, year=None, message=f"{name} {error}"))
            return None

        self.positions = header.positions
        self.problems += [Problem(species=None, year=None, message=message) for message in header.problems]
        self.warnings += header.warnings
        self.ignored += header.ignored
        if header.problems:
            return None

        body = read_body(self.table, grid, header)
        for row, remark in body.remarks.items():
            if len(self.ignored) < MOST_LISTED:
                self.ignored.append(f"{name}, row {row} (the remark {quoted(remark)})")
        return body

    def _read_rows(self, body: Body, labels: dict[str, str]) -> pd.DataFrame:
        """The rows whose cells can be read. What is wrong with any row is added to `problems`."""
        table = self.table
        faults = Faults()
        faults.add(body.merged_amounts)
        rows = self._convert(body, labels, faults)

        # A total row or a split line upsets its other cells, which are not worth a message each.
        totals = list(row_checks.total_rows(table, body))
        faults.mark_unreadable(totals)
        faults.replace_rows(totals)
        faults.add(row_checks.numbers_pushed_into_source(body))
        faults.replace_rows(row_checks.overlong_lines(body))
        faults.add(row_checks.repeated_rows(table, faults.rows_with_readable_key(rows, table.key)))
        faults.replace_cells(row_checks.dates_among_weeks(table, rows))

        readable = _with_whole_numbers(table, faults.sound_rows(rows))
        faults.add(row_checks.sums_of_other_rows(table, readable))
        for rule in table.rules:
            faults.add(rule(readable))
        self.problems += faults.problems(table.name, self.positions, rows)
        return readable

    def _convert(self, body: Body, labels: dict[str, str], faults: Faults) -> pd.DataFrame:
        """Every row, with each column as its declared kind. A cell that cannot be read is blank, and has a fault."""
        context = columns.Context(body.grid.origin, _decimal_mark(self.table, body), labels)
        values = {}
        for column in self.table.all_columns:
            if column.name not in body.columns:
                values[column.name] = columns.blanks(column, len(body.row_numbers))
                continue
            distinct = body.columns[column.name]
            converted, errors = columns.convert(column, distinct.cells, context)
            values[column.name] = converted.take(distinct.codes)
            unreadable = [Fault(row, column.name, errors[code]) for row, code in body.rows_holding(distinct, errors)]
            faults.mark_unreadable(unreadable)
            faults.add(unreadable)
            if column.kind == "id":
                self._warn_of_missing_zeros(column, body, converted.tolist())
        return pd.DataFrame(values, index=body.row_numbers, copy=False)

    def _warn_of_missing_zeros(self, column: Column, body: Body, tags: list[str]) -> None:
        """`tags` holds the value of each of the column's distinct cells."""
        restored = missing_zeros(tags)
        if not restored:
            return
        short_codes = [code for code, tag in enumerate(tags) if tag in restored]
        short_rows = list(body.rows_holding(body.columns[column.name], short_codes))
        row, code = short_rows[0]
        others = f" and from {len(short_rows) - 1:,} more" if len(short_rows) > 1 else ""
        self.warnings.append(
            f"{self.place(row, column.name)}: {column.name} is '{tags[code]}', and Excel may have taken the "
            f"zeros from '{restored[tags[code]]}'{others}. If so, format the column as Text and restore them."
        )


def _decimal_mark(table: Table, body: Body) -> str | None:
    numeric = []
    for column in table.all_columns:
        if column.kind in numbers.KINDS and column.name in body.columns:
            numeric.append((column, body.columns[column.name].cells))
    return numbers.decimal_mark(body.grid.origin, numeric)


def _no_rows(table: Table) -> pd.DataFrame:
    """An empty frame with the table's columns and their types."""
    empty = {column.name: columns.blanks(column, 0) for column in table.all_columns}
    return _with_whole_numbers(table, pd.DataFrame(empty, index=pd.Index([], dtype=int)))


def _with_whole_numbers(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with integers for counts and years. A column that may be blank keeps floats, to hold NaN."""
    for column in table.columns:
        if column.kind in ("count", "year") and not (column.blank or column.optional):
            rows = rows.assign(**{column.name: rows[column.name].to_numpy().astype(np.int64)})
    return rows
