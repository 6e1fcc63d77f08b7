"""The fish of one size class, and the ways of counting their rows.

A row is one fish or many. In every frame, the column `fish` is the number that the row stands for. A trait is a column
that describes them (`length`, `sex`, `age` or `period`), and it is missing where it was not recorded.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.stats.summary import Array


class Counts(NamedTuple):
    """The three counts of a mark-recapture experiment: the source's M, C and R."""

    marks: float  # those left after censoring
    inspected: float  # with the recaptures
    recaptured: float

    @property
    def handled(self) -> float:
        """The different fish that the two events caught."""
        return self.marks + self.inspected - self.recaptured


@dataclass(frozen=True, eq=False)
class Samples:
    """The fish of one size class."""

    size: str
    marked: pd.DataFrame
    # The second event's fish as they were seen then. The column `recaptured` is true or false of a whole row.
    inspected: pd.DataFrame
    # The same rows, in which a recapture with a tag number has the traits that were recorded when it was marked.
    inspected_as_marked: pd.DataFrame
    # The marks `recovered` at each `site` downstream, and the `rate` at which that site was sampled.
    censored: pd.DataFrame
    harvest_by_site: Mapping[str, float]  # by the site's name in lower case

    @cached_property
    def harvest(self) -> float:
        return float(sum(self.harvest_by_site.values()))

    @cached_property
    def recaptured(self) -> pd.DataFrame:
        """The recaptures, with their traits at marking."""
        return self.inspected_as_marked[self.inspected_as_marked["recaptured"]]

    @cached_property
    def unmarked(self) -> pd.DataFrame:
        """The inspected fish that had no mark."""
        return self.inspected[~self.inspected["recaptured"]]

    @cached_property
    def harvest_sample(self) -> pd.DataFrame:
        return self.inspected[self.inspected["sample"] == "harvest"]

    @cached_property
    def spawner_sample(self) -> pd.DataFrame:
        return self.inspected[self.inspected["sample"] == "escapement"]

    @cached_property
    def spawners_inspected(self) -> float:
        return count_fish(self.spawner_sample)

    @cached_property
    def censored_by_site(self) -> Array:
        """The marks that left the experiment at each site: those found there, over the share that was sampled."""
        return (self.censored["recovered"] / self.censored["rate"]).to_numpy(float)

    @cached_property
    def counts(self) -> Counts:
        return Counts(
            marks=count_fish(self.marked) - float(self.censored_by_site.sum()),
            inspected=count_fish(self.inspected),
            recaptured=count_fish(self.recaptured),
        )

    def recorded_throughout(self, traits: Sequence[str]) -> bool:
        """Whether some marked fish, some unmarked fish and some recaptures each have all of these traits."""
        return all(has_traits(rows, traits).any() for rows in (self.marked, self.unmarked, self.recaptured))


def count_fish(rows: pd.DataFrame) -> float:
    return float(rows["fish"].sum())


def has_traits(rows: pd.DataFrame, traits: Sequence[str]) -> NDArray[np.bool_]:
    """For each row, whether all of these traits were recorded."""
    recorded = np.ones(len(rows), dtype=bool)
    for trait in traits:
        recorded &= pd.notna(rows[trait].array)
    return recorded


def one_per_fish(rows: pd.DataFrame, trait: str) -> Array:
    """The trait's value for every fish in which it was recorded."""
    fish = np.where(has_traits(rows, [trait]), rows["fish"].to_numpy(dtype=int), 0)
    return np.repeat(rows[trait].to_numpy(), fish)


def weighted_up(rows: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
    """The rows that have these traits, with `fish` raised so that they also stand for the rows that lack them.

    Crews measure every recapture but only some other fish, and more at one site than at another. So an inspected fish
    first stands for the others of its site that are marked or unmarked as it is, and then for those of any site where
    none was measured.
    """
    recorded = has_traits(rows, traits)
    if recorded.all() or not recorded.any():
        return rows[recorded]
    if "site" in rows:
        groupings = [[rows["recaptured"], rows["site"]], [rows["recaptured"]]]
    else:  # the marked fish are all one group
        groupings = [[np.zeros(len(rows))]]

    fish = rows["fish"].where(recorded, 0)
    for groups in groupings:
        in_group = rows["fish"].groupby(groups).transform("sum")
        stood_for = fish.groupby(groups).transform("sum")
        fish = (fish * in_group / stood_for).fillna(0)
    return rows.assign(fish=fish)[recorded]
