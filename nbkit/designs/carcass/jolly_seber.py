"""The algebra of the Jolly-Seber model: from the sampler's variables to rates, and from rates to expected counts.

Arrays are by draw, survey and group. "The report" is Bentley (2024) on the Lewis River, whose Appendix B has the
recursions. The sampler's own copy of this algebra, with its gradient, is in density_likelihood.py.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.carcass.data import Data
from nbkit.stats.summary import Array

# These keep a logarithm finite.
NEARLY_ZERO = 1e-300
NEARLY_ONE = 1 - 1e-16


class Rates(NamedTuple):
    capture: Array  # the report's p
    persistence: Array  # from each survey to the next: its phi
    arrivals: Array  # carcasses expected to enter before each survey


class Expected(NamedTuple):
    maidens: Array  # carcasses handled for the first time
    found_again: Array  # the chance for a tag released at each survey: the report's lambda
    found_now: Array  # the chance that a tag which will be found is found now: its tau


def rates(data: Data, logit_capture: Array, logit_persistence: Array, entry: Array) -> Rates:
    """The rates at every survey, from draws of the variables that model.py describes."""
    surveys = len(data.dates)
    capture = special.expit(logit_capture)
    persistence = special.expit(logit_persistence)
    if data.model == "random_walk":
        persistence = persistence**data.weeks
    else:
        # A survey with no capture rate of its own takes the nearest. Persistence is per period, however long.
        nearest = (np.arange(surveys) - 1).clip(0, capture.shape[1] - 1)
        capture = capture[:, nearest]
        persistence = np.broadcast_to(persistence, (len(persistence), surveys - 1, 1))
    arrivals = np.exp(entry) * (data.maidens + 1) / capture
    return Rates(capture, persistence.clip(NEARLY_ZERO, NEARLY_ONE), arrivals)


def share_still_there(persistence: Array) -> Array:
    """The share of a period's arrivals that last until its end, if they enter evenly through it."""
    return (persistence - 1) / np.log(persistence)


def expected(rates: Rates) -> Expected:
    """What each survey should find at these rates."""
    capture, persistence, arrivals = rates
    missed = 1 - capture
    surveys = capture.shape[1]

    # Carcasses that are there and were never handled: the report's psi, times the abundance.
    unhandled = arrivals.copy()
    unhandled[:, 1:] *= share_still_there(persistence)
    for t in range(1, surveys):
        unhandled[:, t] += unhandled[:, t - 1] * missed[:, t - 1] * persistence[:, t - 1]

    # A tag is found again if it lasts to the next survey, and is found there or after it.
    found_again = np.zeros_like(capture)
    for t in reversed(range(surveys - 1)):
        found_again[:, t] = persistence[:, t] * (capture[:, t + 1] + missed[:, t + 1] * found_again[:, t + 1])

    return Expected(
        maidens=unhandled * capture,
        found_again=found_again,
        found_now=capture / (capture + missed * found_again),
    )


def log_likelihood(data: Data, fitted: Expected) -> Array:
    """The log likelihood of the counts in each draw, up to a constant.

    New carcasses are Poisson, as they are in the report once its count of carcasses is summed out.
    """
    terms = special.xlogy(data.maidens, fitted.maidens) - fitted.maidens
    terms += _binomial(data.later_recaptured, data.released, fitted.found_again)
    terms += _binomial(data.recaptured, data.at_large, fitted.found_now)
    return terms.sum(axis=(1, 2))


def _binomial(found: Array, tags: Array, chance: Array) -> Array:
    return special.xlogy(found, chance) + special.xlog1py(tags - found, -np.minimum(chance, NEARLY_ONE))


def sample_weights(rates: Rates, fitted: Expected) -> Array:
    """The carcasses that each survey's new ones are a sample of. They add up to the abundance.

    A survey's new carcasses include older ones that were missed, so its own arrivals would favour the early runs.
    The recursion for psi holds within any class, and summed over the season it gives these weights instead.
    """
    unhandled = fitted.maidens / rates.capture
    still_there = share_still_there(rates.persistence)
    missed = unhandled * (1 - rates.capture)
    weights = unhandled.copy()
    weights[:, 1:] /= still_there
    weights[:, :-1] -= missed[:, :-1] * rates.persistence / still_there
    return weights.clip(NEARLY_ZERO)
