"""One number of one prior at a time: the tornado, its tipping points and the curve across a range."""

from collections.abc import Iterator

import altair as alt
import pandas as pd

from nbkit.analysis.sensitivity import Sensitivity
from nbkit.views import charts, prior_numbers
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.verdict import estimate_in_words, median_and_interval
from nbkit.wording import capital, change, listed

MOST_BARS = 8
LEAST_MOVE = 0.005  # of the estimate. A prior that moves it less is named, and gets no rows


def _short(value: float) -> str:
    return f"{value:.3g}".replace("-", "−") if abs(value) < 1000 else f"{value:,.0f}"


def chart(analysis: Sensitivity) -> Figure:
    fit, base, swings = analysis.fit, analysis.base, analysis.tornado
    unit = fit.quantity(analysis.quantity).unit
    label = fit.label(analysis.quantity)
    low_ends, high_ends = {}, {}
    for swing in swings[:MOST_BARS]:
        prior = analysis.prior_of[swing.number.name]
        name = prior_numbers.with_range(prior, swing.number, swing.low.value, swing.high.value)
        low_ends[name] = swing.low.estimate
        high_ends[name] = swing.high.estimate

    estimates = [base, *(end.estimate for swing in swings for end in (swing.low, swing.high))]
    furthest = max((each.median for each in estimates), key=lambda median: abs(median - base.median))
    lowest = estimate_in_words(analysis, min(each.q025 for each in estimates))
    highest = estimate_in_words(analysis, max(each.q975 for each in estimates))
    moved = change(furthest, base.median)
    title = f"One number at a time, the median moves by up to {moved}, and the limits reach {lowest} and {highest}"
    drawn = charts.intervals(
        {"At the low end of its range": low_ends, "At the high end": high_ends},
        title=title,
        value_title=capital(label),
        unit=unit,
        marks={"2.5%": base.q025, "median": base.median, "97.5%": base.q975},
        width=360,
        two_line_labels=True,
    )
    caption = (
        f"The median and 95% interval of the {label} with one number of one prior at the ends of its plausible range. "
        "Dashed lines are the present fit."
    )
    if len(swings) > MOST_BARS:
        caption += f" The {MOST_BARS} that matter most are drawn."
    return Figure(drawn, caption)


def table(analysis: Sensitivity) -> Iterator[Block]:
    """The numbers that move the answer, with the value at which each alone reverses the decision."""
    fit, base, swings = analysis.fit, analysis.base, analysis.tornado
    unit = fit.quantity(analysis.quantity).unit
    tipping = {name: value for name, value in analysis.tipping_points.items() if value is not None}
    felt = [s for s in swings if s.reach(base) >= LEAST_MOVE * abs(base.median) or s.number.name in tipping] or swings[
        :1
    ]
    rows = []
    for swing in felt:
        name = swing.number.name
        row = [
            f"{analysis.meaning_of(name)}. Set by {name}",
            f"{_short(swing.low.value)} to {_short(swing.high.value)}",
        ]
        row += ["{} ({})".format(*median_and_interval(end.estimate, unit)) for end in (swing.low, swing.high)]
        if tipping:
            row.append(f"{tipping[name]:.4g}".replace("-", "−") if name in tipping else "–")
        rows.append(row)
    columns = ["Prior", "Range", "At its low end", "At its high end"]
    caption = f"The {fit.label(analysis.quantity)} (95% interval) at the ends of each number's plausible range."
    if tipping:
        columns.append("Reverses at")
        caption += " The last column is the nearest value at which that number alone reverses the decision."
    yield Grid(pd.DataFrame(rows, columns=columns), caption)

    moving = {analysis.prior_of[swing.number.name].label for swing in felt}
    cut_short = dict.fromkeys(analysis.prior_of[name].label for name in analysis.unexplored)
    still = dict.fromkeys(
        prior.label for prior in analysis.prior_of.values() if prior.label not in {*moving, *cut_short}
    )
    if still:
        yield Text(
            f"No one number of the prior on the {listed(still, 'or')} "
            "moves the median or a limit by 0.5% of the estimate.",
            "note",
        )
    if cut_short:
        yield Text(f"The range of the prior on the {listed(cut_short)} could not be crossed whole.", "note")


def curve(analysis: Sensitivity, name: str) -> Figure:
    fit, points, scale = analysis.fit, analysis.curve(name), analysis.scale(name)
    unit = fit.quantity(analysis.quantity).unit
    label = fit.label(analysis.quantity)
    rows = charts.interval_rows({"": {point.value: point.estimate for point in points}})
    x_scale = {"type": "log" if scale.logarithmic else "linear", "nice": False, "zero": False}
    x = alt.X("at:Q", title=analysis.meaning_of(name), scale=x_scale, axis={"grid": False})
    y = {"scale": {"zero": False}, **charts.axis(unit, capital(label))}
    layers = list(charts.band_and_line(alt.Chart(charts.data(rows)).encode(x=x), y))
    if scale.now is not None:
        layers += charts.reference({"now": scale.now}, "x")

    estimates = [point.estimate for point in points] or [analysis.base]

    def span(values: list[float]) -> str:
        low, high = estimate_in_words(analysis, min(values)), estimate_in_words(analysis, max(values))
        return f"stays at {low}" if low == high else f"runs from {low} to {high}"

    medians, lower_limits = [each.median for each in estimates], [each.q025 for each in estimates]
    title = f"The median {span(medians)}, and the lower limit {span(lower_limits)}"
    caption = (
        f"The median (line) and 95% interval (band) of the {label} across one number of the prior on the "
        f"{analysis.prior_of[name].label}. {scale.number.description}"
    )
    return Figure(charts.titled(alt.layer(*layers), title, 190), caption)
