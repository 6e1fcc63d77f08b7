"""The sections that test a two-event study's assumptions."""

from collections.abc import Iterator
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.two_event import checks, covariates, engine
from nbkit.designs.two_event.samples import Samples, each_fish
from nbkit.designs.two_event.strata import TESTABLE
from nbkit.designs.two_event.tables import LARGE
from nbkit.model import Fit, Request
from nbkit.model.quantity import figures
from nbkit.stats.consistency import HYPOTHESES
from nbkit.stats.selectivity import cumulative
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import p_cell
from nbkit.wording import capital, chance, figure, p_value

EVENTS = {"first": "Chance of being marked", "second": "Chance of being inspected"}


def finding(fit: Fit, name: str) -> Iterator[Text]:
    """A check's message, in the place where it matters."""
    for check in fit.checks:
        if check.name == name:
            yield Text(check.message, "warning" if check.status in ("warn", "fail") else "plain")


def sites(fit: Fit) -> Iterator[Block]:
    yield from finding(fit, "equal_fractions")
    counts = {size: checks.by_site(each.samples) for size, each in fit.data.classes.items()}
    series: dict[str, dict[str, Estimate]] = {}
    rows = []
    for size, table in counts.items():
        for site, marked, unmarked in table.itertuples():
            low, high = special.betaincinv(marked + 0.5, unmarked + 0.5, [0.025, 0.975])
            share = marked / (marked + unmarked)
            estimate = Estimate(share, 0, min(low, share), share, max(high, share))
            series.setdefault(capital(fit.data.fish(size)), {})[site] = estimate
            fish = [figure(marked + unmarked), figure(marked)]
            rows.append([capital(fit.data.fish(size)), site, *fish, *figures(estimate, "share")])
    if len(counts[LARGE]) > 1:
        ends = sorted(estimate.median for estimate in next(iter(series.values())).values())
        title = f"From {ends[0]:.1%} to {ends[-1]:.1%} of {fit.data.fish(LARGE)} had a mark, depending on the site"
        chart = charts.intervals(series, title, "Fish with a mark", "share", zero=True, width=400)
        yield Figure(chart, "Each site's marked fraction with its 95% interval.")
    columns = ["Size class", "Site", "Inspected", "Recaptured", "Marked fraction", "95% interval"]
    yield Grid(pd.DataFrame(rows, columns=columns), "Marks found at each site.")

    rows = [
        [
            capital(fit.data.fish(size)),
            HYPOTHESES[name],
            f"{test.statistic:.2f}",
            test.df,
            p_cell(test.p),
        ]
        for size, each in fit.data.experiments.items()
        for name, test in checks.mixing(each.samples)._asdict().items()
        if test
    ]
    if rows:
        caption = "Pooling is sound if any one hypothesis holds. Those on release need the periods of marking."
        yield Grid(pd.DataFrame(rows, columns=["Size class", "Hypothesis", "χ²", "df", "p"]), caption)


def _cumulative_lengths(samples: Samples, title: str) -> Any:
    frames = {"Marked": samples.marked, "Inspected": samples.inspected, "Recaptured": samples.recaptured}
    lengths = {name: each_fish(rows, "length") for name, rows in frames.items()}
    at = np.unique(np.concatenate(list(lengths.values())))
    at = at if len(at) <= 150 else np.linspace(at[0], at[-1], 150)
    names = {name: f"{name} ({len(values):,})" for name, values in lengths.items()}
    rows = [
        {"name": names[name], "length": x, "share": share}
        for name, values in lengths.items()
        for x, share in zip(at.tolist(), cumulative(values, at).tolist(), strict=True)
    ]
    order = {"domain": list(names.values())}
    chart = alt.Chart(charts.data(rows)).mark_line(interpolate="step-after", strokeWidth=1.8)
    chart = chart.encode(
        x=alt.X("length:Q", scale={"zero": False}, **charts.axis("count", "Length (mm)", grid=False)),
        y=alt.Y("share:Q", **charts.axis("share", "Fish of this length or less")),
        color=alt.Color("name:N", scale=order | {"range": [charts.BLUE, charts.ORANGE, charts.INK]}),
        strokeDash=alt.StrokeDash("name:N", scale=order | {"range": [[1, 0], [6, 3], [2, 2]]}),
    )
    return charts.titled(chart, title, 200)


def selectivity(fit: Fit) -> Iterator[Block]:
    yield from finding(fit, "size_selectivity")
    yield from finding(fit, "sex_selectivity")
    rows: list[list[str]] = []
    strong = []
    for size, experiment in fit.data.classes.items():
        fish = capital(fit.data.fish(size))
        if test := experiment.tests["length"]:
            words = (
                "the events' fish differ in length" if test.doubtful else checks.FINDINGS[test.case].format("length")
            )
            yield Figure(
                _cumulative_lengths(experiment.samples, f"{fish} are in case {test.case}: {words}"),
                "Cumulative lengths. Recaptures that part from the marked fish show selection in the second event, "
                "and from the inspected fish, in the first.",
            )
        for trait, test in experiment.tests.items():
            if test:
                pairs = test.marked_recaptured, test.inspected_recaptured, test.marked_inspected
                strong += [len(rows)] * (test.case != "I")
                cells = [f"{pair.statistic:.3f} ({p_value(pair.p)})" for pair in pairs]
                rows.append([fish, trait, *cells, test.case])
    if rows:
        columns = ["Size class", "Trait", "M against R", "C against R", "M against C", "Case"]
        caption = (
            "Tests between the marked (M), inspected (C) and recaptured (R) fish: Kolmogorov-Smirnov's D for length, "
            "and χ² for sex. M against R tests the second event, and C against R the first."
        )
        yield Grid(pd.DataFrame(rows, columns=columns), caption, strong)


def huggins(fit: Fit) -> Iterator[Block]:
    models = covariates.huggins_models(fit.data.classes[LARGE].samples)
    fitted = {name: model for name, model in models.items() if model}
    if len(models) < 2 or not fitted:
        yield Text("Huggins's estimate needs the length or sex of marked, unmarked and recaptured fish.", "note")
        return
    runs = {name: engine.large_fish(fit.data, model.estimate)["inriver_run"] for name, model in fitted.items()}
    best = min(fitted, key=lambda name: fitted[name].aic)
    rows = [
        [name, *figures(runs[name]), f"{model.aic - fitted[best].aic:.1f}"] if model else [name, "–", "–", "–"]
        for name, model in models.items()
    ]
    medians, ours = sorted(run.median for run in runs.values()), fit.estimate("inriver_run")
    span = " to ".join(figure(x, spread=ours.spread) for x in (medians[0], medians[-1]))
    yield Figure(
        charts.intervals(
            {"": {"This fit": ours} | runs},
            f"Huggins's models put the run at {span}",
            capital(fit.label("inriver_run")),
            width=380,
        ),
        "Each model is named by the terms in its log odds of capture. Lines are 95% intervals.",
    )
    yield Grid(
        pd.DataFrame(rows, columns=["Model", "Run", "95% interval", "ΔAIC"]),
        "The best model is in bold, and a dash marks one that the data do not determine. Measured fish are weighted "
        "to stand for the rest, so where many were not measured, ΔAIC overstates the evidence.",
        [list(models).index(best)],
    )


def selectivity_curves(fit: Fit, prior_sd: float) -> Iterator[Block]:
    classes = [each.samples for each in fit.data.classes.values()]
    curves, verdicts = covariates.curves(classes, prior_sd, Request(None, {}, fit.seed, None))
    if not curves:
        yield Text(f"Selectivity curves need the lengths of both events' fish, and of {TESTABLE} recaptures.", "note")
        return
    for event, curve in curves.items():
        short, long = curve.ends
        ratio = curve.chance[:, long] / curve.chance[:, short]
        times, interval = figures(Estimate.of(ratio), "number")
        low, median, high = np.quantile(curve.chance, [0.025, 0.5, 0.975], axis=0)
        seen = curve.caught / np.where(curve.fish >= 10, curve.fish, np.nan)
        rows = pd.DataFrame({"x": curve.lengths, "low": low, "median": median, "high": high, "y": seen})
        title = (
            f"A fish of {curve.lengths[long]:.0f} mm was {times} times as likely to be "
            f"{EVENTS[event].split()[-1]} as one of {curve.lengths[short]:.0f} mm ({interval})"
        )
        x, y = charts.axis("count", "Length (mm)", grid=False), charts.axis("share", EVENTS[event])
        yield Figure(
            charts.titled(charts.ribbon(rows, x, y, points=rows), title, 190),
            f"The {event} event: the fitted curve with its 95% band, and the share in each length bin of ten fish or "
            f"more. The chance that the longer fish is favoured is {chance((ratio > 1).mean())}.",
        )
    problems = [check.message for check in verdicts if check.status != "ok"]
    passed = "Both regressions pass the checks of R-hat, effective sample size and divergences."
    yield Text(" ".join(problems), "warning") if problems else Text(passed, "note")
