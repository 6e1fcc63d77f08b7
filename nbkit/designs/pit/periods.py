"""Whether one period of the run differs from the rest, as it does in a flood, and what that does to the estimate.

Equation 3 is biased only if the lower array's efficiency and homing both change. A period's tags are of three kinds:
read at both arrays, at the lower one alone, and at the hatchery alone. Counts of them are along an array's last axis.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.pit.detections import DetectionLog
from nbkit.stats.streams import Streams, cached_draws
from nbkit.stats.summary import Array

BOTH, LOWER_ONLY, HATCHERY_ONLY = range(3)
TENTHS = 10
FEWEST_TAGS = 20
FEWEST_TRAVEL_TIMES = 3
SHUFFLES = 4000

# Each period that is tried, as its first tenth of the tags and the one after its last. The other period is the rest.
EARLY_PERIODS = [(0, end) for end in range(2, TENTHS - 1)]
MIDDLE_PERIODS = [(start, start + length) for length in range(2, 6) for start in range(1, TENTHS - length)]
PERIODS = EARLY_PERIODS + MIDDLE_PERIODS
IN_PERIOD = np.array([[start <= tenth < end for tenth in range(TENTHS)] for start, end in PERIODS])
# Beforehand, a period that differs is as likely to lie at the start of the run, at its end or in its middle.
PRIOR_WEIGHTS = np.array(
    [2 / 3 / len(EARLY_PERIODS)] * len(EARLY_PERIODS) + [1 / 3 / len(MIDDLE_PERIODS)] * len(MIDDLE_PERIODS)
)


class Split(NamedTuple):
    """The run in two periods."""

    dates: str  # of the first, such as "from 2024-10-17 to 2024-11-15". It has the smaller share read at both arrays
    tags: Array  # by period, then kind


@dataclass(frozen=True, eq=False)
class Timing:
    """The tags in the order in which they passed the lower array, in ten groups of one size."""

    tags: np.ndarray  # by tenth, then kind
    times: list[pd.Series]  # by tenth

    @cached_property
    def splits(self) -> Array:
        """The tags inside each of `PERIODS` and outside it: by split, period and kind."""
        inside = IN_PERIOD @ self.tags
        return np.stack([inside, self.tags.sum(axis=0) - inside], axis=1)

    def prior_tags(self, added: float) -> Array:
        """A period's Dirichlet prior: `added` tags read at both arrays, and the others as in the whole season."""
        season = self.tags.sum(axis=0).clip(0.5)
        return added * season / season[BOTH]

    def log_evidence(self, added: float) -> Array:
        """For each split, the log of its prior weight times its Bayes factor against one period."""
        prior = self.prior_tags(added)

        def log_marginal(tags: Array) -> Array:
            return _log_beta(prior + tags) - _log_beta(prior)

        return np.log(PRIOR_WEIGHTS) + log_marginal(self.splits).sum(axis=1) - log_marginal(self.tags.sum(axis=0))

    def chance_of_two_periods(self, prior_chance: float, added: float) -> float:
        return float(special.expit(special.logit(prior_chance) + special.logsumexp(self.log_evidence(added))))

    def likeliest_split(self, added: float) -> Split:
        position = int(self.log_evidence(added).argmax())
        tags, in_first = self.splits[position], IN_PERIOD[position]
        read_at_both = tags[:, BOTH] / tags.sum(axis=1)
        if read_at_both[0] > read_at_both[1]:
            tags, in_first = tags[::-1], ~in_first
        at_both_ends = in_first[0] and in_first[-1]
        first, last = np.flatnonzero(~in_first if at_both_ends else in_first)[[0, -1]]
        start, end = f"{self.times[first].iloc[0]:%Y-%m-%d}", f"{self.times[last].iloc[-1]:%Y-%m-%d}"
        return Split(f"before {start} and after {end}" if at_both_ends else f"from {start} to {end}", tags)

    @cached_property
    def p_value(self) -> float:
        """Of a permutation test that early and late tags were read at both arrays alike, wherever the run is cut."""
        sizes = self.tags.sum(axis=1)
        recaptures = self.tags[:, BOTH]
        shuffled = np.random.default_rng(0).multivariate_hypergeometric(sizes, recaptures.sum(), SHUFFLES)
        early = IN_PERIOD[: len(EARLY_PERIODS)].T
        share_early = sizes @ early / sizes.sum()

        def largest_contrast(by_tenth: np.ndarray) -> Array:
            excess = by_tenth @ early - share_early * recaptures.sum()
            return (excess**2 / (share_early * (1 - share_early))).max(axis=-1)

        # Few tags give many ties, which would make the test timid. So each counts for half: a mid-p.
        excess = (largest_contrast(shuffled) - largest_contrast(recaptures)).round(9)
        return float(((excess > 0).sum() + (excess == 0).sum() / 2 + 1) / (SHUFFLES + 1))


def _log_beta(shapes: Array) -> Array:
    return special.gammaln(shapes).sum(axis=-1) - special.gammaln(shapes.sum(axis=-1))


def timing_of(log: DetectionLog) -> Timing | None:
    """None if the tags are too few. One that the lower array missed is dated by the usual time of travel."""
    if len(log.first_reads) < FEWEST_TAGS or len(log.travel_times) < FEWEST_TRAVEL_TIMES:
        return None
    reads = log.first_reads.sort_index()  # so that the order of the log does not settle ties
    times = reads["lower"].fillna(reads["hatchery"] - log.travel_times.median())
    kinds = np.select([reads["hatchery"].isna(), reads["lower"].isna()], [LOWER_ONLY, HATCHERY_ONLY], BOTH)
    tenths = np.array_split(np.argsort(times.to_numpy(), kind="stable"), TENTHS)
    return Timing(
        tags=np.array([np.bincount(kinds[tenth], minlength=3) for tenth in tenths]),
        times=[times.iloc[tenth] for tenth in tenths],
    )


def split_over_pooled(tags: Array) -> Array:
    """The sum of two periods' Petersen estimates over that of both together, from tags by period and then kind."""

    def petersen(tags: Array) -> Array:
        both = tags[..., BOTH]
        return (both + tags[..., LOWER_ONLY]) * (both + tags[..., HATCHERY_ONLY]) / both

    return petersen(tags).sum(axis=-1) / petersen(tags.sum(axis=-2))


def draw_correction(timing: Timing, prior_chance: float, added: float, streams: Streams) -> Array:
    """Draws of the run over its pooled estimate. It is 1 in the draws in which no period differs."""
    uniform = special.ndtr((streams / "differs").scores())
    differs = uniform < timing.chance_of_two_periods(prior_chance, added)
    return np.where(differs, _draw_given_two_periods(timing, added, streams), 1.0)


@cached_draws(large=4, small=16)
def _draw_given_two_periods(timing: Timing, added: float, streams: Streams) -> Array:
    cumulative = special.softmax(timing.log_evidence(added)).cumsum()
    tags = timing.splits[np.searchsorted(cumulative, special.ndtr((streams / "split").scores()))]
    shares = (streams / "kinds").rng().standard_gamma(tags + timing.prior_tags(added))
    shares /= shares.sum(axis=-1, keepdims=True)
    return split_over_pooled(shares * tags.sum(axis=-1, keepdims=True))
