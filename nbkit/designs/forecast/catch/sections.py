"""The sections of a catch forecast."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.catch.depth import DEPTHS
from nbkit.designs.forecast.catch.next_season import NextSeason
from nbkit.designs.forecast.model import CATCH_RATE_TERMS
from nbkit.designs.forecast.tables import NET_BYCATCH, NET_SETS, PANELS, PASSING_SAMPLES, STOCK_SAMPLES
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import day_name
from nbkit.wording import capital, counted, figure

type CatchFit = Fit[CatchData, NextSeason]

MOST_DOTS = 800
EFFORTS_TRIED = (1 / 3, 2 / 3, 1, 4 / 3, 5 / 3)  # as multiples of the fit's own
WINDOWS_TRIED = (1, 3, 6)  # in weeks, besides the fit's own


def timing(fit: CatchFit) -> Iterator[Block]:
    def named(day: float) -> str:
        return day_name(fit.data.date_of(day))

    peak = fit.estimate("peak_day")
    past_peaks = {int(year): Estimate.classical(day, 0) for year, day in fit.data.peaks.items()}
    opens, *_, closes = fit.result.details.window(fit.data.window_weeks)
    chart = charts.intervals(
        {"Past peaks": past_peaks, "Forecast": {fit.year: peak}},
        f"The run should peak about {named(peak.median)} ({named(peak.q025)} to {named(peak.q975)})",
        "Day of the year",
        along="Year",
        marks={f"Opens {named(opens)}": opens, f"Closes {named(closes)}": closes},
        width=440,
    )
    yield Figure(chart, "Each past year's peak, the forecast with its 95% interval, and the window that is fished.")


def catch_rates(fit: CatchFit) -> Iterator[Block]:
    yield _catch_rate_figure(fit)
    rows = []
    for prior in fit.in_force:
        if prior.variable in CATCH_RATE_TERMS:
            draws = prior.scale.to_field(fit.result.parameters[prior.variable])
            rows.append([capital(prior.label), *figures(Estimate.of(draws), "number")])
    yield Grid(pd.DataFrame(rows, columns=["Parameter", "Median", "95% interval"]), "The mixed model.")


def _catch_rate_figure(fit: CatchFit) -> Figure:
    reference = fit.data.fisheries[0]
    days = fit.data.days[fit.data.days["fishery"] == reference]
    points = pd.DataFrame({"x": days["day"] - days["year"].map(fit.data.peaks), "y": np.exp(days["rate"])})
    shown = points.iloc[:: 1 + len(points) // MOST_DOTS]

    days_from_peak = np.linspace(min(points["x"].min(), 0), max(points["x"].max(), 0), 81)
    season = fit.result.details
    curves = np.exp(season.log_rate_curve(days_from_peak[:, None]))
    low, median, high = np.quantile(curves, [0.025, 0.5, 0.975], axis=1)
    band = pd.DataFrame({"x": days_from_peak, "low": low, "median": median, "high": high})

    y_axis = charts.axis("number", "Catch per unit effort", format="~g", tickCount=4)
    y_axis["scale"] = {"type": "log", "nice": False}
    chart = charts.ribbon(band, charts.axis("count", "Days from the peak", grid=False), y_axis, shown)

    weekly_fall = 1 - np.exp(np.median(fit.result.parameters["decline"]))
    direction = "falls" if weekly_fall > 0 else "rises"
    title = f"The catch rate {direction} by {abs(weekly_fall):.0%} for each week from the peak"
    dots = "Days" if len(shown) == len(points) else "A regular sample of days"
    return Figure(
        charts.titled(chart, title, height=230),
        f"{dots} at {reference}, with half a fish added to each catch. "
        "The band holds 95% of years' curves, and single days scatter beyond it.",
    )


def stocks(fit: CatchFit) -> Iterator[Block]:
    caught = fit.estimates_by_label("forecast")
    clipped = fit.estimates_by_label("clipped")
    if not caught:
        yield Text(f"With {STOCK_SAMPLES.name} or {PASSING_SAMPLES.name}, the catch would be split by stock.", "note")
        return
    series = {"All fish": caught}
    if clipped:
        series["Clipped"] = clipped
    largest = max(caught, key=lambda stock: caught[stock].median)
    title = f"The largest group should be {largest}, at about {figures(caught[largest]).median} fish"
    yield Figure(charts.intervals(series, title, "Fish caught", zero=True, width=420), "Medians and 95% intervals.")

    with_totals = dict(caught)
    if "local_catch" in fit.samples:
        with_totals["All local stocks"] = fit.estimate("local_catch")
    with_totals["All fish"] = fit.estimate("forecast")
    rows = []
    for stock, estimate in with_totals.items():
        clips = figures(clipped[stock]) if stock in clipped else ("–", "–")
        rows.append([capital(stock), *figures(estimate), *clips])
    yield Grid(
        pd.DataFrame(rows, columns=["Stock", "Catch", "95% interval", "Clipped", "Its 95% interval"]),
        f"The {fit.data.label} over {fit.data.window_weeks} weeks. Medians need not add up. "
        "A dash means that no clip rate was given.",
        strong=[len(rows) - 1],
    )


def effort(fit: CatchFit) -> Iterator[Block]:
    catches = _catches_by_window_and_effort(fit)
    in_one_week = figures(catches[1][fit.data.effort]).median
    in_six_weeks = figures(catches[6][fit.data.effort]).median
    title = f"The same effort would catch about {in_one_week} fish in one week, or {in_six_weeks} spread over six"
    unit = capital(fit.data.effort_unit)
    series = {}
    for weeks, by_effort in catches.items():
        series[counted(weeks, "week")] = {f"{tried:,.4g}": estimate for tried, estimate in by_effort.items()}
    yield Figure(
        charts.intervals(series, title, "Fish caught", along=unit, zero=True),
        "Medians and 95% intervals for each effort and window. A short window samples less of the run's stocks.",
    )

    columns = {}
    for window, estimates in series.items():
        columns[window] = {tried: _median_and_interval(estimate) for tried, estimate in estimates.items()}
    table = pd.DataFrame(columns).rename_axis(unit).reset_index()
    yield Grid(table, "The forecast catch, with 95% intervals.", strong=[EFFORTS_TRIED.index(1)])


def _catches_by_window_and_effort(fit: CatchFit) -> dict[int, dict[float, Estimate]]:
    season = fit.result.details
    efforts = [fit.data.effort * multiple for multiple in EFFORTS_TRIED]
    catches = {}
    for weeks in sorted({*WINDOWS_TRIED, fit.data.window_weeks}):
        catches[weeks] = {tried: Estimate.of(season.catches(tried, weeks)["forecast"]) for tried in efforts}
    return catches


def _median_and_interval(estimate: Estimate) -> str:
    median, interval = figures(estimate)
    return f"{median} ({interval})"


def net_depth(fit: CatchFit) -> Iterator[Block]:
    yield from _shallower_nets(fit)
    bycatch = fit.season.peek(NET_BYCATCH)
    bycatch = bycatch[bycatch[list(PANELS)].sum(axis=1) > 0]
    if len(bycatch):
        yield _bycatch_table(bycatch)


def _shallower_nets(fit: CatchFit) -> Iterator[Block]:
    series = {}
    without_bottom = []
    rows = []
    for kind, quantity in {"Catch": "relative_catch", "Bycatch": "relative_bycatch"}.items():
        by_depth = fit.estimates_by_label(quantity)
        if not by_depth:
            continue
        series[kind] = {capital(depth): estimate for depth, estimate in by_depth.items()}
        without_bottom.append(f"{by_depth[DEPTHS['top_and_middle'].label].median:.0%} of the {kind.lower()}")
        for depth, estimate in series[kind].items():
            rows.append([depth, kind, *figures(estimate, "share")])
    if not series:
        yield Text(f"With {NET_SETS.name}, this would show what a shallower net catches.", "note")
        return
    title = f"Without its bottom third, the net would take {' and '.join(without_bottom)}"
    yield Figure(
        charts.intervals(series, title, "Against the full net", "share", marks={"Full net": 1}, zero=True, width=400),
        "For the same time on the water: fewer fish to pick leave time for more sets. Lines are 95% intervals.",
    )
    yield Grid(pd.DataFrame(rows, columns=["Net", "Fish", "Median", "95% interval"]), "As a share of the full net's.")


def _bycatch_table(bycatch: pd.DataFrame) -> Grid:
    fish = bycatch[list(PANELS)]
    table = fish.map(figure).rename(columns=capital)
    table.insert(0, "Bycatch", bycatch["bycatch"] + ", " + bycatch["year"].astype(str))
    table["In the bottom third"] = (fish["bottom"] / fish.sum(axis=1)).map("{:.0%}".format)
    sources = [source for source in bycatch["source"].unique() if source]
    credit = f" Source: {'; '.join(sources)}." if sources else ""
    return Grid(table, f"Bycatch in each third of the full net.{credit}")
