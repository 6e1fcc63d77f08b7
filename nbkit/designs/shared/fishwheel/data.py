"""Reading one season of a fishwheel study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import pandas as pd

from nbkit.designs.shared.fishwheel import tables
from nbkit.designs.shared.fishwheel.catches import Catch, Catches, read_catches
from nbkit.designs.shared.removals.data import Removals, check_strata, read_removals, strata_or_totals
from nbkit.designs.shared.removals.tables import TAG_LOSS_STUDIES
from nbkit.stats.evidence import Count
from nbkit.tables import Season, Study, Table
from nbkit.wording import listed

# The report shows no estimate from fewer tags than these, in all and in any one stratum (Figures 9 and 12).
ENOUGH_RECAPTURES = 11
ENOUGH_IN_A_STRATUM = 4


@dataclass(frozen=True)
class Data:
    """One season. A tuple of counts has an entry for each stratum, or just one where there are no strata."""

    season: Season
    strata: tuple[str, ...]  # their labels; empty unless the fit is by stratum
    removals: Removals  # the tags applied, and what removes them
    recoveries: tuple[Count, ...]  # the tagged fish among those inspected, at all sites in use
    recoveries_by_site: Mapping[str, tuple[Count, ...]]
    catches: Catches
    named_sites: tuple[str, ...]  # by the option `sites`; empty where the table decides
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


def recovery_sites(season: Season, stratified: bool) -> list[str]:
    """The season's recovery sites, in use or not. If `stratified`, only those that count by stratum."""
    rows = season.peek(tables.RECOVERIES)
    if stratified:
        rows = rows[rows["stratum"] != ""]
    return list(rows["site"].unique())


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    """The season's counts, checked against one another, with the options that do not change what is read."""
    read = read_season(season, options["sites"] or (), stratified=options["by_stratum"])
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


def read_season(season: Season, named_sites: tuple[str, ...], *, stratified: bool) -> Data:
    """The counts at these sites, or with none named, at those in use. `season` itself is left as it was."""
    return _reader(season.study)(season.species, season.year, named_sites, stratified)


@lru_cache(maxsize=1)
def _reader(study: Study) -> Callable[..., Data]:
    """`_read` for the latest study, with a memory: a verdict asks for the same rows under many options."""
    return lru_cache(maxsize=32)(partial(_read, study))


def _read(study: Study, species: str, year: int, named_sites: tuple[str, ...], stratified: bool) -> Data:
    """If `stratified`, the releases name the strata."""
    season = Season(study, species, year)
    chosen_sites = _chosen_sites(season, named_sites, stratified)
    release_rows = _release_rows(season, stratified)
    strata = tuple(label for label in release_rows["stratum"].unique() if label) if stratified else ()
    recovery_rows = _recovery_rows(season, chosen_sites, strata)
    season.verify()

    tags = _totals(release_rows, "tags", strata)
    recoveries = _tagged_of_inspected(recovery_rows, strata)
    _check_counts(season, tags, recoveries, recovery_rows, strata)

    at_lower_site = release_rows["site"].str.casefold() == season.setting("lower_site").casefold()
    lower_tags = _totals(release_rows[at_lower_site], "tags", strata)
    removals = read_removals(season, tags, lower_tags, strata, _unused_sites(season, chosen_sites))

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
        named_sites=named_sites,
        has_rows_by_stratum=_has_strata(season, tables.RELEASES) and _has_strata(season, tables.RECOVERIES),
    )


def _has_strata(season: Season, table: Table) -> bool:
    return any(season.peek(table)["stratum"])


def _chosen_sites(season: Season, named: tuple[str, ...], stratified: bool) -> tuple[str, ...]:
    """The sites that the option names. A fit by stratum leaves out those with no strata, and a check says so."""
    if not named or not stratified:
        return named
    with_strata = recovery_sites(season, stratified=True)
    chosen = tuple(site for site in named if site in with_strata)
    if not chosen:
        message = f"there are no rows by stratum for {listed(named, 'or')}. Name another site, or set by_stratum=false."
        season.fault(tables.RECOVERIES, None, "stratum", message)
        season.verify()
    return chosen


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


def _release_rows(season: Season, stratified: bool) -> pd.DataFrame:
    season.use(tables.STUDY)
    rows = season.use(tables.RELEASES, strata_or_totals(season.peek(tables.RELEASES), "site", stratified))
    _check_tagging_sites(season, rows)
    if stratified:
        has_stratum = rows["stratum"] != ""
        for row in rows.index[~has_stratum & (rows["tags"] > 0)]:
            season.fault(tables.RELEASES, row, "stratum", "this site's tags are not split by stratum. Add those rows.")
        if rows.loc[has_stratum, "stratum"].nunique() < 2:
            message = "there is only one stratum. Add another, or set by_stratum=false."
            season.fault(tables.RELEASES, None, "stratum", message)
    return rows


def _check_tagging_sites(season: Season, rows: pd.DataFrame) -> None:
    """Every release must be at a site that the study table names."""
    lower, upper = season.setting("lower_site"), season.setting("upper_site")
    if not lower:
        season.fault(tables.STUDY, None, "value", "lower_site is not set. Add a row that names the first tagging site.")
        season.verify()
    named = [lower, upper] if upper else [lower]
    is_named = rows["site"].str.casefold().isin([site.casefold() for site in named])
    for row, site in rows.loc[~is_named, "site"].items():
        message = f"the study table does not name the site '{site}'. Choose from: {', '.join(named)}."
        season.fault(tables.RELEASES, row, "site", message)


def _in_use(rows: pd.DataFrame, chosen_sites: tuple[str, ...]) -> pd.DataFrame:
    """The recoveries at the chosen sites, or with none chosen, those whose `use` is yes."""
    if chosen_sites:
        return rows[rows["site"].isin(chosen_sites)]
    return rows[rows["use"]]


def _recovery_rows(season: Season, chosen_sites: tuple[str, ...], strata: tuple[str, ...]) -> pd.DataFrame:
    every_row = season.peek(tables.RECOVERIES)
    if not chosen_sites:
        _check_use_agrees(season, every_row)
    offered = strata_or_totals(every_row, "site", stratified=bool(strata))
    rows = _in_use(offered, chosen_sites)
    if strata:
        rows = rows[rows["stratum"] != ""]
    season.use(tables.RECOVERIES, rows)

    if rows.empty:
        message = f"no site is in use. Set the option sites from: {', '.join(offered['site'].unique())}."
        season.fault(tables.RECOVERIES, None, "use", message)
    elif strata:
        _check_same_strata(season, rows, strata)
    return rows


def _check_use_agrees(season: Season, rows: pd.DataFrame) -> None:
    for site, of_site in rows.groupby("site"):
        if of_site["use"].nunique() > 1:
            message = f"only some rows of {site} are in use (blank is yes). Give them all the same answer."
            season.fault(tables.RECOVERIES, of_site.index[0], "use", message)


def _check_same_strata(season: Season, rows: pd.DataFrame, strata: tuple[str, ...]) -> None:
    """The recoveries must have every stratum of the releases, and no other."""
    check_strata(season, tables.RECOVERIES, rows, strata)
    recovered = set(rows["stratum"])
    for label in strata:
        if label not in recovered:
            message = f"there is no row for the stratum '{label}' of releases. Add one, with 0 if none were inspected."
            season.fault(tables.RECOVERIES, None, "stratum", message)


def _check_counts(
    season: Season,
    tags: tuple[int, ...],
    recoveries: tuple[Count, ...],
    recovery_rows: pd.DataFrame,
    strata: tuple[str, ...],
) -> None:
    """Tags must have been applied, no more of them found, and some fish inspected."""
    labels = strata or ("",)
    for label, applied, count in zip(labels, tags, recoveries, strict=True):
        within = f" in stratum '{label}'" if label else ""
        if not applied:
            season.fault(tables.RELEASES, None, "tags", f"no tags were applied{within}, so no run can be estimated.")
        elif count.some > applied:
            rows = recovery_rows[recovery_rows["stratum"] == label] if label else recovery_rows
            message = f"{count.some} tags were found{within} but releases has only {applied}. Correct one of them."
            season.fault(tables.RECOVERIES, rows["tagged"].idxmax(), "tagged", message)
    if not recovery_rows["inspected"].sum():
        season.fault(tables.RECOVERIES, None, "inspected", "no fish were inspected, so no run can be estimated.")


def _unused_sites(season: Season, chosen_sites: tuple[str, ...]) -> set[str]:
    """The species' recovery sites that are not in use. Their studies of tag loss are left out with them."""
    every_species = season.study.read(tables.RECOVERIES).rows
    every_year = every_species[every_species["species"] == season.species]
    _check_tag_loss_sites(season, list(every_year["site"].unique()))

    # Other years speak only for a site that has no row this year.
    this_year = season.peek(tables.RECOVERIES)
    of_absent_sites = every_year[~every_year["site"].isin(this_year["site"])]
    in_use = _in_use(pd.concat([this_year, of_absent_sites]), chosen_sites)
    return set(every_year["site"]) - set(in_use["site"])


def _check_tag_loss_sites(season: Season, sites: list[str]) -> None:
    studies = season.peek(TAG_LOSS_STUDIES)
    is_known = studies["site"].isin([*sites, ""])
    for row, site in studies.loc[~is_known, "site"].items():
        message = f"'{site}' is not a site of recoveries. Choose from: {', '.join(sites)}."
        season.fault(TAG_LOSS_STUDIES, row, "site", message)
