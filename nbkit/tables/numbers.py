"""Numbers as people type them, with either decimal mark."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from nbkit.tables.grid import Origin, Unreadable
from nbkit.tables.schema import FIRST_YEAR, LAST_YEAR, Column
from nbkit.tables.spelling import PUNCTUATION, quoted, text

KINDS = ("count", "number", "share", "year")  # the kinds of column that are read as numbers
LARGEST = 1e12

OTHER_MARK = {".": ",", ",": "."}
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")  # 4,100 is 4100 or 4.1


def _number_pattern(mark: str) -> re.Pattern[str]:
    """Matches a number whose decimal mark is `mark`. A space, an apostrophe or the other mark may group thousands."""
    grouped = rf"[1-9]\d{{0,2}}([ '{OTHER_MARK[mark]}]\d{{3}})+"
    nothing_before_fraction = rf"(?=[{mark}]\d)"
    fraction = rf"[{mark}]\d*"
    exponent = r"[eE][+-]?\d+"
    return re.compile(rf"[+-]?(\d+|{grouped}|{nothing_before_fraction})({fraction})?({exponent})?", re.ASCII)


NUMBER_WITH_MARK = {mark: _number_pattern(mark) for mark in OTHER_MARK}


def decimal_mark(origin: Origin, columns: Iterable[tuple[Column, Iterable[Any]]]) -> str | None:
    """A table's decimal mark, from the cells that can be read in one way only. None where they do not settle it."""
    shown = set()  # by numbers such as 0,5
    hinted = set()  # by counts such as 4.100, since a count has no fraction
    for column, cells in columns:
        for cell in cells:
            if not isinstance(cell, str) or cell.isdigit():
                continue
            digits = _digits(cell)
            if ambiguous := AMBIGUOUS.fullmatch(digits):
                if column.kind == "count" and not digits.endswith("000"):
                    hinted.add(OTHER_MARK[ambiguous["mark"]])
            else:
                marks = _possible_marks(digits)
                if len(marks) == 1:
                    shown.update(marks)

    if origin in (";", "\t", "|"):
        candidates = shown or hinted
        return candidates.pop() if len(candidates) == 1 else None
    if "," in shown and "." not in shown | hinted:
        return "," if hinted else None  # one typo such as 12,45 must not turn 12,450 into 12.45
    return "."


def read(cell: Any, column: Column, mark: str | None) -> float:
    """A cell's number, given its table's decimal mark. It raises `Unreadable` unless the column allows it."""
    if isinstance(cell, date):
        raise Unreadable(f"is the date {text(cell)}, not a number. Format the cell as a number and type it again.")
    if type(cell) in (int, float) or (isinstance(cell, str) and cell.isascii() and cell.isdigit()):
        value = float(cell)
    else:
        value = _parse(text(cell), column, mark)
    if not abs(value) <= LARGEST:
        raise Unreadable(f"is {quoted(cell)}, which is too large. Correct it.")
    value = _as_excel_keeps(value) + 0.0  # adding zero turns -0 into 0
    if column.kind in ("count", "year"):
        if abs(value - round(value)) > 1e-9:
            raise Unreadable(f"is {text(cell)}, but it must be a whole number. Correct it.")
        value = round(value)
    _check_limits(value, cell, column)
    return value


def _check_limits(value: float, cell: Any, column: Column) -> None:
    if column.kind == "year" and not FIRST_YEAR <= value <= LAST_YEAR:
        raise Unreadable(f"is {text(cell)}, which is not a year. Write all four digits, such as 2021.")
    if column.kind == "share" and 1 < value <= 100 and not text(cell).endswith("%"):
        raise Unreadable(
            f"is {text(cell)}, but a share runs from 0 to 1. For a percentage write {value / 100:g} or {value:g}%."
        )
    low, high = column.limits
    if low is not None and value < low:
        too_low = f"below {low:g}" if low else "negative"
        raise Unreadable(f"is {text(cell)}, but it cannot be {too_low}. Correct it.")
    if high is not None and value > high:
        raise Unreadable(f"is {text(cell)}, but it cannot be above {high:g}. Correct it.")


def _parse(cell: str, column: Column, table_mark: str | None) -> float:
    digits = _digits(cell)
    is_percentage = cell.endswith("%")
    marks = _possible_marks(digits)
    if not marks or (is_percentage and column.kind in ("count", "year")):
        wanted = "year" if column.kind == "year" else "number"
        raise Unreadable(
            f"is {quoted(cell)}, which is not a {wanted}. "
            "Type the number alone, and put any remark in a column named note."
        )

    if ambiguous := AMBIGUOUS.fullmatch(digits):
        mark = _settle_mark(cell, ambiguous["mark"], column, table_mark)
    elif marks == [","] and table_mark == "." and not re.match(r"[+-]?0,", digits):
        raise Unreadable(
            f"is {quoted(cell)}, but this table's decimal mark is the point. Use a point, or group thousands in threes."
        )
    else:
        mark = marks[0]  # where both marks fit, the number has neither

    ungrouped = re.sub(f"[ '{OTHER_MARK[mark]}]", "", digits)
    value = float(ungrouped.replace(",", "."))
    return _as_excel_keeps(value / 100) if is_percentage else value


def _settle_mark(cell: str, typed_mark: str, column: Column, table_mark: str | None) -> str:
    """The decimal mark by which to read a number such as 4,100, whose own mark is `typed_mark`."""
    if column.kind == "share":  # a share has no thousands
        return typed_mark
    if column.kind == "year":  # a year has no fraction
        return OTHER_MARK[typed_mark]
    if table_mark is None:
        digits = _digits(cell)
        as_thousands = digits.replace(typed_mark, "")
        as_fraction = float(digits.replace(",", "."))
        raise Unreadable(
            f"is {quoted(cell)}, which could be {as_thousands} or {as_fraction:g}, and the table's other numbers "
            f"do not settle it. Write {as_thousands} or {digits}0."
        )
    return table_mark


def _digits(cell: str) -> str:
    """The cell without a percent sign, or the apostrophe that makes Excel keep a number as text."""
    bare = text(cell).translate(PUNCTUATION).lstrip("'").removesuffix("%")
    return " ".join(bare.split())


def _possible_marks(digits: str) -> list[str]:
    """The decimal marks by which the text is a number."""
    return [mark for mark, pattern in NUMBER_WITH_MARK.items() if pattern.fullmatch(digits)]


def _as_excel_keeps(value: float) -> float:
    """The value to 15 digits, so that a workbook and the CSV file saved from it agree."""
    return float(f"{value:.15g}")
