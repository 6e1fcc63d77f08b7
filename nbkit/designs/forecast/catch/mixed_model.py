"""Exact draws from the mixed model that `model.sample_catch_rates` states.

Given its three SDs the model is Normal, so the years' effects and the coefficients are integrated out, and the SDs are
drawn from a grid. Its axes are the logs of each year effect's SD over the daily SD, and the log of the daily SD.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.forecast.model import CatchRatePriors
from nbkit.designs.shared.bambi import GROUP
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

BY_YEAR = ["peak", "away"]  # the columns whose coefficients differ between years
CELLS = (24, 16, 16, 40)  # along each axis, of grids that close in on the posterior one after another
WIDEST = ((-14.0, 9.0), (-14.0, 9.0), (-9.0, 4.0))
NEGLIGIBLE = 11  # a log density this far below the greatest


class _Grid(NamedTuple):
    """The posterior in each cell, and the coefficients' regression for each pair of the first two axes."""

    middles: list[Array]  # of the cells, by axis
    log_density: Array
    # Measured in prior SDs from their prior means, and turned to these axes, the coefficients are independent.
    axes: Array
    eigenvalues: Array
    projections: Array


class MixedModel:
    """The sums of squares and products of the whitened days, which are all that the model needs of them."""

    def __init__(self, days: pd.DataFrame) -> None:
        self.days = len(days)
        self.terms = [column for column in days.columns if column not in ("rate", "away", GROUP)]
        columns, by_year = days[[*self.terms, "rate"]].to_numpy(), days[BY_YEAR].to_numpy()
        in_each_year = days.groupby(GROUP).indices.values()
        self._products = columns.T @ columns
        self._within_year = np.array([by_year[rows].T @ by_year[rows] for rows in in_each_year])
        crossed = np.array([by_year[rows].T @ columns[rows] for rows in in_each_year])
        self._crossed_twice = np.einsum("yia,yjb->ijyab", crossed, crossed).reshape(-1, self._products.size)

    def _without_years(self, level_ratio: Array, slope_ratio: Array) -> tuple[Array, Array]:
        """The products of the columns with the years' effects integrated out, by Woodbury's identity.

        Each ratio is a year effect's SD over the daily SD. The second result is the log determinant of the days'
        covariance, in units of the daily variance.
        """
        level = self._within_year[:, 0, 0] + level_ratio[:, None] ** -2
        slope = self._within_year[:, 1, 1] + slope_ratio[:, None] ** -2
        both = np.broadcast_to(self._within_year[:, 0, 1], level.shape)
        determinants = level * slope - both**2
        inverses = np.hstack([cofactor / determinants for cofactor in (slope, -both, -both, level)])
        products = self._products - (inverses @ self._crossed_twice).reshape(-1, *self._products.shape)
        return products, np.log(determinants * (level_ratio * slope_ratio)[:, None] ** 2).sum(axis=1)

    def log_likelihood(self, draws: Mapping[str, Array]) -> Array:
        """For each draw, with the years' effects integrated out."""
        sigma = draws["sigma"]
        ratios = draws["peak|group_sigma"] / sigma, draws["away|group_sigma"] / sigma
        products, log_determinant = self._without_years(*ratios)
        weights = np.column_stack([*(-draws[term] for term in self.terms), np.ones(len(sigma))])
        sum_of_squares = np.einsum("da,dab,db->d", weights, products, weights)
        return -0.5 * (sum_of_squares / sigma**2 + log_determinant + self.days * np.log(2 * np.pi * sigma**2))

    def _grid(self, limits: Array, cells: int, means: Array, sds: Array, scales: Array) -> _Grid:
        middles = [low + (high - low) * (np.arange(cells) + 0.5) / cells for low, high in limits]
        level_ratio, slope_ratio = (np.exp(axis).ravel() for axis in np.meshgrid(*middles[:2], indexing="ij"))
        sigma = np.exp(middles[2])
        products, log_determinant = self._without_years(level_ratio, slope_ratio)

        to_residuals = np.append(-means, 1)  # of the rates about the prior means
        with_residuals = products @ to_residuals
        eigenvalues, axes = np.linalg.eigh(products[:, :-1, :-1] * np.outer(sds, sds))
        eigenvalues = eigenvalues.clip(0)
        projections = np.einsum("pa,pab->pb", with_residuals[:, :-1] * sds, axes)
        precision = eigenvalues[:, :, None] + sigma**2  # times the daily variance
        explained = (projections[:, :, None] ** 2 / precision).sum(axis=1)
        misfit = ((with_residuals @ to_residuals)[:, None] - explained).clip(0) / sigma**2
        log_determinant = log_determinant[:, None] + np.log(precision / sigma**2).sum(axis=1)
        log_density = -0.5 * (misfit + log_determinant) - self.days * np.log(sigma)
        for sd, scale in zip((np.outer(level_ratio, sigma), np.outer(slope_ratio, sigma), sigma), scales, strict=True):
            log_density += np.log(sd) - 0.5 * (sd / scale) ** 2  # a HalfNormal, on the log scale
        return _Grid(middles, log_density.reshape(cells, cells, cells), axes, eigenvalues, projections)

    def draw(self, priors: CatchRatePriors, streams: Streams) -> dict[str, Array]:
        """Draws of the coefficients and the SDs, by Bambi's name for each."""
        of_terms = dict(priors.common_to_all_years)
        means, sds = np.array([of_terms[term] for term in self.terms], dtype=float).T
        scales = np.array([prior.scale for _, prior in priors.spreads])
        limits = np.array(WIDEST)
        for cells in CELLS:
            grid = self._grid(limits, cells, means, sds, scales)
            limits = _where_it_matters(grid)

        weights = special.softmax(grid.log_density.ravel())
        drawn = weights.cumsum().searchsorted(special.ndtr((streams / "cell").scores())).clip(max=len(weights) - 1)
        logs = []
        for axis, cell in enumerate(np.unravel_index(drawn, grid.log_density.shape)):
            middles = grid.middles[axis]
            within_cell = special.ndtr((streams / f"axis {axis}").scores()) - 0.5
            logs.append(middles[cell] + within_cell * (middles[1] - middles[0]))
        level_ratio, slope_ratio, sigma = np.exp(logs)

        pair = drawn // CELLS[-1]
        axes, precision = grid.axes[pair], grid.eigenvalues[pair] + sigma[:, None] ** 2
        scores = np.einsum("ad,dab->db", [(streams / term).scores() for term in self.terms], axes)
        along_axes = grid.projections[pair] / precision + sigma[:, None] / np.sqrt(precision) * scores
        coefficients = means + sds * np.einsum("dab,db->da", axes, along_axes)
        spreads = {"peak|group_sigma": level_ratio * sigma, "away|group_sigma": slope_ratio * sigma, "sigma": sigma}
        return dict(zip(self.terms, coefficients.T, strict=True)) | spreads


def _where_it_matters(grid: _Grid) -> Array:
    """The limits of each axis that hold all but a negligible part of the posterior, with a cell to spare."""
    limits = []
    matters = np.nonzero(grid.log_density > grid.log_density.max() - NEGLIGIBLE)
    for middles, cells in zip(grid.middles, matters, strict=True):
        width = middles[1] - middles[0]
        limits.append([middles[cells.min()] - width, middles[cells.max()] + width])
    return np.array(limits)
