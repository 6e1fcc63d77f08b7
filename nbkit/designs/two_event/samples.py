"""A season's rows as the samples of each size class. In every frame, `fish` is the number that a row stands for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nbkit.designs.two_event.tables import CENSORED, HARVEST, INSPECTED, LARGE, MARKED, SMALL
from nbkit.errors import InputError
from nbkit.model.options import to_number
from nbkit.stats.summary import Array
from nbkit.tables import Season, Table

LARGE_CHINOOK = "660"  # mm from mid-eye to fork, as in the source
SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
AT_MARKING = ["size", "length", "sex", "period"]


@dataclass(frozen=True, eq=False)
class Samples:
    """The fish of one size class."""

    size: str
    marked: pd.DataFrame
    inspected: pd.DataFrame  # as they were seen then; `recaptured` is true or false of a whole row
    matched: pd.DataFrame  # the same rows, each recapture with its traits at marking where its tag tells
    censored: pd.DataFrame  # with the `rate` at which each site was sampled
    harvest: float

    @cached_property
    def recaptured(self) -> pd.DataFrame:
        return self.matched[self.matched["recaptured"]]

    def sample(self, name: str) -> pd.DataFrame:
        """The inspected fish of the `harvest`, or of the `escapement`."""
        return self.inspected[self.inspected["sample"] == name]

    @cached_property
    def spawners(self) -> float:
        return total(self.sample("escapement"))

    @cached_property
    def removed(self) -> float:
        return float((self.censored["recovered"] / self.censored["rate"]).sum())

    @cached_property
    def counts(self) -> tuple[float, float, float]:
        """M after censoring, C and R."""
        return total(self.marked) - self.removed, total(self.inspected), total(self.recaptured)


def total(rows: pd.DataFrame) -> float:
    return float(rows["fish"].sum())


def known(rows: pd.DataFrame, traits: Sequence[str]) -> np.ndarray:
    """Whether each row has all of these traits."""
    return np.all([np.ones(len(rows), dtype=bool), *(pd.notna(rows[trait].array) for trait in traits)], axis=0)


def spread(rows: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
    """The rows that have these traits, weighted up to stand for those that lack them.

    Crews measure every recapture but only some other fish, and more at one site than another, so a
    fish stands for others of its own site and kind first.
    """
    has = known(rows, traits)
    if has.all() or not has.any():
        return rows[has]
    fish = rows["fish"].where(has, 0)
    for columns in (["recaptured", "site"], ["recaptured"]) if "site" in rows else ([],):
        groups = [rows[column] for column in columns] or np.zeros(len(rows))
        fish = (fish * rows["fish"].groupby(groups).transform("sum") / fish.groupby(groups).transform("sum")).fillna(0)
    return rows.assign(fish=fish)[has]


def each_fish(rows: pd.DataFrame, trait: str) -> Array:
    """A value for every fish whose trait was recorded."""
    return np.repeat(rows[trait].to_numpy(), rows["fish"].to_numpy(dtype=int) * known(rows, [trait]))


def boundary(season: Season) -> float:
    """The length from which a fish is large. At 0, length does not divide the classes."""
    setting = season.setting("large_length", LARGE_CHINOOK if season.species == "chinook" else "0")
    try:
        return to_number("large_length", setting, (0, 5000))
    except InputError as error:
        raise InputError(f"study: {error}") from None


def read(season: Season) -> dict[str, Samples]:
    """By size class, large first. A study with no small fish has the one class."""
    marked, inspected = _marked(season), _inspected(season)
    tables = {MARKED: marked, INSPECTED: inspected, CENSORED: season.use(CENSORED), HARVEST: season.use(HARVEST)}
    marked, inspected, censored, harvest = _sized(season, tables)
    matched = _matched(season, marked, inspected)
    season.verify()
    inspected = inspected.assign(size=matched["size"])  # a fish near the boundary keeps its class at marking
    censored = censored.assign(rate=(censored["sampled"] / censored["total"]).where(censored["sampled"] > 0, 1.0))
    harvests = _harvests(season, harvest, inspected)
    marked, inspected, matched = map(_compact, (marked, inspected, matched))
    classes = {}
    for size in LARGE, SMALL:
        frames = [rows[rows["size"] == size] for rows in (marked, inspected, matched, censored)]
        if size == LARGE or harvests[size] or any(len(rows) for rows in frames):
            classes[size] = Samples(size, frames[0], frames[1], frames[2], frames[3], harvests[size])
    for samples in classes.values():
        _check_counts(season, samples, f"{samples.size} fish" if len(classes) > 1 else "fish")
    season.verify()
    return classes


def _tidy(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["fish"] > 0]
    rows = rows.drop(columns=["species", "year", "source", "note"])
    unknown = {trait: rows[trait].where(rows[trait] != "") for trait in ("age", "period")}
    return rows.assign(sex=rows["sex"].map(SEXES).astype("str"), **unknown)


def _compact(rows: pd.DataFrame) -> pd.DataFrame:
    """Only what the estimate reads, and words as categories, since rows are selected many times over."""
    words = {name: "category" for name in ("size", "sex", "age", "period", "site", "sample") if name in rows}
    return rows.filter(["fish", "length", "recaptured", *words]).astype(words)


def _marked(season: Season) -> pd.DataFrame:
    rows = season.use(MARKED)
    return _tidy(rows.assign(fish=rows["marked"].fillna(1)))


def _inspected(season: Season) -> pd.DataFrame:
    rows = season.use(INSPECTED)
    marks = rows["recaptured"].fillna((rows["tag"] != "").astype(float))
    unmarked = rows["inspected"].fillna(1) - marks
    return _tidy(pd.concat([rows.assign(fish=marks, recaptured=True), rows.assign(fish=unmarked, recaptured=False)]))


def _sized(season: Season, tables: dict[Table, pd.DataFrame]) -> list[pd.DataFrame]:
    """Each table with its size classes filled in, and its row numbers in `row`."""
    large, frames = boundary(season), []
    for table, rows in tables.items():
        rows = rows.assign(row=rows.index).reset_index(drop=True)
        if large and "length" in rows:
            implied = pd.Series(np.where(rows["length"] >= large, LARGE, SMALL)).where(rows["length"].notna(), "")
            for each in rows[(rows["size"] != "") & (implied != "") & (rows["size"] != implied)].itertuples():
                message = f"size is {each.size} but length is {each.length:g}, and fish are large from {large:g} mm."
                season.fault(table, each.row, "size", f"{message} Correct it, or set large_length in the study table.")
            rows["size"] = implied.where(implied != "", rows["size"]).astype(str)
        frames.append(rows)
    if not any((rows["size"] == SMALL).any() for rows in frames):
        return [rows.assign(size=LARGE) for rows in frames]
    remedy = "Give its size or its length." if large else "Give its size, or set large_length in the study table."
    tags = frames[0].loc[frames[0]["tag"] != "", "tag"]
    for table, rows in zip(tables, frames, strict=True):
        unsized = rows[(rows["size"] == "") & ~rows["tag"].isin(tags)] if table is INSPECTED else rows
        for row in unsized.loc[unsized["size"] == "", "row"].unique() if table is not HARVEST else ():
            season.fault(table, row, "size", f"this row is neither large nor small, and the study has both. {remedy}")
    return frames


def _matched(season: Season, marked: pd.DataFrame, inspected: pd.DataFrame) -> pd.DataFrame:
    released = marked[marked["tag"] != ""].set_index("tag")
    tagged = inspected[inspected["tag"] != ""]
    found = tagged["tag"].isin(released.index)
    if len(released) == len(marked):  # else the tag may be among the fish that were given as a total
        for row, tag in tagged.loc[~found, ["row", "tag"]].to_numpy():
            remedy = "Correct it, or clear it and set recaptured to 1 if the number was misread."
            season.fault(INSPECTED, row, "tag", f"tag {tag} is not in {MARKED.name}. {remedy}")
    periods = marked["period"].dropna().unique()
    stray = inspected[inspected["recaptured"] & inspected["period"].notna() & ~inspected["period"].isin(periods)]
    for row, period in stray[["row", "period"]].to_numpy():
        season.fault(INSPECTED, row, "period", f"no fish were marked in period {period}. Correct it, or clear it.")
    then = released.loc[tagged.loc[found, "tag"], AT_MARKING].set_axis(tagged.index[found])
    matched = inspected.copy()
    matched.update(then)
    return matched


def _harvests(season: Season, harvest: pd.DataFrame, inspected: pd.DataFrame) -> dict[str, float]:
    """The source takes the split of the harvest as known, since its samples are large."""
    fish = {size: float(harvest.loc[harvest["size"] == size, "harvest"].sum()) for size in (LARGE, SMALL)}
    sampled = inspected[inspected["sample"] == "harvest"]
    for each in harvest[(harvest["size"] == "") & (harvest["harvest"] > 0)].itertuples():
        own = sampled[sampled["site"].str.casefold() == each.site.casefold()]
        sample = own if len(own) else sampled
        if sample.empty:
            season.fault(HARVEST, each.row, "size", "no harvest was sampled, so this cannot be split. Give it by size.")
            continue
        for size in fish:
            fish[size] += each.harvest * total(sample[sample["size"] == size]) / total(sample)
    return fish


def _check_counts(season: Season, samples: Samples, fish: str) -> None:
    marks, inspected, recaptured = samples.counts
    if samples.size == LARGE and not (len(samples.marked) and inspected):
        table, verb = (INSPECTED, "inspected") if len(samples.marked) else (MARKED, "marked")
        hint = f" Lengths are in mm, and fish are large from {boundary(season):g} mm." if fish != "fish" else ""
        season.fault(table, None, "", f"no {fish} were {verb}, so there is nothing to estimate from. Add them.{hint}")
    elif recaptured > total(samples.marked):
        message = f"{recaptured:,.0f} {fish} were recaptured but only {total(samples.marked):,.0f} were marked."
        season.fault(INSPECTED, None, "", f"{message} Correct one of the tables.")
    elif recaptured > marks or (samples.size == LARGE and marks < 1):
        message = f"these expand to {samples.removed:,.0f} of the {total(samples.marked):,.0f} {fish} marked"
        season.fault(CENSORED, None, "", f"{message}, too many for {recaptured:,.0f} recaptures. Check the totals.")
