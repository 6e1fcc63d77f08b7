"""The sections of a sonar count."""

from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.shared.coho_charts import DAY_AXIS, percent
from nbkit.designs.sonar import engine as model
from nbkit.designs.sonar.passage import passage
from nbkit.designs.sonar.tables import FILES
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.tables import Season
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import day_name
from nbkit.wording import figure, listed

KINDS = {"domain": ["Sonar running", "Outage, filled in"], "range": ["#7fb3d5", charts.ORANGE]}
HOUR_AXIS = {"title": "Hour of the day", "axis": {"labelAngle": 0, "values": list(range(0, 24, 3))}}


def _daily(fit: Fit) -> dict[str, Estimate]:
    return {day: fit.estimate(name) for day, name in fit.by_label("daily").items()}


def _passage_chart(estimates: Mapping[Any, Estimate], out: Any, x: Any, title: str, unit: str) -> Any:
    """Bars with their intervals, in another colour where an outage was filled."""
    rows = charts.interval_rows({"": estimates})
    rows = [row | {"kind": KINDS["domain"][int(gap)]} for row, gap in zip(rows, out, strict=True)]
    base = alt.Chart(charts.data(rows)).encode(x=x)
    y = charts.axis("count", f"Net fish upstream {unit}") | {"scale": {"nice": False}}
    bars = base.mark_bar(size=max(0.8 * charts.WIDTH / max(len(rows) + 2, 24), 1)).encode(
        y=alt.Y("median:Q", **y), fill=alt.Fill("kind:N", scale=KINDS, legend={} if any(out) else None)
    )
    return charts.titled(bars + base.mark_rule(color=charts.INK).encode(y=alt.Y("low:Q", **y), y2="high:Q"), title, 220)


def timing(fit: Fit) -> Iterator[Block]:
    files, daily = fit.data, _daily(fit)
    passed = np.cumsum([estimate.mean for estimate in daily.values()])
    title = "No net movement upstream was seen"
    if passed[-1] > 0:
        early, middle, late = (day_name(files.days[np.argmax(passed >= part * passed[-1])]) for part in (0.1, 0.5, 0.9))
        title = f"Half of the fish had passed by {middle}, and the middle 80% between {early} and {late}"
    x = alt.X("at:T", **DAY_AXIS | {"scale": {"type": "utc", "padding": 8}})
    chart = _passage_chart(daily, files.out.any(axis=(1, 2)), x, title, "in the day")
    yield Figure(chart, "Bars are medians and lines 95% intervals. A day with any outage is in orange.")


def cycle(fit: Fit) -> Iterator[Block]:
    net = model.daily_cycle(fit)
    total, title = net.to_numpy().sum(), "Net passage by hour of the day"
    if total > 0:
        eight_hours = np.convolve(np.tile(net.sum(axis=1), 2), np.ones(8), "valid")[:24] / total
        start = int(eight_hours.argmax())
        title = f"{percent(eight_hours[start])} of fish pass between {start:02}:00 and {(start + 8) % 24:02}:00"
        if "near" in net:
            title += f", and {percent(net['near'].sum() / total)} use the near half"
    rows = net.rename(columns=lambda half: f"{half.capitalize()} half").rename_axis("hour").reset_index()
    rows = rows.melt("hour", var_name="half", value_name="fish")
    chart = alt.Chart(charts.data(rows)).mark_bar()
    chart = chart.encode(
        x=alt.X("hour:O", **HOUR_AXIS),
        y=alt.Y("fish:Q", **charts.axis("number", "Net fish upstream in the hour")),
        fill=alt.Fill("half:N", scale={"domain": list(rows["half"].unique())}, legend={} if "near" in net else None),
        order=alt.Order("half:N", sort="descending"),
    )
    yield Figure(charts.titled(chart, title, 200), "The daily cycle on an average day. Outages are filled by it.")


def outages(fit: Fit) -> Iterator[Block]:
    files = fit.data
    reviewed = files.reviewed.sum() / files.in_season.sum()
    yield Text(
        f"From {day_name(files.days[0])} to {day_name(files.days[-1])}, {files.files:,} files were reviewed, which is "
        f"{percent(reviewed)} of the time in each part of the river. Their counts vary "
        f"{passage(files, 'upstream').clumping:.1f} times as much as those of fish that travel alone would."
    )
    if not files.outages:
        yield Text("The sonar had no outage.")
        return
    spans: dict[tuple[int, int], list[str]] = {}
    for half, start, end in sorted(files.outages, key=lambda outage: outage[1:]):
        spans.setdefault((start, end), []).append(files.halves[half])
    rows = [
        [
            *(f"{files.days[0] + pd.Timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in span),
            span[1] - span[0],
            listed(halves),
        ]
        for span, halves in spans.items()
    ]
    fish, interval = figures(fit.estimate("filled"))
    caption = f"Outages. About {fish} fish passed in them (95% interval {interval})."
    yield Grid(pd.DataFrame(rows, columns=["From", "To", "Hours", "Half"]), caption)


def daily(fit: Fit) -> Iterator[Block]:
    files = fit.data
    counted = [map(figure, counts.sum(axis=(1, 2))) for counts in files.counts.values()]
    cells = zip(
        _daily(fit).items(), *counted, files.out.any(axis=2).sum(axis=1), files.reviewed.any(axis=(1, 2)), strict=True
    )
    rows = [
        [day, *((up, down) if read else "––"), out or "", *figures(estimate)]
        for (day, estimate), up, down, out, read in cells
    ]
    columns = ["Day", "Counted up", "Counted down", "Hours out", "Net passage", "95% interval"]
    yield Grid(pd.DataFrame(rows, columns=columns), "Net passage by day. The counts are those of the reviewed files.")


def hourly(fit: Fit, day: str | None) -> Iterator[Block]:
    files, days = fit.data, _daily(fit)
    at = list(days).index(day or max(days, key=lambda each: days[each].median))
    hours = {hour: Estimate.of(draws) for hour, draws in model.hourly(fit, at).items()}
    busiest, name = max(hours, key=lambda hour: hours[hour].median), day_name(files.days[at])
    title = f"On {name}{'' if day else ', the busiest day'}, passage peaked in the hour from {busiest:02}:00"
    x = alt.X("at:O", scale={"domain": list(range(24))}, **HOUR_AXIS)
    chart = _passage_chart(hours, files.out[at].any(axis=1)[list(hours)], x, title, "in the hour")
    yield Figure(chart, "Bars are medians and lines 95% intervals.")
    expanded = model.expanded(files)[at].sum(axis=1)
    rows = [[f"{hour:02}:00", figure(expanded[hour]), *figures(estimate)] for hour, estimate in hours.items()]
    caption = f"Net passage by hour on {name}. The plain expansion uses that hour's files alone."
    yield Grid(pd.DataFrame(rows, columns=["Hour", "Plain expansion", "Net passage", "95% interval"]), caption)


def _days(season: Season) -> list[str]:
    times = season.peek(FILES)["time"].dt.normalize()
    return list(pd.date_range(times.min(), times.max()).strftime("%Y-%m-%d"))


SECTIONS = {
    "timing": Section(timing),
    "cycle": Section(cycle),
    "outages": Section(outages),
    "daily": Section(daily),
    "hourly": Section(hourly, (Option("day", "choice", None, "Day", "The day; blank for the busiest.", _days),)),
}
