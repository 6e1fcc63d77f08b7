"""The sections on pooling: SPAS under a pooling that the reader chooses, and the Petersen of all strata pooled."""

from collections.abc import Iterator

import pandas as pd

from nbkit.designs.temporal.classical import classical, median_share_left
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.engine import Details
from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.consistency import HYPOTHESES, consistency
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure, p_value


def spas_pooling(
    fit: Fit[Data, Details], pooling: str | None, pool_rows: str | None, pool_columns: str | None
) -> Iterator[Block]:
    """SPAS under the pooling that the controls ask for. One that is left alone follows the fit's own option."""
    controls = {"pooling": pooling, "pool_rows": pool_rows, "pool_columns": pool_columns}
    changed = {name: value for name, value in controls.items() if value}
    try:
        spas = fit.refit(options=fit.options | changed | {"model": "spas"})
    except InputError as error:
        yield Text(str(error), "warning")
        return
    rows, columns = spas.data.pooling.table.recaptured.shape
    median, interval = spas.figures("abundance")
    yield Text(
        f"With {rows} release strata and {columns} recovery strata, "
        f"SPAS estimates {median} fish (95% interval {interval}).",
        "lead",
    )
    for check in spas.checks:
        if check.name in ("boundary", "near_singular", "goodness_of_fit"):
            yield Text(check.message, "warning" if check.status == "warn" else "note")
    yield _pooled_releases(spas)
    yield _logical_poolings(spas)


def _pooled_releases(spas: Fit[Data, Details]) -> Grid:
    pooling = spas.data.pooling
    estimates = spas.estimates_by_label("abundance")
    rows = []
    for name, tags, recaptured in zip(pooling.row_names, pooling.table.released, pooling.table.recaptured, strict=True):
        rows.append([name, figure(tags), figure(recaptured.sum()), *figures(estimates[name])])
    return Grid(
        pd.DataFrame(rows, columns=["Released in", "Tags", "Recaptured", "Abundance", "95% interval"]),
        f"The pooled release strata. The recovery strata are {', '.join(pooling.column_names)}.",
    )


def _logical_poolings(spas: Fit[Data, Details]) -> Grid:
    poolings = spas.data.pooling.coarser()
    fits = [pooling.logical() for pooling in poolings]
    aics = [fit.aic for fit in fits]
    share_left = median_share_left(spas)
    other_tags = spas.data.counts.tags_in_run - spas.data.counts.released.sum()
    rows = []
    for pooling, fit in zip(poolings, fits, strict=True):
        name = ", ".join(pooling.row_names)
        if fit.boundary:
            name += " (on a boundary)"
        abundance, error = share_left * (fit.abundance.mean + other_tags), share_left * fit.abundance.sd
        rows.append(
            {
                "Releases that share a tagging rate": name,
                "Estimate": figure(abundance, spread=error),
                "SE": figure(error, spread=error),
                "ΔAIC": f"{fit.aic - min(aics):,.1f}",
                "Fit": p_value(fit.goodness.p) if fit.goodness.df else "–",
            }
        )
    return Grid(
        pd.DataFrame(rows),
        "Logical poolings of the rows, from this one down to a single rate. The best by AIC is in bold. "
        "The net tags are taken as known.",
        strong=[aics.index(min(aics))],
    )


def pooled_petersen(fit: Fit[Data, Details]) -> Iterator[Block]:
    """This fit beside the classical estimates, and the tests of whether the pooled one is sound."""
    estimates = {"This fit": fit.estimate()}
    for method, by_quantity in classical(fit).items():
        estimates[capital(method)] = by_quantity["abundance"]
    gap = estimates["Pooled Chapman"].median / fit.estimate().median - 1
    title = f"The pooled Petersen is {abs(gap):.1%} {'above' if gap > 0 else 'below'} this estimate"
    caption = "Estimates and their 95% intervals."
    if "available" in fit.samples:
        caption += " The classical estimates take the net tags as known."
    yield Figure(charts.intervals({"": estimates}, title, "Abundance (fish)", width=440), caption)

    rows = []
    for name, test in consistency(*fit.data.counts.complete())._asdict().items():
        if test:
            star = "*" if test.smallest_expected < 5 else ""
            rows.append([HYPOTHESES[name], f"{test.statistic:,.1f}", str(test.df), p_value(test.p) + star])
        else:
            rows.append([HYPOTHESES[name], "–", "–", "–"])
    yield Grid(
        pd.DataFrame(rows, columns=["Condition", "Chi-square", "df", "Test"]),
        "The pooled Petersen is sound if any one condition holds. A small p rejects one, but a large p does not "
        "show that it holds: the check consistency says what these tests could detect. A star marks a rough test, "
        "with expected counts under 5.",
    )
