"""Independent draws from a logit-Normal hierarchy of studies, without MCMC.

Each study's own rate is integrated out once, which leaves a smooth surface over the mean and the log
SD that no prior changes. For any priors, a grid closes in on the posterior over that surface. A draw
takes the SD, then the mean given the SD, then the year's rate given both.
"""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.stats.evidence import Evidence
from nbkit.stats.grids import SCORES, Grid, LogDensity, along, between, cumulative, look_up, odds_tail, window
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

# The SD between years is kept within these limits. At the first all years are alike; at the second
# every year's rate is 0 or 1.
SD_LIMITS = (1e-4, 100.0)
ORDER = 6  # nodes in each local polynomial


class Pieces:
    """Local polynomials through values at some nodes. Unlike a spline's, their errors stay where they arise."""

    def __init__(self, nodes: Array) -> None:
        self.nodes, self.widths = nodes, np.diff(nodes)
        first = (np.arange(len(nodes) - 1) - ORDER // 2 + 1).clip(0, len(nodes) - ORDER)
        self._stencil = first[:, None] + np.arange(ORDER)
        offsets = (nodes[self._stencil] - nodes[:-1, None]) / self.widths[:, None]
        self._solve = np.linalg.inv(offsets[..., None] ** np.arange(ORDER))

    def coefficients(self, values: Array) -> Array:
        """From values whose first axis is the nodes, to (cell, power, ...)."""
        return np.einsum("cpn,cn...->cp...", self._solve, values[self._stencil])

    def locate(self, x: Array) -> tuple[np.ndarray, Array]:
        cell = np.searchsorted(self.nodes[1:-1], x)
        return cell, (x - self.nodes[cell]) / self.widths[cell]


LOG_SDS = Pieces(np.linspace(np.log(SD_LIMITS[0]), np.log(SD_LIMITS[1]), 57))


@lru_cache(maxsize=32)
def _means(centre: float) -> Pieces:
    return Pieces(centre + np.sinh(np.linspace(-5.3, 5.3, 61)))


@lru_cache(maxsize=512)
def _marginal(study: Evidence, centre: float) -> Array:
    """One study's log likelihood at every node, with its own rate integrated out."""
    return study.log_marginal(_means(centre).nodes[:, None], np.exp(LOG_SDS.nodes))


class Surface:
    """The log likelihood of the mean and the log SD."""

    def __init__(self, studies: tuple[Evidence, ...]) -> None:
        logits, variances = np.array([study.rough for study in studies]).T
        # Rounded, so that surfaces which differ by a study share the integrals of the others.
        self.centre = round(2 * float(np.average(logits, weights=1 / variances))) / 2
        self.means, self.log_sds = _means(self.centre), LOG_SDS
        values = np.sum([times * _marginal(study, self.centre) for study, times in Counter(studies).items()], axis=0)
        values -= values.max()
        self._coefficients = self.log_sds.coefficients(self.means.coefficients(values).T)
        # Beside a cliff, such as where a share would pass 1, a polynomial swings wildly and can make a false peak.
        # Its high powers give it away, and there a linear blend of the corners serves.
        low, across, up, far = (x.T for x in (values[:-1, :-1], values[1:, :-1], values[:-1, 1:], values[1:, 1:]))
        sizes = np.abs(self._coefficients)
        swing = sizes.sum(axis=(1, 2)) - sizes[:, :4, :4].sum(axis=(1, 2))
        row, cell = np.nonzero(swing > 0.05 + 0.02 * np.ptp([low, across, up, far], axis=0))
        plane = np.array([[low, across - low], [up - low, far - up - across + low]])
        self._coefficients[row, :, :, cell] = 0
        self._coefficients[row, :2, :2, cell] = plane[:, :, row, cell].transpose(2, 0, 1)

    def rows(self, log_sd: Array) -> LogDensity:
        """The surface along the mean, in one row for each log SD."""
        cell, offset = self.log_sds.locate(log_sd)
        terms = np.einsum("rs,rspc->prc", offset[:, None] ** np.arange(ORDER), self._coefficients[cell])
        terms, starts = terms.reshape(ORDER, -1), terms.shape[2] * np.arange(len(log_sd))[:, None]

        def log_likelihood(mean: Array) -> Array:
            cell, offset = self.means.locate(mean)
            cell = cell + starts
            value = terms[-1].take(cell)
            for term in terms[-2::-1]:
                value = value * offset + term.take(cell)
            return value

        return log_likelihood

    def at(self, mean: Array, sd: Array) -> Array:
        (row, up), (column, across) = self.log_sds.locate(np.log(sd)), self.means.locate(mean)
        powers = np.arange(ORDER)
        return np.einsum(
            "ds,dp,dsp->d", up[:, None] ** powers, across[:, None] ** powers, self._coefficients[row, :, :, column]
        )


surface = lru_cache(maxsize=32)(Surface)


class Hierarchy:
    """The posterior under a Normal prior on the mean, and the prior `sd_logpdf(sd, *sd_numbers)` on the SD."""

    def __init__(
        self,
        studies: tuple[Evidence, ...],
        mean: float,
        sd: float,
        sd_logpdf: Callable[..., Array],
        sd_numbers: tuple[float, ...],
    ) -> None:
        likelihood = surface(studies)
        low, high = likelihood.means.nodes[[0, -1]]

        def means(log_sd: Array, nodes: int) -> tuple[Grid, Array]:
            row, ones = likelihood.rows(log_sd), np.ones_like(log_sd)
            grid = Grid.over(
                lambda x: row(x) - 0.5 * ((x - mean) / sd) ** 2, low * ones, high * ones, likelihood.centre, nodes
            )
            return grid, grid.log_integral() + sd_logpdf(np.exp(log_sd), *sd_numbers) + log_sd

        ends = np.log(SD_LIMITS)
        self.log_sd = between(*window(lambda log_sd: means(log_sd, 33)[1], ends[0], ends[1], 49), 65)
        grid, log_mass = means(self.log_sd, 65)
        self.sd_cdf, self._means = cumulative(log_mass), grid.quantiles()

    def _rates(self, study: Evidence | None) -> Array:
        """Quantiles of a year's logit, by SD, score of the mean and its own score."""
        mean, sd = self._means[::2, ::5], np.exp(self.log_sd[::2, None])
        return study.given(mean, sd).quantiles() if study else mean[..., None] + sd[..., None] * SCORES

    def draw(self, streams: Streams, *years: Evidence | None) -> list[Array]:
        """The mean, the SD, and the logit of each year: one with its own study, or a new one for None."""
        row = np.interp(special.ndtr((streams / "sd").scores()), self.sd_cdf, np.linspace(0, 1, len(self.sd_cdf)))
        column = along((streams / "mean").scores())
        mean, sd = look_up(self._means, row, column), np.exp(self.log_sd[0] + row * np.ptp(self.log_sd))
        drawn = [mean, sd]
        for at, study in enumerate(years):
            scores = (streams / at).scores()
            drawn.append(look_up(self._rates(study), row, column, along(scores)) if study else mean + sd * scores)
        return drawn

    def tail(self, study: Evidence | None) -> float:
        """The Pareto shape of 1 / (1 - rate). It involves no random numbers."""
        return odds_tail(self._rates(study), np.gradient(self.sd_cdf[::2]))

    def chance_of_sd_above(self, sd: float) -> float:
        return float(1 - np.interp(np.log(sd), self.log_sd, self.sd_cdf))


hierarchy = lru_cache(maxsize=64)(Hierarchy)
