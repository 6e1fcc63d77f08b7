"""The run in every year, set against classical estimates and against the stratified design."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from nbkit.analysis import history
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.unstratified.reviews.years import (
    LeftOut,
    Ratio,
    Review,
    Year,
    at_sites,
    every_year,
    stratified_fit,
    with_enough_tags,
    with_logs,
)
from nbkit.model import Fit
from nbkit.stats.summary import Estimate

# A published method whose name begins with one of these is an earlier Bayesian estimate of the run or the net tags.
BAYESIAN_METHODS = ("unstratified", "stratified", "temporal")


@lru_cache(maxsize=1)  # a report's sections follow one another with the same fit
def hindcast(fit: Fit[Data, Details]) -> Review[Year]:
    return every_year(fit, with_enough_tags)


class BothDesigns(NamedTuple):
    """One year under both designs. Its ratios are of the stratified run over the unstratified."""

    unstratified: Year
    stratified: Year

    @property
    def medians(self) -> Ratio:
        return Ratio(self.stratified.run.median, self.unstratified.run.median)

    @property
    def sds(self) -> Ratio:
        return Ratio(self.stratified.run.sd, self.unstratified.run.sd)


@lru_cache(maxsize=1)
def both_designs(fit: Fit[Data, Details]) -> Review[BothDesigns]:
    """The unstratified and the stratified fit of each year, from the same sites."""
    return every_year(fit, _fit_both)


def _fit_both(usual: Fit[Data, Details]) -> BothDesigns:
    stratified = stratified_fit(usual)
    unstratified = at_sites(usual, stratified.data.sites)
    for check in stratified.case.checks:
        if check.name == "strata_totals" and check.caveat and check.doubt:
            raise LeftOut(f"{check.doubt.cause}.")
    return BothDesigns(with_enough_tags(unstratified), with_enough_tags(stratified))


@dataclass(frozen=True)
class Comparison:
    """Our estimates of one quantity beside those of another method, by year."""

    published: history.Method | None  # None for Chapman's estimate from the same counts
    ours: dict[int, Estimate]  # in every year shown
    theirs: dict[int, Estimate]  # in those of them that the method has

    @property
    def label(self) -> str:
        return "Chapman" if self.published is None else f"Published: {self.published}"

    @property
    def is_classical(self) -> bool:
        """False for a published method that is named after one of our Bayesian models."""
        if self.published is None:
            return True
        first_word = self.published.name.split()[0]
        return first_word not in BAYESIAN_METHODS

    @property
    def means(self) -> dict[int, Ratio]:
        """Our mean over their estimate, in the years when both are above zero."""
        return with_logs({year: Ratio(self.ours[year].mean, theirs.mean) for year, theirs in self.theirs.items()})

    @property
    def sds(self) -> dict[int, Ratio]:
        """Our SD over their standard error, in the years when both are above zero."""
        return with_logs({year: Ratio(self.ours[year].sd, theirs.sd) for year, theirs in self.theirs.items()})


def comparisons(fit: Fit[Data, Details], quantity: str) -> list[Comparison]:
    """One with Chapman's estimate, and then one with each published method, where they cover a year that is shown."""
    years = hindcast(fit).shown
    ours = {year: fitted.estimates[quantity] for year, fitted in years.items()}
    chapman = {year: fitted.chapman[quantity] for year, fitted in years.items() if quantity in fitted.chapman}
    candidates = [Comparison(published=None, ours=ours, theirs=chapman)]
    for method, estimates in history.published(fit, quantity).items():
        theirs = {year: estimate for year, estimate in estimates.items() if year in years}
        candidates.append(Comparison(published=method, ours=ours, theirs=theirs))
    return [comparison for comparison in candidates if comparison.theirs]


def classical_comparisons(fit: Fit[Data, Details], quantity: str) -> list[Comparison]:
    return [comparison for comparison in comparisons(fit, quantity) if comparison.is_classical]


def mean_shares(years: Iterable[Year], quantity: str) -> dict[str, float]:
    """Each source's share of the variance, averaged over the years in which the quantity has any, largest first."""
    shares_by_year = [year.variance_shares[quantity] for year in years if quantity in year.variance_shares]
    totals: dict[str, float] = {}
    for shares in shares_by_year:
        for source, share in shares.items():
            totals[source] = totals.get(source, 0) + share
    means = {source: total / len(shares_by_year) for source, total in totals.items()}
    largest_first = sorted(means, key=lambda source: means[source], reverse=True)
    return {source: means[source] for source in largest_first if means[source] > 1e-9}
