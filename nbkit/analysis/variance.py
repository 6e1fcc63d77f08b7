"""Where an estimate's uncertainty comes from."""

import numpy as np

from nbkit.model import Fit


def variance_shares(fit: Fit) -> dict[str, dict[str, float]]:
    """By quantity, each source's share of the variance, with the largest first.

    A share is the variance of that source's main effect over the sum of them all, so interactions are left out.
    """
    shares = {}
    for quantity, effects in fit.design.effects(fit).items():
        variances = {source: float(np.var(draws)) for source, draws in effects.items()}
        total = sum(variances.values())
        if total:
            largest_first = sorted(variances, key=lambda source: -variances[source])
            shares[quantity] = {source: variances[source] / total for source in largest_first}
    return shares
