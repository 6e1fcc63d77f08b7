"""The search for the maximum likelihood of the stratified Petersen model, which `spas` states.

Each release stratum (a row) has its `odds`, the untagged fish for each tag. Given the odds, the expected recaptures
that fit best need only one more number for each recovery stratum (a column), its Lagrange `multiplier`:

    expected_recaptures[row, column] = recaptured[row, column] / (1 + odds[row] * multiplier[column])
    expected_unmarked[column] = the sum over rows of odds[row] * expected_recaptures[row, column]
    multiplier[column] = 1 - unmarked[column] / expected_unmarked[column]

So only the odds are searched for, by Newton's method on the profile likelihood, which is the likelihood with the
expected recaptures at their best. Every function but `best_log_odds` takes a stack of tables, which is what makes a
bootstrap quick: `recaptured` is by table, row and column, `unmarked` by table and column, and the odds by table and
row.
"""

from typing import NamedTuple

import numpy as np

from nbkit.stats.summary import Array

MOST_LOG_ODDS = 12.0  # SPAS's bound: one tag in 160,000 fish
# An empty cell is given this many fish, fewer at each stage, so that a maximum on a boundary is approached smoothly.
EMPTY_CELL_STAGES = (1e-1, 1e-3, 1e-6)
LONGEST_STEP = 2.0  # in any one row's log odds
MOST_CLIMBING_STEPS = 200  # at each stage
MOST_MULTIPLIER_STEPS = 60


class Profile(NamedTuple):
    """The profile likelihood of each table at some log odds, and its derivatives in them."""

    log_likelihood: Array  # less that of a perfect fit
    gradient: Array
    hessian: Array
    expected_recaptures: Array  # by table, row and column


def best_log_odds(recaptured: Array, unmarked: Array) -> Array:
    """The log odds at the highest maximum of one table.

    The search starts from the pooled estimate, and from that with each row in turn raised.
    """
    exact = darroch_odds(recaptured[None], unmarked[None])[0]
    if not np.isnan(exact).any():
        return np.log(exact)
    rows = len(recaptured)
    raised = np.vstack([np.zeros(rows), 1.5 * np.eye(rows)])
    recaptured = np.repeat(recaptured[None], len(raised), axis=0)
    unmarked = np.repeat(unmarked[None], len(raised), axis=0)
    starts = (pooled_log_odds(recaptured, unmarked) + raised).clip(max=MOST_LOG_ODDS)
    maxima = search(starts, recaptured, unmarked)
    return maxima[profile(maxima, recaptured, unmarked).log_likelihood.argmax()]


def darroch_odds(recaptured: Array, unmarked: Array) -> Array:
    """The odds that fit a square table exactly, or NaN where there are no positive ones (Darroch 1961).

    In each column, the sum over rows of odds * recaptured equals the unmarked fish.
    """
    tables, rows, columns = recaptured.shape
    odds = np.full((tables, rows), np.nan)
    if rows == columns:
        row_shares = recaptured / recaptured.sum(axis=2, keepdims=True).clip(1e-300)
        invertible = np.abs(np.linalg.det(row_shares)) > 1e-12
        odds[invertible] = np.linalg.solve(recaptured[invertible].mT, unmarked[invertible, :, None])[..., 0]
    return np.where((odds > 0).all(axis=1, keepdims=True), odds, np.nan)


def pooled_log_odds(recaptured: Array, unmarked: Array) -> Array:
    """The log odds of each table's pooled Petersen estimate, the same in every row."""
    pooled = np.log((unmarked.sum(axis=1) + 1) / (recaptured.sum(axis=(1, 2)) + 1))
    return np.repeat(pooled[:, None], recaptured.shape[1], axis=1)


def profile(log_odds: Array, recaptured: Array, unmarked: Array, empty_cell: float = EMPTY_CELL_STAGES[-1]) -> Profile:
    """The likelihood at these log odds, with the expected recaptures at their best for them."""
    recaptured, unmarked = np.maximum(recaptured, empty_cell), np.maximum(unmarked, empty_cell)
    inverse_odds = np.exp(-log_odds)[:, :, None]
    multipliers, denominators = _multipliers(inverse_odds, recaptured, unmarked)
    expected_unmarked = recaptured / denominators  # the part of each column that comes from each row
    unmarked_ratio = unmarked / expected_unmarked.sum(axis=1)  # 1 - multiplier, without the cancellation

    from_recaptured = (recaptured * np.log(denominators / inverse_odds)).sum(axis=(1, 2))
    from_unmarked = (unmarked * np.log(unmarked_ratio)).sum(axis=1)
    # The last term keeps the odds off zero, where the likelihood is flat in their log and would trap the search.
    log_likelihood = -from_recaptured - from_unmarked + empty_cell * log_odds.sum(axis=1)
    gradient = empty_cell - (expected_unmarked * multipliers[:, None]).sum(axis=2)

    # The multipliers move with the odds, so their second derivatives enter the Hessian too.
    cross_derivatives = expected_unmarked * inverse_odds / denominators
    multiplier_curvature = (expected_unmarked / denominators).sum(axis=1) + unmarked / unmarked_ratio**2
    hessian = -(cross_derivatives / multiplier_curvature[:, None]) @ cross_derivatives.mT
    rows = np.arange(log_odds.shape[1])
    hessian[:, rows, rows] -= (cross_derivatives * multipliers[:, None]).sum(axis=2)
    return Profile(log_likelihood, gradient, hessian, expected_recaptures=expected_unmarked * inverse_odds)


def _multipliers(inverse_odds: Array, recaptured: Array, unmarked: Array) -> tuple[Array, Array]:
    """Each column's multiplier, and each cell's denominator, which is multiplier + 1 / odds.

    In each column the multiplier makes two statements of the expected unmarked fish agree:

        the sum over rows of recaptured / denominator = unmarked / (1 - multiplier)

    What is solved for is the column's `smallest` denominator. The difference of the two sides' reciprocals is concave
    and rising in it, so Newton's method converges from a lower bound.
    """
    least_inverse = inverse_odds.min(axis=1)
    above_least = inverse_odds - least_inverse[:, None]
    lower_bounds = recaptured * (1 + least_inverse[:, None]) - above_least * unmarked[:, None]
    smallest = (lower_bounds / (unmarked[:, None] + recaptured)).max(axis=1)
    for _ in range(MOST_MULTIPLIER_STEPS):
        denominators = smallest[:, None] + above_least
        terms = recaptured / denominators
        left_side = terms.sum(axis=1)
        shortfall = (1 + least_inverse - smallest) / unmarked - 1 / left_side
        slope = (terms / denominators).sum(axis=1) / left_side**2 + 1 / unmarked
        step = shortfall / slope
        smallest = smallest + step
        if (np.abs(step) <= 1e-9 * smallest).all():
            break
    return smallest - least_inverse, smallest[:, None] + above_least


def search(start: Array, recaptured: Array, unmarked: Array) -> Array:
    """The log odds at the maximum that each table reaches from the log odds `start`."""
    log_odds = start
    for empty_cell in EMPTY_CELL_STAGES:
        log_odds = _climb(log_odds, recaptured, unmarked, empty_cell)
    return log_odds


def _climb(start: Array, recaptured: Array, unmarked: Array, empty_cell: float) -> Array:
    """Newton's method on every table at once. A step that loses likelihood is tried again, shorter."""
    log_odds = start.copy()
    log_likelihood, gradient, hessian, _ = profile(log_odds, recaptured, unmarked, empty_cell)
    step_limit = np.full(len(log_odds), LONGEST_STEP)
    climbing = np.arange(len(log_odds))  # the tables that have not reached their maximum
    for _ in range(MOST_CLIMBING_STEPS):
        step, gain = _newton_step(log_odds[climbing], gradient[climbing], hessian[climbing])
        worth_trying = (gain > 1e-4 * empty_cell) & (step_limit[climbing] > 1e-9)
        climbing, step = climbing[worth_trying], step[worth_trying]
        if not len(climbing):
            break

        full_length = np.abs(step).max(axis=1)
        length = np.minimum(full_length, step_limit[climbing])
        trial_odds = (log_odds[climbing] + step * (length / full_length)[:, None]).clip(max=MOST_LOG_ODDS)
        trial = profile(trial_odds, recaptured[climbing], unmarked[climbing], empty_cell)

        better = trial.log_likelihood > log_likelihood[climbing]
        step_limit[climbing] = np.where(better, np.minimum(2 * step_limit[climbing], LONGEST_STEP), length / 4)
        moved = climbing[better]
        log_odds[moved] = trial_odds[better]
        log_likelihood[moved] = trial.log_likelihood[better]
        gradient[moved] = trial.gradient[better]
        hessian[moved] = trial.hessian[better]
    return log_odds


def _newton_step(log_odds: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """Each table's step, and the gain in log likelihood that its slope promises.

    A row that presses against the bound stays there. Taking the size of each curvature, whatever its sign, keeps
    the step uphill where the likelihood is not concave.
    """
    free = (log_odds < MOST_LOG_ODDS) | (gradient < 0)
    curvatures, axes = np.linalg.eigh(hessian * free[:, None] * free[:, :, None])
    slope = gradient * free
    along_axes = axes.mT @ slope[..., None] / np.abs(curvatures).clip(1e-10)[..., None]
    step = (axes @ along_axes)[..., 0]
    return step, (step * slope).sum(axis=1)
