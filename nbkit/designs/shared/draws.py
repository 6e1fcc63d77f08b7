"""Exact draws of a share, a ratio or a number of fish, for engines that need no sampler."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nbkit.stats.evidence import Count
from nbkit.stats.fractions import Fractions, fractions
from nbkit.stats.streams import Streams, cached_draws
from nbkit.stats.summary import Array


class Tally(NamedTuple):
    """The fish that measure a share, such as tags read and tags missed. Weighted counts need not be whole."""

    hits: float
    misses: float

    @property
    def total(self) -> float:
        return self.hits + self.misses

    def log_likelihood(self, share: Array) -> Array:
        """The Binomial log likelihood of each draw of the share, less a constant."""
        return self.hits * np.log(share) + self.misses * np.log1p(-share)


def draw_share(streams: Streams, priors: Mapping[str, Any], variable: str, tally: Tally) -> Array:
    """Draws of a share that has a `beta_prior`, updated by its tally."""
    count = Count(tally.hits, tally.total)
    posterior = fractions((count,), priors[f"{variable}.a"], priors[f"{variable}.b"])
    return _share(streams / variable, posterior)


@cached_draws(large=8, small=64)
def _share(streams: Streams, posterior: Fractions) -> Array:
    share = posterior.draw(streams)[0]
    share.flags.writeable = False  # every caller is given this same array
    return share


def draw_expected_count(streams: Streams, priors: Mapping[str, Any], variable: str, count: float) -> Array:
    """Draws of the mean of a Poisson count that has an `added_fish_prior`."""
    return streams.gamma(count + priors[f"{variable}.added"])


def draw_log_ratio(streams: Streams, priors: Mapping[str, Any], variable: str) -> Array:
    """Draws of the log of a ratio that has a `ratio_prior`, and that no data inform."""
    return priors[f"{variable}.mean"] + priors[f"{variable}.sd"] * (streams / variable).scores()


def draw_estimated_fish(streams: Streams, mean: float, se: float) -> Array:
    """Draws of a number of fish that was reported with a standard error. A Gamma keeps them positive."""
    if mean == 0 or se == 0:
        return np.full(streams.size, float(mean))
    return streams.gamma(shape=(mean / se) ** 2, rate=mean / se**2)
