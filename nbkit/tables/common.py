"""Tables that any study may have, whatever its design."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from nbkit.tables.absences import kinds_are_known
from nbkit.tables.schema import SPECIES, YEAR, Column, Fault, Table
from nbkit.tables.spelling import name_key

ANY_YEAR = replace(YEAR, description="The year; blank for every year.", blank=True, optional=True)


def _upper_above_goal(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[rows["upper"] <= rows["goal"]]:
        yield Fault(row, "upper", "upper is not above goal. Swap them, or leave upper blank.")


def _a_value_within_its_range(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[rows[["value", "low", "high"]].isna().all(axis=1)]:
        yield Fault(row, "value", "value is blank. Fill it in, or give a plausible range in low and high.")
    for row in rows.index[rows["high"] < rows["low"]]:
        yield Fault(row, "high", "high is below low. Swap them.")
    for row in rows.index[(rows["value"] < rows["low"]) | (rows["value"] > rows["high"])]:
        yield Fault(row, "value", "value is not between low and high. Correct one of them.")


def _set_once(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[rows["setting"].map(name_key).duplicated()]:
        yield Fault(row, "setting", "this setting is given twice. Keep one.")


STUDY = Table(
    name="study",
    description="The names that reports use, and in river_has_no the fisheries and removals that the river lacks.",
    columns=(
        Column("setting", "label", "The setting's name, such as river."),
        Column("value", "text", "Its value.", blank=True),
    ),
    key=("setting",),
    rules=(_set_once, kinds_are_known),
)
PRIORS = Table(
    name="priors",
    description="This study's own defaults for priors, and the ranges over which a verdict tries them. "
    "They replace nbkit's, and a caller's values replace them.",
    columns=(
        replace(SPECIES, description="The species; blank for every species.", blank=True),
        replace(ANY_YEAR, hashed_if_blank=False),
        Column("prior", "text", "The prior's name, such as mortality.mean."),
        Column("value", "number", "Its value; blank to keep the default.", blank=True),
        Column("low", "number", "The least value that is plausible.", blank=True, optional=True, hashed_if_blank=False),
        Column(
            "high", "number", "The greatest value that is plausible.", blank=True, optional=True, hashed_if_blank=False
        ),
    ),
    key=("species", "year", "prior"),
    rules=(_a_value_within_its_range,),
)
GOALS = Table(
    name="goals",
    description="Management goals, for the manager's view.",
    columns=(
        SPECIES,
        ANY_YEAR,
        Column("goal", "number", "The number of fish that the run should be above.", minimum=0),
        Column("upper", "number", "The top of a goal range.", blank=True, optional=True, minimum=0),
        Column("quantity", "text", "What the goal is for; blank for the headline.", blank=True, optional=True),
        Column(
            "chance",
            "share",
            "How sure the manager must be that the run is above the goal; blank for 50%.",
            blank=True,
            optional=True,
            minimum=0.01,
            maximum=0.99,
        ),
    ),
    key=("species", "year", "quantity"),
    rules=(_upper_above_goal,),
)
PUBLISHED = Table(
    name="published",
    description="Earlier estimates, shown for comparison and never fitted.",
    columns=(
        SPECIES,
        YEAR,
        Column("method", "label", "How it was estimated: a design's name, or any other word."),
        Column("quantity", "text", "What was estimated, by nbkit's name for it, such as run_upper."),
        Column("estimate", "number", "The published figure."),
        Column("se", "number", "Its standard error.", blank=True, optional=True, minimum=0),
    ),
    key=("species", "year", "method", "quantity"),
    all_years=True,
)
COMMON = (STUDY, PRIORS, GOALS, PUBLISHED)
