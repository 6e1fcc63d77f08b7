"""What is estimated from the daily catches first, and then taken as known: the peaks, autocorrelation and shape."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from nbkit.stats.summary import Array

FEWEST_DAYS_FOR_A_PEAK = 8
MOST_DAYS_FROM_PEAK = 42  # further out the catch is mostly zeros, or another run
CORRELATIONS_TRIED = np.arange(0, 0.96, 0.02).round(2)
SMOOTHING_DAYS = 1.5  # the SD of the kernel that smooths the run's shape. A wider one keeps the lines' sharp peak


def _with_fisheries(days: pd.DataFrame, *predictors: ArrayLike) -> Array:
    """A design matrix of some predictors, and then a level for each fishery."""
    fishery = days["fishery"].to_numpy()
    return np.column_stack([*predictors, fishery[:, None] == np.unique(fishery)]).astype(float)


def peak_day(days: pd.DataFrame) -> float:
    """The top of a parabola through one year's log catch rates (D1, D2), or NaN if there is no clear one.

    It is fitted twice, so that stray fish far from the peak do not pull it.
    """
    first_guess = _top_of_parabola(days)
    near = (days["day"] - first_guess).abs() <= MOST_DAYS_FROM_PEAK
    return first_guess if near.all() or not near.any() else _top_of_parabola(days[near])


def _top_of_parabola(days: pd.DataFrame) -> float:
    """A peak is clear if the parabola bends down by more than two standard errors, and its top is among the days.

    This is a Poisson regression. Least squares on logs would take a run of zeros for a level stretch of the curve.
    """
    fishery, with_catch = days["fishery"].to_numpy(str), days["catch"].to_numpy() > 0
    if len(np.unique(days["day"].to_numpy()[with_catch])) < FEWEST_DAYS_FOR_A_PEAK:
        return np.nan
    days = days[np.isin(fishery, fishery[with_catch])]
    day, catch, effort = (days[column].to_numpy(float) for column in ("day", "catch", "effort"))
    middle = np.average(day, weights=catch)
    weeks = (day - middle) / 7
    x = _with_fisheries(days, weeks**2, weeks)

    expected = catch + 0.5
    for _ in range(50):  # iteratively reweighted least squares
        covariance = np.linalg.pinv(x.T * expected @ x)
        coefficients = covariance @ x.T @ (expected * np.log(expected / effort) + catch - expected)
        before, expected = expected, effort * np.exp((x @ coefficients).clip(-30, 30))
        if np.allclose(before, expected):
            break

    curvature, slope = coefficients[:2]
    deviance = 2 * (special.xlogy(catch, catch / expected) - catch + expected).sum()
    dispersion = max(deviance / max(len(days) - x.shape[1], 1), 1)
    if curvature >= -2 * np.sqrt(dispersion * covariance[0, 0]):
        return np.nan
    top = -slope / (2 * curvature)
    return float(middle + 7 * top) if weeks.min() < top < weeks.max() else np.nan


def _about_yearly_lines(days: pd.DataFrame, correlation: float) -> Array:
    """The residuals of the log rates about each year's own straight lines, fitted for errors of this correlation."""
    residuals = []
    for _, year in days.groupby("year"):
        columns = np.column_stack([year["rate"], _with_fisheries(year, year["weeks_from_peak"])])
        whitened = whiten(year, columns, correlation) if correlation else columns
        coefficients, *_ = np.linalg.lstsq(whitened[:, 1:], whitened[:, 0])
        residuals.append(columns[:, 0] - columns[:, 1:] @ coefficients)
    return np.concatenate(residuals)


def past_shape(days: pd.DataFrame, correlation: float) -> pd.Series:
    """By day from the peak, the log of the fish that past years caught over those that their straight lines give."""
    on_the_lines = days["effort"].to_numpy() * np.exp(days["rate"].to_numpy() - _about_yearly_lines(days, correlation))
    from_peak = days["days_from_peak"].to_numpy()
    grid = np.arange(round(from_peak.min()), round(from_peak.max()) + 1)
    weights = special.softmax(-0.5 * ((grid[:, None] - from_peak) / SMOOTHING_DAYS) ** 2, axis=1)
    ratios = (weights @ days["catch"].to_numpy(float)) / (weights @ on_the_lines)
    return pd.Series(np.log(ratios.clip(0.01)), index=grid)


def _days_since_row_before(days: pd.DataFrame) -> Array:
    """As a column. It is infinite where a fishery's year begins, so that no correlation carries over."""
    year, fishery = days["year"].to_numpy(), days["fishery"].to_numpy()
    continues = (year[1:] == year[:-1]) & (fishery[1:] == fishery[:-1])
    return np.append(np.inf, np.where(continues, np.diff(days["day"]), np.inf))[:, None]


def whiten(days: pd.DataFrame, columns: Array, correlation: float) -> Array:
    """A regression's columns, changed so that its AR(1) errors become independent (Prais and Winsten's transform)."""
    return _whitened(columns, carried_over=correlation ** _days_since_row_before(days))


def _whitened(columns: Array, carried_over: Array) -> Array:
    row_before = np.roll(columns, 1, axis=0)
    return (columns - carried_over * row_before) / np.sqrt(1 - carried_over**2)


def autocorrelation(days: pd.DataFrame) -> float:
    """The correlation of one day's residual with the next, by maximum likelihood, about each year's own line."""
    residuals = _about_yearly_lines(days, correlation=0)[:, None]
    days_apart = _days_since_row_before(days)

    def deviance(correlation: float) -> float:
        carried_over = correlation**days_apart
        sum_of_squares = np.square(_whitened(residuals, carried_over)).sum()
        relative_sds = np.sqrt(1 - carried_over**2)
        return len(days) * np.log(sum_of_squares + 1e-12) + 2 * np.log(relative_sds).sum()

    return float(min(CORRELATIONS_TRIED, key=deviance))
