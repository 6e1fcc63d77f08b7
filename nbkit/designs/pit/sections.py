"""The sections of a PIT study."""

from collections.abc import Iterator
from dataclasses import replace

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.pit.data import Data
from nbkit.designs.pit.detections import DetectionLog
from nbkit.designs.pit.engine import Details
from nbkit.designs.pit.plan import FEWEST_RECAPTURES, Hatchery, needed_efficiency, past_broods
from nbkit.designs.pit.tables import ARRAYS
from nbkit.designs.shared.display import DAY_AXIS, percent
from nbkit.designs.shared.planning import TARGET_CV, Point, labelled_lines
from nbkit.model import Fit, Option, Section
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import day_name
from nbkit.wording import capital, figure

ARRAY_NAMES = {"lower": "Lower array", "hatchery": "Hatchery"}
# A plan shows these, beside the ones that were asked for.
CONTOUR_CVS = (0.05, 0.075, 0.1, 0.15, 0.2)
HOMING_RATES = (0.3, 0.5, 0.8, 0.95)


def tags(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The two samples and, where there is a log, when the tags passed each array."""
    data = fit.data
    hatchery_only = "not known" if data.read_at_hatchery_only is None else figure(data.read_at_hatchery_only)
    rows = [
        ["Tags read at the lower array", figure(data.read_at_lower)],
        ["Of those, read again at the hatchery", figure(data.read_at_both)],
        ["Tags read only at the hatchery", hatchery_only],
        ["Fish counted into the hatchery", figure(data.swim_ins)],
    ]
    origin = f"From {data.log.reads:,} reads; a tag counts once at each array." if data.log else "As typed in."
    yield Grid(pd.DataFrame(rows, columns=["Count", "Fish"]), f"The two samples. {origin}")
    if data.log:
        yield _timing_figure(data.log)


def _timing_figure(log: DetectionLog) -> Figure:
    rows = []
    for array, name in ARRAY_NAMES.items():
        days = log.first_reads[array].dropna().dt.strftime("%Y-%m-%d")
        for day, tags_so_far in days.value_counts().sort_index().cumsum().items():
            rows.append({"array": name, "day": day, "tags": tags_so_far})
    order = {"domain": list(ARRAY_NAMES.values())}
    legend = {"symbolType": "stroke"}
    chart = alt.Chart(charts.data(rows)).mark_line(interpolate="step-after")
    chart = chart.encode(
        x=alt.X("day:T", **DAY_AXIS),
        y=alt.Y("tags:Q", **charts.axis("count", "Tagged fish so far")),
        stroke=alt.Stroke("array:N", scale=order, legend=legend),
        strokeDash=alt.StrokeDash("array:N", scale=order, legend=legend),
    )

    title = f"Half of the marked fish had passed the lower array by {day_name(log.first_reads['lower'].median())}"
    if len(log.travel_times):
        title += f", and the hatchery is about {log.travel_times.median() / pd.Timedelta(days=1):.0f} days further on"
    caption = "Each tag's first read at each array. A flat stretch in mid-run may be an outage."
    return Figure(charts.titled(chart, title, height=200), caption)


def arrays(fit: Fit[Data, Details]) -> Iterator[Block]:
    """Each array's efficiency, and what it does to the estimate."""
    data = fit.data
    rows = []
    for array in ARRAYS:
        quantity = f"{array}_efficiency"
        if quantity in fit.samples:
            trials = data.trials.get(array)
            tested = f"{trials.detected:,} of {trials.passed:,}" if trials else "none tested"
            rows.append([capital(array), tested, *fit.figures(quantity)])
    columns = ["Array", "Double-tagged fish read", "Efficiency", "95% interval"]
    yield Grid(pd.DataFrame(rows, columns=columns), "The share of passing tags that each array reads.")

    missed = 1 - fit.estimate("hatchery_efficiency").median
    yield Text(
        f"The hatchery array misses about {percent(missed, places=1)} of tags, so the estimate is that much below "
        "what the counts alone would give."
    )
    if data.read_at_hatchery_only is None:
        yield Text("The lower array's efficiency cancels out, since tags read only at the hatchery are not known.")
    elif not (data.can_pool_trials and data.pools_trials):
        unused = " Its trials do not enter the estimate." if data.can_pool_trials else ""
        yield Text(f"The lower array's efficiency is the share that it read of the tags at the hatchery.{unused}")
    else:
        yield Text(
            f"The lower array's efficiency lets the {data.read_at_hatchery_only:,} tags that it missed, but the "
            "hatchery read, help to measure the tagged share of the run."
        )
    for array, trials in data.trials.items():
        if trials.weight < 0.5:
            worth = f"each fish counts as {trials.weight:.2f} of one"
            yield Text(f"Trials at the {array} array disagree by more than chance, so {worth}.", style="note")


def plan(
    fit: Fit[Data, Details],
    smolts: int,
    homing: float,
    target_cv: float,
    survival: float | None,
    harvest_rate: float | None,
) -> Iterator[Block]:
    """The efficiency that the lower array needs for a target CV."""
    hatchery = _hatchery_to_plan_for(fit, survival, harvest_rate)
    if hatchery is None:
        yield Text("To plan, add past broods as the table pit_broods, or set survival and harvest_rate.", style="note")
        return

    efficiency = needed_efficiency(hatchery, smolts, homing, target_cv)
    if efficiency is None:
        verdict = "is beyond any array"
    else:
        verdict = f"needs a lower array that reads {percent(efficiency, places=1)} of tags"
    yield Text(
        f"With {smolts:,} tagged smolts and {percent(homing)} homing, a CV of {percent(target_cv)} {verdict}.",
        style="lead",
    )
    yield _efficiency_table(hatchery, smolts, homing, target_cv)
    contours = _contours(hatchery, smolts, target_cv)
    if contours:
        yield _contour_figure(contours, smolts, target_cv)
    yield Text(
        f"This takes {percent(hatchery.survival, places=2)} of smolts to return, anglers to keep "
        f"{percent(hatchery.harvest_rate)} of those, and the hatchery array to miss nothing. It is the CV of "
        "Chapman's estimate: allowing for a flood raises it, and pooling trials at the lower array lowers it. "
        f"No plan expects fewer than {FEWEST_RECAPTURES} tags to be read at both arrays.",
        style="note",
    )


def _hatchery_to_plan_for(
    fit: Fit[Data, Details], survival: float | None, harvest_rate: float | None
) -> Hatchery | None:
    """Past broods, with any rate that was set in the place of theirs. Without them, None unless both rates are set."""
    hatchery = past_broods(fit.season)
    if hatchery is None:
        if survival is None or harvest_rate is None:
            return None
        return Hatchery(survival, harvest_rate, fit.data.swim_ins)
    if survival is not None:
        hatchery = replace(hatchery, survival=survival)
    if harvest_rate is not None:
        hatchery = replace(hatchery, harvest_rate=harvest_rate)
    return hatchery


def _efficiency_table(hatchery: Hatchery, smolts: int, homing: float, target_cv: float) -> Grid:
    homing_rates = sorted({*HOMING_RATES, homing})
    rows = []
    for tagged in (smolts // 2, smolts, 2 * smolts):
        row = [f"{tagged:,}"]
        for rate in homing_rates:
            efficiency = needed_efficiency(hatchery, tagged, rate, target_cv)
            row.append("out of reach" if efficiency is None else percent(efficiency, places=1))
        rows.append(row)
    headings = [f"{figure(rate, 'share')} homing" for rate in homing_rates]
    caption = f"The lower array's efficiency that a CV of {percent(target_cv)} needs."
    return Grid(pd.DataFrame(rows, columns=["Tagged smolts", *headings]), caption, strong=[1])


def _contour_name(cv: float) -> str:
    return f"CV {figure(cv, 'share')}"


def _contours(hatchery: Hatchery, smolts: int, target_cv: float) -> dict[str, list[Point]]:
    """For each CV that is within reach, the efficiency that it needs against the rate of homing."""
    contours = {}
    for cv in sorted({*CONTOUR_CVS, target_cv}):
        points = []
        for homing in np.geomspace(0.05, 1, 90).tolist():
            efficiency = needed_efficiency(hatchery, smolts, homing, cv)
            if efficiency is not None:
                points.append(Point(x=homing, y=efficiency))
        if points:
            contours[_contour_name(cv)] = points
    return contours


def _contour_figure(contours: dict[str, list[Point]], smolts: int, target_cv: float) -> Figure:
    lowest = min(points[-1].y for points in contours.values())
    x_axis = charts.axis("share", "Homing: the share of unharvested fish that enter the hatchery")
    x_axis["scale"] = {"domain": [0, 1]}
    y_axis = charts.axis("share", "Efficiency of the lower array", values=[0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1])
    y_axis["scale"] = {"type": "log", "domain": [0.8 * lowest, 1], "nice": False}
    chart = labelled_lines(contours, x_axis, y_axis, strong=_contour_name(target_cv))
    title = f"With {smolts:,} tagged smolts, the better the homing, the less the lower array must read"
    caption = "Contours of the CV. Above a line, its CV or better is met."
    return Figure(charts.titled(chart, title, height=280), caption)


PLAN_CONTROLS = (
    Option(
        "smolts",
        kind="whole",
        default=10_000,
        label="Tagged smolts",
        description="Smolts to tag.",
        bounds=(100, 200_000),
    ),
    Option(
        "homing",
        kind="number",
        default=0.8,
        label="Homing",
        description="The share of unharvested fish that swim in.",
        bounds=(0.05, 1),
    ),
    TARGET_CV,
    Option(
        "survival",
        kind="number",
        default=None,
        label="Survival",
        description="From smolt to adult; blank for past broods'.",
        bounds=(1e-4, 0.5),
    ),
    Option(
        "harvest_rate",
        kind="number",
        default=None,
        label="Harvest rate",
        description="In the river; blank for past broods'.",
        bounds=(0, 0.95),
    ),
)
SECTIONS = {"tags": Section(tags), "arrays": Section(arrays), "plan": Section(plan, controls=PLAN_CONTROLS)}
