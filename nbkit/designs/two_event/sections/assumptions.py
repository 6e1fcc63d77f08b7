"""The sections that test a two-event study's assumptions: that marks mix, and that the events do not select."""

from collections.abc import Iterator
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.two_event import chapman, model
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.huggins import fit_models
from nbkit.designs.two_event.mixing import marks_by_site, pooling_tests
from nbkit.designs.two_event.samples import Samples, one_per_fish
from nbkit.designs.two_event.selection import CASE_FINDINGS
from nbkit.designs.two_event.strata import FEWEST_TO_TEST
from nbkit.designs.two_event.tables import LARGE
from nbkit.model import Fit, Option
from nbkit.model.quantity import figures
from nbkit.stats.consistency import HYPOTHESES
from nbkit.stats.selectivity import Selectivity, cumulative
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import p_cell
from nbkit.wording import capital, chance, figure, p_value

EVENT_VERBS = {"first": "marked", "second": "inspected"}
MOST_STEPS = 150  # in a cumulative curve
FEWEST_TO_PLOT = 10  # fish in a bin of length

CURVE_CONTROLS = (
    Option(
        "prior_sd",
        kind="number",
        default=1.0,
        label="Prior SD",
        description="Of the effects of one SD of length, and of its square, on the log odds of capture.",
        bounds=(0.01, 100),
    ),
)


def finding(fit: Fit[Data, Details], name: str) -> Iterator[Text]:
    """A check's message, to show in the place where it matters. One with a caveat is told beside the headline."""
    for check in fit.checks:
        if check.name == name and not check.caveat:
            yield Text(check.message, "warning" if check.needs_a_look else "plain")


def sites(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The marked fraction at each site, and the tests of whether sites may be pooled."""
    data = fit.data
    yield from finding(fit, "equal_fractions")

    fractions: dict[str, dict[str, Estimate]] = {}  # by class and then by site
    rows = []
    for size, experiment in data.classes.items():
        fish = capital(data.class_name(size))
        for site, recaptured, unmarked in marks_by_site(experiment.samples).itertuples():
            fraction = _marked_fraction(recaptured, unmarked)
            fractions.setdefault(fish, {})[site] = fraction
            rows.append([fish, site, figure(recaptured + unmarked), figure(recaptured), *figures(fraction, "share")])

    large_fish = data.class_name(LARGE)
    shares = [fraction.median for fraction in fractions[capital(large_fish)].values()]
    if len(shares) > 1:
        title = f"From {min(shares):.1%} to {max(shares):.1%} of {large_fish} had a mark, depending on the site"
        chart = charts.intervals(fractions, title, "Fish with a mark", "share", zero=True, width=400)
        yield Figure(chart, "Each site's marked fraction with its 95% interval.")
    columns = ["Size class", "Site", "Inspected", "Recaptured", "Marked fraction", "95% interval"]
    yield Grid(pd.DataFrame(rows, columns=columns), "Marks found at each site.")
    yield from _pooling_table(data)


def _marked_fraction(recaptured: float, unmarked: float) -> Estimate:
    """The share that had a mark, with Jeffreys' interval, widened to hold a share of 0 or 1. It has no SD."""
    share = recaptured / (recaptured + unmarked)
    low, high = special.betaincinv(recaptured + 0.5, unmarked + 0.5, [0.025, 0.975])
    return Estimate(mean=share, sd=0, q025=min(low, share), median=share, q975=max(high, share))


def _pooling_table(data: Data) -> Iterator[Grid]:
    rows = []
    for size, experiment in data.experiments.items():
        fish = capital(data.class_name(size))
        for name, test in pooling_tests(experiment.samples)._asdict().items():
            if test:
                rows.append([fish, HYPOTHESES[name], f"{test.statistic:.2f}", test.df, p_cell(test.p)])
    if rows:
        caption = "A test that finds nothing does not show that its hypothesis holds. Those on release need periods."
        yield Grid(pd.DataFrame(rows, columns=["Size class", "Hypothesis", "χ²", "df", "p"]), caption)


def selectivity(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The source's tests of selection by length and by sex, and the case that each class is in."""
    yield from finding(fit, "size_selectivity")
    yield from finding(fit, "sex_selectivity")
    for size, experiment in fit.data.classes.items():
        test = experiment.tests["length"]
        if test:
            yield Figure(
                _cumulative_lengths(experiment.samples, _case_title(fit.data.class_name(size), test)),
                "Cumulative lengths. Recaptures that part from the marked fish show selection in the second event, "
                "and from the inspected fish, in the first.",
            )
    yield from _selectivity_table(fit.data)


def _case_title(fish: str, test: Selectivity) -> str:
    meaning = "the events' fish differ in length" if test.doubtful else CASE_FINDINGS[test.case].format(trait="length")
    return f"{capital(fish)} are in case {test.case}: {meaning}"


def _cumulative_lengths(samples: Samples, title: str) -> Any:
    groups = {"Marked": samples.marked, "Inspected": samples.inspected, "Recaptured": samples.recaptured}
    lengths = {}
    for name, fish in groups.items():
        measured = one_per_fish(fish, "length")
        lengths[f"{name} ({len(measured):,})"] = measured
    steps = np.unique(np.concatenate(list(lengths.values())))
    if len(steps) > MOST_STEPS:
        steps = np.linspace(steps[0], steps[-1], MOST_STEPS)

    rows = []
    for name, measured in lengths.items():
        for length, share in zip(steps, cumulative(measured, steps), strict=True):
            rows.append({"name": name, "length": length, "share": share})
    names = list(lengths)
    chart = alt.Chart(charts.data(rows)).mark_line(interpolate="step-after", strokeWidth=1.8)
    chart = chart.encode(
        x=alt.X("length:Q", scale={"zero": False}, **charts.axis("count", "Length (mm)", grid=False)),
        y=alt.Y("share:Q", **charts.axis("share", "Fish of this length or less")),
        color=alt.Color("name:N", scale={"domain": names, "range": [charts.BLUE, charts.ORANGE, charts.INK]}),
        strokeDash=alt.StrokeDash("name:N", scale={"domain": names, "range": [[1, 0], [6, 3], [2, 2]]}),
    )
    return charts.titled(chart, title, height=200)


def _selectivity_table(data: Data) -> Iterator[Grid]:
    rows: list[list[str]] = []
    strong = []
    for size, experiment in data.classes.items():
        for trait, test in experiment.tests.items():
            if test is None:
                continue
            if test.case != "I":
                strong.append(len(rows))
            comparisons = (test.marked_recaptured, test.inspected_recaptured, test.marked_inspected)
            cells = [f"{comparison.statistic:.3f} ({p_value(comparison.p)})" for comparison in comparisons]
            rows.append([capital(data.class_name(size)), trait, *cells, test.case])
    if rows:
        columns = ["Size class", "Trait", "M against R", "C against R", "M against C", "Case"]
        caption = (
            "Tests between the marked (M), inspected (C) and recaptured (R) fish: Kolmogorov-Smirnov's D for length, "
            "and χ² for sex. M against R tests the second event, and C against R the first."
        )
        yield Grid(pd.DataFrame(rows, columns=columns), caption, strong)


def huggins(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run of large fish under each of Huggins's models, beside this fit's."""
    tried = fit_models(fit.data.large.samples)
    fitted = {name: result for name, result in tried.items() if result}
    if len(tried) < 2 or not fitted:  # the first model has no trait
        yield Text("Huggins's estimate needs the length or sex of marked, unmarked and recaptured fish.", "note")
        return
    runs = {name: chapman.headlines(fit.data, result.estimate)["inriver_run"] for name, result in fitted.items()}

    ours = fit.estimate("inriver_run")
    medians = [run.median for run in runs.values()]
    lowest, highest = figure(min(medians), spread=ours.spread), figure(max(medians), spread=ours.spread)
    title = f"Huggins's models put the run at {lowest} to {highest}"
    yield Figure(
        charts.intervals({"": {"This fit": ours} | runs}, title, capital(fit.label("inriver_run")), width=380),
        "Each model is named by the terms in its log odds of capture. Lines are 95% intervals.",
    )

    best = min(fitted, key=lambda name: fitted[name].aic)
    rows = []
    for name in tried:
        if name in fitted:
            rows.append([name, *figures(runs[name]), f"{fitted[name].aic - fitted[best].aic:.1f}"])
        else:
            rows.append([name, "–", "–", "–"])
    yield Grid(
        pd.DataFrame(rows, columns=["Model", "Run", "95% interval", "ΔAIC"]),
        "The best model is in bold, and a dash marks one that the data do not determine. Measured fish are weighted "
        "to stand for the rest, so where many were not measured, ΔAIC overstates the evidence.",
        strong=[list(tried).index(best)],
    )


def selectivity_curves(fit: Fit[Data, Details], prior_sd: float) -> Iterator[Block]:
    """Each event's chance of capture against length. It runs MCMC."""
    classes = [experiment.samples for experiment in fit.data.classes.values()]
    curves = model.selectivity_curves(classes, prior_sd, fit.seed)
    if not curves:
        needs = f"the lengths of both events' fish, and of {FEWEST_TO_TEST} recaptures"
        yield Text(f"Selectivity curves need {needs}.", "note")
        return
    problems = []
    for event, curve in curves.items():
        yield _curve_figure(event, curve)
        problems += [check.message for check in curve.convergence if check.status != "ok"]
    if problems:
        yield Text(" ".join(problems), "warning")
    else:
        yield Text("Both regressions pass the checks of R-hat, effective sample size and divergences.", "note")


def _curve_figure(event: str, curve: model.Curve) -> Figure:
    verb = EVENT_VERBS[event]
    long_over_short = curve.chance[:, curve.long_bin] / curve.chance[:, curve.short_bin]
    ratio = figures(Estimate.of(long_over_short), "number")
    title = (
        f"A fish of {curve.lengths[curve.long_bin]:.0f} mm was {ratio.median} times as likely to be "
        f"{verb} as one of {curve.lengths[curve.short_bin]:.0f} mm ({ratio.interval})"
    )

    low, median, high = np.quantile(curve.chance, [0.025, 0.5, 0.975], axis=0)
    observed = curve.caught / np.where(curve.available >= FEWEST_TO_PLOT, curve.available, np.nan)
    rows = pd.DataFrame({"x": curve.lengths, "low": low, "median": median, "high": high, "y": observed})
    x = charts.axis("count", "Length (mm)", grid=False)
    y = charts.axis("share", f"Chance of being {verb}")
    return Figure(
        charts.titled(charts.ribbon(rows, x, y, points=rows), title, height=190),
        f"The {event} event: the fitted curve with its 95% band, and the share in each length bin of ten fish or "
        f"more. The chance that the longer fish is favoured is {chance((long_over_short > 1).mean())}.",
    )
