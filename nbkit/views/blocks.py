"""What a section is made of. Every string is plain text, and is escaped when it is rendered."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

_NUMBER = r"\d[\d,.e+]*%?\)?"
# A cell that holds figures: a number, with any range or error after it and any footnote mark, or a stand-in for one.
NUMERIC = re.compile(rf"[-−+±(]?{_NUMBER}( ?(to|\(|±) ?[-−+]?{_NUMBER})*( ?[*†×])?|–|unstable|unset|")


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "lead", "warning", "note", "code"] = "plain"


@dataclass(frozen=True)
class Link:
    text: str
    address: str  # one that nbkit has made, and never a user's text
    short_address: str  # for a terminal, which shows it whole. It leaves out the priors that are at their defaults


@dataclass(frozen=True)
class Headline:
    """An estimate in large type."""

    label: str
    figure: str
    interval: str


@dataclass(frozen=True)
class Grid:
    """A table. Cells are shown as they are, so format them first; the index is left out."""

    rows: pd.DataFrame
    caption: str
    strong: Sequence[int] = ()  # the positions of rows to set in bold

    def cells(self) -> list[list[str]]:
        """Each row as text. A missing value is empty."""
        return [["" if pd.isna(cell) else str(cell) for cell in row] for row in self.rows.to_numpy(dtype=object)]

    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so are aligned to the right."""
        cells = self.cells()
        return [all(NUMERIC.fullmatch(row[column]) for row in cells) for column in range(len(self.rows.columns))]


@dataclass(frozen=True)
class Figure:
    """An Altair chart whose title states its finding. The caption says how to read it."""

    chart: Any
    caption: str
    as_table: Grid | None = None  # for a terminal, which cannot draw the chart


type Block = Text | Link | Headline | Grid | Figure
