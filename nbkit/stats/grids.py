"""Integrals and quantiles of one-peaked densities, many at once, on grids that follow each density.

The last axis of every array runs along a grid. Any axes before it hold the different densities.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from nbkit.stats.streams import SCORE_LIMIT
from nbkit.stats.summary import Array

type LogDensity = Callable[[Array], Array]

NEGLIGIBLE = 18.0  # a grid ends where the log density is this far below its peak: 6 SDs of a Normal
SCORES = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 51)  # the Normal scores at which quantiles are tabulated


@cache
def even_steps(nodes: int) -> Array:
    """Points from 0 to 1."""
    return np.linspace(0, 1, nodes)


def evenly_spaced(low: Array, high: Array, nodes: int) -> Array:
    """Points from each `low` to its `high`, along a new last axis."""
    return low[..., None] + (high - low)[..., None] * even_steps(nodes)


def range_of_mass(log_density: LogDensity, low: Array, high: Array, nodes: int = 17) -> tuple[Array, Array]:
    """The ends of the stretch between `low` and `high` that holds each density's mass.

    Each pass keeps the nodes that matter and one more on either side, until they span a quarter of the grid.
    """
    for _ in range(30):
        values = log_density(evenly_spaced(low, high, nodes))
        matters = values >= values.max(axis=-1, keepdims=True) - NEGLIGIBLE
        first = np.maximum(matters.argmax(axis=-1) - 1, 0)
        last = np.minimum(nodes - matters[..., ::-1].argmax(axis=-1), nodes - 1)
        step = (high - low) / (nodes - 1)
        low, high = low + first * step, low + last * step
        if (last - first >= nodes // 4).all():
            break
    return low, high


def distribution_function(log_density: Array) -> Array:
    """The share of each density that lies below each of its evenly spaced nodes.

    The log density is taken as linear between nodes, which follows a tail far better than trapezoids do.
    """
    logs = log_density - log_density.max(axis=-1, keepdims=True)
    rise = np.abs(np.diff(logs, axis=-1)) + 1e-9
    higher_end = np.exp(np.maximum(logs[..., 1:], logs[..., :-1]))
    mass_between_nodes = higher_end * -np.expm1(-rise) / rise
    below = mass_between_nodes.cumsum(axis=-1)
    return np.concatenate([np.zeros_like(below[..., :1]), below / below[..., -1:]], axis=-1)


@dataclass(frozen=True)
class Grid:
    """Densities, each as the points of its own grid and their weights in its integral."""

    points: Array
    log_weights: Array

    @classmethod
    def over(cls, log_density: LogDensity, low: Array, high: Array, centre: float, nodes: int = 49) -> "Grid":
        """Grids over the mass that lies between `low` and `high`.

        Their points crowd near `centre`, where a likelihood may have a cliff, and spread out far from it: they
        are evenly spaced on the scale asinh((point - centre) / 2).
        """

        def to_point(scaled: Array) -> Array:
            return centre + 2 * np.sinh(scaled)

        def to_scale(point: Array) -> Array:
            return np.arcsinh((point - centre) / 2)

        start, end = range_of_mass(lambda scaled: log_density(to_point(scaled)), to_scale(low), to_scale(high))
        scaled = evenly_spaced(start, end, nodes)
        points = to_point(scaled)
        spacing = 2 * np.cosh(scaled) * (scaled[..., 1:2] - scaled[..., :1])
        return cls(points, log_density(points) + np.log(spacing))

    def log_integral(self) -> Array:
        """The log of each density's integral. `special.logsumexp` takes several times as long on arrays so small."""
        peak = self.log_weights.max(axis=-1)
        return peak + np.log(np.exp(self.log_weights - peak[..., None]).sum(axis=-1))

    def quantiles(self) -> Array:
        """Each density's quantiles at the Normal `SCORES`, along the last axis."""
        point_scores = special.ndtri(distribution_function(self.log_weights)).clip(-8, 8)
        point_scores = point_scores.reshape(-1, self.points.shape[-1])
        # Shifting each density's scores clear of the last one's lets one interpolation serve them all.
        shifts = 20.0 * np.arange(len(point_scores))[:, None]
        quantiles = np.interp((SCORES + shifts).ravel(), (point_scores + shifts).ravel(), self.points.ravel())
        return quantiles.reshape(*self.points.shape[:-1], -1)
