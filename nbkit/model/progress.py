"""A bar that shows how a sampler is doing."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from nbkit.model import context
from nbkit.stats.nuts import Progress

BAR_WIDTH = 24
LINE_WIDTH = 76


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Gives the function that a sampler reports to. It draws a bar in a terminal and in JupyterLab."""
    run = context.current()
    in_jupyterlab = "ipykernel" in sys.modules and run.link is None
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    if run.progress:
        yield run.progress
    elif run.unattended or not (in_jupyterlab or in_terminal):
        yield lambda fraction, text: None
    else:
        try:
            yield _draw
        finally:
            print("\r" + " " * LINE_WIDTH + "\r", end="", file=sys.stderr, flush=True)


def _draw(fraction: float, text: str) -> None:
    bar = ("█" * round(BAR_WIDTH * fraction)).ljust(BAR_WIDTH, "·")
    line = f"{bar} {fraction:4.0%}  {text}"
    print("\r" + line.ljust(LINE_WIDTH), end="", file=sys.stderr, flush=True)
