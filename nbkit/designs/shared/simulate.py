"""What the simulators of several designs use."""

import pandas as pd


def of_season(rows: pd.DataFrame, species: str, year: int) -> pd.DataFrame:
    """The rows with a species and a year as their first columns."""
    return rows.assign(species=species, year=year)[["species", "year", *rows.columns]]
