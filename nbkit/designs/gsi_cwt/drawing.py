"""What the draws of the catch and of the tags have in common. The last axis of every array is the draw."""

from typing import NamedTuple

import numpy as np

from nbkit.designs.gsi_cwt.samples import Which
from nbkit.stats.streams import Streams, cached_draws
from nbkit.stats.summary import Array

# Each step of the model caches its draws by the priors that it depends on, so that a slider redraws only its own.
cached = cached_draws(large=8, small=48)


class Beta(NamedTuple):
    """The numbers of a prior on a share."""

    a: float
    b: float


class Gamma(NamedTuple):
    """The numbers of a prior on a number of tags."""

    shape: float
    rate: float


class AgeingPrior(NamedTuple):
    """The numbers of the priors on how scales are misread."""

    weight: float  # of each scale in the study's prior matrix
    added_scales: float  # for each true age


def poisson(mean: Array, streams: Streams) -> Array:
    """Poisson counts that rise with their mean, drawn as a Binomial of very many trials."""
    trials = 2.0**30
    return streams.binomial(trials, np.minimum(mean / trials, 1))


def fill_gaps(by_stratum: Array, has_data: Which, weights: Array, streams: Streams) -> Array:
    """The draws, in which each stratum without data is like one that has them, picked afresh for each draw.

    Its chance of being picked is in proportion to its weight.
    """
    filled = by_stratum.copy()
    donors = np.flatnonzero(has_data)
    every_draw = np.arange(streams.size)
    for stratum in np.flatnonzero(~has_data):
        chances = weights[donors] / weights[donors].sum()
        donor_of_draw = (streams / stratum).rng().choice(donors, streams.size, p=chances)
        filled[stratum] = by_stratum[donor_of_draw, ..., every_draw].T  # such an index puts the draws first
    return filled
