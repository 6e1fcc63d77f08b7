"""The sections of the review of automatic stratification."""

import math
from collections.abc import Iterator
from typing import Any

import altair as alt
import pandas as pd

from nbkit.analysis.history import in_year
from nbkit.designs.unstratified.reviews import common as shared
from nbkit.designs.unstratified.reviews.common import count_of, marked, times
from nbkit.designs.unstratified.reviews.hindcast import by_stratum
from nbkit.designs.unstratified.reviews.stratification import ODDS, by_year, contrasts, example, under_each_prior
from nbkit.model import Fit, Option, Section
from nbkit.model.options import spell
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts, year_charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import figure, year_ranges

SIZES, DELTA_SDS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000), (0.1, 0.3, 1.0)
SWEEP = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
STRATA = ("First stratum", "Second stratum")
MADE_UP = "The counts are made up."


def _percent(pooling: float) -> str:
    return f"{pooling:.0%}" if pooling >= 0.01 else "under 1%"


def _sample_sizes(largest: int) -> Any:
    scale = {"type": "log", "domain": [1, largest], "nice": False}
    ticks = {"values": [10**power for power in range(6)], "format": ",d"}
    return alt.X("tags:Q", title="Tags found in each stratum", scale=scale, axis=ticks)


def _panels(fit: Fit) -> Any:
    rows = [
        {"prior": f"Delta SD {spell(sd)}", "tags": tags, "stratum": name, **Estimate.of(draws)._asdict()}
        | {"observed": count.observed}
        for sd in DELTA_SDS
        for tags in SIZES
        for made in [example(fit, tags, sd)]
        for name, draws, count in zip(STRATA, made.fractions, made.contrast[:2], strict=True)
    ]
    top = min(2 * max(row["observed"] for row in rows), 1)
    y = {"scale": {"domain": [0, top], "nice": False}, **charts.axis("share", "Marked fraction")}
    base = alt.Chart().encode(x=_sample_sizes(SIZES[-1]), color=alt.Color("stratum:N", legend={"symbolOpacity": 1}))
    layers = alt.layer(
        base.mark_area(opacity=0.15, clip=True).encode(y=alt.Y("q025:Q", **y), y2="q975:Q"),
        base.mark_line(strokeDash=[3, 3], strokeWidth=1).encode(y=alt.Y("observed:Q", **y)),
        base.mark_line(strokeWidth=2.2, clip=True).encode(y=alt.Y("median:Q", **y)),
        data=charts.data(rows),
    )
    panels = layers.properties(width=160, height=170).facet(column=alt.Column("prior:N", title=None))
    return charts.titled(panels, "Thin strata share one marked fraction, and rich ones each keep their own")


def _pooling_curves(fit: Fit, sample_size: int, delta_sd: float) -> Any:
    def row(tags: int, sd: float) -> dict[str, Any]:
        return {"tags": tags, "prior": f"Delta SD {spell(sd)}", "pooling": example(fit, tags, sd).contrast.pooling}

    place = {
        "x": _sample_sizes(max(SIZES[-1], sample_size)),
        "y": alt.Y("pooling:Q", scale={"domain": [0, 1]}, **charts.axis("share", "Pooling")),
    }
    curves = alt.Chart(charts.data([row(tags, sd) for sd in DELTA_SDS for tags in SIZES])).encode(**place)
    chosen = alt.Chart(charts.data([row(sample_size, delta_sd)])).encode(**place)
    layers = (
        curves.mark_line(strokeWidth=2, interpolate="monotone").encode(stroke="prior:N", strokeDash="prior:N"),
        chosen.mark_point(filled=True, size=90, opacity=1, color=charts.INK),
        chosen.mark_text(text="As set", align="left", dx=8, dy=-7, color=charts.INK),
    )
    return charts.titled(alt.layer(*layers), "The smaller the delta SD, the more tags it takes to free the strata", 180)


def _own_strata(fit: Fit) -> str:
    years = by_year(fit).shown
    pooled = sorted(contrast.pooling for each in years.values() for contrast in each.contrasts.values())
    extent = " to ".join(dict.fromkeys(map(_percent, (pooled[0], pooled[-1]))))
    return f"At a delta SD of {spell(years[max(years)].delta_sd)}, this study's strata are {extent} pooled"


def summary(fit: Fit) -> Iterator[Block]:
    if years := by_year(fit).shown:
        yield Text(f"{_own_strata(fit)} ({year_ranges(years)}).", "lead")
    else:
        yield Text("The study has no counts by stratum for this species, so only a made-up example is shown.", "note")
    thin, rich = ([_percent(example(fit, tags, sd).contrast.pooling) for sd in (1.0, 0.1)] for tags in (2, 200))
    yield Text(
        "Strata that are 100% pooled share one marked fraction, and at 0% each has its own. In a made-up example with "
        f"a delta SD of 1, strata with 2 tags found in each are {thin[0]} pooled, and those with 200 are {rich[0]}. "
        f"A delta SD of 0.1 makes that {thin[1]} and {rich[1]}."
    )
    yield shared.before_the_headline(fit)


def pooling(fit: Fit, sample_size: int, delta_sd: float) -> Iterator[Block]:
    contrast, draws = example(fit, sample_size, delta_sd)
    observed = [figure(count.observed, "share") for count in contrast[:2]]
    median, interval = figures(contrast.odds, "number")
    yield Text(
        f"With {count_of(sample_size, 'tag')} found in each stratum and a delta SD of {delta_sd:.3g}, "
        f"the strata are {_percent(contrast.pooling)} pooled.",
        "lead",
    )
    yield Text(
        f"In this made-up example {observed[0]} of the first stratum is tagged, as in the estimate for {fit.year}, and "
        f"{observed[1]} of the second. The counts alone put the odds of a tag {spell(ODDS)} times as high in the "
        f"second. The model puts them {median} times as high (95% interval {interval})."
    )
    fitted = [figures(Estimate.of(row), "share")[0] for row in draws]
    title = f"Counts of {observed[0]} and {observed[1]} tagged are fitted as {fitted[0]} and {fitted[1]}"
    chart = charts.densities(dict(zip(STRATA, draws, strict=True)), title, "Marked fraction", "share")
    yield Figure(chart, f"The posterior of each marked fraction, at the sample size and delta SD as set. {MADE_UP}")
    yield Figure(
        _pooling_curves(fit, sample_size, delta_sd),
        f"At 100% the strata share one marked fraction, and at 0% each has its own. {MADE_UP}",
    )
    yield Figure(
        _panels(fit),
        "Fitted marked fractions with 95% intervals, under three priors. Dashed lines are those of the counts alone. "
        f"With very few tags the prior on the marked fraction pulls both. {MADE_UP}",
    )


def pooling_by_year(fit: Fit) -> Iterator[Block]:
    review = by_year(fit)
    if not (years := review.shown):
        yield from shared.nothing_to_show(fit, review, "counts by stratum")
        return
    rows = []
    fitted: dict[str, dict[int, Estimate]] = {}
    alone: dict[str, dict[int, Estimate]] = {}
    for year, each in years.items():
        for label, contrast in each.contrasts.items():
            name = f"{label} to {each.first}"
            fitted.setdefault(f"Fitted, {name}", {})[year] = contrast.odds
            if math.isfinite(contrast.observed):
                alone.setdefault(f"Counts alone, {name}", {})[year] = Estimate.classical(contrast.observed, 0)
            found = [figure(count.some) for count in (contrast.second, contrast.first)]
            odds = "{} ({})".format(*figures(contrast.odds, "number"))
            rows.append(
                [str(year), name, " to ".join(found), times(contrast.observed), odds, f"{contrast.pooling:.1%}"]
            )
    columns = ["Year", "Strata", "Tags found", "Counts alone", "Fitted (95% interval)", "Pooling"]
    caption = "The odds of a tag in each stratum against the first. A dash stands where a count of zero gives no ratio."
    blocks: list[Block] = [Grid(pd.DataFrame(rows, columns=columns), caption)]
    if len(years) > 1:
        chart = year_charts.by_year(fitted | alone, _own_strata(fit), "Odds ratio between strata", "number", ratio=True)
        blocks.insert(0, Figure(chart, "The prior draws each odds ratio towards equality, most where tags are few."))
    yield from marked(shared.of_recoveries(each.invented for each in years.values()), *blocks)
    yield from shared.left_out(review)
    yield from _sweep(fit if fit.year in years else in_year(fit, max(years)))


def _sweep(whole: Fit) -> Iterator[Block]:
    split = by_stratum(whole)
    fits = under_each_prior(split, SWEEP)
    rows = [["Unstratified", "", *figures(whole.estimate())]] + [
        [
            f"Delta SD {spell(sd)}",
            ", ".join(f"{contrast.pooling:.1%}" for contrast in contrasts(each).values()),
            *figures(each.estimate()),
        ]
        for sd, each in fits.items()
    ]
    caption = f"The {whole.label(whole.headline)} in {whole.year}, from pooled strata to free ones."
    table = pd.DataFrame(rows, columns=["Model", "Pooling", "Median", "95% interval"])
    yield from marked([split.season.invented()], Grid(table, caption))
    for caveat in (caveat for caveat in split.caveats if caveat not in whole.caveats):
        yield Text(f"The stratified estimate for {whole.year}: {caveat}", "warning")


CONTROLS = (
    Option("sample_size", "whole", 10, "Sample size", "Tags found in each stratum.", bounds=(1, 200)),
    Option("delta_sd", "number", 1.0, "Delta SD", "Small values pool the strata.", bounds=(0.01, 3)),
)
SECTIONS = {
    "stratification": Section(summary),
    "pooling": Section(pooling, CONTROLS),
    "pooling_by_year": Section(pooling_by_year),
}
