"""A study: its sheets as they were saved, each read by a declaration on first use."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nbkit.errors import InputError
from nbkit.files import bundled
from nbkit.tables.schema import Table


class Problem(NamedTuple):
    species: str | None  # None where it concerns every species or year
    year: int | None
    message: str


class Parsed(NamedTuple):
    rows: pd.DataFrame  # the readable rows, indexed by their number in the file
    problems: list[Problem]


class Study:
    """The tables of one river or programme. `name` is what `--data` would be given."""

    def __init__(self, name: str, sheets: Mapping[str, pd.DataFrame]) -> None:
        self.name = name
        self.warnings: list[str] = []  # what was ignored or looks like a slip
        self.memo: dict[Any, Any] = {}  # work that depends on this study alone
        self._sheets = sheets

    @classmethod
    def from_frames(cls, name: str, frames: Mapping[str, pd.DataFrame]) -> "Study":
        return cls(name, {key: frame.astype(object).fillna("").astype(str) for key, frame in frames.items()})

    def __repr__(self) -> str:
        return f"<Study {self.name}: {', '.join(self._sheets)}>"

    def has(self, table: Table) -> bool:
        return table.name in self._sheets

    def place(self, table: Table, row: int, column: str) -> str:
        return f"{table.name}, row {row}"

    def seasons(self, table: Table) -> set[tuple[str, int]]:
        """Each species and year that has rows in a table, readable or not."""
        rows, problems = self.read(table)
        found = set(zip(rows["species"], rows["year"].tolist(), strict=True))
        return found | {(p.species, p.year) for p in problems if p.species and p.year}

    def read(self, table: Table) -> Parsed:
        if table not in self.memo:
            self.memo[table] = self._parse(table)
        return self.memo[table]

    def _parse(self, table: Table) -> Parsed:
        raw = self._sheets.get(table.name, pd.DataFrame())
        raw = raw.set_axis(range(2, len(raw) + 2))
        rows = pd.DataFrame(index=raw.index)
        for column in table.all_columns:
            cells = raw[column.name] if column.name in raw else pd.Series("", index=raw.index, dtype=str)
            if column.kind in ("count", "year", "number", "share"):
                whole = column.kind in ("count", "year") and not column.blank
                cells = pd.to_numeric(cells).astype(int if whole else float)
            elif column.kind == "flag":
                cells = cells.str.lower().isin(["yes", "true", *([""] if column.default else [])])
            elif column.kind in ("date", "time"):
                cells = pd.to_datetime(cells)
            elif column.kind == "period":
                cells = cells.map(lambda cell: int(cell) if cell.isdigit() else pd.Timestamp(cell))
            rows[column.name] = cells
        problems = [
            Problem(
                rows.at[row, "species"] if "species" in rows else None,
                rows.at[row, "year"] if "year" in rows else None,
                f"{self.place(table, row, column)}: {message}",
            )
            for rule in table.rules
            for row, column, message in rule(rows)
        ]
        return Parsed(rows, problems)


def load(source: str | os.PathLike[str] | Study) -> Study:
    """Open a study: a bundled study's name, a folder of CSV files, or a workbook."""
    if isinstance(source, Study):
        return source
    folder = Path(source) if Path(source).is_dir() else bundled("data") / source
    if not folder.is_dir():
        raise InputError(f"No study at '{source}'.")
    return Study(str(source), {p.stem: pd.read_csv(p, dtype=str, keep_default_na=False) for p in folder.glob("*.csv")})
