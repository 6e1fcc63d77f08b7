"""Charts that set the years of a study side by side."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import altair as alt

from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.wording import Unit


def round_numbers(low: float, high: float) -> list[float]:
    """Ticks for a log scale. The wider its range, the fewer of them there are in each power of ten."""
    steps: tuple[float, ...]
    if high < 2.5 * low:
        steps = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
    elif high < 8 * low:
        steps = (1, 1.5, 2, 3, 5, 7)
    elif high < 100 * low:
        steps = (1, 2, 5)
    else:
        steps = (1,)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = [step * 10.0**power for power in powers for step in steps]
    return [tick for tick in ticks if low <= tick <= high]


def year_axis(years: Collection[int], field: str = "at") -> Any:
    """An x axis on which years keep their places, so that one which is left out shows as a gap."""
    first, last = min(years), max(years)
    step = next(step for step in (1, 2, 5, 10, 50) if last - first <= 12 * step)
    ticks = {"format": "d", "grid": False, "values": [year for year in range(first, last + 1) if year % step == 0]}
    return alt.X(f"{field}:Q", title=None, scale={"domain": [first - 0.7, last + 0.7], "nice": False}, axis=ticks)


def by_year(
    series: Mapping[str, Mapping[int, Estimate]],
    title: str,
    value_title: str,
    unit: Unit = "count",
    *,
    crosses: Collection[int] = (),
    ratio: bool = False,
) -> Any:
    """Each year's medians and intervals side by side. `crosses` marks years along the foot. A ratio has a log scale."""

    def side_by_side(row: Mapping[str, Any]) -> dict[str, Any]:
        """The row, moved a little off its year so that the year's series do not cover each other."""
        present = [name for name, estimates in series.items() if row["at"] in estimates]
        places_from_middle = present.index(row["series"]) - (len(present) - 1) / 2
        return {**row, "at": row["at"] + places_from_middle * 0.6 / len(present)}

    rows = charts.interval_rows(series)
    years = {row["at"] for row in rows}
    order = {"domain": list(series)}
    legend: dict[str, Any] | None = {} if len(series) > 1 else None
    base = alt.Chart(charts.data([side_by_side(row) for row in rows])).encode(
        x=year_axis(years), color=alt.Color("series:N", scale=order, legend=legend)
    )
    value = charts.axis(unit, value_title)
    if ratio:
        ends = [min(1, *(row["low"] for row in rows)) / 1.1, max(1, *(row["high"] for row in rows)) * 1.1]
        value = charts.axis(unit, value_title, values=round_numbers(*ends))
        value["scale"] = {"type": "log", "domain": ends, "nice": False}
    layers = [
        base.mark_rule(strokeWidth=1.7).encode(y=alt.Y("low:Q", **value), y2="high:Q"),
        base.mark_point(filled=True, size=45 if len(years) < 20 else 28, opacity=1).encode(
            y=alt.Y("median:Q", **value), shape=alt.Shape("series:N", scale=order, legend=legend)
        ),
    ]
    if crosses:
        marks = alt.Chart(charts.data([{"at": year} for year in crosses])).encode(x=year_axis(years))
        layers.append(marks.mark_text(text="×", y="height", dy=-9, fontSize=18, color=charts.INK))
    if ratio:
        layers += charts.reference({"Equal": 1}, "y")
    return charts.titled(alt.layer(*layers), title, 230)


def one_to_one(
    series: Mapping[str, Mapping[int, tuple[float, float]]],
    title: str,
    y_title: str,
    x_title: str,
    unit: Unit = "count",
    *,
    log: bool = False,
) -> Any:
    """A point for each year's (y, x), about the line on which the two are equal."""
    points = []
    values = []
    for name, years in series.items():
        for year, (y, x) in years.items():
            points.append({"series": name, "year": year, "y": y, "x": x})
            values += [x, y]
    ends = [min(values) / 1.4, max(values) * 1.4] if log else [0, 1.08 * max(values) or 1]
    scale = {"domain": ends, "nice": False, "type": "log" if log else "linear"}
    ticks = {"values": round_numbers(*ends)} if log else {"tickCount": 4}
    place = {
        "x": alt.X("x:Q", scale=scale, **charts.axis(unit, x_title, **ticks)),
        "y": alt.Y("y:Q", scale=scale, **charts.axis(unit, y_title, **ticks)),
    }
    order = {"domain": [name for name, each in series.items() if each]}
    legend: dict[str, Any] | None = {} if len(series) > 1 else None
    line = alt.Chart(charts.data([{"x": end, "y": end} for end in ends])).encode(**place)
    base = alt.Chart(charts.data(points)).encode(**place)
    layers = [
        line.mark_line(color=charts.GREY, strokeDash=[4, 3]),
        base.mark_point(filled=True, size=50, opacity=0.85).encode(
            color=alt.Color("series:N", scale=order, legend=legend),
            shape=alt.Shape("series:N", scale=order, legend=legend),
        ),
    ]
    if len(points) <= 3:
        layers.append(base.mark_text(align="right", dx=-7, fontSize=10, color=charts.INK).encode(text="year:N"))
    return charts.titled(alt.layer(*layers), title, 230, 400)
