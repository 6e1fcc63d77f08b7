"""Dates and times in their usual spellings. A time stays as the clock showed it: no zone moves it to another day."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.tables.grid import Unreadable
from nbkit.tables.schema import FIRST_YEAR, LAST_YEAR
from nbkit.tables.spelling import PUNCTUATION, quoted, text

# Not from the calendar module, whose names follow the computer's language.
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
REMEDY = "Write it as year-month-day, such as 2024-09-25."

EXCEL_DAY_ZERO = datetime(1899, 12, 30)
EXCEL_DAY_NUMBER = re.compile(r"\d{5}([.,]\d+)?")
FIRST_DAY_NUMBER, LAST_DAY_NUMBER = 10_000, 80_000  # in 1927 and in 2119

WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)")  # 2024-09-25
EIGHT_DIGITS = re.compile(r"(\d{4})(\d\d)(\d\d)")  # 20240925
ORDER_UNKNOWN = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)")  # 09/10/2024
ORDINAL_ENDING = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
WORD_OR_NUMBER = re.compile(r"[^\W\d]+|\d+")
CLOCK = re.compile(
    r"""
    (?: T | ,?\s+ )
    (?P<hour> \d{1,2} ) : (?P<minute> \d\d ) (?: : (?P<second> \d\d (?:[.,]\d+)? ) )?
    \s* (?: (?P<half_of_day> [ap] ) \.?m\.? )?
    \s* (?: Z | UTC | [+-]\d\d (?: :?\d\d )? )?  # a time zone, which is ignored
    $""",
    re.IGNORECASE | re.VERBOSE,
)
LONGEST_CLOCK = 40  # letters

# The orders in which a date's numbers can be read. FIXED is that of a spelling which allows only one.
FIXED, DAY_FIRST, MONTH_FIRST, SHORT_YEAR_FIRST = "fixed", "dmy", "mdy", "ymd"


class DateParts(NamedTuple):
    """A date's numbers, as they were typed."""

    year: str
    month: str
    day: str


class Calendar:
    """Reads one column. 09/10/2024 is read only where every date is written that way and one shows the order."""

    def __init__(self, cells: Iterable[Any]) -> None:
        true_dates = []
        day_texts = set()
        for cell in cells:
            if isinstance(cell, date):
                true_dates.append(cell)
            else:
                day_text, _ = _split_off_clock(text(cell))
                day_texts.add(day_text)
        meanings = [days for days in map(_possible_days, day_texts) if days]
        unfixed = [set(days) for days in meanings if FIXED not in days]  # the orders that each such date allows

        has_other_spellings = bool(true_dates) or len(unfixed) < len(meanings) or any(map(_from_day_number, day_texts))
        self.orders: set[str] = set()  # those in which every date of the column can be read
        if unfixed and not has_other_spellings:
            self.orders = set.intersection(*unfixed)

        # Excel, set to the other order, converts the dates that it can, wrongly, and leaves the rest as text.
        all_could_be_swapped = all(true_date.day <= 12 for true_date in true_dates)
        some_text_could_be_too = any({DAY_FIRST, MONTH_FIRST} <= orders for orders in unfixed)
        self.may_be_swapped = bool(unfixed) and all_could_be_swapped and not some_text_could_be_too

    def read(self, cell: Any) -> datetime:
        """The moment that a cell of the column stands for. It raises `Unreadable` unless there is just one."""
        if isinstance(cell, date):
            return self._read_true_date(cell)
        day_text, since_midnight = _split_off_clock(text(cell))
        possible = _possible_days(day_text)
        orders = (self.orders & possible.keys()) or possible.keys()
        days = {possible[order] for order in orders}
        if len(days) == 1:
            return days.pop() + since_midnight
        if days:
            meanings = " or ".join(f"{day.day} {MONTHS[day.month - 1].title()} {day.year}" for day in sorted(days))
            raise Unreadable(f"is {quoted(cell)}, which is ambiguous: it could be {meanings}. {REMEDY}")
        if moment := _from_day_number(text(cell)):
            return moment
        raise Unreadable(f"is {quoted(cell)}, which is not a full date. {REMEDY}")

    def _read_true_date(self, cell: date) -> datetime:
        if not 1901 <= cell.year <= LAST_YEAR:
            raise Unreadable(f"is {text(cell)}, which looks like a number formatted as a date. {REMEDY}")
        if self.may_be_swapped and cell.day != cell.month:
            raise Unreadable(
                f"is {text(cell)}, but Excel may have swapped its day and month, since it left every date after "
                "the 12th as text. Check it, and write the whole column as year-month-day, such as 2024-09-25."
            )
        if isinstance(cell, datetime):
            return cell.replace(tzinfo=None)
        return datetime(cell.year, cell.month, cell.day)


def read_times(cells: np.ndarray) -> tuple[np.ndarray, Calendar]:
    """The times of cells in the usual spellings, with NaT for the others, and the calendar that reads those.

    Every time in a detection log may differ, but it has few days, and a day has only so many seconds. So each
    cell is cut at its first space or T, and each distinct day and each distinct time of day is read once.
    """
    typed = pd.Series(cells, dtype="str")
    day_codes, days = typed.str.replace(r"(?s)[ T].*", "", regex=True, n=1).factorize()
    clock_codes, clocks = typed.str.replace(r"^[^ T]*", "", regex=True, n=1).factorize()

    is_day = np.array([bool(_possible_days(day)) for day in days], bool)
    calendar = Calendar([*days[is_day], *cells[~is_day[day_codes]]])
    midnights = np.full(len(days), "NaT", "datetime64[us]")
    for code in np.flatnonzero(is_day):
        with suppress(Unreadable):
            midnights[code] = calendar.read(days[code])

    times_of_day = []
    for clock in clocks.tolist():
        left_over, since_midnight = _split_off_clock(clock)
        times_of_day.append(None if left_over else since_midnight)
    offsets = pd.TimedeltaIndex(times_of_day).as_unit("us").to_numpy()
    return midnights[day_codes] + offsets[clock_codes], calendar


def _split_off_clock(typed: str) -> tuple[str, timedelta]:
    """The text before the time of day, and the time since midnight. With no valid time, all the text and zero."""
    clock = CLOCK.search(typed, max(len(typed) - LONGEST_CLOCK, 0)) if ":" in typed else None
    if clock is None:
        return typed, timedelta()
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float(clock["second"].replace(",", ".")) if clock["second"] else 0.0
    half_of_day = clock["half_of_day"]
    last_hour = 12 if half_of_day else 23
    if hour > last_hour or minute > 59 or second >= 60:
        return typed, timedelta()
    if half_of_day:
        hour %= 12
        if half_of_day in "pP":
            hour += 12
    return typed[: clock.start()], timedelta(seconds=3600 * hour + 60 * minute + second)


@lru_cache(maxsize=4096)
def _possible_days(typed: str) -> dict[str, datetime]:
    """The days that a text could mean, by the order in which its numbers are read."""
    tidied = WEEKDAY.sub("", typed.translate(PUNCTUATION).lower().lstrip("'"))
    days = {}
    for order, parts in _possible_parts(tidied).items():
        with suppress(ValueError, OverflowError):  # no such day
            year = _full_year(parts.year)
            if len(parts.year) in (2, 4) and FIRST_YEAR <= year <= LAST_YEAR:
                days[order] = datetime(year, int(parts.month), int(parts.day))
    return days


def _possible_parts(typed: str) -> dict[str, DateParts]:
    if found := YEAR_FIRST.fullmatch(typed) or EIGHT_DIGITS.fullmatch(typed):
        return {FIXED: DateParts(*found.groups())}
    if found := ORDER_UNKNOWN.fullmatch(typed):
        first, middle, last = found.groups()
        possible = {
            DAY_FIRST: DateParts(day=first, month=middle, year=last),
            MONTH_FIRST: DateParts(month=first, day=middle, year=last),
        }
        if len(first) == len(last) == 2:
            possible[SHORT_YEAR_FIRST] = DateParts(year=first, month=middle, day=last)
        return possible
    parts = _parts_with_named_month(typed)
    return {FIXED: parts} if parts else {}


def _parts_with_named_month(typed: str) -> DateParts | None:
    """The parts of a date such as `sept. 25th, 2024`, `25-sep-24` or `2024-sep-25`."""
    pieces = WORD_OR_NUMBER.findall(ORDINAL_ENDING.sub("", typed))
    numbers = [piece for piece in pieces if piece.isdecimal()]
    names = [piece for piece in pieces if not piece.isdecimal()]
    if len(numbers) != 2 or len(names) != 1 or len(names[0]) < 3:
        return None
    if len(numbers[0]) == 4:
        year, day = numbers
    else:
        day, year = numbers
    for month, name in enumerate(MONTHS, start=1):
        if name.startswith(names[0]):
            return DateParts(year, str(month), day)
    return None


def _full_year(digits: str) -> int:
    """A year of two digits is taken to lie from 1969 to 2068."""
    year = int(digits)
    if len(digits) == 4:
        return year
    return 2000 + year if year < 69 else 1900 + year


def _from_day_number(typed: str) -> datetime | None:
    """The moment that Excel keeps as a number such as 45560.75, or None if the text is no such number."""
    if not EXCEL_DAY_NUMBER.fullmatch(typed):
        return None
    days = float(typed.replace(",", "."))
    if not FIRST_DAY_NUMBER <= days <= LAST_DAY_NUMBER:
        return None
    return EXCEL_DAY_ZERO + timedelta(seconds=round(days * 86_400))
