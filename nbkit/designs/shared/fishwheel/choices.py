"""The choices of model that a reviewer could defend for one season, each with its phrase for a verdict."""

from collections.abc import Sequence

import pandas as pd

from nbkit.designs.shared.fishwheel.data import ENOUGH_RECAPTURES, Data, reread
from nbkit.designs.shared.fishwheel.tables import RECOVERIES
from nbkit.designs.shared.removals.data import strata_or_totals
from nbkit.model.bias import SERIOUS
from nbkit.wording import listed


def sites(data: Data) -> dict[tuple[str, ...], str]:
    """The sites in use, those with one more or one fewer, each site alone, and all of them together."""
    rows = strata_or_totals(data.season.peek(RECOVERIES), "site", stratified=bool(data.strata))
    rows = rows[rows["inspected"].groupby(rows["site"]).transform("sum") > 0]
    if data.strata:
        rows = rows[rows["stratum"] != ""]
    every_site = list(rows["site"].unique())
    in_use = set(data.sites) & set(every_site)

    candidates = [set(every_site)]
    for site in every_site:
        candidates += [in_use ^ {site}, {site}]

    phrases = {tuple(data.sites): f"count the tags found at {listed(data.sites)}"}
    for candidate in candidates:
        chosen = tuple(site for site in every_site if site in candidate)
        if candidate and candidate != in_use and _give_an_estimate(data, rows[rows["site"].isin(chosen)]):
            phrases[chosen] = _sites_phrase(chosen, [site for site in every_site if site in in_use])
    return phrases


def _give_an_estimate(data: Data, rows: pd.DataFrame) -> bool:
    """Whether these recoveries cover the strata, with enough tags and no more than were applied.

    Fewer than the report asks for are enough only if the sites in use found no more.
    """
    if rows["tagged"].sum() < min(ENOUGH_RECAPTURES, data.tags_found):
        return False
    if not data.strata:
        return rows["tagged"].sum() <= data.tags_applied
    found = rows.groupby("stratum")["tagged"].sum()
    if set(found.index) != set(data.strata):
        return False
    return all(found[label] <= applied for label, applied in zip(data.strata, data.removals.tags, strict=True))


def _sites_phrase(chosen: Sequence[str], in_use: Sequence[str]) -> str:
    added = [site for site in chosen if site not in in_use]
    if len(chosen) == 1:
        return f"count the tags found at {chosen[0]} alone"
    if added:
        return f"count the tags found at {listed(added)} as well as at {listed(in_use)}"
    return f"leave out the tags found at {listed(site for site in in_use if site not in chosen)}"


def by_stratum(data: Data) -> dict[bool, str]:
    """All fish together and, where the rows by stratum can be fitted, by stratum."""
    phrases = {}
    if not data.strata or reread(data, stratified=False):
        phrases[False] = "estimate all fish together, without strata"
    stratified = data if data.strata else reread(data, stratified=True)
    if stratified:
        phrases[True] = f"estimate the strata {listed(stratified.strata)} separately"
    return phrases


def reference_stratum(data: Data) -> dict[str, str]:
    """This one and the most unlike it, where a stratum has so few tags that the prior's one more would matter."""
    if not data.strata or min(count.some for count in data.recoveries) >= 1 / SERIOUS:
        return {}
    return {label: f"take {label} as the reference stratum" for label in (data.strata[0], data.other_reference)}


def bounded(data: Data) -> dict[bool, str]:
    return {
        False: "allow for fewer tags or fish than were counted upriver, as the published model does",
        True: "rule out fewer tags or fish than were counted upriver",
    }


def shared_rates(data: Data) -> dict[bool, str]:
    """Both, where the season has a rate that strata could share."""
    if not data.removals.rates:
        return {}
    return {
        True: "assume that all strata lose their tags at the same rates",
        False: "let each stratum lose its tags at its own rates",
    }
