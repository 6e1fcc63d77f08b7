"""The marked fraction of one stratum or several, drawn exactly.

The fraction of the first stratum has a Beta(a, b) prior. Each other differs from it by its own delta on the
logit scale, with a Normal prior, so given the first they are independent.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.stats.evidence import Count
from nbkit.stats.grids import Grid
from nbkit.stats.quantile_tables import look_up, odds_tail, position_of
from nbkit.stats.streams import Streams, share_of
from nbkit.stats.summary import Array

LOGIT_LIMIT = 30.0  # keeps 1 / fraction, and its square, finite


class Fractions:
    """The posterior of the marked fractions. `counts` holds the tagged fish among those inspected, by stratum."""

    def __init__(
        self, counts: tuple[Count, ...], a: float, b: float, delta_mean: float = 0, delta_sd: float = 1
    ) -> None:
        first, *others = counts
        # On the logit scale, a Beta prior is the same as `a` more tagged fish and `b` more untagged ones.
        self._first = Count(first.some + a, first.total + a + b)
        # The quantiles of each stratum's logit. A later stratum has a row for each quantile of the first.
        self._tables = _logit_tables(self._first, others, delta_mean, delta_sd) if others else []

    def draw(self, streams: Streams) -> Array:
        """The fractions, a row for each stratum."""
        if not self._tables:  # one stratum has a Beta posterior
            drawn = streams.beta(self._first.some, self._first.total - self._first.some)
            least, greatest = special.expit([-LOGIT_LIMIT, LOGIT_LIMIT])
            return drawn.clip(least, greatest)[None]
        first_table, *other_tables = self._tables
        first_position = position_of(streams.scores())
        logits = [look_up(first_table, first_position)]
        for stratum, table in enumerate(other_tables):
            own_position = position_of((streams / stratum).scores())
            logits.append(look_up(table, first_position, own_position))
        return share_of(np.clip(logits, -LOGIT_LIMIT, LOGIT_LIMIT))

    def tails(self) -> list[float]:
        """The Pareto shape of 1 / fraction in each stratum. It involves no random numbers."""
        if not self._tables:
            return [1 / self._first.some]
        return [odds_tail(-table) for table in self._tables]


def _logit_tables(first: Count, others: list[Count], delta_mean: float, delta_sd: float) -> list[Array]:
    def log_posterior(logit: Array) -> Array:
        """The density of the first stratum's logit, with the other strata's integrated out."""
        from_others = [count.given(logit + delta_mean, delta_sd).log_integral() for count in others]
        return first.log_likelihood(logit) + np.sum(from_others, axis=0)

    grid = Grid.over(log_posterior, low=np.array(-3000.0), high=np.array(3000.0), centre=first.rough.logit, nodes=97)
    first_logits = grid.quantiles()
    tables = [first_logits]
    for count in others:
        tables.append(count.given(first_logits + delta_mean, delta_sd).quantiles())
    return tables


fractions = lru_cache(maxsize=64)(Fractions)  # so that a slider of another prior does not work them out again
