"""The functions that notebooks and scripts call. Charts and widgets load on first use."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nbkit import tables
from nbkit.model import Design, Fit, context, registry
from nbkit.tables import Study

if TYPE_CHECKING:
    from nbkit.dashboards import Dashboard
    from nbkit.views.sections import SectionOutput


def load(source: str | os.PathLike[str] | Study) -> Study:
    """Open a study: a bundled study's name, a folder of CSV files, or a workbook."""
    run = context.current()
    if isinstance(source, str | os.PathLike):
        if run.report and Path(source) == Path(run.report.data):
            return run.report.study
        if run.served_study and os.fspath(source) == run.served_study.name:
            return run.served_study
    return tables.load(source)


def fit(
    study: Study | str | os.PathLike[str],
    design: str | Design,
    *,
    species: str | None = None,
    year: int | None = None,
    priors: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    draws: int | None = None,
    seed: int = 1,
    engine: str | None = None,
) -> Fit:
    """Fit a design to one species in one year. Bad input raises InputError.

    Args:
        study: A Study, or anything that `load` takes.
        design: A design's name, such as "unstratified".
        species: It may be left out where the study has only one.
        year: By default, the study's last.
        priors: Numbers of priors by name, such as {"mortality.mean": -2}. They replace the study's and the design's.
        options: Options by name, such as {"bounded": True}.
        draws: By default 20,000 exact draws, or 4,000 to 12,000 by MCMC.
        seed: One seed gives one result. By MCMC, two fits may differ by Monte Carlo error: see docs/engines.md.
        engine: Such as "exact" or "pymc". By default, the design's first.
    """
    report = context.current().report
    if report and design == report.design:
        draws = report.draws if draws is None else draws
        engine = engine or report.engine
    case = context.case_for(load(study), registry.get(design), species, year, options)
    return Fit(case, priors, seed, draws, engine).run()


def show(fit: Fit, section: str, **settings: Any) -> "SectionOutput":
    """One section of a report, such as "headline", "inputs" or "checks", for a notebook to display.

    A section that has controls takes them as keywords. An unknown name lists the sections that the design has.
    """
    from nbkit.views.sections import SectionOutput

    return SectionOutput(fit, section, settings)


def dashboard(fit: Fit) -> "Dashboard":
    """Sliders for every prior beside the live result, for JupyterLab and Voila. A supplement leaves it out."""
    from nbkit.dashboards import Dashboard

    return Dashboard(fit)
