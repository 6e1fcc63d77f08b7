"""The maximum-likelihood stratified Petersen estimator.

The model is that of Plante, Rivest and Tremblay (1998), "Stratified capture-recapture estimation of
the size of a closed population", as the R package SPAS fits it. Rows are release strata and columns
recovery strata. All counts are Poisson: recaptures m_ij about mu_ij, and unmarked fish u_j about
sum_i b_i mu_ij, where b_i is the number of untagged fish for each tag in row i, or its odds.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nbkit.stats import spas_search
from nbkit.stats.petersen import ChiSquare
from nbkit.stats.summary import Array, Estimate

NEAR_SINGULAR = 1000  # a condition number past this means nearly proportional rows


@dataclass(frozen=True)
class Spas:
    """A fit. Everything by row is for the rows as they were given, whatever groups they share."""

    abundance: Estimate  # at the tagging site
    by_row: list[Estimate]
    tagged_share: Array  # the chance of being tagged, by row
    log_likelihood: float
    parameters: int
    goodness: ChiSquare  # its p is NaN when no degree of freedom is left
    condition: float  # of the recaptures, with each group's rows added together; at most 1e16
    boundary: list[int]  # rows whose chance of being tagged is estimated at 0 or 1, or that have no recapture

    @property
    def aic(self) -> float:
        """Comparable between groupings of the same rows and columns."""
        return 2 * self.parameters - 2 * self.log_likelihood


def pool(counts: ArrayLike, groups: ArrayLike, axis: int = 0) -> Array:
    """Add up the entries along `axis` that have the same group. Groups come out in sorted order."""
    in_group = np.unique(groups)[:, None] == np.asarray(groups)
    axis_last = np.moveaxis(np.asarray(counts, dtype=float), axis, -1)
    return np.moveaxis(axis_last @ in_group.T, -1, axis)


def fit(released: ArrayLike, recaptured: ArrayLike, unmarked: ArrayLike, groups: ArrayLike | None = None) -> Spas:
    """Fit one table. Rows with the same entry in `groups` share a chance of being tagged (logical pooling).

    There must be a recapture, and no more groups than columns.
    """
    released = np.asarray(released, dtype=float)
    recaptured = np.asarray(recaptured, dtype=float)
    unmarked = np.asarray(unmarked, dtype=float)
    if groups is None:
        groups = np.arange(len(released))
    _, group_of_row = np.unique(groups, return_inverse=True)
    pooled = pool(recaptured, group_of_row)
    group_count, column_count = pooled.shape
    if group_count > column_count or not recaptured.any():
        raise ValueError("A stratified Petersen fit needs a recapture, and no more groups of rows than columns.")

    log_odds = spas_search.best_log_odds(pooled, unmarked)
    maximum = spas_search.profile(log_odds[None], pooled[None], unmarked[None])
    on_boundary = (log_odds < np.log(1e-3)) | (log_odds > spas_search.MOST_LOG_ODDS - 1e-3)
    odds = np.exp(log_odds)[group_of_row]
    log_covariance = _covariance(maximum.hessian[0], on_boundary)[np.ix_(group_of_row, group_of_row)]
    covariance = log_covariance * np.outer(odds, odds)  # of the odds, by the delta method

    never_recaptured = released - recaptured.sum(axis=1)
    abundance = _abundance(released.sum() + unmarked.sum(), never_recaptured, odds, covariance)
    row_ses = released * np.sqrt(covariance.diagonal().clip(0)) if len(released) > 1 else [abundance.sd]
    by_row = []
    for tags, row_odds, se in zip(released, odds, row_ses, strict=True):
        by_row.append(Estimate.classical(tags * (1 + row_odds), se, floor=tags))

    expected_recaptures = maximum.expected_recaptures[0]
    observed = np.concatenate([pooled.ravel(), unmarked])
    expected = np.concatenate([expected_recaptures.ravel(), np.exp(log_odds) @ expected_recaptures])
    # A group's expected recaptures are shared among its rows as the observed ones are, so sharing loses nothing more.
    counts = np.concatenate([recaptured.ravel(), unmarked, never_recaptured])
    perfect_log_likelihood = (special.xlogy(counts, counts) - counts).sum()
    return Spas(
        abundance=abundance,
        by_row=by_row,
        tagged_share=1 / (1 + odds),
        log_likelihood=float(perfect_log_likelihood - special.kl_div(observed, expected).sum()),
        parameters=recaptured.size + len(released) + group_count,
        goodness=_goodness_of_fit(observed, expected, df=column_count - group_count),
        condition=_condition_number(pooled),
        boundary=np.flatnonzero((on_boundary | ~pooled.any(axis=1))[group_of_row]).tolist(),
    )


def untagged_per_tag(recaptured: ArrayLike, unmarked: ArrayLike) -> Array:
    """The odds b, by table and row, for a stack of tables such as a bootstrap makes.

    A row's abundance is `released * (1 + b)`. Each table gets one start, where `fit` tries several.
    """
    recaptured, unmarked = np.asarray(recaptured, dtype=float), np.asarray(unmarked, dtype=float)
    odds = spas_search.darroch_odds(recaptured, unmarked)
    unsolved = np.isnan(odds).any(axis=1)
    start = spas_search.pooled_log_odds(recaptured[unsolved], unmarked[unsolved])
    odds[unsolved] = np.exp(spas_search.search(start, recaptured[unsolved], unmarked[unsolved]))
    return odds


def _covariance(hessian: Array, on_boundary: np.ndarray) -> Array:
    """The covariance of the groups' log odds. One that is on a boundary is taken as known."""
    covariance = np.zeros(hessian.shape)
    free = np.ix_(~on_boundary, ~on_boundary)
    covariance[free] = np.linalg.pinv(-hessian[free], rcond=1e-14, hermitian=True)
    return covariance


def _abundance(handled: float, never_recaptured: Array, odds: Array, covariance: Array) -> Estimate:
    """The fish that were handled, and the untagged fish that go with the tags which were never seen again."""
    from_odds = float(never_recaptured @ covariance @ never_recaptured)
    from_sampling = float(never_recaptured @ (odds * (1 + odds)))
    se = np.sqrt(max(from_odds + from_sampling, 0))
    return Estimate.classical(handled + float(never_recaptured @ odds), se, floor=float(handled))


def _goodness_of_fit(observed: Array, expected: Array, df: int) -> ChiSquare:
    """Pearson's test, over the cells in which more than a tenth of a fish is expected."""
    counted = expected > 0.1
    observed, expected = observed[counted], expected[counted]
    statistic = float(((observed - expected) ** 2 / expected).sum())
    p = float(special.chdtrc(df, statistic)) if df else np.nan
    return ChiSquare(statistic, df, p, smallest_expected=float(expected.min()))


def _condition_number(recaptured: Array) -> float:
    """The condition number of m m', which is large where rows are nearly proportional. It is at most 1e16."""
    singular_values = np.linalg.svd(recaptured, compute_uv=False)
    largest, smallest = singular_values[0], singular_values[-1]
    return float((largest / max(smallest, largest * 1e-8)) ** 2)
