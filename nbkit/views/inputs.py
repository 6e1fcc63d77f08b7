"""The section `inputs`: the rows that a fit read."""

import re
from collections.abc import Iterator

import pandas as pd

from nbkit.model import Fit
from nbkit.tables import Table
from nbkit.tables.common import PRIORS, STUDY
from nbkit.views.blocks import Block, Grid
from nbkit.wording import capital

MOST_ROWS = 40  # a longer table is cut to its first rows
FIRST_ROWS = 10
MOST_SOURCES = 5  # that a caption names


def inputs(fit: Fit) -> Iterator[Block]:
    """A table for each one that the fit read, with its source."""
    for table, rows in fit.season.used.items():
        if len(rows) and table.name not in (STUDY.name, PRIORS.name):
            yield _input_table(table, rows)


def _input_table(table: Table, rows: pd.DataFrame) -> Grid:
    cut = len(rows) > MOST_ROWS
    shown = rows.head(FIRST_ROWS) if cut else rows
    the_same_in_every_row = ["species"] if table.all_years else ["species", "year"]
    shown = shown.drop(columns=the_same_in_every_row, errors="ignore").astype(object)
    cells = pd.DataFrame({column: [_cell(value, column) for value in shown[column]] for column in shown})

    caption = f"{table.description} From the table {table.name}."
    sources = list(rows["source"].unique())
    if cut or len(sources) == 1:
        cells = cells.drop(columns="source")
        caption += _about_sources([source for source in sources if source])
    if cut:
        caption += f" The first {FIRST_ROWS} of {len(rows):,} rows; the fit uses all."
    not_empty = (cells != "").any()
    return Grid(cells.loc[:, not_empty].rename(columns=_heading), caption)


def _about_sources(sources: list[str]) -> str:
    if not sources:
        return ""
    others = " and others" if len(sources) > MOST_SOURCES else ""
    return f" Its source column says: {'; '.join(sources[:MOST_SOURCES])}{others}."


def _heading(column: str) -> str:
    """Such as `Catch SE` for `catch_se`."""
    words = column.replace("_", " ")
    return capital(re.sub(r"\b(se|sd|cv|id)\b", lambda abbreviation: abbreviation[0].upper(), words))


def _cell(value: object, column: str) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return value.isoformat(sep=" ", timespec="minutes").removesuffix(" 00:00")
    if isinstance(value, int | float):
        return f"{value:.0f}" if column.endswith("year") else f"{value:,.10g}"
    return str(value)
