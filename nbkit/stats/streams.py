"""Common random numbers: a change of prior moves the same draws, so its effect shows without noise.

Each part of a model takes its own named stream, and turns the stream's Normal scores into draws by
an inverse distribution function.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, wraps
from typing import Any
from zlib import crc32

import numpy as np
from scipy import special

from nbkit.stats.binomial import binomial_quantile
from nbkit.stats.summary import Array

SCORE_LIMIT = 5.0  # no score lies further out, in SDs; beyond it lie 6 draws in 10 million
LEVELS = special.ndtr(np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 321))  # at which quantiles are tabulated
FEW_DRAWS = 2048  # results with no more than these are small enough to keep by the hundred


@dataclass(frozen=True)
class Streams:
    """A source of `size` draws. Its seed and its path of names fix them, so renaming a stream changes results."""

    seed: int
    size: int
    path: str = ""
    out_of: int | None = None  # set where these are only the first draws of a source of that size

    def __truediv__(self, name: object) -> "Streams":
        """An independent stream, as in `streams / "mortality"`."""
        return Streams(self.seed, self.size, f"{self.path}/{name}", self.out_of)

    def first(self, size: int) -> "Streams":
        """A source of just the first of these draws, which spares working out the rest."""
        return self if size >= self.size else Streams(self.seed, size, self.path, out_of=self.whole.size)

    @property
    def whole(self) -> "Streams":
        """The source of which these are the first draws, or all."""
        return Streams(self.seed, self.out_of, self.path) if self.out_of else self

    def rng(self) -> np.random.Generator:
        """A generator, for draws that no prior moves."""
        return np.random.default_rng([self.seed, crc32(self.path.encode())])

    def scores(self) -> Array:
        """Standard Normal draws, one from each of `size` equally likely slices, in random order."""
        return _scores(self.whole)[: self.size]

    def beta(self, a: float, b: float) -> Array:
        """Beta draws. Their quantiles are tabulated as logits, which are nearly linear in the score."""
        return share_of(at_scores(_beta_logits(float(a), float(b)), self.scores()))

    def gamma(self, shape: float, rate: float = 1.0) -> Array:
        """Gamma draws. Their quantiles are tabulated as logs, for the same reason."""
        return np.exp(at_scores(_gamma_logs(float(shape)), self.scores())) / rate

    def binomial(self, trials: Array | float, p: Array | float) -> Array:
        """Binomial draws. The trials and the chance may differ from draw to draw."""
        return binomial_quantile(self.scores(), trials, p)


def cached_draws[Drawn](*, large: int, small: int) -> Callable[[Callable[..., Drawn]], Callable[..., Drawn]]:
    """Like `lru_cache`, for a function whose first or last argument is its streams.

    It keeps `small` results of few draws, apart from `large` others. A verdict needs hundreds of the small ones
    again and again, and as many large ones would fill the memory.
    """

    def decorate(draw: Callable[..., Drawn]) -> Callable[..., Drawn]:
        of_few, of_many = lru_cache(maxsize=small)(draw), lru_cache(maxsize=large)(draw)

        @wraps(draw)
        def cached(*arguments: Any) -> Drawn:
            streams = arguments[0] if isinstance(arguments[0], Streams) else arguments[-1]
            cache = of_few if streams.size <= FEW_DRAWS else of_many
            return cache(*arguments)

        return cached

    return decorate


@lru_cache(maxsize=1024)
def _beta_logits(a: float, b: float) -> Array:
    below_half = special.betainc(a, b, 0.5) >= LEVELS
    shares = special.betaincinv(a, b, LEVELS[below_half])
    complements = special.betaincinv(b, a, LEVELS[::-1][~below_half])  # a share near 1 would lose their digits
    return np.concatenate([special.logit(shares.clip(1e-300)), -special.logit(complements.clip(1e-300))])


@lru_cache(maxsize=1024)
def _gamma_logs(shape: float) -> Array:
    return np.log(special.gammaincinv(shape, LEVELS).clip(1e-300))


@cached_draws(large=96, small=192)
def _scores(streams: Streams) -> Array:
    rng = streams.rng()
    levels = (rng.permutation(streams.size) + rng.random(streams.size)) / streams.size
    scores = special.ndtri(levels).clip(-SCORE_LIMIT, SCORE_LIMIT)
    scores.flags.writeable = False  # every caller is given this same array
    return scores


def at_scores(quantiles: Array, scores: Array) -> Array:
    """The values at `scores` of quantiles that were tabulated at even steps from -SCORE_LIMIT to SCORE_LIMIT.

    With even steps a score gives its cell at once, where `np.interp` would search for it.
    """
    values = scores + SCORE_LIMIT  # one array serves every step, since a new one costs as much as the arithmetic
    values *= (len(quantiles) - 1) / (2 * SCORE_LIMIT)
    cell = values.astype(np.intp)
    values -= cell
    values *= (quantiles[1:] - quantiles[:-1]).take(cell, mode="clip")
    values += quantiles.take(cell, mode="clip")
    return values


def share_of(logits: Array) -> Array:
    """The same as `special.expit`, which takes four times as long."""
    return 1 / (1 + np.exp(-np.maximum(logits, -700)))
