"""The sections that set this year beside the published escapements of other years."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from nbkit.analysis import goals, history
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.tables import WEIR
from nbkit.model import Fit
from nbkit.stats.summary import Estimate
from nbkit.views import charts, manager
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.verdict import chance_sentence
from nbkit.wording import figure, year_ranges

type Factors = Mapping[int, Estimate]  # by year, the spawners for each fish counted at the weir


def years(fit: Fit[Data, Details]) -> Iterator[Block]:
    quantity, goal = goals.subject(fit)
    if goal:
        yield Text(chance_sentence(fit, goal))
    yield from manager.earlier_years(fit, quantity, goal)


def weir(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The factor that expands the weir's count to the whole escapement, in this year and in others."""
    weir_counts = fit.season.peek(WEIR).set_index("year")
    if weir_counts.empty:
        yield Text("The study has no weir counts.", "note")
        return
    other_years = _published_factors(fit, weir_counts)
    this_year = {}
    if "weir_expansion" in fit.samples:
        this_year[fit.year] = fit.estimate("weir_expansion")
        yield Text(fit.sentence("weir_expansion"))
    else:
        yield Text(f"There is no weir count above zero for {fit.year}.")

    if len(other_years) > 1:
        yield _factors_chart(other_years, this_year)
    yield from _factors_table(other_years | this_year, weir_counts, fit.year)
    left_out = set(weir_counts.index) - {*other_years, fit.year}
    if left_out:
        reason = "for want of a published escapement or a count above zero"
        yield Text(f"Left out, {reason}: {year_ranges(left_out)}.", "note")


def _published_factors(fit: Fit[Data, Details], weir_counts: pd.DataFrame) -> dict[int, Estimate]:
    """The factor in each other year that has a weir count, and a published escapement that was not invented."""
    escapements: dict[int, Estimate] = {}
    for method, by_year in history.published(fit, "escapement").items():
        if not method.invented:
            escapements |= by_year
    factors = {}
    for year, escapement in sorted(escapements.items()):
        count = weir_counts["count"].get(year, 0)
        if year != fit.year and count and escapement.median:
            factors[year] = Estimate(*np.divide(escapement, count))
    return factors


def _factors_chart(other_years: Factors, this_year: Factors) -> Figure:
    series = {"As published": other_years}
    if this_year:
        series["This fit"] = this_year
    factors = pd.Series([factor.median for factor in other_years.values()])
    title = f"In other years the factor ranged from {factors.min():.1f} to {factors.max():.1f}"
    return Figure(
        charts.intervals(series, title, "Spawners for each fish at the weir", "number", along="Year", zero=True),
        f"The escapement over the weir count. Over {len(factors)} years its median is {factors.median():.1f}, its "
        f"mean {factors.mean():.1f} and its SD {factors.std():.1f}. "
        "An escapement expanded from the weir alone carries that scatter.",
    )


def _factors_table(factors: Factors, weir_counts: pd.DataFrame, this_year: int) -> Iterator[Grid]:
    """A table of the years that had any escapement, or nothing if none had."""
    rows: list[dict[str, object]] = []
    strong = []
    for year, factor in sorted(factors.items()):
        count = weir_counts.at[year, "count"]
        escapement = factor.median * count
        if not escapement:
            continue
        if year == this_year:
            strong.append(len(rows))
        row = {
            "Year": year,
            "Escapement": figure(escapement),
            "Weir count": figure(count),
            "Share at the weir": f"{count / escapement:.0%}",
            "Factor": f"{factor.median:.2f}",
            "SE": f"{factor.sd:.2f}" if factor.sd else "–",
            "Source of the count": weir_counts.at[year, "source"],
        }
        rows.append(row)
    if rows:
        caption = "Expansion factors. Other years' escapements are from the published table."
        yield Grid(pd.DataFrame(rows), caption, strong)
