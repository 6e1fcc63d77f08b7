"""Reading what takes tags out of the river (A.1)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from nbkit.designs.shared.removals import tables
from nbkit.stats.evidence import Count, Evidence, Proportion, Reinspection
from nbkit.tables import Season, Table

# Each source of removals, in words. The first three are rates.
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
    """What is known of one rate: its studies, or else a mean and SD from the literature."""

    name: str
    labels: tuple[str, ...] = ()  # one for each study
    studies: tuple[Evidence, ...] = ()
    own_study: Evidence | None = None  # the one of them that was made in the year of the fit
    literature: Moments | None = None


class Reach(NamedTuple):
    """A row of the `domestic_harvest` table."""

    reach: str
    catch: float
    catch_se: float
    monitored: int
    monitored_tags: int
    prior_a: float
    prior_b: float

    @property
    def posterior_shapes(self) -> tuple[float, float]:
        """The a and b of the Beta posterior of the tagged share of the catch."""
        return self.prior_a + self.monitored_tags, self.prior_b + self.monitored - self.monitored_tags


class OtherRemoval(NamedTuple):
    """A row of the `tag_removals` table."""

    cause: str
    stratum: int | None  # its position among the strata; None where it is split as the tags applied are
    tags: float
    se: float


@dataclass(frozen=True)
class Removals:
    """The tags applied and all that removes them. Each tuple of counts has an entry for each stratum."""

    tags: tuple[int, ...]
    lower_tags: tuple[int, ...]  # those applied at the lower site
    rates: Mapping[str, Rate]  # only those that the study has rows for
    reaches: tuple[Reach, ...]  # of the domestic harvest
    harvest_sample: tuple[int, ...]  # the tagged fish of that harvest that were measured
    others: tuple[OtherRemoval, ...]
    harvest_like_releases: bool = False  # whether the prior splits that harvest as the tags applied, or else evenly

    @property
    def sources(self) -> list[str]:
        """Those of SOURCES that this season has rows for."""
        sources = list(self.rates)
        if self.reaches:
            sources.append("domestic_harvest")
        if self.others:
            sources.append("other_removals")
        return sources

    @property
    def main_reach(self) -> Reach:
        """The reach with the largest catch. A tie goes by name, so that the order of the rows does not matter."""
        return min(self.reaches, key=lambda reach: (-reach.catch, reach.reach))

    def tags_exposed_to(self, rate: str) -> tuple[int, ...]:
        """The tags that a rate acts on. Only fish that were tagged at the lower site can spawn below the upper."""
        return self.lower_tags if rate == "spawning" else self.tags


def strata_or_totals(rows: pd.DataFrame, by: str, stratified: bool) -> pd.DataFrame:
    """The rows by stratum if `stratified`, and otherwise the totals.

    `by` is the column that names the site or cause. One that has only the other kind of row keeps those.
    """
    of_wanted_kind = (rows["stratum"] != "") == stratified
    has_wanted_kind = rows[by].isin(rows.loc[of_wanted_kind, by])
    return rows[of_wanted_kind | ~has_wanted_kind]


def check_strata(season: Season, table: Table, rows: pd.DataFrame, strata: tuple[str, ...]) -> None:
    """Note a fault for each row whose stratum is neither blank nor one of the releases."""
    is_known = rows["stratum"].isin([*strata, ""])
    for row, label in rows.loc[~is_known, "stratum"].items():
        message = f"'{label}' is not a stratum of releases. Choose from: {', '.join(strata)}."
        season.fault(table, row, "stratum", message)


def read_removals(
    season: Season,
    tags: tuple[int, ...],
    lower_tags: tuple[int, ...],
    strata: tuple[str, ...] = (),
    unused_sites: Collection[str] = (),
) -> Removals:
    """The season's removals, by stratum if any are named. Studies made at `unused_sites` are left out."""
    rates = {}
    for name in tables.STUDIES:
        rate = _rate_from_literature(season, name) or _rate_from_studies(season, name, unused_sites)
        if rate:
            rates[name] = rate

    domestic = season.use(tables.DOMESTIC_HARVEST)[list(Reach._fields)]
    reaches = tuple(Reach(*row) for row in domestic.itertuples(index=False))

    other_rows = strata_or_totals(season.peek(tables.TAG_REMOVALS), "cause", stratified=bool(strata))
    season.use(tables.TAG_REMOVALS, other_rows)
    harvest_sample = _harvest_sample(season, strata)
    others = _other_removals(season, other_rows, tags, strata)
    return Removals(tags, lower_tags, rates, reaches, harvest_sample, others)


def _harvest_sample(season: Season, strata: tuple[str, ...]) -> tuple[int, ...]:
    if not strata:
        return (0,)
    measured = season.use(tables.HARVEST_STRATA)
    check_strata(season, tables.HARVEST_STRATA, measured, strata)
    by_stratum = measured.set_index("stratum")["tags"].reindex(strata, fill_value=0)
    return tuple(by_stratum.tolist())


def _other_removals(
    season: Season, rows: pd.DataFrame, tags: tuple[int, ...], strata: tuple[str, ...]
) -> tuple[OtherRemoval, ...]:
    if strata:
        check_strata(season, tables.TAG_REMOVALS, rows, strata)
    others = []
    for row in rows.itertuples():
        stratum = strata.index(row.stratum) if row.stratum in strata else None
        applied = sum(tags) if stratum is None else tags[stratum]
        if row.tags > applied:
            message = f"tags is {row.tags:g} but only {applied} were applied. Enter tags here, and fish in harvest."
            season.fault(tables.TAG_REMOVALS, row.Index, "tags", message)
        others.append(OtherRemoval(row.cause, stratum, row.tags, row.se))
    return tuple(others)


def _rate_from_literature(season: Season, name: str) -> Rate | None:
    """The rate as the `rates` table gives it, in the year's own row or else in the row for every year."""
    rows = season.peek(tables.RATES)
    chosen = rows[rows["rate"] == name].sort_values("year").head(1)  # a blank year sorts last
    if chosen.empty:
        return None
    of_other_rates = season.used.get(tables.RATES)
    season.use(tables.RATES, pd.concat([of_other_rates, chosen]))
    row = chosen.iloc[0]
    return Rate(name, literature=Moments(float(row["mean"]), float(row["sd"])))


class _Study(NamedTuple):
    label: str
    year: float  # NaN where it is not given
    evidence: Evidence


def _mortality_studies(rows: pd.DataFrame) -> list[_Study]:
    return [_Study(row.study, row.year, Count(row.lost, row.released)) for row in rows.itertuples()]


def _tag_loss_studies(rows: pd.DataFrame) -> list[_Study]:
    """One study for each year, since the sites of a year share its rate."""
    studies = []
    for year, of_year in rows.groupby("year", sort=False):
        sites = tuple((row.lost, row.reinspected, row.tagged / row.untagged) for row in of_year.itertuples())
        studies.append(_Study(str(year), year, Reinspection(sites)))
    return studies


def _spawning_studies(rows: pd.DataFrame) -> list[_Study]:
    return [_Study(str(row.year), row.year, Proportion(row.proportion, row.se)) for row in rows.itertuples()]


_STUDY_READERS = {"mortality": _mortality_studies, "tag_loss": _tag_loss_studies, "spawning": _spawning_studies}


def _rate_from_studies(season: Season, name: str, unused_sites: Collection[str]) -> Rate | None:
    """The rate's studies of every year, or None if it has none."""
    table = tables.STUDIES[name]
    rows = season.peek(table)
    if "site" in rows:
        rows = rows[~rows["site"].isin(unused_sites)]
    season.use(table, rows)
    if rows.empty:
        return None
    studies = _STUDY_READERS[name](rows)
    return Rate(
        name,
        labels=tuple(study.label for study in studies),
        studies=tuple(study.evidence for study in studies),
        own_study=next((study.evidence for study in studies if study.year == season.year), None),
    )
