"""The dashboard. The package is not called `dashboard`, since importing it would hide the function of that name."""

import os
from functools import cached_property
from typing import Any

from nbkit.model import Fit


class Dashboard:
    """It builds its widgets when it is displayed. `widget` is the ipywidgets box that holds them."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    @cached_property
    def widget(self) -> Any:
        from nbkit.live.page import Page

        return Page(self.fit).box

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if not os.environ.get("NBKIT_BATCH"):
            display(self.widget)


def open_page(query: str) -> None:
    """`nbkit serve` calls this before a notebook's fit. A section is live even where no dashboard follows."""
    from nbkit.live.page import lone_section
    from nbkit.views.sections import Shown

    os.environ["QUERY_STRING"], Shown.live = query, lone_section


def warm_up(data: str, design: str) -> None:
    """What a spare kernel can do before its viewer arrives. It reads the study, but keeps only pure results."""
    from contextlib import suppress

    from nbkit import designs
    from nbkit.errors import InputError
    from nbkit.live import frontend, page, result  # noqa: F401
    from nbkit.model.case import Case
    from nbkit.tables import load
    from nbkit.views.sections import sections

    frontend.vega()
    declared = designs.get(design)
    sections(declared)
    with suppress(InputError):
        study = load(data)
        for species, year in dict(declared.available(study)).items() if "exact" in declared.engines else ():
            fit = Fit(Case.of(study, declared, species, year, None), None, 1, None, "exact").run()
            result.axes_spec(fit, (0, 1))
