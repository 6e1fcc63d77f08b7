"""A sonar's reviewed files, laid out by day, hour and half of the river."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.sonar.gaps import seldom_seen, stretches
from nbkit.designs.sonar.tables import FILES
from nbkit.designs.sonar.zeros import doubtful_zeros
from nbkit.stats.summary import Array
from nbkit.tables import Season

SIGNS = {"upstream": 1, "downstream": -1}  # what a fish moving in each direction adds to the net passage
USUAL_MINUTES = 10  # the length of a file whose row does not give it
SHORTEST_OUTAGE = 3  # hours in a row without a file. Shorter gaps are part of the subsampling
LONGEST_GAP = pd.Timedelta(days=21)  # between rows. A longer one is taken for a mistyped date
FEWEST_SHARED_GROUPS = 20  # of fish, counted while both halves had files, to measure the split between them


class Outage(NamedTuple):
    """A time with no file for one half of the river. Hours are counted from the season's first midnight."""

    half: int  # its position in `Data.halves`
    start: int
    end: int  # the hour after its last


@dataclass(frozen=True, eq=False)
class Data:
    """Every array has three axes: the day, the hour of the day and the half of the river."""

    days: pd.DatetimeIndex
    halves: tuple[str, ...]  # near and far, or else whole
    counts: Mapping[str, Array]  # the fish counted, by direction
    reviewed: Array  # the share of the hour that was reviewed
    in_season: NDArray[np.bool_]  # true from the hour of the first row to that of the last
    files_reviewed: int
    zeros_filled: int = 0  # the hours, of each half, whose doubtful zeros were taken for an outage

    def without(self, hours: NDArray[np.bool_]) -> "Data":
        """The season as if these hours of zeros had no file."""
        return replace(self, reviewed=np.where(hours, 0, self.reviewed), zeros_filled=int(hours.sum()))

    @cached_property
    def outages(self) -> list[Outage]:
        """Every outage, half by half and then in order of time."""
        no_file = self.in_season & (self.reviewed == 0)
        outages = []
        for half in range(len(self.halves)):
            for hours in stretches(no_file[..., half].ravel()):
                if hours.stop - hours.start >= SHORTEST_OUTAGE:
                    outages.append(Outage(half, hours.start, hours.stop))
        return outages

    @cached_property
    def in_outage(self) -> Array:
        """The share of the hour that lies in an outage, which is all of it or none."""
        by_hour = np.zeros((len(self.days) * 24, len(self.halves)))
        for outage in self.outages:
            by_hour[outage.start : outage.end, outage.half] = 1
        return by_hour.reshape(self.reviewed.shape)

    @cached_property
    def skipped(self) -> Array:
        """The share of the hour that the subsampling passed over while the sonar ran."""
        return self.in_season - self.reviewed - self.in_outage


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    """The season's files, added up by hour and half. A row of blank counts only extends the season."""
    rows = season.use(FILES).sort_values("time", kind="stable")
    reviewed = rows[rows["upstream"].notna()]
    if reviewed["upstream"].sum() == 0:
        season.fault(FILES, None, "upstream", "no fish was counted moving upstream, so there is nothing to expand.")
    else:
        _check_times(season, rows["time"])
        _check_halves(season, rows, reviewed)
    season.verify()

    halves = ("whole",) if (rows["half"] == "whole").all() else ("near", "far")
    days = pd.date_range(rows["time"].iloc[0].normalize(), rows["time"].iloc[-1].normalize())
    shape = (len(days), 24, len(halves))
    hours = (rows["time"] - days[0]) // pd.Timedelta(hours=1)  # from the first midnight
    day, hour_of_day = np.divmod(hours[reviewed.index].to_numpy(), 24)
    half = (reviewed["half"] == "far").to_numpy(dtype=int)

    def add_up(of_each_file: pd.Series) -> Array:
        totals = np.zeros(shape)
        np.add.at(totals, (day, hour_of_day, half), of_each_file.to_numpy(dtype=float))
        return totals

    minutes = add_up(reviewed["minutes"].fillna(USUAL_MINUTES))
    overfull = reviewed.index[minutes[day, hour_of_day, half] > 60.001]
    if len(overfull):
        message = "the files of this hour and half last over 60 minutes in all. Check their times and minutes."
        season.fault(FILES, overfull[0], "time", message)

    in_season = np.zeros((len(days) * 24, len(halves)), dtype=bool)
    in_season[hours.iloc[0] : hours.iloc[-1] + 1] = True
    data = Data(
        days=days,
        halves=halves,
        counts={direction: add_up(reviewed[direction]) for direction in SIGNS},
        reviewed=(minutes / 60).clip(max=1),
        in_season=in_season.reshape(shape),
        files_reviewed=len(reviewed),
    )
    if options["fill_zeros"] and doubtful_zeros(data).any():
        data = data.without(doubtful_zeros(data))
    _check_split(season, data, reviewed)
    return data


def _check_split(season: Season, data: Data, reviewed: pd.DataFrame) -> None:
    """Refuse a season in which one half missed most of the run, and too few fish show what share it carries."""
    seldom = seldom_seen(data)
    if seldom.groups_inside + seldom.groups_outside >= FEWEST_SHARED_GROUPS:
        return
    for half, lost in zip(data.halves, seldom.cells.all(axis=0), strict=True):
        if lost:
            message = (
                f"the {half} half has no files for most of the run, and too few fish passed while it had any to show "
                "what share uses it. Add its files. Or delete its rows, write whole for the other half, and allow "
                "for its fish with the prior count_error.mean."
            )
            season.fault(FILES, reviewed.index[reviewed["half"] == half][-1], "half", message)


def _check_times(season: Season, times: pd.Series) -> None:
    if not (times.dt.year == season.year).any():
        message = f"no file is from {season.year}, the year that its row names. Correct the times or the year."
        season.fault(FILES, times.index[0], "time", message)
    for row_after_gap in times.index[times.diff() > LONGEST_GAP]:
        after = times[row_after_gap]
        before = times[times < after]
        # The mistyped date is likelier to be on the side of the gap that has fewer rows.
        suspect = row_after_gap if len(before) > len(times) / 2 else before.index[-1]
        message = (
            f"there is no row between {before.iloc[-1]:%Y-%m-%d} and {after:%Y-%m-%d}. Check this date. "
            "If the outage was that long, add a row of blank counts a week."
        )
        season.fault(FILES, suspect, "time", message)


def _check_halves(season: Season, rows: pd.DataFrame, reviewed: pd.DataFrame) -> None:
    whole = rows["half"] == "whole"
    halves_reviewed = set(reviewed["half"])
    if whole.any() and not whole.all():
        rarer_kind = whole if whole.mean() < 0.5 else ~whole
        message = "some files view the whole river and some a half. Split the former in two."
        season.fault(FILES, rows.index[rarer_kind][0], "half", message)
    elif halves_reviewed in ({"near"}, {"far"}):
        (half,) = halves_reviewed
        message = f"only the {half} half was reviewed. Add the other's files, or write whole if it has no fish."
        season.fault(FILES, reviewed.index[0], "half", message)
