"""The sections of a PIT study."""

from collections.abc import Iterator

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.pit.tables import ARRAYS
from nbkit.designs.shared.coho_charts import DAY_AXIS, TARGET, labelled_lines, percent
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import day_name
from nbkit.wording import capital, figure

CONTOURS = (0.05, 0.075, 0.1, 0.15, 0.2)


def tags(fit: Fit) -> Iterator[Block]:
    counts = fit.data
    rows = {
        "Tags read at the lower array": counts.lower,
        "Of those, read again at the hatchery": counts.both,
        "Tags read only at the hatchery": "not known" if counts.hatchery_only is None else counts.hatchery_only,
        "Fish counted into the hatchery": counts.swim_ins,
    }
    shown = [(name, value if isinstance(value, str) else figure(value)) for name, value in rows.items()]
    origin = f"From {counts.log.reads:,} reads; a tag counts once at each array." if counts.log else "As typed in."
    yield Grid(pd.DataFrame(shown, columns=["Count", "Fish"]), f"The two samples. {origin}")
    if not counts.log:
        return
    first, names = counts.log.first_reads, {"lower": "Lower array", "hatchery": "Hatchery"}
    days = {array: first[array].dropna().dt.strftime("%Y-%m-%d").value_counts().sort_index() for array in ARRAYS}
    steps = [
        {"array": names[array], "day": day, "tags": total}
        for array in ARRAYS
        for day, total in days[array].cumsum().items()
    ]
    order, legend = {"domain": list(names.values())}, {"symbolType": "stroke"}
    chart = alt.Chart(charts.data(steps)).mark_line(interpolate="step-after")
    chart = chart.encode(
        x=alt.X("day:T", **DAY_AXIS),
        y=alt.Y("tags:Q", **charts.axis("count", "Tagged fish so far")),
        stroke=alt.Stroke("array:N", scale=order, legend=legend),
        strokeDash=alt.StrokeDash("array:N", scale=order, legend=legend),
    )
    middle = first["lower"].median()
    title = f"Half of the marked fish had passed the lower array by {day_name(middle)}"
    if counts.both:
        travel = (first["hatchery"] - first["lower"]).median() / pd.Timedelta(days=1)
        title += f", and the hatchery is about {travel:.0f} days further on"
    caption = "Each tag's first read at each array. A flat stretch in mid-run may be an outage."
    yield Figure(charts.titled(chart, title, 200), caption)


def arrays(fit: Fit) -> Iterator[Block]:
    counts, rows = fit.data, []
    for array in ARRAYS:
        if (name := f"{array}_efficiency") in fit.samples:
            trials = counts.trials.get(array)
            tested = f"{trials.detected:,} of {trials.detected + trials.missed:,}" if trials else "none tested"
            rows.append([capital(array), tested, *figures(fit.estimate(name), "share")])
    columns = ["Array", "Double-tagged fish read", "Efficiency", "95% interval"]
    yield Grid(pd.DataFrame(rows, columns=columns), "The share of passing tags that each array reads.")
    missed = 1 - fit.estimate("hatchery_efficiency").median
    yield Text(
        f"The hatchery array misses about {percent(missed, 1)} of tags, so the estimate is that much below what "
        "the counts alone would give."
    )
    if counts.hatchery_only is None:
        yield Text("The lower array's efficiency cancels out, since tags read only at the hatchery are not known.")
    else:
        yield Text(
            f"The lower array's efficiency lets the {counts.hatchery_only:,} tags that it missed, but the hatchery "
            "read, help to measure the tagged share of the run."
        )
    for array, trials in counts.trials.items():
        if trials.weight < 0.5:
            worth = f"each fish counts as {trials.weight:.2f} of one"
            yield Text(f"Trials at the {array} array disagree by more than chance, so {worth}.", "note")


def plan(fit: Fit, smolts: int, homing: float, target_cv: float, **given: float | None) -> Iterator[Block]:
    from nbkit.designs.pit import plan as pit

    past = pit.history(fit.season)
    if not past and None in given.values():
        yield Text("To plan, add past broods as the table pit_broods, or set survival and harvest_rate.", "note")
        return
    hatchery = (past or pit.Hatchery(0, 0, fit.data.swim_ins))._replace(
        **{name: value for name, value in given.items() if value is not None}
    )

    def needed(tagged: float, share: float, cv: float = target_cv) -> float | None:
        return pit.needed_efficiency(hatchery, tagged, share, cv)

    def cell(efficiency: float | None) -> str:
        return "out of reach" if efficiency is None else percent(efficiency, 1)

    efficiency, target = needed(smolts, homing), percent(target_cv)
    verdict = f"needs a lower array that reads {cell(efficiency)} of tags" if efficiency else "is beyond any array"
    finding = f"With {smolts:,} tagged smolts and {percent(homing)} homing, a CV of {target} {verdict}"
    yield Text(f"{finding}.", "lead")
    homings = sorted({0.3, 0.5, 0.8, 0.95, homing})
    rows = [[f"{n:,}", *(cell(needed(n, share)) for share in homings)] for n in (smolts // 2, smolts, 2 * smolts)]
    columns = ["Tagged smolts", *(f"{figure(share, 'share')} homing" for share in homings)]
    yield Grid(pd.DataFrame(rows, columns=columns), f"The lower array's efficiency that a CV of {target} needs.", [1])

    lines = {}
    for cv in sorted({*CONTOURS, target_cv}):
        points = [(share, needed(smolts, share, cv)) for share in np.geomspace(0.05, 1, 90).tolist()]
        if reached := [(share, least) for share, least in points if least is not None]:
            lines[f"CV {figure(cv, 'share')}"] = reached
    x = charts.axis("share", "Homing: the share of unharvested fish that enter the hatchery")
    y = charts.axis("share", "Efficiency of the lower array", values=[0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1])
    if lines:
        lowest = 0.8 * min(points[-1][1] for points in lines.values())
        x["scale"], y["scale"] = {"domain": [0, 1]}, {"type": "log", "domain": [lowest, 1], "nice": False}
        title = f"With {smolts:,} tagged smolts, the better the homing, the less the lower array must read"
        chart = labelled_lines(lines, x, y, f"CV {figure(target_cv, 'share')}")
        yield Figure(charts.titled(chart, title, 280), "Contours of the CV. Above a line, its CV or better is met.")
    yield Text(
        f"This takes {percent(hatchery.survival, 2)} of smolts to return, anglers to keep "
        f"{percent(hatchery.harvest_rate)} of those, and the hatchery array to miss nothing. It is the CV of "
        "Chapman's estimate: stratifying would raise it, and tags read only at the hatchery lower it. "
        f"No plan expects fewer than {pit.FEWEST} tags to be read at both arrays.",
        "note",
    )


PLAN = (
    Option("smolts", "whole", 10_000, "Tagged smolts", "Smolts to tag.", bounds=(100, 200_000)),
    Option("homing", "number", 0.8, "Homing", "The share of unharvested fish that swim in.", bounds=(0.05, 1)),
    TARGET,
    Option("survival", "number", None, "Survival", "From smolt to adult; blank for past broods'.", bounds=(1e-4, 0.5)),
    Option("harvest_rate", "number", None, "Harvest rate", "In the river; blank for past broods'.", bounds=(0, 0.95)),
)
SECTIONS = {"tags": Section(tags), "arrays": Section(arrays), "plan": Section(plan, PLAN)}
