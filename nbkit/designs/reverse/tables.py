"""The groups of a run, their catch in the assessment fishery, and the escapements that serve as marks."""

from collections.abc import Iterable

import pandas as pd

from nbkit.tables import SPECIES, YEAR, Column, Fault, Table

# The designs whose `abundance` can serve as an escapement, each with what a sentence calls it.
SURVEY_DESIGNS = {"pit": "PIT survey", "sonar": "sonar survey", "cwt_run": "coded-wire tag survey"}
GROUP = Column("group", "label", "A group that the samples tell apart, such as clipped Chilliwack.")


def _one_source_of_marks(rows: pd.DataFrame) -> Iterable[Fault]:
    """The rule that each marked group, and no other, has one usable escapement."""
    yield from _escapement_is_typed_or_fitted(rows)
    yield from _only_marked_groups_have_amounts(rows)
    yield from _errors_are_not_variances(rows)
    yield from _marked_groups_have_fish(rows)


def _escapement_is_typed_or_fitted(rows: pd.DataFrame) -> Iterable[Fault]:
    marked = rows["role"] == "marked"
    fitted = rows["design"] != ""
    for column in ("escapement", "se"):
        for row in rows.index[marked & ~fitted & rows[column].isna()]:
            message = f"{column} is blank for a marked group. Fill it in, or name the design that fits it."
            yield Fault(row, column, message)
        for row in rows.index[marked & fitted & rows[column].notna()]:
            yield Fault(row, column, f"both {column} and design are given. Leave one of them blank.")


def _only_marked_groups_have_amounts(rows: pd.DataFrame) -> Iterable[Fault]:
    fitted = rows["design"] != ""
    typed = rows[["escapement", "se", "harvest", "harvest_se"]].notna().any(axis=1)
    for row in rows.index[(rows["role"] != "marked") & (fitted | typed)]:
        yield Fault(row, "role", "only a marked group has an escapement or harvest. Clear them, or change its role.")


def _errors_are_not_variances(rows: pd.DataFrame) -> Iterable[Fault]:
    rows = rows.fillna({"harvest": 0})
    for amount, error in (("escapement", "se"), ("harvest", "harvest_se")):
        for row in rows.index[rows[error] > 3 * rows[amount]]:
            yield Fault(row, error, f"{error} is over three times {amount}. Give a standard error, not a variance.")


def _marked_groups_have_fish(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[(rows["role"] == "marked") & (rows["escapement"] == 0)]:
        yield Fault(row, "escapement", "a group with no escapement cannot serve as marks. Make its role unmarked.")


def _optional_amount(name: str, description: str) -> Column:
    return Column(name, "number", description, blank=True, optional=True, minimum=0)


GROUPS = Table(
    "assessment_groups",
    description="The groups in the assessment fishery's catch. A marked one has an escapement, fitted or typed in.",
    columns=(
        SPECIES,
        YEAR,
        GROUP,
        Column(
            "role",
            "label",
            "marked if its escapement is known, excluded if it is not of this run, and otherwise unmarked.",
            choices=("marked", "unmarked", "excluded"),
        ),
        Column("released", "flag", "Yes if its fish are released alive, no if they are killed for samples."),
        Column(
            "design",
            "label",
            "The design whose fit gives the escapement.",
            blank=True,
            optional=True,
            choices=tuple(SURVEY_DESIGNS),
        ),
        _optional_amount("escapement", "Fish that reached their own river, if no design is named."),
        _optional_amount("se", "Its standard error."),
        _optional_amount("harvest", "Fish taken between the assessment fishery and that river; blank for none."),
        _optional_amount("harvest_se", "Its standard error; blank for none."),
    ),
    key=("species", "year", "group"),
    required=True,
    rules=(_one_source_of_marks,),
)
CATCH = Table(
    "assessment_catch",
    description="The assessment fishery's catch of each group in each period, 0 where there was none.",
    columns=(
        SPECIES,
        YEAR,
        Column("period", "period", "The period's number or first day."),
        GROUP,
        Column("caught", "number", "Fish of the group; a fraction may come from genetic assignment.", minimum=0),
        _optional_amount(
            "se", "The standard error from identifying them, not from chance in the catch; blank for none."
        ),
    ),
    key=("species", "year", "period", "group"),
    required=True,
)
EXPECTED_SHARES = Table(
    "assessment_shares",
    description="Each group's expected share of the catch. It serves to plan a fishery, and never enters an estimate.",
    columns=(SPECIES, GROUP, Column("share", "share", "Its share of all fish caught.")),
    key=("species", "group"),
)
