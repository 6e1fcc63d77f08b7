"""Reading what takes tags out of the river (A.1)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from nbkit.designs.shared.removals import tables
from nbkit.stats.evidence import Count, Evidence, Proportion, Reinspection
from nbkit.tables import Season, Table

SOURCES = {
    "mortality": "initial mortality",
    "tag_loss": "tag loss",
    "spawning": "spawning between the sites",
    "domestic_harvest": "domestic harvest",
    "other_removals": "other removals",
}


class Moments(NamedTuple):
    mean: float
    sd: float


@dataclass(frozen=True)
class Rate:
    """What is known of one rate: studies, or else a mean and SD from the literature."""

    name: str
    labels: tuple[str, ...] = ()
    studies: tuple[Evidence, ...] = ()
    own: Evidence | None = None  # the year's own study
    literature: Moments | None = None


class Reach(NamedTuple):
    reach: str
    catch: float
    catch_se: float
    monitored: int
    monitored_tags: int
    prior_a: float
    prior_b: float

    @property
    def shapes(self) -> tuple[float, float]:
        """Of the Beta posterior of the tagged share of the catch."""
        return self.prior_a + self.monitored_tags, self.prior_b + self.monitored - self.monitored_tags


class Removal(NamedTuple):
    cause: str
    stratum: int | None  # None where it is shared out in proportion to the tags applied
    tags: float
    se: float


@dataclass(frozen=True)
class Removals:
    """Each tuple of counts has an entry for each stratum."""

    tags: tuple[int, ...]
    lower_tags: tuple[int, ...]  # those applied at the lower site, which alone can spawn below the upper
    rates: Mapping[str, Rate]
    reaches: tuple[Reach, ...]
    harvest_sample: tuple[int, ...]
    others: tuple[Removal, ...]

    @property
    def sources(self) -> list[str]:
        """Those of SOURCES that this season has rows for."""
        return [*self.rates, *["domestic_harvest"] * bool(self.reaches), *["other_removals"] * bool(self.others)]


def strata_or_totals(rows: pd.DataFrame, by: str, stratified: bool) -> pd.DataFrame:
    """For each site or cause, its rows by stratum or its total, whichever is wanted, else the kind that it has."""
    wanted = (rows["stratum"] != "") == stratified
    return rows[wanted | ~rows[by].isin(rows.loc[wanted, by])]


def check_strata(season: Season, table: Table, rows: pd.DataFrame, strata: tuple[str, ...]) -> None:
    for row, label in rows.loc[~rows["stratum"].isin([*strata, ""]), "stratum"].items():
        season.fault(
            table, row, "stratum", f"'{label}' is not a stratum of releases. Choose from: {', '.join(strata)}."
        )


def read_removals(
    season: Season,
    tags: tuple[int, ...],
    lower_tags: tuple[int, ...],
    strata: tuple[str, ...] = (),
    unused_sites: Collection[str] = (),
) -> Removals:
    rates = {name: rate for name in tables.RATE_NAMES if (rate := _read_rate(season, name, unused_sites))}
    reaches = season.use(tables.DOMESTIC_HARVEST)[list(Reach._fields)].itertuples(index=False)
    rows = season.use(tables.TAG_REMOVALS, strata_or_totals(season.peek(tables.TAG_REMOVALS), "cause", bool(strata)))
    sample = (0,)
    if strata:
        measured = season.use(tables.HARVEST_STRATA)
        check_strata(season, tables.HARVEST_STRATA, measured, strata)
        check_strata(season, tables.TAG_REMOVALS, rows, strata)
        sample = tuple(measured.set_index("stratum")["tags"].reindex(strata, fill_value=0).tolist())
    place = {label: at for at, label in enumerate(strata)}
    others = tuple(Removal(r.cause, place.get(r.stratum), r.tags, r.se) for r in rows.itertuples())
    for row, removal in zip(rows.index, others, strict=True):
        applied = sum(tags) if removal.stratum is None else tags[removal.stratum]
        if removal.tags > applied:
            message = f"tags is {removal.tags:g} but only {applied} were applied. Enter tags here, and fish in harvest."
            season.fault(tables.TAG_REMOVALS, row, "tags", message)
    return Removals(tags, lower_tags, rates, tuple(Reach(*reach) for reach in reaches), sample, others)


def _read_rate(season: Season, name: str, unused_sites: Collection[str]) -> Rate | None:
    given = season.peek(tables.RATES)
    if len(given := given[given["rate"] == name].sort_values("year").head(1)):  # a blank year sorts last
        season.use(tables.RATES, pd.concat([season.used.get(tables.RATES), given]))
        return Rate(name, literature=Moments(float(given["mean"].iloc[0]), float(given["sd"].iloc[0])))
    rows = season.peek(tables.STUDIES[name])
    rows = season.use(tables.STUDIES[name], rows[~rows["site"].isin(unused_sites)] if "site" in rows else rows)
    found: list[tuple[object, float, Evidence]]
    if name == "mortality":
        found = [(row.study, row.year, Count(row.lost, row.released)) for row in rows.itertuples()]
    elif name == "spawning":
        found = [(row.year, row.year, Proportion(row.proportion, row.se)) for row in rows.itertuples()]
    else:
        by_year: dict[int, list[tuple[int, int, float]]] = {}
        for row in rows.itertuples():
            by_year.setdefault(row.year, []).append((row.lost, row.reinspected, row.tagged / row.untagged))
        found = [(year, year, Reinspection(tuple(sites))) for year, sites in by_year.items()]
    if not found:
        return None
    own = next((study for _, year, study in found if year == season.year), None)
    return Rate(name, tuple(str(label) for label, _, _ in found), tuple(study for _, _, study in found), own)
