"""Huggins's (1989) estimate for two events, in which a fish's chance of capture depends on its traits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.stats.summary import Z95, Array, Estimate


class Huggins(NamedTuple):
    estimate: Estimate
    log_likelihood: float
    parameters: int

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)


def huggins(first: Array, second: Array, counts: Array, among: Array | float = 1.0) -> Huggins | None:
    """The abundance, or None where the data do not determine the model.

    A row is a kind of fish. `first` and `second` are the design matrices of each event's logit, and
    `counts` the fish caught in the first only, the second only, and both. `among` selects rows to add up.
    """
    # Given that a fish was caught at all, its history is a multinomial logit, so the likelihood is concave.
    design = np.stack([first, second, first + second], axis=1)
    caught = counts.sum(axis=1)
    beta = np.zeros(design.shape[2])
    for _ in range(100):
        log_p = special.log_softmax(design @ beta, axis=1)
        p = np.exp(log_p)
        centred = design - np.einsum("nh,nhk->nk", p, design)[:, None]
        information = np.einsum("nh,nhj,nhk->jk", caught[:, None] * p, centred, centred)
        if not np.linalg.cond(information) < 1e10:
            return None
        step = np.linalg.solve(information, np.einsum("nh,nhk->k", counts, centred))
        if np.abs(step).max() < 1e-9:
            break
        beta += step / max(1, np.abs(step).max())
    else:
        return None

    p1, p2 = special.expit(first @ beta), special.expit(second @ beta)
    seen, fish = p1 + p2 - p1 * p2, caught * among
    total, terms = float((fish / seen).sum()), fish * (1 - seen) / seen**2
    gradient = terms @ (p1[:, None] * first + p2[:, None] * second)
    se = float(np.sqrt(max(terms.sum() + gradient @ np.linalg.solve(information, gradient), 0)))
    if not 0 <= se < 5 * total:
        return None
    reach = float(np.exp(Z95 * se / total))
    estimate = Estimate(total, se, max(total / reach, float(fish.sum())), total, total * reach)
    return Huggins(estimate, float((counts * log_p).sum()), len(beta))
