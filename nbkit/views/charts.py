"""The theme of every chart, and the kinds of chart that several designs draw."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from textwrap import wrap
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.stats.summary import Array, Estimate, smooth_density
from nbkit.wording import Unit

# From Okabe and Ito's palette, ordered so that neighbours also differ in lightness.
BLUE, ORANGE, GREY, INK = "#0b5d8f", "#d9820a", "#8a949c", "#1d2b36"
PALETTE = [BLUE, ORANGE, "#56b4e9", "#00795a", "#cc79a7", GREY, INK, "#c9bb2e"]
WIDTH = 520
FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
CONFIG = {
    "font": FONT,
    "background": "white",
    "view": {"stroke": None},
    "title": {"anchor": "start", "fontSize": 14, "color": INK, "offset": 10, "subtitleColor": "#55626c"},
    "axis": {
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "labelColor": INK,
        "titleColor": INK,
        "gridColor": "#e9edf0",
        "domainColor": GREY,
        "tickColor": GREY,
        "labelLimit": 260,
    },
    "legend": {"orient": "top", "title": None, "labelFontSize": 11, "labelLimit": 300},
    "header": {"labelFontSize": 12, "title": None},
    "range": {"category": PALETTE},
    "mark": {"color": BLUE},
}
FORMATS = {"count": ",.0f", "share": ".3~%", "number": ",.3~f"}


def spec(chart: Any) -> dict[str, Any]:
    """A chart as Vega-Lite, in our theme. It is not validated, which would take longer than drawing it."""
    return chart.to_dict(validate=False) | {"config": CONFIG}


def unchecked() -> AbstractContextManager[None]:
    """While this holds, Altair does not validate each part of a chart as it is made."""
    return alt.utils.schemapi.debug_mode(False)


def data(rows: pd.DataFrame | Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Rows for `alt.Chart`. Name each field's type, as in "year:O". Give dates as ISO text on a UTC scale."""

    def plain(value: Any) -> Any:
        """As JSON can hold it."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
            return None
        return value

    records = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    # Altair copies a list each time that it joins two charts, but not a tuple.
    return {"values": tuple({name: plain(value) for name, value in row.items()} for row in records)}


def titled(chart: Any, title: str, height: int | None = None, width: int = WIDTH) -> Any:
    """Give a chart its finding as a title. Leave out `height` for one that is made of panels."""
    chart = chart.copy(deep=False)  # `properties` would validate, which is slow
    chart.title = {"text": wrap(title, 78)}
    if height is not None:
        chart.width, chart.height = width, height
    return chart


def wrapped(text: str) -> list[str]:
    """The title of an axis, on as many lines as it needs to fit beside a chart."""
    return wrap(text, 42)


def axis(unit: Unit, title: str | None, **more: Any) -> dict[str, Any]:
    """Arguments for `alt.X` or `alt.Y`."""
    return {"title": title, "axis": {"format": FORMATS[unit], "tickCount": 6} | more}


def span(estimates: Iterable[Estimate]) -> tuple[float, float]:
    """An axis range that shows each posterior, however heavy its tails. It reaches a little past every interval."""
    estimates = list(estimates)
    low = min(each.q025 - 0.6 * (each.median - each.q025) for each in estimates)
    high = max(each.q975 + 0.6 * (each.q975 - each.median) for each in estimates)
    if all(each.q025 >= 0 for each in estimates):
        low = max(low, 0)
    return low, max(high, low + 1e-6 * abs(low) + 1e-9)  # an axis cannot have no width


def curves(samples: Mapping[str, Array], ends: tuple[float, float]) -> list[dict[str, Any]]:
    """Rows with the fields name, x and density, for the density curve of each set of draws."""
    grid = np.linspace(*ends, 160)
    rows = []
    for name, draws in samples.items():
        for x, density in zip(grid.tolist(), smooth_density(draws, grid).tolist(), strict=True):
            rows.append({"name": name, "x": x, "density": density})
    return rows


def densities(samples: Mapping[str, Array], title: str, x_title: str, unit: Unit = "count") -> Any:
    """Posterior curves on one axis, told apart by colour and by dashes."""
    ends = span(Estimate.of(draws) for draws in samples.values())
    base = alt.Chart(data(curves(samples, ends))).encode(
        x=alt.X("x:Q", scale={"domain": list(ends), "nice": False}, **axis(unit, x_title, grid=False)),
        y=alt.Y("density:Q", axis=None, stack=None),
    )
    fill = alt.Fill("name:N", scale={"domain": list(samples)}, legend=None)
    area = base.mark_area(opacity=0.12).encode(fill=fill, detail="name:N")
    line = base.mark_line(strokeWidth=2).encode(**_told_apart("name:N", list(samples)))
    return titled((area + line).resolve_legend(fill="independent").resolve_scale(fill="independent"), title, 170)


def interval_rows(series: Mapping[str, Mapping[Any, Estimate]]) -> list[dict[str, Any]]:
    """Rows with the fields series, at, low, median and high, from estimates by series and then by label."""
    rows = []
    for name, estimates in series.items():
        for label, each in estimates.items():
            rows.append({"series": name, "at": label, "low": each.q025, "median": each.median, "high": each.q975})
    return rows


def intervals(
    series: Mapping[str, Mapping[Any, Estimate]],
    title: str,
    value_title: str,
    unit: Unit = "count",
    *,
    along: str | None = None,
    marks: Mapping[str, float] | None = None,
    zero: bool = False,
    width: int = WIDTH,
    two_line_labels: bool = False,
) -> Any:
    """A point for each median, on a line for its 95% interval.

    Args:
        series: The estimates by series, and then by label. One series has no legend.
        title: The chart's finding.
        value_title: The title of the axis of values.
        unit: That of the values.
        along: The labels run down the side, unless this names them as the axis along the bottom, as for years.
        marks: Values at which to draw a dashed line, by its label.
        zero: Whether the axis of values must start at zero.
        width: In pixels.
        two_line_labels: Whether to break each label down the side at its colon.
    """
    rows = interval_rows(series)
    labels = list(dict.fromkeys(row["at"] for row in rows))
    ticks: dict[str, Any]
    if along:
        Label, Offset, Value, ValueEnd = alt.X, alt.XOffset, alt.Y, alt.Y2
        ticks = {"labelAngle": 0, "labelOverlap": True, "labelSeparation": 6}
        height = 230
        if isinstance(labels[0], int):
            labels.sort()
    else:
        Label, Offset, Value, ValueEnd = alt.Y, alt.YOffset, alt.X, alt.X2
        ticks = {"ticks": False, "labelPadding": 6}
        height = len(labels) * (14 + 7 * len(series)) + 10
        if two_line_labels:
            ticks |= {
                "labelExpr": "split(datum.label, ': ')",
                "labelBaseline": "middle",
                "labelOffset": -5,
                "labelLimit": 300,
            }
            height += 4 * len(labels)

    order = {"domain": list(series)}
    legend: dict[str, Any] | None = {} if len(series) > 1 else None
    base = alt.Chart(data(rows)).encode(
        Label("at:O", title=along, axis=ticks, scale={"domain": labels}),
        Offset("series:N", scale=order),
        alt.Color("series:N", scale=order, legend=legend),
    )
    values = {"scale": {"zero": zero}, **axis(unit, value_title)}
    layers = [
        base.mark_rule(strokeWidth=2).encode(Value("low:Q", **values), ValueEnd("high:Q")),
        base.mark_point(filled=True, size=55, opacity=1).encode(
            Value("median:Q", **values), alt.Shape("series:N", scale=order, legend=legend)
        ),
    ]
    if marks:
        layers += reference(marks, "y" if along else "x")
    return titled(alt.layer(*layers), title, height, width)


def reference(marks: Mapping[str, float], channel: str) -> list[Any]:
    """Layers for labelled dashed lines at values of `channel`, which is "x" or "y"."""
    rows = [{"mark": name, "value": value} for name, value in marks.items()]
    base = alt.Chart(data(rows)).encode(**{channel: "value:Q"})
    place = {"y": 0, "dy": -6} if channel == "x" else {"x": "width", "align": "left", "dx": 4}
    return [
        base.mark_rule(color=INK, strokeDash=[4, 3]),
        base.mark_text(color=INK, fontSize=11, **place).encode(text="mark:N"),
    ]


def bars(values: Mapping[str, float], title: str, value_title: str, width: int = 420) -> Any:
    """Labelled bars of shares, in the order given."""
    base = alt.Chart(data([{"name": name, "value": value} for name, value in values.items()])).encode(
        y=alt.Y("name:N", scale={"domain": list(values)}, title=None, axis={"ticks": False, "labelPadding": 6}),
        x=alt.X("value:Q", scale={"domainMax": 1.12 * max(*values.values(), 1e-9)}, **axis("share", value_title)),
    )
    text = alt.Text("value:Q", format=".1%")
    labels = base.mark_text(align="left", dx=4, color=INK).encode(text=text)
    return titled(base.mark_bar(height=15) + labels, title, 24 * len(values), width)


def band_and_line(
    base: Any, y: Mapping[str, Any], *, groups: Sequence[str] = (), dots: bool = False, clip: bool = False
) -> tuple[Any, Any]:
    """Two layers: a band for the 95% interval, and a line for the median.

    Args:
        base: A chart with its x encoded, whose rows have the fields low, median and high.
        y: From `axis`, with any scale added.
        groups: The values of a field named group, in order, where there is a band and a line for each.
        dots: Whether to mark each point of the line.
        clip: Whether to cut off what lies outside the scale.
    """
    band = base.mark_area(opacity=0.16, clip=clip).encode(y=alt.Y("low:Q", **y), y2="high:Q")
    points = {"size": 22} if dots else False
    line = base.mark_line(strokeWidth=2, point=points, clip=clip).encode(y=alt.Y("median:Q", **y))
    if groups:
        band = band.encode(fill=alt.Fill("group:N", scale={"domain": list(groups)}, legend=None))
        line = line.encode(**_told_apart("group:N", groups))
    return band, line


def _told_apart(field: str, names: Sequence[str]) -> dict[str, Any]:
    """Encodings that tell lines apart by colour, and by dashes for a grey printer. One line needs no legend."""
    order = {"domain": list(names)}
    legend = {"symbolType": "stroke", "symbolOpacity": 1} if len(names) > 1 else None
    return {
        "stroke": alt.Stroke(field, scale=order, legend=legend),
        "strokeDash": alt.StrokeDash(field, scale=order, legend=legend),
    }


def ribbon(curve: pd.DataFrame, x: dict[str, Any], y: dict[str, Any], points: pd.DataFrame) -> Any:
    """A fitted curve with its band, over the points that it was fitted to.

    `curve` has the columns x, low, median and high, and `points` has x and y. `x` and `y` are from `axis`.
    """
    across = alt.X("x:Q", scale={"zero": False, "nice": False, "padding": 8}, **x)
    band, line = band_and_line(alt.Chart(data(curve[["x", "low", "median", "high"]])).encode(x=across), y)
    crowded = len(points) > 100
    dots = alt.Chart(data(points[["x", "y"]].dropna()))
    dots = dots.mark_circle(color=INK, size=10 if crowded else 40, opacity=0.3 if crowded else 0.9)
    return alt.layer(band, dots.encode(x=across, y=alt.Y("y:Q", **y)), line)
