"""How far counts lie from what a model expects, for posterior predictive checks."""

import numpy as np
from numpy.typing import ArrayLike

from nbkit.stats.summary import Array


def freeman_tukey(observed: ArrayLike, expected: ArrayLike, axis: int | tuple[int, ...] = -1) -> Array:
    """The Freeman-Tukey discrepancy, summed over `axis`. With `axis=()` each count keeps its own term.

    Unlike Pearson's statistic it never divides by an expected count, so sparse cells need no pooling.
    """
    return np.square(np.sqrt(observed) - np.sqrt(expected)).sum(axis=axis)
