"""The functions that notebooks and scripts call. Charts and widgets load on first use."""

import os
from collections.abc import Mapping
from typing import Any

from nbkit import designs
from nbkit.model import Design, Fit
from nbkit.model.case import Case
from nbkit.tables import Study, load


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
    """Fit a design to one species in one year. `study` is a Study, or anything that `load` takes.

    Without a year, the study's last is fitted. Bad input raises InputError.
    """
    case = Case.of(load(study), designs.get(design), species, year, options)
    return Fit(case, priors, seed, draws, engine).run()


def show(fit: Fit, section: str, **settings: Any) -> Any:
    """One section of a report, such as "headline", "inputs" or "checks", for a notebook to display.

    An unknown name lists the sections that the fit's design has.
    """
    from nbkit.views.sections import Shown

    return Shown(fit, section, settings)


def dashboard(fit: Fit) -> Any:
    """Sliders for every prior beside the live result, for JupyterLab and Voila. A supplement leaves it out."""
    from nbkit.live import Dashboard

    return Dashboard(fit)
