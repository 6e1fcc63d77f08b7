"""The marked fraction of one stratum or several, drawn exactly.

The first stratum's has a Beta(a, b) prior. Each other differs from it by its own delta on the logit
scale, with a Normal prior, so given the first they are independent.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.stats.evidence import Count
from nbkit.stats.grids import Grid, along, look_up, odds_tail
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

LOGIT_LIMIT = 30.0  # keeps 1 / fraction, and its square, finite


class Fractions:
    """`counts` holds the tagged fish among those inspected, for each stratum."""

    def __init__(
        self, counts: tuple[Count, ...], a: float, b: float, delta_mean: float = 0, delta_sd: float = 1
    ) -> None:
        self._first = first = Count(counts[0].some + a, counts[0].total + a + b)
        self._tables: list[Array] = []
        if len(counts) > 1:

            def log_density(logit: Array) -> Array:
                others = [count.given(logit + delta_mean, delta_sd).log_integral() for count in counts[1:]]
                return first.log_likelihood(logit) + np.sum(others, axis=0)

            logits = Grid.over(log_density, np.array(-3000.0), np.array(3000.0), first.rough[0], 97).quantiles()
            self._tables = [logits, *(count.given(logits + delta_mean, delta_sd).quantiles() for count in counts[1:])]

    def draw(self, streams: Streams) -> Array:
        """The fractions, a row for each stratum."""
        if not self._tables:
            drawn = streams.beta(self._first.some, self._first.total - self._first.some)
            return drawn.clip(*special.expit([-LOGIT_LIMIT, LOGIT_LIMIT]))[None]
        first = along(streams.scores())
        others = [look_up(t, first, along((streams / k).scores())) for k, t in enumerate(self._tables[1:])]
        return special.expit(np.clip([look_up(self._tables[0], first), *others], -LOGIT_LIMIT, LOGIT_LIMIT))

    def tails(self) -> list[float]:
        """The Pareto shape of 1 / fraction in each stratum. It involves no random numbers."""
        return [odds_tail(-table) for table in self._tables] or [1 / self._first.some]


fractions = lru_cache(maxsize=64)(Fractions)
