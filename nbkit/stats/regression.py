"""Bayesian linear regression, drawn exactly: for the many small ones that would not repay a compile."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nbkit.stats.grids import LogDensity
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

NODES = 400  # of each grid of the residual SD


class Regression(NamedTuple):
    """A regression's data and its posterior draws."""

    x: Array  # the design matrix
    y: Array
    coefficients: Array  # a row for each draw
    sigma: Array  # the residual SD

    def log_likelihood(self) -> Array:
        """The log likelihood of all the data, for each draw."""
        beta, x, y = self.coefficients, self.x, self.y
        # The square of y - x beta is multiplied out, which spares an array of every draw's residuals.
        sum_of_squares = y @ y - 2 * beta @ (x.T @ y) + ((beta @ (x.T @ x)) * beta).sum(axis=1)
        return -0.5 * sum_of_squares / self.sigma**2 - len(y) * np.log(self.sigma * np.sqrt(2 * np.pi))

    def predict(self, x: ArrayLike, scores: Array) -> Array:
        """A new observation at one row of predictors, given the Normal scores of its residual."""
        return self.coefficients @ np.asarray(x, dtype=float) + self.sigma * scores


def regress(x: Array, y: Array, means: ArrayLike, sds: ArrayLike, scale: float, streams: Streams) -> Regression:
    """The posterior under Normal(means, sds) priors on the coefficients and HalfNormal(scale) on the residual SD.

    Given that SD the coefficients are Normal, so they are integrated out and the SD is drawn from a grid.
    """
    predictors = x.shape[1]
    prior_means = np.broadcast_to(np.asarray(means, dtype=float), predictors)
    prior_sds = np.broadcast_to(np.asarray(sds, dtype=float), predictors)

    # Measured in prior SDs from their prior means, and turned to these axes, the coefficients are independent.
    scaled_x = x * prior_sds
    residuals = y - x @ prior_means
    eigenvalues, axes = np.linalg.eigh(scaled_x.T @ scaled_x)
    eigenvalues = eigenvalues.clip(0)
    projections = axes.T @ scaled_x.T @ residuals

    def log_posterior(log_sigma: Array) -> Array:
        """The density of the log of the residual SD, with the coefficients integrated out."""
        variance = np.exp(2 * log_sigma)
        explained = (projections**2 / (eigenvalues + variance[:, None])).sum(axis=1)
        misfit = (residuals @ residuals - explained).clip(0) / variance
        log_determinant = np.log1p(eigenvalues / variance[:, None]).sum(axis=1)
        log_prior = -0.5 * variance / scale**2
        return (1 - len(y)) * log_sigma - 0.5 * (misfit + log_determinant) + log_prior

    least_sigma = 1e-4 * min(scale, y.std() or scale)
    greatest_sigma = 7 * scale + 3 * np.sqrt(np.mean(residuals**2))
    sigma = _draw_sigma(log_posterior, least_sigma, greatest_sigma, (streams / "sigma").scores())

    # Turning the scores too keeps each coefficient on its own stream, whatever the order and signs of the axes.
    scores = np.column_stack([(streams / predictor).scores() for predictor in range(predictors)]) @ axes
    precision = eigenvalues + sigma[:, None] ** 2  # times the residual variance
    along_axes = projections / precision + sigma[:, None] / np.sqrt(precision) * scores
    return Regression(x, y, coefficients=prior_means + along_axes @ axes.T * prior_sds, sigma=sigma)


def _draw_sigma(log_posterior: LogDensity, least: float, greatest: float, scores: Array) -> Array:
    """The residual SD at each Normal score. A coarse grid finds where its weight lies, and a fine one covers that."""
    low, high = np.log([least, greatest])
    coarse = np.linspace(low, high, NODES)
    log_density = log_posterior(coarse)
    matters = np.flatnonzero(log_density > log_density.max() - 20)
    first, last = max(matters[0] - 1, 0), min(matters[-1] + 1, NODES - 1)

    fine = np.linspace(coarse[first], coarse[last], NODES)
    log_density = log_posterior(fine)
    weights = np.exp(log_density - log_density.max())
    share_below = (weights.cumsum() - weights / 2) / weights.sum()
    return np.exp(np.interp(special.ndtr(scores), share_below, fine))
