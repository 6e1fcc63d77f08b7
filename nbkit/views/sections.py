"""Finding a section by name."""

from collections.abc import Mapping
from typing import Any

from nbkit.errors import unknown
from nbkit.model import Design, Fit, Section, context
from nbkit.model.options import settle
from nbkit.views import charts, common, html
from nbkit.views.blocks import Block


def sections(design: Design) -> dict[str, Section]:
    return common.SECTIONS | dict(design.sections())


class SectionOutput:
    """A section of one fit. It is drawn when a notebook displays it."""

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

        show_live = context.current().show_live
        widget = show_live(self) if show_live else None
        if widget is not None:
            display(widget)
        else:
            bundle = {"text/html": html.render(self.blocks()), "text/plain": f"<nbkit section {self.name}>"}
            display(bundle, raw=True, metadata={"nbkit": {"section": self.name}})
