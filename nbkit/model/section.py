"""How a design declares a part of its report."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from nbkit.model.options import Option


@dataclass(frozen=True)
class Section:
    """A part of a report, which a notebook asks for by name with `nbkit.show`."""

    # Given the fit, and each control's value by keyword, it gives the blocks of `nbkit.views.blocks`.
    build: Callable[..., Iterable[Any]]
    # On a live page each control becomes a widget.
    controls: tuple[Option, ...] = ()
    # Whether it runs MCMC of its own, in which case a live page waits to be asked.
    slow: bool = False
    # Given the fit, the values to offer in a drop-down list for each text control that has any, with their labels.
    suggest: Callable[..., Mapping[str, Mapping[str, str]]] = lambda fit: {}
