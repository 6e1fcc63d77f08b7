"""What the views of the Lower Fraser coho programme share."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from nbkit.designs.shared.coho import CV_STANDARD
from nbkit.model import Option
from nbkit.views import charts
from nbkit.wording import figure

TARGET = Option("target_cv", "number", CV_STANDARD, "Target CV", "The CV to plan for.", bounds=(0.02, 0.5))
NAME_HEIGHT = 0.042  # of a chart's
DAY_AXIS = {"scale": {"type": "utc"}, "title": None, "axis": {"format": "%b %-d", "tickCount": 8, "grid": False}}


def percent(share: float, places: int = 0) -> str:
    return figure(share, "share", 0.1 ** (places + 1) * 2)


def labelled_lines(
    lines: Mapping[str, Sequence[tuple[float, float]]], x: Mapping[str, Any], y: Mapping[str, Any], strong: str
) -> Any:
    """Lines named at their last point, one of them picked out. `x` and `y` are arguments for the axes."""
    rows: list[dict[str, Any]] = [
        {"line": name, "x": at, "y": value, "order": order, "strong": name == strong}
        for name, points in lines.items()
        for order, (at, value) in enumerate(points)
    ]
    ends = list({row["line"]: row for row in rows}.values())
    # Names that would overprint are moved apart.
    (low, high), logarithmic = y["scale"]["domain"], y["scale"].get("type") == "log"
    free = low
    for end in sorted(ends, key=lambda row: row["y"]):
        at = end["name_y"] = max(end["y"], free)
        free = at * (high / low) ** NAME_HEIGHT if logarithmic else at + (high - low) * NAME_HEIGHT
    colour = alt.Color("strong:N", scale={"domain": [True, False], "range": [charts.ORANGE, charts.BLUE]}, legend=None)
    size = alt.StrokeWidth("strong:N", scale={"domain": [True, False], "range": [3, 1.3]}, legend=None)
    curves = alt.Chart(charts.data(rows)).mark_line(clip=True)
    names = alt.Chart(charts.data(ends)).mark_text(align="left", dx=5, fontSize=11, color=charts.INK)
    return curves.encode(
        x=alt.X("x:Q", **x), y=alt.Y("y:Q", **y), detail="line:N", order="order:Q", color=colour, strokeWidth=size
    ) + names.encode(x=alt.X("x:Q", **x), y=alt.Y("name_y:Q", **y), text="line:N")
