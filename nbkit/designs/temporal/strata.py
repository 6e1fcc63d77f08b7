"""The calendar of a season, whose strata are named by week numbers or by dates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.temporal.tables import RECAPTURES, RELEASES, UNMARKED
from nbkit.tables import Season, Table

type Stratum = int | pd.Timestamp  # as a table gives it
type Times = NDArray[np.int64]  # strata as the calendar numbers them
type Frames = Mapping[Table, pd.DataFrame]

MOST_STRATA = 400
STRATUM_COLUMNS = {
    RELEASES: ["release_stratum"],
    RECAPTURES: ["release_stratum", "recovery_stratum"],
    UNMARKED: ["recovery_stratum"],
}


@dataclass(frozen=True)
class Calendar:
    """Strata as whole numbers: the week itself, or the day counted from 1 January of the year as day 1."""

    year: int
    dated: bool
    step: int = 1  # the length of a stratum, in weeks or in days

    def number(self, stratum: Stratum) -> int:
        if isinstance(stratum, pd.Timestamp):
            return (stratum - pd.Timestamp(self.year, 1, 1)).days + 1
        return int(stratum)

    def day(self, number: float) -> pd.Timestamp:
        return pd.Timestamp(self.year, 1, 1) + pd.Timedelta(days=int(np.floor(number)) - 1)

    def label(self, number: int) -> str:
        return label(self.day(number) if self.dated else number)


def label(stratum: Stratum) -> str:
    """A stratum as options and reports name it."""
    return f"{stratum:%Y-%m-%d}" if isinstance(stratum, pd.Timestamp) else str(stratum)


def release_strata(season: Season) -> list[str]:
    """The release strata that an option may name."""
    return _labels_in_order(season.peek(RELEASES)["release_stratum"])


def recovery_strata(season: Season) -> list[str]:
    """The recovery strata that an option may name."""
    return _labels_in_order(season.peek(UNMARKED)["recovery_stratum"])


def _labels_in_order(strata: pd.Series) -> list[str]:
    """They are sorted as text, shortest first, since a faulty table may hold both weeks and dates."""
    return sorted(map(label, strata), key=lambda text: (len(text), text))


class Cell(NamedTuple):
    """A cell of a table that names a stratum."""

    table: Table
    row: int
    column: str
    stratum: Stratum


def _cells(frames: Frames) -> Iterator[Cell]:
    for table, rows in frames.items():
        for column in STRATUM_COLUMNS[table]:
            for row, stratum in rows[column].items():
                yield Cell(table, row, column, stratum)


def read_calendar(season: Season, frames: Frames) -> Calendar:
    """A calendar of weeks or of dates, whichever most cells have. The others are refused."""
    cells = list(_cells(frames))
    dates = sum(isinstance(cell.stratum, pd.Timestamp) for cell in cells)
    dated = dates > len(cells) / 2
    for table, row, column, stratum in cells:
        if isinstance(stratum, pd.Timestamp) != dated:
            kind = "dates" if dated else "week numbers"
            message = f"{column} is {label(stratum)}, but this season's other strata are {kind}. Use one kind."
            season.fault(table, row, column, message)
        elif isinstance(stratum, pd.Timestamp) and abs(stratum.year - season.year) > 1:
            message = f"{column} is {label(stratum)}, far from the year {season.year}. Correct one of them."
            season.fault(table, row, column, message)
    season.verify()
    return Calendar(season.year, dated)


def numbered(frames: Frames, calendar: Calendar) -> Frames:
    """Copies of the rows, with each stratum replaced by its number."""
    copies = {table: rows.copy() for table, rows in frames.items()}
    for table, rows in copies.items():
        for column in STRATUM_COLUMNS[table]:
            rows[column] = [calendar.number(stratum) for stratum in rows[column]]
    return copies


def fill_gaps(season: Season, frames: Frames, calendar: Calendar, must_be_even: bool) -> tuple[Calendar, Times]:
    """The calendar with the length of a stratum, and every recovery stratum from the first to the last.

    Where no length fits, the strata are just those listed. That serves SPAS, but a run curve needs even spacing.
    """
    listed = np.sort(frames[UNMARKED]["recovery_stratum"].to_numpy(np.int64))
    every = np.union1d(frames[RELEASES]["release_stratum"], listed)
    step = int(np.gcd.reduce(np.diff(every))) or 1
    if (listed[-1] - listed[0]) // step < min(2 * len(listed), MOST_STRATA):
        return replace(calendar, step=step), np.arange(listed[0], listed[-1] + 1, step)
    if must_be_even:
        _refuse_uneven(season, frames, calendar, listed)
    return calendar, listed


def _refuse_uneven(season: Season, frames: Frames, calendar: Calendar, listed: Times) -> None:
    """Name the strata that are out of step with most of the others, or else say that there are too many gaps."""
    usual_step = int(pd.Series(np.diff(listed)).mode()[0])
    usual_remainder = pd.Series(listed % usual_step).mode()[0]
    cells = _cells({table: frames[table] for table in (RELEASES, UNMARKED)})
    out_of_step = [cell for cell in cells if cell.stratum % usual_step != usual_remainder]
    remedy = "The run curve needs strata of one length, each named by its first day. Correct it, or use model=spas."
    for table, row, column, time in out_of_step:
        season.fault(table, row, column, f"{calendar.label(time)} is out of step with the other strata. {remedy}")
    if not out_of_step:
        ends = f"{calendar.label(listed[0])} to {calendar.label(listed[-1])}"
        message = f"the strata run from {ends}, but a run curve takes at most {MOST_STRATA}, and half must have rows."
        season.fault(UNMARKED, None, "", f"{message} Look for a mistyped stratum, or use model=spas.")
    season.verify()
