"""The log likelihood of the samples of run and origin with its gradient, in loops for Numba to compile.

It is the likelihood that `partition.log_likelihood` states more briefly. In PyTensor it takes minutes to compile.
Here `t` is a survey, `g` a group, `r` a run and `o` an origin.
"""

import math

import numpy as np

from nbkit.stats.summary import Array


def stocks(
    run_logits: Array,
    origin_logits: Array,
    differences: Array,
    label_logits: Array,
    counts: Array,
    of_no_origin: Array,
    allows: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """The log likelihood, and then its gradient for each of the first four arguments.

    Each label's carcasses are shared among the stocks that it allows, by their chances. The slope along a logit is then
    the carcasses that a class was given, less those that its share would lead one to expect.
    """
    surveys, groups, labels, origins = counts.shape
    runs = allows.shape[1]
    run_gradient = np.zeros(run_logits.shape)
    origin_gradient = np.zeros(origin_logits.shape)
    difference_gradient = np.zeros(differences.shape)
    label_gradient = np.zeros(label_logits.shape)
    run_share = np.zeros(runs)
    origin_share = np.ones((runs, origins))
    label_chance = np.zeros((labels, runs, origins))
    chance = np.zeros(origins)
    value = 0.0
    for t in range(surveys):
        total = 0.0
        for r in range(runs):
            run_share[r] = math.exp(run_logits[t, r])
            total += run_share[r]
        for r in range(runs):
            run_share[r] /= total
            for o in range(origins):
                odds = 0.0
                for label in range(labels):
                    label_chance[label, r, o] = allows[label, r] * math.exp(label_logits[t, label * runs + r, o])
                    odds += label_chance[label, r, o]
                for label in range(labels):
                    label_chance[label, r, o] /= odds

        for g in range(groups):
            if origins == 2:
                for r in range(runs):
                    odds = math.exp(origin_logits[t, g] + differences[r])
                    origin_share[r, 0] = odds / (1 + odds)
                    origin_share[r, 1] = 1 / (1 + odds)
            for label in range(labels):
                either_origin = 0.0
                for o in range(origins):
                    chance[o] = 0.0
                    for r in range(runs):
                        chance[o] += run_share[r] * origin_share[r, o] * label_chance[label, r, o]
                    either_origin += chance[o]
                if of_no_origin[t, g, label] > 0:
                    value += of_no_origin[t, g, label] * math.log(either_origin)

                for o in range(origins):
                    carcasses = counts[t, g, label, o] + of_no_origin[t, g, label] * chance[o] / either_origin
                    if not carcasses > 0:
                        continue
                    value += counts[t, g, label, o] * math.log(chance[o])
                    for r in range(runs):
                        given = carcasses * run_share[r] * origin_share[r, o] * label_chance[label, r, o] / chance[o]
                        run_gradient[t, r] += given - carcasses * run_share[r]
                        slope = given * (1 - o - origin_share[r, 0])  # the first origin is hatchery
                        origin_gradient[t, g] += slope
                        difference_gradient[r] += slope
                        label_gradient[t, label * runs + r, o] += given
                        for other in range(labels):
                            label_gradient[t, other * runs + r, o] -= given * label_chance[other, r, o]
    return np.full(1, value), run_gradient, origin_gradient, difference_gradient, label_gradient
