"""The section that plans the next study: how many fish to mark, and how many scales to take."""

from collections.abc import Iterator
from math import ceil

import pandas as pd

from nbkit.designs.two_event.data import Data, relative_precision
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.plan import equal_samples, other_sample, readable_scales
from nbkit.errors import InputError
from nbkit.model import Fit, Option
from nbkit.views.blocks import Block, Grid, Text
from nbkit.wording import figure

# What the tables show beside the user's own choices.
EFFORT_MULTIPLES = (0.5, 0.75, 1, 1.5, 2, 3)
OTHER_PRECISIONS = (0.1, 0.15, 0.25, 0.5)
OTHER_MARGINS = (0.03, 0.05, 0.1)

CONTROLS = (
    Option(
        "run",
        kind="whole",
        default=None,
        label="Run",
        description="The run to plan for. By default, this fit's.",
        bounds=(10, 10**9),
    ),
    Option(
        "inspected",
        kind="whole",
        default=None,
        label="Inspected",
        description="The fish to inspect. By default, as now.",
        bounds=(1, 10**9),
    ),
    Option(
        "precision",
        kind="number",
        default=0.25,
        label="Precision",
        description="The error to allow, as a share of the run.",
        bounds=(0.01, 0.9),
    ),
    Option(
        "confidence",
        kind="number",
        default=0.95,
        label="Confidence",
        description="How often to be within it.",
        bounds=(0.5, 0.999),
    ),
    Option(
        "margin",
        kind="number",
        default=0.05,
        label="Age margin",
        description="The error to allow in each age's share.",
        bounds=(0.005, 0.3),
    ),
    Option(
        "readable",
        kind="number",
        default=0.8,
        label="Readable",
        description="The share of scales that can be read.",
        bounds=(0.05, 1),
    ),
)


def plan(
    fit: Fit[Data, Details],
    run: int | None,
    inspected: int | None,
    precision: float,
    confidence: float,
    margin: float,
    readable: float,
) -> Iterator[Block]:
    large = fit.data.large
    run = run or round(fit.estimate("inriver_run").median)
    inspected = inspected or round(large.samples.counts.inspected)
    if inspected >= run:
        raise InputError(f"inspected is {inspected:,}, but it must be less than the run of {run:,}. Set one of them.")

    marks = other_sample(run, inspected, precision, confidence)
    yield Text(
        f"Mark {ceil(marks):,} fish. With a run of {run:,} and {inspected:,} inspected, the estimate is then within "
        f"{figure(precision, 'share')} of the truth {figure(confidence, 'share')} of the time.",
        "lead",
    )
    yield Text(
        f"Robson and Regier's formula gives {marks:,.1f} marks, which must be left after censoring. In {fit.year}, "
        f"{figure(large.samples.counts.marks)} gave a relative precision of {relative_precision(large):.0%} at 95%."
    )
    yield _marks_table(run, inspected, precision, confidence)

    scales = readable_scales(margin, confidence)
    yield Text(
        f"Take scales from {ceil(scales / readable):,} fish in each of the harvest and the escapement. Thompson's "
        f"method needs {scales:,.1f} readable scales to put every age's share within {100 * margin:g} percentage "
        f"points {figure(confidence, 'share')} of the time, and {figure(readable, 'share')} are taken to be readable."
    )
    yield _scales_table(margin, confidence, readable)


def _marks_table(run: int, inspected: int, precision: float, confidence: float) -> Grid:
    """The fish to mark, with a row for each number inspected and a column for each precision."""
    efforts = []
    for multiple in EFFORT_MULTIPLES:
        effort = min(max(round(inspected * multiple), 1), run - 1)
        if effort not in efforts:
            efforts.append(effort)

    columns = {"Fish inspected": [f"{effort:,}" for effort in efforts] + ["As many as are marked"]}
    for target in sorted({*OTHER_PRECISIONS, precision}):
        needed = [other_sample(run, effort, target, confidence) for effort in efforts]
        needed.append(equal_samples(run, target, confidence))
        columns[f"Within {figure(target, 'share')}"] = [f"{ceil(marks):,}" for marks in needed]
    return Grid(pd.DataFrame(columns), "The fish to mark, rounded up.", strong=[efforts.index(inspected)])


def _scales_table(margin: float, confidence: float, readable: float) -> Grid:
    rows = []
    for target in sorted({*OTHER_MARGINS, margin}):
        scales = readable_scales(target, confidence)
        rows.append([f"{100 * target:g}", f"{ceil(scales):,}", f"{ceil(scales / readable):,}"])
    columns = ["Within (percentage points)", "Readable scales", "Fish to sample"]
    return Grid(pd.DataFrame(rows, columns=columns), "Scale samples, rounded up.")
