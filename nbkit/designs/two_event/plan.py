"""Sample sizes for a two-event study. None is rounded: a plan rounds them up.

`precision` is the error to allow as a share of the run, and `confidence` is how often to be within it.
"""

import numpy as np
from scipy import optimize, special


def _robson_regier_d(precision: float, confidence: float) -> float:
    """Robson and Regier's (1964) D, the squared ratio of the expected recaptures to their SD.

    The estimate is within `precision` when the recaptures are between 1/(1 + precision) and
    1/(1 - precision) of their expectation, and they are taken as Normal.
    """

    def shortfall(ratio: float) -> float:
        below_upper_limit = special.ndtr(ratio * precision / (1 - precision))
        below_lower_limit = special.ndtr(-ratio * precision / (1 + precision))
        return confidence - (below_upper_limit - below_lower_limit)

    return optimize.brentq(shortfall, 0, 20 / precision) ** 2


def other_sample(run: float, sample: float, precision: float, confidence: float) -> float:
    """The fish to mark when `sample` will be inspected, or to inspect when `sample` will be marked."""
    scaled_unsampled = (run - sample) * _robson_regier_d(precision, confidence)
    return run * scaled_unsampled / (scaled_unsampled + sample * (run - 1))


def equal_samples(run: float, precision: float, confidence: float) -> float:
    """The size of each event when both are the same, which handles the fewest fish."""
    return run / (1 + float(np.sqrt((run - 1) / _robson_regier_d(precision, confidence))))


def readable_scales(margin: float, confidence: float) -> float:
    """Thompson's (1987) sample that puts every age's share within `margin` at once.

    The worst case is some number of equally common ages, so each number is tried.
    """
    ages = np.arange(2, 50)
    normal_limit = special.ndtri(1 - (1 - confidence) / (2 * ages))
    worst = (normal_limit**2 * (ages - 1) / ages**2).max()
    return float(worst / margin**2)
