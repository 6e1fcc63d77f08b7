"""Reads a season's rows, checks the tables against each other, and sorts the fish into size classes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.two_event.samples import Samples, count_fish
from nbkit.designs.two_event.tables import CENSORED, HARVEST, INSPECTED, LARGE, MARKED, SMALL
from nbkit.errors import InputError
from nbkit.model.options import to_number
from nbkit.tables import Season, Study, Table

LARGE_CHINOOK = "660"  # mm from mid-eye to fork, as in the source
SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
TRAITS_AT_MARKING = ["size", "length", "sex", "period"]
WORD_COLUMNS = ("size", "sex", "age", "period", "site", "sample")


class _Rows(NamedTuple):
    """A season's four tables of fish. In each, the column `row` is the row's number in its file."""

    marked: pd.DataFrame
    inspected: pd.DataFrame
    censored: pd.DataFrame
    harvest: pd.DataFrame


def read_large_length(season: Season) -> float:
    """The length in mm from which a fish is large. It is 0 where length does not divide the classes."""
    default = LARGE_CHINOOK if season.species == "chinook" else "0"
    setting = season.setting("large_length", default)
    try:
        return to_number("large_length", setting, (0, 5000))
    except InputError as error:
        raise InputError(f"study: {error}") from None


def read_samples(season: Season, large_length: float) -> dict[str, Samples]:
    """The samples of each size class, large first. A study with no small fish has only the class `large`."""
    for table in (MARKED, INSPECTED, CENSORED, HARVEST):
        season.use(table)
    return dict(_samples_of(season.study, season.species, season.year, large_length))


@lru_cache(maxsize=1)
def _samples_of(study: Study, species: str, year: int, large_length: float) -> dict[str, Samples]:
    """The last season that was read is kept, since no option changes its samples and a verdict tries many."""
    season = Season(study, species, year)
    rows = _read_with_sizes(season, large_length)
    _check_tags(season, rows.marked, rows.inspected)
    _check_periods(season, rows.marked, rows.inspected)
    season.verify()

    as_marked = _with_traits_at_marking(rows.marked, rows.inspected)
    inspected = rows.inspected.assign(size=as_marked["size"])  # a fish near the boundary keeps its class at marking
    censored = _with_sampling_rates(rows.censored)
    harvests = _harvest_by_size(season, rows.harvest, inspected)
    marked, inspected, as_marked = _compact(rows.marked), _compact(inspected), _compact(as_marked)

    classes = {}
    for size in (LARGE, SMALL):
        samples = Samples(
            size,
            marked=marked[marked["size"] == size],
            inspected=inspected[inspected["size"] == size],
            inspected_as_marked=as_marked[as_marked["size"] == size],
            censored=censored[censored["size"] == size],
            harvest_by_site=harvests[size],
        )
        has_rows = len(samples.marked) or len(samples.inspected) or len(samples.censored)
        if size == LARGE or has_rows or samples.harvest:
            classes[size] = samples

    for samples in classes.values():
        _check_counts(season, samples, large_length, name_the_size=SMALL in classes)
    season.verify()
    return classes


def _read_with_sizes(season: Season, large_length: float) -> _Rows:
    """The four tables, with each row's size class filled in from its length. With no small fish, all are large."""
    rows = _Rows(
        marked=_with_sizes(season, MARKED, _marked_fish(season), large_length),
        inspected=_with_sizes(season, INSPECTED, _inspected_fish(season), large_length),
        censored=_with_sizes(season, CENSORED, season.use(CENSORED), large_length),
        harvest=_with_sizes(season, HARVEST, season.use(HARVEST), large_length),
    )
    has_small_fish = any((table["size"] == SMALL).any() for table in rows)
    if not has_small_fish:
        return _Rows(*(table.assign(size=LARGE) for table in rows))
    _check_sizes_are_known(season, rows, large_length)
    return rows


def _marked_fish(season: Season) -> pd.DataFrame:
    rows = season.use(MARKED)
    return _cleaned(rows.assign(fish=rows["marked"].fillna(1)))


def _inspected_fish(season: Season) -> pd.DataFrame:
    """The inspected fish, with each total split into a row of recaptures and a row of unmarked fish."""
    rows = season.use(INSPECTED)
    has_tag = rows["tag"] != ""
    recaptured = rows["recaptured"].fillna(has_tag.astype(float))
    unmarked = rows["inspected"].fillna(1) - recaptured
    both = pd.concat([rows.assign(fish=recaptured, recaptured=True), rows.assign(fish=unmarked, recaptured=False)])
    return _cleaned(both)


def _cleaned(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold any fish, with each sex spelt in one way and each blank trait as a missing value."""
    rows = rows[rows["fish"] > 0].drop(columns=["species", "year", "source", "note"])
    return rows.assign(
        sex=rows["sex"].map(SEXES).astype("str"),
        age=rows["age"].where(rows["age"] != ""),
        period=rows["period"].where(rows["period"] != ""),
    )


def _with_sizes(season: Season, table: Table, rows: pd.DataFrame, large_length: float) -> pd.DataFrame:
    """The rows with their numbers in `row`, and with the size class that a length implies."""
    rows = rows.assign(row=rows.index).reset_index(drop=True)
    if not large_length or "length" not in rows:
        return rows
    measured = rows["length"].notna()
    by_length = pd.Series(np.where(rows["length"] >= large_length, LARGE, SMALL))
    contradicted = rows[measured & (rows["size"] != "") & (rows["size"] != by_length)]
    for fish in contradicted.itertuples():
        message = (
            f"size is {fish.size} but length is {fish.length:g}, and fish are large from {large_length:g} mm. "
            "Correct it, or set large_length in the study table."
        )
        season.fault(table, fish.row, "size", message)
    return rows.assign(size=by_length.where(measured, rows["size"]).astype(str))


def _check_sizes_are_known(season: Season, rows: _Rows, large_length: float) -> None:
    """A recapture can take its class from its tag, and a harvest can be split. Every other row needs its own."""
    if large_length:
        remedy = "Give its size or its length."
    else:
        remedy = "Give its size, or set large_length in the study table."
    tags = rows.marked.loc[rows.marked["tag"] != "", "tag"]
    need_a_size = {
        MARKED: rows.marked,
        INSPECTED: rows.inspected[~rows.inspected["tag"].isin(tags)],
        CENSORED: rows.censored,
    }
    for table, fish in need_a_size.items():
        for row in fish.loc[fish["size"] == "", "row"].unique():
            season.fault(table, row, "size", f"this row is neither large nor small, and the study has both. {remedy}")


def _check_tags(season: Season, marked: pd.DataFrame, inspected: pd.DataFrame) -> None:
    if (marked["tag"] == "").any():  # an unknown tag may be among the fish that were given without a number
        return
    unknown = inspected[(inspected["tag"] != "") & ~inspected["tag"].isin(marked["tag"])]
    remedy = "Correct it, or clear it and set recaptured to 1 if the number was misread."
    for fish in unknown.itertuples():
        season.fault(INSPECTED, fish.row, "tag", f"tag {fish.tag} is not in {MARKED.name}. {remedy}")


def _check_periods(season: Season, marked: pd.DataFrame, inspected: pd.DataFrame) -> None:
    periods = marked["period"].dropna().unique()
    with_period = inspected[inspected["recaptured"] & inspected["period"].notna()]
    for fish in with_period[~with_period["period"].isin(periods)].itertuples():
        message = f"no fish were marked in period {fish.period}. Correct it, or clear it."
        season.fault(INSPECTED, fish.row, "period", message)


def _with_traits_at_marking(marked: pd.DataFrame, inspected: pd.DataFrame) -> pd.DataFrame:
    """The inspected fish, in which whatever was recorded of a tag at marking replaces what was seen later."""
    by_tag = marked[marked["tag"] != ""].set_index("tag")
    known_tags = inspected.loc[inspected["tag"].isin(by_tag.index), "tag"]
    at_marking = by_tag.loc[known_tags, TRAITS_AT_MARKING].set_axis(known_tags.index)
    as_marked = inspected.copy()
    as_marked.update(at_marking)
    return as_marked


def _with_sampling_rates(censored: pd.DataFrame) -> pd.DataFrame:
    """The censored marks with the `rate` at which each site was sampled. Where none is given it is 1."""
    rate = censored["sampled"] / censored["total"]
    return censored.assign(rate=rate.where(censored["sampled"] > 0, 1.0))


def _harvest_by_size(season: Season, harvest: pd.DataFrame, inspected: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Each class's harvest by site. One with no size is split as its own site's sample is, or else as all samples are.

    The source takes that split as known, since its samples are large.
    """
    by_size = {size: dict.fromkeys(harvest["site"].str.casefold(), 0.0) for size in (LARGE, SMALL)}
    for fishery in harvest[harvest["size"] != ""].itertuples():
        by_size[fishery.size][fishery.site.casefold()] += fishery.harvest
    every_sample = inspected[inspected["sample"] == "harvest"]
    to_split = harvest[(harvest["size"] == "") & (harvest["harvest"] > 0)]
    for fishery in to_split.itertuples():
        own_sample = every_sample[every_sample["site"].str.casefold() == fishery.site.casefold()]
        sample = every_sample if own_sample.empty else own_sample
        if sample.empty:
            message = "no harvest was sampled, so this cannot be split. Give it by size."
            season.fault(HARVEST, fishery.row, "size", message)
            continue
        for size, by_site in by_size.items():
            of_size = count_fish(sample[sample["size"] == size])
            by_site[fishery.site.casefold()] += fishery.harvest * of_size / count_fish(sample)
    return by_size


def _compact(rows: pd.DataFrame) -> pd.DataFrame:
    """Only the columns that the estimate reads, with words as categories, since rows are selected many times over."""
    categories = {name: "category" for name in WORD_COLUMNS if name in rows}
    return rows.filter(["fish", "length", "recaptured", *categories]).astype(categories)


def _check_counts(season: Season, samples: Samples, large_length: float, name_the_size: bool) -> None:
    counts = samples.counts
    marked = count_fish(samples.marked)
    fish = f"{samples.size} fish" if name_the_size else "fish"

    if samples.size == LARGE and not (marked and counts.inspected):
        table, verb = (INSPECTED, "inspected") if marked else (MARKED, "marked")
        message = f"no {fish} were {verb}, so there is nothing to estimate from. Add them."
        if name_the_size:
            message += f" Lengths are in mm, and fish are large from {large_length:g} mm."
        season.fault(table, None, "", message)
    elif counts.recaptured > marked:
        message = f"{counts.recaptured:,.0f} {fish} were recaptured but only {marked:,.0f} were marked."
        season.fault(INSPECTED, None, "", f"{message} Correct one of the tables.")
    elif counts.recaptured > counts.marks or (samples.size == LARGE and counts.marks < 1):
        message = (
            f"these expand to {samples.censored_by_site.sum():,.0f} of the {marked:,.0f} {fish} marked, "
            f"too many for {counts.recaptured:,.0f} recaptures. Check the totals."
        )
        season.fault(CENSORED, None, "", message)
