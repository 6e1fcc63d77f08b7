"""Dates and times in their usual spellings. A time stays as the clock showed it: no zone moves it to another day."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from nbkit.tables.grid import Unreadable
from nbkit.tables.spelling import PUNCTUATION, quoted, text

# Not from the calendar module, whose names follow the computer's language.
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
SERIALS = (10_000, 80_000)  # Excel's day numbers from 1927 to 2119
CLOCK = re.compile(
    r"(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$", re.I
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
SLASHED = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)")
REMEDY = "Write it as year-month-day, such as 2024-09-25."


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)


@lru_cache(maxsize=4096)
def _readings(words: str) -> dict[str, datetime]:
    """The days that a text could mean, by the order of its parts. The order is "" where the spelling fixes it."""
    words = WEEKDAY.sub("", words.translate(PUNCTUATION).lower().lstrip("'"))
    tried: dict[str, tuple[Any, Any, Any]] = {}
    if found := re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)", words) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)", words
    ):
        tried[""] = (found[1], found[2], found[3])
    elif found := SLASHED.fullmatch(words):
        a, b, c = found.groups()
        tried = {"dmy": (c, b, a), "mdy": (c, a, b)} | ({"ymd": (a, b, c)} if len(a) == len(c) == 2 else {})
    else:
        parts = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", words))
        numbers = [part for part in parts if part.isdecimal()]
        months = [at for part in parts for at, name in enumerate(MONTHS, 1) if len(part) > 2 and name.startswith(part)]
        if len(parts) == 3 and len(numbers) == 2 and months:
            day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
            tried[""] = (year, months[0], day)
    readings = {}
    for order, (year, month, day) in tried.items():
        with suppress(ValueError, OverflowError):
            if len(year) in (2, 4) and 1800 <= _year(year) <= 2200:
                readings[order] = datetime(_year(year), int(month), int(day))
    return readings


def _split(words: str) -> tuple[str, timedelta]:
    """A day's text, and the time since midnight."""
    if not (":" in words and (clock := CLOCK.search(words, max(len(words) - 40, 0)))):
        return words, timedelta()
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 23) or minute > 59 or second >= 60:
        return words, timedelta()
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] in "pP")
    return words[: clock.start()], timedelta(0, 3600 * hour + 60 * minute + second)


def _serial(words: str) -> datetime | None:
    if re.fullmatch(r"\d{5}([.,]\d+)?", words) and SERIALS[0] <= (days := float(words.replace(",", "."))) <= SERIALS[1]:
        return datetime(1899, 12, 30) + timedelta(seconds=round(days * 86_400))
    return None


class Calendar:
    """Reads one column. 09/10/2024 is read only where every date is written that way and one shows the order."""

    def __init__(self, cells: Iterable[Any]) -> None:
        true_dates, days = [], set()
        for cell in cells:
            if isinstance(cell, date):
                true_dates.append(cell)
            else:
                days.add(_split(text(cell))[0])
        readings = [each for day in days if (each := _readings(day))]
        slashed = [each for each in readings if "" not in each]
        mixed = bool(true_dates) or len(slashed) < len(readings) or any(map(_serial, days))
        self.orders = set.intersection(*map(set, slashed)) if slashed and not mixed else set()
        # Excel, set to the other order, converts the dates that it can, wrongly, and leaves the rest as text.
        self.swapped = (
            bool(slashed)
            and all(each.day <= 12 for each in true_dates)
            and all(not {"dmy", "mdy"} <= set(each) for each in slashed)
        )

    def read(self, cell: Any) -> datetime:
        if isinstance(cell, date):
            if not 1901 <= cell.year <= 2200:
                raise Unreadable(f"is {text(cell)}, which looks like a number formatted as a date. {REMEDY}")
            if self.swapped and cell.day != cell.month:
                raise Unreadable(
                    f"is {text(cell)}, but Excel may have swapped its day and month, since it left every date after "
                    "the 12th as text. Check it, and write the whole column as year-month-day, such as 2024-09-25."
                )
            return cell.replace(tzinfo=None) if isinstance(cell, datetime) else datetime(*cell.timetuple()[:3])
        day, clock = _split(text(cell))
        readings = _readings(day)
        days = {readings[order] for order in self.orders & readings.keys() or readings}
        if len(days) == 1:
            return days.pop() + clock
        if days:
            meanings = " or ".join(f"{d.day} {MONTHS[d.month - 1].title()} {d.year}" for d in sorted(days))
            raise Unreadable(f"is {quoted(cell)}, which is ambiguous: it could be {meanings}. {REMEDY}")
        if moment := _serial(text(cell)):
            return moment
        raise Unreadable(f"is {quoted(cell)}, which is not a full date. {REMEDY}")


def read_times(cells: np.ndarray) -> tuple[np.ndarray, Calendar]:
    """The usual spellings all at once, NaT for the others, and the calendar that reads those.

    Every time in a detection log may differ, but it has few days, and a day has only so many seconds.
    """
    words = pd.Series(cells, dtype="str")
    (day_codes, days), (clock_codes, clocks) = (
        words.str.replace(part, "", regex=True, n=1).factorize() for part in (r"(?s)[ T].*", r"^[^ T]*")
    )
    dated = np.array([bool(_readings(day)) for day in days], bool)
    calendar = Calendar([*days[dated], *cells[~dated[day_codes]]])
    midnights = np.full(len(days), "NaT", "datetime64[us]")
    for at in np.flatnonzero(dated):
        with suppress(Unreadable):
            midnights[at] = calendar.read(days[at])
    since = pd.TimedeltaIndex([None if rest else time for rest, time in map(_split, clocks.tolist())]).as_unit("us")
    return midnights[day_codes] + since.to_numpy()[clock_codes], calendar
