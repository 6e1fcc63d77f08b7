"""What `nbkit serve` runs in a kernel, before the notebook's own code."""

from contextlib import suppress
from dataclasses import replace

from nbkit.dashboards.frontend import vega_script
from nbkit.dashboards.page import lone_section
from nbkit.dashboards.posterior_chart import chart_spec
from nbkit.errors import InputError
from nbkit.model import Design, Fit, context, registry
from nbkit.model.context import case_for
from nbkit.tables import Study, load
from nbkit.views.sections import sections


def open_page(query: str, data: str, design: str, species: str, year: int | None, options: object = None) -> int | None:
    """Tell this kernel that it serves a page, and return the year that the notebook should fit.

    If the notebook's own year is refused, the page starts from a sound one and asks for the other as a link would.
    So the problem is shown, and the rest of the study can still be reached.
    """
    study = load(data)
    declared = registry.get(design)
    latest_first = [each for name, each in reversed(declared.available(study)) if name == species]
    if year not in latest_first:
        year = latest_first[0] if latest_first else None
    start = _first_sound_year(study, declared, species, [year, *latest_first], options) or year
    if start != year:
        query = f"year={year}&{query}"  # a year in the link itself comes later, and so prevails
    context.install(replace(context.current(), query=query, served_study=study, show_live=lone_section))
    return start


def _first_sound_year(
    study: Study, design: Design, species: str, years: list[int | None], options: object
) -> int | None:
    for year in years:
        with suppress(InputError):
            case_for(study, design, species, year, options)
            return year
    return None


def warm_up(data: str, design: str) -> None:
    """Load the libraries, and fill the caches of numerical tables, before a spare kernel's viewer arrives.

    The study is read again when a page opens, since its files may have changed by then.
    """
    vega_script()
    declared = registry.get(design)
    sections(declared)
    if not declared.has_exact_engine:
        return
    with suppress(InputError):
        study = load(data)
        for species in sorted({species for species, _ in declared.available(study)}):
            fit = Fit(case_for(study, declared, species), engine="exact").run()
            chart_spec(fit, ends=(0, 1))
