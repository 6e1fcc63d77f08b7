"""A study: its sheets as they were saved, each read by a declaration on first use."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from nbkit.errors import InputError, unknown
from nbkit.files import bundled
from nbkit.tables import delimited, spreadsheets, typos
from nbkit.tables.grid import Grid, Unreadable, check_bytes
from nbkit.tables.reading import Parsed, Reading, Sheet
from nbkit.tables.schema import Table
from nbkit.tables.spelling import label_key, name_key
from nbkit.wording import listed

LOCK_FILES = ("~$", ".")  # of Excel, and of LibreOffice and macOS
FORMS = f"A study is a folder of CSV files or one workbook ({listed(spreadsheets.SUFFIXES, 'or')})."


@dataclass(frozen=True)
class Frame:
    """A data frame in the place of a sheet."""

    name: str
    frame: pd.DataFrame

    def grid(self, headers: Collection[str]) -> Grid:
        cells = np.vstack([np.array(self.frame.columns, object), self.frame.to_numpy(object)])
        cells[pd.isna(cells)] = ""
        return Grid(cells, "frame")


class Study:
    """The tables of one river or programme, as they were when it was loaded. `name` is what `--data` would be given."""

    def __init__(self, name: str, sheets: Iterable[Sheet], other_files: Iterable[str] = ()) -> None:
        self.name = name
        self.sheets = list(sheets)
        self.other_files = list(other_files)  # spreadsheets in a folder of CSV files, which are not read
        self.warnings: list[str] = []  # what looks like a typo, for the designs tried so far
        self._readings: dict[Table, Reading] = {}
        self._labels = {"all": "all"}  # a word of the designs' own, whatever its case
        self._by_key: dict[str, list[Sheet]] = {}
        for sheet in self.sheets:
            self._by_key.setdefault(name_key(sheet.name), []).append(sheet)

    @classmethod
    def from_frames(cls, name: str, frames: Mapping[str, pd.DataFrame]) -> "Study":
        """A study of data frames, checked as files would be."""
        return cls(name, [Frame(key, frame.copy()) for key, frame in frames.items()])

    def __repr__(self) -> str:
        return f"<Study {self.name}: {', '.join(sheet.name for sheet in self.sheets)}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_readings": {}}  # they hold the rules of tables, which do not pickle

    def has(self, table: Table) -> bool:
        return name_key(table.name) in self._by_key

    def reading(self, table: Table) -> Reading:
        """The table's rows, problems and warnings. Its sheets are read on the first call."""
        if table not in self._readings:
            self._readings[table] = Reading(table, self._by_key.get(name_key(table.name), []), self._labels)
        return self._readings[table]

    def read(self, table: Table) -> Parsed:
        """The readable rows of a table, and the problems of the others."""
        reading = self.reading(table)
        return Parsed(reading.rows, reading.problems)

    def place(self, table: Table, row: int, column: str) -> str:
        """Such as `recoveries, row 14 (cell F14)`."""
        return self.reading(table).place(row, column)

    def label(self, name: str) -> str:
        """The spelling that this study's tables have, once read, for a name that was typed elsewhere."""
        return self._labels.get(label_key(name), name)

    def seasons(self, table: Table) -> set[tuple[str, int]]:
        """Each species and year that has rows in a table, readable or not."""
        rows, problems = self.read(table)
        pairs = rows[["species", "year"]].drop_duplicates().dropna().itertuples(index=False)
        readable = {(species, int(year)) for species, year in pairs if species}
        unreadable = {(problem.species, problem.year) for problem in problems if problem.species and problem.year}
        return readable | unreadable

    def review(self, tables: Collection[Table], known: Callable[[str], bool]) -> list[str]:
        """What looks like a typo to a design that reads `tables`. It is added to `warnings` too.

        `known` says whether any design has a table of some name. It is asked only about near misses.
        """
        readings = [self.reading(table) for table in tables if self.has(table)]
        found = [
            *typos.sheets(self.sheets, self.other_files, tables, known),
            *(warning for reading in readings for warning in reading.warnings),
            *typos.species(readings),
        ]
        return self.warn(found)

    def warn(self, found: list[str]) -> list[str]:
        """Add those that are new to `warnings`, and return them all."""
        self.warnings += [warning for warning in found if warning not in self.warnings]
        return found


def examples() -> list[str]:
    """The names of the bundled studies."""
    return sorted(path.name for path in bundled("data").iterdir() if path.is_dir())


def locate(source: str | os.PathLike[str]) -> Path:
    """The workbook or the folder of CSV files that a name means. A study in the current folder hides a bundled one."""
    name = os.fspath(source)
    path = Path(os.path.expanduser(name))  # noqa: PTH111  Path's own raises on Excel's lock files, ~$study.xlsx
    if name and os.path.isfile(path):  # noqa: PTH113  Path's own raises on a name that is too long
        return path
    if name and os.path.isdir(path):  # noqa: PTH112
        books = _files(path, spreadsheets.SUFFIXES)
        if _files(path, (".csv", ".tsv")):
            return path
        if not books and _files(path, delimited.SUFFIXES):  # beside a workbook, a text file is likelier to be notes
            return path
        if len(books) == 1:
            return books[0]
        if books:
            raise InputError(f"The folder '{name}' has several workbooks. Name one: {listed(books, 'or')}.")
        if name not in examples():
            raise InputError(f"The folder '{name}' has no CSV file or workbook. {FORMS}")
    if name in examples():
        return bundled("data") / name
    if re.search(r"[./\\]", name):  # it was meant as a path
        raise InputError(f"No study at '{name}': there is no such file or folder. {FORMS}")
    raise InputError(f"{unknown('study', name, examples())} Or give the path of a workbook or a folder of CSV files.")


def _files(folder: Path, suffixes: Collection[str]) -> list[Path]:
    paths = (path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    return sorted(path for path in paths if path.is_file() and not path.name.startswith(LOCK_FILES))


def load(source: str | os.PathLike[str] | Study) -> Study:
    """Open a study: a bundled study's name, a folder of CSV files, or a workbook."""
    if isinstance(source, Study):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is named by a path or a bundled study's name, not by {type(source).__name__}.")
    name = os.fspath(source)
    try:
        path = locate(name)
        if path.is_file():
            _check_workbook_name(path.name)
            check_bytes(path.stat().st_size)
            return _from_workbook(name, path.read_bytes())
        files = _files(path, delimited.SUFFIXES)
        check_bytes(sum(file.stat().st_size for file in files))
        sheets = [delimited.CsvFile(file.stem, file.read_bytes()) for file in files]
        return Study(name, sheets, [file.name for file in _files(path, spreadsheets.SUFFIXES)])
    except Unreadable as error:
        raise InputError(f"The study '{name}' {error}") from None
    except OSError as error:
        raise InputError(
            f"'{error.filename or name}' cannot be read: {error.strerror}. If another program has it open, close it."
        ) from None


def from_upload(filename: str, content: bytes) -> Study:
    """A workbook that is held in memory. The file's name is only ever a label."""
    name = PureWindowsPath(filename).name
    try:
        _check_workbook_name(name)
        return _from_workbook(name, bytes(content))
    except Unreadable as error:
        raise InputError(f"The study '{name}' {error}") from None


def _check_workbook_name(name: str) -> None:
    suffix = Path(name).suffix.lower()
    if name.startswith(("~$", ".~lock")):
        raise Unreadable("is the lock file of an open workbook. Choose the workbook itself.")
    if suffix not in spreadsheets.SUFFIXES:
        raise Unreadable(f"is {'a single table' if suffix in delimited.SUFFIXES else 'not a workbook'}. {FORMS}")


def _from_workbook(name: str, content: bytes) -> Study:
    book = spreadsheets.Workbook(content)
    return Study(name, [spreadsheets.Worksheet(sheet, book) for sheet in book.names])
