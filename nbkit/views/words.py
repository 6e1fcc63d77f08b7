"""Wordings that the sections of several designs share."""

from datetime import date

from nbkit.wording import p_value


def day_name(day: date) -> str:
    """`9 October`."""
    return f"{day.day} {day:%B}"


def p_cell(p: float) -> str:
    """A p-value in a column that is headed p."""
    return p_value(p).removeprefix("p ").removeprefix("= ")
