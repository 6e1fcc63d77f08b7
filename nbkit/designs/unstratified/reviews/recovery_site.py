"""What further recovery sites do to the estimate, year by year."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import pandas as pd

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.shared.fishwheel.rows import recovery_sites
from nbkit.designs.shared.fishwheel.shares import jeffreys_estimate
from nbkit.designs.shared.fishwheel.tables import RECOVERIES
from nbkit.designs.shared.removals.tables import TAG_LOSS_STUDIES
from nbkit.designs.unstratified.reviews.years import (
    LeftOut,
    Ratio,
    Review,
    Year,
    at_sites,
    every_year,
    geometric_mean,
    with_enough_tags,
)
from nbkit.model import Fit
from nbkit.stats.evidence import Count
from nbkit.stats.petersen import ChiSquare, independence
from nbkit.stats.summary import Z95, Estimate
from nbkit.tables.season import invented_rows
from nbkit.wording import listed


class Sites(NamedTuple):
    main: list[str]
    added: list[str]
    added_are_in_use: bool  # whether the study's own estimate already has them


def split_sites(fit: Fit[Data, Details]) -> Sites:
    """The main sites and the added ones, which are those that are never in use.

    Where all are in use, the main site is the one that inspected most fish.
    """
    every_species = fit.study.read(RECOVERIES).rows
    rows = every_species[every_species["species"] == fit.species]
    ranked = _busiest_first(rows)
    in_use = fit.options["sites"] or set(rows.loc[rows["use"], "site"])
    unused = [site for site in ranked if site not in in_use]
    if unused:
        return Sites(main=[site for site in ranked if site in in_use], added=unused, added_are_in_use=False)
    return Sites(main=ranked[:1], added=ranked[1:], added_are_in_use=True)


def _busiest_first(recoveries: pd.DataFrame) -> list[str]:
    """The sites, in order of the fish that they inspected in all years."""
    is_total = recoveries["stratum"] == ""
    totals_and_strata = recoveries.groupby(["site", "year", is_total])["inspected"].sum()
    # A year's total and its strata count the same fish, so only the larger is taken.
    by_year = totals_and_strata.groupby(["site", "year"]).max()
    by_site = by_year.groupby("site").sum()
    return list(by_site.sort_values(ascending=False, kind="stable").index)


class Addition(NamedTuple):
    """One year, fitted from the main sites alone and then together with the added ones."""

    alone: Year
    together: Year
    main: Count  # the tagged fish among those inspected at the main sites
    added: dict[str, Count]  # the same at each added site

    @property
    def runs(self) -> Ratio:
        """The median run from the main sites alone, over that from all."""
        return Ratio(self.alone.run.median, self.together.run.median)

    def test(self, site: str) -> ChiSquare | None:
        """The test that an added site has the marked fraction of the main ones, or None if it cannot be made."""
        return independence([(count.some, count.total - count.some) for count in (self.main, self.added[site])])

    def differs(self, site: str) -> bool:
        test = self.test(site)
        return test is not None and test.p < 0.05


@lru_cache(maxsize=1)  # a report's sections follow one another with the same fit
def additions(fit: Fit[Data, Details]) -> Review[Addition]:
    sites = split_sites(fit)
    if not sites.added:
        return Review(shown={}, left_out={})
    return every_year(fit, partial(_addition, sites))


def _addition(sites: Sites, usual: Fit[Data, Details]) -> Addition:
    # An added site that is in use stays out of a year whose row says no.
    offered = usual.data.sites if sites.added_are_in_use else recovery_sites(usual.season, stratified=False)
    main = _present(sites.main, among=usual.data.sites)
    added = _present(sites.added, among=offered)
    alone, together = at_sites(usual, main), at_sites(usual, main + added)

    added_counts = {}
    for site in added:
        (count,) = together.data.recoveries_by_site[site]
        if count.total:
            added_counts[site] = count
    if not added_counts:
        raise LeftOut(f"No fish were inspected at {listed(added, 'or')}.")
    (main_count,) = alone.data.recoveries
    return Addition(
        alone=with_enough_tags(alone, where=f" at {listed(main)}"),
        together=Year.of(together),
        main=main_count,
        added=added_counts,
    )


def _present(wanted: list[str], among: list[str]) -> list[str]:
    """Those of a year's sites that are wanted. With none, the year is left out."""
    present = [site for site in among if site in wanted]
    if not present:
        raise LeftOut(f"There are no recoveries to use from {listed(wanted, 'or')}.")
    return present


def run_ratio(review: Review[Addition]) -> float:
    """The run from the main sites alone over the run from all, as a geometric mean over years."""
    return geometric_mean(addition.runs for addition in review.shown.values())


def observed_share(count: Count, transform: Callable[[float], float] = float) -> Estimate:
    """An observed share with its Jeffreys interval, which is widened to hold a share of 0 or 1.

    `transform` is a rising function that turns the share into something else, such as a rate of tag loss.
    """
    jeffreys = jeffreys_estimate(count)
    value = transform(count.observed)
    low = transform(min(jeffreys.q025, count.observed))
    high = transform(max(jeffreys.q975, count.observed))
    return Estimate(mean=value, sd=(high - low) / (2 * Z95), q025=low, median=value, q975=high)


class TagLossStudy(NamedTuple):
    lost: Count  # the fish that had lost a tag, among those reinspected
    rate: Estimate


class TagLoss(NamedTuple):
    by_site: dict[str, dict[int, TagLossStudy]]  # and then by year
    years_without_site: list[int]
    invented: list[str]  # which of `stand-in` and `simulated` describe any study by site


def _rate_of_loss(tagged_per_untagged: float, share_lost: float) -> float:
    """A.1.3, solved for the rate."""
    return share_lost / (share_lost + tagged_per_untagged)


def tag_loss(fit: Fit[Data, Details]) -> TagLoss:
    """The rate from each study alone, with no sharing between years."""
    rows = fit.season.peek(TAG_LOSS_STUDIES).sort_values("year")
    has_site = rows["site"] != ""
    by_site: dict[str, dict[int, TagLossStudy]] = {}
    for row in rows[has_site].itertuples():
        count = Count(row.lost, row.reinspected)
        rate = observed_share(count, transform=partial(_rate_of_loss, row.tagged / row.untagged))
        by_site.setdefault(row.site, {})[row.year] = TagLossStudy(count, rate)
    return TagLoss(
        by_site=by_site,
        years_without_site=rows.loc[~has_site, "year"].tolist(),
        invented=list(invented_rows(rows[has_site])),
    )
