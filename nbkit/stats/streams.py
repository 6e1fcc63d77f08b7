"""Common random numbers: a change of prior moves the same draws, so its effect shows without noise.

Each part of a model takes its own named stream, and turns the stream's Normal scores into draws by
an inverse distribution function.
"""

from dataclasses import dataclass
from functools import lru_cache
from zlib import crc32

import numpy as np
from scipy import special

from nbkit.stats.summary import Array

REACH = 5.0  # no score lies further out, in SDs; beyond it lie 6 draws in 10 million
LEVELS = special.ndtr(np.linspace(-REACH, REACH, 321))  # at which quantiles are tabulated


@dataclass(frozen=True)
class Streams:
    seed: int
    size: int
    path: str = ""

    def __truediv__(self, name: object) -> "Streams":
        """An independent stream, as in `streams / "mortality"`."""
        return Streams(self.seed, self.size, f"{self.path}/{name}")

    def rng(self) -> np.random.Generator:
        """A generator, for draws that no prior moves."""
        return np.random.default_rng([self.seed, crc32(self.path.encode())])

    def scores(self) -> Array:
        """Standard Normal draws, one from each of `size` equally likely slices, in random order."""
        return _scores(self)

    def beta(self, a: float, b: float) -> Array:
        return special.expit(at_scores(_beta_logits(float(a), float(b)), self.scores()))

    def gamma(self, shape: float, rate: float = 1.0) -> Array:
        return np.exp(at_scores(_gamma_logs(float(shape)), self.scores())) / rate

    def binomial(self, trials: Array | float, p: Array | float) -> Array:
        return binomial_quantile(self.scores(), trials, p)


@lru_cache(maxsize=1024)
def _beta_logits(a: float, b: float) -> Array:
    low, high = special.betaincinv(a, b, LEVELS), special.betaincinv(b, a, LEVELS[::-1])
    return np.log(low.clip(1e-300)) - np.log(high.clip(1e-300))


@lru_cache(maxsize=1024)
def _gamma_logs(shape: float) -> Array:
    return np.log(special.gammaincinv(shape, LEVELS).clip(1e-300))


@lru_cache(maxsize=96)
def _scores(streams: Streams) -> Array:
    rng = streams.rng()
    slices = (rng.permutation(streams.size) + rng.random(streams.size)) / streams.size
    scores = special.ndtri(slices).clip(-REACH, REACH)
    scores.flags.writeable = False
    return scores


def at_scores(quantiles: Array, scores: Array) -> Array:
    """Interpolate quantiles that were tabulated at evenly spaced scores from -REACH to REACH."""
    position = (scores + REACH) * ((len(quantiles) - 1) / (2 * REACH))
    cell = np.minimum(position.astype(np.intp), len(quantiles) - 2)
    return quantiles[cell] + np.diff(quantiles)[cell] * (position - cell)


def binomial_quantile(z: Array, trials: Array | float, p: Array | float) -> Array:
    """The exact Binomial quantile at Normal scores `z`, many times faster than SciPy's.

    A Cornish-Fisher expansion settles most counts. Where its error could cross a whole number, the
    distribution function decides.
    """
    n, p = np.broadcast_to(trials, z.shape), np.broadcast_to(p, z.shape)
    pq, z2 = p * (1 - p), z * z
    variance = np.maximum(n * pq, 1e-12)
    sd = np.sqrt(variance)
    guess = n * p + sd * z + (2 + 2 * p + (1 - 2 * p) * z2) / 6
    guess += z * (14 * pq - 2 - (1 + 2 * pq) * z2) / (72 * np.maximum(sd, 1))
    count = np.floor(guess)
    doubt = np.abs(guess - count - 0.5) > 0.5 - (0.05 + 0.02 * z2 + 0.01 * z2 * z2) / variance
    count = np.where(variance < 0.5, np.rint(n * p), count).clip(0, n)
    at = np.flatnonzero(doubt | (variance < 0.5))
    u, whole = special.ndtr(z[at]), n[at].astype(np.int64)
    for step in 1, -1:
        todo = np.arange(len(at))
        while len(todo):
            k = count[at[todo]]
            below = special.bdtr(np.maximum(k - (step < 0), 0), whole[todo], p[at[todo]]) < u[todo]
            todo = todo[below & (k < whole[todo]) if step > 0 else ~below & (k > 0)]
            count[at[todo]] += step
    return count
