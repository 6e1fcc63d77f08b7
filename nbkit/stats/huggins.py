"""Huggins's (1989) estimate for two events, in which a fish's chance of capture depends on its traits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.stats.summary import Z95, Array, Estimate

LARGEST_CV = 5  # past this the data say nothing of the abundance


class Huggins(NamedTuple):
    estimate: Estimate
    log_likelihood: float
    parameters: int

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)


class CaptureModel(NamedTuple):
    """The logits of capture, at their maximum likelihood."""

    coefficients: Array
    information: Array  # Fisher's, the inverse of their covariance
    log_likelihood: float


def huggins(first: Array, second: Array, counts: Array, among: Array | float = 1.0) -> Huggins | None:
    """The abundance, or None where the data do not determine the model.

    A row is a kind of fish. `first` and `second` are the design matrices of each event's logit, and
    `counts` the fish caught in the first only, the second only, and both. `among` selects rows to add up.
    """
    model = _fit_capture(first, second, counts)
    if model is None:
        return None
    p_first = special.expit(first @ model.coefficients)
    p_second = special.expit(second @ model.coefficients)
    p_caught = p_first + p_second - p_first * p_second
    caught = counts.sum(axis=1) * among
    abundance = float((caught / p_caught).sum())  # Horvitz and Thompson's estimate

    # The variance is that of who was caught, and by the delta method that of the coefficients.
    sampling_variances = caught * (1 - p_caught) / p_caught**2
    gradient = sampling_variances @ (p_first[:, None] * first + p_second[:, None] * second)
    variance = sampling_variances.sum() + gradient @ np.linalg.solve(model.information, gradient)
    se = float(np.sqrt(max(variance, 0)))
    if not 0 <= se < LARGEST_CV * abundance:
        return None

    factor = float(np.exp(Z95 * se / abundance))  # the interval is symmetric on the log scale
    lower = max(abundance / factor, float(caught.sum()))
    estimate = Estimate(mean=abundance, sd=se, q025=lower, median=abundance, q975=abundance * factor)
    return Huggins(estimate, model.log_likelihood, parameters=len(model.coefficients))


def _fit_capture(first: Array, second: Array, counts: Array) -> CaptureModel | None:
    """The maximum by Newton's method, or None if there is no single one.

    Given that a fish was caught at all, its history is a multinomial logit, so the likelihood is concave.
    """
    # In the sums below, n is the kind of fish, h its history, and j and k are coefficients.
    design = np.stack([first, second, first + second], axis=1)
    caught = counts.sum(axis=1)
    coefficients = np.zeros(design.shape[2])
    for _ in range(100):
        log_chances = special.log_softmax(design @ coefficients, axis=1)
        chances = np.exp(log_chances)
        centred = design - np.einsum("nh,nhk->nk", chances, design)[:, None]
        information = np.einsum("nh,nhj,nhk->jk", caught[:, None] * chances, centred, centred)
        if not np.linalg.cond(information) < 1e10:
            return None
        gradient = np.einsum("nh,nhk->k", counts, centred)
        step = np.linalg.solve(information, gradient)
        longest = np.abs(step).max()
        if longest < 1e-9:
            return CaptureModel(coefficients, information, float((counts * log_chances).sum()))
        coefficients += step / max(1, longest)
    return None
