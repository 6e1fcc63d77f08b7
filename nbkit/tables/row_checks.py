"""Faults that no one cell shows: total rows, repeated rows, numbers split by a comma, and dates among weeks."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from nbkit.tables.body import Body, Distinct
from nbkit.tables.faults import WHOLE_ROW
from nbkit.tables.schema import NOTE, SOURCE, Fault, Table
from nbkit.tables.spelling import quoted, text
from nbkit.wording import listed

TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b.*|.* (sub-?)?totals?\W*|sum\W*", re.IGNORECASE)
ALL = re.compile(r"all( .*)?|(.* )?combined|overall", re.IGNORECASE)
COUNTS_TWICE = "which would count fish twice. Delete the row."
BARE_NUMBER = re.compile(r"[\d.]+")
HALVES_OF_A_NUMBER = re.compile(r"-?\d{1,3},\d+")
THOUSANDS_IN_A_LINE = re.compile(r"(?<![^,])[1-9]\d{0,2},\d{3}(?![^,.])")  # the 4,100 of coho,4,100,12


def total_rows(table: Table, body: Body) -> Iterator[Fault]:
    """A fault for each cell that says Total, or the like, where a name or a number belongs."""
    searched = {}
    for column in table.columns:
        if column.name in body.columns and column.kind not in ("text", "time"):
            searched[column.name] = body.columns[column.name]
    if 0 not in body.header.positions.values():  # people write Total in the first column, whatever it holds
        searched[WHOLE_ROW] = Distinct.of(body.grid.cells[body.row_numbers - 1, 0])
    choices = {choice.lower() for column in table.columns for choice in column.choices}

    for name, distinct in searched.items():
        totals = []
        for code, cell in enumerate(distinct.cells):
            if isinstance(cell, str) and TOTAL.fullmatch(text(cell)) and text(cell).lower() not in choices:
                totals.append(code)
        for row, code in body.rows_holding(distinct, totals):
            yield Fault(row, name, f"{quoted(distinct.cells[code])} looks like a total row, {COUNTS_TWICE}")


def sums_of_other_rows(table: Table, rows: pd.DataFrame) -> Iterator[Fault]:
    """A fault for each row named `all`, or the like, that the other rows of its group add up to.

    The name alone is no fault, since `all` may be the only site of a year.
    """
    amounts = [
        column.name for column in table.columns if column.kind in ("count", "number") and column.name not in table.key
    ]
    for column in table.columns:
        if column.kind != "label" or column.name not in table.key or column.choices:
            continue
        labels = rows[column.name]
        words_for_all = [label for label in labels.unique().tolist() if ALL.fullmatch(label)]
        if not words_for_all:
            continue
        groups = _groups(rows, [name for name in table.key if name != column.name])
        group_totals = rows[amounts].groupby(groups, dropna=False).transform("sum")
        is_half_of_total = (group_totals == 2 * rows[amounts]) & (rows[amounts] > 0)
        for row, label in labels[labels.isin(words_for_all) & is_half_of_total.any(axis=1)].items():
            yield Fault(row, column.name, f"{quoted(label)} is the sum of other rows, {COUNTS_TWICE}")


def repeated_rows(table: Table, rows: pd.DataFrame) -> Iterator[Fault]:
    """A fault for each row that agrees with an earlier one in every column of the table's key."""
    key = list(table.key)
    if not key:
        return
    repeats = rows.loc[rows.duplicated(key, keep=False), key]
    if repeats.empty:
        return
    first_rows = repeats.index.to_series().groupby(_groups(repeats, key), dropna=False, sort=False).transform("first")
    for (row, *values), first_row in zip(repeats.itertuples(), first_rows, strict=True):
        if row == first_row:
            continue
        shared = []
        for name, value in zip(key, values, strict=True):
            if value != "" and pd.notna(value):
                shared.append(f"{name} {quoted(value)}")
        message = f"this repeats row {first_row}, with the same {listed(shared or key)}. Delete one, or correct it."
        yield Fault(row, WHOLE_ROW, message)


def dates_among_weeks(table: Table, rows: pd.DataFrame) -> Iterator[Fault]:
    """A fault for each date among a season's week numbers, which is what Excel makes of a stratum such as 1-5."""
    for column in table.columns:
        if column.kind != "period":
            continue
        periods = rows[column.name]
        is_date = periods.map(lambda period: isinstance(period, pd.Timestamp)).astype(bool)
        is_number = periods.notna() & ~is_date
        seasons = _groups(rows, [name for name in ("species", "year") if name in rows])
        season_has_numbers = is_number.groupby(seasons, dropna=False).transform("any")
        for row, day in periods[is_date & season_has_numbers].items():
            message = (
                f"{column.name} is the date {text(day)}, but other rows have numbers. Excel turns 1-5 into a date. "
                "Give every row one number, or every row a date."
            )
            yield Fault(row, column.name, message)


def _groups(rows: pd.DataFrame, names: list[str]) -> list[pd.Series | np.ndarray]:
    """What `groupby` takes to group by these columns. With none, all rows are one group."""
    if not names:
        return [np.zeros(len(rows))]
    return [rows[name] for name in names]


def overlong_lines(body: Body) -> Iterator[Fault]:
    """A fault for each line of a CSV file that has more values than the header.

    A bare 4,100 in a comma-separated line is two values, and moves every value after it.
    """
    grid = body.grid
    if grid.lengths is None or not len(body.row_numbers):
        return
    header_length = grid.lengths[body.header.row]
    lengths = grid.lengths[body.row_numbers - 1]
    usual_length = max(header_length, lengths.min())  # some programs end every line with a delimiter
    for row in body.row_numbers[lengths > header_length].tolist():
        cells, length = body.cells_of(row), grid.lengths[row - 1]
        has_extra_value = any(map(text, cells[header_length:]))
        may_be_split = length > usual_length and grid.origin == "," and _has_halves_of_a_number(cells[:header_length])
        if has_extra_value or may_be_split:
            message = (
                f"the row has {length} values but the header has {header_length}. A {grid.origin!r} inside "
                "a number or a remark splits it in two: remove it, or put the cell in quotation marks."
            )
            yield Fault(row, WHOLE_ROW, message)


def _has_halves_of_a_number(cells: np.ndarray) -> bool:
    return any(HALVES_OF_A_NUMBER.fullmatch(f"{left},{right}") for left, right in pairwise(cells))


def numbers_pushed_into_source(body: Body) -> Iterator[Fault]:
    """A fault for each line whose source, or else its note, seems to be the table's last number.

    That happens when a line has a bare 4,100 and leaves out its source, so that its length is right.
    """
    name = SOURCE.name if SOURCE.name in body.columns else NOTE.name
    if body.grid.origin != "," or name not in body.columns:
        return
    distinct = body.columns[name]
    bare_numbers = [code for code, cell in enumerate(distinct.cells) if BARE_NUMBER.fullmatch(cell)]
    suspects = [row for row, _ in body.rows_holding(distinct, bare_numbers)]
    if len(suspects) > (len(body.row_numbers) + 1) // 2:
        return  # most sources are numbers, so they are meant to be
    for row in suspects:
        if split := THOUSANDS_IN_A_LINE.search(",".join(body.cells_of(row))):
            message = (
                f"{name} is a bare number, as it would be if {split[0]} were one number split by its comma. "
                f"Remove that comma, or add a word to {name}."
            )
            yield Fault(row, name, message)
