"""One season's rows, checked against each other and set out as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.gsi_cwt import tables as t
from nbkit.stats.summary import Array
from nbkit.tables import Season, Table
from nbkit.wording import listed

OTHER = "other"


@dataclass(frozen=True, eq=False)
class Fishery:
    name: str
    mature: bool
    strata: list[str]
    catch: Array
    # By stratum: the aggregate's fish of each age as read, its fish that were not aged, and other stocks' fish.
    certain: Array
    doubtful: list[tuple[int, int, float]]  # each other fish's stratum, column of `certain`, and probability
    tags: Array  # by age
    sampling_rate: Array  # by age

    @cached_property
    def sample(self) -> Array:
        """Like `certain`, with each doubtful fish split by its probability."""
        counts = self.certain.copy()
        for stratum, column, probability in self.doubtful:
            counts[stratum, [column, -1]] += probability, 1 - probability
        return counts

    @property
    def genotyped(self) -> Array:
        return self.sample.sum(axis=1).round()

    @property
    def assigned(self) -> Array:
        return self.sample[:, :-1].sum(axis=1)

    @property
    def aged(self) -> Array:
        return self.sample[:, :-2].sum(axis=1)

    @property
    def has_ages(self) -> Any:
        return self.aged >= 0.5


@dataclass(frozen=True, eq=False)
class Indicator:
    """Every array is by stratum, and `tags` then by age."""

    strata: list[str]
    marked: Array
    recaptured: Array
    clip_known: Array
    clip_unknown: Array
    decoding_rate: Array
    tags: Array


@dataclass(frozen=True, eq=False)
class Data:
    ages: list[str]
    fisheries: tuple[Fishery, ...]
    indicator: Indicator
    # Rows are the ages as read, then `other` if the catch has any. Columns are the true ages, then all others.
    ageing: Array
    ageing_prior: Array
    tag_chance: bool

    @cached_property
    def catch_tags(self) -> Array:
        return np.sum([fishery.tags for fishery in self.fisheries], axis=0)

    @cached_property
    def spawner_tags(self) -> Array:
        return self.indicator.tags.sum(axis=0)

    @cached_property
    def seen(self) -> Any:
        """The ages with a tag both in the catch and on the spawning grounds."""
        return (self.catch_tags > 0) & (self.spawner_tags > 0)

    @cached_property
    def unseen(self) -> Any:
        """The ages with a tag on the spawning grounds alone, which need a prior."""
        return (self.catch_tags == 0) & (self.spawner_tags > 0)

    @cached_property
    def weights(self) -> Array:
        """A fishery counts by the share of its catch that was searched for tags."""
        return np.array([fishery.sampling_rate.mean() for fishery in self.fisheries])

    def named(self, which: Any) -> str:
        """Such as `age 5` or `ages 2 and 5`."""
        ages = [age for age, chosen in zip(self.ages, which, strict=True) if chosen]
        return f"age{'s' * (len(ages) > 1)} {listed(ages)}"


def fishery_choices(season: Season) -> list[str]:
    return [t.EVERY_FISHERY, *season.peek(t.CATCH)["fishery"].unique()]


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    rows = {table: season.peek(table) for table in t.TABLES}
    _cross_check(season, rows)
    ages, classes = _ages(rows)
    names = fishery_choices(season)[1:] if options["fishery"] == t.EVERY_FISHERY else [options["fishery"]]
    for table, frame in rows.items():
        rows[table] = season.use(table, frame[frame["fishery"].isin(names)] if "fishery" in frame else frame)
    fisheries = tuple(_fishery(name, rows, ages, classes) for name in names)
    data = Data(
        ages,
        fisheries,
        _indicator(rows, ages),
        _ageing(rows[t.AGEING], "fish", ages, classes),
        _ageing(rows[t.AGEING], "prior_fish", ages, classes),
        options["tag_chance"] or len(fisheries) > 1,
    )
    _require_enough(season, data)
    return data


def _ages(rows: Mapping[Table, pd.DataFrame]) -> tuple[list[str], list[str]]:
    """The ages of any fish or tag, and those with `other` where the catch has such a class."""
    counted = (
        (t.CATCH_AGES, "fish"),
        (t.GENOTYPES, "probability"),
        (t.ESCAPEMENT_TAGS, "tags"),
        (t.FISHERY_TAGS, "tags"),
    )
    found = {age for table, count in counted for age in rows[table].loc[rows[table][count] > 0, "age"] if age}
    ages = sorted((age for age in found if age.casefold() != OTHER), key=lambda age: (len(age), age))
    return ages, ages + [age for age in found if age.casefold() == OTHER][:1]


def _cross_check(season: Season, rows: Mapping[Table, pd.DataFrame]) -> None:
    catch, indicator = rows[t.CATCH], rows[t.INDICATOR]
    for table, parent, key in (
        (t.CATCH_AGES, t.CATCH, ["fishery", "stratum"]),
        (t.GENOTYPES, t.CATCH, ["fishery", "stratum"]),
        (t.FISHERY_TAGS, t.CATCH, ["fishery"]),
        (t.CATCH, t.FISHERY_TAGS, ["fishery"]),
        (t.ESCAPEMENT_TAGS, t.INDICATOR, ["stratum"]),
        (t.INDICATOR, t.ESCAPEMENT_TAGS, ["stratum"]),
    ):
        known = set(rows[parent][key].itertuples(index=False, name=None))
        for row, *labels in rows[table][key].drop_duplicates().itertuples():
            if tuple(labels) not in known:
                what = " and ".join(f"{column} '{label}'" for column, label in zip(key, labels, strict=True))
                season.fault(table, row, key[-1], f"{parent.name} has no row for {what}. Add one, or mend the name.")
    for table in t.ESCAPEMENT_TAGS, t.FISHERY_TAGS:
        for row in rows[table].index[rows[table]["age"].str.casefold() == OTHER]:
            season.fault(table, row, "age", "fish of age 'other' are outside the estimate. Give the tag's own age.")

    aged = rows[t.CATCH_AGES].groupby(["fishery", "stratum"])["fish"].sum()
    by_fish = rows[t.GENOTYPES].groupby(["fishery", "stratum"]).size()
    for row, fishery, stratum, caught, assigned in catch[["fishery", "stratum", "catch", "assigned"]].itertuples():
        ages, fish = aged.get((fishery, stratum), 0), by_fish.get((fishery, stratum), 0)
        if fish and (ages or pd.notna(assigned)):
            message = "genotypes lists this stratum's fish, and catch or catch_ages counts them too. Keep one form."
            season.fault(t.CATCH, row, "genotyped", message)
        elif fish > caught:
            season.fault(t.CATCH, row, "catch", f"catch is {caught} but genotypes lists {fish} fish. Correct one.")
        elif ages > (known := np.nan_to_num(assigned)):
            message = f"{known:.0f} fish were assigned but catch_ages has {ages} of them aged. Correct one."
            season.fault(t.CATCH, row, "assigned", message)
    for fishery, strata in catch.groupby("fishery"):
        if strata["mature"].nunique() > 1:
            message = f"the strata of {fishery} disagree. Give every one the same answer."
            season.fault(t.CATCH, strata.index[0], "mature", message)
    decoded = rows[t.ESCAPEMENT_TAGS].groupby("stratum")["tags"].sum()
    for row, stratum, clipped in indicator[["stratum", "clipped"]].itertuples():
        if (tags := decoded.get(stratum, 0)) > clipped:
            message = f"clipped is {clipped} but escapement_tags has {tags} tags from this stratum. Correct one."
            season.fault(t.INDICATOR, row, "clipped", message)
    season.verify()


def _fishery(name: str, rows: Mapping[Table, pd.DataFrame], ages: list[str], classes: list[str]) -> Fishery:
    catch, read, fish, tags = (
        rows[table][rows[table]["fishery"] == name] for table in (t.CATCH, t.CATCH_AGES, t.GENOTYPES, t.FISHERY_TAGS)
    )
    strata = list(catch["stratum"])
    column = {age.casefold(): at for at, age in enumerate(classes)}
    certain = np.zeros((len(strata), len(classes) + 2))
    for stratum, age, count in read.loc[read["fish"] > 0, ["stratum", "age", "fish"]].itertuples(index=False):
        certain[strata.index(stratum), column[age.casefold()]] += count
    certain[:, -2] = catch["assigned"].fillna(0) - certain.sum(axis=1)
    certain[:, -1] = (catch["genotyped"] - catch["assigned"]).fillna(0)
    doubtful = []
    for stratum, age, probability in fish[["stratum", "age", "probability"]].itertuples(index=False):
        cell = strata.index(stratum), column.get(age.casefold(), -2) if probability else -1
        if 0 < probability < 1:
            doubtful.append((*cell, probability))
        else:
            certain[cell] += 1
    by_age = tags.set_index("age").reindex(ages)
    return Fishery(
        name,
        bool(catch["mature"].all()),
        strata,
        catch["catch"].to_numpy(float),
        certain,
        doubtful,
        by_age["tags"].fillna(0).to_numpy(float),
        by_age["sampling_rate"].fillna(tags["sampling_rate"].mean()).to_numpy(float),
    )


def _indicator(rows: Mapping[Table, pd.DataFrame], ages: list[str]) -> Indicator:
    study = rows[t.INDICATOR].assign(clip_known=lambda frame: frame["clipped"] + frame["unclipped"])
    strata = list(study["stratum"])
    tags = rows[t.ESCAPEMENT_TAGS].pivot(index="stratum", columns="age", values="tags")
    columns = study[["marked", "recaptured", "clip_known", "clip_unknown", "decoding_rate"]].to_numpy(float)
    marked, recaptured, known, unknown, decoding = columns.T
    counts = tags.reindex(index=strata, columns=ages).fillna(0).to_numpy(float)
    return Indicator(strata, marked, recaptured, known, unknown, decoding, counts)


def _ageing(rows: pd.DataFrame, count: str, ages: list[str], classes: list[str]) -> Array:
    matrix = np.zeros((len(classes), len(ages) + 1))
    position = {age.casefold(): at for at, age in enumerate(classes)}
    for read, true, fish in rows[["read_age", "true_age", count]].fillna(0).itertuples(index=False):
        if read.casefold() in position:
            matrix[position[read.casefold()], position.get(true.casefold(), -1)] += fish
    return matrix


def _require_enough(season: Season, data: Data) -> None:
    """Refuse a season in which one of the three terms of the ratio has no data at all."""
    for fishery in data.fisheries:
        if not fishery.catch[fishery.sample[:, : len(data.ages)].sum(axis=1) >= 0.5].any():
            message = f"{fishery.name} has no aged fish of the aggregate, so its catch of them is unknown."
            season.fault(
                t.CATCH_AGES, None, "fish", f"{message} Add its samples here or in genotypes, or leave it out."
            )
    if not data.catch_tags.any():
        names = listed((fishery.name for fishery in data.fisheries), "or")
        message = f"no tag was recovered in {names}, so the catch cannot be expanded. Use a fishery that has tags."
        season.fault(t.FISHERY_TAGS, None, "tags", message)
    if not data.spawner_tags.any():
        message = "no tag was recovered on the spawning grounds, so the catch cannot be expanded. Add the recoveries."
        season.fault(t.ESCAPEMENT_TAGS, None, "tags", message)
    elif data.catch_tags.any() and not data.seen.any():
        message = "no age has a tag both here and in escapement_tags. Write the ages the same way in both."
        season.fault(t.FISHERY_TAGS, None, "age", message)
    if not data.indicator.recaptured.any():
        message = "no mark was recaptured, so the tags on the spawning grounds cannot be expanded. Add the recaptures."
        season.fault(t.INDICATOR, None, "recaptured", message)
    season.verify()
