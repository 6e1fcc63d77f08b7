"""Draws from one posterior, made to stand for a nearby one, and how much they are then worth."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import special

from nbkit.stats.summary import Array

type Kept = NDArray[np.intp]  # for each new draw, its position among the sampled ones

BATCHES = 40  # runs of consecutive draws, each long enough to be nearly independent of the next
FIGURES = np.array([0.025, 0.5, 0.975])
SPAN = 0.3  # in Normal scores, on either side of a figure: the stretch over which its density is taken
NEARLY_EVEN = 0.5  # the range of log weights within which no draw can dominate, whatever the shape of their tail


def resample(log_ratio: Array) -> tuple[Kept, float]:
    """Which draws to keep, by Pareto-smoothed importance weights, and the Pareto k of their tail.

    `log_ratio` is the log of the new density over the old one, at each draw. Where the weights fail, k is infinite.
    """
    size = len(log_ratio)
    every_draw = np.arange(size)
    if not np.isfinite(log_ratio).all():
        return every_draw, np.inf
    log_weights, pareto_k = (log_ratio, 0.0) if np.ptp(log_ratio) < NEARLY_EVEN else _smoothed(log_ratio)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()

    # Evenly spaced levels take each draw in proportion to its weight, with no random numbers.
    levels = (every_draw + 0.5) / size
    copies = np.bincount(np.searchsorted(weights.cumsum(), levels).clip(max=size - 1), minlength=size)

    # Extra copies take the places of the draws that are dropped. The rest stay beside the same exact draws as before,
    # so a small change of prior makes a small change in the answer.
    kept = every_draw.copy()
    kept[copies == 0] = np.repeat(every_draw, (copies - 1).clip(0))
    return kept, pareto_k


def _smoothed(log_ratio: Array) -> tuple[Array, float]:
    from arviz_stats.base import array_stats

    try:
        with np.errstate(all="ignore"):
            log_weights, pareto_k = array_stats.psislw(-log_ratio)  # it takes a log likelihood to leave out
    except ValueError:
        return log_ratio, np.inf
    return (log_weights, float(pareto_k)) if np.isfinite(pareto_k) else (log_ratio, np.inf)


def take(variables: Mapping[str, Array], kept: Kept | None) -> dict[str, Array]:
    """The draws of each variable at `kept`, or all of them."""
    return {name: draws if kept is None else draws[kept] for name, draws in variables.items()}


def _batch_of(kept: Kept) -> Kept:
    return kept * BATCHES // len(kept)


def weight_error(kept: Kept) -> float:
    """The standard error of the mean weight, as a share of it: 0 if each draw is kept once.

    It is the greater of those from single draws and from batches. The second is greater where the heavy draws are
    neighbours in a chain, and so say much the same thing.
    """
    size = len(kept)
    of_draws = np.bincount(kept, minlength=size).var() * size
    of_batches = np.bincount(_batch_of(kept), minlength=BATCHES).var(ddof=1) * BATCHES
    return float(np.sqrt(max(of_draws, of_batches)) / size)


def figure_error(draws: Array, kept: Kept) -> float:
    """The largest Monte Carlo standard error of the median and the 95% limits, as a share of the interval's width.

    `draws` came from the sampled draws at `kept`. The error in the share of them below each figure is found from
    batches, so it allows for repeated draws and for the chains' autocorrelation. That over the density at the figure
    is the figure's own error.
    """
    scores = special.ndtri(FIGURES)
    lower, figures, upper = np.quantile(draws, special.ndtr([scores - SPAN, scores, scores + SPAN]))
    width = figures[-1] - figures[0]
    if not width:
        return 0.0
    batch = _batch_of(kept)
    share_errors = []
    for figure in figures:
        below = draws <= figure
        excess = np.bincount(batch, weights=below - below.mean())
        share_errors.append(np.sqrt(excess @ excess * BATCHES / (BATCHES - 1)) / len(draws))
    # Quantiles are nearly straight in the Normal score, so their slope can be taken over a span with many draws in it.
    score_errors = np.array(share_errors) / (np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi))
    errors = score_errors * (upper - lower) / (2 * SPAN)
    return float(errors.max() / width)
