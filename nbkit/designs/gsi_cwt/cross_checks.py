"""Checks of a season's tables against each other. Each table's own rules are in `tables.py`."""

import pandas as pd

from nbkit.designs.gsi_cwt.tables import (
    CATCH,
    CATCH_AGES,
    ESCAPEMENT_TAGS,
    FISHERY_TAGS,
    GENOTYPES,
    INDICATOR,
    OTHER_AGE,
)
from nbkit.tables import Season, Table


def cross_check(season: Season) -> None:
    """Raise an InputError that lists every disagreement. All fisheries are checked, whichever is to be fitted."""
    _check_labels(season, CATCH_AGES, found_in=CATCH, key=["fishery", "stratum"])
    _check_labels(season, GENOTYPES, found_in=CATCH, key=["fishery", "stratum"])
    _check_labels(season, FISHERY_TAGS, found_in=CATCH, key=["fishery"])
    _check_labels(season, CATCH, found_in=FISHERY_TAGS, key=["fishery"])
    _check_labels(season, ESCAPEMENT_TAGS, found_in=INDICATOR, key=["stratum"])
    _check_labels(season, INDICATOR, found_in=ESCAPEMENT_TAGS, key=["stratum"])
    _check_tag_ages(season, ESCAPEMENT_TAGS)
    _check_tag_ages(season, FISHERY_TAGS)
    _check_genetic_samples(season)
    _check_maturity(season)
    _check_decoded_tags(season)
    season.verify()


def _check_labels(season: Season, table: Table, found_in: Table, key: list[str]) -> None:
    """Every fishery or stratum that one table names must have a row in another."""
    known = set(season.peek(found_in)[key].itertuples(index=False, name=None))
    for row, *labels in season.peek(table)[key].drop_duplicates().itertuples():
        if tuple(labels) not in known:
            what = " and ".join(f"{column} '{label}'" for column, label in zip(key, labels, strict=True))
            season.fault(table, row, key[-1], f"{found_in.name} has no row for {what}. Add one, or mend the name.")


def _check_tag_ages(season: Season, table: Table) -> None:
    rows = season.peek(table)
    for row in rows.index[rows["age"].str.casefold() == OTHER_AGE]:
        season.fault(table, row, "age", "fish of age 'other' are outside the estimate. Give the tag's own age.")


def _check_genetic_samples(season: Season) -> None:
    """A stratum's sample is given as counts or fish by fish, and no part of it may exceed its whole."""
    aged_by_stratum = season.peek(CATCH_AGES).groupby(["fishery", "stratum"])["fish"].sum()
    listed_by_stratum = season.peek(GENOTYPES).groupby(["fishery", "stratum"]).size()
    for row in season.peek(CATCH).itertuples():
        aged = aged_by_stratum.get((row.fishery, row.stratum), 0)
        listed = listed_by_stratum.get((row.fishery, row.stratum), 0)
        has_counts = pd.notna(row.assigned)
        assigned = row.assigned if has_counts else 0
        if listed and (aged or has_counts):
            message = "genotypes lists this stratum's fish, and catch or catch_ages counts them too. Keep one form."
            season.fault(CATCH, row.Index, "genotyped", message)
        elif listed > row.catch:
            message = f"catch is {row.catch} but genotypes lists {listed} fish. Correct one."
            season.fault(CATCH, row.Index, "catch", message)
        elif aged > assigned:
            message = f"{assigned:.0f} fish were assigned but catch_ages has {aged} of them aged. Correct one."
            season.fault(CATCH, row.Index, "assigned", message)


def _check_maturity(season: Season) -> None:
    for fishery, strata in season.peek(CATCH).groupby("fishery"):
        if strata["mature"].nunique() > 1:
            message = f"the strata of {fishery} disagree. Give every one the same answer."
            season.fault(CATCH, strata.index[0], "mature", message)


def _check_decoded_tags(season: Season) -> None:
    """Only a clipped carcass can give a tag."""
    tags_by_stratum = season.peek(ESCAPEMENT_TAGS).groupby("stratum")["tags"].sum()
    for row in season.peek(INDICATOR).itertuples():
        tags = tags_by_stratum.get(row.stratum, 0)
        if tags > row.clipped:
            message = f"clipped is {row.clipped} but escapement_tags has {tags} tags from this stratum. Correct one."
            season.fault(INDICATOR, row.Index, "clipped", message)
