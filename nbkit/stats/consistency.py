"""The three tests of whether strata may be pooled into one Petersen estimate.

The pooled estimate is consistent if any one of their hypotheses holds (Seber, "The Estimation of
Animal Abundance and Related Parameters").
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nbkit.stats.petersen import ChiSquare, independence
from nbkit.stats.power import STANDARD_ERRORS
from nbkit.stats.summary import Array

HYPOTHESES = {
    "mixing": "Tagged fish spread over the recovery strata alike, whenever they were released",
    "equal_proportions": "The same share of fish is tagged in every recovery stratum",
    "complete_mixing": "Tagged fish are equally likely to be recaptured, whenever they were released",
}


class Consistency(NamedTuple):
    """Pearson's tests, with no continuity correction. One with nothing to compare is None."""

    mixing: ChiSquare | None
    equal_proportions: ChiSquare | None
    complete_mixing: ChiSquare | None

    def holding(self) -> list[str]:
        """The hypotheses that were tested and not rejected at 5%."""
        return [name for name, test in self._asdict().items() if test and test.p >= 0.05]


def consistency(released: ArrayLike, recaptured: ArrayLike, unmarked: ArrayLike) -> Consistency:
    """The three tests. `recaptured` has a row for each release stratum and a column for each recovery stratum."""
    recaptured = np.asarray(recaptured, dtype=float)
    by_release, by_recovery = recaptured.sum(axis=1), recaptured.sum(axis=0)
    never_recaptured = np.asarray(released) - by_release
    return Consistency(
        mixing=independence(np.column_stack([recaptured, never_recaptured])),
        equal_proportions=independence(np.vstack([by_recovery, np.asarray(unmarked)])),
        complete_mixing=independence(np.column_stack([by_release, never_recaptured])),
    )


def detectable_error_in_one(expected: Array) -> float:
    """The error in a pooled ratio that comparing its samples would find, from the tags to expect in each.

    It is for the worst case: that the sample which it would hurt most is at fault, and the others are sound.
    """
    total = expected.sum()
    own = expected[(expected > 0) & (expected < total)]
    if not len(own):
        return math.inf
    log_errors = own / total * STANDARD_ERRORS * np.sqrt(1 / own + 1 / (total - own))
    return math.expm1(min(log_errors.max(), 100))
