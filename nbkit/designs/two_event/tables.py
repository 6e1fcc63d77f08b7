"""The tables of a two-event study. A row is one fish or a total, so one layout serves both kinds of record."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from nbkit.tables import SPECIES, YEAR, Column, Fault, Table, at_most
from nbkit.tables.schema import Rule

LARGE = "large"
SMALL = "small"

SIZE = Column(
    "size",
    "label",
    "The size class. Leave it blank where length is given, or where the study has one class.",
    blank=True,
    optional=True,
    choices=(LARGE, SMALL),
)
TRAIT_COLUMNS = (
    SIZE,
    Column(
        "length", "number", "Length in mm, measured the same way in both events.", blank=True, optional=True, minimum=1
    ),
    Column("sex", "label", "Blank if unknown.", blank=True, optional=True, choices=("female", "male", "f", "m")),
    Column(
        "age", "label", "Such as 1.3. Blank if no scale was taken or it could not be read.", blank=True, optional=True
    ),
)


def _forgotten_totals(rows: pd.DataFrame, count: str) -> Iterable[Fault]:
    """A blank count means one fish, so it must not pass for a total that was forgotten."""
    describes_a_fish = rows["length"].notna() | (rows[["tag", "sex", "age"]] != "").any(axis=1)
    for row in rows.index[rows[count].isna() & ~describes_a_fish]:
        yield Fault(row, count, f"{count} is blank and the row describes no fish. Enter the total, or 1.")


def _tags_on_totals(rows: pd.DataFrame, count: str) -> Iterable[Fault]:
    tagged = rows[rows["tag"] != ""]
    for row in tagged.index[tagged[count].fillna(1) != 1]:
        yield Fault(row, count, f"a row with a tag number is one fish. Set {count} to 1, or clear the tag.")


def _repeated_tags(rows: pd.DataFrame) -> Iterable[Fault]:
    tagged = rows[rows["tag"] != ""]
    key = ["species", "year", "tag"]
    repeated = tagged.duplicated(key)
    if not repeated.any():
        return
    first_row = tagged.assign(row=tagged.index).groupby(key)["row"].transform("first")
    for row, tag in tagged.loc[repeated, "tag"].items():
        yield Fault(row, "tag", f"tag {tag} is also in row {first_row[row]}. A fish counts once: remove one row.")


def _each_fish_counts_once(count: str) -> Rule:
    """The rule for a table whose rows are single fish or totals. `count` is the column that says how many."""

    def rule(rows: pd.DataFrame) -> Iterable[Fault]:
        yield from _forgotten_totals(rows, count)
        yield from _tags_on_totals(rows, count)
        yield from _repeated_tags(rows)

    return rule


def _recaptures_are_clear(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[(rows["inspected"] > 1) & rows["recaptured"].isna()]:
        yield Fault(row, "recaptured", "recaptured is blank for a total. Enter 0 if none of these fish had a mark.")
    for row in rows.index[rows["inspected"].isna() & (rows["recaptured"] > 1)]:
        yield Fault(row, "inspected", "inspected is blank, which means one fish. Enter the number inspected.")
    for row in rows.index[(rows["tag"] != "") & (rows["recaptured"] == 0)]:
        yield Fault(row, "recaptured", "recaptured is 0 but the fish has a tag number. Correct one of them.")


def _sampled_goes_with_total(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[rows["sampled"].isna() != rows["total"].isna()]:
        yield Fault(row, "sampled", "give both sampled and total to expand these marks, or neither.")


MARKED = Table(
    "marked_fish",
    description="The first event: a row for each fish marked, or for a total of them. Rows add up.",
    columns=(
        SPECIES,
        YEAR,
        Column("marked", "count", "The number of fish in this row; blank for one.", blank=True, optional=True),
        Column("tag", "id", "The tag's number.", blank=True, optional=True),
        *TRAIT_COLUMNS,
        Column(
            "period",
            "label",
            "When they were marked, such as early, for the tests of mixing.",
            blank=True,
            optional=True,
        ),
    ),
    required=True,
    rules=(_each_fish_counts_once("marked"),),
)
INSPECTED = Table(
    "inspected_fish",
    description="The second event: a row for each fish inspected for marks, or for a total of them. Rows add up.",
    columns=(
        SPECIES,
        YEAR,
        Column("site", "label", "The fishery, weir or tributary."),
        Column("sample", "label", "Whether these fish were harvested or spawned.", choices=("harvest", "escapement")),
        Column("inspected", "count", "The number of fish in this row; blank for one.", blank=True, optional=True),
        Column(
            "recaptured",
            "count",
            "How many of them had any mark, even with the tag lost. For one fish, blank means 1 with a tag and else 0.",
            blank=True,
            optional=True,
        ),
        Column("tag", "id", "The number of a recaptured fish's tag.", blank=True, optional=True),
        *TRAIT_COLUMNS,
        Column(
            "period", "label", "When the recaptures were marked, if no tag number tells.", blank=True, optional=True
        ),
    ),
    required=True,
    rules=(
        _each_fish_counts_once("inspected"),
        _recaptures_are_clear,
        at_most("recaptured", "inspected", "fish were inspected"),
    ),
)
CENSORED = Table(
    "censored_marks",
    description=(
        "Marked fish found below the marking site. They are expanded by total / sampled and leave the experiment."
    ),
    columns=(
        SPECIES,
        YEAR,
        Column("site", "label", "The marine fishery or downstream creek."),
        replace(SIZE, description="The size class; blank where the study has one."),
        Column("recovered", "count", "The marks found."),
        Column(
            "sampled",
            "count",
            "The fish examined there; blank to censor only the marks found.",
            blank=True,
            optional=True,
        ),
        Column("total", "count", "The whole catch or escapement there.", blank=True, optional=True),
    ),
    key=("species", "year", "site", "size"),
    rules=(
        _sampled_goes_with_total,
        at_most("recovered", "sampled", "fish were examined"),
        at_most("sampled", "total", "fish were there"),
    ),
)
HARVEST = Table(
    "inriver_harvest",
    description="Fish harvested above the marking site. Escapement is the run less these.",
    columns=(
        SPECIES,
        YEAR,
        Column("site", "label", "The fishery."),
        replace(SIZE, description="The size class; blank to split the harvest as the fishery's samples are."),
        Column("harvest", "count", "The number of fish."),
    ),
    key=("species", "year", "site", "size"),
)
WEIR = Table(
    "weir_counts",
    description="The count at an index weir, for the factor that expands it to the whole escapement.",
    columns=(SPECIES, YEAR, Column("count", "count", "Large fish, where the study has size classes.")),
    key=("species", "year"),
    all_years=True,
)
TABLES = (MARKED, INSPECTED, CENSORED, HARVEST, WEIR)
