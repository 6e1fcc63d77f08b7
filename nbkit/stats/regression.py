"""Bayesian linear regression, drawn exactly: for the many small ones that would not repay a compile."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array


class Regression(NamedTuple):
    x: Array  # the design matrix
    y: Array
    coefficients: Array  # a row for each draw
    sigma: Array

    def log_likelihood(self) -> Array:
        b, x, y = self.coefficients, self.x, self.y
        squares = y @ y - 2 * b @ (x.T @ y) + ((b @ (x.T @ x)) * b).sum(axis=1)
        return -0.5 * squares / self.sigma**2 - len(y) * np.log(self.sigma * np.sqrt(2 * np.pi))

    def predict(self, x: ArrayLike, scores: Array) -> Array:
        """A new observation at one row of predictors, given the Normal scores of its residual."""
        return self.coefficients @ np.asarray(x, dtype=float) + self.sigma * scores


def regress(x: Array, y: Array, means: ArrayLike, sds: ArrayLike, scale: float, streams: Streams) -> Regression:
    """With Normal(means, sds) priors on the coefficients and HalfNormal(scale) on the residual SD.

    Given that SD the coefficients are Normal, so they are integrated out and the SD is drawn from a grid.
    """
    means, sds = (np.broadcast_to(np.asarray(each, dtype=float), x.shape[1]) for each in (means, sds))
    scaled, residual = x * sds, y - x @ means
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    values, pull = values.clip(0), vectors.T @ scaled.T @ residual

    ends = np.log([1e-4 * min(scale, y.std() or scale), 7 * scale + 3 * np.sqrt(np.mean(residual**2))])
    for _ in range(2):  # the second grid covers only where the first found weight
        logs = np.linspace(ends[0], ends[1], 400)
        variance = np.exp(2 * logs)[:, None]
        misfit = (residual @ residual - (pull**2 / (values + variance)).sum(axis=1)).clip(0) / variance[:, 0]
        density = (1 - len(y)) * logs - 0.5 * (misfit + np.log1p(values / variance).sum(axis=1))
        density -= 0.5 * variance[:, 0] / scale**2
        kept = np.flatnonzero(density > density.max() - 20)
        ends = logs[[max(kept[0] - 1, 0), min(kept[-1] + 1, len(logs) - 1)]]
    weights = np.exp(density - density.max())
    below = (weights.cumsum() - weights / 2) / weights.sum()
    sigma = np.exp(np.interp(special.ndtr((streams / "sigma").scores()), below, logs))

    precision = values + sigma[:, None] ** 2
    # The symmetric root keeps each coefficient on its own scores, whatever the order and signs of the eigenvectors.
    scores = np.column_stack([(streams / k).scores() for k in range(x.shape[1])]) @ vectors
    rotated = pull / precision + sigma[:, None] / np.sqrt(precision) * scores
    return Regression(x, y, means + rotated @ vectors.T * sds, sigma)
