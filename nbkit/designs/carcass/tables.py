"""The tables of a carcass survey. A season gives `surveys` or `carcasses`, and may add `carcass_samples`."""

from collections.abc import Iterable

import pandas as pd

from nbkit.tables import SPECIES, YEAR, Column, Fault, Table, at_most

COUNTS = ["maidens", "recaptured", "released", "later_recaptured"]
ORIGINS = ("hatchery", "wild")
GROUP = Column("group", "label", "Carcasses that share their rates, such as jack, female or male.")


def _possible_counts(rows: pd.DataFrame) -> Iterable[Fault]:
    """A row has all four counts or none, and releases no more carcasses than it handles."""
    blank = rows[COUNTS].isna()
    for row in rows.index[blank.any(axis=1) & ~blank.all(axis=1)]:
        column = blank.loc[row].idxmax()  # the first that is blank
        message = f"{column} is blank. Write 0 for none, or leave all four blank if the survey was cancelled."
        yield Fault(row, column, message)

    handled = rows["maidens"] + rows["recaptured"]
    for row in rows.index[rows["released"] > handled]:
        message = f"released is {rows.at[row, 'released']:.0f} but only {handled[row]:.0f} carcasses were handled."
        yield Fault(row, "released", f"{message} Correct it, or maidens or recaptured.")


SURVEYS = Table(
    "surveys",
    "Summary counts, a row for each group and survey. A cancelled survey has blank counts, or no rows.",
    columns=(
        SPECIES,
        YEAR,
        GROUP,
        Column("date", "date", "The day of the survey."),
        Column("maidens", "count", "Carcasses handled for the first time.", blank=True),
        Column("recaptured", "count", "Carcasses found with a tag from an earlier survey.", blank=True),
        Column("released", "count", "Carcasses put back with a tag. The rest were chopped.", blank=True),
        Column("later_recaptured", "count", "Those of them found again at any later survey.", blank=True),
    ),
    key=("species", "year", "group", "date"),
    rules=(_possible_counts, at_most("later_recaptured", "released", "carcasses were released")),
)
CARCASSES = Table(
    "carcasses",
    "The crew's list, in place of `surveys`: a row each time a carcass is handled.",
    columns=(
        SPECIES,
        YEAR,
        Column("date", "date", "The day it was handled."),
        Column("tag", "id", "Its tag number. Blank if it was chopped without one.", blank=True),
        Column("group", "label", f"{GROUP.description} May be blank for a carcass found again.", blank=True),
        Column(
            "fate",
            "label",
            "A new carcass is tagged (and put back) or chopped. One found again is recaptured (and chopped) or "
            "rereleased.",
            choices=("tagged", "chopped", "recaptured", "rereleased"),
        ),
        Column(
            "fish",
            "count",
            "How many were chopped, if not one. A row with 0 records a survey that found nothing.",
            blank=True,
            optional=True,
        ),
        Column("survey", "date", "The survey's date, where one takes several days.", blank=True, optional=True),
    ),
)
SAMPLES = Table(
    "carcass_samples",
    "Biological samples of new carcasses, which split the estimate. Leave blank what was not determined.",
    columns=(
        SPECIES,
        YEAR,
        Column("date", "date", "The day of the survey."),
        GROUP,
        Column("run", "label", "Such as spring. Write 'tule or bright' for one of several.", blank=True, optional=True),
        Column("origin", "label", "By fin clip or tag.", blank=True, optional=True, choices=ORIGINS),
        Column("age", "label", "Total age, from a scale.", blank=True, optional=True),
        Column("fish", "count", "How many carcasses were alike, if not one.", blank=True, optional=True),
    ),
)
TABLES = (SURVEYS, CARCASSES, SAMPLES)
