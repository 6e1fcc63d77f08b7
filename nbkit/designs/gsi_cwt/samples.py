"""What was sampled in a fishery and on the indicator's spawning grounds, set out as arrays.

`ages` are the ages that are estimated. `read_ages` are those that a scale can be read as: the same ages, and then
`other` where the catch has such fish.
"""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.stats.summary import Array

type Which = NDArray[np.bool_]  # true for some of the ages, or for some of the strata


@dataclass(frozen=True)
class GeneticSample:
    """A fishery's genotyped fish. The first axis of each array is the stratum."""

    aged: Array  # the aggregate's fish, by age as read
    not_aged: Array  # its other fish
    other_stocks: Array

    def add_fish(self, stratum: int, read_age: int | None, of_aggregate: Array | float) -> None:
        """Count one fish, of which this much belongs to the aggregate and the rest to other stocks."""
        if read_age is None:
            self.not_aged[stratum] += of_aggregate
        else:
            self.aged[stratum, read_age] += of_aggregate
        self.other_stocks[stratum] += 1 - of_aggregate


class DoubtfulFish(NamedTuple):
    """A genotyped fish that may or may not belong to the aggregate."""

    stratum: int  # its position in `Fishery.strata`
    read_age: int | None  # its position in the ages as read; None if it was not aged
    probability: float


@dataclass(frozen=True, eq=False)
class Fishery:
    name: str
    mature: bool  # whether it takes only mature fish
    strata: list[str]
    catch: Array  # of all stocks, by stratum
    certain: GeneticSample  # the fish whose stock is not in doubt
    doubtful: list[DoubtfulFish]
    tags: Array  # the indicator's tags that were found, by age
    sampling_rate: Array  # the chance that a tag in the catch was found, by age

    @cached_property
    def sample(self) -> GeneticSample:
        """All the genotyped fish, with each doubtful one split by its probability."""
        sample = deepcopy(self.certain)
        for fish in self.doubtful:
            sample.add_fish(fish.stratum, fish.read_age, fish.probability)
        return sample

    @cached_property
    def assigned(self) -> Array:
        """The aggregate's fish in each stratum's sample."""
        return np.column_stack([self.sample.aged, self.sample.not_aged]).sum(axis=1)

    @cached_property
    def genotyped(self) -> Array:
        return self.assigned + self.sample.other_stocks

    @property
    def has_genotypes(self) -> Which:
        """The strata that have a genetic sample."""
        return self.genotyped > 0

    @cached_property
    def caught_per_genotyped(self) -> Array:
        """The fish of each stratum's catch that one of its genotyped fish stands for."""
        return self.catch * self.has_genotypes / np.maximum(self.genotyped, 1)

    @cached_property
    def caught_per_aged(self) -> Array:
        """The aggregate's fish in each stratum's catch that one of its aged fish stands for."""
        aged = self.sample.aged.sum(axis=1)
        return self.caught_per_genotyped * self.assigned * self.has_ages / np.maximum(aged, 0.5)

    @property
    def has_ages(self) -> Which:
        """The strata with an aged fish of the aggregate. Doubtful fish must add up to half of one."""
        return self.sample.aged.sum(axis=1) >= 0.5


@dataclass(frozen=True, eq=False)
class Indicator:
    """The indicator stock's mark-recapture study. The first axis of each array is the stratum."""

    strata: list[str]
    marked: Array
    recaptured: Array
    clipped: Array
    clip_known: Array  # carcasses whose adipose fin could be judged
    clip_unknown: Array
    decoding_rate: Array
    tags: Array  # those decoded, by age

    @property
    def not_recaptured(self) -> Array:
        return self.marked - self.recaptured


def positions(read_ages: list[str]) -> dict[str, int]:
    """The position of each age, by its spelling in lower case."""
    return {age.casefold(): position for position, age in enumerate(read_ages)}


def read_fishery(
    name: str,
    catch: pd.DataFrame,
    catch_ages: pd.DataFrame,
    genotypes: pd.DataFrame,
    fishery_tags: pd.DataFrame,
    ages: list[str],
    read_ages: list[str],
) -> Fishery:
    """One fishery, from its own rows of the four tables of those names."""
    strata = list(catch["stratum"])
    certain = _counted_sample(catch, catch_ages, read_ages)
    position_of = positions(read_ages)
    doubtful = []
    for row in genotypes.itertuples():
        stratum, read_age = strata.index(row.stratum), position_of.get(row.age.casefold())
        if 0 < row.probability < 1:
            doubtful.append(DoubtfulFish(stratum, read_age, row.probability))
        else:
            certain.add_fish(stratum, read_age, row.probability)

    by_age = fishery_tags.set_index("age").reindex(ages)
    usual_rate = fishery_tags["sampling_rate"].mean()  # for an age that has no row
    return Fishery(
        name=name,
        mature=bool(catch["mature"].all()),
        strata=strata,
        catch=catch["catch"].to_numpy(float),
        certain=certain,
        doubtful=doubtful,
        tags=by_age["tags"].fillna(0).to_numpy(float),
        sampling_rate=by_age["sampling_rate"].fillna(usual_rate).to_numpy(float),
    )


def _counted_sample(catch: pd.DataFrame, catch_ages: pd.DataFrame, read_ages: list[str]) -> GeneticSample:
    """The fish that are given as counts. A stratum that lists its fish one by one has none."""
    strata = list(catch["stratum"])
    position_of = positions(read_ages)
    aged = np.zeros((len(strata), len(read_ages)))
    for row in catch_ages[catch_ages["fish"] > 0].itertuples():
        aged[strata.index(row.stratum), position_of[row.age.casefold()]] += row.fish
    assigned = catch["assigned"].fillna(0).to_numpy(float)
    genotyped = catch["genotyped"].fillna(0).to_numpy(float)
    return GeneticSample(aged=aged, not_aged=assigned - aged.sum(axis=1), other_stocks=genotyped - assigned)


def read_indicator(indicator: pd.DataFrame, escapement_tags: pd.DataFrame, ages: list[str]) -> Indicator:
    """The indicator's study, from the rows of the two tables of those names."""
    strata = list(indicator["stratum"])
    tags = escapement_tags.pivot(index="stratum", columns="age", values="tags")
    return Indicator(
        strata=strata,
        marked=indicator["marked"].to_numpy(float),
        recaptured=indicator["recaptured"].to_numpy(float),
        clipped=indicator["clipped"].to_numpy(float),
        clip_known=(indicator["clipped"] + indicator["unclipped"]).to_numpy(float),
        clip_unknown=indicator["clip_unknown"].to_numpy(float),
        decoding_rate=indicator["decoding_rate"].to_numpy(float),
        tags=tags.reindex(index=strata, columns=ages).fillna(0).to_numpy(float),
    )
