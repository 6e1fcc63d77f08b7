"""Finds a section by its name, and displays it in a notebook."""

from collections.abc import Mapping
from typing import Any

from nbkit.errors import unknown
from nbkit.model import Design, Fit, Section, context
from nbkit.model.options import settle
from nbkit.views import charts, estimates, html, inputs, manager, priors, provenance, sensitivity, summary
from nbkit.views.blocks import Block

COMMON = {
    "headline": Section(summary.headline),
    "inputs": Section(inputs.inputs),
    "estimates": Section(estimates.estimates),
    "priors": Section(priors.priors),
    "checks": Section(summary.checks),
    "published": Section(estimates.published),
    "sensitivity": sensitivity.SECTION,
    "manager": manager.SECTION,
    "provenance": provenance.SECTION,
}


def sections(design: Design) -> dict[str, Section]:
    """The sections that every design has, and then its own. One of its own may replace a common one."""
    return {**COMMON, **design.sections()}


class SectionOutput:
    """What `nbkit.show` returns: a section of one fit, which is worked out when a notebook displays it."""

    def __init__(self, fit: Fit, name: str, settings: Mapping[str, Any]) -> None:
        offered = sections(fit.design)
        if name not in offered:
            raise unknown("section", name, offered)
        self.fit = fit
        self.name = name
        self.section = offered[name]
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
            forms = {"text/html": html.render(self.blocks()), "text/plain": f"<nbkit section {self.name}>"}
            display(forms, raw=True, metadata={"nbkit": {"section": self.name}})
