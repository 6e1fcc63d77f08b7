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

from nbkit.tables.grid import HEADER_WITHIN, Grid, Origin, Unreadable, check_extent, to_rectangle
from nbkit.tables.spelling import name_key

SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS: tuple[Origin, ...] = (",", ";", "\t", "|")
LONG_FILE_BYTES = 200_000
BYTE_ORDER_MARKS = {  # UTF-32 comes first, since its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OR_WINDOWS_1252 = "nbkit-1252"  # the name under which Python's decoders know `_as_windows_1252`


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Read the bytes that are not UTF-8 as Windows-1252, and carry on. Pasted rows can leave both in one file."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(OR_WINDOWS_1252, _as_windows_1252)


@dataclass(frozen=True)
class CsvFile:
    name: str  # without its suffix
    content: bytes

    def grid(self, headers: Collection[str]) -> Grid:
        """The file's cells. `headers` are the keys of the columns sought, by which the delimiter is found."""
        try:
            top_lines = list(islice(self._lines(), HEADER_WITHIN))
            delimiter = max(DELIMITERS, key=lambda delimiter: _headers_found(top_lines, delimiter, headers))
            cells = self._cells_by_pandas(delimiter, top_lines)
            if cells is None:
                cells, lengths = to_rectangle(self._rows(delimiter))
            else:
                lengths = np.full(len(cells), cells.shape[1])
        except UnicodeError:
            raise Unreadable("is cut short or damaged. Save it again as CSV UTF-8.") from None
        return Grid(cells, origin=delimiter, lengths=lengths)

    def _cells_by_pandas(self, delimiter: str, top_lines: list[str]) -> np.ndarray | None:
        """A long file's cells by pandas' parser, which is far quicker. None unless it gives just what `_rows` would."""
        if len(self.content) < LONG_FILE_BYTES:
            return None
        if b'"' in self.content or b"\0" in self.content or delimiter not in top_lines[0]:
            return None
        line_count = max(self.content.count(b"\n"), self.content.count(b"\r"))
        check_extent(rows=line_count, columns=top_lines[0].count(delimiter) + 1)
        try:
            frame = pd.read_csv(
                io.BytesIO(self.content),
                sep=delimiter,
                header=None,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except ValueError:  # not UTF-8, or a line is longer than the first
            return None
        return frame.to_numpy(copy=True)

    def _lines(self) -> Iterator[str]:
        stream = io.BytesIO(self.content)
        if encoding := _wide_encoding(self.content):
            return io.TextIOWrapper(stream, encoding, errors="strict", newline="")
        return io.TextIOWrapper(stream, "utf-8-sig", errors=OR_WINDOWS_1252, newline="")

    def _rows(self, delimiter: str) -> Iterator[list[str]]:
        # The parser is strict, or one stray quotation mark would swallow the rows below it. So spaces
        # after a closing mark, which are harmless, must go first.
        padded_quote = re.compile(rf'" +(?=[{delimiter}\r\n]|$)')
        lines = (padded_quote.sub('"', line) if '" ' in line else line for line in self._lines())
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


def _wide_encoding(content: bytes) -> str | None:
    """The name of the file's encoding if it is UTF-16 or UTF-32, and None otherwise."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" not in content:
        return None
    # In UTF-16 every other byte of English text is zero.
    start = content[:40]
    if start[1::2].count(0) > len(start) // 3:
        return "utf-16-le"
    if start[::2].count(0) > len(start) // 3:
        return "utf-16-be"
    raise Unreadable("is not a text file. If it is a workbook, open it and save it as CSV.")


def _headers_found(lines: list[str], delimiter: str, headers: Collection[str]) -> int:
    """The greatest number of `headers` that this delimiter finds in any one line."""
    most = 0
    for line in lines:
        cells = line[:10_000].split(delimiter)
        most = max(most, sum(name_key(cell) in headers for cell in cells))
    return most
