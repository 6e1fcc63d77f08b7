"""The sections that every design has."""

from collections.abc import Iterator

import pandas as pd

from nbkit.analysis.history import published as published_estimates
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.tables.common import PUBLISHED
from nbkit.views import charts, manager, sensitivity
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.priors import priors
from nbkit.views.summary import MOST_ROWS, beside_classical, checks, estimates_table, headline, inputs, provenance
from nbkit.wording import capital, change, figure


def estimates(fit: Fit) -> Iterator[Block]:
    """The headlines' posteriors, and every quantity that is not always zero."""
    unit = fit.quantity(fit.headline).unit
    drawn = {capital(fit.label(n)): fit.samples[n] for n in fit.headlines if fit.quantity(n).unit == unit}
    title = f"The {fit.label(fit.headline)} is probably from {figures(fit.estimate(), unit)[1]}"
    yield Figure(
        charts.densities(drawn, title, "Fish" if unit == "count" else capital(fit.label(fit.headline)), unit),
        "The height of a curve shows how plausible each value is.",
    )
    names = [name for name in fit.samples if any(fit.estimate(name))]
    caption = "The estimates."
    if len(names) > MOST_ROWS:
        names = [name for name in names if "[" not in name]
        caption += " Those by stratum or period are in the results of nbkit fit and in estimates.csv."
    yield estimates_table(fit, names, caption)
    yield from beside_classical(fit)


def published(fit: Fit) -> Iterator[Block]:
    """Published figures are means with standard errors, so ours are too."""
    rows = fit.season.peek(PUBLISHED)
    rows = rows[(rows["year"] == fit.year) & rows["quantity"].isin(list(fit.samples))]
    if rows.empty:
        yield Text(f"The study lists no published estimate of these quantities for {fit.year}.")
        return
    name = next((name for name in fit.headlines if name in set(rows["quantity"])), rows["quantity"].iloc[0])
    theirs = {
        f"Published: {m}": found[fit.year] for m, found in published_estimates(fit, name).items() if fit.year in found
    }
    ours = fit.estimate(name)
    inside = sum(ours.q025 <= estimate.mean <= ours.q975 for estimate in theirs.values())
    yield Figure(
        charts.intervals(
            {"": {"This fit": ours} | theirs},
            f"{inside} of {len(theirs)} published estimates lie within this fit's interval",
            capital(fit.label(name)),
            fit.quantity(name).unit,
            width=420,
        ),
        "This fit's median and 95% interval, and each published estimate with 1.96 standard errors on either side.",
    )
    cells, order = [], list(fit.samples)
    for row in sorted(rows.itertuples(), key=lambda row: order.index(row.quantity)):
        ours, unit = fit.estimate(row.quantity), fit.quantity(row.quantity).unit
        stable = row.quantity not in fit.unstable
        mean, sd = (figure(value, unit, ours.spread) for value in ours[:2])
        printed = [
            f"{100 * x:.4g}%" if unit == "share" else f"{x:,.10g}" for x in (row.estimate, row.se) if x >= 0 or x < 0
        ]
        cells.append(
            [
                capital(fit.label(row.quantity)),
                ", ".join(filter(None, [row.method, row.source])),
                "{} ({})".format(*printed) if len(printed) > 1 else printed[0],
                f"{mean} ({sd})" if stable else "unstable",
                change(ours.mean, row.estimate) if stable else "–",
            ]
        )
    columns = ["Quantity", "Method and source", "Published", "This fit", "Difference"]
    yield Grid(pd.DataFrame(cells, columns=columns), "Published estimates (SE) beside this fit's means (SD).")
    if any(check.name == "stand_in" and check.status != "ok" for check in fit.checks):
        yield Text(
            "Some of this fit's inputs are not field data, so agreement here does not confirm either figure.", "note"
        )


EVERY_YEAR = Option(
    "every_year", "flag", False, "Hash every year", "For a review, which reads more than its fit's year."
)
SECTIONS = {build.__name__: Section(build) for build in (headline, inputs, estimates, priors, checks, published)} | {
    "sensitivity": sensitivity.SECTION,
    "manager": manager.SECTION,
    "provenance": Section(provenance, (EVERY_YEAR,)),
}
