"""Find a table's header among the first rows of a sheet, and match its names to the declared columns."""

from dataclasses import dataclass, field

import numpy as np

from nbkit.tables.grid import HEADER_WITHIN, Grid, Unreadable, column_letters
from nbkit.tables.schema import NOTE, Table
from nbkit.tables.spelling import name_key, nearest, quoted, text
from nbkit.wording import listed


@dataclass
class Header:
    """Where the header and its columns are, counted from 0, and what there is to say about them."""

    row: int
    positions: dict[str, int] = field(default_factory=dict)  # of the declared columns, from left to right
    undeclared: dict[int, str] = field(default_factory=dict)  # the names of the other columns, by position
    problems: list[str] = field(default_factory=list)  # any of these stops the table from being read
    warnings: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)


def read_header(table: Table, grid: Grid) -> Header:
    """The header of `table` in a grid that is not empty. It raises `Unreadable` if there is none."""
    header = Header(row=_header_row(table, grid))
    _match_names(table, grid, header)
    misspelt = _misspelt_names(table, header)
    _note_absent_columns(table, header, misspelt)
    _note_ignored_columns(table, grid, header, misspelt)
    _note_rows_above(table, grid, header)
    return header


def _needed_names(table: Table) -> list[str]:
    return [column.name for column in table.columns if not column.optional]


def _keys(cells: np.ndarray) -> set[str]:
    return {name_key(cell) for cell in cells if cell != ""}


def _header_row(table: Table, grid: Grid) -> int:
    """The first row if it names every needed column, or else the row that names most. Rows above it are titles."""
    needed = _needed_names(table)
    declared = {name_key(column.name) for column in table.all_columns}
    first_row_is_complete = {name_key(name) for name in needed} <= _keys(grid.cells[0])
    candidates = grid.cells[:1] if first_row_is_complete else grid.cells[:HEADER_WITHIN]
    matches = [len(declared & _keys(cells)) for cells in candidates]
    if not any(matches):
        raise Unreadable(f"has no header in its first {HEADER_WITHIN} rows. Name the columns {listed(needed)}.")
    return matches.index(max(matches))


def _match_names(table: Table, grid: Grid, header: Header) -> None:
    declared = {name_key(column.name): column.name for column in table.all_columns}
    for position, cell in enumerate(grid.cells[header.row]):
        name = declared.get(name_key(cell))
        if name is None:
            header.undeclared[position] = text(cell)
        elif name in header.positions:
            both = f"{column_letters(header.positions[name])} and {column_letters(position)}"
            header.problems.append(f"{table.name}, row {header.row + 1}: columns {both} are both {name}. Keep one.")
        else:
            header.positions[name] = position


def _absent_names(table: Table, header: Header) -> list[str]:
    return [column.name for column in table.all_columns if column.name not in header.positions]


def _misspelt_names(table: Table, header: Header) -> dict[int, str]:
    """The absent column that an undeclared one was probably meant for, by the position of the undeclared one."""
    absent = _absent_names(table, header)
    misspelt = {}
    for position, typed in header.undeclared.items():
        if typed and (meant := nearest(typed, absent)):
            misspelt[position] = meant
    return misspelt


def _note_absent_columns(table: Table, header: Header, misspelt: dict[int, str]) -> None:
    """A needed column that is absent is a problem. An optional one is worth a warning only if it seems misspelt."""
    needed = _needed_names(table)
    suspects: dict[str, str] = {}  # the first cell that may be meant for each absent column
    for position, meant in misspelt.items():
        cell = f"{column_letters(position)}{header.row + 1}"
        suspects.setdefault(meant, f"{quoted(header.undeclared[position])} (cell {cell})")

    for name in _absent_names(table, header):
        suspect = suspects.get(name)
        if name in needed:
            remedy = f"If {suspect} is that column, rename it." if suspect else f"It needs {listed(needed)}."
            header.problems.append(f"{table.name}, row {header.row + 1}: the table has no column '{name}'. {remedy}")
        elif suspect and name != NOTE.name:
            header.warnings.append(f"{table.name}: the column {suspect} is not read. If it is '{name}', rename it.")


def _note_ignored_columns(table: Table, grid: Grid, header: Header, misspelt: dict[int, str]) -> None:
    for position, typed in header.undeclared.items():
        if position in misspelt and misspelt[position] != NOTE.name:
            continue  # it has a problem or a warning of its own
        if typed or any(map(text, grid.cells[header.row :, position])):
            name = quoted(typed) if typed else "no name"
            header.ignored.append(f"{table.name}, column {column_letters(position)} ({name})")


def _note_rows_above(table: Table, grid: Grid, header: Header) -> None:
    """A row above the header that fills every needed column is more likely data than a title."""
    positions = [header.positions.get(name, 0) for name in _needed_names(table)]
    if len(positions) <= 2:  # a title can fill two cells
        return
    for number, cells in enumerate(grid.cells[: header.row], start=1):
        if all(text(cells[position]) for position in positions):
            header.warnings.append(f"{table.name}, row {number} is above the header, so it is not read.")
