"""The section that `nbkit plan` shows."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from nbkit.designs.shared.fishwheel import plan as widths
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.model import Fit, Option
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid

CONTROLS: tuple[Option, ...] = (
    Option(
        "more_tags",
        kind="number",
        default=0.25,
        label="More tags",
        description="As a share of those applied: 1 doubles them.",
        bounds=(0, 3),
    ),
    Option(
        "more_inspected",
        kind="number",
        default=0.25,
        label="More fish inspected",
        description="As a share of those inspected.",
        bounds=(0, 3),
    ),
    Option(
        "radio_tags",
        kind="whole",
        default=200,
        label="Radio tags",
        description="The size of another study of mortality.",
        bounds=(10, 2000),
    ),
)


class _Effort(NamedTuple):
    name: str
    width: float | None  # of the interval after it, over the median; None where it cannot be assessed
    why_not: str  # what to say in that case


def _efforts(fit: Fit[Data, Details], more_tags: float, more_inspected: float, radio_tags: int) -> list[_Effort]:
    no_studies = "needs rows of mortality_studies"
    return [
        _Effort(
            f"{more_tags * fit.data.tags_applied:,.0f} more tags",
            width=widths.more_tags(fit, 1 + more_tags),
            why_not="more than the fish",
        ),
        _Effort(
            f"{more_inspected * fit.data.inspected:,.0f} more fish inspected",
            width=widths.more_inspected(fit, 1 + more_inspected),
            why_not="more than the run",
        ),
        _Effort(
            f"{radio_tags:,} radio tags in the same season",
            width=widths.radio_study(fit, radio_tags, same_season=True),
            why_not=no_studies,
        ),
        _Effort(
            f"{radio_tags:,} radio tags in another year",
            width=widths.radio_study(fit, radio_tags, same_season=False),
            why_not=no_studies,
        ),
    ]


def plan(fit: Fit[Data, Details], more_tags: float, more_inspected: float, radio_tags: int) -> Iterator[Block]:
    """How far each of four efforts would narrow the interval."""
    width_now = widths.width(fit)
    narrowing = {}
    rows = [["As now", f"±{width_now / 2:.1%}", ""]]
    for effort in _efforts(fit, more_tags, more_inspected, radio_tags):
        if effort.width is None:
            rows.append([effort.name, "–", f"Not assessed: {effort.why_not}"])
            continue
        gain = 1 - effort.width / width_now
        narrowing[effort.name] = gain
        effect = f"{gain:.0%} narrower" if gain >= 0.005 else "Hardly any"
        rows.append([effort.name, f"±{effort.width / 2:.1%}", effect])

    if narrowing:
        best = max(narrowing, key=lambda name: narrowing[name])
        title = f"{best} would narrow the interval most, by about {max(narrowing[best], 0):.0%}"
        yield Figure(
            charts.bars(narrowing, title, "Expected narrowing", width=340),
            f"The expected narrowing of the 95% interval of the {fit.label('run_upper')}, in a season like this one.",
        )
    caption = "The interval as a share of the run. A radio-tag study is averaged over its likely results."
    yield Grid(pd.DataFrame(rows, columns=["Effort", "95% interval", "Effect"]), caption)
