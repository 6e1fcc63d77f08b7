"""The tables of a PIT study, and the counts of fish that they come to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.stats.petersen import independence
from nbkit.tables import SPECIES, YEAR, Column, Fault, Season, Table, at_most

ARRAYS = ("lower", "hatchery")
ARRAY = Column("array", "label", "The array: lower (in the river) or hatchery (in its fishway).", choices=ARRAYS)
TAG = Column("tag", "id", "The tag's code.")
TOTALS = ("lower", "both", "hatchery_only")


def _tags_among_fish(rows: pd.DataFrame) -> Iterable[Fault]:
    tags = rows["both"] + rows["hatchery_only"].fillna(0)
    for row in rows.index[tags > rows["swim_ins"]]:
        counted = f"{tags[row]:.0f} tags were read at the hatchery, but swim_ins is {rows.at[row, 'swim_ins']}"
        yield Fault(row, "swim_ins", f"{counted}. Count every fish, tagged or not.")


def _total(name: str, description: str) -> Column:
    return Column(name, "count", f"{description} Blank to count them from pit_detections.", blank=True, optional=True)


COUNTS = Table(
    "pit_counts",
    "The season's count at the hatchery, and its totals of tags if there is no detection log.",
    (
        SPECIES,
        YEAR,
        Column("swim_ins", "count", "Clipped adults counted into the hatchery, tagged or not.", minimum=1),
        _total("lower", "Tags read at the lower array."),
        _total("both", "Those of them also read at the hatchery."),
        _total("hatchery_only", "Tags read at the hatchery but not below, if known."),
    ),
    key=("species", "year"),
    required=True,
    rules=(at_most("both", "lower", "tags were read at the lower array"), _tags_among_fish),
)
DETECTIONS = Table(
    "pit_detections",
    "The arrays' log, a row for each read. A tag counts once at an array, however often it is read.",
    (SPECIES, YEAR, TAG, ARRAY, Column("time", "time", "When it was read.")),
)
TAGS = Table(
    "pit_tags",
    "Tags to leave out of the log, such as test tags and trucked fish. If any row says yes, only those count.",
    (
        SPECIES,
        YEAR,
        TAG,
        Column("counts", "flag", "Whether the tag is of this return; blank is yes.", True, default=True),
    ),
    key=("species", "year", "tag"),
)
TRIALS = Table(
    "pit_trials",
    "Fish with both a PIT and a radio tag, which measure an array's efficiency.",
    (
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
    "Past broods of the hatchery. They serve to plan a study, and never enter an estimate.",
    (
        SPECIES,
        Column("brood_year", "year", "The year of spawning."),
        Column("released", "count", "Juveniles released.", minimum=1),
        Column("swim_ins", "count", "Adults that entered the hatchery.", minimum=1),
        Column("sport_catch", "count", "Adults caught in the river."),
    ),
    key=("species", "brood_year"),
    rules=(at_most("swim_ins", "released", "juveniles were released"),),
)


class Trials(NamedTuple):
    """Double-tagged fish at one array. Where trials disagree, each fish weighs less than one."""

    detected: float
    missed: float
    weight: float

    @property
    def weighed(self) -> tuple[float, float]:
        return self.detected * self.weight, self.missed * self.weight


@dataclass(frozen=True)
class Log:
    first_reads: pd.DataFrame  # a row for each tag that counts: when each array first read it, or NaT
    reads: int
    left_out: int  # tags that pit_tags says do not count
    unlisted: pd.Series  # by tag that pit_tags lacks, the row of its first read


@dataclass(frozen=True)
class Counts:
    swim_ins: int
    lower: int
    both: int
    hatchery_only: int | None
    trials: Mapping[str, Trials]  # by array, where it has any
    log: Log | None


def prepare(season: Season, options: Mapping[str, Any]) -> Counts:
    rows = season.use(COUNTS)
    row = rows.index[0]
    totals = {name: None if pd.isna(value := rows.at[row, name]) else int(value) for name in TOTALS}
    swim_ins = int(rows.at[row, "swim_ins"])
    log = _read_log(season) if len(season.peek(DETECTIONS)) else None
    if log:
        below, above = (log.first_reads[array].notna() for array in ARRAYS)
        for name, tags in zip(TOTALS, (below, below & above, above & ~below), strict=True):
            if totals[name] not in (None, found := int(tags.sum())):
                message = f"{name} is {totals[name]}, but pit_detections has {found} such tags. Leave it blank."
                season.fault(COUNTS, row, name, message)
            totals[name] = found
        if above.sum() > swim_ins:
            message = f"swim_ins is {swim_ins}, but {above.sum()} tags were read at the hatchery. Count every fish."
            season.fault(COUNTS, row, "swim_ins", message)
    for name in "lower", "both":
        if totals[name] is None:
            season.fault(COUNTS, row, name, f"{name} is blank. Fill it in, or add the log as pit_detections.")
    if totals["lower"] == 0:
        season.fault(COUNTS, row, "lower", "no tag was read at the lower array, so no fish is marked. Check its log.")
    season.verify()
    return Counts(swim_ins, totals["lower"] or 0, totals["both"] or 0, totals["hatchery_only"], _trials(season), log)


def _read_log(season: Season) -> Log:
    reads, listed = season.use(DETECTIONS), season.use(TAGS)
    # A winter run ends in the next calendar year.
    astray = reads.index[~reads["time"].between(f"{season.year}-01-01", f"{season.year + 1}-07-01")]
    if len(astray):
        message = f"this read is not of the {season.year} return ({len(astray):,} in all). Correct its time or year."
        season.fault(DETECTIONS, astray[0], "time", message)
    codes, tags = pd.factorize(reads["tag"])
    first = reads["time"].groupby([codes, (reads["array"] == "hatchery").to_numpy(dtype=int)]).min().unstack()
    first = first.reindex(columns=[0, 1]).astype(reads["time"].dtype).set_axis(ARRAYS, axis=1)
    first, known = first.set_axis(tags), listed["tag"]
    left_out = first.index.isin(known[~listed["counts"]])
    unlisted = ~first.index.isin(known) & listed["counts"].any()
    rows = reads.index[np.unique(codes, return_index=True)[1]][unlisted]
    unknown = pd.Series(rows, index=tags[unlisted])
    return Log(first[~left_out & ~unlisted], len(reads), int(left_out.sum()), unknown)


def _trials(season: Season) -> dict[str, Trials]:
    found = {}
    for array, rows in season.use(TRIALS).groupby("array"):
        table = np.column_stack([rows["detected"], rows["passed"] - rows["detected"]])
        # Efficiency changes with flow, and the trials need not meet the flows that the run met.
        test = independence(table)
        weight = 1 / max(test.statistic / test.df, 1) if test else 1.0
        detected, missed = table.sum(axis=0).tolist()
        if detected + missed:
            found[str(array)] = Trials(detected, missed, weight)
        if missed and not detected and array == "hatchery":
            message = "the hatchery array read none of its trial fish, so it cannot count tags. Check detected."
            season.fault(TRIALS, rows.index[0], "detected", message)
    return found
