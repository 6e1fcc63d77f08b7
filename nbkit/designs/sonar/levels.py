"""One direction's daily level: the fish expected to pass in a whole day.

The logarithm of the level follows a random walk (the trend), with a pulse of its own each day. A Kalman filter
runs for all draws at once, so time and memory grow only in step with the length of the season.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.sonar.passage import TINY, Passage
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

SD_GRID = np.geomspace(0.004, 4, 70)  # the values tried for the trend's SD, and for the pulses'
REFINEMENTS = 2  # of the observations, each with the likeliest SDs of the trend and the pulses found afresh
MATCHING_STEPS = 8  # in each refinement
# A log level's variance counts for no more than this in its expected count, which grows as exp(variance / 2) and
# would run away on a day that the counts say little about.
MOST_LOG_LEVEL_VARIANCE = 4


class FilteredDay(NamedTuple):
    """The random walk on one day, given the counts up to that day."""

    mean: Array
    variance: Array
    forecast_variance: Array | None  # of the day's observation, given the days before; None if it has no file


class Levels(NamedTuple):
    """Draws of the run's rise and fall."""

    by_day: Array  # the fish expected on each whole day: by day, then draw
    first_day: Array  # the walk's first log level, less that of an average day


@dataclass(frozen=True, eq=False)
class Observations:
    """Each day's count as a Normal observation of its log level, which is what a Kalman filter takes."""

    log_level: Array
    variance: Array  # infinite for a day with no file
    season_log_level: float  # of an average day, where the walk starts
    start_variance: float  # of the first day's log level, before any count

    def filter(self, trend_variance: Array, pulse_variance: Array) -> Iterator[FilteredDay]:
        """The Kalman filter, day by day, for each pair of variances."""
        mean = np.full(trend_variance.shape, self.season_log_level)
        variance = np.full(trend_variance.shape, self.start_variance)
        for observed, error_variance in zip(self.log_level, self.variance, strict=True):
            variance = variance + trend_variance
            forecast_variance = None
            if np.isfinite(error_variance):
                forecast_variance = variance + pulse_variance + error_variance
                gain = variance / forecast_variance
                mean = mean + gain * (observed - mean)
                variance = variance * (1 - gain)
            yield FilteredDay(mean, variance, forecast_variance)

    @cached_property
    def log_likelihood(self) -> Array:
        """The log likelihood of the trend's SD (rows) and the pulses' SD (columns), over SD_GRID."""
        trend_variance, pulse_variance = np.meshgrid(SD_GRID**2, SD_GRID**2, indexing="ij")
        total = np.zeros(trend_variance.shape)
        forecast = np.full(trend_variance.shape, self.season_log_level)
        for observed, day in zip(self.log_level, self.filter(trend_variance, pulse_variance), strict=True):
            if day.forecast_variance is not None:
                total -= 0.5 * (np.log(day.forecast_variance) + (observed - forecast) ** 2 / day.forecast_variance)
            forecast = day.mean
        return total


@lru_cache(maxsize=32)
def observations_of(passage: Passage, first_day_sd: float) -> Observations:
    """The days' counts as Normal observations. They are kept, since few priors change them."""
    # Taken alone, a day's level is Gamma. The first guess has the mean and variance of its logarithm.
    shape = passage.daily_count / passage.clumping + 0.5
    observations = Observations(
        log_level=special.digamma(shape) + np.log(passage.clumping / passage.share_reviewed.clip(TINY)),
        variance=np.where(passage.share_reviewed > 0, special.polygamma(1, shape), np.inf),
        season_log_level=np.log((passage.daily_count.sum() + 0.5) / passage.share_reviewed.sum()),
        start_variance=first_day_sd**2,
    )
    for _ in range(REFINEMENTS):
        observations = _refined(observations, passage)
    return observations


def _likeliest_precision(observations: Observations) -> Array:
    """The inverse of the covariance among the days' log levels, at the likeliest SDs of the trend and the pulses."""
    penalty = 2 * SD_GRID**2  # settles the choice where the counts are too few to do so
    surface = observations.log_likelihood - penalty[:, None] - penalty
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    trend_variance, pulse_variance = SD_GRID[[row, column]] ** 2
    day = np.arange(1, len(observations.log_level) + 1)
    steps_in_common = np.minimum.outer(day, day)
    covariance = observations.start_variance + trend_variance * steps_in_common + pulse_variance * np.eye(len(day))
    return np.linalg.inv(covariance)


def _refined(observations: Observations, passage: Passage) -> Observations:
    """Normal observations that stand in better for the counts. Without this, days of few fish would be drawn too high.

    The Normal that best matches a day's Poisson likelihood depends on where that day's level lies, which depends in
    turn on all the observations. So each step finds the `mean` and `variance` of the log levels, measured from the
    season's, and moves each observation half of the way to its best match there:

        expected_count = share_reviewed * exp(season_level + mean + variance / 2)
        precision = expected_count / clumping
        precision * level = (count + expected_count * (mean - 1)) / clumping

    This is a Gaussian variational approximation. Half steps keep it from overshooting.
    """
    season_level = observations.season_log_level
    prior_precision = _likeliest_precision(observations)
    precision = 1 / observations.variance
    weighted_level = (observations.log_level - season_level) / observations.variance
    for _ in range(MATCHING_STEPS):
        covariance = np.linalg.inv(prior_precision + np.diag(precision))
        mean = covariance @ weighted_level
        level_variance = covariance.diagonal().clip(max=MOST_LOG_LEVEL_VARIANCE)
        expected_count = passage.share_reviewed * np.exp(season_level + mean + level_variance / 2)
        best_precision = expected_count / passage.clumping
        best_weighted_level = (passage.daily_count + expected_count * (mean - 1)) / passage.clumping
        precision = (precision + best_precision) / 2
        weighted_level = (weighted_level + best_weighted_level) / 2

    has_file = passage.share_reviewed > 0
    log_level = observations.log_level.copy()
    log_level[has_file] = season_level + weighted_level[has_file] / precision[has_file]
    variance = observations.variance.copy()
    variance[has_file] = 1 / precision[has_file]
    return Observations(log_level, variance, season_level, observations.start_variance)


def draw_levels(observations: Observations, streams: Streams, trend_sd: Array, pulse_sd: Array) -> Levels:
    """Draws of each day's level, by filtering forward through the season and then sampling backward."""
    trend_variance, pulse_variance = trend_sd**2, pulse_sd**2
    filtered = [(day.mean, day.variance) for day in observations.filter(trend_variance, pulse_variance)]
    days = len(filtered)
    step_scores = daily_scores(streams / "steps", days)
    pulse_scores = daily_scores(streams / "pulses", days)
    log_levels = np.empty((days, streams.size))
    walk = np.zeros(streams.size)
    for day in reversed(range(days)):
        mean, variance = filtered.pop()  # which frees its memory
        # How far tomorrow's draw of the walk moves today's. The last day has no tomorrow.
        gain = variance / (variance + trend_variance) if day < days - 1 else 0.0
        walk = mean + gain * (walk - mean) + np.sqrt(variance * (1 - gain)) * step_scores[day]
        # The day's distance from the walk is part pulse and part sampling error.
        pulse_share = pulse_variance / (pulse_variance + observations.variance[day])
        expected_pulse = pulse_share * (observations.log_level[day] - walk)
        log_levels[day] = walk + expected_pulse + np.sqrt(pulse_variance * (1 - pulse_share)) * pulse_scores[day]
    return Levels(np.exp(log_levels, out=log_levels), first_day=walk - observations.season_log_level)


@lru_cache(maxsize=12)
def daily_scores(streams: Streams, days: int) -> np.ndarray:
    """Standard Normal draws by day and then draw, kept so that a slider does not pay for them again."""
    return streams.rng().standard_normal((days, streams.size), dtype=np.float32)
