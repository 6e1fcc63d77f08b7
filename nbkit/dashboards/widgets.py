"""Makes ipywidgets' own widgets. Their look comes from CSS classes, in templates/dashboard/dashboard.css."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from ipywidgets import HTML, Box, Button, Layout, Style, Widget

HIDDEN = "nbkit-hidden"
STALE = "nbkit-stale"  # fades what is not up to date


@cache
def shared_layout() -> Layout:
    """The Layout of every widget. Left to itself each would have its own, which the browser must then load."""
    return Layout()


@cache
def _shared_style(kind: Any) -> Style:
    return kind.style.klass()


def make(kind: Any, css: Sequence[str] = (), **traits: Any) -> Any:
    """A widget of some kind, such as `Checkbox`, with these CSS classes."""
    if hasattr(kind, "style"):
        traits["style"] = _shared_style(kind)
    return kind(layout=shared_layout(), _dom_classes=tuple(css), **traits)


def html(value: str = "", css: Sequence[str] = ()) -> HTML:
    return make(HTML, css, value=value)


def box(children: Sequence[Widget] = (), css: Sequence[str] = ()) -> Box:
    return make(Box, css, children=children)


def button(text: str, action: Callable[[], None], css: Sequence[str] = ()) -> Button:
    made = make(Button, css, description=text)
    made.on_click(lambda _button: action())
    return made


def set_class(widget: Any, css_class: str, present: bool) -> None:
    if present:
        widget.add_class(css_class)
    else:
        widget.remove_class(css_class)


def replace_children(parent: Box, children: Sequence[Widget]) -> None:
    """Give a box new children, and close the old ones, which the kernel and the browser would otherwise keep."""
    old_children = parent.children
    parent.children = children
    for child in old_children:
        _close(child)


def _close(widget: Widget) -> None:
    for child in getattr(widget, "children", ()):
        _close(child)
    widget.close()
