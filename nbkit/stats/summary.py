"""Summaries of draws. Every interval in nbkit is the central 95%."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

type Array = NDArray[np.float64]

Z95 = float(special.ndtri(0.975))  # 1.96


class Estimate(NamedTuple):
    """A quantity's mean, SD, median and 95% interval."""

    mean: float
    sd: float
    q025: float
    median: float
    q975: float

    @classmethod
    def of(cls, draws: Array) -> "Estimate":
        """The summary of some draws. Its quantiles are those of `np.quantile`, but for rounding in the last digit."""
        mean = float(draws.sum() / len(draws))
        sd = math.sqrt(np.square(draws - mean).sum() / len(draws))
        ranks = [(len(draws) - 1) * share for share in (0.025, 0.5, 0.975)]
        neighbours = [whole(rank) for whole in (math.floor, math.ceil) for rank in ranks]
        found = np.sort(draws)[neighbours].tolist()
        q025, median, q975 = (
            below + (above - below) * (rank % 1) for rank, below, above in zip(ranks, found[:3], found[3:], strict=True)
        )
        return cls(mean, sd, q025, median, q975)

    @classmethod
    def classical(cls, value: float, se: float, floor: float = -np.inf) -> "Estimate":
        """An estimate with its standard error and a Normal interval, none of it below `floor`."""
        value = max(float(value), floor)
        lower, upper = max(value - Z95 * se, floor), value + Z95 * se
        return cls(mean=value, sd=float(se), q025=float(lower), median=value, q975=float(upper))

    def furthest_move(self, other: "Estimate") -> float:
        """The furthest that the median or a limit is from the other's."""
        return max(abs(self.q025 - other.q025), abs(self.median - other.median), abs(self.q975 - other.q975))

    @property
    def spread(self) -> float:
        """The SD that a Normal with this interval would have. A heavy tail cannot inflate it."""
        return (self.q975 - self.q025) / (2 * Z95)

    @property
    def unstable(self) -> bool:
        """Whether the SD is so far beyond what the interval suggests that extreme draws hold half of the variance."""
        return self.spread > 0 and not self.sd**2 <= 2 * self.spread**2


def tail_index(draws: Array) -> float:
    """The Pareto shape of the upper tail (Hill's estimate). Past 0.5 there is no SD, past 1 no mean."""
    tail_size = max(int(3 * np.sqrt(len(draws))), 2)
    tail = np.sort(np.partition(draws, -min(tail_size, len(draws)))[-tail_size:])
    threshold = tail[0]
    return float(np.log(tail[1:] / threshold).mean()) if threshold > 0 else 0.0


def smooth_density(draws: Array, x: Array) -> Array:
    """A Normal kernel density of the draws at the evenly spaced points `x`.

    The draws are counted in bins and the counts are smoothed, which is far quicker than `scipy.stats.gaussian_kde`.
    """
    step = x[1] - x[0]
    margin = len(x) // 4  # bins on either side of `x`, whose draws still add to the density within it
    bin_count = len(x) + 2 * margin
    # One more bin at each end takes the draws that lie further out, and is dropped.
    bins = np.clip((draws - x[0]) / step + margin + 1.5, 0, bin_count + 1).astype(int)
    counts = np.bincount(bins, minlength=bin_count + 2)[1:-1]

    lower_quartile, upper_quartile = np.quantile(draws[:4000], [0.25, 0.75])
    bandwidth = max((upper_quartile - lower_quartile) * len(draws) ** -0.2 / step, 0.7)  # in bins
    kernel = np.exp(-0.5 * (np.arange(-margin, margin + 1) / bandwidth) ** 2)
    return np.convolve(counts, kernel / kernel.sum(), mode="valid") / (len(draws) * step)
