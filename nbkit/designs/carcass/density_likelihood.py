"""The log likelihood of the counts with its gradient, in loops for Numba to compile.

It is the likelihood that jolly_seber.py states more briefly, so read that first. Here `t` is a survey and `g` a
group, and a `slope` is a derivative of the log likelihood.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from nbkit.stats.summary import Array

compiled = register_jitable(error_model="numpy")

# The layers of `counts`, as `model.inputs` stacks them. The last is log(maidens + 1).
MAIDENS, RECAPTURED, RELEASED, LATER_RECAPTURED, AT_LARGE, LOG_MAIDENS = range(6)
# The layers of `rates` and of its `gradient`: logit capture, logit weekly persistence and log(arrivals * capture).
CAPTURE, PERSISTENCE, ENTRY = range(3)
# The layers of `arrivals`: their log, and the chance of being missed. That chance is also how fast the log of the
# arrivals falls as logit capture rises, which the priors on arrivals need for their gradient.
LOG_ARRIVALS, MISSED = range(2)


class Group(NamedTuple):
    """What is worked out for one group, with an entry for each survey."""

    capture: Array  # the report's p
    missed: Array  # 1 - capture
    persistence: Array  # until the next survey: the report's phi
    lost: Array  # 1 - persistence
    fresh: Array  # carcasses that entered since the survey before, and are still there
    fresh_response: Array  # the change in the log of the next survey's fresh carcasses for one in log persistence
    unhandled: Array  # carcasses that are there and were never handled: the report's psi, times the abundance
    found_again: Array  # the chance for a tag released at this survey: the report's lambda
    never_found: Array  # 1 - found_again
    capture_slope: Array
    log_persistence_slope: Array


@compiled
def softplus(x: float) -> float:
    """log(1 + exp(x)), without overflow."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@compiled
def log_likelihood(rates: Array, weeks: Array, counts: Array, gradient: Array, arrivals: Array) -> float:
    """The log likelihood of every group's counts. It also fills `gradient` and `arrivals`.

    `weeks` is from each survey to the next. The other arrays are by layer, survey and group.
    """
    rows = np.zeros((11, rates.shape[1] + 1))  # in one piece, since this runs at every step of the sampler
    group = Group(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8], rows[9], rows[10])
    value = 0.0
    for g in range(rates.shape[2]):
        value = _add_new_carcasses(value, group, g, rates, weeks, counts, arrivals)
        _work_backwards(group, g, counts, gradient)
        value = _add_tags(value, group, g, rates, weeks, counts, gradient)
    return value


@compiled
def _add_new_carcasses(
    value: float, group: Group, g: int, rates: Array, weeks: Array, counts: Array, arrivals: Array
) -> float:
    """`value` plus the Poisson terms of the new carcasses, by the recursion for psi. It fills in the group's rates."""
    capture, missed, persistence, lost = group.capture, group.missed, group.persistence, group.lost
    fresh, unhandled = group.fresh, group.unhandled
    for t in range(rates.shape[1]):
        odds_against = math.exp(-rates[CAPTURE, t, g])
        capture[t] = 1 / (1 + odds_against)
        missed[t] = odds_against / (1 + odds_against)
        arrivals[LOG_ARRIVALS, t, g] = rates[ENTRY, t, g] + math.log1p(odds_against)
        arrivals[MISSED, t, g] = missed[t]
        fresh[t] = unhandled[t] = math.exp(rates[ENTRY, t, g]) / capture[t]
        if t > 0:
            log_persistence = -softplus(-rates[PERSISTENCE, t - 1, g]) * weeks[t - 1]
            persistence[t - 1] = math.exp(log_persistence)
            lost[t - 1] = -math.expm1(log_persistence)
            fresh[t] *= -lost[t - 1] / log_persistence  # (phi - 1) / log phi
            if log_persistence > -1e-6:
                group.fresh_response[t - 1] = 0.5  # the limit of the line below, which would lose its digits
            else:
                group.fresh_response[t - 1] = -persistence[t - 1] / lost[t - 1] - 1 / log_persistence
            unhandled[t] = unhandled[t - 1] * missed[t - 1] * persistence[t - 1] + fresh[t]
        value += counts[MAIDENS, t, g] * math.log(unhandled[t] * capture[t]) - unhandled[t] * capture[t]
    return value


@compiled
def _work_backwards(group: Group, g: int, counts: Array, gradient: Array) -> None:
    """From the last survey to the first: the recursion for lambda, and the slopes of the Poisson terms."""
    capture, missed, persistence = group.capture, group.missed, group.persistence
    fresh, unhandled, found_again, never_found = group.fresh, group.unhandled, group.found_again, group.never_found
    last = counts.shape[1] - 1
    found_again[last] = 0.0
    never_found[last] = 1.0
    unhandled_slope = 0.0  # at the next survey, until it is brought back to this one
    for t in range(last, -1, -1):
        group.capture_slope[t] = (
            counts[MAIDENS, t, g] / capture[t] - unhandled[t] - unhandled_slope * unhandled[t] * persistence[t]
        )
        group.log_persistence_slope[t] = 0.0
        if t < last:
            found_again[t] = persistence[t] * (capture[t + 1] + missed[t + 1] * found_again[t + 1])
            never_found[t] = group.lost[t] + persistence[t] * missed[t + 1] * never_found[t + 1]
            group.log_persistence_slope[t] = unhandled_slope * (
                unhandled[t] * missed[t] * persistence[t] + fresh[t + 1] * group.fresh_response[t]
            )
        unhandled_slope = (
            counts[MAIDENS, t, g] / unhandled[t] - capture[t] + unhandled_slope * missed[t] * persistence[t]
        )
        gradient[ENTRY, t, g] = unhandled_slope * fresh[t]


@compiled
def _add_tags(value: float, group: Group, g: int, rates: Array, weeks: Array, counts: Array, gradient: Array) -> float:
    """`value` plus the two Binomial terms of the tags. It completes the gradient for capture and persistence."""
    capture, missed, found_again, never_found = group.capture, group.missed, group.found_again, group.never_found
    capture_slope = group.capture_slope
    last = rates.shape[1] - 1
    found_slope = 0.0  # along `found`
    for t in range(last + 1):
        found = capture[t] + missed[t] * found_again[t]  # a tag that is there is found, now or later
        found_later = 0.0
        if 0 < t < last:
            # Of the tags at large that will be found, which are found now?
            found_now = counts[RECAPTURED, t, g]
            found_later = counts[AT_LARGE, t, g] - counts[RECAPTURED, t, g]
            value += found_now * math.log(capture[t] / found) + found_later * math.log(
                missed[t] * found_again[t] / found
            )
            capture_slope[t] += found_now / capture[t] - found_later / missed[t]
            found_slope -= counts[AT_LARGE, t, g] / found
        capture_slope[t] += found_slope * never_found[t]
        gradient[CAPTURE, t, g] = (capture_slope[t] * capture[t] - gradient[ENTRY, t, g]) * missed[t]
        if t < last:
            # Of the tags released now, which are ever found?
            seen = counts[LATER_RECAPTURED, t, g]
            unseen = counts[RELEASED, t, g] - counts[LATER_RECAPTURED, t, g]
            value += seen * math.log(found_again[t]) + unseen * math.log(never_found[t])
            again_slope = found_slope * missed[t] + (seen + found_later) / found_again[t] - unseen / never_found[t]
            slope = group.log_persistence_slope[t] + again_slope * found_again[t]
            gradient[PERSISTENCE, t, g] = slope * weeks[t] / (1 + math.exp(rates[PERSISTENCE, t, g]))
            found_slope = again_slope * group.persistence[t]
    return value
