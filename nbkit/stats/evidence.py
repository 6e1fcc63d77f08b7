"""What one study says about a rate, on the logit scale."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from nbkit.stats.discrepancy import freeman_tukey
from nbkit.stats.grids import Grid
from nbkit.stats.summary import Array


class Evidence:
    @property
    def observed(self) -> float:
        """The rate as this study alone gives it."""
        raise NotImplementedError

    @property
    def rough(self) -> tuple[float, float]:
        """Roughly the logit and its variance, finite even for a count of zero."""
        raise NotImplementedError

    def log_likelihood(self, logit: Array) -> Array:
        raise NotImplementedError

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        """For each draw, a replicate study's discrepancy less that of the real one."""
        raise NotImplementedError

    def given(self, mean: Array, sd: Array | float, nodes: int = 49) -> Grid:
        """The likelihood times a Normal density, for each mean and SD."""
        mean, sd = np.broadcast_arrays(mean, sd)
        centre, scale = self.rough[0], np.log(sd * np.sqrt(2 * np.pi))[..., None]

        def log_density(logit: Array) -> Array:
            return self.log_likelihood(logit) - 0.5 * ((logit - mean[..., None]) / sd[..., None]) ** 2 - scale

        # The log likelihood is concave, so the peak is no further from the mean than its slope there can pull it.
        slope = (self.log_likelihood(mean + 1e-4) - self.log_likelihood(mean - 1e-4)) / 2e-4
        far = np.clip(mean + 1.1 * sd**2 * slope, np.minimum(mean, centre), np.maximum(mean, centre))
        return Grid.over(log_density, np.minimum(mean, far) - 7 * sd, np.maximum(mean, far) + 7 * sd, centre, nodes)

    def log_marginal(self, mean: Array, sd: Array) -> Array:
        """The likelihood of a mean and an SD, with the study's own rate integrated out."""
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
    def rough(self) -> tuple[float, float]:
        some, rest = self.some + 0.5, self.total - self.some + 0.5
        return float(np.log(some / rest)), 1 / some + 1 / rest

    def log_likelihood(self, logit: Array) -> Array:
        return self.some * logit - self.total * (np.maximum(logit, 0) + np.log1p(np.exp(-np.abs(logit))))

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        p = special.expit(logit)
        expected = self.total * p
        replicate = rng.binomial(int(self.total), p)
        return freeman_tukey(replicate, expected, axis=()) - freeman_tukey(self.some, expected, axis=())


@dataclass(frozen=True)
class Reinspection(Evidence):
    """Fish without a tag were looked at again for a secondary mark, at one or more sites (A.1.3).

    The share of them that had lost a tag is the ratio of tagged to untagged fish times the odds of loss.
    """

    sites: tuple[tuple[int, int, float], ...]  # lost, reinspected, ratio

    @property
    def _totals(self) -> tuple[float, float]:
        return sum(lost for lost, _, _ in self.sites), sum(n * ratio for _, n, ratio in self.sites)

    @property
    def observed(self) -> float:
        lost, scale = self._totals
        return lost / (lost + scale)

    @property
    def rough(self) -> tuple[float, float]:
        lost, scale = self._totals
        return float(np.log((lost + 0.5) / scale)), 1 / (lost + 0.5)

    def log_likelihood(self, logit: Array) -> Array:
        total = np.zeros_like(logit)
        for lost, reinspected, ratio in self.sites:
            log_share = logit + np.log(ratio)
            # A share past 1 is impossible. A steep fall stands for that, and keeps the curve concave.
            possible = np.minimum(log_share, -1e-4)
            excess, rest = log_share - possible, reinspected - lost
            total += lost * log_share + rest * (np.log1p(-np.exp(possible)) - 1e4 * excess) - 1e8 * excess**2
        return total

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        shares = [np.minimum(ratio * np.exp(logit), 1 - 1e-6) for _, _, ratio in self.sites]
        counts = [Count(lost, reinspected) for lost, reinspected, _ in self.sites]
        return np.sum([c.misfit(special.logit(p), rng) for c, p in zip(counts, shares, strict=True)], axis=0)


@dataclass(frozen=True)
class Proportion(Evidence):
    """An estimated share, whose standard error goes to the logit scale by the delta method (A.1.2)."""

    share: float
    se: float

    @property
    def observed(self) -> float:
        return self.share

    @property
    def rough(self) -> tuple[float, float]:
        return float(special.logit(self.share)), (self.se / (self.share * (1 - self.share))) ** 2

    def log_likelihood(self, logit: Array) -> Array:
        centre, variance = self.rough
        return -0.5 * (logit - centre) ** 2 / variance

    def log_marginal(self, mean: Array, sd: Array) -> Array:
        centre, variance = self.rough
        return -0.5 * ((mean - centre) ** 2 / (variance + sd**2) + np.log1p(sd**2 / variance))

    def misfit(self, logit: Array, rng: np.random.Generator) -> Array:
        return rng.standard_normal(len(logit)) ** 2 + 2 * self.log_likelihood(logit)


def predictive_p(misfits: list[Array]) -> float:
    """How often replicate data fit worse than the real data. Ties count half."""
    return float((1 + np.sign(np.round(np.sum(misfits, axis=0), 9)).mean()) / 2)
