"""Whether either event of a two-sample study selects fish by length or sex.

The tests and their five cases are those of Appendix B1 of the Stikine River operational plan. M is
the marked fish, C the inspected fish, and R the recaptures, which belong to both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from nbkit.stats.petersen import independence
from nbkit.stats.summary import Array

LEVEL = 0.05
SUSPECT = 0.3  # the source suspects a weak test at p of about 0.2 and clears it at about 0.3. We suspect the gap too


class Comparison(NamedTuple):
    statistic: float
    p: float
    sizes: tuple[int, int]


def cumulative(lengths: Array, at: Array) -> Array:
    return np.searchsorted(np.sort(lengths), at, side="right") / len(lengths)


def compare_lengths(one: Array, other: Array) -> Comparison:
    """The two-sample Kolmogorov-Smirnov test, with the large-sample p-value, since lengths have ties."""
    at = np.union1d(one, other)
    gap = float(np.abs(cumulative(one, at) - cumulative(other, at)).max())
    m, n = len(one), len(other)
    return Comparison(gap, float(special.kolmogorov(gap * np.sqrt(m * n / (m + n)))), (m, n))


def compare_sexes(one: NDArray[np.bool_], other: NDArray[np.bool_]) -> Comparison:
    """Pearson's test on two samples of whether each fish is female."""
    test = independence([[sample.sum(), (~sample).sum()] for sample in (one, other)])
    statistic, p = (test.statistic, test.p) if test else (0.0, 1.0)
    return Comparison(statistic, p, (len(one), len(other)))


CASES = {(False, False): "I", (False, True): "II", (True, False): "III", (True, True): "IV"}


@dataclass(frozen=True)
class Selectivity:
    """The three tests of one trait, and what they add up to."""

    marked_recaptured: Comparison  # tests the second event
    inspected_recaptured: Comparison  # tests the first
    marked_inspected: Comparison

    @property
    def doubtful(self) -> bool:
        """Case V: the two events' fish differ, yet neither differs from the recaptures."""
        return self.marked_inspected.p < LEVEL <= min(self.marked_recaptured.p, self.inspected_recaptured.p)

    def _selects(self, test: Comparison) -> bool:
        weak = test.sizes[0] < 100 or test.sizes[1] < 30
        return test.p < (SUSPECT if self.doubtful and weak else LEVEL)

    @property
    def first_selects(self) -> bool:
        return self._selects(self.inspected_recaptured)

    @property
    def second_selects(self) -> bool:
        return self._selects(self.marked_recaptured)

    @property
    def treated_as(self) -> str:
        """The case whose prescription applies. For case V it is the source's conservative reading."""
        return CASES[self.first_selects, self.second_selects]

    @property
    def case(self) -> str:
        return "V" if self.doubtful else self.treated_as
