"""The tables of a PIT study."""

from collections.abc import Iterable

import pandas as pd

from nbkit.tables import SPECIES, YEAR, Column, Fault, Table, at_most

ARRAYS = ("lower", "hatchery")
ARRAY = Column("array", "label", "The array: lower (in the river) or hatchery (in its fishway).", choices=ARRAYS)
TAG = Column("tag", "id", "The tag's code.")


def _no_more_tags_than_fish(rows: pd.DataFrame) -> Iterable[Fault]:
    tags = rows["both"] + rows["hatchery_only"].fillna(0)
    for row in rows.index[tags > rows["swim_ins"]]:
        counted = f"{tags[row]:.0f} tags were read at the hatchery, but swim_ins is {rows.at[row, 'swim_ins']}"
        yield Fault(row, "swim_ins", f"{counted}. Count every fish, tagged or not.")


def _tag_total(name: str, description: str) -> Column:
    return Column(name, "count", f"{description} Blank to count them from pit_detections.", blank=True, optional=True)


COUNTS = Table(
    "pit_counts",
    description="The season's count at the hatchery, and its totals of tags if there is no detection log.",
    columns=(
        SPECIES,
        YEAR,
        Column("swim_ins", "count", "Clipped adults counted into the hatchery, tagged or not.", minimum=1),
        _tag_total("lower", "Tags read at the lower array."),
        _tag_total("both", "Those of them also read at the hatchery."),
        _tag_total("hatchery_only", "Tags read at the hatchery but not below, if known."),
    ),
    key=("species", "year"),
    required=True,
    rules=(at_most("both", "lower", "tags were read at the lower array"), _no_more_tags_than_fish),
)
DETECTIONS = Table(
    "pit_detections",
    description="The arrays' log, a row for each read. A tag counts once at an array, however often it is read.",
    columns=(SPECIES, YEAR, TAG, ARRAY, Column("time", "time", "When it was read.")),
)
TAGS = Table(
    "pit_tags",
    description=(
        "Tags to leave out of the log, such as test tags and trucked fish. If any row says yes, only those count."
    ),
    columns=(
        SPECIES,
        YEAR,
        TAG,
        Column("counts", "flag", "Whether the tag is of this return; blank is yes.", blank=True, default=True),
    ),
    key=("species", "year", "tag"),
)
TRIALS = Table(
    "pit_trials",
    description="Fish with both a PIT and a radio tag, which measure an array's efficiency.",
    columns=(
        SPECIES,
        YEAR,
        ARRAY,
        Column("trial", "label", "The release or the flow, if there were several.", blank=True, optional=True),
        Column("passed", "count", "Fish known by radio to have passed the array."),
        Column("detected", "count", "Those of them that the array read."),
    ),
    key=("species", "year", "array", "trial"),
    rules=(at_most("detected", "passed", "fish passed"),),
)
BROODS = Table(
    "pit_broods",
    description="Past broods of the hatchery. They serve to plan a study, and never enter an estimate.",
    columns=(
        SPECIES,
        Column("brood_year", "year", "The year of spawning."),
        Column("released", "count", "Juveniles released.", minimum=1),
        Column("swim_ins", "count", "Adults that entered the hatchery.", minimum=1),
        Column("sport_catch", "count", "Adults caught in the river."),
    ),
    key=("species", "brood_year"),
    rules=(at_most("swim_ins", "released", "juveniles were released"),),
)
