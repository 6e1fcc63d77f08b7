"""Rules that the tables of several designs share."""

from collections.abc import Iterable

import pandas as pd

from nbkit.tables.schema import Fault, Rule


def above_zero(*columns: str, remedy: str = "Correct it, or remove the row.") -> Rule:
    """The rule that these columns hold nothing of 0 or less. `remedy` ends its message."""

    def rule(rows: pd.DataFrame) -> Iterable[Fault]:
        for column in columns:
            for row, value in rows.loc[rows[column] <= 0, column].items():
                yield Fault(row, column, f"{column} is {value:g}, but it must be above 0. {remedy}")

    return rule
