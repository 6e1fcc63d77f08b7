"""The sections of the review of automatic stratification."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import altair as alt
import pandas as pd

from nbkit.analysis.history import in_year
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.unstratified.reviews import notes
from nbkit.designs.unstratified.reviews.notes import invented_recoveries, odds_cell, resting_on, times
from nbkit.designs.unstratified.reviews.stratification import EXAMPLE_ODDS, YearOfStrata, by_year, contrasts, example
from nbkit.designs.unstratified.reviews.years import NO_STRATIFIED_DESIGN, can_stratify, stratified_fit
from nbkit.model import Fit, Option, Section
from nbkit.model.options import spell
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts, year_charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import counted, figure, listed, year_ranges

EXAMPLE_TAGS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)  # found in each stratum
EXAMPLE_DELTA_SDS = (0.1, 0.3, 1.0)
EXAMPLE_STRATA = ("First stratum", "Second stratum")
MADE_UP = "The counts are made up."
REFITTED_DELTA_SDS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)  # at which a real season is fitted again


def _percent(pooling: float) -> str:
    return f"{pooling:.0%}" if pooling >= 0.01 else "under 1%"


def _prior_label(delta_sd: float) -> str:
    return f"Delta SD {spell(delta_sd)}"


def _how_pooled(years: Mapping[int, YearOfStrata]) -> str:
    poolings: list[float] = []
    for strata in years.values():
        poolings.extend(contrast.pooling for contrast in strata.contrasts.values())
    least, most = _percent(min(poolings)), _percent(max(poolings))
    extent = least if least == most else f"{least} to {most}"
    latest = years[max(years)]
    return f"At a delta SD of {spell(latest.delta_sd)}, this study's strata are {extent} pooled"


def summary(fit: Fit[Data, Details]) -> Iterator[Block]:
    """How pooled the study's own strata are, and what pooling means."""
    years = by_year(fit).shown
    if years:
        yield Text(f"{_how_pooled(years)} ({year_ranges(years)}).", "lead")
    else:
        reason = "The study has no counts by stratum for this species" if can_stratify() else NO_STRATIFIED_DESIGN
        yield Text(f"{reason}, so only a made-up example is shown.", "note")

    def pooled(tags: int, delta_sd: float) -> str:
        return _percent(example(fit, tags, delta_sd).contrast.pooling)

    yield Text(
        "Strata that are 100% pooled share one marked fraction, and at 0% each has its own. In a made-up example with "
        f"a delta SD of 1, strata with 2 tags found in each are {pooled(2, 1.0)} pooled, and those with 200 are "
        f"{pooled(200, 1.0)}. A delta SD of 0.1 makes that {pooled(2, 0.1)} and {pooled(200, 0.1)}."
    )
    yield notes.before_the_headline(fit)


def pooling(fit: Fit[Data, Details], sample_size: int, delta_sd: float) -> Iterator[Block]:
    """A made-up pair of strata, at the sample size and prior that the reader sets."""
    contrast, fractions = example(fit, sample_size, delta_sd)
    first, second = figure(contrast.first.observed, "share"), figure(contrast.second.observed, "share")
    median, interval = figures(contrast.odds, "number")
    yield Text(
        f"With {counted(sample_size, 'tag')} found in each stratum and a delta SD of {delta_sd:.3g}, "
        f"the strata are {_percent(contrast.pooling)} pooled.",
        "lead",
    )
    yield Text(
        f"In this made-up example {first} of the first stratum is tagged, as in the estimate for {fit.year}, and "
        f"{second} of the second. The counts alone put the odds of a tag {spell(EXAMPLE_ODDS)} times as high in the "
        f"second. The model puts them {median} times as high (95% interval {interval})."
    )
    fitted = listed(figures(Estimate.of(draws), "share").median for draws in fractions)
    title = f"Counts of {first} and {second} tagged are fitted as {fitted}"
    yield Figure(
        charts.densities(dict(zip(EXAMPLE_STRATA, fractions, strict=True)), title, "Marked fraction", "share"),
        f"The posterior of each marked fraction, at the sample size and delta SD as set. {MADE_UP}",
    )
    yield Figure(
        _pooling_curves(fit, sample_size, delta_sd),
        f"At 100% the strata share one marked fraction, and at 0% each has its own. {MADE_UP}",
    )
    yield Figure(
        _fraction_panels(fit),
        "Fitted marked fractions with 95% intervals, under three priors. Dashed lines are those of the counts alone. "
        f"With very few tags the prior on the marked fraction pulls both. {MADE_UP}",
    )


def _tags_axis(largest: int) -> Any:
    scale = {"type": "log", "domain": [1, largest], "nice": False}
    ticks = {"values": [10**power for power in range(6)], "format": ",d"}
    return alt.X("tags:Q", title="Tags found in each stratum", scale=scale, axis=ticks)


def _pooling_curves(fit: Fit[Data, Details], sample_size: int, delta_sd: float) -> Any:
    """Pooling against the sample size, with a curve for each prior and a point for the reader's own setting."""

    def row(tags: int, sd: float) -> dict[str, Any]:
        return {"tags": tags, "prior": _prior_label(sd), "pooling": example(fit, tags, sd).contrast.pooling}

    x = _tags_axis(max(*EXAMPLE_TAGS, sample_size))
    y = alt.Y("pooling:Q", scale={"domain": [0, 1]}, **charts.axis("share", "Pooling"))
    rows = [row(tags, sd) for sd, tags in product(EXAMPLE_DELTA_SDS, EXAMPLE_TAGS)]
    curves = alt.Chart(charts.data(rows)).encode(x=x, y=y)
    as_set = alt.Chart(charts.data([row(sample_size, delta_sd)])).encode(x=x, y=y)
    chart = alt.layer(
        curves.mark_line(strokeWidth=2, interpolate="monotone").encode(stroke="prior:N", strokeDash="prior:N"),
        as_set.mark_point(filled=True, size=90, opacity=1, color=charts.INK),
        as_set.mark_text(text="As set", align="left", dx=8, dy=-7, color=charts.INK),
    )
    return charts.titled(chart, "The smaller the delta SD, the more tags it takes to free the strata", height=180)


def _fraction_panels(fit: Fit[Data, Details]) -> Any:
    """The two fitted marked fractions against the sample size, with a panel for each prior."""
    rows: list[dict[str, Any]] = []
    for delta_sd, tags in product(EXAMPLE_DELTA_SDS, EXAMPLE_TAGS):
        contrast, fractions = example(fit, tags, delta_sd)
        for stratum, count, draws in zip(EXAMPLE_STRATA, (contrast.first, contrast.second), fractions, strict=True):
            fitted = Estimate.of(draws)
            rows.append(
                {
                    "prior": _prior_label(delta_sd),
                    "tags": tags,
                    "stratum": stratum,
                    "low": fitted.q025,
                    "median": fitted.median,
                    "high": fitted.q975,
                    "observed": count.observed,
                }
            )
    top = min(2 * max(row["observed"] for row in rows), 1)
    y = {"scale": {"domain": [0, top], "nice": False}, **charts.axis("share", "Marked fraction")}
    colour = alt.Color("stratum:N", legend={"symbolOpacity": 1})
    base = alt.Chart().encode(x=_tags_axis(max(EXAMPLE_TAGS)), color=colour)
    band, line = charts.band_and_line(base, y, clip=True)
    observed = base.mark_line(strokeDash=[3, 3], strokeWidth=1).encode(y=alt.Y("observed:Q", **y))
    panel = alt.layer(band, observed, line, data=charts.data(rows)).properties(width=160, height=170)
    panels = panel.facet(column=alt.Column("prior:N", title=None))
    return charts.titled(panels, "Thin strata share one marked fraction, and rich ones each keep their own")


def pooling_by_year(fit: Fit[Data, Details]) -> Iterator[Block]:
    """How pooled the study's own strata are in every year, and what other priors would do to one year's run."""
    if not can_stratify():
        yield notes.CANNOT_STRATIFY
        return
    review = by_year(fit)
    years = review.shown
    if not years:
        yield from notes.nothing_to_show(fit, review, needs="counts by stratum")
        return
    invented = invented_recoveries(strata.invented for strata in years.values())
    if len(years) > 1:
        yield from resting_on(invented, _odds_figure(years))
    yield from resting_on(invented, _odds_table(years))
    yield from notes.left_out(review)
    yield from _under_other_priors(fit if fit.year in years else in_year(fit, max(years)))


def _odds_figure(years: Mapping[int, YearOfStrata]) -> Figure:
    fitted: dict[str, dict[int, Estimate]] = defaultdict(dict)
    alone: dict[str, dict[int, Estimate]] = defaultdict(dict)
    for year, strata in years.items():
        for stratum, contrast in strata.contrasts.items():
            pair = f"{stratum} to {strata.first_stratum}"
            fitted[f"Fitted, {pair}"][year] = contrast.odds
            if math.isfinite(contrast.observed_odds):
                alone[f"Counts alone, {pair}"][year] = Estimate.classical(contrast.observed_odds, se=0)
    chart = year_charts.by_year(fitted | alone, _how_pooled(years), "Odds ratio between strata", "number", ratio=True)
    return Figure(chart, "The prior draws each odds ratio towards equality, most where tags are few.")


def _odds_table(years: Mapping[int, YearOfStrata]) -> Grid:
    rows = []
    for year, strata in years.items():
        for stratum, contrast in strata.contrasts.items():
            rows.append(
                {
                    "Year": str(year),
                    "Strata": f"{stratum} to {strata.first_stratum}",
                    "Tags found": f"{figure(contrast.second.some)} to {figure(contrast.first.some)}",
                    "Counts alone": times(contrast.observed_odds),
                    "Fitted (95% interval)": odds_cell(contrast.odds),
                    "Pooling": f"{contrast.pooling:.1%}",
                }
            )
    caption = "The odds of a tag in each stratum against the first. A dash stands where a count of zero gives no ratio."
    return Grid(pd.DataFrame(rows), caption)


def _under_other_priors(unstratified: Fit[Data, Details]) -> Iterator[Block]:
    """One year's run from pooled strata to free ones, and any caveat that only its stratified fit has."""
    stratified = stratified_fit(unstratified)
    rows = [["Unstratified", "", *figures(unstratified.estimate())]]
    for delta_sd in REFITTED_DELTA_SDS:
        refitted = stratified.with_priors(stratified.given | {"delta.sd": delta_sd})
        poolings = ", ".join(f"{contrast.pooling:.1%}" for contrast in contrasts(refitted).values())
        rows.append([_prior_label(delta_sd), poolings, *figures(refitted.estimate())])
    table = pd.DataFrame(rows, columns=["Model", "Pooling", "Median", "95% interval"])
    year = unstratified.year
    caption = f"The {unstratified.label('run_upper')} in {year}, from pooled strata to free ones."
    yield from resting_on(stratified.season.invented(), Grid(table, caption))
    for caveat in stratified.caveats:
        if caveat not in unstratified.caveats:
            yield Text(f"The stratified estimate for {year}: {caveat}", "warning")


POOLING_CONTROLS: tuple[Option, ...] = (
    Option(
        "sample_size",
        kind="whole",
        default=10,
        label="Sample size",
        description="Tags found in each stratum.",
        bounds=(1, 200),
    ),
    Option(
        "delta_sd",
        kind="number",
        default=1.0,
        label="Delta SD",
        description="Small values pool the strata.",
        bounds=(0.01, 3),
    ),
)
SECTIONS = {
    "stratification": Section(summary),
    "pooling": Section(pooling, controls=POOLING_CONTROLS),
    "pooling_by_year": Section(pooling_by_year),
}
