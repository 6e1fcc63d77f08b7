"""The sections of the time-stratified design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.shared.removals.ledger import TAGS_QUANTITY
from nbkit.designs.temporal import POOLING_OPTIONS
from nbkit.designs.temporal.comparison import from_counts
from nbkit.designs.temporal.reviews import years
from nbkit.errors import InputError
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.stats.consistency import HYPOTHESES, consistency
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import estimates_table
from nbkit.views.words import day_name
from nbkit.wording import capital, figure, p_value

BAYESIAN_ONLY = Text("SPAS does not estimate this. Set the option model to btspas to see it.", "note")


def _noun(fit: Fit) -> str:
    calendar = fit.data.counts.calendar
    return {1: "day", 7: "week"}.get(calendar.step if calendar.dated else 7 * calendar.step, "period")


def _when(fit: Fit, label: str) -> str:
    return f"the {_noun(fit)} of {label}" if fit.data.counts.calendar.dated else f"week {label}"


def _strata(channel: Any, field: str, labels: Sequence[str], title: str) -> Any:
    ticks = {"labelAngle": 0, "labelOverlap": "parity", "labelSeparation": 4, "ticks": False, "labelPadding": 5}
    return channel(f"{field}:O", scale={"domain": list(labels)}, title=title, axis=ticks)


def _by_label(fit: Fit, name: str) -> dict[str, Estimate]:
    return {label: fit.estimate(key) for label, key in fit.by_label(name).items()}


def _band(estimates: Mapping[str, Estimate], x: Any, y: Mapping[str, Any]) -> Any:
    base = alt.Chart(charts.data(charts.interval_rows({"": estimates}))).encode(x=x)
    area = base.mark_area(opacity=0.18).encode(y=alt.Y("low:Q", **y), y2="high:Q")
    return area + base.mark_line(point={"size": 22}).encode(y=alt.Y("median:Q", **y))


def _seen(values: Mapping[str, float], x: Any) -> Any:
    chart = alt.Chart(charts.data([{"at": at, "seen": value} for at, value in values.items()])).encode(x=x, y="seen:Q")
    return chart.mark_point(shape="diamond", filled=True, size=55, opacity=1, color=charts.ORANGE)


def matrix(fit: Fit) -> Iterator[Block]:
    counts, noun = fit.data.counts, _noun(fit)
    rows, columns, found = counts.release_labels, counts.recovery_labels, counts.recaptured
    cells = [{"release": rows[i], "recovery": columns[j], "fish": found[i, j]} for i, j in np.argwhere(found)]
    base = alt.Chart(charts.data(cells)).encode(
        x=_strata(alt.X, "recovery", columns, f"{capital(noun)} of recovery"),
        y=_strata(alt.Y, "release", rows, f"{capital(noun)} of release"),
    )
    numbered = max(found.shape) <= 22
    colours = {"range": ["#e3eef6", charts.BLUE], "type": "sqrt", "domain": [0, found.max()]}
    legend = None if numbered else {"title": "Recaptures", "orient": "right"}
    chart = base.mark_rect(stroke="white").encode(color=alt.Color("fish:Q", scale=colours, legend=legend))
    if numbered:
        ink = alt.condition(f"datum.fish > {0.4 * found.max()}", alt.value("white"), alt.value(charts.INK))
        chart += base.mark_text(fontSize=10).encode(text=alt.Text("fish:Q", format=",.0f"), color=ink)
    title = f"{found.sum():,.0f} of {counts.released.sum():,.0f} tags were recaptured"
    yield Figure(
        charts.titled(chart, title, min(20 * len(rows), 420)),
        f"Tagged fish by {noun} of release and of recovery. A blank cell had none.",
    )
    if fit.data.bayesian:
        reasons = {
            "diagonal": f"every fish was recaptured in its {noun} of release",
            "non-diagonal": f"fish take up to {fit.data.lags - 1} {noun}{'s' * (fit.data.lags > 2)} between the sites",
            "fall-back": "the study measured how many tagged fish go on to the recovery site",
        }
        yield Text(f"The {fit.data.form} model is fitted, since {reasons[fit.data.form]}.")


def _moment(fit: Fit, time: float) -> str:
    calendar = fit.data.counts.calendar
    return day_name(calendar.day(time)) if calendar.dated else f"{time:.1f}"


def run(fit: Fit) -> Iterator[Block]:
    if not fit.data.bayesian:
        groups = _by_label(fit, "abundance")
        title = f"The most fish passed the tagging site in {max(groups, key=lambda name: groups[name].median)}"
        yield Figure(charts.intervals({"": groups}, title, "Fish", zero=True), "By pooled release stratum.")
        return
    counts, strata = fit.data.counts, _by_label(fit, "untagged")
    x = _strata(alt.X, "at", counts.recovery_labels, f"{capital(_noun(fit))} of recovery")
    caught = {at: fish for at, fish, known in zip(strata, counts.unmarked, counts.counted, strict=True) if known}
    title = f"The run peaked at the recovery site in {_when(fit, max(strata, key=lambda at: strata[at].median))}"
    yield Figure(
        charts.titled(_band(strata, x, charts.axis("count", "Untagged fish")) + _seen(caught, x), title, 230),
        "The line is the estimated run of untagged fish, with its 95% interval. Diamonds are the fish that were seen.",
    )
    timing = [
        [share, _moment(fit, e.median), f"{_moment(fit, e.q025)} to {_moment(fit, e.q975)}"]
        for share, e in _by_label(fit, "run_timing").items()
    ]
    columns = ["Share of the run", "Passed by" if counts.calendar.dated else "Passed by week", "95% interval"]
    note = "" if counts.calendar.dated else " Week 30.5 is the middle of week 30."
    yield Grid(pd.DataFrame(timing, columns=columns), f"Run timing at the recovery site.{note}")


def capture(fit: Fit) -> Iterator[Block]:
    if not fit.data.bayesian:
        yield BAYESIAN_ONLY
        return
    strata = _by_label(fit, "capture")
    low, high = (figure(round(pick(e.median for e in strata.values()), 3), "share") for pick in (min, max))
    noun = _noun(fit)
    yield Figure(
        charts.intervals(
            {"": strata},
            f"The chance of capture ran from {low} to {high} over the season",
            "Chance of capture",
            "share",
            along=f"{capital(noun)} of recovery",
            zero=True,
        ),
        f"The chance that a fish passing the recovery site was seen, with its 95% interval. A {noun} with few tags "
        "is drawn towards the others.",
    )
    if effects := fit.by_label("covariate_effect"):
        yield estimates_table(fit, effects.values(), "The effect of one unit of each covariate.")


def travel(fit: Fit) -> Iterator[Block]:
    if not fit.data.bayesian:
        yield BAYESIAN_ONLY
        return
    counts, noun = fit.data.counts, _noun(fit)
    if fit.data.lags == 1:
        yield Text(f"Every fish was recaptured in its {noun} of release, so there is no travel time to estimate.")
        return
    strata, shares = _by_label(fit, "travel_time"), list(_by_label(fit, "travel_share").values())
    x = _strata(alt.X, "at", counts.release_labels, f"{capital(noun)} of release")
    rows = zip(counts.release_labels, fit.data.recaptured, strict=True)
    seen = {at: np.average(np.arange(len(row)), weights=row) for at, row in rows if row.any()}
    typical = sum(lag * share.mean for lag, share in enumerate(shares))
    chart = _band(strata, x, charts.axis("number", f"Mean travel time ({noun}s)")) + _seen(seen, x)
    yield Figure(
        charts.titled(chart, f"Fish typically took {typical:.1f} {noun}s between the sites", 200),
        "The line is the estimate, with its 95% interval. Diamonds are the means of the fish that were recaptured.",
    )
    cells = [[str(lag), *figures(share, "share")] for lag, share in enumerate(shares)]
    columns = [f"{capital(noun)}s after release", "Share of fish", "95% interval"]
    yield Grid(pd.DataFrame(cells, columns=columns), "When the fish of a typical release reach the recovery site.")


def net_tags(fit: Fit) -> Iterator[Block]:
    if "available" not in fit.samples:
        yield Text(next(check.message for check in fit.checks if check.name == "net_tags"))
        return
    removed = [TAGS_QUANTITY[name] for name in fit.data.removals.sources] + ["net_tags"] if fit.data.removals else []
    caption = f"What became of the {fit.data.counts.applied.sum():,.0f} tags applied."
    yield estimates_table(fit, [*removed, "available"], caption)
    if "abundance_unadjusted" in fit.samples:
        known, whole = from_counts(fit), fit.estimate()
        rows = {
            "No tags removed": fit.estimate("abundance_unadjusted"),
            "Net tags taken as known": known,
            "Net tags uncertain (this fit)": whole,
        }
        title = f"Doubt about the net tags makes the interval {whole.spread / max(known.spread, 1):.1f} times as wide"
        caption = "Medians and 95% intervals. The middle one is what the R packages give from adjusted releases."
        yield Figure(charts.intervals({"": rows}, title, "Abundance (fish)", width=460), caption)


def pooling(fit: Fit, **settings: Any) -> Iterator[Block]:
    """A control that is left alone follows the fit's own option."""
    given = {name: value for name, value in settings.items() if value}
    try:
        spas = fit.refit(options=fit.options | given | {"model": "spas"})
    except InputError as error:
        yield Text(str(error), "warning")
        return
    chosen = spas.data.pooling
    released, recaptured, unmarked = chosen.table
    size = f"{len(released)} release strata and {len(unmarked)} recovery strata"
    yield Text("With {}, SPAS estimates {} fish (95% interval {}).".format(size, *figures(spas.estimate())), "lead")
    for check in spas.checks:
        if check.name in ("boundary", "near_singular", "goodness_of_fit"):
            yield Text(check.message, "warning" if check.status == "warn" else "note")
    groups = [
        [name, figure(tags), figure(row.sum()), *figures(estimate)]
        for (name, estimate), tags, row in zip(_by_label(spas, "abundance").items(), released, recaptured, strict=True)
    ]
    yield Grid(
        pd.DataFrame(groups, columns=["Released in", "Tags", "Recaptured", "Abundance", "95% interval"]),
        f"The pooled release strata. The recovery strata are {', '.join(chosen.column_names)}.",
    )
    path = chosen.coarser()
    fits = [each.logical() for each in path]
    best = min(fits, key=lambda each: each.aic)
    share = spas.estimate("available").median if "available" in spas.samples else 1.0
    cells = [
        [
            ", ".join(each.row_names) + " (on a boundary)" * bool(found.boundary),
            *(figure(share * value, spread=share * found.abundance.sd) for value in found.abundance[:2]),
            f"{found.aic - best.aic:,.1f}",
            p_value(found.goodness.p) if found.goodness.df else "–",
        ]
        for each, found in zip(path, fits, strict=True)
    ]
    yield Grid(
        pd.DataFrame(cells, columns=["Releases that share a tagging rate", "Estimate", "SE", "ΔAIC", "Fit"]),
        "Logical poolings of the rows, from this one down to a single rate. The best by AIC is in bold. "
        "The net tags are taken as known.",
        [next(at for at, each in enumerate(fits) if each is best)],
    )


def pooled(fit: Fit) -> Iterator[Block]:
    classical = {capital(name): each["abundance"] for name, each in fit.design.classical(fit).items()}
    ours, chapman = fit.estimate(), classical["Pooled Chapman"]
    gap = chapman.median / ours.median - 1
    title = f"The pooled Petersen is {abs(gap):.1%} {'above' if gap > 0 else 'below'} this estimate"
    known = " The classical estimates take the net tags as known." * ("available" in fit.samples)
    chart = charts.intervals({"": {"This fit": ours} | classical}, title, "Abundance (fish)", width=440)
    yield Figure(chart, f"Estimates and their 95% intervals.{known}")
    cells = [
        [
            HYPOTHESES[name],
            f"{test.statistic:,.1f}",
            str(test.df),
            p_value(test.p) + "*" * (test.smallest_expected < 5),
        ]
        if test
        else [HYPOTHESES[name], "–", "–", "–"]
        for name, test in consistency(*fit.data.counts.complete())._asdict().items()
    ]
    yield Grid(
        pd.DataFrame(cells, columns=["Condition", "Chi-square", "df", "Test"]),
        "The pooled Petersen is sound if any one condition holds; a small p rejects one. "
        "A star marks a rough test, with expected counts under 5.",
    )


def predictive(fit: Fit) -> Iterator[Block]:
    if not fit.data.bayesian:
        yield BAYESIAN_ONLY
        return
    counts, found = fit.data.counts, fit.result.details
    used = counts.released > 0
    labels = np.array(counts.release_labels)[used].tolist()
    low, middle, high = found.recaptures[:, used] / counts.released[used]
    seen = counts.recaptured.sum(axis=1)[used] / counts.released[used]
    bands = {at: Estimate(m, 0, a, m, b) for at, a, m, b in zip(labels, low, middle, high, strict=True)}
    x = _strata(alt.X, "at", labels, f"{capital(_noun(fit))} of release")
    chart = _band(bands, x, charts.axis("share", "Tags recaptured")) + _seen(dict(zip(labels, seen, strict=True)), x)
    title = (
        f"{((low <= seen) & (seen <= high)).sum()} of {len(seen)} releases came back at a rate that the model expects"
    )
    caption = "The band holds 95% of the seasons simulated from the fit. Diamonds are what was seen."
    yield Figure(charts.titled(chart, title, 200), caption)
    table = pd.DataFrame(found.p_values).map("{:.2f}".format).rename(index=capital, columns=capital)
    yield Grid(
        table.reset_index(names="Counts"),
        "Bayesian p-values: how often a simulated season fits worse than the real one. Near 0 is a poor fit."
        + " They are for the priors that were sampled, not for these." * (fit.pareto_k is not None),
    )


SECTIONS = {
    build.__name__: Section(build) for build in (matrix, run, capture, travel, net_tags, pooled, predictive)
} | {
    "pooling": Section(pooling, tuple(replace(option, default=None) for option in POOLING_OPTIONS)),
    "years": Section(years, slow=True),
}
