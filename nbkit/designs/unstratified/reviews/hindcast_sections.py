"""The sections of the hindcast: Figures 7 to 14 of Schwarz and others (2026), for any study."""

from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import pandas as pd

from nbkit import designs
from nbkit.designs.shared.removals.data import SOURCES
from nbkit.designs.unstratified.reviews import common as shared
from nbkit.designs.unstratified.reviews.common import count_of, marked, times, typically
from nbkit.designs.unstratified.reviews.hindcast import (
    COMPARED,
    Year,
    both_designs,
    classical,
    geometric_mean,
    hindcast,
    mean_shares,
)
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.views import charts, year_charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure, listed, year_ranges

SOURCE_NAMES = SOURCES | {"marked_fraction": "the marked fraction", "harvest": "harvest at the upper site"}
NOTHING = Text("No year can be shown.", "note")


def _invented(years: Mapping[int, Year]) -> list[Mapping[str, list[str]]]:
    return [each.invented for each in years.values()]


def _pairs(fit: Fit, quantity: str, field: str) -> dict[str, dict[int, tuple[float, float]]]:
    """Ours and theirs, by method and year, where both are above zero. `field` is `mean` or `sd`."""
    years = hindcast(fit).shown
    found = {
        method: {
            year: pair
            for year, theirs in estimates.items()
            if min(pair := (getattr(years[year].estimates[quantity], field), getattr(theirs, field))) > 0
        }
        for method, estimates in classical(fit, quantity).items()
    }
    return {method: pairs for method, pairs in found.items() if pairs}


def _not_bayesian[T](by_method: Mapping[str, T]) -> dict[str, T]:
    """A published method that is named after a design is an earlier fit of it."""
    return {m: each for m, each in by_method.items() if m.removeprefix("Published: ").split()[0] not in designs.names()}


def summary(fit: Fit) -> Iterator[Block]:
    review = hindcast(fit)
    if not (years := review.shown):
        yield from shared.nothing_to_show(fit, review, "enough recoveries for an estimate")
    else:
        yield Text(f"{_range_of_runs(fit, 'run_upper')}.", "lead")
        findings = [_wider(pairs, method) for method, pairs in _not_bayesian(_pairs(fit, "run_upper", "sd")).items()]
        findings.append(_largest_source(fit, "run_upper"))
        if pairs := both_designs(fit).shown:
            findings += [_stratifying(pairs), _evidence(pairs)]
        if review.left_out:
            findings.append(f"Left out, for reasons given below: {year_ranges(review.left_out)}")
        averages = f"Ratios and shares are averages over the {len(years)} years, unless fewer are named. "
        sentences = (f"{capital(finding.removeprefix(f'{typically(years)} '))}." for finding in findings)
        yield Text(averages * (len(years) > 1) + " ".join(sentences))
        yield from shared.about_the_data(years)
    yield shared.before_the_headline(fit)


def _range_of_runs(fit: Fit, quantity: str) -> str:
    runs = {year: each.estimates[quantity] for year, each in hindcast(fit).shown.items()}
    low, high = (f"{figures(runs[y])[0]} in {y}" for y in (f(runs, key=lambda y: runs[y].median) for f in (min, max)))
    return f"The {fit.label(quantity)} " + (f"ranged from {low} to {high}" if len(runs) > 1 else f"was about {low}")


def _wider(pairs: Mapping[int, tuple[float, float]], method: str) -> str:
    theirs = "Chapman's standard error"
    if method != "Chapman":
        theirs = f"the published {method.removeprefix('Published: ')} error"
    return f"{typically(pairs)} the run's SD is {times(geometric_mean(pairs.values()))} times {theirs}"


def _largest_source(fit: Fit, quantity: str) -> str:
    years = hindcast(fit).shown
    source, share = next(iter(mean_shares(years.values(), quantity).items()))
    subject = "run" if quantity == "run_upper" else fit.label(quantity)
    return f"{typically(years)} {SOURCE_NAMES[source]} makes {share:.0%} of the variance of the {subject}"


def runs_by_year(fit: Fit) -> Iterator[Block]:
    review = hindcast(fit)
    if not (years := review.shown):
        yield NOTHING
        return
    for quantity in fit.headlines:
        ours = {year: each.estimates[quantity] for year, each in years.items()}
        theirs = {method: each for method, each in classical(fit, quantity).items() if method != "Chapman"}
        theirs = _not_bayesian(theirs) or theirs  # the table of ratios has them all
        caption = f"The {fit.label(quantity)}: medians and 95% intervals."
        if theirs:
            when = year_ranges(year for each in theirs.values() for year in each)
            caption += f" The study lists published estimates for {when}, drawn with 1.96 standard errors either side."
        else:
            caption += " The study lists no published estimate of it for these years."
        chart = year_charts.by_year({"This model": ours} | theirs, _range_of_runs(fit, quantity), "Fish")
        yield from marked(_invented(years), Figure(chart, caption))
    rows = [
        [
            str(year),
            *map(figure, (each.tags, each.inspected, each.found)),
            *(text for quantity in fit.headlines for text in figures(each.estimates[quantity])),
        ]
        for year, each in years.items()
    ]
    runs = [name for end, gap in (("Upper", ""), ("Lower", " ")) for name in (f"{end} run", f"95% interval{gap}")]
    caption = f"Tags applied, fish inspected, tags found, and the {listed(map(fit.label, fit.headlines))}."
    yield from marked(
        _invented(years), Grid(pd.DataFrame(rows, columns=["Year", "Tags", "Inspected", "Found", *runs]), caption)
    )
    yield from shared.left_out(review)
    yield from shared.flagged(years)


def against_classical(fit: Fit) -> Iterator[Block]:
    if not (years := hindcast(fit).shown):
        yield NOTHING
        return
    blocks: list[Block] = []
    if errors := _not_bayesian(_pairs(fit, "run_upper", "sd")):
        method = max(reversed(errors), key=lambda method: len(errors[method]))  # a published one, if it is as long
        title = _wider(errors[method], method)
        chart = year_charts.one_to_one(
            errors, title, "This model's SD (fish)", "Classical standard error (fish)", log=True
        )
        caption = (
            f"The uncertainty of the {fit.label('run_upper')}, on log scales, with a point for each year. "
            "Above the dashed line this model is the less certain. The title gives the geometric mean of the ratios."
        )
        blocks.append(Figure(chart, caption))
    if nets := _not_bayesian(_pairs(fit, "net_tags", "mean")):
        method = max(nets, key=lambda method: len(nets[method]))
        ratio = times(geometric_mean(nets[method].values()))
        title = f"{typically(nets[method])} the mean of the net tags is {ratio} times the published number"
        series = {"This model": {year: each.estimates["net_tags"] for year, each in years.items()}}
        chart = year_charts.by_year(series | _not_bayesian(classical(fit, "net_tags")), title, "Net tags")
        blocks.append(Figure(chart, "The tags left to be found upriver: medians and 95% intervals."))
    else:
        blocks.append(Text("The study lists no classical estimate of the net tags for these years.", "note"))
    rows = []
    for quantity in COMPARED:
        errors = _pairs(fit, quantity, "sd")
        for method, pairs in _pairs(fit, quantity, "mean").items():
            ratios = [times(geometric_mean(each.values())) for each in (pairs, errors.get(method, {}))]
            rows.append([capital(fit.label(quantity)), method, str(len(pairs)), *ratios])
    caption = (
        "This model's mean over the other estimate, and its SD over the other's standard error: geometric means "
        "across years. A dash stands where no standard error was published."
    )
    columns = ["Quantity", "Against", "Years", "Ratio of estimates", "Ratio of uncertainty"]
    yield from marked(_invented(years), *blocks, Grid(pd.DataFrame(rows, columns=columns), caption))


def _stacked(years: Mapping[int, Year], quantity: str, title: str) -> Any:
    sources = list(mean_shares(years.values(), quantity))
    names = {source: capital(SOURCE_NAMES[source].removeprefix("the ")) for source in sources}
    rows = []
    for year, each in years.items():
        top = 0.0
        for source in sources:
            foot, top = top, top + each.shares.get(quantity, {}).get(source, 0)
            rows.append({"left": year - 0.4, "right": year + 0.4, "source": names[source], "foot": foot, "top": top})
    # A source keeps its colour from one chart to the next.
    colours = dict(zip(SOURCE_NAMES, charts.PALETTE, strict=False))
    scale = {"domain": list(names.values()), "range": [colours[source] for source in sources]}
    chart = alt.Chart(charts.data(rows)).mark_rect(stroke="white", strokeWidth=0.5)
    chart = chart.encode(
        x=year_charts.year_axis(years, "left"),
        x2="right:Q",
        y=alt.Y("foot:Q", scale={"domain": [0, 1]}, **charts.axis("share", "Share of the variance")),
        y2="top:Q",
        color=alt.Color("source:N", scale=scale, legend={"columns": 4}),
    )
    return charts.titled(chart, title, 180)


def variance_by_year(fit: Fit) -> Iterator[Block]:
    if not (years := hindcast(fit).shown):
        yield NOTHING
        return
    for quantity in "net_tags", "run_upper":
        if mean_shares(years.values(), quantity):
            caption = (
                f"The sources of uncertainty in the {fit.label(quantity)}, stacked upwards in the order of the legend. "
                "A source with no rows in a year has no share of it."
            )
            yield from marked(
                _invented(years), Figure(_stacked(years, quantity, _largest_source(fit, quantity)), caption)
            )
        else:
            yield Text(f"The study has no uncertain removal, so the {fit.label(quantity)} have no variance.", "note")


def _stratified_over_not(pairs: Mapping[int, tuple[Year, Year]], field: str) -> dict[int, tuple[float, float]]:
    return {
        year: (getattr(split.estimates["run_upper"], field), getattr(whole.estimates["run_upper"], field))
        for year, (whole, split) in pairs.items()
    }


def _stratifying(pairs: Mapping[int, tuple[Year, Year]], field: str = "median") -> str:
    ratio = times(geometric_mean(_stratified_over_not(pairs, field).values()))
    what = "estimate" if field == "median" else "SD"
    return f"{typically(pairs)} the stratified {what} is {ratio} times the unstratified one"


def _evidence(pairs: Mapping[int, tuple[Year, Year]]) -> str:
    differ = sum(split.strata_differ for _, split in pairs.values())
    if len(pairs) == 1:
        return f"The marked fractions of the strata {'' if differ else 'do not '}clearly differ in {year_ranges(pairs)}"
    return f"The marked fractions of the strata clearly differ in {differ or 'none'} of {count_of(len(pairs))}"


def strata_by_year(fit: Fit) -> Iterator[Block]:
    review = both_designs(fit)
    if not (pairs := review.shown):
        yield from shared.nothing_to_show(fit, review, "enough recoveries in each of two or more strata")
        return
    whole, split = ({year: pair[at] for year, pair in pairs.items()} for at in (0, 1))
    differ = [year for year, each in split.items() if each.strata_differ]
    runs = {
        name: {year: each.estimates["run_upper"] for year, each in years.items()}
        for name, years in (("Unstratified", whole), ("Stratified", split))
    }
    caption = (
        f"The {fit.label('run_upper')} under both models, with 95% intervals. "
        "A cross marks a year in which the interval of an odds ratio between strata excludes 1."
    )
    blocks: list[Block] = [Figure(year_charts.by_year(runs, _evidence(pairs), "Fish", crosses=differ), caption)]
    for field, what in (("median", "estimate"), ("sd", "SD")) if len(pairs) > 1 else ():
        points = _stratified_over_not(pairs, field)
        series = {
            "No clear difference": {year: point for year, point in points.items() if year not in differ},
            "The strata differ": {year: points[year] for year in differ},
        }
        axes = f"Stratified {what} (fish)", f"Unstratified {what} (fish)"
        chart = year_charts.one_to_one(series, _stratifying(pairs, field), *axes, log=field == "sd")
        scales = ", on log scales" * (field == "sd")
        blocks.append(Figure(chart, f"A point for each year{scales}. On the dashed line the two models agree."))
    ratios = [_stratified_over_not(pairs, field) for field in ("median", "sd")]
    rows = [
        [
            str(year),
            *(figures(each[year])[0] for each in runs.values()),
            *(times(geometric_mean([each[year]])) for each in ratios),
            f"{label} to {split[year].strata[0]}",
            "{} ({})".format(*figures(odds, "number")),
        ]
        for year in pairs
        for label, odds in split[year].odds.items()
    ]
    columns = ["Year", "Unstratified", "Stratified", "Ratio", "Ratio of SDs", "Strata", "Odds ratio (95% interval)"]
    strong = [at for at, row in enumerate(rows) if int(row[0]) in differ]
    caption = "The two estimates, and the odds of a tag in each stratum against the first. Bold years differ clearly."
    yield from marked(_invented(split), *blocks, Grid(pd.DataFrame(rows, columns=columns), caption, strong))
    yield from shared.left_out(review)
    yield from shared.flagged(split, but=whole)


SECTIONS = {"hindcast": Section(summary)} | {
    build.__name__: Section(build) for build in (runs_by_year, against_classical, variance_by_year, strata_by_year)
}
