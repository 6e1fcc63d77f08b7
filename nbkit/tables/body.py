"""The rows below a table's header that hold data, without the blank rows, remarks and repeats of the header."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.tables.grid import Grid
from nbkit.tables.header import Header
from nbkit.tables.schema import NOTE, SOURCE, Fault, Table
from nbkit.tables.spelling import text


class Distinct(NamedTuple):
    """A column as its distinct cells. A long log has few, so work is done once for each and not for each row."""

    codes: np.ndarray  # for each row, the position of its cell among `cells`
    cells: np.ndarray

    @classmethod
    def of(cls, cells: np.ndarray) -> "Distinct":
        return cls(*pd.factorize(cells))


@dataclass(frozen=True)
class Body:
    """A table's rows of data, with their cells as they were saved."""

    grid: Grid
    header: Header
    row_numbers: np.ndarray  # as a spreadsheet shows them, from 1
    columns: dict[str, Distinct]  # the declared columns that are there
    remarks: dict[int, str]  # the rows that were left out as remarks: the first cell of each, by row number
    merged_amounts: list[Fault]

    def cells_of(self, row_number: int) -> np.ndarray:
        return self.grid.cells[row_number - 1]

    def rows_holding(self, column: Distinct, codes: Collection[int]) -> Iterator[tuple[int, int]]:
        """The number of each row whose cell in `column` has one of these codes, and that code."""
        if codes:
            found = np.isin(column.codes, list(codes))
            yield from zip(self.row_numbers[found].tolist(), column.codes[found].tolist(), strict=True)


def read_body(table: Table, grid: Grid, header: Header) -> Body:
    """The rows of data below `header`. A cell that is merged down several rows is first copied to each, in `grid`."""
    merged_amounts = _fill_merged_cells(table, grid, header)
    below = grid.cells[header.row + 1 :]
    first_number = header.row + 2
    columns = {name: Distinct.of(below[:, position]) for name, position in header.positions.items()}

    filled, repeats_header = _survey_rows(grid, header, columns)
    remarks = _remarks(below, header, filled)
    is_data = (filled > 0) & ~repeats_header
    is_data[list(remarks)] = False
    if not is_data.all():
        columns = {name: Distinct.of(below[is_data, position]) for name, position in header.positions.items()}

    return Body(
        grid=grid,
        header=header,
        row_numbers=np.flatnonzero(is_data) + first_number,
        columns=columns,
        remarks={offset + first_number: remark for offset, remark in remarks.items()},
        merged_amounts=[fault for fault in merged_amounts if is_data[fault.row - first_number]],
    )


def _fill_merged_cells(table: Table, grid: Grid, header: Header) -> list[Fault]:
    """Copy each merged cell down its rows, and return a fault for each row of a merged amount.

    A name or a year that is merged down several rows belongs to each. A count could be each row's or their sum.
    """
    declared = {column.name: column for column in table.all_columns}
    column_at = {position: declared[name] for name, position in header.positions.items()}
    faults = []
    for (top, left), (bottom, _) in grid.merged:
        spans_rows_of_data = header.row < top < min(bottom, len(grid.cells))
        if not spans_rows_of_data or left not in column_at or grid.cells[top, left] == "":
            continue
        grid.cells[top : bottom + 1, left] = grid.cells[top, left]
        column = column_at[left]
        if column.kind in ("count", "number", "share"):
            message = f"{column.name} is merged over several rows. Give each row its own value."
            for row in range(top, min(bottom + 1, len(grid.cells))):
                faults.append(Fault(row + 1, column.name, message))
    return faults


def _data_positions(header: Header) -> dict[str, int]:
    """The positions of the table's own columns. A source or a note alone does not make a row of data."""
    return {name: position for name, position in header.positions.items() if name not in (SOURCE.name, NOTE.name)}


def _survey_rows(grid: Grid, header: Header, columns: dict[str, Distinct]) -> tuple[np.ndarray, np.ndarray]:
    """For each row below the header: how many of the table's own columns it fills, and whether it is a header too."""
    row_count = len(grid.cells) - header.row - 1
    filled = np.zeros(row_count, int)
    repeats_header = np.ones(row_count, bool)
    for name, position in _data_positions(header).items():
        codes, cells = columns[name]
        # Most cells of a log begin with a digit. They are neither blank nor a header, so they need no tidying.
        tidied = [text(cell) if type(cell) is str and not cell[:1].isdigit() else cell for cell in cells.tolist()]
        shown = np.array(tidied, object)
        filled += (shown != "")[codes]
        repeats_header &= (shown == text(grid.cells[header.row, position]))[codes]
    return filled, repeats_header


def _remarks(below: np.ndarray, header: Header, filled: np.ndarray) -> dict[int, str]:
    """The first cell of each row that is a remark, by the row's position below the header."""
    positions = list(_data_positions(header).values())
    last_full_row = np.flatnonzero(filled > 1).max(initial=-1)
    remarks = {}
    for offset in np.flatnonzero(filled <= 1).tolist():
        texts = [text(cell) for cell in below[offset] if cell != "" and text(cell)]
        if not texts:
            continue
        if not filled[offset]:
            remarks[offset] = texts[0]
        elif len(positions) > 2:  # in a narrower table, one filled cell can be a whole row of data
            first_cell = text(below[offset, positions[0]])
            reads_as_prose = len(first_cell.split()) > 2 or ":" in first_cell
            is_footnote = offset > last_full_row and len(texts) == 1 and reads_as_prose
            if is_footnote or first_cell.startswith(("# ", "* ")):
                remarks[offset] = texts[0]
    return remarks
