"""The log posterior of each model with its gradient: the priors are here, and they are added to the likelihood.

Stated in PyTensor, the recursions take half a minute to compile, and sample at a third
of this speed. So they are loops for Numba, in which `t` is a survey and `g` a group. model.py says in words what the
variables and the priors are. The tests hold these functions to SciPy's densities and to finite differences.

Each public function returns the log density, and then its gradient for each variable that is sampled.
"""

import math

import numpy as np

from nbkit.designs.carcass.density_likelihood import (
    CAPTURE,
    ENTRY,
    LOG_ARRIVALS,
    LOG_MAIDENS,
    MAIDENS,
    MISSED,
    PERSISTENCE,
    compiled,
    log_likelihood,
    softplus,
)
from nbkit.stats.summary import Array

# The older models' prior on abundance is flat up to a multiple of the carcasses handled, and then fades out.
FADE_SHARPNESS = 20  # a cliff would make the sampler diverge

# Where `model.inputs` puts the numbers of the priors. For `random_walk`, each walk has a row of four,
START_MEAN, START_SD, STEP_MEAN, STEP_SD = range(4)
# and then abundance has a row of two.
ABUNDANCE = 3
SHAPE, RATE = range(2)
# For `older`, there is one row.
CAPTURE_A, CAPTURE_B, PERSISTENCE_A, PERSISTENCE_B, CONCENTRATION, LIMIT = range(6)


def random_walk(
    capture: Array, persistence: Array, entry: Array, steps: Array, weeks: Array, counts: Array, priors: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """The likelihood, a random walk on each of the three rates, and a Gamma on each group's abundance."""
    surveys, groups = entry.shape
    rates = np.zeros((3, surveys, groups))
    gradient = np.zeros((3, surveys, groups))
    arrivals = np.zeros((2, surveys, groups))
    for t in range(surveys):
        for g in range(groups):
            rates[CAPTURE, t, g] = capture[t, g]
            rates[ENTRY, t, g] = entry[t, g] + counts[LOG_MAIDENS, t, g]
            rates[PERSISTENCE, t, g] = persistence[min(t, surveys - 2), g]  # the last survey's is never read
    value = log_likelihood(rates, weeks, counts, gradient, arrivals)

    # What walks is the log of each period's weekly arrivals, over the carcasses that were there at the first survey.
    weekly_entry = np.zeros((surveys - 1, groups))
    weekly_entry_gradient = np.zeros((surveys - 1, groups))
    for t in range(1, surveys):
        log_weeks = math.log(weeks[t - 1])
        for g in range(groups):
            weekly_entry[t - 1, g] = arrivals[LOG_ARRIVALS, t, g] - arrivals[LOG_ARRIVALS, 0, g] - log_weeks
    walks = (
        (rates[CAPTURE], gradient[CAPTURE]),
        (rates[PERSISTENCE, :-1], gradient[PERSISTENCE, :-1]),
        (weekly_entry, weekly_entry_gradient),
    )
    steps_gradient = np.zeros(3)
    for rate, (path, path_gradient) in enumerate(walks):
        log_prior, steps_gradient[rate] = _walk_prior(path, steps[rate], priors[rate], path_gradient)
        value += log_prior

    shares = np.zeros(surveys)
    for g in range(groups):
        abundance = _abundance(arrivals[LOG_ARRIVALS], g, shares)
        value += priors[ABUNDANCE, SHAPE] * math.log(abundance) - priors[ABUNDANCE, RATE] * abundance
        # This prior and the walk of entry are on the arrivals, so their slopes pass to both entry and capture.
        first_slope = 0.0  # the first survey's arrivals divide all the others
        for t in range(surveys - 1, -1, -1):
            slope = weekly_entry_gradient[t - 1, g] if t > 0 else first_slope
            first_slope -= slope
            slope += (priors[ABUNDANCE, SHAPE] - priors[ABUNDANCE, RATE] * abundance) * shares[t]
            gradient[ENTRY, t, g] += slope
            gradient[CAPTURE, t, g] -= slope * arrivals[MISSED, t, g]
    return np.full(1, value), gradient[CAPTURE], gradient[PERSISTENCE, :-1], gradient[ENTRY], steps_gradient


def older(
    capture: Array, persistence: Array, entry: Array, counts: Array, priors: Array
) -> tuple[Array, Array, Array, Array]:
    """The likelihood of one group, Betas on its rates, a Dirichlet on entry and a nearly flat prior on abundance.

    `capture` and `persistence` each have a value for every period in which they are free, or one for all.
    """
    surveys = len(entry)
    rates = np.zeros((3, surveys, 1))
    gradient = np.zeros((3, surveys, 1))
    arrivals = np.zeros((2, surveys, 1))
    for t in range(surveys):
        rates[CAPTURE, t, 0] = capture[_nearest(t - 1, capture), 0]
        rates[PERSISTENCE, t, 0] = persistence[_nearest(t, persistence), 0]
        rates[ENTRY, t, 0] = entry[t, 0] + counts[LOG_MAIDENS, t, 0]
    value = log_likelihood(rates, np.ones(surveys), counts, gradient, arrivals)  # every period counts as one week

    capture_gradient = np.zeros(capture.shape)
    persistence_gradient = np.zeros(persistence.shape)
    shares = np.zeros(surveys)
    handled = 0.0
    for t in range(surveys):
        handled += counts[MAIDENS, t, 0]
    log_abundance = math.log(_abundance(arrivals[LOG_ARRIVALS], 0, shares))
    beyond = FADE_SHARPNESS * (log_abundance - math.log(priors[LIMIT] * handled))
    value += log_abundance - softplus(beyond)
    log_abundance_slope = 1 - FADE_SHARPNESS / (1 + math.exp(-beyond)) - priors[CONCENTRATION] * surveys
    for t in range(surveys):
        value += priors[CONCENTRATION] * (arrivals[LOG_ARRIVALS, t, 0] - log_abundance)  # the Dirichlet
        slope = priors[CONCENTRATION] + log_abundance_slope * shares[t]  # along this survey's log arrivals
        gradient[ENTRY, t, 0] += slope
        capture_gradient[_nearest(t - 1, capture), 0] += gradient[CAPTURE, t, 0] - slope * arrivals[MISSED, t, 0]
        persistence_gradient[_nearest(t, persistence), 0] += gradient[PERSISTENCE, t, 0]
    of_capture = _beta_prior(capture, priors[CAPTURE_A], priors[CAPTURE_B], capture_gradient)
    of_persistence = _beta_prior(persistence, priors[PERSISTENCE_A], priors[PERSISTENCE_B], persistence_gradient)
    value += of_capture + of_persistence
    return np.full(1, value), capture_gradient, persistence_gradient, gradient[ENTRY]


def walk(path: Array, step: Array, prior: Array) -> tuple[Array, Array, Array]:
    """The prior of one random walk alone, for the hatchery share."""
    gradient = np.zeros(path.shape)
    value, step_slope = _walk_prior(path, step[0], prior, gradient)
    return np.full(1, value), gradient, np.full(1, step_slope)


@compiled
def _nearest(position: int, values: Array) -> int:
    """The position itself, or the nearer end of `values` where it lies outside them."""
    return min(max(position, 0), len(values) - 1)


@compiled
def _abundance(log_arrivals: Array, g: int, shares: Array) -> float:
    """A group's abundance. It fills `shares` with each survey's part of it."""
    total = 0.0
    for t in range(len(shares)):
        shares[t] = math.exp(log_arrivals[t, g])
        total += shares[t]
    for t in range(len(shares)):
        shares[t] /= total
    return total


@compiled
def _beta_prior(logits: Array, a: float, b: float, gradient: Array) -> float:
    """The log density of logits whose chances are each Beta(a, b). It adds to `gradient`."""
    value = 0.0
    for t in range(len(logits)):
        value += a * logits[t, 0] - (a + b) * softplus(logits[t, 0])
        gradient[t, 0] += a - (a + b) / (1 + math.exp(-logits[t, 0]))
    return value


@compiled
def _walk_prior(path: Array, step_score: float, prior: Array, gradient: Array) -> tuple[float, float]:
    """The log density of a random walk by survey and group, and its slope along `step_score`. It adds to `gradient`.

    The walk starts from a Normal. The groups' steps are multivariate Normal, and their covariance has an
    inverse-Wishart(scale² I, groups + 1) prior. With that integrated out, the steps enter only through the
    determinant of scale² I plus their cross-products. The log of the scale is Normal, and `step_score` is how many
    SDs it lies from its mean.
    """
    length, groups = path.shape
    log_scale = prior[STEP_MEAN] + prior[STEP_SD] * step_score
    scale_squared = math.exp(2 * log_scale)
    degrees = groups + length  # of freedom: the prior's, and one for each step
    matrix = np.zeros((groups, groups))
    for g in range(groups):
        matrix[g, g] = scale_squared
        for other in range(groups):
            for t in range(1, length):
                matrix[g, other] += (path[t, g] - path[t - 1, g]) * (path[t, other] - path[t - 1, other])
    value = groups * (groups + 1) * log_scale - step_score**2 / 2
    log_scale_slope = float(groups * (groups + 1))

    # Gauss-Jordan elimination turns the matrix into its inverse, and its pivots multiply to the determinant.
    for row in range(groups):
        pivot = matrix[row, row]
        matrix[row, row] = 1.0
        value -= degrees / 2 * math.log(pivot)
        for column in range(groups):
            matrix[row, column] /= pivot
        for other in range(groups):
            if other != row:
                factor = matrix[other, row]
                matrix[other, row] = 0.0
                for column in range(groups):
                    matrix[other, column] -= factor * matrix[row, column]

    for g in range(groups):
        start_score = (path[0, g] - prior[START_MEAN]) / prior[START_SD]
        value -= start_score**2 / 2
        gradient[0, g] -= start_score / prior[START_SD]
        log_scale_slope -= degrees * scale_squared * matrix[g, g]
        for t in range(1, length):
            pull = 0.0  # of this step, drawing its two ends together
            for other in range(groups):
                pull += degrees * matrix[g, other] * (path[t, other] - path[t - 1, other])
            gradient[t, g] -= pull
            gradient[t - 1, g] += pull
    return value, log_scale_slope * prior[STEP_SD] - step_score
