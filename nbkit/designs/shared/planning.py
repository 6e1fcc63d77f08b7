"""What the sections that plan a study share: the CV to aim for, and a chart of several labelled lines."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import altair as alt

from nbkit.model import Option
from nbkit.views import charts

TARGET_CV = Option(
    "target_cv",
    kind="number",
    default=0.15,  # the Chinook Technical Committee's ceiling for an escapement estimate
    label="Target CV",
    description="The CV to plan for.",
    bounds=(0.02, 0.5),
)
NAME_HEIGHT = 0.042  # the room that a line's name takes, as a share of the chart's height


class Point(NamedTuple):
    x: float
    y: float


def labelled_lines(
    lines: Mapping[str, Sequence[Point]], x_axis: Mapping[str, Any], y_axis: Mapping[str, Any], strong: str
) -> Any:
    """A chart of lines, each named at its last point, with the one named `strong` picked out.

    The axes are from `charts.axis`, and `y_axis` must have a scale with a domain.
    """
    rows = []
    last_rows: dict[str, dict[str, Any]] = {}
    for name, points in lines.items():
        for order, point in enumerate(points):
            row = {"line": name, "x": point.x, "y": point.y, "order": order, "strong": name == strong}
            rows.append(row)
            last_rows[name] = row
    ends = list(last_rows.values())
    _place_names(ends, y_axis["scale"])

    colours = {"domain": [True, False], "range": [charts.ORANGE, charts.BLUE]}
    widths = {"domain": [True, False], "range": [3, 1.3]}
    curves = alt.Chart(charts.data(rows)).mark_line(clip=True)
    curves = curves.encode(
        x=alt.X("x:Q", **x_axis),
        y=alt.Y("y:Q", **y_axis),
        detail="line:N",
        order="order:Q",
        color=alt.Color("strong:N", scale=colours, legend=None),
        strokeWidth=alt.StrokeWidth("strong:N", scale=widths, legend=None),
    )
    names = alt.Chart(charts.data(ends)).mark_text(align="left", dx=5, fontSize=11, color=charts.INK)
    names = names.encode(x=alt.X("x:Q", **x_axis), y=alt.Y("name_y:Q", **y_axis), text="line:N")
    return curves + names


def _place_names(ends: list[dict[str, Any]], scale: Mapping[str, Any]) -> None:
    """Give the last row of each line a `name_y`: its own height, or the next above that overprints no other name."""
    bottom, top = scale["domain"]
    lowest_free = bottom
    for end in sorted(ends, key=lambda row: row["y"]):
        end["name_y"] = max(end["y"], lowest_free)
        if scale.get("type") == "log":
            lowest_free = end["name_y"] * (top / bottom) ** NAME_HEIGHT
        else:
            lowest_free = end["name_y"] + (top - bottom) * NAME_HEIGHT
