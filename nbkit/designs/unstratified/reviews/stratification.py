"""How far the prior on delta pools the marked fractions of strata."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.unstratified.reviews.hindcast import Review, by_stratum, every_year
from nbkit.model import Fit
from nbkit.stats.evidence import Count
from nbkit.stats.fractions import Fractions
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

ODDS = 2.0  # of a tag in the example's second stratum, against its first


class Contrast(NamedTuple):
    """A stratum against the first."""

    first: Count
    second: Count
    odds: Estimate
    pooling: float  # the posterior variance of delta over its prior's: 1 for one shared fraction, 0 for free strata

    @classmethod
    def of(cls, first: Count, second: Count, delta: Array, prior_sd: float) -> "Contrast":
        return cls(first, second, Estimate.of(np.exp(delta)), min(float(delta.var()) / prior_sd**2, 1.0))

    @property
    def observed(self) -> float:
        """The odds ratio of the counts alone, or NaN where a count of zero leaves it undefined."""
        top = self.second.some * (self.first.total - self.first.some)
        bottom = self.first.some * (self.second.total - self.second.some)
        return top / bottom if top and bottom else np.nan


class Example(NamedTuple):
    contrast: Contrast
    fractions: Array  # draws, a row for each stratum


def example(fit: Fit, tags: int, delta_sd: float) -> Example:
    """Two made-up strata with `tags` recovered in each. The first has the fit's marked fraction and its prior."""
    priors = fit.priors["marked_fraction.a"], fit.priors["marked_fraction.b"]
    return _example(fit.estimate("marked_fraction").median, priors, tags, delta_sd, fit.seed)


@lru_cache(maxsize=128)  # a slider changes one example, and the rest of the picture stands
def _example(fraction: float, beta: tuple[float, float], tags: int, delta_sd: float, seed: int) -> Example:
    higher = float(special.expit(special.logit(fraction) + np.log(ODDS)))
    first, second = Count(tags, tags / fraction), Count(tags, tags / higher)
    draws = Fractions((first, second), *beta, 0.0, delta_sd).draw(Streams(seed, 8000) / "example")
    return Example(Contrast.of(first, second, np.diff(special.logit(draws), axis=0)[0], delta_sd), draws)


def contrasts(stratified: Fit) -> dict[str, Contrast]:
    """Each later stratum of a real season."""
    first, *others = stratified.data.counts
    return {
        label: Contrast.of(first, count, stratified.samples[name], stratified.priors["delta.sd"] or 1.0)
        for (label, name), count in zip(stratified.by_label("delta").items(), others, strict=True)
    }


class Strata(NamedTuple):
    first: str
    contrasts: dict[str, Contrast]
    delta_sd: float | None
    invented: dict[str, list[str]]


@lru_cache(maxsize=1)
def by_year(fit: Fit) -> Review[Strata]:
    """Thin years stay in, since they are where the prior acts."""

    def strata(whole: Fit) -> Strata:
        split = by_stratum(whole)
        return Strata(split.data.strata[0], contrasts(split), split.priors["delta.sd"], split.season.invented())

    return every_year(fit, strata)


def under_each_prior(stratified: Fit, delta_sds: tuple[float, ...]) -> dict[float, Fit]:
    return {sd: stratified.with_priors(stratified.given | {"delta.sd": sd}) for sd in delta_sds}
