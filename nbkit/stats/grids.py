"""Integrals and quantiles of one-peaked densities, many at once, on grids that follow each density."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from nbkit.stats.streams import REACH
from nbkit.stats.summary import Array

type LogDensity = Callable[[Array], Array]  # the last axis of its argument runs along the grid

DROP = 18.0  # a grid ends where the log density is this far below its peak: 6 SDs of a Normal
SCORES = np.linspace(-REACH, REACH, 51)  # the Normal scores at which quantiles are tabulated


def between(low: Array, high: Array, nodes: int) -> Array:
    return low[..., None] + (high - low)[..., None] * np.linspace(0, 1, nodes)


def window(log_density: LogDensity, low: Array, high: Array, nodes: int = 17) -> tuple[Array, Array]:
    """Close in on the stretch that holds each density's mass."""
    for _ in range(30):
        values = log_density(between(low, high, nodes))
        kept = values >= values.max(axis=-1, keepdims=True) - DROP
        first = np.maximum(kept.argmax(axis=-1) - 1, 0)
        last = np.minimum(nodes - kept[..., ::-1].argmax(axis=-1), nodes - 1)
        step = (high - low) / (nodes - 1)
        low, high = low + first * step, low + last * step
        if (last - first >= nodes // 4).all():
            break
    return low, high


def cumulative(log_density: Array) -> Array:
    """The distribution function at even nodes. Taking the density as log-linear between them is exact for a Normal."""
    logs = log_density - log_density.max(axis=-1, keepdims=True)
    rise = np.abs(np.diff(logs, axis=-1)) + 1e-9
    cells = np.exp(np.maximum(logs[..., 1:], logs[..., :-1])) * -np.expm1(-rise) / rise
    sums = cells.cumsum(axis=-1)
    return np.concatenate([np.zeros_like(sums[..., :1]), sums / sums[..., -1:]], axis=-1)


@dataclass(frozen=True)
class Grid:
    """Densities on nodes that crowd near `centre`, where a likelihood may have a cliff, and spread out far from it."""

    x: Array
    log_weight: Array  # of each node in the integral

    @classmethod
    def over(cls, log_density: LogDensity, low: Array, high: Array, centre: float, nodes: int = 49) -> "Grid":
        def place(t: Array) -> Array:
            return centre + 2 * np.sinh(t)

        ends = np.arcsinh((low - centre) / 2), np.arcsinh((high - centre) / 2)
        t = between(*window(lambda t: log_density(place(t)), *ends), nodes)
        x = place(t)
        return cls(x, log_density(x) + np.log(2 * np.cosh(t) * (t[..., 1:2] - t[..., :1])))

    def log_integral(self) -> Array:
        peak = self.log_weight.max(axis=-1)
        return peak + np.log(np.exp(self.log_weight - peak[..., None]).sum(axis=-1))

    def quantiles(self) -> Array:
        """Each density's quantiles at the Normal `SCORES`, along the last axis."""
        z = special.ndtri(cumulative(self.log_weight)).clip(-8, 8).reshape(-1, self.x.shape[-1])
        apart = 20.0 * np.arange(len(z))[:, None]  # lays the rows end to end, for one interpolation
        found = np.interp((SCORES + apart).ravel(), (z + apart).ravel(), self.x.ravel())
        return found.reshape(*self.x.shape[:-1], -1)


def look_up(table: Array, *positions: Array) -> Array:
    """Multilinear interpolation. Each position runs from 0 to 1 along its axis."""
    flat, start, fractions = table.ravel(), np.zeros(1, np.intp), []
    strides = np.cumprod([1, *table.shape[:0:-1]])[::-1]
    for position, length, stride in zip(positions, table.shape, strides, strict=True):
        scaled = position * (length - 1)
        cell = np.minimum(scaled.astype(np.intp), length - 2)
        start = start + cell * stride
        fractions.append(scaled - cell)

    def blend(axis: int, offset: int) -> Array:
        if axis == table.ndim:
            return flat[offset:].take(start)
        below = blend(axis + 1, offset)
        return below + fractions[axis] * (blend(axis + 1, offset + strides[axis]) - below)

    return blend(0, 0)


def along(scores: Array) -> Array:
    """Normal scores as positions for `look_up`."""
    return (scores + REACH) / (2 * REACH)


def odds_tail(logits: Array, *weights: Array) -> float:
    """The Pareto shape of 1 + exp(logit), from its one-in-a-thousand to its one-in-100,000 quantile.

    The last axes of `logits` are at evenly spaced scores, and `weights` are those of any axes before them.
    """
    normal = [np.exp(-0.5 * np.linspace(-REACH, REACH, n) ** 2) for n in logits.shape[len(weights) :]]
    mass = np.ones(1)
    for each in (*weights, *normal):
        mass = np.outer(mass, each).ravel()
    order = np.argsort(-logits.ravel())
    far, near = np.interp([1e-5, 1e-3], mass[order].cumsum() / mass.sum(), logits.ravel()[order])
    return float((np.logaddexp(0, far) - np.logaddexp(0, near)) / np.log(100))
