"""Blocks on a terminal."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text as Plain

from nbkit.views.blocks import Block, Figure, Grid, Headline, Text


def show(blocks: Iterable[Block]) -> None:
    """A chart is given by its title, which states its finding."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 120
    for block in blocks:
        match block:
            case Text(text, style):
                console.print(Plain(text, {"warning": "yellow", "lead": "bold"}.get(style, "")), end="\n\n")
            case Headline(label, figure, interval):
                console.print(Plain.assemble(f"{label}: ", (figure, "bold"), f" ({interval})"))
            case Grid():
                table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
                for name, numeric in zip(block.rows.columns, block.numeric(), strict=True):
                    table.add_column(Plain(str(name)), justify="right" if numeric else "left", overflow="fold")
                for row in block.cells():
                    table.add_row(*map(Plain, row))
                console.print(Plain(block.caption), table)
            case Figure(chart):
                title = chart.title["text"] if isinstance(chart.title, dict) else chart.title
                console.print(Plain(" ".join(title) if isinstance(title, list) else str(title)), end=".\n\n")
