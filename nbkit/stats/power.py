"""What a test could have found. Each is for a two-sided test at 5%, which finds the effect four times in five."""

import math

from scipy import special

from nbkit.stats.summary import Z95

STANDARD_ERRORS = Z95 + float(special.ndtri(0.8))  # 2.8


def detectable(se: float) -> float:
    """The smallest effect that a test finds, from the standard error of its estimate."""
    return STANDARD_ERRORS * se


def detectable_difference(n1: float, n2: float, share: float) -> float:
    """The smallest difference between two shares that a test finds, from the samples' sizes and their pooled share."""
    if min(n1, n2) <= 0:
        return math.inf
    softened = (share * (n1 + n2) + 0.5) / (n1 + n2 + 1)  # so that a share of 0 or 1 does not claim to have no error
    return detectable(math.sqrt(softened * (1 - softened) * (1 / n1 + 1 / n2)))
