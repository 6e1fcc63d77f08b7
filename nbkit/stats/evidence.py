"""What one study says about a rate, on the logit scale."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.stats.discrepancy import freeman_tukey
from nbkit.stats.grids import Grid
from nbkit.stats.summary import Array


class Rough(NamedTuple):
    """A Normal approximation to a study's likelihood."""

    logit: float
    variance: float


class Evidence:
    """A study of one rate. Each kind of study gives its own likelihood, and shares the integrals over it."""

    @property
    def observed(self) -> float:
        """The rate as this study alone gives it."""
        raise NotImplementedError

    @property
    def rough(self) -> Rough:
        """Roughly the logit and its variance, finite even for a count of zero."""
        raise NotImplementedError

    def log_likelihood(self, logit: Array) -> Array:
        """The log likelihood of each logit of the rate, less a constant."""
        raise NotImplementedError

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        """For each draw, a replicate study's discrepancy less that of the real one."""
        raise NotImplementedError

    def given(self, mean: Array, sd: Array | float, nodes: int = 49) -> Grid:
        """The study's likelihood times a Normal prior on its logit, for each mean and SD of that prior."""
        mean, sd = np.broadcast_arrays(mean, sd)
        centre = self.rough.logit
        log_scale = np.log(sd * np.sqrt(2 * np.pi))[..., None]

        def log_density(logit: Array) -> Array:
            return self.log_likelihood(logit) - 0.5 * ((logit - mean[..., None]) / sd[..., None]) ** 2 - log_scale

        # The log likelihood is concave, so the peak is no further from the mean than its slope there can pull it.
        slope = (self.log_likelihood(mean + 1e-4) - self.log_likelihood(mean - 1e-4)) / 2e-4
        furthest_peak = np.clip(mean + 1.1 * sd**2 * slope, np.minimum(mean, centre), np.maximum(mean, centre))
        low = np.minimum(mean, furthest_peak) - 7 * sd
        high = np.maximum(mean, furthest_peak) + 7 * sd
        return Grid.over(log_density, low, high, centre, nodes)

    def log_marginal(self, mean: Array, sd: Array) -> Array:
        """The log likelihood of a mean and an SD, with the study's own rate integrated out."""
        return self.given(mean, sd, nodes=33).log_integral()


@dataclass(frozen=True)
class Count(Evidence):
    """`some` of `total` fish, a Binomial count."""

    some: float
    total: float

    @property
    def observed(self) -> float:
        return self.some / self.total if self.total else np.nan

    @property
    def rough(self) -> Rough:
        some, rest = self.some + 0.5, self.total - self.some + 0.5
        return Rough(logit=float(np.log(some / rest)), variance=1 / some + 1 / rest)

    def log_likelihood(self, logit: Array) -> Array:
        # This is np.logaddexp(0, logit), which is slower.
        log_one_plus_odds = np.maximum(logit, 0) + np.log1p(np.exp(-np.abs(logit)))
        return self.some * logit - self.total * log_one_plus_odds

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        rate = special.expit(logit)
        expected = self.total * rate
        replicate = rng.binomial(int(self.total), rate)
        return freeman_tukey(replicate, expected, axis=()) - freeman_tukey(self.some, expected, axis=())


@dataclass(frozen=True)
class Reinspection(Evidence):
    """Fish without a tag were looked at again for a secondary mark, at one or more sites (A.1.3).

    The share of them that had lost a tag is the ratio of tagged to untagged fish times the odds of loss.
    """

    sites: tuple[tuple[int, int, float], ...]  # the fish that had lost a tag, those reinspected, and that ratio

    @property
    def _lost(self) -> int:
        return sum(lost for lost, _, _ in self.sites)

    @property
    def _kept(self) -> float:
        """The fish with a tag that are expected to have come with those reinspected."""
        return sum(reinspected * ratio for _, reinspected, ratio in self.sites)

    @property
    def observed(self) -> float:
        return self._lost / (self._lost + self._kept)

    @property
    def rough(self) -> Rough:
        lost = self._lost + 0.5
        return Rough(logit=float(np.log(lost / self._kept)), variance=1 / lost)

    def log_likelihood(self, logit: Array) -> Array:
        total = np.zeros_like(logit)
        for lost, reinspected, ratio in self.sites:
            log_share = logit + np.log(ratio)
            # A share past 1 is impossible. A steep fall stands for that, and keeps the curve concave.
            possible = np.minimum(log_share, -1e-4)
            excess = log_share - possible
            log_other_share = np.log1p(-np.exp(possible)) - 1e4 * excess
            total += lost * log_share + (reinspected - lost) * log_other_share - 1e8 * excess**2
        return total

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        by_site = []
        for lost, reinspected, ratio in self.sites:
            share = np.minimum(ratio * np.exp(logit), 1 - 1e-6)
            by_site.append(Count(lost, reinspected).misfit(special.logit(share), rng))
        return np.sum(by_site, axis=0)


@dataclass(frozen=True)
class Proportion(Evidence):
    """An estimated share, whose standard error goes to the logit scale by the delta method (A.1.2)."""

    share: float
    se: float

    @property
    def observed(self) -> float:
        return self.share

    @property
    def rough(self) -> Rough:
        logit_se = self.se / (self.share * (1 - self.share))
        return Rough(logit=float(special.logit(self.share)), variance=logit_se**2)

    def log_likelihood(self, logit: Array) -> Array:
        centre, variance = self.rough
        return -0.5 * (logit - centre) ** 2 / variance

    def log_marginal(self, mean: Array, sd: Array) -> Array:
        centre, variance = self.rough
        return -0.5 * ((mean - centre) ** 2 / (variance + sd**2) + np.log1p(sd**2 / variance))

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        """The discrepancy is the squared Normal score, which for the real study is -2 times its log likelihood."""
        return rng.standard_normal(len(logit)) ** 2 + 2 * self.log_likelihood(logit)


def predictive_p(misfits: list[Array]) -> float:
    """How often replicate data fit worse than the real data. Ties count half."""
    excess = np.round(np.sum(misfits, axis=0), 9)  # so that rounding error does not break a tie
    return float((1 + np.sign(excess).mean()) / 2)
