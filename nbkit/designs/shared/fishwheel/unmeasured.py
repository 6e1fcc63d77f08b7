"""Tags and fish that are in a total and in no stratum. They are taken to be like those that were measured."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nbkit.designs.shared.fishwheel.tables import RECOVERIES, RELEASES
from nbkit.designs.shared.removals.data import OtherRemoval, Removals
from nbkit.designs.shared.removals.tables import TAG_REMOVALS
from nbkit.tables import Season, Table


def _given_both_ways(season: Season, table: Table, by: str) -> Iterator[tuple[pd.Series, pd.DataFrame]]:
    """The total and the rows by stratum, of each site or cause whose strata are in use and that has a total too."""
    every_row, in_use = season.peek(table), season.used[table]
    for _, total in every_row[every_row["stratum"] == ""].iterrows():
        strata = in_use[(in_use[by] == total[by]) & (in_use["stratum"] != "")]
        if len(strata):
            yield total, strata


def _use_too(season: Season, table: Table, total: pd.Series) -> None:
    season.use(table, season.peek(table).loc[[*season.used[table].index, total.name]])


def _scaled_to(total: float, counts: pd.Series) -> np.ndarray:
    """Whole numbers in the proportions of `counts`, which add up to `total`."""
    return np.diff(np.rint(total * counts.cumsum() / counts.sum()), prepend=0).astype(int)


def all_releases(season: Season) -> pd.DataFrame:
    """The releases by stratum, with each site's unmeasured tags shared among them."""
    rows = season.used[RELEASES].copy()
    for total, strata in _given_both_ways(season, RELEASES, "site"):
        if 0 < strata["tags"].sum() < total["tags"]:
            rows.loc[strata.index, "tags"] = _scaled_to(total["tags"], strata["tags"])
            _use_too(season, RELEASES, total)
    return rows


def even_recoveries(season: Season) -> pd.DataFrame:
    """The recoveries by stratum, as if each site had measured the same share of its untagged as of its tagged fish.

    A crew often measures every tagged fish and only some of the rest. The tags found stay as they were counted,
    since they set the precision.
    """
    rows = season.used[RECOVERIES].copy()
    for total, strata in _given_both_ways(season, RECOVERIES, "site"):
        tagged, untagged = strata["tagged"], strata["inspected"] - strata["tagged"]
        all_untagged = total["inspected"] - total["tagged"]
        within_totals = 0 < tagged.sum() <= total["tagged"] and 0 < untagged.sum() <= all_untagged
        if within_totals and strata["inspected"].sum() < total["inspected"]:
            share_measured = tagged.sum() / total["tagged"]
            rows.loc[strata.index, "inspected"] = tagged + _scaled_to(share_measured * all_untagged, untagged)
            _use_too(season, RECOVERIES, total)
    return rows


def all_removals(season: Season, removals: Removals) -> Removals:
    """The removals, with the tags of unknown stratum split as those applied are."""
    others = list(removals.others)
    for total, strata in _given_both_ways(season, TAG_REMOVALS, "cause"):
        unmeasured = total["tags"] - strata["tags"].sum()
        if unmeasured > 0:
            variance = max(total["se"] ** 2 - (strata["se"] ** 2).sum(), 0)
            others.append(OtherRemoval(total["cause"], None, unmeasured, math.sqrt(variance)))
            _use_too(season, TAG_REMOVALS, total)
    return replace(removals, others=tuple(others), harvest_like_releases=not sum(removals.harvest_sample))
