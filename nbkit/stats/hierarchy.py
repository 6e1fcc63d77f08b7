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
from nbkit.stats.grids import SCORES, Grid, LogDensity, distribution_function, evenly_spaced, range_of_mass
from nbkit.stats.polynomials import POWERS, TERMS, LocalPolynomials
from nbkit.stats.quantile_tables import look_up, odds_tail, position_of
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

# The SD between years is kept within these limits. At the first all years are alike; at the second
# every year's rate is 0 or 1.
SD_LIMITS = (1e-4, 100.0)
LOG_SD_AXIS = LocalPolynomials(np.linspace(np.log(SD_LIMITS[0]), np.log(SD_LIMITS[1]), 57))

# A cell's polynomial is taken to swing when its terms above the cubic add up to more than an allowance, in units of
# log likelihood. The allowance is larger in a steep cell, by a share of the rise between its corners.
CUBIC_TERMS = 4  # the powers 0 to 3
SWING_ALLOWED = 0.05
SWING_ALLOWED_PER_RISE = 0.02


@lru_cache(maxsize=32)
def _mean_axis(centre: float) -> LocalPolynomials:
    """Nodes that crowd near `centre`, and reach 100 logits to either side."""
    return LocalPolynomials(centre + np.sinh(np.linspace(-5.3, 5.3, 61)))


@lru_cache(maxsize=512)
def _log_likelihood_at_nodes(study: Evidence, centre: float) -> Array:
    """One study's log likelihood, by mean and log SD, with its own rate integrated out."""
    return study.log_marginal(_mean_axis(centre).nodes[:, None], np.exp(LOG_SD_AXIS.nodes))


class Surface:
    """The log likelihood of the mean and the log SD, given some studies, less its greatest value.

    It is worked out at the nodes of a grid. Within each cell of the grid it is a polynomial in the offsets from the
    cell's corner: the sum, over every pair of powers, of

        coefficients[sd_cell, sd_power, mean_power, mean_cell] * sd_offset**sd_power * mean_offset**mean_power
    """

    def __init__(self, studies: tuple[Evidence, ...]) -> None:
        logits, variances = np.array([study.rough for study in studies]).T
        # Rounded to a half, so that surfaces which differ by a study share the integrals of the others.
        self.centre = round(2 * float(np.average(logits, weights=1 / variances))) / 2
        self.mean_axis = _mean_axis(self.centre)
        by_study = [times * _log_likelihood_at_nodes(study, self.centre) for study, times in Counter(studies).items()]
        values = np.sum(by_study, axis=0)
        values -= values.max()
        self._coefficients = LOG_SD_AXIS.coefficients(self.mean_axis.coefficients(values).T)
        self._straighten_beside_cliffs(values.T)

    def _straighten_beside_cliffs(self, values: Array) -> None:
        """Interpolate linearly between the corners of each cell whose polynomial swings. `values` is by SD and mean.

        Beside a cliff, such as where a share would pass 1, a polynomial swings wildly and can make a false peak.
        Its high powers give it away.
        """
        corner, next_mean, next_sd, next_both = values[:-1, :-1], values[:-1, 1:], values[1:, :-1], values[1:, 1:]
        by_cell = self._coefficients.transpose(0, 3, 1, 2)  # a view, by SD cell, mean cell, SD power and mean power
        sizes = np.abs(by_cell)
        all_terms = sizes.sum(axis=(2, 3))
        up_to_cubic = sizes[..., :CUBIC_TERMS, :CUBIC_TERMS].sum(axis=(2, 3))
        rise = np.ptp([corner, next_mean, next_sd, next_both], axis=0)
        swings = all_terms - up_to_cubic > SWING_ALLOWED + SWING_ALLOWED_PER_RISE * rise

        linear = np.zeros_like(by_cell)
        linear[..., 0, 0] = corner  # the constant
        linear[..., 0, 1] = next_mean - corner  # times the mean's offset
        linear[..., 1, 0] = next_sd - corner  # times the SD's offset
        linear[..., 1, 1] = next_both - next_sd - next_mean + corner  # times both
        by_cell[swings] = linear[swings]  # this writes through to the coefficients

    def rows(self, log_sd: Array) -> LogDensity:
        """The surface as a function of the mean, which takes a row of means for each of these log SDs."""
        sd_cell, sd_offset = LOG_SD_AXIS.locate(log_sd)
        # For each row (r), sum over the powers of the SD (s). That leaves a polynomial in the mean, with a coefficient
        # for each of its powers (p) and cells (c).
        sd_powers = sd_offset[:, None] ** POWERS
        coefficients = np.einsum("rs,rspc->prc", sd_powers, self._coefficients[sd_cell])
        # The rows' cells are laid end to end, so that one index finds a row's cell.
        row_starts = coefficients.shape[2] * np.arange(len(log_sd))[:, None]
        by_power = coefficients.reshape(TERMS, -1)

        def log_likelihood(mean: Array) -> Array:
            cell, offset = self.mean_axis.locate(mean)
            cell = cell + row_starts
            value = by_power[-1].take(cell)
            for coefficient in by_power[-2::-1]:  # Horner's rule
                value = value * offset + coefficient.take(cell)
            return value

        return log_likelihood

    def at(self, mean: Array, sd: Array) -> Array:
        """The log likelihood of each draw of the mean and the SD."""
        sd_cell, sd_offset = LOG_SD_AXIS.locate(np.log(sd))
        mean_cell, mean_offset = self.mean_axis.locate(mean)
        coefficients = self._coefficients[sd_cell, :, :, mean_cell]  # of each draw's cell, for every pair of powers
        # These are the offsets to each of POWERS, which `**` takes several times as long to work out.
        sd_powers, mean_powers = (np.vander(offset, TERMS, increasing=True) for offset in (sd_offset, mean_offset))
        # For each draw (d), sum the terms over the powers of the SD (s) and of the mean (p).
        return np.einsum("ds,dp,dsp->d", sd_powers, mean_powers, coefficients)


surface = lru_cache(maxsize=32)(Surface)  # no prior changes a surface, so every fit of some studies shares one


class Hierarchy:
    """The posterior under a Normal(`mean`, `sd`) prior on the mean, and `sd_logpdf(sd, *sd_numbers)` on the SD."""

    def __init__(
        self,
        studies: tuple[Evidence, ...],
        mean: float,
        sd: float,
        sd_logpdf: Callable[..., Array],
        sd_numbers: tuple[float, ...],
    ) -> None:
        likelihood = surface(studies)
        lowest_mean, highest_mean = likelihood.mean_axis.nodes[[0, -1]]

        def mean_given_sd(log_sd: Array, nodes: int) -> Grid:
            """The posterior of the mean, unscaled, for each log SD."""
            log_likelihood = likelihood.rows(log_sd)
            return Grid.over(
                lambda means: log_likelihood(means) - 0.5 * ((means - mean) / sd) ** 2,
                low=np.full_like(log_sd, lowest_mean),
                high=np.full_like(log_sd, highest_mean),
                centre=likelihood.centre,
                nodes=nodes,
            )

        def log_posterior(log_sd: Array, means: Grid) -> Array:
            """The density of the log SD, with the mean integrated out. The last term is the Jacobian of the log."""
            return means.log_integral() + sd_logpdf(np.exp(log_sd), *sd_numbers) + log_sd

        # Coarse grids find where the SD lies, and fine ones cover that stretch.
        low, high = np.log(SD_LIMITS)
        low, high = range_of_mass(lambda log_sd: log_posterior(log_sd, mean_given_sd(log_sd, 33)), low, high, nodes=49)
        self._log_sds = evenly_spaced(low, high, nodes=65)
        means = mean_given_sd(self._log_sds, nodes=65)
        self._sd_cdf = distribution_function(log_posterior(self._log_sds, means))
        self._mean_quantiles = means.quantiles()

    def draw(self, streams: Streams, *years: Evidence | None) -> list[Array]:
        """The mean, the SD, and the logit of each year: one with its own study, or a new one for None."""
        sd_levels = special.ndtr((streams / "sd").scores())
        sd_position = np.interp(sd_levels, self._sd_cdf, np.linspace(0, 1, len(self._sd_cdf)))
        sd = np.exp(self._log_sds[0] + sd_position * np.ptp(self._log_sds))
        mean_position = position_of((streams / "mean").scores())
        mean = look_up(self._mean_quantiles, sd_position, mean_position)

        logits = []
        for number, study in enumerate(years):
            scores = (streams / number).scores()
            if study is None:
                logits.append(mean + sd * scores)
            else:
                logits.append(look_up(_logit_table(self, study), sd_position, mean_position, position_of(scores)))
        return [mean, sd, *logits]

    def tail(self, study: Evidence | None) -> float:
        """The Pareto shape of 1 / (1 - rate). It involves no random numbers."""
        sd_weights = np.gradient(self._sd_cdf[::2])
        return odds_tail(_logit_table(self, study), sd_weights)

    def chance_of_sd_above(self, sd: float) -> float:
        return float(1 - np.interp(np.log(sd), self._log_sds, self._sd_cdf))

    def _logit_quantiles(self, study: Evidence | None) -> Array:
        """A table of a year's logit, by SD, score of the mean and its own score.

        It changes slowly with the first two, so every second SD and every fifth score of the mean are enough.
        """
        mean = self._mean_quantiles[::2, ::5]
        sd = np.exp(self._log_sds[::2, None])
        if study is None:
            return mean[..., None] + sd[..., None] * SCORES
        return study.given(mean, sd).quantiles()


_logit_table = lru_cache(maxsize=40)(Hierarchy._logit_quantiles)  # the same table serves any number of draws
hierarchy = lru_cache(maxsize=192)(Hierarchy)  # so that a slider of another prior does not work it out again
