"""The posterior over the default's, on axes that hold still."""

from typing import Any

import altair as alt
import numpy as np

from nbkit.dashboards.frontend import Chart
from nbkit.model import Fit
from nbkit.stats.summary import smooth_density
from nbkit.views import charts
from nbkit.wording import capital

POINTS = 130


class PosteriorChart:
    def __init__(self) -> None:
        self.widget = Chart()
        self._frame: Any = None  # what the axes were chosen for
        self._x, self._top, self._behind = np.zeros(0), 1.0, np.zeros(0)

    def show(self, fit: Fit, default: Fit, may_move: bool = False) -> None:
        """The axes move for another season, or with `may_move` once the curve has left them or come back."""
        name = fit.headline
        fits = [default if name in default.samples else fit, fit]
        if self._frame is None or self._frame[:2] != (fits[0], name) or may_move:
            self._choose_axes(fits, name)
        now = smooth_density(fit.samples[name], self._x) / self._top
        columns = zip(self._x.tolist(), self._behind.round(4).tolist(), now.round(4).tolist(), strict=True)
        self.widget.rows = [{"x": float(f"{x:.7g}"), "Default": behind, "Now": height} for x, behind, height in columns]

    def _choose_axes(self, fits: list[Fit], name: str) -> None:
        usual, now = (fit.estimate(name) for fit in fits)
        low, high = charts.span([usual])
        margin = 0.15 * (high - low)
        ends = max(low - margin, min(low, 0)), high + margin
        if now.q025 < ends[0] or now.q975 > ends[1]:
            ends = charts.span([usual, now])
        x = np.linspace(*ends, POINTS)
        behind, front = (smooth_density(fit.samples[name], x) for fit in fits)
        top = 1.5 * behind.max() if front.max() <= 1.5 * behind.max() else 1.1 * front.max()
        if self._frame != (frame := (fits[0], name, ends, top)):
            self._frame, self._x, self._top, self._behind = frame, x, top, behind / top
            self.widget.spec = axes_spec(fits[1], ends)


def axes_spec(fit: Fit, ends: tuple[float, float]) -> dict[str, Any]:
    title = capital(fit.label(fit.headline))
    scale = {"domain": ["Now", "Default"], "range": [charts.BLUE, charts.GREY]}
    base = alt.Chart({"name": "rows"}).encode(
        x=alt.X(
            "x:Q",
            scale={"domain": list(ends), "nice": False},
            **charts.axis(fit.quantity(fit.headline).unit, title, grid=False),
        )
    )

    def curve(name: str, mark: Any) -> Any:
        y = alt.Y(f"{name}:Q", scale={"domain": [0, 1]}, axis=None, stack=None)
        return mark.encode(
            y=y, color=alt.ColorDatum(name, scale=scale, legend={"orient": "top-right", "symbolOpacity": 1})
        )

    layers = (
        curve("Default", base.mark_area(opacity=0.35, clip=True)),
        curve("Now", base.mark_line(strokeWidth=2.5, clip=True)),
    )
    return charts.spec(charts.titled(alt.layer(*layers), "How plausible each value is, now and at the defaults", 150))
