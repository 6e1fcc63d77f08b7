"""Does a variable move when its prior, or its data, count for a little more?

This is the test of Kallioinen and others (2024), as ArviZ computes it.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from nbkit.model import Fit, Prior
from nbkit.model.families import TINY
from nbkit.stats.summary import Array, Estimate

# ArviZ's defaults: the power to which a density is raised, and the least sensitivity that counts.
POWER = 1.01
SENSITIVE = 0.05

# How far a prior moves the estimate across its plausible range: as a share of the median, and of the interval's width.
NO_MOVE = 0.01, 0.05  # under both, it cannot move the estimate
SOME_MOVE = 0.05, 0.1  # past either, the data do not decide the matter alone
LARGE_MOVE = 0.25, 0.25  # past either, the prior decides it

type Verdict = Literal["conflict", "prior_dominates", "both_count", "data_dominate", "no_data", "no_effect", "untried"]


class Conflict(NamedTuple):
    """The test of one prior."""

    prior: Prior
    prior_sensitivity: float  # of its variable, to the prior
    data_sensitivity: float  # of its variable, to the data that inform it
    estimate_sensitivity: float  # of the estimate itself, to the prior
    verdict: Verdict


class Reach(NamedTuple):
    """The furthest that a variable's plausible priors move the median or a limit of the estimate."""

    alone: float  # one number at a time, as the tornado shows it
    together: float  # with all of a prior's numbers
    whole_range: bool  # whether all of those priors could be tried


def conflicts(fit: Fit, quantity: str, reaches: Mapping[str, Reach]) -> list[Conflict]:
    """The test of each prior whose variable has draws or is fixed. One with several entries is judged by its worst.

    Scaling cannot change a flat prior, so the test alone would say that the data decide wherever a prior is vague.
    It also raises alarms about variables that hardly touch the estimate. So each verdict answers to `reaches`.
    """
    base = fit.estimate(quantity)
    likelihoods = fit.result.log_likelihood()
    estimate = fit.samples[quantity]
    estimate = estimate.clip(*np.quantile(estimate, [0.001, 0.999]))  # a few wild draws would decide the matter
    found = []
    for prior in fit.in_force:
        draws = fit.result.parameters.get(prior.variable)
        if draws is None:
            if prior.is_fixed(fit.priors):  # no data can inform it
                found.append(Conflict(prior, 0.0, 0.0, 0.0, _verdict(0.0, None, reaches[prior.variable], base)))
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
        informed = prior.variable in likelihoods
        verdict = _verdict(to_prior[worst], to_data[worst] if informed else None, reaches[prior.variable], base)
        found.append(Conflict(prior, to_prior[worst], to_data[worst], of_estimate, verdict))
    return found


def _verdict(to_prior: float, to_data: float | None, reach: Reach, base: Estimate) -> Verdict:
    """`to_data` is None where no data inform the variable."""

    def passes(distance: float, limits: tuple[float, float]) -> bool:
        of_median, of_width = limits
        return distance > min(of_median * abs(base.median), of_width * (base.q975 - base.q025))

    if reach.whole_range and not passes(reach.together, NO_MOVE):
        return "no_effect"
    if to_data is None:
        return "no_data"
    if passes(reach.alone, NO_MOVE):
        if to_prior >= SENSITIVE and to_data >= SENSITIVE:
            return "conflict"
        if to_prior >= SENSITIVE or passes(reach.alone, LARGE_MOVE):
            return "prior_dominates"
    if passes(reach.together, SOME_MOVE):
        return "both_count"
    return "data_dominate" if reach.whole_range else "untried"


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
