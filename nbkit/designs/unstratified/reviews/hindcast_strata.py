"""The section of the hindcast that sets the stratified design against the unstratified one."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.unstratified.reviews import notes
from nbkit.designs.unstratified.reviews.hindcast import BothDesigns, both_designs
from nbkit.designs.unstratified.reviews.notes import Finding, invented_words, odds_cell, resting_on, times
from nbkit.designs.unstratified.reviews.years import Ratio, can_stratify, geometric_mean
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.views import year_charts
from nbkit.views.blocks import Block, Figure, Grid
from nbkit.wording import counted, year_ranges


def strata_by_year(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run under both designs in every year, and whether the strata differ."""
    if not can_stratify():
        yield notes.CANNOT_STRATIFY
        return
    review = both_designs(fit)
    years = review.shown
    if not years:
        yield from notes.nothing_to_show(fit, review, needs="enough recoveries in each of two or more strata")
        return

    blocks: list[Block] = [_runs_figure(fit, years)]
    if len(years) > 1:
        blocks.append(_one_to_one(_medians(years), _differing(years), measure="estimate", log=False))
        blocks.append(_one_to_one(_sds(years), _differing(years), measure="SD", log=True))
    blocks.append(_table(years))

    stratified = {year: both.stratified for year, both in years.items()}
    unstratified = {year: both.unstratified for year, both in years.items()}
    yield from resting_on(invented_words(stratified.values()), *blocks)
    yield from notes.left_out(review)
    yield from notes.flagged(stratified, already_shown=unstratified)


def _medians(years: Mapping[int, BothDesigns]) -> dict[int, Ratio]:
    return {year: both.medians for year, both in years.items()}


def _sds(years: Mapping[int, BothDesigns]) -> dict[int, Ratio]:
    return {year: both.sds for year, both in years.items()}


def _differing(years: Mapping[int, BothDesigns]) -> list[int]:
    """The years in which the strata clearly differ."""
    return [year for year, both in years.items() if both.stratified.strata_differ]


def _effect(ratios: Mapping[int, Ratio], measure: str) -> Finding:
    ratio = times(geometric_mean(ratios.values()))
    return Finding(ratios, f"the stratified {measure} is {ratio} times the unstratified one")


def effect_on_estimate(years: Mapping[int, BothDesigns]) -> Finding:
    return _effect(_medians(years), "estimate")


def how_often_strata_differ(years: Mapping[int, BothDesigns]) -> str:
    differing = len(_differing(years))
    subject = "The marked fractions of the strata"
    if len(years) > 1:
        return f"{subject} clearly differ in {differing or 'none'} of {counted(len(years), 'year')}"
    verb = "clearly differ" if differing else "do not clearly differ"
    return f"{subject} {verb} in {year_ranges(years)}"


def _runs_figure(fit: Fit[Data, Details], years: Mapping[int, BothDesigns]) -> Figure:
    runs = {
        "Unstratified": {year: both.unstratified.run for year, both in years.items()},
        "Stratified": {year: both.stratified.run for year, both in years.items()},
    }
    return Figure(
        year_charts.by_year(runs, how_often_strata_differ(years), "Fish", crosses=_differing(years)),
        f"The {fit.label('run_upper')} under both models, with 95% intervals. "
        "A cross marks a year in which the interval of an odds ratio between strata excludes 1.",
    )


def _one_to_one(ratios: Mapping[int, Ratio], differing: list[int], *, measure: str, log: bool) -> Figure:
    """One design's `measure` against the other's, with a point for each year."""
    series = {
        "No clear difference": {year: ratio for year, ratio in ratios.items() if year not in differing},
        "The strata differ": {year: ratios[year] for year in differing},
    }
    chart = year_charts.one_to_one(
        series,
        _effect(ratios, measure).title,
        y_title=f"Stratified {measure} (fish)",
        x_title=f"Unstratified {measure} (fish)",
        log=log,
    )
    scales = ", on log scales" if log else ""
    return Figure(chart, f"A point for each year{scales}. On the dashed line the two models agree.")


def _ratio_cell(ratio: Ratio) -> str:
    return times(ratio.value) if ratio.has_a_log else "–"


def _table(years: Mapping[int, BothDesigns]) -> Grid:
    """A row for each year and each stratum after the first."""
    rows: list[list[str]] = []
    strong = []
    for year, both in years.items():
        runs = [figures(both.unstratified.run).median, figures(both.stratified.run).median]
        ratios = [_ratio_cell(both.medians), _ratio_cell(both.sds)]
        first_stratum = both.stratified.strata[0]
        for stratum, odds in both.stratified.odds.items():
            if both.stratified.strata_differ:
                strong.append(len(rows))
            rows.append([str(year), *runs, *ratios, f"{stratum} to {first_stratum}", odds_cell(odds)])
    columns = ["Year", "Unstratified", "Stratified", "Ratio", "Ratio of SDs", "Strata", "Odds ratio (95% interval)"]
    caption = "The two estimates, and the odds of a tag in each stratum against the first. Bold years differ clearly."
    return Grid(pd.DataFrame(rows, columns=columns), caption, strong=strong)
