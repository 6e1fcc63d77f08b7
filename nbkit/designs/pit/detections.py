"""The arrays' log, reduced to the first read of each tag at each array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nbkit.designs.pit.tables import DETECTIONS, TAGS
from nbkit.tables import Season


@dataclass(frozen=True)
class DetectionLog:
    # A row for each tag that counts, and a column for each array: when it first read the tag, or NaT.
    first_reads: pd.DataFrame
    reads: int  # the rows of the log
    left_out: int  # tags that pit_tags says do not count
    # Where pit_tags lists the tags that count: for each tag that it lacks, the first row of the log that has it.
    unlisted: pd.Series

    @cached_property
    def travel_times(self) -> pd.Series:
        """From the lower array to the hatchery, for each tag that both read."""
        return (self.first_reads["hatchery"] - self.first_reads["lower"]).dropna()


def read_log(season: Season) -> DetectionLog:
    """The season's log, less the tags that pit_tags leaves out."""
    reads = season.use(DETECTIONS)
    listed = season.use(TAGS)
    _check_times(season, reads)

    # A log may have a million rows, and numbers are grouped much faster than text is.
    tag_numbers, tags = pd.factorize(reads["tag"])
    first_reads = _first_reads(reads, tag_numbers).set_axis(tags)
    _, first_positions = np.unique(tag_numbers, return_index=True)
    first_rows = pd.Series(reads.index[first_positions], index=tags)

    left_out = tags.isin(listed.loc[~listed["counts"], "tag"])
    only_listed_tags_count = listed["counts"].any()
    unlisted = only_listed_tags_count & ~tags.isin(listed["tag"])
    return DetectionLog(
        first_reads=first_reads[~left_out & ~unlisted],
        reads=len(reads),
        left_out=int(left_out.sum()),
        unlisted=first_rows[unlisted],
    )


def _check_times(season: Season, reads: pd.DataFrame) -> None:
    # A winter run ends in the next calendar year.
    in_season = reads["time"].between(f"{season.year}-01-01", f"{season.year + 1}-07-01")
    outside = reads.index[~in_season]
    if len(outside):
        message = f"this read is not of the {season.year} return ({len(outside):,} in all). Correct its time or year."
        season.fault(DETECTIONS, outside[0], "time", message)


def _first_reads(reads: pd.DataFrame, tag_numbers: np.ndarray) -> pd.DataFrame:
    """When each array first read each tag, by the tag's number. It is NaT where the array never did."""
    at_hatchery = reads["array"] == "hatchery"
    times = pd.DataFrame({"lower": reads["time"].mask(at_hatchery), "hatchery": reads["time"].where(at_hatchery)})
    return times.groupby(tag_numbers).min()
