"""The cells of one CSV file or sheet as they were saved, and the limits on their number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import batched
from string import ascii_uppercase
from typing import Any, Literal

import numpy as np
import pandas as pd

MAX_BYTES = 200_000_000  # of a workbook, or of a folder's CSV files together
MAX_UNPACKED = 500_000_000  # of a workbook
MAX_ROWS = 2_000_000  # of a table
MAX_CELLS = 20_000_000  # of a table: its rows times its columns
HEADER_WITHIN = 50  # rows

type Origin = Literal[",", ";", "\t", "|", "workbook", "frame"]  # a CSV file is known by its delimiter
type Cell = tuple[int, int]  # row and column, from 0


class Unreadable(Exception):
    """A file or a cell cannot be read. The message follows its name, as in `is blank. Fill it in.`"""


@dataclass
class Grid:
    """Text, numbers and dates, with the cell A1 at [0, 0]. An empty cell is ""."""

    cells: np.ndarray
    origin: Origin
    lengths: np.ndarray | None = None  # the number of values on each line of a CSV file
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last cells


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: A for 0, Z for 25, AA for 26."""
    before, last = divmod(position, 26)
    if before:
        return column_letters(before - 1) + ascii_uppercase[last]
    return ascii_uppercase[last]


def column_position(letters: str) -> int:
    """The inverse of `column_letters`."""
    number = 0
    for letter in letters:
        number = 26 * number + ascii_uppercase.index(letter) + 1
    return number - 1


def check_bytes(size: int) -> None:
    """Raise `Unreadable` if a study's files are too large."""
    if size > MAX_BYTES:
        raise Unreadable(
            f"is {size / 1e6:,.0f} MB, over the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            "Take out what nbkit does not read, or split the study by year."
        )


def check_extent(rows: int, columns: int) -> None:
    """Raise `Unreadable` if a table has too many rows or cells."""
    if rows > MAX_ROWS:
        raise Unreadable(f"has more than the limit of {MAX_ROWS:,} rows. Split the study by year.")
    if rows * columns > MAX_CELLS:
        raise Unreadable(
            f"reaches row {rows:,} and column {column_letters(columns - 1)}, over the limit of {MAX_CELLS:,} cells. "
            "Delete stray cells and the columns that nbkit does not read."
        )


def to_rectangle(rows: Iterable[Sequence[Any]]) -> tuple[np.ndarray, np.ndarray]:
    """The rows as one array, padded with empty cells, and the length that each row had.

    They are taken in batches, so that a table is refused as soon as it passes the limits.
    """
    blocks = []
    lengths: list[int] = []
    width = 0
    for batch in batched(rows, 2_000):
        batch_lengths = list(map(len, batch))
        lengths += batch_lengths
        width = max(width, *batch_lengths)
        check_extent(len(lengths), width)
        blocks.append(_compact_block(batch, max(batch_lengths)))

    cells = np.full((len(lengths), width), "", object)
    top = 0
    for block in blocks:
        cells[top : top + len(block), : block.shape[1]] = block
        top += len(block)
    return cells, np.array(lengths, int)


def _compact_block(rows: Sequence[Sequence[Any]], width: int) -> np.ndarray:
    """The rows as an array in which equal cells share one object, which keeps a long log small in memory."""
    padded = [row if len(row) == width else list(row) + [""] * (width - len(row)) for row in rows]
    block = np.array(padded, object)
    codes, distinct = pd.factorize(block.ravel())
    return distinct[codes].reshape(block.shape)
