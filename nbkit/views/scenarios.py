"""Several fits side by side."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import changes
from nbkit.wording import capital, change, figure


def compare(fits: Mapping[str, Fit]) -> Iterator[Block]:
    """The first fit is the one that the others are measured from."""
    first = next(iter(fits.values()))
    unit, base = first.quantity(first.headline).unit, first.estimate()
    estimates = {name: fit.estimate() for name, fit in fits.items()}
    low, high = (figure(pick(e.median for e in estimates.values()), unit, base.spread) for pick in (min, max))
    title = f"Every scenario gives {low}" if low == high else f"The scenarios' medians run from {low} to {high}"
    chart = charts.intervals({"": estimates}, title, capital(first.label(first.headline)), unit, width=420)
    yield Figure(chart, "The median and 95% interval of each scenario.")
    rows = []
    for name, fit in fits.items():
        settings = [fit.title] * (fit.title != first.title) + [f"from {fit.study.name}"] * (
            fit.study is not first.study
        )
        settings += changes(fit) + ["approximate"] * (fit.pareto_k is not None)
        moved = change(fit.estimate().median, base.median)
        rows.append([name, *figures(fit.estimate(), unit), moved, "; ".join(settings) or "the defaults"])
    yield Grid(pd.DataFrame(rows, columns=["Scenario", "Median", "95% interval", "Change", "Settings"]), "Scenarios.")
    doubts: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for caveat in fit.caveats:
            doubts.setdefault(caveat, []).append(name)
    for caveat, names in doubts.items():
        yield Text(f"{'All' if len(names) == len(fits) else ', '.join(names)}: {caveat}", "warning")
