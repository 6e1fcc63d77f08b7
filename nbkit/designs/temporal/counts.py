"""One season's rows, checked and laid out as a recapture matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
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

# For each value of the option `near_zero`, whether it speaks of the time before the count and of the time after.
NEAR_ZERO = {"neither": (False, False), "before": (True, False), "after": (False, True), "both": (True, True)}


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
    applied: Array  # tags, with the best figure there is for the releases that were set aside
    released: Array  # tags, without them
    recaptured: Array
    unmarked: Array
    counted: Flags  # the untagged fish were counted
    fishing: Flags  # a tagged fish could have been recaptured
    set_aside: list[str]  # the release strata whose tags are not used
    blanked: Flags  # a catch of zero is taken as no count
    one_trap: bool  # the tagged fish are trial fish, which are already in the catch or are no part of the run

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
    def release_positions(self) -> NDArray[np.int64]:
        """Where each release falls among the recovery strata. With even strata, it may be outside them."""
        if (np.diff(self.recovery_times) == self.calendar.step).all():
            return -self.lags[:, 0]
        return np.searchsorted(self.recovery_times, self.release_times)

    @property
    def tags_in_run(self) -> float:
        """The tagged fish that are added to the untagged ones to make the run."""
        return 0.0 if self.one_trap else float(self.applied.sum())

    @property
    def handled(self) -> float:
        """Fish of the run that were seen at the recovery site. No run is smaller."""
        return float(self.unmarked.sum() + min(self.recaptured.sum(), self.tags_in_run))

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
    written = releases["released"].to_numpy(float)
    badly_released = np.isnan(written) | named_in("bad_releases", release_times)
    set_aside = badly_released | named_in("bad_recaptures", release_times)
    released = pd.Series(np.where(set_aside, np.nan, written), index=release_times)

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
        applied=np.nan_to_num(written),
        released=released.fillna(0).to_numpy(),
        recaptured=recaptured * ~set_aside[:, None],
        unmarked=np.where(counted, unmarked, 0),
        counted=counted,
        # With no count and no recapture, nothing shows that the trap was fishing.
        fishing=counted | recaptured.any(axis=0) | (badly_counted & ~closed),
        set_aside=[calendar.label(time) for time in release_times[set_aside]],
        blanked=np.zeros_like(counted),
        one_trap=bool(options["one_trap"]),
    )
    if not counts.complete().recaptured.any():
        message = "no recapture is left in a stratum whose untagged fish were counted, and an estimate needs one."
        season.fault(RECAPTURES, None, "", f"{message} Add the recaptures, or set fewer strata aside.")
    season.verify()
    applied = np.where(badly_released, _likely_tags(counts, recaptured.sum(axis=1)), counts.applied)
    return _without_empty_ends(replace(counts, applied=applied), *NEAR_ZERO[options["near_zero"]])


def _likely_tags(counts: Counts, recaptures: Array) -> Array:
    """Each release's tags as they were written, or as its recaptures imply if that is under half or over double."""
    implied = np.rint(recaptures * counts.released.sum() / counts.recaptured.sum())
    far_out = (implied > 2 * counts.applied) | (implied < counts.applied / 2)
    return np.where(far_out & (recaptures > 0), implied, counts.applied)


def _without_empty_ends(counts: Counts, before: bool, after: bool) -> Counts:
    """The counts without the strata before the first fish was seen, or after the last, where the run was near zero."""
    with_fish = np.flatnonzero(counts.unmarked + counts.recaptured.sum(axis=0))
    kept = slice(with_fish[0] if before else None, with_fish[-1] + 1 if after else None)
    return replace(
        counts,
        recovery_times=counts.recovery_times[kept],
        recaptured=counts.recaptured[:, kept],
        unmarked=counts.unmarked[kept],
        counted=counts.counted[kept],
        fishing=counts.fishing[kept],
        blanked=counts.blanked[kept],
    )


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
