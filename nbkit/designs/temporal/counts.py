"""One season's rows, checked and laid out as a recapture matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.temporal import strata
from nbkit.designs.temporal.strata import Calendar, Times
from nbkit.designs.temporal.tables import RECAPTURES, RELEASES, UNMARKED
from nbkit.stats.summary import Array
from nbkit.tables import Season

type Flags = NDArray[np.bool_]


class Matrix(NamedTuple):
    """What a classical estimator takes."""

    released: Array  # by release stratum
    recaptured: Array  # by release and recovery stratum
    unmarked: Array  # by recovery stratum


@dataclass(frozen=True)
class Counts:
    """Rows are release strata and columns recovery strata. What was set aside is zero here."""

    calendar: Calendar
    release_times: Times
    recovery_times: Times
    applied: Array  # tags, with those whose recaptures were set aside
    released: Array  # tags, without them
    recaptured: Array
    unmarked: Array
    counted: Flags  # the untagged fish were counted
    fishing: Flags  # a tagged fish could have been recaptured
    set_aside: list[str]  # the release strata whose tags are not used

    @property
    def release_labels(self) -> list[str]:
        return [self.calendar.label(time) for time in self.release_times]

    @property
    def recovery_labels(self) -> list[str]:
        return [self.calendar.label(time) for time in self.recovery_times]

    @property
    def lags(self) -> NDArray[np.int64]:
        """Strata from release to recovery, for each cell."""
        return (self.recovery_times - self.release_times[:, None]) // self.calendar.step

    @property
    def handled(self) -> float:
        """Fish that were seen at the recovery site. No run is smaller."""
        return float(self.unmarked.sum() + self.recaptured.sum())

    def complete(self) -> Matrix:
        """The counts for a classical method, which can use recaptures only where the untagged fish were counted."""
        return Matrix(self.released, self.recaptured * self.counted, self.unmarked)


def read_counts(season: Season, options: Mapping[str, Any]) -> Counts:
    frames: strata.Frames = {table: season.use(table) for table in (RELEASES, RECAPTURES, UNMARKED)}
    for table, rows in frames.items():
        if rows.empty:
            season.fault(table, None, "", "there are no rows. Add this season's counts.")
    season.verify()
    calendar = strata.read_calendar(season, frames)
    frames = strata.numbered(frames, calendar)
    calendar, recovery_times = strata.fill_gaps(season, frames, calendar, must_be_even=options["model"] == "btspas")

    def named_in(option: str, times: Times) -> Flags:
        return np.array([calendar.label(time) in options[option] for time in times], dtype=bool)

    # Until the end, a count that is lost or set aside is NaN.
    releases = frames[RELEASES].sort_values("release_stratum")
    release_times = releases["release_stratum"].to_numpy(np.int64)
    applied = np.where(named_in("bad_releases", release_times), np.nan, releases["released"].to_numpy(float))
    set_aside = np.isnan(applied) | named_in("bad_recaptures", release_times)
    released = pd.Series(np.where(set_aside, np.nan, applied), index=release_times)

    closed = named_in("closed", recovery_times)
    badly_counted = named_in("bad_unmarked", recovery_times)
    unmarked = frames[UNMARKED].set_index("recovery_stratum")["unmarked"].reindex(recovery_times).to_numpy(float)
    unmarked = np.where(badly_counted, np.nan, unmarked)

    recaptures = frames[RECAPTURES].query("recaptured > 0")
    _check_recapture_strata(season, calendar, recaptures, release_times, recovery_times, recovery_times[closed])
    _check_recaptures_against_releases(season, calendar, recaptures, released)
    _refuse_catch_while_closed(season, calendar, frames[UNMARKED], recovery_times[closed & (unmarked > 0)])
    season.verify()

    cells = frames[RECAPTURES].pivot(index="release_stratum", columns="recovery_stratum", values="recaptured")
    recaptured = cells.reindex(index=release_times, columns=recovery_times).fillna(0).to_numpy(float)
    counted = ~np.isnan(unmarked) & ~closed
    counts = Counts(
        calendar=calendar,
        release_times=release_times,
        recovery_times=recovery_times,
        applied=np.nan_to_num(applied),
        released=released.fillna(0).to_numpy(),
        recaptured=recaptured * ~set_aside[:, None],
        unmarked=np.where(counted, unmarked, 0),
        counted=counted,
        # With no count and no recapture, nothing shows that the trap was fishing.
        fishing=counted | recaptured.any(axis=0) | (badly_counted & ~closed),
        set_aside=[calendar.label(time) for time in release_times[set_aside]],
    )
    if not counts.complete().recaptured.any():
        message = "no recapture is left in a stratum whose untagged fish were counted, and an estimate needs one."
        season.fault(RECAPTURES, None, "", f"{message} Add the recaptures, or set fewer strata aside.")
    season.verify()
    return counts


def _check_recapture_strata(
    season: Season, calendar: Calendar, rows: pd.DataFrame, release_times: Times, recovery_times: Times, closed: Times
) -> None:
    for row, release_time, recovery_time in rows[["release_stratum", "recovery_stratum"]].itertuples():
        release, recovery = calendar.label(release_time), calendar.label(recovery_time)
        if recovery_time < release_time:
            message = f"fish were recaptured in {recovery}, before their release in {release}. Correct one of them."
            if not calendar.dated:
                message += " Use dates if the season spans New Year."
            season.fault(RECAPTURES, row, "recovery_stratum", message)
        elif release_time not in release_times:
            message = f"weekly_releases has no stratum {release}. Add it, or correct this row."
            season.fault(RECAPTURES, row, "release_stratum", message)
        elif recovery_time not in recovery_times:
            remedy = "Add it, blank if it was not counted, or correct this row."
            season.fault(RECAPTURES, row, "recovery_stratum", f"weekly_unmarked has no stratum {recovery}. {remedy}")
        elif recovery_time in closed:
            message = f"fish were recaptured in {recovery}, which the option closed names. Correct one of them."
            season.fault(RECAPTURES, row, "recaptured", message)


def _check_recaptures_against_releases(
    season: Season, calendar: Calendar, rows: pd.DataFrame, released: pd.Series
) -> None:
    for time, recaptured in rows.groupby("release_stratum")["recaptured"]:
        tags = released.get(time, np.nan)
        if recaptured.sum() > tags:
            message = f"{recaptured.sum():,} fish from stratum {calendar.label(time)} were recaptured"
            if len(recaptured) > 1:
                message += f" (rows {', '.join(map(str, recaptured.index))})"
            message += f", but only {tags:,.0f} were released. Correct one of them."
            season.fault(RECAPTURES, recaptured.idxmax(), "recaptured", message)


def _refuse_catch_while_closed(season: Season, calendar: Calendar, rows: pd.DataFrame, times: Times) -> None:
    for time in times:
        message = f"fish were caught in {calendar.label(time)}, which the option closed names. Correct one of them."
        season.fault(UNMARKED, rows.index[rows["recovery_stratum"] == time][0], "unmarked", message)
