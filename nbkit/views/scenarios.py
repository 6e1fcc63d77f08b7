"""Several fits side by side."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nbkit.model import Fit
from nbkit.model.bias import said_once
from nbkit.model.quantity import figures
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import changes
from nbkit.wording import capital, change, figure


def compare(fits: Mapping[str, Fit]) -> Iterator[Block]:
    """A chart, a table and the caveats of some named fits. The others are measured from the first."""
    first = next(iter(fits.values()))
    unit = first.quantity(first.headline).unit
    base = first.estimate()
    estimates = {name: fit.estimate() for name, fit in fits.items()}

    medians = [estimate.median for estimate in estimates.values()]
    low, high = figure(min(medians), unit, base.spread), figure(max(medians), unit, base.spread)
    title = f"Every scenario gives {low}" if low == high else f"The scenarios' medians run from {low} to {high}"
    chart = charts.intervals({"": estimates}, title, capital(first.label(first.headline)), unit, width=420)
    yield Figure(chart, "The median and 95% interval of each scenario.")

    rows = []
    for name, estimate in estimates.items():
        moved = change(estimate.median, base.median)
        rows.append([name, *figures(estimate, unit), moved, _settings(fits[name], first)])
    yield Grid(pd.DataFrame(rows, columns=["Scenario", "Median", "95% interval", "Change", "Settings"]), "Scenarios.")

    for shared in said_once({name: fit.checks for name, fit in fits.items()}):
        scenarios = "All" if len(shared.labels) == len(fits) else ", ".join(shared.labels)
        yield Text(f"{scenarios}: {shared.sentence}", "warning")


def _settings(fit: Fit, first: Fit) -> str:
    """What sets a scenario apart: its season and study, where they are not the first's, and its changed settings."""
    parts = []
    if fit.title != first.title:
        parts.append(fit.title)
    if fit.study is not first.study:
        parts.append(f"from {fit.study.name}")
    parts += changes(fit)
    if fit.pareto_k is not None:
        parts.append("approximate")
    return "; ".join(parts) or "the defaults"
