"""What further recovery sites do to the estimate, year by year."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import pandas as pd
from scipy import special

from nbkit.designs.shared.fishwheel import tables
from nbkit.designs.shared.fishwheel.data import recovery_sites
from nbkit.designs.shared.removals.tables import TAG_LOSS_STUDIES
from nbkit.designs.unstratified.reviews.hindcast import (
    LeftOut,
    Review,
    Year,
    every_year,
    geometric_mean,
    sites_of,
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
    in_use: bool  # the study's own estimate already has the added sites


def sites(fit: Fit) -> Sites:
    """The added sites are those never in use. Where all are, they are all but the one that inspected most fish."""
    rows = fit.study.read(tables.RECOVERIES).rows
    rows = rows[rows["species"] == fit.species]
    seen = rows.groupby(["site", "year", rows["stratum"] == ""])["inspected"].sum().groupby(["site", "year"]).max()
    ranked = list(seen.groupby("site").sum().sort_values(ascending=False, kind="stable").index)
    used = fit.options["sites"] or set(rows.loc[rows["use"], "site"])
    if unused := [site for site in ranked if site not in used]:
        return Sites([site for site in ranked if site in used], unused, False)
    return Sites(ranked[:1], ranked[1:], True)


class Addition(NamedTuple):
    alone: Year
    together: Year
    main: Count
    added: dict[str, Count]  # by site

    @property
    def ratio(self) -> tuple[float, float]:
        return self.alone.estimates["run_upper"].median, self.together.estimates["run_upper"].median

    def test(self, site: str) -> ChiSquare | None:
        return independence([(count.some, count.total - count.some) for count in (self.main, self.added[site])])

    def differs(self, site: str) -> bool:
        return (test := self.test(site)) is not None and test.p < 0.05


@lru_cache(maxsize=1)
def additions(fit: Fit) -> Review[Addition]:
    chosen = sites(fit)

    def compare(usual: Fit) -> Addition:
        # A site that is in use stays out of a year whose row says no.
        offered = sites_of(usual) if chosen.in_use else recovery_sites(usual.season, stratified=False)
        main, added = [s for s in sites_of(usual) if s in chosen.main], [s for s in offered if s in chosen.added]
        for present, wanted in (main, chosen.main), (added, chosen.added):
            if not present:
                raise LeftOut(f"There are no recoveries to use from {listed(wanted, 'or')}.")
        alone, together = (
            usual if set(each) == set(sites_of(usual)) else usual.refit(options=usual.options | {"sites": each})
            for each in (main, main + added)
        )
        counts = {site: count for site in added if (count := together.data.by_site[site, 0]).total}
        if not counts:
            raise LeftOut(f"No fish were inspected at {listed(added, 'or')}.")
        return Addition(with_enough_tags(alone, f" at {listed(main)}"), Year.of(together), alone.data.counts[0], counts)

    return every_year(fit, compare) if chosen.added else Review({}, {})


def run_ratio(review: Review[Addition]) -> float:
    """The run from the main sites alone over the run from all, as a geometric mean over years."""
    return geometric_mean(each.ratio for each in review.shown.values())


def share(count: Count, through: Callable[[float], float] = float) -> Estimate:
    """An observed share with its Jeffreys interval, each passed through a rising function."""
    limits = special.betaincinv(count.some + 0.5, count.total - count.some + 0.5, [0.025, 0.975])
    low, value, high = map(through, (min(limits[0], count.observed), count.observed, max(limits[1], count.observed)))
    return Estimate(value, (high - low) / (2 * Z95), low, value, high)


class TagLoss(NamedTuple):
    by_site: dict[str, dict[int, tuple[Count, Estimate]]]  # the lost among the reinspected, and the rate
    unplaced: list[int]  # the years whose study names no site
    invented: list[str]


def _rate_of_loss(tagged_per_untagged: float, share_lost: float) -> float:
    """A.1.3, solved for the rate."""
    return share_lost / (share_lost + tagged_per_untagged)


def tag_loss(fit: Fit) -> TagLoss:
    """Each study alone, with no sharing between years."""
    rows: pd.DataFrame = fit.season.peek(TAG_LOSS_STUDIES).sort_values("year")
    placed = rows[rows["site"] != ""]
    found = TagLoss({}, rows.loc[rows["site"] == "", "year"].tolist(), list(invented_rows(placed)))
    for row in placed.itertuples():
        count = Count(row.lost, row.reinspected)
        rate = share(count, partial(_rate_of_loss, row.tagged / row.untagged))
        found.by_site.setdefault(row.site, {})[row.year] = count, rate
    return found
