"""The sections of a sonar count."""

from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.shared.display import DAY_AXIS, percent
from nbkit.designs.sonar.data import Data
from nbkit.designs.sonar.engine import plain_expansion
from nbkit.designs.sonar.hours import average_day, draw_hours
from nbkit.designs.sonar.passage import passage_of
from nbkit.designs.sonar.tables import FILES
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.tables import Season
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import day_name
from nbkit.wording import figure, listed

RUNNING, FILLED_IN = "Sonar running", "Outage, filled in"
BAR_COLOURS = {"domain": [RUNNING, FILLED_IN], "range": ["#7fb3d5", charts.ORANGE]}
HOUR_AXIS = {"title": "Hour of the day", "axis": {"labelAngle": 0, "values": list(range(0, 24, 3))}}
BUSIEST_HOURS = 8  # the length of the stretch that the daily cycle's title names


def _passage_chart(estimates: Mapping[Any, Estimate], has_outage: np.ndarray, x: Any, title: str, y_title: str) -> Any:
    """A bar and an interval for each day or hour, in another colour where an outage was filled."""
    rows = charts.interval_rows({"": estimates})
    for row, filled_in in zip(rows, has_outage, strict=True):
        row["kind"] = FILLED_IN if filled_in else RUNNING
    base = alt.Chart(charts.data(rows)).encode(x=x)
    y_axis = charts.axis("count", y_title) | {"scale": {"nice": False}}
    places = max(len(rows) + 2, 24)
    bar_width = max(0.8 * charts.WIDTH / places, 1)
    legend: dict[str, Any] | None = {} if has_outage.any() else None
    bars = base.mark_bar(size=bar_width).encode(
        y=alt.Y("median:Q", **y_axis), fill=alt.Fill("kind:N", scale=BAR_COLOURS, legend=legend)
    )
    intervals = base.mark_rule(color=charts.INK).encode(y=alt.Y("low:Q", **y_axis), y2="high:Q")
    return charts.titled(bars + intervals, title, height=220)


def timing(fit: Fit[Data, None]) -> Iterator[Block]:
    """A chart of net passage by day."""
    data = fit.data
    by_day = fit.estimates_by_label("daily")
    passed_so_far = np.cumsum([estimate.mean for estimate in by_day.values()])
    total = passed_so_far[-1]

    def day_reaching(share: float) -> str:
        return day_name(data.days[np.argmax(passed_so_far >= share * total)])

    if total > 0:
        title = (
            f"Half of the fish had passed by {day_reaching(0.5)}, "
            f"and the middle 80% between {day_reaching(0.1)} and {day_reaching(0.9)}"
        )
    else:
        title = "No net movement upstream was seen"
    padded_days = DAY_AXIS | {"scale": {"type": "utc", "padding": 8}}
    has_outage = data.in_outage.any(axis=(1, 2))
    chart = _passage_chart(by_day, has_outage, alt.X("at:T", **padded_days), title, "Net fish upstream in the day")
    yield Figure(chart, "Bars are medians and lines 95% intervals. A day with any outage is in orange.")


def cycle(fit: Fit[Data, None]) -> Iterator[Block]:
    """A chart of net passage by hour of the day and half of the river."""
    net = average_day(fit)
    names = {half: f"{half.capitalize()} half" for half in fit.data.halves}
    rows = net.rename(columns=names).rename_axis("hour").reset_index()
    rows = rows.melt("hour", var_name="half", value_name="fish")
    legend: dict[str, Any] | None = {} if len(names) > 1 else None
    chart = alt.Chart(charts.data(rows)).mark_bar()
    chart = chart.encode(
        x=alt.X("hour:O", **HOUR_AXIS),
        y=alt.Y("fish:Q", **charts.axis("number", "Net fish upstream in the hour")),
        fill=alt.Fill("half:N", scale={"domain": list(names.values())}, legend=legend),
        order=alt.Order("half:N", sort="descending"),
    )
    caption = "The daily cycle on an average day. Outages are filled by it."
    yield Figure(charts.titled(chart, _cycle_title(net), height=200), caption)


def _cycle_title(net: pd.DataFrame) -> str:
    total = net.to_numpy().sum()
    if total <= 0:
        return "Net passage by hour of the day"
    two_days = np.tile(net.sum(axis=1), 2)  # so that a stretch can run past midnight
    share_from_hour = np.convolve(two_days, np.ones(BUSIEST_HOURS), "valid")[:24] / total
    start = int(share_from_hour.argmax())
    end = (start + BUSIEST_HOURS) % 24
    title = f"{percent(share_from_hour[start])} of fish pass between {start:02}:00 and {end:02}:00"
    if "near" in net:
        title += f", and {percent(net['near'].sum() / total)} use the near half"
    return title


def outages(fit: Fit[Data, None]) -> Iterator[Block]:
    """How much of the season was reviewed, and a table of its outages."""
    data = fit.data
    share_reviewed = data.reviewed.sum() / data.in_season.sum()
    clumping = passage_of(data, "upstream", fit.priors).clumping
    yield Text(
        f"From {day_name(data.days[0])} to {day_name(data.days[-1])}, {data.files_reviewed:,} files were reviewed, "
        f"which is {percent(share_reviewed)} of the time in each part of the river. Their counts vary "
        f"{clumping:.1f} times as much as those of fish that travel alone would."
    )
    if not data.outages:
        yield Text("The sonar had no outage.")
        return

    def time_of(hour: int) -> str:
        return f"{data.days[0] + pd.Timedelta(hours=hour):%Y-%m-%d %H:%M}"

    # Halves that were out for the same hours share a row.
    halves_out: dict[tuple[int, int], list[str]] = {}
    for outage in data.outages:
        halves_out.setdefault((outage.start, outage.end), []).append(data.halves[outage.half])
    rows = []
    for (start, end), halves in sorted(halves_out.items()):
        rows.append([time_of(start), time_of(end), end - start, listed(halves)])
    filled = fit.figures("filled")
    caption = f"Outages. About {filled.median} fish passed in them (95% interval {filled.interval})."
    yield Grid(pd.DataFrame(rows, columns=["From", "To", "Hours", "Half"]), caption)


def daily(fit: Fit[Data, None]) -> Iterator[Block]:
    """A table of the counts and the net passage of each day."""
    data = fit.data
    rows = []
    for day, (date, estimate) in enumerate(fit.estimates_by_label("daily").items()):
        counted_up = counted_down = "–"
        if data.reviewed[day].any():
            counted_up = figure(data.counts["upstream"][day].sum())
            counted_down = figure(data.counts["downstream"][day].sum())
        hours_out = data.in_outage[day].any(axis=1).sum()
        rows.append([date, counted_up, counted_down, hours_out or "", *figures(estimate)])
    columns = ["Day", "Counted up", "Counted down", "Hours out", "Net passage", "95% interval"]
    yield Grid(pd.DataFrame(rows, columns=columns), "Net passage by day. The counts are those of the reviewed files.")


def hourly(fit: Fit[Data, None], day: str | None) -> Iterator[Block]:
    """A chart and a table of net passage in each hour of one day, by default the busiest."""
    data = fit.data
    by_day = fit.estimates_by_label("daily")
    busiest_day = max(by_day, key=lambda date: by_day[date].median)
    position = list(by_day).index(day or busiest_day)
    name = day_name(data.days[position])
    by_hour = {hour: Estimate.of(draws) for hour, draws in draw_hours(fit, position).items()}

    busiest_hour = max(by_hour, key=lambda hour: by_hour[hour].median)
    when = name if day else f"{name}, the busiest day"
    title = f"On {when}, passage peaked in the hour from {busiest_hour:02}:00"
    x = alt.X("at:O", scale={"domain": list(range(24))}, **HOUR_AXIS)
    has_outage = data.in_outage[position, list(by_hour)].any(axis=1)
    chart = _passage_chart(by_hour, has_outage, x, title, "Net fish upstream in the hour")
    yield Figure(chart, "Bars are medians and lines 95% intervals.")

    expanded = plain_expansion(data)[position].sum(axis=1)
    rows = [[f"{hour:02}:00", figure(expanded[hour]), *figures(estimate)] for hour, estimate in by_hour.items()]
    caption = f"Net passage by hour on {name}. The plain expansion uses that hour's files alone."
    yield Grid(pd.DataFrame(rows, columns=["Hour", "Plain expansion", "Net passage", "95% interval"]), caption)


def _days_of(season: Season) -> list[str]:
    days = season.peek(FILES)["time"].dt.normalize()
    return list(pd.date_range(days.min(), days.max()).strftime("%Y-%m-%d"))


DAY = Option(
    "day", kind="choice", default=None, label="Day", description="The day; blank for the busiest.", choices=_days_of
)
SECTIONS = {
    "timing": Section(timing),
    "cycle": Section(cycle),
    "outages": Section(outages),
    "daily": Section(daily),
    "hourly": Section(hourly, controls=(DAY,)),
}
