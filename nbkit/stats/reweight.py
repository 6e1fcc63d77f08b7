"""Draws from one posterior, made to stand for a nearby one."""

import numpy as np
from numpy.typing import NDArray

from nbkit.stats.summary import Array


def resample(log_ratio: Array) -> tuple[NDArray[np.intp], float]:
    """Which draws to keep, by Pareto-smoothed importance weights, and the Pareto k that says if they can be trusted."""
    from arviz_stats.base import array_stats

    size = len(log_ratio)
    if not np.isfinite(log_ratio).all():
        return np.arange(size), np.inf
    if np.ptp(log_ratio) < 1e-9:
        return np.arange(size), 0.0
    try:
        with np.errstate(all="ignore"):
            log_weights, k = array_stats.psislw(-log_ratio)  # it takes a log likelihood to leave out
    except ValueError:
        return np.arange(size), np.inf
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    # Bounded weights have a small k even when a handful of draws carry them all.
    if np.isnan(k) or 1 / np.square(weights).sum() < min(100, size / 10):
        k = np.inf
    return np.searchsorted(weights.cumsum(), (np.arange(size) + 0.5) / size).clip(max=size - 1), float(k)
