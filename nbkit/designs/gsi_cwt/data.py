"""What a fit starts from: one season's fisheries, its indicator stock, and the scales of known age."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.gsi_cwt.cross_checks import cross_check
from nbkit.designs.gsi_cwt.samples import Fishery, Indicator, Which, positions, read_fishery, read_indicator
from nbkit.designs.gsi_cwt.tables import (
    AGEING,
    CATCH,
    CATCH_AGES,
    ESCAPEMENT_TAGS,
    EVERY_FISHERY,
    FISHERY_TAGS,
    GENOTYPES,
    INDICATOR,
    OTHER_AGE,
    TABLES,
)
from nbkit.designs.shared.stratum_priors import SHARED
from nbkit.stats.summary import Array
from nbkit.tables import Season, Table
from nbkit.wording import listed


@dataclass(frozen=True, eq=False)
class Data:
    ages: list[str]  # in the order of every array that is by age
    fisheries: tuple[Fishery, ...]  # those that are fitted
    every_fishery: tuple[Fishery, ...]  # of the season, fitted or not
    indicator: Indicator
    # Scales of known age, from this aggregate and from other stocks. The rows are the ages as read, and then `other`
    # if the catch has such fish. The columns are the true ages, and then one for any age outside the estimate.
    ageing: Array
    ageing_prior: Array
    tag_chance: bool  # whether to count the luck of which fish carry a tag
    shares_priors: bool  # whether a prior's fish count once over all the strata, and not again in each

    @cached_property
    def catch_tags(self) -> Array:
        """The tags found in all the fisheries, by age."""
        return np.sum([fishery.tags for fishery in self.fisheries], axis=0)

    @cached_property
    def spawner_tags(self) -> Array:
        """The tags found on the spawning grounds, by age."""
        return self.indicator.tags.sum(axis=0)

    @cached_property
    def seen(self) -> Which:
        """The ages with a tag both in the catch and on the spawning grounds."""
        return (self.catch_tags > 0) & (self.spawner_tags > 0)

    @cached_property
    def unseen(self) -> Which:
        """The ages with a tag on the spawning grounds alone, which need a prior."""
        return (self.catch_tags == 0) & (self.spawner_tags > 0)

    @cached_property
    def share_searched(self) -> Array:
        """The share of each fishery's catch that was searched for tags, which is its weight in a joint estimate."""
        return np.array([fishery.sampling_rate.mean() for fishery in self.fisheries])

    def scales_read(self, fishery: Fishery) -> Array:
        """The aggregate's aged fish by stratum and by age as read, without those of age `other`."""
        return fishery.sample.aged[:, : len(self.ages)]

    def has_aged_catch(self, fishery: Fishery) -> bool:
        """Whether some stratum has both a catch and an aged fish of the aggregate."""
        has_scales = self.scales_read(fishery).sum(axis=1) >= 0.5
        return bool(fishery.catch[has_scales].any())

    def ages_where(self, which: Which) -> list[str]:
        return [age for age, chosen in zip(self.ages, which, strict=True) if chosen]

    def ages_in_words(self, which: Which) -> str:
        """Such as `age 5` or `ages 2 and 5`."""
        ages = self.ages_where(which)
        noun = "ages" if len(ages) > 1 else "age"
        return f"{noun} {listed(ages)}"


def label_words(data: Data) -> dict[str, str]:
    """The words that say, in the label of a quantity, which ages are found by subtraction."""
    return {"without_tags": data.ages_in_words(~data.seen)}


def fishery_names(season: Season) -> list[str]:
    return list(season.peek(CATCH)["fishery"].unique())


def fishery_choices(season: Season) -> list[str]:
    return [EVERY_FISHERY, *fishery_names(season)]


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    cross_check(season)
    read_ages = _read_ages(season)
    ages = [age for age in read_ages if age.casefold() != OTHER_AGE]
    names = fishery_names(season) if options["fishery"] == EVERY_FISHERY else [options["fishery"]]
    rows = {table: season.use(table, _of_fisheries(season.peek(table), names)) for table in TABLES}

    every_fishery = []
    for name in fishery_names(season):
        fishery = read_fishery(
            name,
            catch=_of_fisheries(season.peek(CATCH), [name]),
            catch_ages=_of_fisheries(season.peek(CATCH_AGES), [name]),
            genotypes=_of_fisheries(season.peek(GENOTYPES), [name]),
            fishery_tags=_of_fisheries(season.peek(FISHERY_TAGS), [name]),
            ages=ages,
            read_ages=read_ages,
        )
        every_fishery.append(fishery)
    fisheries = tuple(fishery for fishery in every_fishery if fishery.name in names)
    data = Data(
        ages=ages,
        fisheries=fisheries,
        every_fishery=tuple(every_fishery),
        indicator=read_indicator(rows[INDICATOR], rows[ESCAPEMENT_TAGS], ages),
        ageing=_ageing_matrix(rows[AGEING], "fish", ages, read_ages),
        ageing_prior=_ageing_matrix(rows[AGEING], "prior_fish", ages, read_ages),
        tag_chance=options["tag_chance"] or len(fisheries) > 1,
        shares_priors=options["stratum_priors"] == SHARED,
    )
    _require_every_term(season, data)
    return data


def _of_fisheries(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The rows of these fisheries, or every row of a table that is not by fishery."""
    return rows[rows["fishery"].isin(names)] if "fishery" in rows else rows


def _read_ages(season: Season) -> list[str]:
    """The age of any fish or tag in any fishery, youngest first, and then `other` if the catch has such fish."""
    count_columns: dict[Table, str] = {
        CATCH_AGES: "fish",
        GENOTYPES: "probability",
        ESCAPEMENT_TAGS: "tags",
        FISHERY_TAGS: "tags",
    }
    found = set()
    for table, count in count_columns.items():
        rows = season.peek(table)
        found.update(rows.loc[rows[count] > 0, "age"])
    found.discard("")
    spellings_of_other = {age for age in found if age.casefold() == OTHER_AGE}
    ages = sorted(found - spellings_of_other, key=lambda age: (len(age), age))  # so that 9 comes before 10
    if spellings_of_other:
        ages.append(OTHER_AGE)
    return ages


def _ageing_matrix(rows: pd.DataFrame, count: str, ages: list[str], read_ages: list[str]) -> Array:
    """The column `count` of the table `ageing`, laid out as `Data.ageing` is."""
    outside_the_estimate = len(ages)
    matrix = np.zeros((len(read_ages), len(ages) + 1))
    position_of = positions(read_ages)
    for read_age, true_age, fish in zip(rows["read_age"], rows["true_age"], rows[count].fillna(0), strict=True):
        if read_age.casefold() in position_of:
            row = position_of[read_age.casefold()]
            column = position_of.get(true_age.casefold(), outside_the_estimate)
            matrix[row, column] += fish
    return matrix


def _require_every_term(season: Season, data: Data) -> None:
    """Refuse a season in which one of the three terms of the ratio has no data at all."""
    for fishery in data.fisheries:
        if not data.has_aged_catch(fishery):
            message = (
                f"{fishery.name} has no aged fish of the aggregate, so its catch of them is unknown. "
                "Add its samples here or in genotypes, or leave it out."
            )
            season.fault(CATCH_AGES, None, "fish", message)
    if not data.catch_tags.any():
        names = listed((fishery.name for fishery in data.fisheries), "or")
        message = f"no tag was recovered in {names}, so the catch cannot be expanded. Use a fishery that has tags."
        season.fault(FISHERY_TAGS, None, "tags", message)
    if not data.spawner_tags.any():
        message = "no tag was recovered on the spawning grounds, so the catch cannot be expanded. Add the recoveries."
        season.fault(ESCAPEMENT_TAGS, None, "tags", message)
    elif data.catch_tags.any() and not data.seen.any():
        message = "no age has a tag both here and in escapement_tags. Write the ages the same way in both."
        season.fault(FISHERY_TAGS, None, "age", message)
    if not data.indicator.recaptured.any():
        message = "no mark was recaptured, so the tags on the spawning grounds cannot be expanded. Add the recaptures."
        season.fault(INDICATOR, None, "recaptured", message)
    season.verify()
