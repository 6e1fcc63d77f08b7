"""One direction's passage: a daily level, shared among hours and halves by the season's daily cycle.

The logarithm of the level follows a random walk, with a pulse of its own each day. A Kalman filter runs for
all draws at once, so time and memory grow only in step with the length of the season.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.designs.sonar.tables import Files
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

SPREADS = np.geomspace(0.004, 4, 70)  # the grid of both SDs
OPEN = 100.0  # the variance of the first day's level before any count


class Passage:
    """What the counts say before any prior."""

    def __init__(self, files: Files, direction: str) -> None:
        self.files, self.counts = files, files.counts[direction]
        self.cycle = self._cycle()
        self.counted = self.counts.sum(axis=(1, 2))
        # The share of each day's fish that passed in each kind of time.
        self.reviewed, self.skipped, self.out = (
            (time * self.cycle).sum(axis=(1, 2)) for time in (files.reviewed, files.skipped, files.out)
        )
        self.expected = (self.counted / self.reviewed.clip(1e-12))[:, None, None] * self.cycle * files.reviewed
        self.clumping = self._clumping()
        self.usual = np.log((self.counted.sum() + 0.5) / self.reviewed.sum())
        # Each day's count as a Normal observation of its log level, at first with the moments of a log-Gamma.
        shape = self.counted / self.clumping + 0.5
        self.observed = special.digamma(shape) + np.log(self.clumping / self.reviewed.clip(1e-12))
        self.variance = np.where(self.reviewed > 0, special.polygamma(1, shape), np.inf)
        for _ in range(2):
            self._refine()
        self.log_likelihood = self._log_likelihood()

    def _refine(self) -> None:
        """Variational steps at the likeliest SDs. Without them, days of few fish would be drawn too high."""
        penalty = 2 * SPREADS**2  # settles the choice where counts are too few to
        surface = self._log_likelihood() - penalty[:, None] - penalty
        trend, pulse = SPREADS[list(np.unravel_index(surface.argmax(), surface.shape))] ** 2
        day = np.arange(1, len(self.counted) + 1)
        smoothness = np.linalg.inv(OPEN + trend * np.minimum.outer(day, day) + pulse * np.eye(len(day)))
        weight, pull = 1 / self.variance, (self.observed - self.usual) / self.variance
        for _ in range(8):
            covariance = np.linalg.inv(smoothness + np.diag(weight))
            mean = covariance @ pull
            expected = self.reviewed * np.exp(self.usual + mean + covariance.diagonal().clip(max=4) / 2)
            weight = (weight + expected / self.clumping) / 2
            pull = (pull + (self.counted + expected * (mean - 1)) / self.clumping) / 2
        read = self.reviewed > 0
        self.observed[read], self.variance[read] = self.usual + pull[read] / weight[read], 1 / weight[read]

    def _cycle(self) -> Array:
        """The share of a day's fish in each hour and half, by iterative proportional fitting."""
        reviewed, by_day = self.files.reviewed, self.counts.sum(axis=(1, 2))
        cycle = np.ones(reviewed.shape[1:])
        for _ in range(20):
            level = by_day / (reviewed * cycle).sum(axis=(1, 2)).clip(1e-12)
            exposure, counted = np.tensordot(level, reviewed, 1), self.counts.sum(axis=0)
            # Half a fish at its half's mean rate keeps an hour with no file, or no fish, from being zero.
            usual = (counted.sum(axis=0) + 0.5) / (exposure.sum(axis=0) + 0.5)
            cycle = (counted + 0.5) / (exposure + 0.5 / usual)
            cycle /= cycle.sum()
        return cycle

    def _clumping(self) -> float:
        """A count's variance over its mean. Successive differences keep a slow swell out of it."""
        squares = means = 0.0
        for half in range(len(self.files.halves)):
            read = self.files.reviewed[..., half] > 0
            expected = self.expected[..., half][read]
            squares += np.square(np.diff(self.counts[..., half][read] - expected)).sum()
            means += (expected[1:] + expected[:-1]).sum()
        cells = np.count_nonzero(self.files.reviewed)
        fitted = np.count_nonzero(self.files.reviewed.sum(axis=0))  # the cycle has absorbed part of the scatter
        return max(squares / means * cells / max(cells - fitted, cells / 2), 1.0) if means else 1.0

    @property
    def hourly_variance(self) -> float:
        """The squared CV of an hour's true rate about its day's level and the daily cycle.

        It shows in what the two halves of an hour, or successive hours, have in common. The fitted level and
        cycle have each absorbed a part, which is put back.
        """
        residual, expected = (x.reshape(-1, x.shape[2]) for x in (self.counts - self.expected, self.expected))
        pairs = [(np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])]
        shared = max((residual[a] * residual[b]).sum() / max((expected[a] * expected[b]).sum(), 1) for a, b in pairs)
        absorbed = (24 + np.count_nonzero(self.counted)) * self.clumping / (self.counted.sum() + 1)
        return max(shared, 0.01) + min(absorbed, 1)

    def _filter(self, trend: Array, pulse: Array) -> Iterator[tuple[Array, Array, Array | None]]:
        """Day by day: the walk's mean and variance given the days so far, and the variance of the day's forecast."""
        mean = np.full(trend.shape, self.usual)
        variance = np.full(trend.shape, OPEN)
        for observed, noise in zip(self.observed, self.variance, strict=True):
            variance, forecast = variance + trend, None
            if np.isfinite(noise):
                forecast = variance + pulse + noise
                gain = variance / forecast
                mean, variance = mean + gain * (observed - mean), variance * (1 - gain)
            yield mean, variance, forecast

    def _log_likelihood(self) -> Array:
        """Of the walk's SD (rows) and the pulses' SD (columns), over SPREADS."""
        trend, pulse = np.meshgrid(SPREADS**2, SPREADS**2, indexing="ij")
        total, before = np.zeros(trend.shape), np.full(trend.shape, self.usual)
        for observed, (mean, _, forecast) in zip(self.observed, self._filter(trend, pulse), strict=True):
            if forecast is not None:
                total -= 0.5 * (np.log(forecast) + (observed - before) ** 2 / forecast)
            before = mean
        return total

    def levels(self, streams: Streams, trend_sd: Array, pulse_sd: Array) -> Array:
        """Draws of the fish expected on each whole day: by day, then draw."""
        trend, pulse = trend_sd**2, pulse_sd**2
        filtered = [(mean, variance) for mean, variance, _ in self._filter(trend, pulse)]
        steps, pulses = (noise(streams / name, len(filtered)) for name in ("steps", "pulses"))
        levels, walk = np.empty(steps.shape), np.zeros(streams.size)
        for day in reversed(range(len(levels))):
            mean, variance = filtered.pop()
            gain = variance / (variance + trend) if day < len(levels) - 1 else 0.0
            walk = mean + gain * (walk - mean) + np.sqrt(variance * (1 - gain)) * steps[day]
            own = pulse / (pulse + self.variance[day])
            levels[day] = walk + own * (self.observed[day] - walk) + np.sqrt(pulse * (1 - own)) * pulses[day]
        np.exp(levels, out=levels)
        # The fish expected in all reviewed time are Gamma whatever the run's shape. Imposing that keeps the
        # Normal approximation of small counts out of the season's total.
        total = self.clumping * (streams / "total").gamma(self.counted.sum() / self.clumping + 0.5)
        levels *= total / (self.reviewed @ levels)
        return levels


@lru_cache(maxsize=8)
def passage(files: Files, direction: str) -> Passage:
    return Passage(files, direction)


@lru_cache(maxsize=6)
def noise(streams: Streams, days: int) -> Array:
    """Standard Normal draws by day, kept so that a slider does not pay for them again."""
    return streams.rng().standard_normal((days, streams.size), dtype=np.float32)  # type: ignore[return-value]
