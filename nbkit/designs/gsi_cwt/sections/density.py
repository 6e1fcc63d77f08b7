"""The small chart of densities from which the sections make their panels."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from nbkit.views import charts


def density_lines(rows: Sequence[Mapping[str, Any]], x: Any, names: Sequence[str]) -> Any:
    """A line for each curve in the rows of `charts.curves`. Panels with the same `names` share one legend."""
    order = {"domain": list(names)}
    lines = alt.Chart(charts.data(rows)).mark_line(strokeWidth=2)
    return lines.encode(
        x=x,
        y=alt.Y("density:Q", axis=None),
        color=alt.Color("name:N", scale=order),
        strokeDash=alt.StrokeDash("name:N", scale=order),
    )
