"""The posterior over the default's, on axes that hold still during a drag."""

from dataclasses import dataclass, field
from typing import Any

import altair as alt
import numpy as np

from nbkit.dashboards.frontend import Chart
from nbkit.model import Fit
from nbkit.stats.summary import Array, smooth_density
from nbkit.views import charts
from nbkit.wording import capital

POINTS = 130


@dataclass(frozen=True)
class _Axes:
    """The axes, and the curve of the default fit, which stays while they do."""

    default: Fit
    quantity: str
    ends: tuple[float, float]
    top: float  # the density at the top of the chart
    x: Array = field(compare=False)
    default_heights: Array = field(compare=False)  # as shares of `top`


def _choose_axes(fit: Fit, default: Fit) -> _Axes:
    """Axes that show the default with room to spare, and are widened only if the fit's curve would leave them."""
    quantity = fit.headline
    usual, now = default.estimate(quantity), fit.estimate(quantity)
    low, high = charts.span([usual])
    margin = 0.15 * (high - low)
    floor = min(low, 0)  # the margin must not take a count below zero
    low, high = max(low - margin, floor), high + margin
    if now.q025 < low or now.q975 > high:
        low, high = charts.span([usual, now])

    x = np.linspace(low, high, POINTS)
    default_density = smooth_density(default.samples[quantity], x)
    peak_now = smooth_density(fit.samples[quantity], x).max()
    top = 1.5 * default_density.max()
    if peak_now > top:
        top = 1.1 * peak_now
    return _Axes(default, quantity, (low, high), top, x, default_density / top)


class PosteriorChart:
    def __init__(self) -> None:
        self.widget = Chart()
        self._axes: _Axes | None = None

    def show(self, fit: Fit, default: Fit, may_move: bool = False) -> None:
        """The axes move for another season, or with `may_move` once the curve has left them or come back."""
        if fit.headline not in default.samples:
            default = fit
        axes = self._axes
        if axes is None or may_move or axes.default is not default or axes.quantity != fit.headline:
            axes = _choose_axes(fit, default)
            if axes != self._axes:
                self._axes = axes
                self.widget.spec = chart_spec(fit, axes.ends)

        heights = smooth_density(fit.samples[fit.headline], axes.x) / axes.top
        # Rounding keeps short the message that each step of a drag sends.
        points = zip(axes.x.tolist(), axes.default_heights.round(4).tolist(), heights.round(4).tolist(), strict=True)
        self.widget.rows = [{"x": float(f"{x:.7g}"), "Default": usual, "Now": now} for x, usual, now in points]


def chart_spec(fit: Fit, ends: tuple[float, float]) -> dict[str, Any]:
    """The chart in Vega-Lite, without its rows."""
    x_axis = charts.axis(fit.quantity(fit.headline).unit, capital(fit.label(fit.headline)), grid=False)
    base = alt.Chart({"name": "rows"}).encode(x=alt.X("x:Q", scale={"domain": list(ends), "nice": False}, **x_axis))
    colours = {"domain": ["Now", "Default"], "range": [charts.BLUE, charts.GREY]}

    def curve(name: str, mark: Any) -> Any:
        return mark.encode(
            y=alt.Y(f"{name}:Q", scale={"domain": [0, 1]}, axis=None, stack=None),
            color=alt.ColorDatum(name, scale=colours, legend={"orient": "top-right", "symbolOpacity": 1}),
        )

    chart = alt.layer(
        curve("Default", base.mark_area(opacity=0.35, clip=True)),
        curve("Now", base.mark_line(strokeWidth=2.5, clip=True)),
    )
    return charts.spec(charts.titled(chart, "How plausible each value is, now and at the defaults", height=150))
