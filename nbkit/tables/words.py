"""Cells that hold words: yes or no, one of some choices, a species, a label or a tag number.

Each reader returns the cell's value, or raises `Unreadable`.
"""

import re
import unicodedata
from datetime import date
from typing import Any

from nbkit.tables.dates import MONTHS
from nbkit.tables.grid import Origin, Unreadable
from nbkit.tables.schema import Column
from nbkit.tables.spelling import label_key, name_key, quoted, text
from nbkit.wording import listed

KINDS = ("text", "label", "id")  # the kinds of column that are read as text
MISSING = {"na", "n/a", "nan", "null", "<na>", "nat", "\\n"}  # what R, pandas and databases write for a blank
YES = {"yes", "y", "true", "t", "1", "1.0", "oui", "vrai"}
NO = {"no", "n", "false", "f", "0", "0.0", "non", "faux"}

ANY_MONTH = "|".join(name[:3] for name in MONTHS)
# How Excel saves a name that it took for a date: 5-Jan, 5-Jan-24, Jan-05 or 1/5/2024.
MADE_A_DATE = re.compile(rf"\d\d?-({ANY_MONTH})(-\d+)?|({ANY_MONTH})-\d\d|\d\d?/\d\d?/\d{{4}}", re.IGNORECASE)
# How Excel saves a long tag number that it took for a number: 9.85E+14 or 985000000000000.
ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d+|[1-9]\d{2,}0{9,}(\.0)?")
EXCEL_DIGITS = 15  # Excel keeps no more digits of a number than this


def read_flag(cell: Any) -> bool:
    word = text(cell).lower()
    if word not in YES and word not in NO:
        raise Unreadable(f"is {quoted(cell)}, but it must be yes or no.")
    return word in YES


def read_choice(cell: Any, choices: tuple[str, ...]) -> str:
    """The choice that the cell spells. Failing that, `Hatchery Only` is taken for `hatchery_only`."""
    typed = label_key(text(cell))
    for choice in choices:
        if label_key(choice) == typed:
            return choice
    for choice in choices:
        if label_key(choice).replace("_", "") == typed.replace("_", ""):
            return choice
    raise Unreadable(f"is {quoted(cell)}, but it must be {listed(choices, 'or')}.")


def read_species(cell: Any, column: Column) -> str:
    """The name in lower case, with single spaces and no final point."""
    lower_case = unicodedata.normalize("NFKC", text(cell)).lower()
    name = " ".join(lower_case.rstrip(".").split())
    if name in MISSING and column.blank:
        return ""
    if name in MISSING or not name_key(name):
        raise Unreadable(f"is {quoted(cell)}. Name the species in every row.")
    return name


def read_label(cell: Any, column: Column, origin: Origin, labels: dict[str, str]) -> str:
    """The study's first spelling of the label. A label that is new is added to `labels`."""
    label = " ".join(text(cell).split())
    if _was_made_a_date(cell, label, origin):
        raise Unreadable(
            f"is the date {label}. Excel turns a name such as 1-5 into a date. "
            "Format the column as Text and type the name again, or write it as 1 to 5."
        )
    if label in ("NA", "N/A") and column.blank:
        raise Unreadable(f"is '{label}', which could be a blank or a name. Empty the cell, or write the name in full.")
    return labels.setdefault(label_key(label), label)


def _was_made_a_date(cell: Any, label: str, origin: Origin) -> bool:
    if origin == "frame":  # it has not been through Excel
        return False
    if origin == "workbook":
        return isinstance(cell, date)
    return MADE_A_DATE.fullmatch(label) is not None


def read_tag(cell: Any) -> str:
    """A tag number as text, unless Excel seems to have damaged it."""
    tag = text(cell)
    is_exact = isinstance(cell, str) or (tag.isdigit() and len(tag) <= EXCEL_DIGITS)
    if isinstance(cell, date) or ("-" in tag and MADE_A_DATE.fullmatch(tag)):
        damage = "turned into a date"
    elif ROUNDED.fullmatch(tag) or not is_exact:
        damage = "read as a number, and so rounded"
    else:
        return tag
    raise Unreadable(
        f"is {quoted(cell)}, which looks like a tag number that Excel has {damage}. "
        "Format the column as Text and bring the tag numbers in again from their source."
    )
