"""What the crews wrote down of a simulated migration, as the rows of a study's tables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.shared.fishwheel.simulate.migration import LENGTHS, TAGGED, UNTAGGED, Migration, by_length

type Row = dict[str, Any]  # by column
type Rows = dict[str, list[Row]]  # by table

STUDY_SETTINGS = {
    "river": "Simulated River",
    "lower_site": "lower",
    "lower_site_name": "the lower fishwheel",
    "upper_site": "upper",
    "upper_site_name": "the upper fishwheel",
}
CATCH_CV = 0.1  # of the survey of a fishery
MONITORED_SHARE = 0.25  # of the domestic catch, which is checked for tags
MOST_MEASURED = 200  # tagged fish of the domestic catch
MOST_REINSPECTED = 4000  # untagged fish at each site
GENOTYPED = 250  # fish in a study of spawning


class _Survey(NamedTuple):
    fish: int
    se: int


def _survey(rng: np.random.Generator, catch: int) -> _Survey:
    estimate = max(round(rng.normal(catch, CATCH_CV * catch)), 0)
    return _Survey(fish=estimate, se=round(CATCH_CV * estimate))


def _found_in_sample(rng: np.random.Generator, sought: int, others: int, sample_size: int) -> int:
    """How many of the fish that are sought turn up in a random sample of them and the others."""
    return int(rng.hypergeometric(sought, others, sample_size)) if sample_size else 0


def _total_and_strata(
    labels: Row, measured: Mapping[str, np.ndarray] | None = None, **columns: np.ndarray
) -> list[Row]:
    """A row for all fish, and then one for each length, of those `measured` if not all were.

    Each column's fish are given by length and timing.
    """
    totals = {column: fish.sum() for column, fish in columns.items()}
    rows = [{**labels, "stratum": "", **totals}]
    for position, length in enumerate(LENGTHS):
        of_length = {column: fish[position].sum() for column, fish in (measured or columns).items()}
        rows.append({**labels, "stratum": length, **of_length})
    return rows


def season_rows(migration: Migration) -> Rows:
    """The year's counts of the tagging, the recoveries and the fisheries."""
    domestic = _survey(migration.rng, migration.domestic.sum())
    sport = _survey(migration.rng, migration.sport.sum())
    measured = _measured_sample(migration)
    reach = _monitored_reach(migration, domestic)
    rows: Rows = {
        "releases": _releases(migration),
        "recoveries": _recoveries(migration),
        "domestic_harvest": [reach],
        "harvest_strata": measured,
        "tag_removals": _tag_removals(migration),
        "harvest": [
            {"where": "lower", "fishery": "fishwheel", "fish": migration.lower_catch.sum(), "se": 0},
            {"where": "between", "fishery": "domestic", "fish": domestic.fish, "se": domestic.se},
            {"where": "between", "fishery": "sport", "fish": sport.fish, "se": sport.se},
            {"where": "upper", "fishery": "fishwheel", "fish": migration.upper_catch.sum(), "se": 0},
        ],
    }
    lacks = migration.settings["records_lack"]
    if lacks in ("domestic_catch", "domestic_fishery"):
        rows["harvest"] = [row for row in rows["harvest"] if row["fishery"] != "domestic"]
    if lacks in ("harvest_sample", "domestic_fishery"):
        rows["harvest_strata"] = []
    if lacks == "domestic_fishery":
        rows["domestic_harvest"] = []
    return rows


def _releases(migration: Migration) -> list[Row]:
    rows = []
    for site, tags in migration.tags.items():
        if site == "lower" or migration.settings["upper_tagging"]:
            unmeasured = migration.rng.binomial(tags, migration.settings["unmeasured_tags"])
            rows += _total_and_strata({"site": site}, {"tags": tags - unmeasured}, tags=tags)
    return rows


def _recoveries(migration: Migration) -> list[Row]:
    rows = []
    for site, fish in migration.inspected.items():
        if site == "Fishway" or migration.settings["weir"]:
            inspected, tagged = fish.sum(axis=0), fish[TAGGED]
            unmeasured = migration.rng.binomial(inspected - tagged, migration.settings["unmeasured_untagged"])
            measured = {"inspected": inspected - unmeasured, "tagged": tagged}
            rows += _total_and_strata({"site": site}, measured, inspected=inspected, tagged=tagged)
    return rows


def _tag_removals(migration: Migration) -> list[Row]:
    """The tags in the sport fishery and in the catch of the upper fishwheel, which are all reported."""
    sport = _total_and_strata({"cause": "sport fishery"}, tags=migration.sport[TAGGED])
    fishwheel = _total_and_strata({"cause": "upper fishwheel"}, tags=migration.upper_catch[TAGGED])
    return [{**row, "se": 0} for row in sport + fishwheel]


def _measured_sample(migration: Migration) -> list[Row]:
    """The lengths of up to half the tagged fish in the domestic catch."""
    caught = by_length(migration.domestic[TAGGED])
    measured = migration.rng.multivariate_hypergeometric(caught, min(caught.sum() // 2, MOST_MEASURED))
    return [{"stratum": length, "tags": tags} for length, tags in zip(LENGTHS, measured, strict=True)]


def _monitored_reach(migration: Migration, catch: _Survey) -> Row:
    """The domestic fishery as one reach, with a weak prior near the share of fish that are tagged."""
    tagged, untagged = migration.domestic[TAGGED].sum(), migration.domestic[UNTAGGED].sum()
    monitored = int(MONITORED_SHARE * (tagged + untagged))
    return {
        "reach": "all",
        "catch": catch.fish,
        "catch_se": catch.se,
        "monitored": monitored,
        "monitored_tags": _found_in_sample(migration.rng, tagged, untagged, monitored),
        "prior_a": 1,
        "prior_b": round(1 / max(migration.settings["lower_tagging"], 0.001)),
    }


def study_rows(migration: Migration, year: int) -> Rows:
    """The year's study of each rate. A rate that is zero in this river has none."""
    settings = migration.settings
    return {
        "mortality_studies": [_radio_tag_study(migration, year)] if settings["mortality"] else [],
        "tag_loss_studies": _reinspections(migration) if settings["tag_loss"] else [],
        "spawning_studies": [_genetic_study(migration)] if settings["spawning"] else [],
    }


def _radio_tag_study(migration: Migration, year: int) -> Row:
    released = migration.settings["radio_tags"]
    lost = migration.rng.binomial(released, migration.rates["mortality"])
    return {"study": str(year), "released": released, "lost": lost}


def _reinspections(migration: Migration) -> list[Row]:
    """At each site, a second look at up to half the fish that had no tag."""
    rows = []
    for site, fish in migration.inspected.items():
        never_tagged, tagged, shed = fish.sum(axis=(1, 2))
        if not tagged or not never_tagged:
            continue
        untagged = never_tagged + shed
        reinspected = min((untagged + 1) // 2, MOST_REINSPECTED)
        lost = _found_in_sample(migration.rng, shed, never_tagged, reinspected)
        rows.append({"site": site, "untagged": untagged, "tagged": tagged, "reinspected": reinspected, "lost": lost})
    return rows


def _genetic_study(migration: Migration) -> Row:
    spawners = migration.rng.binomial(GENOTYPED, migration.rates["spawning"])
    share = np.clip(spawners, 0.5, GENOTYPED - 0.5) / GENOTYPED  # the table refuses a share of 0 or 1
    se = np.sqrt(share * (1 - share) / GENOTYPED)
    return {"proportion": round(share, 4), "se": round(se, 4)}


def as_tables(species: str, rows_by_year: Mapping[int, Rows]) -> dict[str, pd.DataFrame]:
    """The rows of several years as a study's tables. One that has no rows is left out."""
    gathered: Rows = {"study": [{"setting": name, "value": value} for name, value in STUDY_SETTINGS.items()]}
    for year, tables in rows_by_year.items():
        for table, rows in tables.items():
            dated = [{"species": species, "year": year, **row} for row in rows]
            gathered.setdefault(table, []).extend(dated)
    return {table: pd.DataFrame(rows) for table, rows in gathered.items() if rows}
