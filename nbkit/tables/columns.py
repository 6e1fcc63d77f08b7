"""Turn a column's cells into its declared kind. Each distinct cell is read once, however many rows hold it."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nbkit.tables import numbers
from nbkit.tables.dates import MONTHS, Calendar, read_times
from nbkit.tables.grid import Origin, Unreadable
from nbkit.tables.schema import Column
from nbkit.tables.spelling import label_key, name_key, quoted, text
from nbkit.tables.spreadsheets import UNSAVED
from nbkit.wording import listed

WORDS = ("text", "label", "id")
MISSING = {"na", "n/a", "nan", "null", "<na>", "nat", "\\n"}  # what R, pandas and databases write for a blank
FLAGS = dict.fromkeys(["yes", "y", "true", "t", "1", "1.0", "oui", "vrai"], True) | dict.fromkeys(
    ["no", "n", "false", "f", "0", "0.0", "non", "faux"], False
)
ERROR = re.compile(r"#(N/A|[A-Z/0_]+[!?]|#+)|Err:\d+")
MONTH = "|".join(name[:3] for name in MONTHS)
MADE_A_DATE = re.compile(rf"\d\d?-({MONTH})(-\d+)?|({MONTH})-\d\d|\d\d?/\d\d?/\d{{4}}", re.I)
ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d+|[1-9]\d{2,}0{9,}(\.0)?")
AS_TEXT = "Format the column as Text and"


@dataclass
class Context:
    """What a cell's meaning can depend on, beyond its own column."""

    origin: Origin
    mark: str | None  # the decimal mark
    labels: dict[str, str]  # the study's spelling of each label, by its key


def convert(column: Column, cells: np.ndarray, context: Context) -> tuple[Any, dict[int, str]]:
    """The values of a column's distinct cells, and what is wrong with those that have none."""
    if column.kind != "time" or pd.api.types.infer_dtype(cells) != "string":
        return _one_by_one(column, cells, _reader(column, cells, context))
    times, calendar = read_times(cells)
    rest = np.flatnonzero(np.isnat(times))
    times[rest], faults = _one_by_one(column, cells[rest], calendar.read)
    return times, {int(rest[at]): message for at, message in faults.items()}


def _one_by_one(column: Column, cells: np.ndarray, read: Callable[[Any], Any]) -> tuple[Any, dict[int, str]]:
    values, faults, blank = [], {}, _blank(column)
    for at, cell in enumerate(cells):
        try:
            values.append(blank if _is_blank(cell, column) else read(cell))
        except Unreadable as error:
            values.append(blank)
            faults[at] = f"{column.name} {error}"
    return _typed(column, values), faults


def blanks(column: Column, count: int) -> Any:
    return _typed(column, [_blank(column)]).repeat(count)


def _blank(column: Column) -> Any:
    if column.kind in numbers.KINDS:
        return np.nan
    return "" if column.kind in WORDS else column.default if column.kind == "flag" else None


def _typed(column: Column, values: list[Any]) -> Any:
    if column.kind in WORDS:
        return pd.array(values, dtype="str")
    if column.kind in ("date", "time"):
        days = pd.DatetimeIndex(values, dtype="datetime64[us]")
        return (days.normalize() if column.kind == "date" else days).to_numpy()
    return np.array(values, float if column.kind in numbers.KINDS else bool if column.kind == "flag" else object)


def _is_blank(cell: Any, column: Column) -> bool:
    if not isinstance(cell, str):
        return False
    words = text(cell)
    if words[:1] in "#E" and column.name != "note" and ERROR.fullmatch(words):
        if words == UNSAVED:
            raise Unreadable("is a formula with no saved value. Open the workbook, recalculate it and save it.")
        raise Unreadable(f"is the spreadsheet error {words}. Mend the formula, or type the value.")
    if words and (column.kind in WORDS or words.lower() not in MISSING):
        return False
    if not column.blank:
        zero = (
            " A blank is never read as zero: type 0 if there were none." if column.kind == "count" else " Fill it in."
        )
        raise Unreadable(f"is {f'{quoted(cell)}, which means ' if words else ''}blank.{zero}")
    return True


def _reader(column: Column, cells: np.ndarray, context: Context) -> Callable[[Any], Any]:
    if column.kind in numbers.KINDS:
        return partial(numbers.read, column=column, mark=context.mark)
    if column.kind in ("date", "time"):
        return Calendar(cells).read
    if column.kind == "period":
        return partial(_period, calendar=Calendar(cells))
    if column.choices:
        return partial(_choice, choices=column.choices)
    if column.name == "species":
        return partial(_species, column=column)
    if column.kind == "label":
        unused = column.blank and {text(cell) for cell in cells} <= {"NA", ""}  # as R saves an empty column
        return (lambda cell: "") if unused else partial(_label, column=column, context=context)
    return {"flag": _flag, "id": _id}.get(column.kind, text)


def _flag(cell: Any) -> bool:
    if (word := text(cell).lower()) not in FLAGS:
        raise Unreadable(f"is {quoted(cell)}, but it must be yes or no.")
    return FLAGS[word]


def _choice(cell: Any, choices: tuple[str, ...]) -> str:
    for key in label_key, lambda words: label_key(words).replace("_", ""):
        for choice in choices:
            if key(choice) == key(text(cell)):
                return choice
    raise Unreadable(f"is {quoted(cell)}, but it must be {listed(choices, 'or')}.")


def _species(cell: Any, column: Column) -> str:
    name = " ".join(unicodedata.normalize("NFKC", text(cell)).lower().rstrip(".").split())
    if name in MISSING and column.blank:
        return ""
    if name in MISSING or not name_key(name):
        raise Unreadable(f"is {quoted(cell)}. Name the species in every row.")
    return name


def _label(cell: Any, column: Column, context: Context) -> str:
    label = " ".join(text(cell).split())
    if (isinstance(cell, date) and context.origin == "workbook") or (
        context.origin not in ("workbook", "frame") and MADE_A_DATE.fullmatch(label)
    ):
        raise Unreadable(
            f"is the date {label}. Excel turns a name such as 1-5 into a date. "
            f"{AS_TEXT} type the name again, or write it as 1 to 5."
        )
    if label in ("NA", "N/A") and column.blank:
        raise Unreadable(f"is '{label}', which could be a blank or a name. Empty the cell, or write the name in full.")
    return context.labels.setdefault(label_key(label), label)


def _id(cell: Any) -> str:
    tag = text(cell)
    if isinstance(cell, date) or ("-" in tag and MADE_A_DATE.fullmatch(tag)):
        damage = "turned into a date"
    elif ROUNDED.fullmatch(tag) or (not isinstance(cell, str) and not (tag.isdigit() and len(tag) <= 15)):
        damage = "read as a number, and so rounded"
    else:
        return tag
    raise Unreadable(
        f"is {quoted(cell)}, which looks like a tag number that Excel has {damage}. "
        f"{AS_TEXT} bring the tag numbers in again from their source."
    )


def _period(cell: Any, calendar: Calendar) -> int | pd.Timestamp:
    if week := re.fullmatch(r"(?:(?:week|wk|w)\.? ?)?(\d{1,4})(?:[.,]0{1,2})?", text(cell), re.I):
        return int(week[1])
    try:
        return pd.Timestamp(datetime.combine(calendar.read(cell), datetime.min.time()))
    except Unreadable as error:
        raise Unreadable(str(error).replace("not a full date", "neither a whole number nor a full date")) from None
