"""Read a grid of cells as a declared table: find its header, convert its columns, and list every problem."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from nbkit.tables import columns, numbers
from nbkit.tables.grid import HEADER_WITHIN, Grid, Unreadable, letters
from nbkit.tables.schema import NOTE, SOURCE, Column, Fault, Table
from nbkit.tables.spelling import name_key, nearest, quoted, text
from nbkit.tables.tags import unpadded
from nbkit.wording import listed

LISTED = 50  # problems for each column, species and year; the rest are counted
TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b.*|.* (sub-?)?totals?\W*|sum\W*", re.I)
ALL = re.compile(r"all( .*)?|(.* )?combined|overall", re.I)
TWICE = "which would count fish twice. Delete the row."

type Distinct = tuple[np.ndarray, np.ndarray]  # which cell each row has, and a column's distinct cells


class Sheet(Protocol):
    @property
    def name(self) -> str: ...

    def grid(self, headers: Collection[str]) -> Grid: ...


class Problem(NamedTuple):
    species: str | None  # None where it concerns every species or year
    year: int | None
    message: str


class Parsed(NamedTuple):
    rows: pd.DataFrame  # the readable rows, indexed by their number in the file
    problems: list[Problem]


class Reading:
    """One table of a study. An absent table has no rows and no problems."""

    def __init__(self, table: Table, sheets: list[Sheet], labels: dict[str, str]) -> None:
        self.table = table
        self.positions: dict[str, int] = {}  # of each declared column that is there
        self.problems: list[Problem] = []
        self.warnings: list[str] = []  # what looks like a slip
        self.ignored: list[str] = []  # what is not read and looks harmless
        self._faults: dict[tuple[int, str], str] = {}  # by row and column
        self._unreadable: dict[str, np.ndarray] = {}  # by column, which rows
        rows = None
        try:
            if len(sheets) > 1:
                raise Unreadable(f"is there twice, as {listed(quoted(sheet.name) for sheet in sheets)}. Keep one.")
            if sheets:
                rows = self._read(sheets[0].grid({name_key(column.name) for column in table.all_columns}), labels)
        except Unreadable as error:
            self.problems.append(Problem(None, None, f"{table.name} {error}"))
        if rows is None:
            empty = {column.name: columns.blanks(column, 0) for column in table.all_columns}
            rows = self._whole(pd.DataFrame(empty, index=pd.Index([], dtype=int)))
        self.rows = rows

    def place(self, row: int, column: str) -> str:
        cell = f" (cell {letters(self.positions[column])}{row})" if column in self.positions else ""
        return f"{self.table.name}, row {row}{cell}"

    def _read(self, grid: Grid, labels: dict[str, str]) -> pd.DataFrame | None:
        if not any(text(cell) for cell in grid.cells.flat):
            self.warnings.append(f"{self.table.name} is empty, without even a header. Fill it in, or delete it.")
            return None
        header = self._header(grid)
        if self.problems:
            return None
        self._unmerge(grid, header)
        present = [column for column in self.table.all_columns if column.name in self.positions]
        distinct = {name: pd.factorize(grid.cells[header + 1 :, at]) for name, at in self.positions.items()}
        keep = self._data_rows(grid, header, distinct)
        index = np.flatnonzero(keep) + header + 2
        if not keep.all():
            distinct = {name: pd.factorize(grid.cells[index - 1, at]) for name, at in self.positions.items()}
        numeric = [(column, distinct[column.name][1]) for column in present if column.kind in numbers.KINDS]
        context = columns.Context(grid.origin, numbers.decimal_mark(grid.origin, numeric), labels)
        values = {
            column.name: self._column(column, index, distinct[column.name], context)
            if column.name in distinct
            else columns.blanks(column, len(index))
            for column in self.table.all_columns
        }
        rows = pd.DataFrame(values, index=index, copy=False)
        self._totals(grid, index, distinct)
        self._spill(grid, index, distinct)
        self._overflow(grid, header, index)
        self._repeats(rows)
        self._mixed_periods(rows)
        readable = self._whole(rows.drop(index=list({row for row, _ in self._faults})) if self._faults else rows)
        for rule in self._sums, *self.table.rules:
            for row, column, message in rule(readable):
                self._faults.setdefault((row, column), message)
        self._report(rows)
        return readable

    def _header(self, grid: Grid) -> int:
        """The row, from 0, that names most columns. Those above it are titles."""
        declared = {name_key(column.name): column for column in self.table.all_columns}
        keys = [[name_key(cell) if cell != "" else "" for cell in row] for row in grid.cells[:1]]
        if not {name_key(column.name) for column in self.table.columns if not column.optional} <= set(keys[0]):
            keys = [[name_key(cell) if cell != "" else "" for cell in row] for row in grid.cells[:HEADER_WITHIN]]
        header = max(range(len(keys)), key=lambda at: len(declared.keys() & keys[at]))
        needed = [column.name for column in self.table.columns if not column.optional]
        if not declared.keys() & keys[header]:
            raise Unreadable(f"has no header in its first {HEADER_WITHIN} rows. Name the columns {listed(needed)}.")
        extra = {}
        for at, key in enumerate(keys[header]):
            if key not in declared:
                extra[at] = text(grid.cells[header, at])
            elif (first := self.positions.setdefault(declared[key].name, at)) != at:
                self._refuse(
                    header, f"columns {letters(first)} and {letters(at)} are both {declared[key].name}. Keep one."
                )
        absent = [column.name for column in declared.values() if column.name not in self.positions]
        meant = {at: nearest(name, absent) for at, name in extra.items() if name}
        for name in absent:
            slips = [f"{quoted(extra[at])} (cell {letters(at)}{header + 1})" for at in meant if meant[at] == name]
            if name in needed:
                remedy = f"If {slips[0]} is that column, rename it." if slips else f"It needs {listed(needed)}."
                self._refuse(header, f"the table has no column '{name}'. {remedy}")
            elif slips and name != "note":
                self.warnings.append(
                    f"{self.table.name}: the column {slips[0]} is not read. If it is '{name}', rename it."
                )
        for at, name in extra.items():
            if meant.get(at) in (None, "note") and (name or any(map(text, grid.cells[header:, at]))):
                self.ignored.append(f"{self.table.name}, column {letters(at)} ({quoted(name) if name else 'no name'})")
        for at, row in enumerate(grid.cells[:header]):
            if sum(text(row[self.positions.get(name, 0)]) != "" for name in needed) == len(needed) > 2:
                self.warnings.append(f"{self.table.name}, row {at + 1} is above the header, so it is not read.")
        return header

    def _refuse(self, header: int, message: str) -> None:
        self.problems.append(Problem(None, None, f"{self.table.name}, row {header + 1}: {message}"))

    def _unmerge(self, grid: Grid, header: int) -> None:
        """A name or a year that is merged down several rows belongs to each. A count could be each's or their sum."""
        kinds = {self.positions.get(column.name): column for column in self.table.all_columns}
        for (top, left), (bottom, _) in grid.merged:
            if header < top < min(bottom, len(grid.cells)) and left in kinds and grid.cells[top, left] != "":
                if kinds[left].kind in ("count", "number", "share"):
                    message = f"{kinds[left].name} is merged over several rows. Give each row its own value."
                    below = range(top + 1, min(bottom + 1, len(grid.cells)) + 1)
                    self._faults |= {(row, kinds[left].name): message for row in below}
                grid.cells[top : bottom + 1, left] = grid.cells[top, left]

    def _data_rows(self, grid: Grid, header: int, distinct: dict[str, Distinct]) -> np.ndarray:
        """Which rows below the header hold data: not the blank ones, remarks, or the header again."""
        own = [name for name in self.positions if name not in (SOURCE.name, NOTE.name)]  # from left to right
        body = grid.cells[header + 1 :]
        filled, repeated = np.zeros(len(body), int), np.ones(len(body), bool)
        for name in own:
            codes, cells = distinct[name]
            # Most cells of a log begin with a digit, and so are neither blank nor a header.
            shown = np.array([text(c) if type(c) is str and not c[:1].isdigit() else c for c in cells.tolist()], object)
            filled += (shown != "")[codes]
            repeated &= (shown == text(grid.cells[header, self.positions[name]]))[codes]
        keep = (filled > 0) & ~repeated
        last = np.flatnonzero(filled > 1).max(initial=-1)
        for at in np.flatnonzero(filled <= 1).tolist():
            words = [text(cell) for cell in body[at] if cell != "" and text(cell)]
            first = text(body[at, self.positions[own[0]]]) if own else ""
            footnote = at > last and len(words) == 1 and (len(first.split()) > 2 or ":" in first)
            if words and (not filled[at] or (len(own) > 2 and (footnote or first.startswith(("# ", "* "))))):
                keep[at] = False
                if len(self.ignored) < LISTED:
                    self.ignored.append(f"{self.table.name}, row {at + header + 2} (the remark {quoted(words[0])})")
        self._faults = {cell: message for cell, message in self._faults.items() if keep[cell[0] - header - 2]}
        return keep

    def _column(self, column: Column, index: np.ndarray, distinct: Distinct, context: columns.Context) -> Any:
        codes, cells = distinct
        values, faults = columns.convert(column, cells, context)
        if faults:
            bad = self._unreadable[column.name] = np.isin(codes, list(faults))
            for row, code in zip(index[bad].tolist(), codes[bad].tolist(), strict=True):
                self._faults.setdefault((row, column.name), faults[code])
        if column.kind == "id" and (short := unpadded(values.tolist())):
            rows = np.flatnonzero(values.isin(list(short))[codes])
            tag = values[codes[rows[0]]]
            self.warnings.append(
                f"{self.place(index[rows[0]], column.name)}: {column.name} is '{tag}', and Excel may have taken the "
                f"zeros from '{short[tag]}'{f' and from {len(rows) - 1:,} more' if len(rows) > 1 else ''}. "
                "If so, format the column as Text and restore them."
            )
        return values.take(codes)

    def _totals(self, grid: Grid, index: np.ndarray, distinct: dict[str, Distinct]) -> None:
        """A Total row would count its fish twice. Its other cells are not worth a message each."""
        found: dict[int, tuple[str, str]] = {}
        suspects = [
            (column.name, distinct[column.name])
            for column in self.table.columns
            if column.name in distinct and column.kind not in ("text", "time")
        ]
        if 0 not in self.positions.values():
            suspects.append(("", pd.factorize(grid.cells[index - 1, 0])))
        allowed = {choice.lower() for column in self.table.columns for choice in column.choices}
        for name, (codes, cells) in suspects:
            totals = [
                at
                for at, cell in enumerate(cells)
                if isinstance(cell, str) and TOTAL.fullmatch(text(cell)) and text(cell).lower() not in allowed
            ]
            if totals:
                bad = np.isin(codes, totals)
                self._unreadable[name] = bad | self._unreadable.get(name, False)
                found |= {row: (name, cells[code]) for row, code in zip(index[bad].tolist(), codes[bad], strict=True)}
        self._replace(
            {row: (name, f"{quoted(cell)} looks like a total row, {TWICE}") for row, (name, cell) in found.items()}
        )

    def _overflow(self, grid: Grid, header: int, index: np.ndarray) -> None:
        """A bare 4,100 in a comma-separated line is two values, and moves every value after it."""
        if grid.lengths is None or not len(index):
            return
        width, lengths = grid.lengths[header], grid.lengths[index - 1]
        usual = max(width, lengths.min())  # some programs end every line with a delimiter
        self._replace(
            {
                row: (
                    "",
                    f"the row has {grid.lengths[row - 1]} values but the header has {width}. A {grid.origin!r} inside "
                    "a number or a remark splits it in two: remove it, or put the cell in quotation marks.",
                )
                for row in index[lengths > width].tolist()
                if any(map(text, grid.cells[row - 1, width:]))
                or (grid.lengths[row - 1] > usual and _could_be_split(grid.cells[row - 1, :width], grid.origin))
            }
        )

    def _sums(self, rows: pd.DataFrame) -> Iterable[Fault]:
        """`all` may name the only site of a year. Beside others that add up to it, it is their total."""
        labels = [
            c.name for c in self.table.columns if c.kind == "label" and c.name in self.table.key and not c.choices
        ]
        amounts = [c.name for c in self.table.columns if c.kind in ("count", "number") and c.name not in self.table.key]
        for name in labels:
            if not (words := list(filter(ALL.fullmatch, rows[name].unique().tolist()))):
                continue
            rest = [rows[other] for other in self.table.key if other != name] or [np.zeros(len(rows))]
            doubled = (rows[amounts].groupby(rest, dropna=False).transform("sum") == 2 * rows[amounts]) & (
                rows[amounts] > 0
            )
            for row, word in rows.loc[rows[name].isin(words) & doubled.any(axis=1), name].items():
                yield Fault(row, name, f"{quoted(word)} is the sum of other rows, {TWICE}")

    def _spill(self, grid: Grid, index: np.ndarray, distinct: dict[str, Distinct]) -> None:
        """A bare 4,100 in a line that leaves out its source: the last number lands there, and the length is right."""
        if grid.origin != "," or not (name := next((name for name in ("source", "note") if name in distinct), None)):
            return
        codes, cells = distinct[name]
        rows = index[np.isin(codes, [at for at, cell in enumerate(cells) if re.fullmatch(r"[\d.]+", cell)])]
        for row in rows.tolist() if len(rows) <= (len(index) + 1) // 2 else ():
            if split := re.search(r"(?<![^,])[1-9]\d{0,2},\d{3}(?![^,.])", ",".join(grid.cells[row - 1])):
                message = (
                    f"{name} is a bare number, as it would be if {split[0]} were one number split by its comma. "
                    f"Remove that comma, or add a word to {name}."
                )
                self._faults.setdefault((row, name), message)

    def _replace(self, faults: dict[int, tuple[str, str]]) -> None:
        """Give rows one fault each, in place of those that follow from it."""
        if faults:
            self._faults = {cell: message for cell, message in self._faults.items() if cell[0] not in faults}
            self._faults |= {(row, column): message for row, (column, message) in faults.items()}

    def _repeats(self, rows: pd.DataFrame) -> None:
        key = list(self.table.key)
        for name in self._unreadable.keys() & key:
            rows = rows[~rows.index.isin([row for row, column in self._faults if column in (name, "")])]
        if not key or not (repeated := rows.duplicated(key, keep=False)).any():
            return
        rows = rows.loc[repeated, key]
        firsts = (
            rows.index.to_series().groupby([rows[name] for name in key], dropna=False, sort=False).transform("first")
        )
        for (row, *values), first in zip(rows.itertuples(), firsts, strict=True):
            if row != first:
                same = listed(f"{n} {quoted(v)}" for n, v in zip(key, values, strict=True) if v != "" and pd.notna(v))
                message = f"this repeats row {first}, with the same {same or listed(key)}. Delete one, or correct it."
                self._faults.setdefault((row, ""), message)

    def _mixed_periods(self, rows: pd.DataFrame) -> None:
        """A date among week numbers is what Excel makes of a stratum such as 1-5."""
        season = [rows[name] for name in ("species", "year") if name in rows] or [np.zeros(len(rows))]
        for name in (column.name for column in self.table.columns if column.kind == "period"):
            dated = rows[name].map(lambda period: isinstance(period, pd.Timestamp)).astype(bool)
            numbered = (rows[name].notna() & ~dated).groupby(season, dropna=False).transform("any")
            for row, day in rows.loc[dated & numbered, name].items():
                self._faults[row, name] = (
                    f"{name} is the date {text(day)}, but other rows have numbers. Excel turns 1-5 into a date. "
                    "Give every row one number, or every row a date."
                )

    def _whole(self, rows: pd.DataFrame) -> pd.DataFrame:
        for column in self.table.columns:
            if column.kind in ("count", "year") and not (column.blank or column.optional):
                rows = rows.assign(**{column.name: rows[column.name].to_numpy().astype("int64")})
        return rows

    def _report(self, rows: pd.DataFrame) -> None:
        """Give each fault its species and year, so that it stops only the fits that read its row."""
        if not self._faults:
            return
        cells = sorted(self._faults, key=lambda cell: (cell[0], self.positions.get(cell[1], -1)))
        at = rows.index.get_indexer([row for row, _ in cells])
        counts: Counter[tuple[Any, Any, str]] = Counter()
        for (row, column), species, year in zip(
            cells, *(self._scope(rows, n, at) for n in ("species", "year")), strict=True
        ):
            counts[species, year, column] += 1
            if counts[species, year, column] <= LISTED:
                self.problems.append(Problem(species, year, f"{self.place(row, column)}: {self._faults[row, column]}"))
        for (species, year, column), count in counts.items():
            if count > LISTED:
                where = " ".join(str(part) for part in (species, year) if part)
                more = f"{count - LISTED:,} more rows have a problem{f' in {column}' if column else ''}."
                self.problems.append(
                    Problem(species, year, f"{self.table.name}{f', {where}' if where else ''}: {more}")
                )

    def _scope(self, rows: pd.DataFrame, name: str, at: np.ndarray) -> Iterable[Any]:
        if name not in rows:
            return [None] * len(at)
        unreadable = self._unreadable.get(name, np.zeros(len(rows), bool))[at]
        return [
            None if bad or value == "" or value != value else int(value) if name == "year" else value
            for value, bad in zip(rows[name].iloc[at].tolist(), unreadable, strict=True)
        ]


def _could_be_split(cells: np.ndarray, delimiter: str) -> bool:
    """Whether two neighbours read as the halves of one number."""
    pairs = zip(cells, islice(cells, 1, None), strict=False)
    return delimiter == "," and any(re.fullmatch(r"-?\d{1,3},\d+", f"{left},{right}") for left, right in pairs)
