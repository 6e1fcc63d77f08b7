"""The rows that a forecast may read: those of the years before its own."""

import pandas as pd

from nbkit.tables import Season, Table


def past_rows(season: Season, table: Table) -> pd.DataFrame:
    rows = season.peek(table)
    return rows[rows["year"] < season.year]


def use_past_rows(season: Season, table: Table) -> pd.DataFrame:
    """The same rows, noted as entering the estimate."""
    return season.use(table, past_rows(season, table))


def day_of_year(rows: pd.DataFrame) -> pd.Series:
    """Each row's date, counted from 1 January of the row's year, so that a run may go on past New Year."""
    new_year = pd.to_datetime(rows["year"].astype(str), format="%Y")
    return (rows["date"] - new_year).dt.days + 1
