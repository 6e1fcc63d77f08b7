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
# The source suspects a test of small samples at a p of about 0.2, and clears it at about 0.3. We suspect the gap too.
SUSPECT = 0.3
FEW_FISH, FEW_RECAPTURES = 100, 30  # a sample is small below these
CASES = {  # by whether the first event selects, and whether the second does
    (False, False): "I",
    (False, True): "II",
    (True, False): "III",
    (True, True): "IV",
}


class Comparison(NamedTuple):
    """A test of whether two samples differ."""

    statistic: float
    p: float
    sizes: tuple[int, int]


def cumulative(lengths: Array, at: Array) -> Array:
    """The share of the fish that are no longer than each of the lengths `at`."""
    return np.searchsorted(np.sort(lengths), at, side="right") / len(lengths)


def compare_lengths(one: Array, other: Array) -> Comparison:
    """The two-sample Kolmogorov-Smirnov test, with the large-sample p-value, since lengths have ties.

    `scipy.stats.ks_2samp` has the same statistic but another p-value, and is slow to load.
    """
    lengths = np.union1d(one, other)
    widest_gap = float(np.abs(cumulative(one, lengths) - cumulative(other, lengths)).max())
    effective_size = len(one) * len(other) / (len(one) + len(other))
    p = float(special.kolmogorov(widest_gap * np.sqrt(effective_size)))
    return Comparison(widest_gap, p, sizes=(len(one), len(other)))


def compare_sexes(one: NDArray[np.bool_], other: NDArray[np.bool_]) -> Comparison:
    """Pearson's test on two samples of whether each fish is female."""
    sizes = len(one), len(other)
    test = independence([[is_female.sum(), (~is_female).sum()] for is_female in (one, other)])
    if test is None:  # every fish is of one sex, or a sample is empty
        return Comparison(statistic=0.0, p=1.0, sizes=sizes)
    return Comparison(test.statistic, test.p, sizes)


def log_error_of_pooling(marked: Array, inspected: Array, recaptured: Array) -> float:
    """The log of the run over its pooled estimate, from a trait's values in the three samples.

    The recaptures differ from the marked fish by the second event's selection, and from the inspected fish by the
    first's. For a Normal trait and log-linear selection the error is the product of those two shifts, in SDs. The
    trait's square is a second term, for gear that favours middling fish.
    """
    if not min(len(marked), len(inspected), len(recaptured)):
        return 0.0
    both = np.concatenate([marked, inspected])

    def terms(values: Array) -> Array:
        standard = (values - both.mean()) / (both.std() or 1)
        return np.array([standard, standard**2])

    covariance = (np.cov(terms(marked), bias=True) + np.cov(terms(inspected), bias=True)) / 2
    by_second, by_first = (terms(recaptured).mean(axis=1) - terms(each).mean(axis=1) for each in (marked, inspected))
    return float(by_second @ np.linalg.pinv(covariance, rtol=1e-8) @ by_first)


@dataclass(frozen=True)
class Selectivity:
    """The three tests of one trait, and what they add up to."""

    marked_recaptured: Comparison  # tests the second event
    inspected_recaptured: Comparison  # tests the first
    marked_inspected: Comparison

    @property
    def doubtful(self) -> bool:
        """Case V: the two events' fish differ, yet neither differs from the recaptures."""
        neither_differs = min(self.marked_recaptured.p, self.inspected_recaptured.p) >= LEVEL
        return self.marked_inspected.p < LEVEL and neither_differs

    def _selects(self, test: Comparison) -> bool:
        fish, recaptures = test.sizes
        samples_are_small = fish < FEW_FISH or recaptures < FEW_RECAPTURES
        level = SUSPECT if self.doubtful and samples_are_small else LEVEL
        return test.p < level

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
