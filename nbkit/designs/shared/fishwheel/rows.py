"""The rows of releases and recoveries that a fit uses, checked against one another."""

import pandas as pd

from nbkit.designs.shared.fishwheel import tables
from nbkit.designs.shared.removals.data import check_strata, strata_or_totals
from nbkit.designs.shared.removals.tables import TAG_LOSS_STUDIES
from nbkit.stats.evidence import Count
from nbkit.tables import Season
from nbkit.wording import listed


def recovery_sites(season: Season, stratified: bool) -> list[str]:
    """The season's recovery sites, in use or not. If `stratified`, only those that count by stratum."""
    rows = season.peek(tables.RECOVERIES)
    if stratified:
        rows = rows[rows["stratum"] != ""]
    return list(rows["site"].unique())


def release_strata(season: Season) -> list[str]:
    return [label for label in season.peek(tables.RELEASES)["stratum"].unique() if label]


def choose_sites(season: Season, named: tuple[str, ...], stratified: bool) -> tuple[str, ...]:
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


def read_releases(season: Season, stratified: bool) -> pd.DataFrame:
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


def read_recoveries(season: Season, chosen_sites: tuple[str, ...], strata: tuple[str, ...]) -> pd.DataFrame:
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


def check_counts(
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


def unused_sites(season: Season, chosen_sites: tuple[str, ...]) -> set[str]:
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
