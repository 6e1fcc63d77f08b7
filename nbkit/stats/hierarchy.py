"""Independent draws from a logit-Normal hierarchy of studies, without MCMC.

Each study's own rate is integrated out once, which leaves a smooth surface over the mean and the log
SD that no prior changes. For any priors, a grid closes in on the posterior over that surface. A draw
takes the SD, then the mean given the SD, then the year's rate given both.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.stats.evidence import Evidence
from nbkit.stats.grids import SCORES, Grid, LogDensity, distribution_function, even_steps, evenly_spaced, range_of_mass
from nbkit.stats.polynomials import POWERS, TERMS, LocalPolynomials
from nbkit.stats.quantile_tables import look_up, odds_tail, position_of
from nbkit.stats.streams import Streams, cached_draws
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
        self._coefficients = np.ascontiguousarray(LOG_SD_AXIS.coefficients(self.mean_axis.coefficients(values).T))
        self._straighten_beside_cliffs(values.T)
        self._by_powers = self._coefficients.transpose(1, 2, 0, 3).reshape(TERMS, TERMS, -1)  # and then by cell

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
        # For each row, sum over the powers of the SD. That leaves a polynomial in the mean, with a coefficient for each
        # of its powers and cells.
        sd_powers = sd_offset[:, None, None] ** POWERS
        coefficients = (sd_powers @ self._coefficients[sd_cell].reshape(len(log_sd), TERMS, -1)).ravel()
        # The rows are laid end to end, so that one index finds a row's cell among the coefficients of any power.
        cells = len(self.mean_axis.widths)
        row_starts = TERMS * cells * np.arange(len(log_sd))[:, None]
        by_power = [coefficients[power * cells :] for power in range(TERMS)]

        def log_likelihood(mean: Array) -> Array:
            cell, offset = self.mean_axis.locate(mean)
            cell += row_starts
            return _polynomial((coefficient.take(cell) for coefficient in reversed(by_power)), offset)

        return log_likelihood

    def at(self, mean: Array, sd: Array) -> Array:
        """The log likelihood of each draw of the mean and the SD."""
        sd_cell, sd_offset = LOG_SD_AXIS.locate(np.log(sd))
        mean_cell, mean_offset = self.mean_axis.locate(mean)
        cell = sd_cell * len(self.mean_axis.widths) + mean_cell
        # By the power of the SD, highest first, then that of the mean, likewise, and then the draw.
        coefficients = self._by_powers.take(cell, axis=2)[::-1, ::-1]
        return _polynomial((_polynomial(iter(of_mean), mean_offset) for of_mean in coefficients), sd_offset)


def _polynomial(coefficients: Iterator[Array], x: Array) -> Array:
    """By Horner's rule. The coefficient of the highest power comes first, and is overwritten."""
    value = next(coefficients)
    for coefficient in coefficients:
        value *= x
        value += coefficient
    return value


surface = lru_cache(maxsize=32)(Surface)  # no prior changes a surface, so every fit of some studies shares one


def _mean_given_sd(likelihood: Surface, mean: float, sd: float, log_sd: Array, nodes: int) -> Grid:
    """The posterior of the mean under a Normal(`mean`, `sd`) prior, unscaled, for each log SD."""
    log_likelihood = likelihood.rows(log_sd)
    return Grid.over(
        lambda means: log_likelihood(means) - 0.5 * ((means - mean) / sd) ** 2,
        low=np.full_like(log_sd, likelihood.mean_axis.nodes[0]),
        high=np.full_like(log_sd, likelihood.mean_axis.nodes[-1]),
        centre=likelihood.centre,
        nodes=nodes,
    )


@lru_cache(maxsize=128)
def _rough_log_integrals(likelihood: Surface, mean: float, sd: float, log_sds: tuple[float, ...]) -> Array:
    """They are kept, since every prior on the SD starts its search from the same ones."""
    return _mean_given_sd(likelihood, mean, sd, np.array(log_sds), nodes=33).log_integral()


@cached_draws(large=8, small=32)
def _rising_levels(streams: Streams) -> tuple[Array, np.ndarray]:
    """A stream's uniform draws in rising order, in which `np.interp` is many times quicker, and the rank of each."""
    order = np.argsort(streams.scores())
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return special.ndtr(streams.scores()[order]), ranks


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

        def log_prior(log_sd: Array) -> Array:
            """The last term is the Jacobian of the log."""
            return sd_logpdf(np.exp(log_sd), *sd_numbers) + log_sd

        def roughly(log_sd: Array) -> Array:
            """The density of the log SD, with the mean integrated out."""
            return _rough_log_integrals(likelihood, mean, sd, tuple(log_sd.tolist())) + log_prior(log_sd)

        # Coarse grids find where the SD lies, and fine ones cover that stretch.
        low, high = np.log(SD_LIMITS)
        low, high = range_of_mass(roughly, low, high, nodes=49)
        self._log_sds = evenly_spaced(low, high, nodes=65)
        means = _mean_given_sd(likelihood, mean, sd, self._log_sds, nodes=65)
        self._sd_cdf = distribution_function(means.log_integral() + log_prior(self._log_sds))
        self._mean_quantiles = means.quantiles()

    def draw(self, streams: Streams, *years: Evidence | None) -> list[Array]:
        """The mean, the SD, and the logit of each year: one with its own study, or a new one for None."""
        sd_levels, ranks = _rising_levels(streams / "sd")
        sd_position = np.interp(sd_levels, self._sd_cdf, even_steps(len(self._sd_cdf))).take(ranks)
        sd = np.exp(self._log_sds[0] + sd_position * (self._log_sds[-1] - self._log_sds[0]))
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


_logit_table = lru_cache(maxsize=64)(Hierarchy._logit_quantiles)  # the same table serves any number of draws
hierarchy = lru_cache(maxsize=192)(Hierarchy)  # so that a slider of another prior does not work it out again
