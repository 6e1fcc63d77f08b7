"""The maximum-likelihood stratified Petersen estimator.

The model is that of Plante, Rivest and Tremblay (1998), "Stratified capture-recapture estimation of
the size of a closed population", as the R package SPAS fits it. Rows are release strata and columns
recovery strata. All counts are Poisson: recaptures m_ij about mu_ij, and unmarked fish u_j about
sum_i b_i mu_ij, where b_i is the number of untagged fish for each tag in row i.

Given b, the best mu_ij is m_ij / (1 + b_i r_j), with one multiplier r_j for each column. So only b is
searched for, by Newton's method on the profile likelihood. The private functions take a stack of
tables, which is what makes a bootstrap quick.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nbkit.stats.petersen import ChiSquare
from nbkit.stats.summary import Array, Estimate

NEAR_SINGULAR = 1000  # a condition number past this means nearly proportional rows
MOST_LOG_ODDS = 12.0  # SPAS's bound: one tag in 160,000 fish
# An empty cell is given this many fish, fewer at each stage, so that a maximum on a boundary is approached smoothly.
STAGES = (1e-1, 1e-3, 1e-6)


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
    member = np.unique(groups)[:, None] == np.asarray(groups)
    return np.moveaxis(np.moveaxis(np.asarray(counts, dtype=float), axis, -1) @ member.T, -1, axis)


def fit(released: ArrayLike, recaptured: ArrayLike, unmarked: ArrayLike, groups: ArrayLike | None = None) -> Spas:
    """Fit one table. Rows with the same entry in `groups` share a chance of being tagged (logical pooling).

    There must be a recapture, and no more groups than columns.
    """
    n, m, u = (np.asarray(x, dtype=float) for x in (released, recaptured, unmarked))
    group = np.unique(np.arange(len(n)) if groups is None else groups, return_inverse=True)[1]
    pooled = pool(m, group)
    size, columns = pooled.shape
    if size > columns or not m.any():
        raise ValueError("A stratified Petersen fit needs a recapture, and no more groups of rows than columns.")
    log_odds = _best(pooled, u)
    at = _profile(log_odds[None], pooled[None], u[None], STAGES[-1])
    stuck = (log_odds < np.log(1e-3)) | (log_odds > MOST_LOG_ODDS - 1e-3)
    covariance = np.zeros((size, size))
    free = np.ix_(~stuck, ~stuck)
    covariance[free] = np.linalg.pinv(-at.hessian[0][free], rcond=1e-14, hermitian=True)
    odds = np.exp(log_odds)[group]
    covariance = covariance[np.ix_(group, group)] * np.outer(odds, odds)

    unseen, handled = n - m.sum(axis=1), n.sum() + u.sum()
    se = np.sqrt(max(unseen @ covariance @ unseen + unseen @ (odds * (1 + odds)), 0))
    total = Estimate.classical(handled + unseen @ odds, se, floor=float(handled))
    row_ses = n * np.sqrt(covariance.diagonal().clip(0)) if len(n) > 1 else [se]
    expected = at.expected[0]
    seen, fitted = np.r_[pooled.ravel(), u], np.r_[expected.ravel(), np.exp(log_odds) @ expected]
    # A group's expected recaptures are shared among its rows as the observed ones are, so sharing loses nothing more.
    counts = np.r_[m.ravel(), u, unseen]
    lost = special.kl_div(seen, fitted).sum()
    counted = fitted > 0.1
    statistic, df = float(((seen - fitted)[counted] ** 2 / fitted[counted]).sum()), columns - size
    p = float(special.chdtrc(df, statistic)) if df else np.nan
    singular = np.linalg.svd(pooled, compute_uv=False)
    return Spas(
        abundance=total,
        by_row=[Estimate.classical(k * (1 + b), s, floor=k) for k, b, s in zip(n, odds, row_ses, strict=True)],
        tagged_share=1 / (1 + odds),
        log_likelihood=float((special.xlogy(counts, counts) - counts).sum() - lost),
        parameters=m.size + len(n) + size,
        goodness=ChiSquare(statistic, df, p, float(fitted[counted].min())),
        condition=float((singular[0] / max(singular[-1], singular[0] * 1e-8)) ** 2),
        boundary=np.flatnonzero((stuck | ~pooled.any(axis=1))[group]).tolist(),
    )


def untagged_per_tag(recaptured: ArrayLike, unmarked: ArrayLike) -> Array:
    """b for each of a stack of tables, as a bootstrap needs: (k, rows, columns) and (k, columns) give (k, rows).

    A row's abundance is `released * (1 + b)`. Each table gets one start, where `fit` tries several.
    """
    m, u = np.asarray(recaptured, dtype=float), np.asarray(unmarked, dtype=float)
    odds = _darroch(m, u)
    rest = np.isnan(odds).any(axis=1)
    odds[rest] = np.exp(_search(_pooled_start(m[rest], u[rest]), m[rest], u[rest]))
    return odds


def _darroch(m: Array, u: Array) -> Array:
    """The solution of m'b = u, which fits a square table exactly. NaN where there is no positive one."""
    odds = np.full(m.shape[:2], np.nan)
    if m.shape[1] == m.shape[2]:
        regular = np.abs(np.linalg.det(m / m.sum(axis=2, keepdims=True).clip(1e-300))) > 1e-12
        odds[regular] = np.linalg.solve(m[regular].mT, u[regular, :, None])[..., 0]
    return np.where((odds > 0).all(axis=1, keepdims=True), odds, np.nan)


def _pooled_start(m: Array, u: Array) -> Array:
    return np.log((u.sum(axis=1) + 1) / (m.sum(axis=(1, 2)) + 1))[:, None] + np.zeros(m.shape[:2])


def _best(m: Array, u: Array) -> Array:
    """Log b at the highest maximum. The starts are the pooled estimate, and that with each row in turn raised."""
    exact = _darroch(m[None], u[None])[0]
    if not np.isnan(exact).any():
        return np.log(exact)
    raised = np.vstack([np.zeros(len(m)), 1.5 * np.eye(len(m))])
    ms, us = (np.repeat(x[None], len(raised), axis=0) for x in (m, u))
    found = _search((_pooled_start(ms, us) + raised).clip(max=MOST_LOG_ODDS), ms, us)
    return found[_profile(found, ms, us, STAGES[-1]).value.argmax()]


class _Profile(NamedTuple):
    value: Array  # the log likelihood, less that of a perfect fit
    gradient: Array  # in log b, as is the Hessian
    hessian: Array
    expected: Array


def _profile(log_odds: Array, m: Array, u: Array, softening: float) -> _Profile:
    m, u = np.maximum(m, softening), np.maximum(u, softening)
    inverse = np.exp(-log_odds)[:, :, None]
    least = inverse.min(axis=1)
    gap = inverse - least[:, None]
    # The multiplier solves sum_i m_ij / (r_j + 1/b_i) = u_j / (1 - r_j). In x = r + min(1/b), the difference of
    # the two sides' reciprocals is concave and rising, so Newton's method converges from this lower bound.
    x = (m * (1 + least[:, None]) - gap * u[:, None]) / (u[:, None] + m)
    x = x.max(axis=1)
    for _ in range(60):
        span = x[:, None] + gap
        terms = m / span
        total = terms.sum(axis=1)
        step = ((1 + least - x) / u - 1 / total) / ((terms / span).sum(axis=1) / total**2 + 1 / u)
        x = x + step
        if (np.abs(step) <= 1e-9 * x).all():
            break
    span = x[:, None] + gap
    weighted = m / span  # b_i mu_ij
    r, rest = x - least, u / weighted.sum(axis=1)  # the second is 1 - r, without the cancellation
    value = -(m * np.log(span / inverse)).sum(axis=(1, 2)) - (u * np.log(rest)).sum(axis=1)
    cross = weighted * inverse / span
    curvature = (weighted / span).sum(axis=1) + u / rest**2
    hessian = -(cross / curvature[:, None]) @ cross.mT
    np.einsum("kii->ki", hessian)[...] -= (cross * r[:, None]).sum(axis=2)
    # The last term keeps b off zero, where the likelihood is flat in log b and would trap the search.
    gradient = softening - (weighted * r[:, None]).sum(axis=2)
    return _Profile(value + softening * log_odds.sum(axis=1), gradient, hessian, weighted * inverse)


def _search(log_odds: Array, m: Array, u: Array) -> Array:
    """Newton's method on every table at once. A step that loses likelihood is shortened."""
    log_odds = log_odds.copy()
    for softening in STAGES:
        todo, reach = np.arange(len(m)), np.full(len(m), 2.0)
        value, gradient, hessian, _ = _profile(log_odds, m, u, softening)
        for _ in range(200):
            free = (log_odds[todo] < MOST_LOG_ODDS) | (gradient[todo] < 0)
            sizes, axes = np.linalg.eigh(hessian[todo] * free[:, None] * free[:, :, None])
            slope = gradient[todo] * free
            step = (axes @ (axes.mT @ slope[..., None] / np.abs(sizes).clip(1e-10)[..., None]))[..., 0]
            going = ((step * slope).sum(axis=1) > 1e-4 * softening) & (reach[todo] > 1e-9)
            todo, step = todo[going], step[going]
            if not len(todo):
                break
            longest = np.abs(step).max(axis=1)
            length = np.minimum(longest, reach[todo])
            trial = (log_odds[todo] + step * (length / longest)[:, None]).clip(max=MOST_LOG_ODDS)
            at = _profile(trial, m[todo], u[todo], softening)
            better = at.value > value[todo]
            reach[todo] = np.where(better, np.minimum(2 * reach[todo], 2.0), length / 4)
            for kept, new in zip((log_odds, value, gradient, hessian), (trial, *at[:3]), strict=True):
                kept[todo[better]] = new[better]
    return log_odds
