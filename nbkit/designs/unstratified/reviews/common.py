"""What the reviews across years have in common: two charts, and what they say of their data."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import altair as alt
import pandas as pd

from nbkit.designs.unstratified.reviews.hindcast import Review, Year
from nbkit.model import Fit
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import Unit, capital, listed, species_name, year_ranges

# The tables that hold a year's own catch: their subject, and what follows where a year has no rows.
YEARLY = {
    "harvest": ("harvest", "no catch is added back, which makes the run at the lower site too low"),
    "domestic_harvest": ("tags in the catch", "no tags are removed for the catch, which makes both runs too high"),
    "tag_removals": ("other removals of tags", "no other tags are removed"),
}
WORDED_HERE = ("missing_removal", "impossible_draws")  # checks whose caveats are put once for all years


def count_of(number: int, noun: str = "year") -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def times(ratio: float) -> str:
    """A ratio, with the digits that tell it from 1."""
    return f"{ratio:,.{2 if ratio < 2 else 1 if ratio < 100 else 0}f}" if math.isfinite(ratio) else "–"


def typically(years: Collection[int]) -> str:
    """The start of a title about an average over these years."""
    return f"In {year_ranges(years)}" if len(years) == 1 else f"Over {count_of(len(years))}"


def round_numbers(low: float, high: float) -> list[float]:
    """Ticks for a log scale."""
    by_reach = {2.5: (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9), 8: (1, 1.5, 2, 3, 5, 7), 100: (1, 2, 5)}
    steps = next((steps for reach, steps in by_reach.items() if high < reach * low), (1,))
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [step * 10.0**power for power in powers for step in steps if low <= step * 10.0**power <= high]


def year_axis(years: Collection[int], field: str = "at") -> Any:
    """Years keep their places, so that one which is left out shows as a gap."""
    first, last = min(years), max(years)
    step = next(step for step in (1, 2, 5, 10, 50) if last - first <= 12 * step)
    ticks = {"format": "d", "grid": False, "values": [year for year in range(first, last + 1) if not year % step]}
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
    """Medians and intervals side by side. `crosses` marks years along the foot. A ratio has a log scale."""

    def shifted(row: Mapping[str, Any]) -> dict[str, Any]:
        beside = [name for name, each in series.items() if row["at"] in each]
        return {**row, "at": row["at"] + (beside.index(row["series"]) - (len(beside) - 1) / 2) * 0.6 / len(beside)}

    rows = charts.interval_rows(series)
    years, order = {row["at"] for row in rows}, {"domain": list(series)}
    legend: dict[str, Any] | None = {} if len(series) > 1 else None
    base = alt.Chart(charts.data(list(map(shifted, rows)))).encode(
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
    points = [
        {"series": name, "year": year, "y": y, "x": x} for name, each in series.items() for year, (y, x) in each.items()
    ]
    values: list[Any] = [point[end] for point in points for end in "xy"]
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


def marked(invented: Iterable[Iterable[str]], *blocks: Block) -> Iterator[Block]:
    """A chart or table may be copied out alone, so each says for itself that its data are not from the field."""
    words = listed(sorted({word for each in invented for word in each}))
    for block in blocks:
        if words and isinstance(block, Figure | Grid):
            block = replace(block, caption=f"{block.caption} Rests on {words} data.")
        yield block


def of_recoveries(invented: Iterable[Mapping[str, list[str]]]) -> list[list[str]]:
    """For `marked`, where a result rests on the recoveries alone."""
    return [[word for word, tables in each.items() if "recoveries" in tables] for each in invented]


def nothing_to_show(fit: Fit, review: Review[Any], needs: str) -> Iterator[Block]:
    yield Text(f"No year of {species_name(fit.species)} has {needs}, so there is nothing to compare.", "note")
    yield from left_out(review)


def left_out(review: Review[Any]) -> Iterator[Block]:
    reasons: dict[str, list[int]] = {}
    for year, reason in sorted(review.left_out.items()):
        reasons.setdefault(reason, []).append(year)
    if reasons:
        rows = pd.DataFrame([[year_ranges(years), why] for why, years in reasons.items()], columns=["Years", "Reason"])
        yield Grid(rows, "The years that are left out here.")


def flagged(years: Mapping[int, Year], but: Mapping[int, Year] = {}) -> Iterator[Block]:
    """The checks that warn or fail, less those that do so in the same year of `but`."""
    found: dict[str, dict[int, str]] = {}
    for year, each in years.items():
        known = {check.name for check in but[year].flagged} if year in but else ()
        for check in each.flagged:
            if check.name not in known:
                found.setdefault(check.name, {})[year] = check.message
    if found:
        rows = [[name, year_ranges(said), f"{max(said)}: {said[max(said)]}"] for name, said in found.items()]
        table = pd.DataFrame(rows, columns=["Check", "Years", "Its latest finding"])
        yield Grid(table, "Checks that need a look. Each year's own supplement gives that year's finding.")


def about_the_data(years: Mapping[int, Year]) -> Iterator[Block]:
    """What must stand beside any finding from these years."""
    tables: dict[str, dict[str, None]] = {}
    for each in years.values():
        for word, names in each.invented.items():
            tables.setdefault(word, {}).update(dict.fromkeys(names))
    if tables:
        named = "; ".join(
            f"{word} rows in " + ("every table" if _all_of(years, names) else listed(names))
            for word, names in tables.items()
        )
        yield Text(f"This review rests on {named}. They are not field data, so do not manage by it.", "warning")
    gaps: dict[tuple[int, ...], list[str]] = {}
    for table in YEARLY:
        known = tuple(year for year, each in years.items() if table in each.tables)
        if len(known) < len(years) and (known or table != "tag_removals"):  # many fisheries remove no other tags
            gaps.setdefault(known, []).append(table)
    for known, names in gaps.items():
        subject = capital(YEARLY[names[0]][0])
        verb = "is" if names[0] == "harvest" else "are"
        when = f"known for {year_ranges(known)} only" if known else "not known for any year shown"
        others = f"In the other {count_of(len(years) - len(known))}" if known else "So"
        effects = ", and ".join(YEARLY[name][1] for name in names)
        unlike = " Those years cannot be compared directly with the rest." * bool(known)
        yield Text(f"{subject} {verb} {when}. {others} {effects}.{unlike}", "warning")
    doubts: dict[str, list[int]] = {}
    for year, each in years.items():
        said = [c.caveat for c in each.flagged if c.name not in WORDED_HERE or c.status == "fail"]
        if "mortality" not in each.removals:
            said.append("The study has no figure for initial mortality, so the run may be too high.")
        for caveat in filter(None, said):
            doubts.setdefault(caveat, []).append(year)
    for caveat, affected in doubts.items():
        yield Text(f"{year_ranges(affected)}: {caveat}", "warning")
    if below := [year for year, each in years.items() if each.estimates["run_upper"].q025 < each.inspected]:
        yield Text(
            f"In {year_ranges(below)} the interval starts below the number of fish that were counted upriver, "
            "which the run cannot be. The option bounded leaves out such values.",
            "warning",
        )


def _all_of(years: Mapping[int, Year], names: Iterable[str]) -> bool:
    return all(each.tables - {"study", "priors"} <= set(names) for each in years.values())


def before_the_headline(fit: Fit) -> Text:
    return Text(f"For reference, this is the usual estimate for {fit.year}, with its own warnings.", "note")
