"""A sonar's reviewed files, laid out by day, hour and half of the river."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.stats.summary import Array
from nbkit.tables import SPECIES, YEAR, Column, Fault, Season, Table

DIRECTIONS = ("upstream", "downstream")
OUTAGE = 3  # hours in a row without a file. Shorter gaps are part of the subsampling
LONGEST_GAP = 21  # days


def _both_directions(rows: pd.DataFrame) -> Iterable[Fault]:
    for name, other in DIRECTIONS, DIRECTIONS[::-1]:
        for row in rows.index[rows[name].isna() & rows[other].notna()]:
            yield Fault(
                row, name, f"{name} is blank but {other} is not. Put 0 for no fish, or blank both for an outage."
            )


FILES = Table(
    "sonar_files",
    "A row for each reviewed file. An hour with no row, or with blank counts, is filled in and never read as zero.",
    (
        SPECIES,
        YEAR,
        Column("time", "time", "When the file starts, in standard time."),
        Column("half", "label", "The part of the river in view: whole if it is all.", choices=("near", "far", "whole")),
        Column("minutes", "number", "The file's length; blank for 10.", True, optional=True, minimum=0.1, maximum=60),
        Column("upstream", "count", "Fish that moved upstream; blank if the file could not be read.", blank=True),
        Column("downstream", "count", "Fish that moved downstream; blank likewise.", blank=True),
    ),
    key=("species", "year", "time", "half"),
    required=True,
    rules=(_both_directions,),
)


@dataclass(frozen=True, eq=False)
class Files:
    """Arrays are by day, hour of the day and half. Times are shares of an hour."""

    days: pd.DatetimeIndex
    halves: tuple[str, ...]
    counts: Mapping[str, Array]  # by direction
    reviewed: Array
    in_season: NDArray[np.bool_]  # from the hour of the first row to that of the last
    files: int

    @cached_property
    def outages(self) -> list[tuple[int, int, int]]:
        """Each one's half, its first hour counted from the first midnight, and the hour after its last."""
        gaps = (self.in_season & (self.reviewed == 0)).reshape(-1, len(self.halves))
        half, hour = np.nonzero(np.diff(gaps.T.astype(int), prepend=0, append=0))
        runs = zip(half[::2].tolist(), hour[::2].tolist(), hour[1::2].tolist(), strict=True)
        return [(at, start, end) for at, start, end in runs if end - start >= OUTAGE]

    @cached_property
    def out(self) -> Array:
        hours = np.zeros(self.reviewed.shape)
        for half, start, end in self.outages:
            hours.reshape(-1, len(self.halves))[start:end, half] = 1
        return hours

    @cached_property
    def skipped(self) -> Array:
        """The time that the subsampling passed over while the sonar ran."""
        return self.in_season - self.reviewed - self.out


def prepare(season: Season, options: Mapping[str, Any]) -> Files:
    rows = season.use(FILES).sort_values("time", kind="stable")
    read = rows[rows["upstream"].notna()]
    _check_span(season, rows, read)
    season.verify()
    halves = ("whole",) if (rows["half"] == "whole").all() else ("near", "far")
    days = pd.date_range(rows["time"].iloc[0].normalize(), rows["time"].iloc[-1].normalize())
    shape = len(days), 24, len(halves)
    hour = (rows["time"] - days[0]) // pd.Timedelta(hours=1)
    cell = (hour[read.index] * len(halves) + (read["half"] == "far")).to_numpy()

    def total(values: pd.Series) -> Array:
        return np.bincount(cell, values.to_numpy(dtype=float), np.prod(shape)).reshape(shape)

    minutes = total(read["minutes"].fillna(10))
    crowded = read.index[minutes.ravel()[cell] > 60.001]
    if len(crowded):
        message = "the files of this hour and half last over 60 minutes in all. Check their times and minutes."
        season.fault(FILES, crowded[0], "time", message)
    in_season = np.zeros(shape, dtype=bool)
    in_season.reshape(-1, len(halves))[hour.iloc[0] : hour.iloc[-1] + 1] = True
    counts = {name: total(read[name]) for name in DIRECTIONS}
    return Files(days, halves, counts, (minutes / 60).clip(max=1), in_season, len(read))


def _check_span(season: Season, rows: pd.DataFrame, read: pd.DataFrame) -> None:
    if not read["upstream"].sum():
        season.fault(FILES, None, "upstream", "no fish was counted moving upstream, so there is nothing to expand.")
        return
    times = rows["time"]
    if not times.dt.year.isin([season.year]).any():
        message = f"no file is from {season.year}, the year that its row names. Correct the times or the year."
        season.fault(FILES, rows.index[0], "time", message)
    for row in rows.index[times.diff() > pd.Timedelta(days=LONGEST_GAP)]:
        before = times[times < times[row]]
        lone = row if len(before) > len(times) / 2 else before.index[-1]
        message = f"there is no row between {before.iloc[-1]:%Y-%m-%d} and {times[row]:%Y-%m-%d}. Check this date."
        season.fault(FILES, lone, "time", f"{message} If the outage was that long, add a row of blank counts a week.")
    whole, seen = rows["half"] == "whole", set(read["half"])
    if whole.any() and not whole.all():
        odd = rows.index[whole == (whole.mean() < 0.5)][0]
        season.fault(FILES, odd, "half", "some files view the whole river and some a half. Split the former in two.")
    elif seen in ({"near"}, {"far"}):
        message = f"only the {seen.pop()} half was reviewed. Add the other's files, or write whole if it has no fish."
        season.fault(FILES, read.index[0], "half", message)
