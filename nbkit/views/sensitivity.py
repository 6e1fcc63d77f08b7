"""The section `sensitivity`: whether the answer depends on the priors."""

from collections.abc import Iterator

import altair as alt
import pandas as pd

from nbkit.analysis import goals
from nbkit.analysis.power_scaling import SENSITIVE
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.variance import variance_shares
from nbkit.errors import unknown
from nbkit.model import Fit, Number, Option, Section
from nbkit.model.quantity import figures
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, change, figure, listed

VERDICTS = {
    "conflict": "Prior and data pull apart",
    "prior_dominates": "The prior decides it",
    "data_dominate": "The data decide it",
    "no_data": "No data bear on it",
}
MOST_BARS = 12
LEAST_MOVE = 0.005  # of the estimate. A prior that moves it less is named, and gets no rows


def sensitivity(fit: Fit, threshold: float | None, prior: str | None, quantity: str | None) -> Iterator[Block]:
    quantity, goal = goals.subject(fit, quantity, threshold)
    analysis = Sensitivity(fit, quantity)
    numbers = {number.name: number for number in analysis.numbers}
    if prior and prior not in numbers:
        raise unknown("prior", prior, numbers)
    if not numbers:
        yield Text("With these options the estimate uses no prior, so there is none to vary.")
    elif goal:
        yield from _tipping_points(analysis, goal)
    if analysis.tornado:
        yield _tornado_chart(analysis)
        yield from _tornado_table(analysis)
    if prior:
        yield _curve(analysis, numbers[prior])
    elif analysis.tornado:
        yield _curve(analysis, analysis.tornado[0].number)
    yield from _variance_shares(fit)
    yield from _conflicts(analysis)


def _short(value: float) -> str:
    return f"{value:.3g}".replace("-", "−") if abs(value) < 1000 else f"{value:,.0f}"


def _tipping_points(analysis: Sensitivity, goal: goals.Goal) -> Iterator[Block]:
    fit = analysis.fit
    yield Text(goals.verdict(fit, goal), "lead")
    side = "above" if analysis.base.median > goal.value else "not above"
    claim = f"“the {fit.label(goal.quantity)} is {side} {figure(goal.value, fit.quantity(goal.quantity).unit)}”"
    rows = []
    steady = []
    for name, value in analysis.tipping_points(goal.value).items():
        if value is None:
            steady.append(name)
        else:
            now = fit.priors[name]
            rows.append([name, "unset" if now is None else _short(now), f"{value:.5g}".replace("-", "−")])
    if rows:
        caption = (
            f"Tipping points: the smallest change of each prior after which {claim} is no longer the likelier side."
        )
        yield Grid(pd.DataFrame(rows, columns=["Prior", "Now", "Reverses at"]), caption)
    if steady:
        which = listed(steady, "or") if rows else "any prior"
        searched = "the plausible range that could be explored" if analysis.unexplored else "the plausible range"
        yield Text(f"No value of {which} in {searched} reverses {claim}.")


def _tornado_chart(analysis: Sensitivity) -> Figure:
    fit, base, swings = analysis.fit, analysis.base, analysis.tornado
    label = fit.label(analysis.quantity)
    low_ends, high_ends = {}, {}
    for swing in swings[:MOST_BARS]:
        name = f"{swing.number.name}: {_short(swing.low.value)} to {_short(swing.high.value)}"
        low_ends[name] = swing.low.estimate
        high_ends[name] = swing.high.estimate
    furthest = change(max(analysis.medians, key=lambda median: abs(median - base.median)), base.median)
    chart = charts.intervals(
        {"At the low end of its range": low_ends, "At the high end": high_ends},
        title=f"The result depends most on {swings[0].number.name}; no prior moves the median past {furthest}",
        value_title=capital(label),
        unit=fit.quantity(analysis.quantity).unit,
        marks={"2.5%": base.q025, "median": base.median, "97.5%": base.q975},
        width=400,
    )
    caption = (
        f"The median and 95% interval of the {label} with one prior at a time at the ends of its plausible range. "
        "Dashed lines are the present fit."
    )
    if len(swings) > MOST_BARS:
        caption += f" The {MOST_BARS} that matter most are drawn."
    return Figure(chart, caption)


def _tornado_table(analysis: Sensitivity) -> Iterator[Block]:
    fit, base, swings = analysis.fit, analysis.base, analysis.tornado
    unit = fit.quantity(analysis.quantity).unit
    felt = [swing for swing in swings if swing.reach(base) >= LEAST_MOVE * abs(base.median)] or swings[:1]
    rows = []
    for swing in felt:
        for name, end in (swing.number.name, swing.low), ("", swing.high):
            moved = change(end.estimate.median, base.median)
            rows.append([name, _short(end.value), *figures(end.estimate, unit), moved])
    caption = f"The {fit.label(analysis.quantity)} at the ends of each prior's plausible range."
    yield Grid(pd.DataFrame(rows, columns=["Prior", "Value", "Median", "95% interval", "Change"]), caption)

    unfelt = [swing.number.name for swing in swings if swing not in felt]
    if unfelt:
        yield Text(f"Neither the median nor a limit moves by 0.5% of the estimate with {listed(unfelt, 'or')}.", "note")
    if fit.result.chains:
        yield Text("These answers are approximate: they reweight the fit's draws instead of sampling again.", "note")
    if analysis.unexplored:
        reason = "Pareto k passed 0.7" if fit.result.chains else "the model refused a value"
        yield Text(
            f"The range of {listed(analysis.unexplored)} could not be crossed whole, because {reason}. "
            "Set such a prior and refit to see the rest.",
            "note",
        )


def _curve(analysis: Sensitivity, number: Number) -> Figure:
    fit, points = analysis.fit, analysis.curve(number)
    unit = fit.quantity(analysis.quantity).unit
    label = fit.label(analysis.quantity)
    rows = charts.interval_rows({"": {point.value: point.estimate for point in points}})
    logarithmic = number.log and analysis.range_of(number)[0] > 0
    scale = {"type": "log" if logarithmic else "linear", "nice": False, "zero": False}
    base = alt.Chart(charts.data(rows)).encode(x=alt.X("at:Q", title=number.name, scale=scale, axis={"grid": False}))
    layers = list(charts.band_and_line(base, {"scale": {"zero": False}, **charts.axis(unit, capital(label))}))
    now = fit.priors[number.name]
    if now is not None:
        layers += charts.reference({"now": now}, "x")

    medians = [point.estimate.median for point in points] or [analysis.base.median]
    low, high = figure(min(medians), unit, analysis.base.spread), figure(max(medians), unit, analysis.base.spread)
    finding = f"stays at {low}" if low == high else f"runs from {low} to {high}"
    return Figure(
        charts.titled(alt.layer(*layers), f"Across {number.name}, the median {finding}", 190),
        f"The median (line) and 95% interval (band) of the {label} as one prior changes. {number.description}",
    )


def _variance_shares(fit: Fit) -> Iterator[Block]:
    for quantity, by_source in variance_shares(fit).items():
        shares = {capital(source.replace("_", " ")): share for source, share in by_source.items()}
        largest = next(iter(shares))
        title = f"{largest} gives {shares[largest]:.0%} of the uncertainty in the {fit.label(quantity)}"
        caption = f"Each source's share of the variance of the {fit.label(quantity)}."
        if quantity in fit.unstable:
            caption += " That variance is unstable, so the shares are rough."
        yield Figure(charts.bars(shares, title, "Share of the variance"), caption)


def _conflicts(analysis: Sensitivity) -> Iterator[Block]:
    tests = analysis.conflicts
    if not tests:
        return
    clashing = [test.prior.label for test in tests if test.verdict == "conflict"]
    deciding = [test.prior.label for test in tests if test.verdict == "prior_dominates"]
    felt = [test.prior.label for test in tests if test.estimate_sensitivity >= SENSITIVE]
    sentences = []
    if clashing:
        sentences.append(f"Prior and data may be in conflict over the {listed(clashing)}.")
    else:
        sentences.append("No prior is in conflict with the data.")
    if deciding:
        sentences.append(f"The data say little about the {listed(deciding)}, so there the prior decides.")
    if felt:
        sentences.append(f"The estimate itself feels the prior on the {listed(felt)}.")
    else:
        sentences.append("The estimate itself barely feels a small change in the strength of any prior.")
    yield Text(" ".join(sentences), "warning" if clashing and felt else "plain")

    rows = []
    for test in tests:
        sensitivities = test.prior_sensitivity, test.data_sensitivity, test.estimate_sensitivity
        rows.append([capital(test.prior.label), *(f"{value:.2f}" for value in sensitivities), VERDICTS[test.verdict]])
    yield Grid(
        pd.DataFrame(rows, columns=["Variable", "To its prior", "To its data", "Estimate to that prior", "Verdict"]),
        "Power-scaling sensitivity: how far a posterior moves when a prior or the data count for slightly more. "
        "From 0.05 it is taken as sensitive; sensitivity to both suggests a conflict. "
        "Scaling cannot change a flat prior, so judge a vague one by the tornado chart.",
    )


def _suggestions(fit: Fit) -> dict[str, list[str]]:
    return {"prior": [number.name for number in Sensitivity(fit).numbers], "quantity": fit.headlines}


SECTION = Section(
    sensitivity,
    controls=(
        Option(
            "threshold",
            "number",
            default=None,
            label="Threshold",
            description="Find the tipping points of “above this”. By default, the study's goal.",
        ),
        Option(
            "prior",
            "text",
            default=None,
            label="Curve for",
            description="The prior whose curve is drawn. By default, the one that matters most.",
        ),
        Option(
            "quantity",
            "text",
            default=None,
            label="Quantity",
            description="By default the headline, or the quantity of the study's goal.",
        ),
    ),
    suggest=_suggestions,
)
