"""Summaries of draws. Every interval in nbkit is the central 95%."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

Z95 = 1.959963984540054


class Estimate(NamedTuple):
    mean: float
    sd: float
    q025: float
    median: float
    q975: float

    @classmethod
    def of(cls, draws: Array) -> "Estimate":
        ordered = np.sort(draws)
        mean = float(ordered.mean())
        position = (len(ordered) - 1) * np.array([0.025, 0.5, 0.975])
        below, above = ordered[position.astype(int)], ordered[np.ceil(position).astype(int)]
        low, median, high = (below + (above - below) * (position % 1)).tolist()
        return cls(mean, float(np.sqrt(np.square(ordered - mean).mean())), low, median, high)

    @classmethod
    def classical(cls, value: float, se: float, floor: float = -np.inf) -> "Estimate":
        """An estimate with its standard error and a Normal interval, none of it below `floor`."""
        value = max(float(value), floor)
        return cls(value, float(se), float(max(value - Z95 * se, floor)), value, float(value + Z95 * se))

    @property
    def spread(self) -> float:
        """The SD that a Normal with this interval would have. A heavy tail cannot inflate it."""
        return (self.q975 - self.q025) / (2 * Z95)


def tail_index(draws: Array) -> float:
    """The Pareto shape of the upper tail (Hill's estimate). Past 0.5 there is no SD, past 1 no mean."""
    top = np.sort(draws)[-max(int(3 * np.sqrt(len(draws))), 2) :]
    return float(np.log(top[1:] / top[0]).mean()) if top[0] > 0 else 0.0


def smooth_density(draws: Array, x: Array) -> Array:
    """A kernel density of the draws at the evenly spaced points `x`."""
    step = x[1] - x[0]
    pad = len(x) // 4
    cell = np.clip((draws - x[0]) / step + pad + 1.5, 0, len(x) + 2 * pad + 1).astype(int)
    counts = np.bincount(cell, minlength=len(x) + 2 * pad + 2)[1:-1]
    low, high = np.quantile(draws[:4000], [0.25, 0.75])
    width = max((high - low) * len(draws) ** -0.2 / step, 0.7)
    kernel = np.exp(-0.5 * (np.arange(-pad, pad + 1) / width) ** 2)
    return np.convolve(counts, kernel / kernel.sum(), mode="valid") / (len(draws) * step)
