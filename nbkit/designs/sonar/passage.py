"""What one direction's counts say of themselves: the daily cycle, and how far fish travel in groups."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from nbkit.model.priors import Values
from nbkit.stats.summary import Array

if TYPE_CHECKING:
    from nbkit.designs.sonar.data import Data

HALF_A_FISH = 0.5  # what Jeffreys's prior adds to a count
TINY = 1e-12  # stands for no time at all in a division


@dataclass(frozen=True, eq=False)
class Passage:
    """The fish that moved in one direction."""

    # By day, hour and half.
    counts: Array
    expected_counts: Array  # if each day's count followed the daily cycle exactly
    # By hour and half: the share of a day's fish that pass then and there.
    cycle: Array
    # By day: the fish counted, and that count expanded to the whole day, which is 0 for a day with no file.
    daily_count: Array
    daily_expansion: Array
    # By day: the share of its fish that passed in each kind of time.
    share_reviewed: Array
    share_skipped: Array
    share_in_outage: Array
    # A count's variance over its mean. It is 1 if fish travel alone, and about the size of a group otherwise.
    clumping: float


def passage_of(data: Data, direction: str, priors: Values) -> Passage:
    """One direction's passage. It is kept, since only the daily cycle's prior changes it."""
    return _passage(data, direction, priors["daily_cycle.added"])


def usual_passage(data: Data) -> Passage:
    """The passage upstream under the default prior, for the checks of the data."""
    return _passage(data, "upstream", HALF_A_FISH)


@lru_cache(maxsize=16)
def _passage(data: Data, direction: str, added_fish: float) -> Passage:
    counts = data.counts[direction]
    daily_count = counts.sum(axis=(1, 2))
    cycle = _daily_cycle(counts, data.reviewed, added_fish)
    share_reviewed = share_of_day(data.reviewed, cycle)
    daily_expansion = daily_count / share_reviewed.clip(TINY)
    expected_counts = daily_expansion[:, None, None] * cycle * data.reviewed
    return Passage(
        counts=counts,
        expected_counts=expected_counts,
        cycle=cycle,
        daily_count=daily_count,
        daily_expansion=daily_expansion,
        share_reviewed=share_reviewed,
        share_skipped=share_of_day(data.skipped, cycle),
        share_in_outage=share_of_day(data.in_outage, cycle),
        clumping=_clumping(counts, expected_counts, data.reviewed),
    )


def share_of_day(time: np.ndarray, cycle: Array) -> Array:
    """For each day, the share of its fish that pass in `time`, which is a share of each hour in each half."""
    return (time * cycle).sum(axis=(1, 2))


def _daily_cycle(counts: Array, reviewed: Array, added_fish: float) -> Array:
    """The share of a day's fish in each hour and half, by iterative proportional fitting."""
    by_day = counts.sum(axis=(1, 2))
    by_hour = counts.sum(axis=0)
    cycle = np.ones(by_hour.shape)
    for _ in range(20):
        whole_day = by_day / share_of_day(reviewed, cycle).clip(TINY)
        # The time reviewed in each hour and half, with each day weighted by its fish.
        exposure = np.tensordot(whole_day, reviewed, axes=1)
        # The added fish, at their half's mean rate, keep an hour with no file, or no fish, from being zero.
        # A half that was hardly seen while fish passed takes the rate of the whole river.
        least_exposure = added_fish * exposure.sum() / (by_hour.sum() + added_fish)
        rate_of_half = (by_hour.sum(axis=0) + added_fish) / (exposure.sum(axis=0) + added_fish).clip(least_exposure)
        cycle = (by_hour + added_fish) / (exposure + added_fish / rate_of_half)
        cycle /= cycle.sum()
    return cycle


def _clumping(counts: Array, expected_counts: Array, reviewed: Array) -> float:
    """A count's variance over its mean, and at least 1. Successive differences keep a slow swell out of it."""
    squared_differences = 0.0
    poisson_variance = 0.0  # what those squares would add up to if fish travelled alone
    for half in range(counts.shape[2]):
        has_file = reviewed[..., half] > 0
        expected = expected_counts[..., half][has_file]
        residuals = counts[..., half][has_file] - expected
        squared_differences += np.square(np.diff(residuals)).sum()
        poisson_variance += (expected[1:] + expected[:-1]).sum()
    if poisson_variance == 0:
        return 1.0
    # Fitting the cycle has absorbed part of the scatter, which the degrees of freedom put back.
    observations = np.count_nonzero(reviewed)
    cycle_shares = np.count_nonzero(reviewed.sum(axis=0))
    degrees_of_freedom = max(observations - cycle_shares, observations / 2)
    return max(squared_differences / poisson_variance * observations / degrees_of_freedom, 1.0)
