"""Does a variable move when its prior, or its data, count for a little more?

This is the test of Kallioinen, Paananen, Bürkner and Vehtari (2024), as ArviZ computes it.
"""

from typing import Literal, NamedTuple

import numpy as np

from nbkit.model import Fit, Prior
from nbkit.model.families import TINY
from nbkit.stats.summary import Array

# ArviZ's defaults: the power to which a density is raised, and the least sensitivity that counts.
POWER = 1.01
SENSITIVE = 0.05

type Verdict = Literal["conflict", "prior_dominates", "data_dominate", "no_data"]


class Conflict(NamedTuple):
    """The test of one prior."""

    prior: Prior
    prior_sensitivity: float  # of its variable, to the prior
    data_sensitivity: float  # of its variable, to the data that inform it
    estimate_sensitivity: float  # of the estimate itself, to the prior
    verdict: Verdict


def conflicts(fit: Fit, quantity: str) -> list[Conflict]:
    """The test of each prior whose variable has draws. A variable with several entries is judged by its worst."""
    likelihoods = fit.result.log_likelihood()
    estimate = fit.samples[quantity]
    estimate = estimate.clip(*np.quantile(estimate, [0.001, 0.999]))  # a few wild draws would decide the matter
    found = []
    for prior in fit.in_force:
        draws = fit.result.parameters.get(prior.variable)
        if draws is None:
            continue
        entries = draws.reshape(len(draws), -1).T
        log_prior = prior.logpdf(draws, fit.priors)
        if prior.family.positive:
            # An SD is judged on the log scale, where a vague prior is flat and a long tail does not decide the matter.
            entries = np.log(np.maximum(entries, TINY))
            log_prior = log_prior + entries.sum(axis=0)
        to_prior = _sensitivities(entries, log_prior)
        to_data = _sensitivities(entries, likelihoods.get(prior.variable))
        worst = int(np.argmax(to_prior))
        (of_estimate,) = _sensitivities(estimate[np.newaxis], log_prior)
        verdict = _verdict(to_prior[worst], to_data[worst]) if prior.variable in likelihoods else "no_data"
        found.append(Conflict(prior, to_prior[worst], to_data[worst], of_estimate, verdict))
    return found


def _verdict(to_prior: float, to_data: float) -> Verdict:
    if to_prior < SENSITIVE:
        return "data_dominate"
    return "conflict" if to_data >= SENSITIVE else "prior_dominates"


def _sensitivities(entries: Array, log_density: Array | None) -> list[float]:
    """How far the draws in each row of `entries` move as a density is raised to a power. A flat one moves nothing."""
    from arviz_stats.base import array_stats

    if log_density is None or not np.ptp(log_density) > 1e-9:
        return [0.0] * len(entries)

    def weights(power: float) -> Array:
        ratios = np.exp((power - 1) * (log_density - log_density.max()))
        return ratios[np.newaxis] / ratios.sum()

    with np.errstate(all="ignore"):
        weaker, stronger = weights(1 / POWER), weights(POWER)
        found = [array_stats.power_scale_sense(row[np.newaxis], weaker, stronger, 1 / POWER, POWER) for row in entries]
    return np.nan_to_num(np.array(found, dtype=float)).tolist()
