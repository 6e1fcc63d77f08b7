"""Exact quantiles of the Binomial distribution, many times faster than those of `scipy.stats`."""

import numpy as np
from scipy import special

from nbkit.stats.summary import Array


def binomial_quantile(scores: Array, trials: Array | float, p: Array | float) -> Array:
    """The number of successes at each Normal score.

    A Cornish-Fisher expansion settles most counts. Where its error could cross a whole number, the
    distribution function decides.
    """
    trials, p = np.broadcast_to(trials, scores.shape), np.broadcast_to(p, scores.shape)
    trial_variance = p * (1 - p)
    variance = np.maximum(trials * trial_variance, 1e-12)
    sd = np.sqrt(variance)
    squares = scores * scores

    guess = trials * p + sd * scores + (2 + 2 * p + (1 - 2 * p) * squares) / 6
    guess += scores * (14 * trial_variance - 2 - (1 + 2 * trial_variance) * squares) / (72 * np.maximum(sd, 1))
    counts = np.floor(guess)
    greatest_error = (0.05 + 0.02 * squares + 0.01 * squares * squares) / variance
    near_whole_number = np.abs(guess - counts - 0.5) > 0.5 - greatest_error

    too_narrow = variance < 0.5  # for the expansion, so the search starts from the mean
    counts = np.where(too_narrow, np.rint(trials * p), counts).clip(0, trials)
    unsure = np.flatnonzero(near_whole_number | too_narrow)
    levels = special.ndtr(scores[unsure])
    counts[unsure] = _step_to_quantile(counts[unsure], levels, trials[unsure].astype(np.int64), p[unsure])
    return counts


def _step_to_quantile(guesses: Array, levels: Array, trials: np.ndarray, p: Array) -> Array:
    """The least count at which the distribution function reaches each level, found by steps of one from a guess."""
    counts = guesses.copy()

    rising = np.arange(len(counts))
    while len(rising):
        falls_short = special.bdtr(counts[rising], trials[rising], p[rising]) < levels[rising]
        rising = rising[falls_short & (counts[rising] < trials[rising])]
        counts[rising] += 1

    falling = np.arange(len(counts))
    while len(falling):
        one_fewer = np.maximum(counts[falling] - 1, 0)
        falls_short = special.bdtr(one_fewer, trials[falling], p[falling]) < levels[falling]
        falling = falling[~falls_short & (counts[falling] > 0)]
        counts[falling] -= 1
    return counts
