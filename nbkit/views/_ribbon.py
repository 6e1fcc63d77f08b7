"""A fitted curve with its band, over the points that it was fitted to."""

from typing import Any

import altair as alt
import pandas as pd

from nbkit.views import charts


def ribbon(band: pd.DataFrame, x: dict[str, Any], y: dict[str, Any], points: pd.DataFrame) -> Any:
    """`band` has x, low, median and high, and `points` has x and y. `x` and `y` are from `charts.axis`."""
    across = alt.X("x:Q", scale={"zero": False, "nice": False, "padding": 8}, **x)
    curve = alt.Chart(charts.data(band[["x", "low", "median", "high"]])).encode(x=across)
    many = len(points) > 100
    dots = alt.Chart(charts.data(points[["x", "y"]].dropna()))
    dots = dots.mark_circle(color=charts.INK, size=10 if many else 40, opacity=0.3 if many else 0.9)
    return alt.layer(
        curve.mark_area(opacity=0.18).encode(y=alt.Y("low:Q", **y), y2="high:Q"),
        dots.encode(x=across, y=alt.Y("y:Q", **y)),
        curve.mark_line(strokeWidth=2).encode(y=alt.Y("median:Q", **y)),
    )
