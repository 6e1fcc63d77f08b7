"""The cells of one CSV file or sheet as they were saved, and the limits on their number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import batched
from typing import Any, Literal

import numpy as np
import pandas as pd

MAX_BYTES = 200_000_000  # of a workbook, or of a folder's CSV files together
MAX_UNPACKED = 500_000_000  # of a workbook
MAX_ROWS = 2_000_000  # of a table
MAX_CELLS = 20_000_000  # of a table: its rows times its columns
HEADER_WITHIN = 50  # rows

type Origin = Literal[",", ";", "\t", "|", "workbook", "frame"]  # a CSV file's is its delimiter
type Cell = tuple[int, int]  # row and column, from 0


class Unreadable(Exception):
    """A file or a cell cannot be read. The message goes on from its name, and gives the remedy."""


@dataclass
class Grid:
    """Text, numbers and dates, with the cell A1 at [0, 0]. An empty cell is ""."""

    cells: np.ndarray
    origin: Origin
    lengths: np.ndarray | None = None  # the number of values on each line of a CSV file
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last cells


def letters(column: int) -> str:
    """A spreadsheet's name for a column, counted from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise Unreadable(
            f"is {size / 1e6:,.0f} MB, over the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            "Take out what nbkit does not read, or split the study by year."
        )


def check_extent(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise Unreadable(f"has more than the limit of {MAX_ROWS:,} rows. Split the study by year.")
    if rows * columns > MAX_CELLS:
        raise Unreadable(
            f"reaches row {rows:,} and column {letters(columns - 1)}, over the limit of {MAX_CELLS:,} cells. "
            "Delete stray cells and the columns that nbkit does not read."
        )


def pack(rows: Iterable[Sequence[Any]]) -> tuple[np.ndarray, np.ndarray]:
    """Rows as one rectangle, and the length of each. Equal cells share one object, which keeps a long log small."""
    blocks, lengths, height, width = [], [np.zeros(0, int)], 0, 0
    for batch in batched(rows, 2_000):
        lengths.append(np.fromiter(map(len, batch), int, len(batch)))
        widest = int(lengths[-1].max())
        height, width = height + len(batch), max(width, widest)
        check_extent(height, width)
        block = np.array([row if len(row) == widest else [*row, *[""] * (widest - len(row))] for row in batch], object)
        codes, distinct = pd.factorize(block.ravel())
        blocks.append(distinct[codes].reshape(block.shape))
    cells, top = np.full((height, width), "", object), 0
    for block in blocks:
        cells[top : top + len(block), : block.shape[1]] = block
        top += len(block)
    return cells, np.concatenate(lengths)
