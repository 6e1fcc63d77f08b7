"""Reading one season of a fishwheel study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import pandas as pd

from nbkit.designs.shared.fishwheel import tables, unmeasured
from nbkit.designs.shared.fishwheel.catches import Catch, Catches, read_catches
from nbkit.designs.shared.fishwheel.rows import (
    check_counts,
    choose_sites,
    read_recoveries,
    read_releases,
    release_strata,
    unused_sites,
)
from nbkit.designs.shared.removals.data import Removals, read_removals
from nbkit.errors import InputError
from nbkit.stats.evidence import Count
from nbkit.tables import Season, Study, Table

# The report shows no estimate from fewer tags than these, in all and in any one stratum (Figures 9 and 12).
ENOUGH_RECAPTURES = 11
ENOUGH_IN_A_STRATUM = 4


class Reading(NamedTuple):
    """The options that change what is read."""

    sites: tuple[str, ...]  # empty where the table decides
    stratified: bool
    split_unmeasured: bool
    reference: str  # the stratum that comes first; blank for the first in the releases


@dataclass(frozen=True)
class Data:
    """One season. A tuple of counts has an entry for each stratum, or just one where there are no strata."""

    season: Season
    strata: tuple[str, ...]  # their labels, with the reference first; empty unless the fit is by stratum
    removals: Removals  # the tags applied, and what removes them
    recoveries: tuple[Count, ...]  # the tagged fish among those inspected, at all sites in use
    recoveries_by_site: Mapping[str, tuple[Count, ...]]
    catches: Catches
    reading: Reading
    has_rows_by_stratum: bool  # of both releases and recoveries, whether or not the fit uses them
    lower_site_name: str = ""
    upper_site_name: str = ""
    bounded: bool = False
    shared_rates: bool = True

    @property
    def sites(self) -> list[str]:
        """The recovery sites in use."""
        return list(self.recoveries_by_site)

    @property
    def tags_applied(self) -> int:
        return sum(self.removals.tags)

    @property
    def tags_found(self) -> int:
        return int(sum(count.some for count in self.recoveries))

    @property
    def inspected(self) -> int:
        return int(sum(count.total for count in self.recoveries))

    @property
    def share_found(self) -> float:
        """The share of the tags applied that were found again."""
        return self.tags_found / self.tags_applied

    @property
    def other_reference(self) -> str:
        """The stratum that would differ most as the reference: that with the most tags found, or else the fewest."""
        found = dict(zip(self.strata, (count.some for count in self.recoveries), strict=True))
        others = sorted(self.strata[1:], key=found.__getitem__)
        return others[-1] if found[others[-1]] > found[self.strata[0]] else others[0]

    @property
    def rough_run(self) -> float:
        """The run above the upper site if no tag had been removed, for sizing a flaw before there is a fit."""
        return self.tags_applied * (self.inspected + 1) / (self.tags_found + 1)

    @property
    def thin_strata(self) -> dict[str, int]:
        """The tags found in each stratum that has too few, by its label."""
        if not self.strata:
            return {}
        by_label = zip(self.strata, self.recoveries, strict=True)
        return {label: int(count.some) for label, count in by_label if count.some < ENOUGH_IN_A_STRATUM}

    def catch(self, where: str) -> Catch:
        """The harvest at one place, which is zero if it has no rows."""
        return self.catches.by_place.get(where, Catch(fish=0, se=0))


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    """The season's counts, checked against one another, with the options that do not change what is read."""
    reading = Reading(
        sites=options["sites"] or (),
        stratified=options["by_stratum"],
        split_unmeasured=options["split_unmeasured"],
        reference=options["reference_stratum"] or "",
    )
    read = _reader(season.study)(season.species, season.year, reading)
    for table, rows in read.season.used.items():
        season.use(table, rows)
    return replace(
        read,
        season=season,
        lower_site_name=_site_name(season, "lower"),
        upper_site_name=_site_name(season, "upper"),
        bounded=options["bounded"],
        shared_rates=options["shared_rates"] or not read.strata,
    )


def reread(data: Data, *, stratified: bool) -> Data | None:
    """The same season with or without strata, or None if its rows do not allow that."""
    if stratified and not data.has_rows_by_stratum:
        return None
    season = data.season
    try:
        return _reader(season.study)(season.species, season.year, data.reading._replace(stratified=stratified))
    except InputError:
        return None


@lru_cache(maxsize=1)
def _reader(study: Study) -> Callable[..., Data]:
    """`_read` for the latest study, with a memory: a verdict asks for the same rows under many options."""
    return lru_cache(maxsize=32)(partial(_read, study))


def _read(study: Study, species: str, year: int, reading: Reading) -> Data:
    season = Season(study, species, year)
    chosen_sites = choose_sites(season, reading.sites, reading.stratified)
    release_rows = read_releases(season, reading.stratified)
    labels = release_strata(season) if reading.stratified else []
    strata = tuple(sorted(labels, key=lambda label: label != reading.reference))
    recovery_rows = read_recoveries(season, chosen_sites, strata)
    season.verify()

    split_unmeasured = reading.stratified and reading.split_unmeasured
    if split_unmeasured:
        release_rows, recovery_rows = unmeasured.all_releases(season), unmeasured.even_recoveries(season)
    tags = _totals(release_rows, "tags", strata)
    recoveries = _tagged_of_inspected(recovery_rows, strata)
    check_counts(season, tags, recoveries, recovery_rows, strata)

    at_lower_site = release_rows["site"].str.casefold() == season.setting("lower_site").casefold()
    lower_tags = _totals(release_rows[at_lower_site], "tags", strata)
    removals = read_removals(season, tags, lower_tags, strata, unused_sites(season, chosen_sites))
    if split_unmeasured:
        removals = unmeasured.all_removals(season, removals)

    by_site = {site: _tagged_of_inspected(rows, strata) for site, rows in recovery_rows.groupby("site", sort=False)}
    catches = read_catches(season, removals.reaches)
    season.verify()
    return Data(
        season=season,
        strata=strata,
        removals=removals,
        recoveries=recoveries,
        recoveries_by_site=by_site,
        catches=catches,
        reading=reading,
        has_rows_by_stratum=_has_strata(season, tables.RELEASES) and _has_strata(season, tables.RECOVERIES),
    )


def _has_strata(season: Season, table: Table) -> bool:
    return any(season.peek(table)["stratum"])


def _totals(rows: pd.DataFrame, column: str, strata: tuple[str, ...]) -> tuple[int, ...]:
    """The sum of a column in each stratum, or its one sum where there are no strata."""
    if not strata:
        return (int(rows[column].sum()),)
    return tuple(int(rows.loc[rows["stratum"] == label, column].sum()) for label in strata)


def _tagged_of_inspected(rows: pd.DataFrame, strata: tuple[str, ...]) -> tuple[Count, ...]:
    pairs = zip(_totals(rows, "tagged", strata), _totals(rows, "inspected", strata), strict=True)
    return tuple(Count(tagged, inspected) for tagged, inspected in pairs)


def _site_name(season: Season, end: str) -> str:
    """What a report calls the lower or upper site: its name, or else its code, or else just that."""
    code = season.setting(f"{end}_site", default=f"the {end} site")
    return season.setting(f"{end}_site_name", default=code)
