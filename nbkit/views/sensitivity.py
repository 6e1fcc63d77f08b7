"""Sections on whether the answer depends on the priors."""

from collections.abc import Iterator
from typing import Any

import altair as alt
import pandas as pd

from nbkit.analysis import goals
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


def short(value: float) -> str:
    return f"{value:.3g}".replace("-", "−") if abs(value) < 1000 else f"{value:,.0f}"


def tornado(analysis: Sensitivity) -> Iterator[Block]:
    fit, base, swings = analysis.fit, analysis.base, analysis.tornado
    if not swings:
        return
    unit, label = fit.quantity(analysis.quantity).unit, fit.label(analysis.quantity)
    names = {s.number.name: f"{s.number.name}: {short(s.low.value)} to {short(s.high.value)}" for s in swings}
    ends = {
        "At the low end of its range": {names[s.number.name]: s.low.estimate for s in swings[:MOST_BARS]},
        "At the high end": {names[s.number.name]: s.high.estimate for s in swings[:MOST_BARS]},
    }
    medians = [base.median, *(end.estimate.median for swing in swings for end in (swing.low, swing.high))]
    furthest = change(max(medians, key=lambda median: abs(median - base.median)), base.median)
    title = f"The result depends most on {swings[0].number.name}; no prior moves the median past {furthest}"
    marks = {"2.5%": base.q025, "median": base.median, "97.5%": base.q975}
    caption = (
        f"The median and 95% interval of the {label} with one prior at a time at the ends of its plausible range. "
    )
    caption += "Dashed lines are the present fit." + f" The {MOST_BARS} that matter most are drawn." * (
        len(swings) > MOST_BARS
    )
    yield Figure(charts.intervals(ends, title, capital(label), unit, marks=marks, width=400), caption)
    felt = [swing for swing in swings if swing.reach(base) >= 0.005 * abs(base.median)] or swings[:1]
    rows = [
        [name, short(end.value), *figures(end.estimate, unit), change(end.estimate.median, base.median)]
        for swing in felt
        for name, end in ((swing.number.name, swing.low), ("", swing.high))
    ]
    columns = ["Prior", "Value", "Median", "95% interval", "Change"]
    yield Grid(pd.DataFrame(rows, columns=columns), f"The {label} at the ends of each prior's plausible range.")
    if unfelt := [swing.number.name for swing in swings if swing not in felt]:
        yield Text(f"Neither the median nor a limit moves by 0.5% of the estimate with {listed(unfelt, 'or')}.", "note")
    if fit.result.chains:
        yield Text("These answers are approximate: they reweight the fit's draws instead of sampling again.", "note")
    if analysis.unexplored:
        why = "Pareto k passed 0.7" if fit.result.chains else "the model refused a value"
        yield Text(
            f"The range of {listed(analysis.unexplored)} could not be crossed whole, because {why}. "
            "Set such a prior and refit to see the rest.",
            "note",
        )


def curve(analysis: Sensitivity, number: Number) -> Figure:
    fit, points = analysis.fit, analysis.curve(number)
    unit, label = fit.quantity(analysis.quantity).unit, fit.label(analysis.quantity)
    rows = [{"value": p.value, **p.estimate._asdict()} for p in points]
    scale = {
        "type": "log" if number.log and analysis.range_of(number)[0] > 0 else "linear",
        "nice": False,
        "zero": False,
    }
    base = alt.Chart(charts.data(rows)).encode(x=alt.X("value:Q", title=number.name, scale=scale, axis={"grid": False}))
    y: dict[str, Any] = {"scale": {"zero": False}, **charts.axis(unit, capital(label))}
    layers = [
        base.mark_area(opacity=0.18).encode(y=alt.Y("q025:Q", **y), y2="q975:Q"),
        base.mark_line(strokeWidth=2).encode(y=alt.Y("median:Q", **y)),
    ]
    if (now := fit.priors[number.name]) is not None:
        layers += charts.reference({"now": now}, "x")
    medians = [p.estimate.median for p in points] or [analysis.base.median]
    low, high = (figure(pick(medians), unit, analysis.base.spread) for pick in (min, max))
    finding = f"stays at {low}" if low == high else f"runs from {low} to {high}"
    return Figure(
        charts.titled(alt.layer(*layers), f"Across {number.name}, the median {finding}", 190),
        f"The median (line) and 95% interval (band) of the {label} as one prior changes. {number.description}",
    )


def shares(fit: Fit) -> Iterator[Block]:
    for quantity, fractions in variance_shares(fit).items():
        named = {capital(source.replace("_", " ")): share for source, share in fractions.items()}
        first, share = next(iter(named.items()))
        title = f"{first} gives {share:.0%} of the uncertainty in the {fit.label(quantity)}"
        caption = f"Each source's share of the variance of the {fit.label(quantity)}."
        caption += " That variance is unstable, so the shares are rough." * (quantity in fit.unstable)
        yield Figure(charts.bars(named, title, "Share of the variance"), caption)


def conflicts(analysis: Sensitivity) -> Iterator[Block]:
    found = analysis.conflicts
    if not found:
        return
    clashing = [c.prior.label for c in found if c.verdict == "conflict"]
    deciding = [c.prior.label for c in found if c.verdict == "prior_dominates"]
    felt = [c.prior.label for c in found if c.estimate_sensitivity >= 0.05]
    sentences = [
        f"Prior and data may be in conflict over the {listed(clashing)}."
        if clashing
        else "No prior is in conflict with the data.",
        f"The data say little about the {listed(deciding)}, so there the prior decides." * bool(deciding),
        f"The estimate itself feels the prior on the {listed(felt)}."
        if felt
        else "The estimate itself barely feels a small change in the strength of any prior.",
    ]
    yield Text(" ".join(filter(None, sentences)), "warning" if clashing and felt else "plain")
    rows = [
        [
            capital(c.prior.label),
            *(f"{x:.2f}" for x in (c.prior_sensitivity, c.data_sensitivity, c.estimate_sensitivity)),
            VERDICTS[c.verdict],
        ]
        for c in found
    ]
    yield Grid(
        pd.DataFrame(rows, columns=["Variable", "To its prior", "To its data", "Estimate to that prior", "Verdict"]),
        "Power-scaling sensitivity: how far a posterior moves when a prior or the data count for slightly more. "
        "From 0.05 it is taken as sensitive; sensitivity to both suggests a conflict. "
        "Scaling cannot change a flat prior, so judge a vague one by the tornado chart.",
    )


def tipping(analysis: Sensitivity, goal: goals.Goal) -> Iterator[Block]:
    fit, points = analysis.fit, analysis.tipping_points(goal.value)
    yield Text(goals.verdict(fit, goal), "lead")
    side = "above" if analysis.base.median > goal.value else "not above"
    claim = f"“the {fit.label(goal.quantity)} is {side} {figure(goal.value, fit.quantity(goal.quantity).unit)}”"
    rows = [
        [name, "unset" if (now := fit.priors[name]) is None else short(now), f"{value:.5g}".replace("-", "−")]
        for name, value in points.items()
        if value is not None
    ]
    searched = " that could be explored" * bool(analysis.unexplored)
    if rows:
        caption = (
            f"Tipping points: the smallest change of each prior after which {claim} is no longer the likelier side."
        )
        yield Grid(pd.DataFrame(rows, columns=["Prior", "Now", "Reverses at"]), caption)
    if steady := [name for name, value in points.items() if value is None]:
        which = f"of {listed(steady, 'or')}" if rows else "of any prior"
        yield Text(f"No value {which} in the plausible range{searched} reverses {claim}.")


def sensitivity(fit: Fit, threshold: float | None, prior: str | None, quantity: str | None) -> Iterator[Block]:
    quantity, goal = goals.subject(fit, quantity, threshold)
    analysis = Sensitivity(fit, quantity)
    numbers = {number.name: number for number in analysis.numbers}
    if prior and prior not in numbers:
        raise unknown("prior", prior, numbers)
    if not numbers:
        yield Text("With these options the estimate uses no prior, so there is none to vary.")
    if goal and numbers:
        yield from tipping(analysis, goal)
    yield from tornado(analysis)
    if prior or analysis.tornado:
        yield curve(analysis, numbers[prior] if prior else analysis.tornado[0].number)
    yield from shares(fit)
    yield from conflicts(analysis)


SECTION = Section(
    sensitivity,
    (
        Option(
            "threshold",
            "number",
            None,
            "Threshold",
            "Find the tipping points of “above this”. By default, the study's goal.",
        ),
        Option(
            "prior", "text", None, "Curve for", "The prior whose curve is drawn. By default, the one that matters most."
        ),
        Option("quantity", "text", None, "Quantity", "By default the headline, or the quantity of the study's goal."),
    ),
    suggest=lambda fit: {"prior": [n.name for n in Sensitivity(fit).numbers], "quantity": fit.headlines},
)
