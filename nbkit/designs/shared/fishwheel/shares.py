"""Intervals of shares, for the tables and charts that show a count on its own."""

import numpy as np
from scipy import special

from nbkit.stats.evidence import Count
from nbkit.stats.summary import Estimate


def beta_estimate(a: float, b: float) -> Estimate:
    """The mean, SD, median and 95% interval of Beta(a, b)."""
    mean = a / (a + b)
    sd = np.sqrt(mean * (1 - mean) / (a + b + 1))
    low, median, high = special.betaincinv(a, b, [0.025, 0.5, 0.975])
    return Estimate(mean=mean, sd=sd, q025=low, median=median, q975=high)


def jeffreys_estimate(count: Count) -> Estimate:
    """The Jeffreys interval of a share, around the share that was observed."""
    return beta_estimate(count.some + 0.5, count.total - count.some + 0.5)._replace(median=count.observed)
