"""Turn a column's cells into its declared kind. Each distinct cell is read once, however many rows hold it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.tables import numbers, words
from nbkit.tables.dates import Calendar, read_times
from nbkit.tables.grid import Origin, Unreadable
from nbkit.tables.schema import NOTE, SPECIES, Column
from nbkit.tables.spelling import quoted, text
from nbkit.tables.survey import UNSAVED

type Values = np.ndarray | pd.api.extensions.ExtensionArray
type CellReader = Callable[[Any], Any]  # gives a cell's value, or raises Unreadable

SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0_]+[!?]|#+)|Err:\d+")
WEEK_NUMBER = re.compile(r"(?:(?:week|wk|w)\.? ?)?(?P<number>\d{1,4})(?:[.,]0{1,2})?", re.IGNORECASE)


@dataclass
class Context:
    """What a cell's meaning can depend on, beyond its own column."""

    origin: Origin
    decimal_mark: str | None
    labels: dict[str, str]  # the study's spelling of each label, by its key


class Converted(NamedTuple):
    values: Values  # blank where a cell cannot be read
    errors: dict[int, str]  # why a cell cannot be read, by its position


def convert(column: Column, cells: np.ndarray, context: Context) -> Converted:
    """The values of a column's distinct cells, and what is wrong with those that have none."""
    if column.kind == "time" and pd.api.types.infer_dtype(cells) == "string":
        return _convert_times(column, cells)
    return _convert_each(column, cells, _cell_reader(column, cells, context))


def blanks(column: Column, count: int) -> Values:
    """The values of a column that the file leaves out."""
    return _typed(column, [_blank_value(column)]).repeat(count)


def _convert_times(column: Column, cells: np.ndarray) -> Converted:
    """Times in the usual spellings are read all at once, since a detection log can have a million."""
    times, calendar = read_times(cells)
    unusual = np.flatnonzero(np.isnat(times))
    times[unusual], errors = _convert_each(column, cells[unusual], calendar.read)
    return Converted(times, {int(unusual[position]): message for position, message in errors.items()})


def _convert_each(column: Column, cells: np.ndarray, read: CellReader) -> Converted:
    blank = _blank_value(column)
    values = []
    errors = {}
    for position, cell in enumerate(cells):
        try:
            values.append(blank if _is_blank(cell, column) else read(cell))
        except Unreadable as error:
            values.append(blank)
            errors[position] = f"{column.name} {error}"
    return Converted(_typed(column, values), errors)


def _blank_value(column: Column) -> float | str | bool | None:
    if column.kind in numbers.KINDS:
        return np.nan
    if column.kind in words.KINDS:
        return ""
    if column.kind == "flag":
        return column.default
    return None


def _typed(column: Column, values: list[Any]) -> Values:
    """The values as an array of the type that `Column` promises for their kind."""
    if column.kind in words.KINDS:
        return pd.array(values, dtype="str")
    if column.kind in numbers.KINDS:
        return np.array(values, float)
    if column.kind == "flag":
        return np.array(values, bool)
    if column.kind == "date":
        return pd.DatetimeIndex(values, dtype="datetime64[us]").normalize().to_numpy()
    if column.kind == "time":
        return pd.DatetimeIndex(values, dtype="datetime64[us]").to_numpy()
    return np.array(values, object)


def _is_blank(cell: Any, column: Column) -> bool:
    """Whether a cell is blank. It raises `Unreadable` for a spreadsheet's error, or a blank that is not allowed."""
    if not isinstance(cell, str):
        return False
    typed = text(cell)
    if typed.startswith(("#", "E")) and column.name != NOTE.name and SPREADSHEET_ERROR.fullmatch(typed):
        if typed == UNSAVED:
            raise Unreadable("is a formula with no saved value. Open the workbook, recalculate it and save it.")
        raise Unreadable(f"is the spreadsheet error {typed}. Mend the formula, or type the value.")
    # In a column of words, NA can be a name.
    if typed and (column.kind in words.KINDS or typed.lower() not in words.MISSING):
        return False
    if column.blank:
        return True
    cause = f"is {quoted(cell)}, which means blank." if typed else "is blank."
    remedy = "A blank is never read as zero: type 0 if there were none." if column.kind == "count" else "Fill it in."
    raise Unreadable(f"{cause} {remedy}")


def _cell_reader(column: Column, cells: np.ndarray, context: Context) -> CellReader:
    """The function that reads this column's cells, other than the blank ones."""
    if column.kind in numbers.KINDS:
        return partial(numbers.read, column=column, mark=context.decimal_mark)
    if column.kind in ("date", "time"):
        return Calendar(cells).read
    if column.kind == "period":
        return partial(_read_period, calendar=Calendar(cells))
    if column.choices:
        return partial(words.read_choice, choices=column.choices)
    if column.name == SPECIES.name:
        return partial(words.read_species, column=column)
    if column.kind == "label":
        if column.blank and all(text(cell) in ("NA", "") for cell in cells):  # as R saves an empty column
            return lambda cell: ""
        return partial(words.read_label, column=column, origin=context.origin, labels=context.labels)
    if column.kind == "flag":
        return words.read_flag
    if column.kind == "id":
        return words.read_tag
    return text


def _read_period(cell: Any, calendar: Calendar) -> int | pd.Timestamp:
    """A week's number, or a day."""
    if week := WEEK_NUMBER.fullmatch(text(cell)):
        return int(week["number"])
    try:
        return pd.Timestamp(datetime.combine(calendar.read(cell), time()))
    except Unreadable as error:
        raise Unreadable(str(error).replace("not a full date", "neither a whole number nor a full date")) from None
