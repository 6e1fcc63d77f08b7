"""The section that plans an assessment fishery: the CV to expect from each number of boat-days."""

from collections.abc import Iterator, Mapping

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.engine import Details
from nbkit.designs.reverse.plan import Plan, bootstrap_cv, catch_shares
from nbkit.designs.reverse.tables import EXPECTED_SHARES
from nbkit.designs.shared.display import percent
from nbkit.designs.shared.planning import TARGET_CV
from nbkit.model import Fit, Option
from nbkit.stats.streams import Streams
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import counted, figure

BOAT_DAYS = (2, 5, 10, 15, 20, 25, 40)  # the efforts that are shown
RESAMPLES = 1000  # for each of them

PLAN_CONTROLS = (
    Option(
        "catch_per_day",
        kind="number",
        default=13.0,  # 914 coho were sampled in 70 boat-days of tangle netting in 1998 (Tables D2 and E2)
        label="Catch in a boat-day",
        description="Fish of all groups.",
        bounds=(1, 200),
    ),
    Option(
        "escapement_cv",
        kind="number",
        default=0.15,
        label="Escapement CV",
        description="That of each marked stock.",
        bounds=(0, 0.5),
    ),
    Option(
        "sample_cv",
        kind="number",
        default=0.1,
        label="Sample CV",
        description="That of a group's count in a period.",
        bounds=(0, 0.5),
    ),
    TARGET_CV,
)


def plan(
    fit: Fit[Data, Details], catch_per_day: float, escapement_cv: float, sample_cv: float, target_cv: float
) -> Iterator[Block]:
    """The boat-days that a target CV needs, with a table and a chart of the CV against effort."""
    planned = Plan(
        this_season=fit.result.details.fishery,
        shares=tuple(catch_shares(fit.season, fit.data)),
        catch_per_day=catch_per_day,
        escapement_cv=escapement_cv,
        sample_cv=sample_cv,
    )
    days_needed = planned.boat_days_needed(target_cv)
    needs = counted(days_needed, "boat-day") if days_needed else "better inputs, not effort"
    yield Text(
        f"A pooled CV of {figure(target_cv, 'share')} needs {needs}. "
        f"The escapements alone leave {percent(planned.lowest_cv, places=1)}, however long the boats fish.",
        style="lead",
    )
    spas_cvs = {days: bootstrap_cv(planned, days, Streams(fit.seed, RESAMPLES)) for days in BOAT_DAYS}
    yield _effort_table(planned, spas_cvs)
    yield _effort_figure(planned, spas_cvs, target_cv, longest=max(BOAT_DAYS[-1], days_needed or 0))

    if fit.season.peek(EXPECTED_SHARES).empty:
        basis = "this season's shares"
    else:
        basis = f"the shares in {EXPECTED_SHARES.name}"
    yield Text(
        f"This takes the catch to have {basis}, and every fish to be as likely as any other to be caught.", style="note"
    )


def _effort_table(planned: Plan, spas_cvs: Mapping[int, float]) -> Grid:
    rows = []
    for days, spas_cv in spas_cvs.items():
        caught = planned.fishery(days).catch.sum()
        rows.append([days, figure(caught), percent(planned.pooled_cv(days), places=1), percent(spas_cv)])
    columns = ["Boat-days", "Catch of this run", "CV, pooled", "CV, SPAS bootstrap"]
    return Grid(pd.DataFrame(rows, columns=columns), "The precision to expect from each effort.")


def _effort_figure(planned: Plan, spas_cvs: Mapping[int, float], target_cv: float, longest: int) -> Figure:
    fewest, most = BOAT_DAYS[0], BOAT_DAYS[-1]
    pooled_rows = [{"days": days, "cv": planned.pooled_cv(days)} for days in np.linspace(fewest, longest, 77).tolist()]
    spas_rows = [{"days": days, "cv": cv} for days, cv in spas_cvs.items()]
    x = alt.X("days:Q", **charts.axis("count", "Boat-days"))
    y = alt.Y("cv:Q", **charts.axis("share", "CV of the run"))
    line = alt.Chart(charts.data(pooled_rows)).mark_line(strokeWidth=2.5)
    points = alt.Chart(charts.data(spas_rows)).mark_point(filled=True, size=60, opacity=1, color=charts.ORANGE)
    references = {"Target": target_cv}
    if abs(target_cv - planned.lowest_cv) > 0.01:  # any closer, and their names would overprint
        references["Floor"] = planned.lowest_cv
    chart = alt.layer(line.encode(x=x, y=y), points.encode(x=x, y=y), *charts.reference(references, "y"))
    title = (
        f"The CV is {percent(planned.pooled_cv(fewest))} at {fewest} boat-days, "
        f"{percent(planned.pooled_cv(10))} at 10 and {percent(planned.pooled_cv(most))} at {most}"
    )
    return Figure(charts.titled(chart, title, height=230), "The line is the pooled estimate, and the points are SPAS.")
