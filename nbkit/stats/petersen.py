"""The two-sample estimator, and the test of its assumptions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nbkit.stats.summary import Estimate


def chapman(marked: float, inspected: float, recaptured: float) -> Estimate:
    """Chapman's estimate with Seber's variance. No limit falls below the fish that were handled."""
    estimate = (marked + 1) * (inspected + 1) / (recaptured + 1) - 1
    variance = (estimate + 1) * (marked - recaptured) * (inspected - recaptured)
    variance /= (recaptured + 1) * (recaptured + 2)
    handled = max(marked, recaptured) + inspected - recaptured
    return Estimate.classical(estimate, np.sqrt(max(variance, 0)), floor=float(handled))


class ChiSquare(NamedTuple):
    """A chi-square test. Its p-value is rough where an expected count is small."""

    statistic: float
    df: int
    p: float
    smallest_expected: float


def independence(counts: ArrayLike) -> ChiSquare | None:
    """Pearson's test on a table of counts, less its empty rows and columns. None if nothing is left to test.

    It is `scipy.stats.chi2_contingency` with no continuity correction, but that module takes a second to load.
    """
    table = np.asarray(counts, dtype=float)
    table = table[table.sum(axis=1) > 0][:, table.sum(axis=0) > 0]
    if min(table.shape) < 2:
        return None
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    statistic = float(((table - expected) ** 2 / expected).sum())
    rows, columns = table.shape
    df = (rows - 1) * (columns - 1)
    return ChiSquare(statistic, df, p=float(special.chdtrc(df, statistic)), smallest_expected=float(expected.min()))
