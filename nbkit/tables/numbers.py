"""Numbers as people type them, with either decimal mark."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from nbkit.tables.grid import Origin, Unreadable
from nbkit.tables.schema import Column
from nbkit.tables.spelling import PUNCTUATION, quoted, text

KINDS = ("count", "number", "share", "year")
YEARS = (1800, 2200)
LARGEST = 1e12
OTHER = {".": ",", ",": "."}
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 4,100 is 4100 or 4.1
WRITTEN = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([ '{OTHER[mark]}]\d{{3}})+|(?=[{mark}]\d))([{mark}]\d*)?([eE][+-]?\d+)?", re.ASCII
    )
    for mark in OTHER
}


def _digits(cell: str) -> str:
    """Without a percent sign, or the apostrophe that makes Excel keep a number as text."""
    return " ".join(text(cell).translate(PUNCTUATION).lstrip("'").removesuffix("%").split())


def decimal_mark(origin: Origin, columns: Iterable[tuple[Column, Iterable[Any]]]) -> str | None:
    """A table's decimal mark, from the cells that can be read in one way only. None where they do not settle it."""
    shown, hinted = set(), set()
    for column, cells in columns:
        for cell in cells:
            if not isinstance(cell, str) or cell.isdigit():
                continue
            digits = _digits(cell)
            if not (either := EITHER.fullmatch(digits)):
                if len(marks := [mark for mark in OTHER if WRITTEN[mark].fullmatch(digits)]) == 1:
                    shown.update(marks)
            elif column.kind == "count" and not digits.endswith("000"):  # a count has no fraction
                hinted.add(OTHER[either[1]])
    if origin in (";", "\t", "|"):
        marks = list(shown or hinted)
        return marks[0] if len(marks) == 1 else None
    if "," in shown and "." not in shown | hinted:
        return "," if hinted else None  # one slip such as 12,45 must not turn 12,450 into 12.45
    return "."


def _parse(cell: str, column: Column, mark: str | None) -> float:
    digits, percent = _digits(cell), text(cell).endswith("%")
    marks = [each for each in OTHER if WRITTEN[each].fullmatch(digits)]
    if not marks or (percent and column.kind in ("count", "year")):
        raise Unreadable(f"is {quoted(cell)}, which is not a {'year' if column.kind == 'year' else 'number'}. "
                         "Type the number alone, and put any remark in a column named note.")  # fmt: skip
    if either := EITHER.fullmatch(digits):
        if column.kind == "share":
            mark = either[1]
        elif column.kind == "year":
            mark = OTHER[either[1]]
        elif mark is None:
            raise Unreadable(
                f"is {quoted(cell)}, which could be {digits.replace(either[1], '')} or "
                f"{float(digits.replace(',', '.')):g}, and the table's other numbers do not settle it. "
                f"Write {digits.replace(either[1], '')} or {digits}0."
            )
    elif marks == [","] and mark == "." and not re.match(r"[+-]?0,", digits):
        raise Unreadable(
            f"is {quoted(cell)}, but this table's decimal mark is the point. Use a point, or group thousands in threes."
        )
    mark = mark if mark in marks else marks[0]
    plain = re.sub(f"[ '{OTHER[mark]}]", "", digits).replace(",", ".")
    return float(f"{float(plain) / 100:.15g}") if percent else float(plain)


def read(cell: Any, column: Column, mark: str | None) -> float:
    if isinstance(cell, date):
        raise Unreadable(f"is the date {text(cell)}, not a number. Format the cell as a number and type it again.")
    if type(cell) in (int, float) or (isinstance(cell, str) and cell.isascii() and cell.isdigit()):
        value = float(cell)
    else:
        value = _parse(text(cell), column, mark)
    if not abs(value) <= LARGEST:
        raise Unreadable(f"is {quoted(cell)}, which is too large. Correct it.")
    value = float(f"{value:.15g}") + 0.0  # the digits that Excel keeps, so that a workbook and its CSV agree
    if column.kind in ("count", "year"):
        if abs(value - round(value)) > 1e-9:
            raise Unreadable(f"is {text(cell)}, but it must be a whole number. Correct it.")
        value = round(value)
    if column.kind == "year" and not YEARS[0] <= value <= YEARS[1]:
        raise Unreadable(f"is {text(cell)}, which is not a year. Write all four digits, such as 2021.")
    if column.kind == "share" and 1 < value <= 100 and not text(cell).endswith("%"):
        raise Unreadable(
            f"is {text(cell)}, but a share runs from 0 to 1. For a percentage write {value / 100:g} or {value:g}%."
        )
    low, high = bounds(column)
    if low is not None and value < low:
        raise Unreadable(f"is {text(cell)}, but it cannot be {f'below {low:g}' if low else 'negative'}. Correct it.")
    if high is not None and value > high:
        raise Unreadable(f"is {text(cell)}, but it cannot be above {high:g}. Correct it.")
    return value


def bounds(column: Column) -> tuple[float | None, float | None]:
    """The column's own limits, or else those of its kind."""
    low, high = {"count": (0, None), "share": (0, 1), "year": YEARS}.get(column.kind, (None, None))
    return low if column.minimum is None else column.minimum, high if column.maximum is None else column.maximum
