"""CSV files, in whatever encoding and with whatever delimiter they were saved."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from nbkit.tables.grid import HEADER_WITHIN, Grid, Origin, Unreadable, check_extent, pack
from nbkit.tables.spelling import name_key

SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS: tuple[Origin, ...] = (",", ";", "\t", "|")
LONG = 200_000  # bytes
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Byte by byte, since rows pasted from two files can leave both encodings in one."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("nbkit-1252", _as_windows_1252)


@dataclass(frozen=True)
class CsvFile:
    name: str  # without its suffix
    content: bytes

    def grid(self, headers: Collection[str]) -> Grid:
        """`headers` are the keys of the columns sought. The delimiter is the one that finds most of them."""
        try:
            top = list(islice(self._lines(), HEADER_WITHIN))
            delimiter = max(DELIMITERS, key=lambda each: max((_found(line, each, headers) for line in top), default=0))
            if (plain := self._plain(delimiter, top)) is not None:
                return Grid(plain, delimiter, np.full(len(plain), plain.shape[1]))
            cells, lengths = pack(self._rows(delimiter))
        except UnicodeError:
            raise Unreadable("is cut short or damaged. Save it again as CSV UTF-8.") from None
        return Grid(cells, delimiter, lengths)

    def _plain(self, delimiter: str, top: list[str]) -> np.ndarray | None:
        """A long file by pandas' parser, which is far quicker, where it would give the very same cells."""
        if len(self.content) < LONG or b'"' in self.content or b"\0" in self.content or delimiter not in top[0]:
            return None
        check_extent(max(map(self.content.count, (b"\n", b"\r"))), top[0].count(delimiter) + 1)
        as_typed = {"header": None, "dtype": object, "na_filter": False, "skip_blank_lines": False}
        try:
            return pd.read_csv(io.BytesIO(self.content), sep=delimiter, skipinitialspace=True, **as_typed).to_numpy(
                copy=True
            )
        except ValueError:  # not UTF-8, or a line is longer than the first
            return None

    def _lines(self) -> Iterator[str]:
        encoding = next((name for mark, name in MARKS if self.content.startswith(mark)), None)
        if encoding is None and b"\0" in self.content:
            start = self.content[:40]
            if start[1::2].count(0) > len(start) // 3:
                encoding = "utf-16-le"
            elif start[::2].count(0) > len(start) // 3:
                encoding = "utf-16-be"
            else:
                raise Unreadable("is not a text file. If it is a workbook, open it and save it as CSV.")
        errors = "strict" if encoding else "nbkit-1252"
        return io.TextIOWrapper(io.BytesIO(self.content), encoding or "utf-8-sig", errors, newline="")

    def _rows(self, delimiter: str) -> Iterator[list[str]]:
        # Strict, or one stray quotation mark would swallow the rows below it.
        padded = re.compile(rf'" +(?=[{delimiter}\r\n]|$)')
        lines = (padded.sub('"', line) if '" ' in line else line for line in self._lines())
        row = 1
        try:
            for values in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
                yield values
                row += 1
        except csv.Error:
            raise Unreadable(
                f'has a quotation mark (") in row {row} that is not closed at the end of its cell, or a cell of over '
                f"{csv.field_size_limit():,} letters. Remove the mark, or save the file again from a spreadsheet."
            ) from None


def _found(line: str, delimiter: str, headers: Collection[str]) -> int:
    return sum(name_key(cell) in headers for cell in line[:10_000].split(delimiter))
