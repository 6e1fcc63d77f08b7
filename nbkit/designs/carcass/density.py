"""The log posterior of the Jolly-Seber models with its gradient, compiled by Numba.

Stated in PyTensor, the recursions take half a minute to compile for each number of surveys, and sample at a
third of this speed. The tests hold these functions to the algebra of model.py and to finite differences.
"""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import register_jitable
from pytensor.gradient import grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from nbkit.stats.summary import Array

inner = register_jitable(error_model="numpy")

FLAT_UP_TO = 20  # times the carcasses handled: the older models' prior on abundance
EDGE = 20  # how sharply it ends there. A cliff would make the sampler diverge


class Density(Op):
    """Gives PyMC a function that returns a log density, then its gradient for each of its first `free` arguments."""

    __props__ = ("name", "free")

    def __init__(self, function: Callable[..., Any], free: int) -> None:
        self.function, self.name, self.free = function, function.__name__, free

    def make_node(self, *arguments: Any) -> Apply:
        inputs = [pt.as_tensor(each) for each in arguments]
        return Apply(self, inputs, [pt.dvector(), *(each.type() for each in inputs[: self.free])])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        for output, value in zip(outputs, self.function(*inputs), strict=True):
            output[0] = value

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        fixed = [grad_not_implemented(self, at, inputs[at]) for at in range(self.free, len(inputs))]
        return [cotangents[0][0] * gradient for gradient in outputs[1:]] + fixed


@register_funcify_default_op_cache_key(Density)
def _compile(op: Density, **_: Any) -> tuple[Any, int]:
    version = int(hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12], 16)
    return numba_njit(op.function, error_model="numpy"), version


@inner
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inner
def _walk(x: Array, score: float, prior: Array, gradient: Array) -> tuple[float, float]:
    """A random walk whose steps have an inverse-Wishart(scale² I, groups + 1) covariance, which is integrated out.

    `prior` is the mean and SD of its start, then of its log scale, whose Normal score is `score`.
    It adds to `gradient`, and returns the density and its slope along `score`.
    """
    length, groups = x.shape
    log_scale = prior[2] + prior[3] * score
    scale2, power = math.exp(2 * log_scale), groups + length
    scatter = np.zeros((groups, groups))
    for g in range(groups):
        scatter[g, g] = scale2
        for h in range(groups):
            for t in range(1, length):
                scatter[g, h] += (x[t, g] - x[t - 1, g]) * (x[t, h] - x[t - 1, h])
    value, slope = groups * (groups + 1) * log_scale - score**2 / 2, float(groups * (groups + 1))
    for k in range(groups):  # Gauss-Jordan inversion in place, whose pivots multiply to the determinant
        pivot, scatter[k, k] = scatter[k, k], 1.0
        value -= power / 2 * math.log(pivot)
        for h in range(groups):
            scatter[k, h] /= pivot
        for g in range(groups):
            if g != k:
                factor, scatter[g, k] = scatter[g, k], 0.0
                for h in range(groups):
                    scatter[g, h] -= factor * scatter[k, h]
    for g in range(groups):
        start = (x[0, g] - prior[0]) / prior[1]
        value -= start**2 / 2
        gradient[0, g] -= start / prior[1]
        slope -= power * scale2 * scatter[g, g]
        for t in range(1, length):
            pull = 0.0
            for h in range(groups):
                pull += power * scatter[g, h] * (x[t, h] - x[t - 1, h])
            gradient[t, g] -= pull
            gradient[t - 1, g] += pull
    return value, slope * prior[3] - score


@inner
def _likelihood(x: Array, weeks: Array, counts: Array, gradient: Array, arrivals: Array) -> float:
    """`x` is logit capture, logit persistence and log(arrivals × capture), each by survey and group.

    `counts` is maidens, recaptured, released, later recaptured and at large. It fills `gradient`, and `arrivals`
    with the log of the arrivals and the chance of being missed.
    """
    surveys, value = x.shape[1], 0.0
    work = np.zeros((11, surveys + 1))
    p, q, phi, lost, lasting, new = work[0], work[1], work[2], work[3], work[4], work[5]
    unseen, again, never, d_p, d_loss = work[6], work[7], work[8], work[9], work[10]
    for g in range(x.shape[2]):
        for t in range(surveys):
            odds = math.exp(-x[0, t, g])
            p[t], q[t] = 1 / (1 + odds), odds / (1 + odds)
            arrivals[0, t, g], arrivals[1, t, g] = x[2, t, g] + math.log1p(odds), q[t]
            new[t] = unseen[t] = math.exp(x[2, t, g]) / p[t]
            if t:
                loss = -_softplus(-x[1, t - 1, g]) * weeks[t - 1]
                phi[t - 1], lost[t - 1] = math.exp(loss), -math.expm1(loss)
                new[t] *= -lost[t - 1] / loss
                lasting[t - 1] = 0.5 if loss > -1e-6 else -phi[t - 1] / lost[t - 1] - 1 / loss  # slope of its log
                unseen[t] = unseen[t - 1] * q[t - 1] * phi[t - 1] + new[t]  # the report's psi, in carcasses
            value += counts[0, t, g] * math.log(unseen[t] * p[t]) - unseen[t] * p[t]

        again[surveys - 1], never[surveys - 1], back = 0.0, 1.0, 0.0
        for t in range(surveys - 1, -1, -1):
            d_p[t], d_loss[t] = counts[0, t, g] / p[t] - unseen[t] - back * unseen[t] * phi[t], 0.0
            if t < surveys - 1:
                again[t] = phi[t] * (p[t + 1] + q[t + 1] * again[t + 1])  # the report's lambda
                never[t] = lost[t] + phi[t] * q[t + 1] * never[t + 1]
                d_loss[t] = back * (unseen[t] * q[t] * phi[t] + new[t + 1] * lasting[t])
            back = counts[0, t, g] / unseen[t] - p[t] + back * q[t] * phi[t]
            gradient[2, t, g] = back * new[t]

        forth = 0.0
        for t in range(surveys):
            found, missed = p[t] + q[t] * again[t], 0.0
            if 0 < t < surveys - 1:
                now, missed = counts[1, t, g], counts[4, t, g] - counts[1, t, g]
                value += now * math.log(p[t] / found) + missed * math.log(q[t] * again[t] / found)
                d_p[t] += now / p[t] - missed / q[t]
                forth -= counts[4, t, g] / found
            d_p[t] += forth * never[t]
            gradient[0, t, g] = (d_p[t] * p[t] - gradient[2, t, g]) * q[t]
            if t < surveys - 1:
                yes, no = counts[3, t, g], counts[2, t, g] - counts[3, t, g]
                value += yes * math.log(again[t]) + no * math.log(never[t])
                d_again = forth * q[t] + (yes + missed) / again[t] - no / never[t]
                gradient[1, t, g] = (d_loss[t] + d_again * again[t]) * weeks[t] / (1 + math.exp(x[1, t, g]))
                forth = d_again * phi[t]
    return value


@inner
def _total(log_arrivals: Array, g: int, shares: Array) -> float:
    """A group's abundance. It fills `shares` with each survey's part of it."""
    total = 0.0
    for t in range(len(shares)):
        shares[t] = math.exp(log_arrivals[t, g])
        total += shares[t]
    for t in range(len(shares)):
        shares[t] /= total
    return total


def walk(x: Array, score: Array, prior: Array) -> tuple[Array, Array, Array]:
    gradient = np.zeros(x.shape)
    value, slope = _walk(x, score[0], prior, gradient)
    return np.full(1, value), gradient, np.full(1, slope)


def random_walk(
    capture: Array, persistence: Array, entry: Array, steps: Array, weeks: Array, counts: Array, priors: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """The rows of `priors` are those of the three walks, then the shape and rate of abundance."""
    surveys, groups = entry.shape
    x, gradient = np.zeros((3, surveys, groups)), np.zeros((3, surveys, groups))
    arrivals, odds = np.zeros((2, surveys, groups)), np.zeros((2, surveys - 1, groups))
    for t in range(surveys):
        for g in range(groups):
            x[0, t, g], x[2, t, g] = capture[t, g], entry[t, g] + counts[5, t, g]
            x[1, t, g] = persistence[min(t, surveys - 2), g]
    value = _likelihood(x, weeks, counts, gradient, arrivals)
    for t in range(1, surveys):
        log_weeks = math.log(weeks[t - 1])
        for g in range(groups):
            odds[0, t - 1, g] = arrivals[0, t, g] - arrivals[0, 0, g] - log_weeks
    slopes, shares = np.zeros(3), np.zeros(surveys)
    for k, (path, pull) in enumerate(((x[0], gradient[0]), (x[1, :-1], gradient[1, :-1]), (odds[0], odds[1]))):
        density, slopes[k] = _walk(path, steps[k], priors[k], pull)
        value += density
    for g in range(groups):
        total, first = _total(arrivals[0], g, shares), 0.0
        value += priors[3, 0] * math.log(total) - priors[3, 1] * total
        for t in range(surveys - 1, -1, -1):
            own = odds[1, t - 1, g] if t else first
            first -= own
            own += (priors[3, 0] - priors[3, 1] * total) * shares[t]
            gradient[2, t, g] += own
            gradient[0, t, g] -= own * arrivals[1, t, g]
    return np.full(1, value), gradient[0], gradient[1, :-1], gradient[2], slopes


def older(
    capture: Array, persistence: Array, entry: Array, counts: Array, priors: Array
) -> tuple[Array, Array, Array, Array]:
    """One group, with a rate for each period or one for all. `priors` is two Betas' shapes, then the Dirichlet's."""
    surveys = len(entry)
    x, gradient, arrivals = np.zeros((3, surveys, 1)), np.zeros((3, surveys, 1)), np.zeros((2, surveys, 1))
    for t in range(surveys):
        x[0, t, 0] = capture[min(max(t - 1, 0), len(capture) - 1), 0]
        x[1, t, 0], x[2, t, 0] = persistence[min(t, len(persistence) - 1), 0], entry[t, 0] + counts[5, t, 0]
    value = _likelihood(x, np.ones(surveys), counts, gradient, arrivals)

    d_capture, d_persistence, shares, handled = (
        np.zeros(capture.shape),
        np.zeros(persistence.shape),
        np.zeros(surveys),
        0.0,
    )
    for t in range(surveys):
        handled += counts[0, t, 0]
    log_total = math.log(_total(arrivals[0], 0, shares))
    beyond = EDGE * (log_total - math.log(FLAT_UP_TO * handled))
    value += log_total - _softplus(beyond)
    d_total = 1 - EDGE / (1 + math.exp(-beyond)) - priors[4] * surveys
    for t in range(surveys):
        value += priors[4] * (arrivals[0, t, 0] - log_total)
        own = priors[4] + d_total * shares[t]
        gradient[2, t, 0] += own
        d_capture[min(max(t - 1, 0), len(capture) - 1), 0] += gradient[0, t, 0] - own * arrivals[1, t, 0]
        d_persistence[min(t, len(persistence) - 1), 0] += gradient[1, t, 0]
    value += _beta(capture, priors[0], priors[1], d_capture) + _beta(persistence, priors[2], priors[3], d_persistence)
    return np.full(1, value), d_capture, d_persistence, gradient[2]


@inner
def _beta(logits: Array, a: float, b: float, gradient: Array) -> float:
    value = 0.0
    for t in range(len(logits)):
        value += a * logits[t, 0] - (a + b) * _softplus(logits[t, 0])
        gradient[t, 0] += a - (a + b) / (1 + math.exp(-logits[t, 0]))
    return value
