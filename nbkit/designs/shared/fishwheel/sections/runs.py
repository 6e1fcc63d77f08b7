"""The sections on the marked fraction, and on the runs that follow from it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details, classical
from nbkit.designs.shared.fishwheel.shares import jeffreys_estimate
from nbkit.designs.shared.fishwheel.tables import RECOVERIES
from nbkit.designs.shared.removals.data import strata_or_totals
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.evidence import Count
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import beside_classical, estimates_table
from nbkit.wording import capital, figure


class _Fraction(NamedTuple):
    """A line of the chart and of the table of marked fractions."""

    name: str
    recoveries: Count  # the tagged fish among those inspected
    estimate: Estimate


def marked_fraction(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The marked fraction at each site alone, in use or not, beside the fitted one."""
    alone, fitted = _each_site_alone(fit.data), _fitted_fractions(fit)
    lines = [*alone, *fitted]

    title = f"{_range_of_medians(line.estimate for line in fitted)} of the fish upriver carried a tag"
    estimates = {line.name: line.estimate for line in lines}
    chart = charts.intervals({"": estimates}, title, "Marked fraction", "share", width=420)
    yield Figure(chart, "The marked fraction at each site alone, and as the model fits it, with 95% intervals.")

    rows = [
        [line.name, figure(line.recoveries.total), figure(line.recoveries.some), *figures(line.estimate, "share")]
        for line in lines
    ]
    table = pd.DataFrame(rows, columns=["Site", "Inspected", "Tagged", "Marked fraction", "95% interval"])
    yield Grid(table, "Recoveries and marked fractions.", strong=range(len(alone), len(lines)))

    for label, name in fit.by_label("delta").items():
        yield _odds_sentence(Estimate.of(np.exp(fit.samples[name])), label, first_stratum=fit.data.strata[0])


def _each_site_alone(data: Data) -> list[_Fraction]:
    rows = strata_or_totals(data.season.peek(RECOVERIES), "site", stratified=bool(data.strata))
    if not data.strata:  # a site that has only rows by stratum counts as their sum
        rows = rows.groupby("site", sort=False, as_index=False)[["tagged", "inspected"]].sum().assign(stratum="")
    lines = []
    for row in rows[rows["inspected"] > 0].itertuples():
        name = f"{row.site}, {row.stratum}" if row.stratum else row.site
        if row.site not in data.sites:
            name += " (not used)"
        count = Count(row.tagged, row.inspected)
        lines.append(_Fraction(name, count, jeffreys_estimate(count)))
    return lines


def _fitted_fractions(fit: Fit[Data, Details]) -> list[_Fraction]:
    data = fit.data
    if not data.strata:
        return [_Fraction("Fitted", data.recoveries[0], fit.estimate("marked_fraction"))]
    estimates = fit.estimates_by_label("marked_fraction")
    return [
        _Fraction(f"Fitted, {label}", count, estimates[label])
        for label, count in zip(data.strata, data.recoveries, strict=True)
    ]


def _range_of_medians(estimates: Iterable[Estimate]) -> str:
    """Such as `1.5% to 1.8%`, or one figure where the two ends read alike."""
    ordered = sorted(estimates, key=lambda estimate: estimate.median)
    lowest, highest = figures(ordered[0], "share").median, figures(ordered[-1], "share").median
    return lowest if lowest == highest else f"{lowest} to {highest}"


def _odds_sentence(odds: Estimate, stratum: str, first_stratum: str) -> Text:
    verdict = "no clear difference" if odds.q025 < 1 < odds.q975 else "a clear difference"
    median, interval = figures(odds, "number")
    return Text(f"The odds of a tag in {stratum} are {median} times those in {first_stratum} ({interval}): {verdict}.")


def run(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run at both sites, beside Chapman's estimate."""
    upper, lower = fit.figures("run_upper").median, fit.figures("run_lower").median
    title = f"About {lower} fish reached {fit.data.lower_site_name}, and {upper} reached {fit.data.upper_site_name}"
    samples = {capital(fit.label(name)): fit.samples[name] for name in fit.headlines}
    yield Figure(
        charts.densities(samples, title, "Fish"),
        "The posterior of the run at both sites. The height of a curve shows how plausible each size is.",
    )
    yield estimates_table(fit, [*fit.headlines, *fit.by_label("run_upper").values()], "The run at both sites.")
    yield from beside_classical(fit)

    chapman = classical(fit)["Chapman"]["run_upper"]
    if chapman.spread > 1e-6:  # it has no width where every tag was found, or every fish inspected had one
        ratio = fit.estimate("run_upper").spread / chapman.spread
        yield Text(f"Chapman's estimate takes the net tags as known. This fit's interval is {ratio:.1f} times as wide.")
