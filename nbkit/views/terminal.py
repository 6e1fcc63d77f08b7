"""Blocks on a terminal."""

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text as Plain

from nbkit.views.blocks import Block, Figure, Grid, Headline, Link, Text

STYLES = {"warning": "yellow", "lead": "bold"}


def show(blocks: Iterable[Block]) -> None:
    """Print the blocks. A chart is given by its title alone, which states its finding."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 120
    for block in blocks:
        match block:
            case Text(text, style):
                console.print(Plain(text, STYLES.get(style, "")), end="\n\n")
            case Link(text, _, address):
                console.print(Plain(f"{text}:\n{address}"), soft_wrap=True, end="\n\n")
            case Headline(label, figure, interval):
                console.print(Plain.assemble(f"{label}: ", (figure, "bold"), f" ({interval})"))
            case Grid():
                console.print(Plain(block.caption), _table(block))
            case Figure(chart, _, as_table):
                console.print(Plain(_title(chart)), end=".\n\n")
                if as_table:
                    console.print(Plain(as_table.caption), _table(as_table))


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, numeric in zip(grid.rows.columns, grid.numeric(), strict=True):
        table.add_column(Plain(str(name)), justify="right" if numeric else "left", overflow="fold")
    for position, row in enumerate(grid.cells()):
        table.add_row(*(Plain(cell) for cell in row), style="bold" if position in grid.strong else None)
    return table


def _title(chart: Any) -> str:
    """A chart's title on one line."""
    title = chart.title["text"] if isinstance(chart.title, dict) else chart.title
    return " ".join(title) if isinstance(title, list) else str(title)
