"""The sections on one season: its counts, what is estimated for each stratum, and how well the model fits."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.shared.removals.ledger import TAGS_QUANTITY
from nbkit.designs.temporal.classical import with_net_tags_known
from nbkit.designs.temporal.counts import Counts
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.engine import Details
from nbkit.designs.temporal.strata import Calendar
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import estimates_table
from nbkit.views.words import day_name
from nbkit.wording import Unit, capital, counted, figure

BAYESIAN_ONLY = Text("SPAS does not estimate this. Set the option model to btspas to see it.", "note")
MOST_STRATA_NUMBERED = 22  # a larger matrix has no room for a count in each cell


def _stratum_noun(calendar: Calendar) -> str:
    """What to call a stratum: a day, a week or a period."""
    days = calendar.step if calendar.dated else 7 * calendar.step
    return {1: "day", 7: "week"}.get(days, "period")


def _strata_axis(labels: Sequence[str], title: str) -> dict[str, Any]:
    """Arguments for `alt.X` or `alt.Y`."""
    ticks = {"labelAngle": 0, "labelOverlap": "parity", "labelSeparation": 4, "ticks": False, "labelPadding": 5}
    return {"scale": {"domain": list(labels)}, "title": title, "axis": ticks}


def _fitted_and_seen(
    fitted: Sequence[Mapping[str, Any]], seen: Mapping[str, float], x_axis: Mapping[str, Any], y_title: str, unit: Unit
) -> Any:
    """A band and a line by stratum, with diamonds for what was seen. `fitted` has at, low, median and high."""
    x = alt.X("at:O", **x_axis)
    band, line = charts.band_and_line(alt.Chart(charts.data(fitted)).encode(x=x), charts.axis(unit, y_title), dots=True)
    points = alt.Chart(charts.data([{"at": stratum, "seen": value} for stratum, value in seen.items()]))
    diamonds = points.mark_point(shape="diamond", filled=True, size=55, opacity=1, color=charts.ORANGE)
    return band + line + diamonds.encode(x=x, y="seen:Q")


def _largest(estimates: Mapping[str, Estimate]) -> str:
    return max(estimates, key=lambda label: estimates[label].median)


def _one_lag(data: Data) -> str:
    noun, lag = _stratum_noun(data.counts.calendar), data.possible_lags[0]
    when = f"{counted(lag, noun)} after its release" if lag else f"in its {noun} of release"
    return f"every fish was recaptured {when}"


def matrix(fit: Fit[Data, Details]) -> Iterator[Block]:
    data, counts = fit.data, fit.data.counts
    noun = _stratum_noun(counts.calendar)
    title = f"{counts.recaptured.sum():,.0f} of {counts.released.sum():,.0f} tags were recaptured"
    yield Figure(
        charts.titled(_heat_map(counts), title, height=min(20 * len(counts.released), 420)),
        f"Tagged fish by {noun} of release and of recovery. A blank cell had none.",
    )
    if data.bayesian:
        reasons = {
            "diagonal": _one_lag(data),
            "non-diagonal": f"fish take up to {counted(data.possible_lags[-1], noun)} between the sites",
            "fall-back": "the study measured how many tagged fish go on to the recovery site",
        }
        yield Text(f"The {data.form} model is fitted, since {reasons[data.form]}.")


def _heat_map(counts: Counts) -> Any:
    noun = capital(_stratum_noun(counts.calendar))
    releases, recoveries, recaptured = counts.release_labels, counts.recovery_labels, counts.recaptured
    cells = []
    for row, column in np.argwhere(recaptured):
        cells.append({"release": releases[row], "recovery": recoveries[column], "fish": recaptured[row, column]})
    base = alt.Chart(charts.data(cells)).encode(
        x=alt.X("recovery:O", **_strata_axis(recoveries, f"{noun} of recovery")),
        y=alt.Y("release:O", **_strata_axis(releases, f"{noun} of release")),
    )
    numbered = max(recaptured.shape) <= MOST_STRATA_NUMBERED
    colours = {"range": ["#e3eef6", charts.BLUE], "type": "sqrt", "domain": [0, recaptured.max()]}
    legend = None if numbered else {"title": "Recaptures", "orient": "right"}
    chart = base.mark_rect(stroke="white").encode(color=alt.Color("fish:Q", scale=colours, legend=legend))
    if numbered:
        on_dark_cell = f"datum.fish > {0.4 * recaptured.max()}"
        ink = alt.condition(on_dark_cell, alt.value("white"), alt.value(charts.INK))
        chart += base.mark_text(fontSize=10).encode(text=alt.Text("fish:Q", format=",.0f"), color=ink)
    return chart


def run(fit: Fit[Data, Details]) -> Iterator[Block]:
    if not fit.data.bayesian:
        groups = fit.estimates_by_label("abundance")
        title = f"The most fish passed the tagging site in {_largest(groups)}"
        yield Figure(charts.intervals({"": groups}, title, "Fish", zero=True), "By pooled release stratum.")
        return
    counts, untagged = fit.data.counts, fit.estimates_by_label("untagged")
    noun = _stratum_noun(counts.calendar)
    labels = counts.recovery_labels
    chart = _fitted_and_seen(
        fitted=charts.interval_rows({"": untagged}),
        seen={labels[at]: counts.unmarked[at] for at in np.flatnonzero(counts.counted)},
        x_axis=_strata_axis(labels, f"{capital(noun)} of recovery"),
        y_title="Untagged fish",
        unit="count",
    )
    peak = f"the {noun} of {_largest(untagged)}" if counts.calendar.dated else f"week {_largest(untagged)}"
    yield Figure(
        charts.titled(chart, f"The run peaked at the recovery site in {peak}", height=230),
        "The line is the estimated run of untagged fish, with its 95% interval. Diamonds are the fish that were seen.",
    )
    yield _timing_table(counts.calendar, fit.estimates_by_label("run_timing"))


def _timing_table(calendar: Calendar, timing: Mapping[str, Estimate]) -> Grid:
    def when(time: float) -> str:
        return day_name(calendar.day(time)) if calendar.dated else f"{time:.1f}"

    rows = [[share, when(time.median), f"{when(time.q025)} to {when(time.q975)}"] for share, time in timing.items()]
    columns = ["Share of the run", "Passed by" if calendar.dated else "Passed by week", "95% interval"]
    caption = "Run timing at the recovery site."
    if not calendar.dated:
        caption += " Week 30.5 is the middle of week 30."
    return Grid(pd.DataFrame(rows, columns=columns), caption)


def capture(fit: Fit[Data, Details]) -> Iterator[Block]:
    if not fit.data.bayesian:
        yield BAYESIAN_ONLY
        return
    noun = _stratum_noun(fit.data.counts.calendar)
    chances = fit.estimates_by_label("capture")
    medians = [round(chance.median, 3) for chance in chances.values()]
    lowest, highest = figure(min(medians), "share"), figure(max(medians), "share")
    yield Figure(
        charts.intervals(
            {"": chances},
            f"The chance of capture ran from {lowest} to {highest} over the season",
            "Chance of capture",
            unit="share",
            along=f"{capital(noun)} of recovery",
            zero=True,
        ),
        f"The chance that a fish passing the recovery site was seen, with its 95% interval. A {noun} with few tags "
        "is drawn towards the others.",
    )
    if fit.data.covariates:
        effects = fit.by_label("covariate_effect").values()
        yield estimates_table(fit, effects, "The effect of one unit of each covariate.")


def travel(fit: Fit[Data, Details]) -> Iterator[Block]:
    if not fit.data.bayesian:
        yield BAYESIAN_ONLY
        return
    data, counts = fit.data, fit.data.counts
    noun = _stratum_noun(counts.calendar)
    if data.lags == 1:
        yield Text(f"{capital(_one_lag(data))}, so there is no travel time to estimate.")
        return
    mean_lags_seen = {}
    for release, by_lag in zip(counts.release_labels, data.recaptured, strict=True):
        if by_lag.any():
            mean_lags_seen[release] = np.average(data.possible_lags, weights=by_lag)
    chart = _fitted_and_seen(
        fitted=charts.interval_rows({"": fit.estimates_by_label("travel_time")}),
        seen=mean_lags_seen,
        x_axis=_strata_axis(counts.release_labels, f"{capital(noun)} of release"),
        y_title=f"Mean travel time ({noun}s)",
        unit="number",
    )
    shares = dict(zip(data.possible_lags, fit.estimates_by_label("travel_share").values(), strict=True))
    typical = sum(lag * share.mean for lag, share in shares.items())
    yield Figure(
        charts.titled(chart, f"Fish typically took {typical:.1f} {noun}s between the sites", height=200),
        "The line is the estimate, with its 95% interval. Diamonds are the means of the fish that were recaptured.",
    )
    rows = [[str(lag), *figures(share, "share")] for lag, share in shares.items()]
    columns = [f"{capital(noun)}s after release", "Share of fish", "95% interval"]
    yield Grid(pd.DataFrame(rows, columns=columns), "When the fish of a typical release reach the recovery site.")


def net_tags(fit: Fit[Data, Details]) -> Iterator[Block]:
    if "available" not in fit.samples:
        yield Text(next(check.message for check in fit.checks if check.name == "net_tags"))
        return
    names = ["available"]
    if fit.data.removals:
        removed = [TAGS_QUANTITY[source] for source in fit.data.removals.sources]
        names = [*removed, "net_tags", "available"]
    yield estimates_table(fit, names, f"What became of the {fit.data.counts.applied.sum():,.0f} tags applied.")
    if "abundance_unadjusted" in fit.samples:
        known, uncertain = with_net_tags_known(fit), fit.estimate()
        estimates = {
            "No tags removed": fit.estimate("abundance_unadjusted"),
            "Net tags taken as known": known,
            "Net tags uncertain (this fit)": uncertain,
        }
        widening = uncertain.spread / max(known.spread, 1)
        title = f"Doubt about the net tags makes the interval {widening:.1f} times as wide"
        caption = "Medians and 95% intervals. The middle one is what the R packages give from adjusted releases."
        yield Figure(charts.intervals({"": estimates}, title, "Abundance (fish)", width=460), caption)


def predictive(fit: Fit[Data, Details]) -> Iterator[Block]:
    counts, replicated = fit.data.counts, fit.result.details.replicated
    if replicated is None:
        yield BAYESIAN_ONLY
        return
    bands, seen = [], {}
    as_expected = 0
    for row, release in enumerate(counts.release_labels):
        tags = counts.released[row]
        if not tags:
            continue
        low, median, high = replicated.recaptures[:, row] / tags
        bands.append({"at": release, "low": low, "median": median, "high": high})
        seen[release] = counts.recaptured[row].sum() / tags
        if low <= seen[release] <= high:
            as_expected += 1
    x_axis = _strata_axis(list(seen), f"{capital(_stratum_noun(counts.calendar))} of release")
    chart = _fitted_and_seen(bands, seen, x_axis, y_title="Tags recaptured", unit="share")
    title = f"{as_expected} of {len(seen)} releases came back at a rate that the model expects"
    caption = "The band holds 95% of the seasons simulated from the fit. Diamonds are what was seen."
    yield Figure(charts.titled(chart, title, height=200), caption)

    table = pd.DataFrame(replicated.p_values).map("{:.2f}".format).rename(index=capital, columns=capital)
    caption = "Bayesian p-values: how often a simulated season fits worse than the real one. Near 0 is a poor fit."
    yield Grid(table.reset_index(names="Counts"), caption)
