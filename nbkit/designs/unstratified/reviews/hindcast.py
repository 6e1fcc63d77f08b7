"""Every year of a fishwheel study under one set of priors and options."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nbkit import designs
from nbkit.analysis import history
from nbkit.analysis.sensitivity import variance_shares
from nbkit.designs.shared.fishwheel import tables
from nbkit.designs.shared.fishwheel.data import FEW_IN_A_STRATUM, FEW_RECAPTURES, recovery_sites
from nbkit.errors import InputError
from nbkit.model import Check, Fit
from nbkit.stats.summary import Estimate
from nbkit.wording import listed

COMPARED = ("run_upper", "run_lower", "net_tags")


@dataclass(frozen=True)
class Year:
    """What the reviews need of one fit. Decades of draws would fill the memory."""

    estimates: Mapping[str, Estimate]  # where a few draws dominate, the mean and SD come from the quantiles
    chapman: Mapping[str, Estimate]
    shares: Mapping[str, Mapping[str, float]]  # of the variance, by quantity and source
    odds: Mapping[str, Estimate]  # of a tag in each later stratum, against the first
    strata: tuple[str, ...]
    tags: int
    inspected: int
    found: int
    tables: frozenset[str]  # those that gave it rows
    removals: tuple[str, ...]
    invented: Mapping[str, list[str]]
    flagged: tuple[Check, ...]

    @classmethod
    def of(cls, fit: Fit) -> "Year":
        each = {name: fit.estimate(name) for name in COMPARED}
        return cls(
            {name: e._replace(mean=e.median, sd=e.spread) if name in fit.unstable else e for name, e in each.items()},
            fit.design.classical(fit)["Chapman"],
            variance_shares(fit),
            {label: Estimate.of(np.exp(fit.samples[name])) for label, name in fit.by_label("delta").items()},
            fit.data.strata,
            sum(fit.data.removals.tags),
            int(sum(count.total for count in fit.data.counts)),
            int(sum(count.some for count in fit.data.counts)),
            frozenset(table.name for table, rows in fit.season.used.items() if len(rows)),
            tuple(fit.data.removals.sources),
            fit.season.invented(),
            tuple(check for check in fit.checks if check.status in ("warn", "fail") and check.name != "stand_in"),
        )

    @property
    def strata_differ(self) -> bool:
        return any(not odds.q025 <= 1 <= odds.q975 for odds in self.odds.values())


@dataclass(frozen=True)
class Review[T]:
    shown: dict[int, T]
    left_out: dict[int, str]  # with the reason


class LeftOut(Exception):
    """Why a review cannot show a year."""


def every_year[T](fit: Fit, build: Callable[[Fit], T]) -> Review[T]:
    """`build` gets each year's fit. Every year that has releases or recoveries ends up shown or left out."""
    years_fitted = history.other_years(fit)
    review = Review[T]({}, dict(years_fitted.refused))
    for table, other in (tables.RELEASES, tables.RECOVERIES), (tables.RECOVERIES, tables.RELEASES):
        for species, year in fit.study.seasons(table) - fit.study.seasons(other):
            if species == fit.species:
                review.left_out[year] = f"There are {table.name} but no {other.name}."
    for year, each in years_fitted.fitted.items():
        try:
            review.shown[year] = build(each)
        except LeftOut as reason:
            review.left_out[year] = str(reason)
        except InputError as error:
            review.left_out[year] = error.problems[0]
    return review


def with_enough_tags(fit: Fit, where: str = "") -> Year:
    """The rule of Figures 9 and 12 of Schwarz and others (2026)."""
    if sum(count.some for count in fit.data.counts) < FEW_RECAPTURES:
        raise LeftOut(f"{FEW_RECAPTURES - 1} or fewer tags were recovered{where}.")
    if thin := [s for s, c in zip(fit.data.strata, fit.data.counts, strict=False) if c.some < FEW_IN_A_STRATUM]:
        raise LeftOut(f"Fewer than {FEW_IN_A_STRATUM} tags were recovered in {listed(map(repr, thin))}.")
    return Year.of(fit)


def sites_of(fit: Fit) -> list[str]:
    return list(dict.fromkeys(site for site, _ in fit.data.by_site))


def by_stratum(fit: Fit) -> Fit:
    """The stratified fit of the same season, at those of its sites that count by stratum."""
    design = designs.get("stratified")
    if (fit.species, fit.year) not in design.available(fit.study):
        raise LeftOut("The releases and recoveries are not both counted by stratum.")
    if not (sites := [site for site in sites_of(fit) if site in recovery_sites(fit.season, stratified=True)]):
        raise LeftOut("No recovery site in use is counted by stratum.")
    return fit.refit(design=design, options=fit.options | {"sites": sites})


@lru_cache(maxsize=1)  # a report's sections follow one another with the same fit
def hindcast(fit: Fit) -> Review[Year]:
    return every_year(fit, with_enough_tags)


@lru_cache(maxsize=1)
def both_designs(fit: Fit) -> Review[tuple[Year, Year]]:
    """The unstratified and the stratified fit of each year, from the same sites."""

    def pair(whole: Fit) -> tuple[Year, Year]:
        split = by_stratum(whole)
        if sites_of(split) != sites_of(whole):
            whole = whole.refit(options=whole.options | {"sites": sites_of(split)})
        if any(check.name == "strata_totals" and check.caveat for check in split.case.checks):
            raise LeftOut("The counts by stratum are far from adding up to the year's totals.")
        return with_enough_tags(whole), with_enough_tags(split)

    return every_year(fit, pair)


def classical(fit: Fit, quantity: str) -> dict[str, dict[int, Estimate]]:
    """Chapman's estimate from the same counts, and then each published method, in the years shown."""
    years = hindcast(fit).shown
    found = {"Chapman": {year: each.chapman[quantity] for year, each in years.items() if quantity in each.chapman}}
    for method, estimates in history.published(fit, quantity).items():
        found[f"Published: {method}"] = {year: estimate for year, estimate in estimates.items() if year in years}
    return {method: estimates for method, estimates in found.items() if estimates}


def geometric_mean(pairs: Iterable[tuple[float, float]]) -> float:
    """Of the ratios of first to second. A pair with a zero has no logarithm and is passed over; none gives NaN."""
    logs = [np.log(top / bottom) for top, bottom in pairs if top > 0 and bottom > 0]
    return float(np.exp(np.mean(logs))) if logs else np.nan


def mean_shares(years: Iterable[Year], quantity: str) -> dict[str, float]:
    """Each source's share of the variance, averaged over the years that have any, largest first."""
    each = [year.shares[quantity] for year in years if quantity in year.shares]
    means = {source: sum(other.get(source, 0) for other in each) / len(each) for shares in each for source in shares}
    return {
        source: means[source] for source in sorted(means, key=lambda source: -means[source]) if means[source] > 1e-9
    }
