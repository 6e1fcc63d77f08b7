"""Draws from one posterior, made to stand for a nearby one."""

import numpy as np
from numpy.typing import NDArray

from nbkit.stats.summary import Array


def resample(log_ratio: Array) -> tuple[NDArray[np.intp], float]:
    """Which draws to keep, by Pareto-smoothed importance weights, and the Pareto k that says if they can be trusted.

    `log_ratio` is the log of the new density over the old one, at each draw. Where the weights fail, k is infinite.
    """
    from arviz_stats.base import array_stats

    size = len(log_ratio)
    every_draw = np.arange(size)
    if not np.isfinite(log_ratio).all():
        return every_draw, np.inf
    if np.ptp(log_ratio) < 1e-9:  # the two posteriors are the same
        return every_draw, 0.0
    try:
        with np.errstate(all="ignore"):
            log_weights, pareto_k = array_stats.psislw(-log_ratio)  # it takes a log likelihood to leave out
    except ValueError:
        return every_draw, np.inf
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()

    # Bounded weights have a small k even when a handful of draws carry them all.
    effective_size = 1 / np.square(weights).sum()
    if np.isnan(pareto_k) or effective_size < min(100, size / 10):
        pareto_k = np.inf

    # Evenly spaced levels take each draw in proportion to its weight, with no random numbers.
    levels = (every_draw + 0.5) / size
    kept = np.searchsorted(weights.cumsum(), levels).clip(max=size - 1)
    return kept, float(pareto_k)
