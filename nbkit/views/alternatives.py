"""The alternatives: all of them in one chart, and those that reach furthest in a table."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import pandas as pd

from nbkit.analysis.alternatives import Alternative
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.trials import Answer
from nbkit.model.options import spell
from nbkit.views import charts
from nbkit.views.blocks import Figure, Grid
from nbkit.views.verdict import estimate_in_words, median_and_interval
from nbkit.wording import capital, chance, counted

PRESENT, SAME, REVERSED, ANOTHER = "As it stands", "Same decision", "Decision reversed", "An alternative"
COLOURS = {PRESENT: charts.INK, SAME: charts.BLUE, ANOTHER: charts.BLUE, REVERSED: charts.ORANGE}
ALLOWED, CONTRADICTED = "Allowed by the data", "Contradicted by the data"
MOST_WIDTHS = 2  # of the present interval, that the chart reaches beyond it on either side
EXTREMES = 3  # in the table, on each side


def chart_of_all(analysis: Sensitivity) -> Figure:
    """Every alternative's median and interval, in order, with the goal across them."""
    fit, verdict, base = analysis.fit, analysis.verdict, analysis.base
    unit = fit.quantity(analysis.quantity).unit
    rows = [_row(verdict.base, PRESENT, "The fit as it stands", contradicted=False)]
    for each in verdict.alternatives:
        kind = ANOTHER if analysis.goal is None else REVERSED if verdict.reverses(each.answer) else SAME
        rows.append(_row(each.answer, kind, capital(each.change.phrase), each.contradicted))
    rows.sort(key=lambda row: row["median"])
    for place, row in enumerate(rows):
        row["place"] = place

    low, high = min(row["low"] for row in rows), max(row["high"] for row in rows)
    reach = MOST_WIDTHS * (base.q975 - base.q025)
    must_show = [rows[0]["median"], rows[-1]["median"], *([analysis.goal.value] if analysis.goal else [])]
    bottom, top = min(max(low, base.q025 - reach), *must_show), max(min(high, base.q975 + reach), *must_show)
    if unit == "count":
        bottom = max(bottom, 0)
    margin = 0.03 * (top - bottom)
    y = {"scale": {"domain": [bottom - margin, top + margin], "nice": False}}
    y |= charts.axis(unit, "Fish" if unit == "count" else capital(fit.label(analysis.quantity)))

    kinds = [kind for kind in COLOURS if any(row["kind"] == kind for row in rows)]
    axis = {"labels": False, "ticks": False, "grid": False}
    marks = alt.Chart(charts.data(rows)).encode(
        x=alt.X(
            "place:Q",
            title="From the lowest estimate to the highest",
            axis=axis,
            scale={"domain": [-1, len(rows)], "nice": False},
        ),
        color=alt.Color("kind:N", scale={"domain": kinds, "range": [COLOURS[kind] for kind in kinds]}),
        tooltip=alt.Tooltip("change:N", title="Change"),
    )
    present = f"datum.kind == '{PRESENT}'"
    lines = marks.mark_rule(clip=True).encode(
        y=alt.Y("low:Q", **y),
        y2="high:Q",
        strokeWidth={"condition": {"test": present, "value": 3}, "value": 1.5},
        opacity={"condition": {"test": present, "value": 1}, "value": 0.55},
    )
    shapes = {"domain": [ALLOWED, CONTRADICTED], "range": ["circle", "M-1,-1L1,1M1,-1L-1,1"]}
    dots = marks.mark_point(size=26, opacity=1, strokeWidth=1.8).encode(
        y=alt.Y("median:Q", **y), shape=alt.Shape("data:N", scale=shapes, legend=None)
    )
    layers = [lines, dots]
    caption = "Each line is the 95% range under one alternative, and its dot is the best estimate."
    if any(each.contradicted for each in verdict.alternatives):
        caption += " A cross marks one that the data contradict."
    if analysis.goal:
        layers += charts.reference({"Goal": analysis.goal.value}, "y")
    if low < bottom or high > top:
        caption += " The longest lines run off the chart."
    if any(each.answer.approximate for each in verdict.alternatives):
        caption += " Some are approximate."
    return Figure(charts.titled(alt.layer(*layers), _finding(analysis), 240), caption)


def _row(answer: Answer, kind: str, change: str, contradicted: bool) -> dict[str, Any]:
    estimate = answer.estimate
    return {
        "kind": kind,
        "change": change,
        "data": CONTRADICTED if contradicted else ALLOWED,
        "low": estimate.q025,
        "median": estimate.median,
        "high": estimate.q975,
    }


def _finding(analysis: Sensitivity) -> str:
    verdict = analysis.verdict
    tried = counted(len(verdict.alternatives), "alternative")
    if verdict.untried:
        tried += " that could be tried"
    if analysis.goal:
        reversing = sum(verdict.reverses(each.answer) for each in verdict.alternatives)
        return f"The decision is reversed by {reversing or 'none'} of the {tried}"
    low = estimate_in_words(analysis, min(answer.estimate.q025 for answer in verdict.answers))
    high = estimate_in_words(analysis, max(answer.estimate.q975 for answer in verdict.answers))
    return f"The ranges of the {tried} reach from {low} to {high}"


def table_of_extremes(analysis: Sensitivity) -> Grid:
    """The alternatives that reach furthest on each side, with the settings that repeat them."""
    verdict = analysis.verdict
    unit = analysis.fit.quantity(analysis.quantity).unit
    singles = [each for each in verdict.alternatives if len(each.change) == 1]
    pairs = [each for each in verdict.alternatives if len(each.change) > 1]
    shown = [*_furthest(singles, analysis, EXTREMES), *_furthest(pairs, analysis, 1)]
    if verdict.reversal:
        shown.append(verdict.reversal)
    shown = [each for each in verdict.alternatives if each in shown]

    rows = []
    for each in shown:
        words = capital(each.change.phrase)
        if each.contradicted:
            words += ". The data contradict this"
        settings = ", ".join(
            f"{name}={spell(value)}" for name, value in (each.change.options | each.change.priors).items()
        )
        median, interval = median_and_interval(each.answer.estimate, unit)
        row = [f"{words}. Set by {settings}", median, interval]
        if analysis.goal:
            row.append(chance(each.answer.chance_above))
        rows.append(row)
    columns = ["Alternative", "Median", "95% interval"]
    caption = f"The alternatives that reach furthest, of {len(verdict.alternatives)}."
    if analysis.goal:
        columns.append("Above the goal")
    if verdict.reversal:
        caption += " Those in bold reverse the decision."
    if verdict.pairs_screened:
        caption += f" The pairs are those that went furthest, of {verdict.pairs_screened:,} screened."
    bold = [position for position, each in enumerate(shown) if verdict.reverses(each.answer)]
    return Grid(pd.DataFrame(rows, columns=columns), caption, bold)


def _furthest(alternatives: Sequence[Alternative], analysis: Sensitivity, count: int) -> list[Alternative]:
    """On each side, the furthest alternative of each of `count` subjects: by its chance, and then by its limit."""

    def chance_of(each: Alternative) -> float:
        return each.answer.chance_above if analysis.goal else 0

    lowest = sorted(alternatives, key=lambda each: (chance_of(each), each.answer.estimate.q025))
    highest = sorted(alternatives, key=lambda each: (-chance_of(each), -each.answer.estimate.q975))
    found = []
    for ranked in lowest, highest:
        by_subject: dict[frozenset[str], Alternative] = {}
        for each in ranked:
            by_subject.setdefault(each.change.subjects, each)
        found += list(by_subject.values())[:count]
    return found
