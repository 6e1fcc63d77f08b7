"""The check `strata_totals`, which sets the rows by stratum against their totals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.shared.checks import combined
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.tables import RECOVERIES, RELEASES
from nbkit.designs.shared.removals.domestic import split_shapes
from nbkit.designs.shared.removals.tables import TAG_REMOVALS
from nbkit.model import Check, flaw_found
from nbkit.stats.summary import Z95
from nbkit.tables import Season
from nbkit.wording import counted, listed

NAME = "strata_totals"
LEAST_MEASURED = 0.98  # of a total; a few fish always go unmeasured, and a larger gap needs a look
MOST_FROM_UNMEASURED = 0.25  # of the estimate; past it, a slip in a total is as likely a cause of the gap


class _Site(NamedTuple):
    """A site's counts by column. Where it gives them in only one way, the two are the same."""

    table: str
    name: str
    totals: dict[str, float]
    strata: dict[str, float]  # their sums
    given_both_ways: bool

    @property
    def exceeds_totals(self) -> bool:
        unmeasured = {column: total - self.strata[column] for column, total in self.totals.items()}
        return min(unmeasured.values()) < -1e-6 or unmeasured.get("tagged", 0) > unmeasured.get("inspected", 0)

    @property
    def needs_a_look(self) -> bool:
        short = any(self.strata[column] < LEAST_MEASURED * total for column, total in self.totals.items())
        return short or self.exceeds_totals

    @property
    def lost_mostly_tags(self) -> bool:
        """Whether more of the fish with no stratum had a tag than chance allows, so that they are no random sample."""
        if "tagged" not in self.totals:
            return False
        fish, tagged = (self.totals[column] - self.strata[column] for column in ("inspected", "tagged"))
        share = self.totals["tagged"] / max(self.totals["inspected"], 1)
        return tagged > 0 and special.bdtrc(round(tagged) - 1, round(fish), share) < 0.025

    @property
    def gaps(self) -> list[str]:
        return [
            f"in {self.table}, {column} at {self.name} adds up to {self.strata[column]:,.0f}, not {total:,.0f}"
            for column, total in self.totals.items()
            if abs(self.strata[column] - total) > 1e-6
        ]


def _sites(table: str, rows: pd.DataFrame, by: str, columns: list[str]) -> Iterator[_Site]:
    counts, is_total = rows[columns].to_numpy(float), (rows["stratum"] == "").to_numpy()
    for name in rows[by].unique():
        own = (rows[by] == name).to_numpy()
        ways = [counts[chosen].sum(axis=0) for chosen in (own & is_total, own & ~is_total) if chosen.any()]
        totals, strata = (dict(zip(columns, sums, strict=True)) for sums in (ways[0], ways[-1]))
        yield _Site(table, name, totals, strata, given_both_ways=len(ways) == 2)


def _tagging_and_recovery_sites(data: Data) -> list[_Site]:
    recoveries = data.season.peek(RECOVERIES)
    return [
        *_sites(RELEASES.name, data.season.peek(RELEASES), "site", ["tags"]),
        *_sites(RECOVERIES.name, recoveries[recoveries["site"].isin(data.sites)], "site", ["inspected", "tagged"]),
    ]


def _strata_over_totals(sites: Sequence[_Site], chosen: Sequence[_Site]) -> float:
    """The Petersen estimate with the sums of the chosen sites' strata, over that with every site's totals."""

    def petersen(counts: list[dict[str, float]]) -> float:
        tags, inspected, tagged = (
            sum(each.get(name, 0) for each in counts) for name in ("tags", "inspected", "tagged")
        )
        return max(tags, 1) * (inspected + 1) / (tagged + 1)

    by_strata = petersen([site.strata if site in chosen else site.totals for site in sites])
    return by_strata / petersen([site.totals for site in sites])


def _flaw(finding: str, cause: str, ratio: float, remedy: str, always_warn: bool = True) -> Check:
    """A flaw which points to a figure that is `ratio` times the estimate."""
    flaw = partial(flaw_found, NAME, finding, cause=cause, at_stake=ratio - 1, remedy=remedy, always_warn=always_warn)
    return flaw(bias="low") if ratio > 1 else flaw(bias="high")


def _gaps(sites: Sequence[_Site]) -> str:
    return "; ".join(gap for site in sites for gap in site.gaps)


def _contradiction(data: Data, sites: Sequence[_Site]) -> Iterator[Check]:
    """Strata that hold more fish than their total. One of the two is wrong, and the fit has to use one."""
    over = [site for site in sites if site.exceeds_totals]
    if over:
        ratio = _strata_over_totals(sites, over)
        used = "strata" if data.strata else "totals"
        yield _flaw(
            f"The strata do not match the totals: {_gaps(over)}. This estimate uses the {used}.",
            cause="The counts by stratum do not add up to the year's totals",
            ratio=1 / ratio if data.strata else ratio,
            remedy="Correct one or the other.",
        )


def _unmeasured(data: Data, sites: Sequence[_Site]) -> Iterator[Check]:
    """Strata that hold fewer fish than their total."""
    short = [site for site in sites if site.gaps and not site.exceeds_totals]
    if not short:
        return
    finding = f"Some fish have no stratum: {_gaps(short)}."
    needs_a_look = any(site.needs_a_look for site in short)
    ratio = _strata_over_totals(sites, short)
    if not data.strata:
        yield Check(NAME, "warn" if needs_a_look else "ok", f"{finding} This estimate uses the totals.")
    elif not data.reading.split_unmeasured or any(not min(site.strata.values()) for site in short):
        remedy = "Set split_unmeasured=true, or estimate their strata yourself."
        cause = "Fish that were not measured are left out"
        yield _flaw(f"{finding} They are left out.", cause, 1 / ratio, remedy, needs_a_look)
    elif abs(ratio - 1) > MOST_FROM_UNMEASURED:
        remedy = "Check the totals. If they are right, enter strata that add up to them."
        cause = "The counts by stratum fall far short of the year's totals"
        yield _flaw(f"{finding} This estimate takes the totals to be right.", cause, ratio, remedy)
    elif any(site.lost_mostly_tags for site in short):
        yield flaw_found(
            NAME,
            f"{finding} They are taken to be like the fish that were measured, but far more of them had a tag.",
            cause="The strata of many recaptured fish are unknown",
            bias="either",
            at_stake=_move_if_of_one_stratum(data, sites),
            remedy="Look up their strata in the list of releases.",
            always_warn=True,
        )
    else:
        finding += " They are taken to be like the fish that were measured."
        measured = sum(site.strata.get("tags", 0) for site in sites)
        check = flaw_found(
            NAME,
            finding,
            cause="The strata of the tags are known from a sample only",
            bias="either",
            at_stake=Z95 * _cv_of_split(data, measured),
        )
        yield Check(NAME, "warn", check.message) if needs_a_look and not check.caveat else check


def _fish_per_tag(data: Data) -> np.ndarray:
    return np.array([(count.total + 1) / (count.some + 1) for count in data.recoveries])


def _move_if_of_one_stratum(data: Data, sites: Sequence[_Site]) -> float:
    """The most that the run would change if every recapture with no stratum were of the same one."""
    measured = np.array([count.some for count in data.recoveries])
    every_tag = sum(site.totals.get("tagged", 0) for site in sites)
    # The fit scales the untagged fish down to the share of tags that were measured, which this undoes.
    untagged = np.array([count.total - count.some for count in data.recoveries]) * every_tag / measured.sum()
    tagged = measured + (every_tag - measured.sum()) * np.eye(len(measured))
    runs = (1 + untagged / (tagged + 1)) @ data.removals.tags
    return float(np.abs(runs / (_fish_per_tag(data) @ data.removals.tags) - 1).max())


def _cv_of_split(data: Data, measured: float) -> float:
    """The CV that the run gets from knowing the strata of only a random sample of the tags applied."""
    fish_per_tag = _fish_per_tag(data)
    mean = np.average(fish_per_tag, weights=data.removals.tags)
    variance = np.average((fish_per_tag - mean) ** 2, weights=data.removals.tags)
    return float(np.sqrt(variance * max(1 / measured - 1 / data.tags_applied, 0)) / mean)


def _harvest_split(data: Data) -> Iterator[Check]:
    """A domestic harvest whose sample is too small to overrule the prior of its split."""
    removals = data.removals
    if not data.strata or not removals.reaches:
        return
    measured = sum(removals.harvest_sample)
    if removals.harvest_like_releases:
        message = "harvest_strata has no sample, so the domestic harvest's tags are split as the tags applied are."
        yield Check(NAME, "warn", f"{message} The interval allows for another split.")
        return

    caught = sum(reach.catch * reach.posterior_shapes[0] / sum(reach.posterior_shapes) for reach in removals.reaches)

    def run(like_releases: bool) -> float:
        shapes = np.array(split_shapes(replace(removals, harvest_like_releases=like_releases), 1))
        net_tags = removals.tags - caught * shapes / shapes.sum()
        return max(float(net_tags @ _fish_per_tag(data)), 1)

    check = _flaw(
        f"harvest_strata has {counted(measured, 'tag')}, and the prior splits the domestic harvest's tags evenly.",
        cause="Too few of the tagged fish in the catch were measured",
        ratio=run(like_releases=True) / run(like_releases=False),
        remedy="With no such rows and split_unmeasured=true, they are split as the tags applied are.",
        always_warn=not measured,
    )
    if check.needs_a_look:
        yield check


def _has_no_strata(rows: pd.DataFrame) -> bool:
    return (rows["stratum"] == "").all()


def _notes(data: Data, causes: Sequence[_Site]) -> Iterator[str]:
    """What else the reader should know of how the rows were taken."""
    season = data.season
    yield from (gap for cause in causes if cause.needs_a_look for gap in cause.gaps)
    if not data.strata:
        yield from _perhaps_counted_twice(season)
        return
    for site, rows in season.peek(RECOVERIES).groupby("site", sort=False):
        if _has_no_strata(rows) and (rows["use"].all() or site in data.reading.sites):
            yield f"{site} has no recoveries by stratum, so it is left out"
    for cause, rows in season.peek(TAG_REMOVALS).groupby("cause", sort=False):
        if _has_no_strata(rows) and rows["tags"].sum():
            yield f"the tags removed by {cause} have no strata, so they are split as the tags applied are"


def _perhaps_counted_twice(season: Season) -> Iterator[str]:
    """A note for each table that adds one name's strata to another's total, since the two may be the same fish."""
    for table, column in (RECOVERIES, "site"), (TAG_REMOVALS, "cause"):
        rows = season.used[table]
        has_stratum = rows["stratum"] != ""
        if has_stratum.any() and not has_stratum.all():
            totals = listed(rows.loc[~has_stratum, column].unique())
            strata = listed(rows.loc[has_stratum, column].unique())
            yield f"in {table.name}, {strata} (strata only) is added to {totals}; if they are the same, name them alike"


def strata_totals(data: Data) -> list[Check]:
    sites = _tagging_and_recovery_sites(data)
    causes = list(_sites(TAG_REMOVALS.name, data.season.peek(TAG_REMOVALS), "cause", ["tags"]))
    findings = [*_contradiction(data, sites), *_unmeasured(data, sites), *_harvest_split(data)]
    notes = list(_notes(data, causes))
    if notes:
        findings.append(Check(NAME, "warn", f"Not every count has its strata in full: {'; '.join(notes)}."))
    if findings:
        return combined(*findings)
    if not any(site.given_both_ways for site in [*sites, *causes]):
        return [Check(NAME, "skipped", "No count is given both by stratum and in total.")]
    return [Check(NAME, "ok", "The strata add up to their totals.")]


def strata_are_contradicted(data: Data) -> bool:
    """Whether this is a fit of strata that so exceed their totals that it carries a caveat."""
    return bool(data.strata) and any(check.caveat for check in _contradiction(data, _tagging_and_recovery_sites(data)))
