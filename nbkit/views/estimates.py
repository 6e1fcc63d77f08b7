"""The sections `estimates` and `published`: this fit's figures, alone and beside earlier ones."""

import math
from collections.abc import Iterator

import pandas as pd

from nbkit.analysis import history
from nbkit.model import Fit
from nbkit.model.quantity import QuantityName
from nbkit.tables.common import PUBLISHED
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import beside_classical, estimates_table
from nbkit.wording import Unit, capital, change, figure

MOST_ROWS = 40  # past this, the table of estimates gives only the totals


def estimates(fit: Fit) -> Iterator[Block]:
    """The headlines' posteriors, and a table of every quantity that is not always zero."""
    unit = fit.quantity(fit.headline).unit
    label = fit.label(fit.headline)
    on_one_axis = [name for name in fit.headlines if fit.quantity(name).unit == unit]
    chart = charts.densities(
        {capital(fit.label(name)): fit.samples[name] for name in on_one_axis},
        title=f"The {label} is probably from {fit.figures(fit.headline).interval}",
        x_title="Fish" if unit == "count" else capital(label),
        unit=unit,
    )
    yield Figure(chart, "The height of a curve shows how plausible each value is.")

    names = [name for name in fit.samples if any(fit.estimate(name))]
    caption = "The estimates."
    if len(names) > MOST_ROWS:
        names = [name for name in names if QuantityName.parse(name).entry is None]
        caption += " Those by stratum or period are in the results of nbkit fit and in estimates.csv."
    yield estimates_table(fit, names, caption)
    yield from beside_classical(fit)


def published(fit: Fit) -> Iterator[Block]:
    """This fit beside the year's rows of the `published` table."""
    rows = fit.season.peek(PUBLISHED)
    rows = rows[(rows["year"] == fit.year) & rows["quantity"].isin(list(fit.samples))]
    if rows.empty:
        yield Text(f"The study lists no published estimate of these quantities for {fit.year}.")
        return
    quantities = list(rows["quantity"])
    headlines = [name for name in fit.headlines if name in quantities]
    yield _published_chart(fit, (headlines or quantities)[0])
    yield _published_table(fit, rows)
    if any(check.name == "stand_in" and check.status != "ok" for check in fit.checks):
        note = "Some of this fit's inputs are not field data, so agreement here does not confirm either figure."
        yield Text(note, "note")


def _published_chart(fit: Fit, quantity: str) -> Figure:
    ours = fit.estimate(quantity)
    theirs = {}
    for method, years in history.published(fit, quantity).items():
        if fit.year in years:
            theirs[f"Published: {method}"] = years[fit.year]
    inside = sum(ours.q025 <= estimate.mean <= ours.q975 for estimate in theirs.values())
    chart = charts.intervals(
        {"": {"This fit": ours, **theirs}},
        title=f"{inside} of {len(theirs)} published estimates lie within this fit's interval",
        value_title=capital(fit.label(quantity)),
        unit=fit.quantity(quantity).unit,
        width=420,
    )
    caption = (
        "This fit's median and 95% interval, and each published estimate with 1.96 standard errors on either side."
    )
    return Figure(chart, caption)


def _published_table(fit: Fit, rows: pd.DataFrame) -> Grid:
    """Published figures are means with standard errors, so ours are given in that way too."""
    order = list(fit.samples)
    cells = []
    for row in sorted(rows.itertuples(), key=lambda row: order.index(row.quantity)):
        ours = fit.estimate(row.quantity)
        unit = fit.quantity(row.quantity).unit
        theirs = _as_printed(row.estimate, unit)
        if not math.isnan(row.se):
            theirs += f" ({_as_printed(row.se, unit)})"
        if row.quantity in fit.unstable:
            this_fit, difference = "unstable", "–"
        else:
            this_fit = f"{figure(ours.mean, unit, ours.spread)} ({figure(ours.sd, unit, ours.spread)})"
            difference = change(ours.mean, row.estimate)
        origin = f"{row.method}, {row.source}" if row.source else row.method
        cells.append([capital(fit.label(row.quantity)), origin, theirs, this_fit, difference])
    columns = ["Quantity", "Method and source", "Published", "This fit", "Difference"]
    return Grid(pd.DataFrame(cells, columns=columns), "Published estimates (SE) beside this fit's means (SD).")


def _as_printed(value: float, unit: Unit) -> str:
    return f"{100 * value:.4g}%" if unit == "share" else f"{value:,.10g}"
