"""One season's rows, checked and laid out as a recapture matrix."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.temporal.tables import RECAPTURES, RELEASES, UNMARKED
from nbkit.stats.summary import Array
from nbkit.tables import Season, Table

MOST_STRATA = 400


@dataclass(frozen=True)
class Calendar:
    """Strata as whole numbers: the week itself, or the day counted from 1 January of the year as day 1."""

    year: int
    dated: bool
    step: int = 1

    def number(self, stratum: Any) -> int:
        return (stratum - pd.Timestamp(self.year, 1, 1)).days + 1 if self.dated else int(stratum)

    def day(self, number: float) -> pd.Timestamp:
        return pd.Timestamp(self.year, 1, 1) + pd.Timedelta(days=int(np.floor(number)) - 1)

    def label(self, number: int) -> str:
        return label(self.day(number) if self.dated else number)


@dataclass(frozen=True)
class Counts:
    """Rows are release strata and columns recovery strata. What was set aside is zero here."""

    calendar: Calendar
    release_times: NDArray[np.int64]
    recovery_times: NDArray[np.int64]
    applied: Array  # tags, with those whose recaptures were set aside
    released: Array
    recaptured: Array
    unmarked: Array
    counted: NDArray[np.bool_]  # the untagged fish were counted
    fishing: NDArray[np.bool_]  # a tagged fish could have been recaptured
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

    def complete(self) -> tuple[Array, Array, Array]:
        """Releases, recaptures and untagged fish for a classical method: a column counts only if both are known."""
        return self.released, self.recaptured * self.counted, self.unmarked


def label(stratum: Any) -> str:
    return f"{stratum:%Y-%m-%d}" if isinstance(stratum, pd.Timestamp) else str(stratum)


def offered(season: Season, table: Table, column: str) -> list[str]:
    """The strata that an option may name."""
    return [label(stratum) for stratum in sorted(season.peek(table)[column], key=lambda x: (len(str(x)), str(x)))]


def read(season: Season, options: Mapping[str, Any]) -> Counts:
    frames = {table: season.use(table).copy() for table in (RELEASES, RECAPTURES, UNMARKED)}
    for table, rows in frames.items():
        if rows.empty:
            season.fault(table, None, "", "there are no rows. Add this season's counts.")
    season.verify()
    calendar = _number_strata(season, frames)
    releases = frames[RELEASES].sort_values("release_stratum")
    recaptures, unmarked = frames[RECAPTURES], frames[UNMARKED].sort_values("recovery_stratum")
    release_times = releases["release_stratum"].to_numpy(np.int64)
    listed = unmarked["recovery_stratum"].to_numpy(np.int64)
    calendar, times = _fill_gaps(season, frames, calendar, listed, needed=options["model"] == "btspas")

    def named(option: str, among: Iterable[int]) -> NDArray[np.bool_]:
        return np.array([calendar.label(time) in options[option] for time in among], dtype=bool)

    applied = np.where(named("bad_releases", release_times), np.nan, releases["released"].to_numpy(float))
    aside = np.isnan(applied) | named("bad_recaptures", release_times)
    released = pd.Series(np.where(aside, np.nan, applied), index=release_times)
    closed = named("closed", times)
    _check_recaptures(season, calendar, recaptures, released, times, times[closed])
    caught = unmarked["unmarked"].set_axis(listed).reindex(times).to_numpy(float)
    caught = np.where(named("bad_unmarked", times), np.nan, caught)
    for time in times[closed & (caught > 0)]:
        message = f"fish were caught in {calendar.label(time)}, which the option closed names. Correct one of them."
        season.fault(UNMARKED, unmarked.index[listed == time][0], "unmarked", message)
    season.verify()

    cells = recaptures.pivot(index="release_stratum", columns="recovery_stratum", values="recaptured")
    matrix = cells.reindex(index=release_times, columns=times).fillna(0).to_numpy(float)
    counted = ~np.isnan(caught) & ~closed
    # With no count and no recapture, nothing shows that the trap was fishing.
    fishing = counted | matrix.any(axis=0) | (named("bad_unmarked", times) & ~closed)
    counts = Counts(
        calendar,
        release_times,
        times,
        np.nan_to_num(applied),
        released.fillna(0).to_numpy(),
        matrix * ~aside[:, None],
        np.where(counted, caught, 0),
        counted,
        fishing,
        [calendar.label(time) for time in release_times[aside]],
    )
    if not counts.complete()[1].any():
        message = "no recapture is left in a stratum whose untagged fish were counted, and an estimate needs one."
        season.fault(RECAPTURES, None, "", f"{message} Add the recaptures, or set fewer strata aside.")
    season.verify()
    return counts


def _strata(frames: Mapping[Table, pd.DataFrame]) -> list[tuple[Table, str, pd.Series]]:
    return [(table, name, rows[name]) for table, rows in frames.items() for name in rows if name.endswith("_stratum")]


def _number_strata(season: Season, frames: Mapping[Table, pd.DataFrame]) -> Calendar:
    """Replace each stratum by its number, in place."""
    kinds = [isinstance(stratum, pd.Timestamp) for *_, strata in _strata(frames) for stratum in strata]
    calendar = Calendar(season.year, dated=bool(np.mean(kinds) > 0.5))
    for table, column, strata in _strata(frames):
        for row, stratum in strata.items():
            if isinstance(stratum, pd.Timestamp) != calendar.dated:
                kind = "dates" if calendar.dated else "week numbers"
                message = f"{column} is {label(stratum)}, but this season's other strata are {kind}. Use one kind."
                season.fault(table, row, column, message)
            elif calendar.dated and abs(stratum.year - season.year) > 1:
                message = f"{column} is {label(stratum)}, far from the year {season.year}. Correct one of them."
                season.fault(table, row, column, message)
    season.verify()
    for table, column, strata in _strata(frames):
        frames[table][column] = [calendar.number(stratum) for stratum in strata]
    return calendar


def _fill_gaps(
    season: Season, frames: Mapping[Table, pd.DataFrame], calendar: Calendar, listed: NDArray[np.int64], needed: bool
) -> tuple[Calendar, NDArray[np.int64]]:
    """The length of a stratum, and every recovery stratum from the first to the last. SPAS needs no even spacing."""
    own = [np.unique(frames[RELEASES]["release_stratum"]), listed]
    every = np.unique(np.concatenate(own))
    step = int(np.gcd.reduce(np.diff(every))) or 1
    if (listed[-1] - listed[0]) // step < min(2 * len(listed), MOST_STRATA):
        return Calendar(calendar.year, calendar.dated, step), np.arange(listed[0], listed[-1] + 1, step)
    if needed:
        usual = int(pd.Series(np.diff(listed)).mode()[0])
        phase = pd.Series(listed % usual).mode()[0]
        astray = [
            (table, row, column, time)
            for table, column, strata in _strata(frames)
            for row, time in strata.items()
            if time % usual != phase and table is not RECAPTURES
        ]
        remedy = "The run curve needs strata of one length, each named by its first day. Correct it, or use model=spas."
        for table, row, column, time in astray:
            season.fault(table, row, column, f"{calendar.label(time)} is out of step with the other strata. {remedy}")
        if not astray:
            ends = f"{calendar.label(listed[0])} to {calendar.label(listed[-1])}"
            message = (
                f"the strata run from {ends}, but a run curve takes at most {MOST_STRATA}, and half must have rows."
            )
            season.fault(UNMARKED, None, "", f"{message} Look for a mistyped stratum, or use model=spas.")
        season.verify()
    return calendar, listed


def _check_recaptures(
    season: Season, calendar: Calendar, rows: pd.DataFrame, released: pd.Series, times: Any, closed: Any
) -> None:
    rows = rows[rows["recaptured"] > 0]
    for row, start, end in rows[["release_stratum", "recovery_stratum"]].itertuples():
        first, last = calendar.label(start), calendar.label(end)
        if end < start:
            remedy = "Correct one of them." + ("" if calendar.dated else " Use dates if the season spans New Year.")
            message = f"fish were recaptured in {last}, before their release in {first}. {remedy}"
            season.fault(RECAPTURES, row, "recovery_stratum", message)
        elif start not in released.index:
            message = f"weekly_releases has no stratum {first}. Add it, or correct this row."
            season.fault(RECAPTURES, row, "release_stratum", message)
        elif end not in times:
            message = (
                f"weekly_unmarked has no stratum {last}. Add it, blank if it was not counted, or correct this row."
            )
            season.fault(RECAPTURES, row, "recovery_stratum", message)
        elif end in closed:
            message = f"fish were recaptured in {last}, which the option closed names. Correct one of them."
            season.fault(RECAPTURES, row, "recaptured", message)
    for start, cohort in rows.groupby("release_stratum")["recaptured"]:
        if cohort.sum() > (most := released.get(start, np.nan)):
            others = f" (rows {', '.join(map(str, cohort.index))})" if len(cohort) > 1 else ""
            message = f"{cohort.sum():,} fish from stratum {calendar.label(start)} were recaptured{others}"
            message += f", but only {most:,.0f} were released. Correct one of them."
            season.fault(RECAPTURES, cohort.idxmax(), "recaptured", message)
