"""Finding a section by name. A design's own are the `SECTIONS` of the module of its name in this package."""

from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from nbkit.errors import unknown
from nbkit.model import Design, Fit
from nbkit.model.options import settle
from nbkit.views import charts, common, html
from nbkit.views.blocks import Block, Section


def sections(design: Design) -> dict[str, Section]:
    module = f"{__package__}.{design.name}"
    return common.SECTIONS | (import_module(module).SECTIONS if find_spec(module) else {})


class Shown:
    """A section of one fit. It is drawn when a notebook displays it."""

    # A served page sets this, to show in the section's place a widget that follows the sliders.
    live: Callable[["Shown"], Any] | None = None

    def __init__(self, fit: Fit, name: str, settings: Mapping[str, Any]) -> None:
        offered = sections(fit.design)
        if name not in offered:
            raise unknown("section", name, offered)
        self.fit, self.name, self.section = fit, name, offered[name]
        self.settings = settle(self.section.controls, settings, fit.season, kind="setting")

    def blocks(self) -> list[Block]:
        with charts.unchecked():
            return list(self.section.build(self.fit, **self.settings))

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if Shown.live and (widget := Shown.live(self)):
            display(widget)
        else:
            bundle = {"text/html": html.render(self.blocks()), "text/plain": f"<nbkit section {self.name}>"}
            display(bundle, raw=True, metadata={"nbkit": {"section": self.name}})
