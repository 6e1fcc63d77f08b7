"""What `nbkit serve` runs in a kernel, before the notebook."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from nbkit import designs
from nbkit.dashboards import frontend, result
from nbkit.dashboards.page import lone_section
from nbkit.errors import InputError
from nbkit.model import Fit, context
from nbkit.model.context import case_for
from nbkit.tables import load
from nbkit.views.sections import sections


def open_page(query: str, data: str, design: str, species: str, year: int | None, options: Any = None) -> int | None:
    """`nbkit serve` calls this before a notebook's fit, for the year to start from.

    If the notebook's year is refused, the page starts from a sound one and asks for the other as a link
    would. So the problem is shown, and the rest of the study can still be reached.
    """
    context.install(replace(context.current(), query=query, show_live=lone_section))
    study, declared = load(data), designs.get(design)
    years = [each for name, each in reversed(declared.available(study)) if name == species]
    wanted = year if year in years else next(iter(years), None)
    for each in wanted, *years:
        with suppress(InputError):
            case_for(study, declared, species, each, options)
            if each != wanted:
                context.install(replace(context.current(), query=f"year={wanted}&{query}"))
            return each
    return wanted


def warm_up(data: str, design: str) -> None:
    """What a spare kernel can do before its viewer arrives. It reads the study, but keeps only pure results."""
    frontend.vega()
    declared = designs.get(design)
    sections(declared)
    with suppress(InputError):
        study = load(data)
        for species, year in dict(declared.available(study)).items() if "exact" in declared.engines else ():
            fit = Fit(case_for(study, declared, species, year, None), None, 1, None, "exact").run()
            result.axes_spec(fit, (0, 1))
