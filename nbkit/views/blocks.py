"""What a section is made of. Every string is plain text, and is escaped when it is rendered."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from nbkit.model import Option


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "lead", "warning", "note", "code"] = "plain"


@dataclass(frozen=True)
class Headline:
    label: str
    figure: str
    interval: str


@dataclass(frozen=True)
class Grid:
    """A table. Cells are shown as they are, so format them first; the index is left out."""

    rows: pd.DataFrame
    caption: str
    strong: Sequence[int] = ()  # the positions of rows to set in bold


@dataclass(frozen=True)
class Figure:
    """An Altair chart whose title states its finding. The caption says how to read it."""

    chart: Any
    caption: str


type Block = Text | Headline | Grid | Figure


@dataclass(frozen=True)
class Section:
    """`build(fit, **settings)` gives the blocks. On a live page each control becomes a widget."""

    build: Callable[..., Iterable[Block]]
    controls: tuple[Option, ...] = ()
    slow: bool = False  # it runs MCMC of its own, so a live page waits to be asked
