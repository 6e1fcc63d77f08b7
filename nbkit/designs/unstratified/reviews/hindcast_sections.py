"""The sections of the hindcast: Figures 7 to 14 of Schwarz and others (2026), for any study."""

from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import pandas as pd

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.shared.removals.data import SOURCES
from nbkit.designs.unstratified.reviews import hindcast_strata, notes
from nbkit.designs.unstratified.reviews.hindcast import (
    Comparison,
    both_designs,
    classical_comparisons,
    comparisons,
    hindcast,
    mean_shares,
)
from nbkit.designs.unstratified.reviews.notes import Finding, invented_words, resting_on, times
from nbkit.designs.unstratified.reviews.years import COMPARED, Year, geometric_mean
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.views import charts, year_charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure, listed, year_ranges

# Each source of variance as a legend names it.
SOURCE_NAMES = SOURCES | {"marked_fraction": "marked fraction", "harvest": "harvest at the upper site"}
NOTHING = Text("No year can be shown.", "note")


def summary(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The findings of the other sections, in a paragraph."""
    review = hindcast(fit)
    if review.shown:
        yield Text(f"{_range_of_runs(fit, 'run_upper')}.", "lead")
        yield Text(" ".join(f"{sentence}." for sentence in _summary_sentences(fit)))
        yield from notes.about_the_data(review.shown)
    else:
        yield from notes.nothing_to_show(fit, review, needs="enough recoveries for an estimate")
    yield notes.before_the_headline(fit)


def _summary_sentences(fit: Fit[Data, Details]) -> Iterator[str]:
    review = hindcast(fit)
    years = review.shown
    if len(years) > 1:
        yield f"Ratios and shares are averages over the {len(years)} years, unless fewer are named"
    for comparison in classical_comparisons(fit, "run_upper"):
        if comparison.sds:
            yield _how_much_wider(comparison).among(years)
    yield _largest_source(fit, "run_upper").among(years)
    under_both = both_designs(fit).shown
    if under_both:
        yield hindcast_strata.effect_on_estimate(under_both).among(years)
        yield hindcast_strata.how_often_strata_differ(under_both)
    if review.left_out:
        yield f"Left out, for reasons given below: {year_ranges(review.left_out)}"


def _range_of_runs(fit: Fit[Data, Details], quantity: str) -> str:
    runs = {year: fitted.estimates[quantity] for year, fitted in hindcast(fit).shown.items()}
    lowest = min(runs, key=lambda year: runs[year].median)
    highest = max(runs, key=lambda year: runs[year].median)
    low = f"{figures(runs[lowest]).median} in {lowest}"
    high = f"{figures(runs[highest]).median} in {highest}"
    if len(runs) == 1:
        return f"The {fit.label(quantity)} was about {low}"
    return f"The {fit.label(quantity)} ranged from {low} to {high}"


def _how_much_wider(comparison: Comparison) -> Finding:
    if comparison.published is None:
        theirs = "Chapman's standard error"
    else:
        theirs = f"the published {comparison.published} error"
    ratio = geometric_mean(comparison.sds.values())
    return Finding(comparison.sds, f"the run's SD is {times(ratio)} times {theirs}")


def _largest_source(fit: Fit[Data, Details], quantity: str) -> Finding:
    years = hindcast(fit).shown
    shares = mean_shares(years.values(), quantity)
    largest = max(shares, key=lambda source: shares[source])
    source = "the marked fraction" if largest == "marked_fraction" else SOURCE_NAMES[largest]
    subject = "run" if quantity == "run_upper" else fit.label(quantity)
    return Finding(years, f"{source} makes {shares[largest]:.0%} of the variance of the {subject}")


def runs_by_year(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run at both sites in every year, beside any published estimates."""
    review = hindcast(fit)
    years = review.shown
    if not years:
        yield NOTHING
        return
    run_figures = [_runs_figure(fit, quantity) for quantity in fit.headlines]
    yield from resting_on(invented_words(years.values()), *run_figures, _runs_table(fit))
    yield from notes.left_out(review)
    yield from notes.flagged(years)


def _runs_figure(fit: Fit[Data, Details], quantity: str) -> Figure:
    published = [comparison for comparison in comparisons(fit, quantity) if comparison.published]
    # Earlier Bayesian fits are drawn only where there is nothing else. The table of ratios has them all.
    drawn = [comparison for comparison in published if comparison.is_classical] or published

    series = {"This model": {year: fitted.estimates[quantity] for year, fitted in hindcast(fit).shown.items()}}
    published_years: set[int] = set()
    for comparison in drawn:
        series[comparison.label] = comparison.theirs
        published_years.update(comparison.theirs)

    caption = f"The {fit.label(quantity)}: medians and 95% intervals."
    if published_years:
        when = year_ranges(published_years)
        caption += f" The study lists published estimates for {when}, drawn with 1.96 standard errors either side."
    else:
        caption += " The study lists no published estimate of it for these years."
    return Figure(year_charts.by_year(series, _range_of_runs(fit, quantity), "Fish"), caption)


def _runs_table(fit: Fit[Data, Details]) -> Grid:
    rows = []
    for year, fitted in hindcast(fit).shown.items():
        counts = [figure(fitted.tags_applied), figure(fitted.inspected), figure(fitted.tags_found)]
        upper, lower = figures(fitted.estimates["run_upper"]), figures(fitted.estimates["run_lower"])
        rows.append([str(year), *counts, *upper, *lower])
    columns = ["Year", "Tags", "Inspected", "Found", "Upper run", "95% interval", "Lower run", "95% interval "]
    runs = listed(fit.label(quantity) for quantity in fit.headlines)
    return Grid(pd.DataFrame(rows, columns=columns), f"Tags applied, fish inspected, tags found, and the {runs}.")


def against_classical(fit: Fit[Data, Details]) -> Iterator[Block]:
    """Our uncertainty and net tags beside the classical ones, and a table of every ratio."""
    years = hindcast(fit).shown
    if not years:
        yield NOTHING
        return
    blocks = [*_uncertainty_figure(fit), _net_tags_figure(fit), _ratios_table(fit)]
    yield from resting_on(invented_words(years.values()), *blocks)


def _uncertainty_figure(fit: Fit[Data, Details]) -> Iterator[Figure]:
    """Our SD against the classical standard errors, if there are any."""
    with_errors = [comparison for comparison in classical_comparisons(fit, "run_upper") if comparison.sds]
    if not with_errors:
        return
    # The title is of the method with most years. Chapman's is first in the list, so a published one wins a tie.
    longest = max(reversed(with_errors), key=lambda comparison: len(comparison.sds))
    chart = year_charts.one_to_one(
        {comparison.label: comparison.sds for comparison in with_errors},
        _how_much_wider(longest).title,
        y_title="This model's SD (fish)",
        x_title="Classical standard error (fish)",
        log=True,
    )
    yield Figure(
        chart,
        f"The uncertainty of the {fit.label('run_upper')}, on log scales, with a point for each year. "
        "Above the dashed line this model is the less certain. The title gives the geometric mean of the ratios.",
    )


def _net_tags_figure(fit: Fit[Data, Details]) -> Figure | Text:
    classical = classical_comparisons(fit, "net_tags")
    if not any(comparison.means for comparison in classical):
        return Text("The study lists no classical estimate of the net tags for these years.", "note")
    longest = max(classical, key=lambda comparison: len(comparison.means))
    ratio = times(geometric_mean(longest.means.values()))
    finding = Finding(longest.means, f"the mean of the net tags is {ratio} times the published number")
    series = {"This model": longest.ours} | {comparison.label: comparison.theirs for comparison in classical}
    chart = year_charts.by_year(series, finding.title, "Net tags")
    return Figure(chart, "The tags left to be found upriver: medians and 95% intervals.")


def _ratios_table(fit: Fit[Data, Details]) -> Grid:
    rows = []
    for quantity in COMPARED:
        for comparison in comparisons(fit, quantity):
            if not comparison.means:
                continue
            of_means = times(geometric_mean(comparison.means.values()))
            of_sds = times(geometric_mean(comparison.sds.values()))
            rows.append([capital(fit.label(quantity)), comparison.label, str(len(comparison.means)), of_means, of_sds])
    return Grid(
        pd.DataFrame(rows, columns=["Quantity", "Against", "Years", "Ratio of estimates", "Ratio of uncertainty"]),
        "This model's mean over the other estimate, and its SD over the other's standard error: geometric means "
        "across years. A dash stands where no standard error was published.",
    )


def variance_by_year(fit: Fit[Data, Details]) -> Iterator[Block]:
    """Where the uncertainty of the net tags and of the run comes from, in every year."""
    years = hindcast(fit).shown
    if not years:
        yield NOTHING
        return
    for quantity in "net_tags", "run_upper":
        if not mean_shares(years.values(), quantity):
            yield Text(f"The study has no uncertain removal, so the {fit.label(quantity)} have no variance.", "note")
            continue
        chart = _stacked_shares(years, quantity, _largest_source(fit, quantity).title)
        caption = (
            f"The sources of uncertainty in the {fit.label(quantity)}, stacked upwards in the order of the legend. "
            "A source with no rows in a year has no share of it."
        )
        yield from resting_on(invented_words(years.values()), Figure(chart, caption))


def _stacked_shares(years: Mapping[int, Year], quantity: str, title: str) -> Any:
    """A bar for each year, made of each source's share of the variance."""
    names = {source: capital(SOURCE_NAMES[source]) for source in mean_shares(years.values(), quantity)}
    rows = []
    for year, fitted in years.items():
        shares = fitted.variance_shares.get(quantity, {})
        foot = 0.0
        for source, name in names.items():
            top = foot + shares.get(source, 0)
            rows.append({"left": year - 0.4, "right": year + 0.4, "source": name, "foot": foot, "top": top})
            foot = top
    # A source keeps its colour from one chart to the next.
    colours = dict(zip(SOURCE_NAMES, charts.PALETTE, strict=False))
    scale = {"domain": list(names.values()), "range": [colours[source] for source in names]}
    bars = alt.Chart(charts.data(rows)).mark_rect(stroke="white", strokeWidth=0.5)
    bars = bars.encode(
        x=year_charts.year_axis(years, "left"),
        x2="right:Q",
        y=alt.Y("foot:Q", scale={"domain": [0, 1]}, **charts.axis("share", "Share of the variance")),
        y2="top:Q",
        color=alt.Color("source:N", scale=scale, legend={"columns": 4}),
    )
    return charts.titled(bars, title, height=180)


SECTIONS = {
    "hindcast": Section(summary),
    "runs_by_year": Section(runs_by_year),
    "against_classical": Section(against_classical),
    "variance_by_year": Section(variance_by_year),
    "strata_by_year": Section(hindcast_strata.strata_by_year),
}
