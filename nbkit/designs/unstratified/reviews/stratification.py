"""How far the prior on delta pools the marked fractions of strata."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.unstratified.reviews.years import Invented, Review, every_year, require_no_strata, stratified_fit
from nbkit.model import Fit
from nbkit.stats.evidence import Count
from nbkit.stats.fractions import Fractions
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

EXAMPLE_ODDS = 2.0  # of a tag in the example's second stratum, against its first
EXAMPLE_DRAWS = 8000


class Contrast(NamedTuple):
    """A stratum against the first."""

    first: Count  # the tagged fish among those inspected
    second: Count
    odds: Estimate  # of a tag in the second against the first, as fitted
    pooling: float  # the posterior variance of delta over its prior's: 1 for one shared fraction, 0 for free strata

    @classmethod
    def of(cls, first: Count, second: Count, delta: Array, prior_sd: float) -> "Contrast":
        pooling = min(float(delta.var()) / prior_sd**2, 1.0)
        return cls(first, second, odds=Estimate.of(np.exp(delta)), pooling=pooling)

    @property
    def observed_odds(self) -> float:
        """The odds ratio of the counts alone, or NaN where a count of zero leaves it undefined."""
        numerator = self.second.some * (self.first.total - self.first.some)
        denominator = self.first.some * (self.second.total - self.second.some)
        return numerator / denominator if numerator and denominator else np.nan


class Example(NamedTuple):
    contrast: Contrast
    fractions: Array  # draws of the marked fraction, with a row for each stratum


def example(fit: Fit[Data, Details], tags: int, delta_sd: float) -> Example:
    """Two made-up strata with `tags` recovered in each. The first has the fit's marked fraction and its prior."""
    require_no_strata(fit)
    return _example(
        first_fraction=fit.estimate("marked_fraction").median,
        prior_a=fit.priors["marked_fraction.a"],
        prior_b=fit.priors["marked_fraction.b"],
        tags=tags,
        delta_sd=delta_sd,
        seed=fit.seed,
    )


@lru_cache(maxsize=128)  # a slider changes one example, and the rest of the picture stands
def _example(first_fraction: float, prior_a: float, prior_b: float, tags: int, delta_sd: float, seed: int) -> Example:
    second_fraction = float(special.expit(special.logit(first_fraction) + np.log(EXAMPLE_ODDS)))
    first, second = Count(tags, tags / first_fraction), Count(tags, tags / second_fraction)
    posterior = Fractions((first, second), prior_a, prior_b, delta_mean=0.0, delta_sd=delta_sd)
    fractions = posterior.draw(Streams(seed, EXAMPLE_DRAWS) / "example")
    first_logit, second_logit = special.logit(fractions)
    return Example(Contrast.of(first, second, delta=second_logit - first_logit, prior_sd=delta_sd), fractions)


def contrasts(stratified: Fit[Data, Details]) -> dict[str, Contrast]:
    """Each later stratum of a real season against the first, by its label."""
    first, *later = stratified.data.recoveries
    by_label = {}
    for (label, name), count in zip(stratified.by_label("delta").items(), later, strict=True):
        by_label[label] = Contrast.of(first, count, stratified.samples[name], prior_sd=stratified.priors["delta.sd"])
    return by_label


class YearOfStrata(NamedTuple):
    first_stratum: str
    contrasts: dict[str, Contrast]
    delta_sd: float
    invented: Invented


@lru_cache(maxsize=1)  # a report's sections follow one another with the same fit
def by_year(fit: Fit[Data, Details]) -> Review[YearOfStrata]:
    """The strata of every year. Years with few tags stay in, since they are where the prior acts."""
    return every_year(fit, _year_of_strata)


def _year_of_strata(unstratified: Fit[Data, Details]) -> YearOfStrata:
    stratified = stratified_fit(unstratified)
    return YearOfStrata(
        first_stratum=stratified.data.strata[0],
        contrasts=contrasts(stratified),
        delta_sd=stratified.priors["delta.sd"],
        invented=stratified.season.invented(),
    )
