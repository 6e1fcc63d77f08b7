"""What is estimated from the daily catch rates first, and then taken as known: the peaks and the autocorrelation."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.stats.summary import Array

FEWEST_DAYS_FOR_A_PEAK = 8
CORRELATIONS_TRIED = np.arange(0, 0.96, 0.02).round(2)


class _LeastSquares(NamedTuple):
    x: Array  # the design matrix
    coefficients: Array  # those of the predictors come first
    residuals: Array


def _fit_log_rates(days: pd.DataFrame, predictors: list[pd.Series]) -> _LeastSquares:
    """The log catch rate on some predictors, with a level for each fishery."""
    x = np.column_stack([*predictors, pd.get_dummies(days["fishery"]).to_numpy(float)])
    rates = days["rate"].to_numpy()
    coefficients, *_ = np.linalg.lstsq(x, rates)
    return _LeastSquares(x, coefficients, rates - x @ coefficients)


def peak_day(days: pd.DataFrame) -> float:
    """The top of a parabola through one year's log catch rates (D1, D2), or NaN if there is no clear one.

    A peak is clear if the parabola bends down by more than two standard errors, and its top is among the days fished.
    """
    if days["day"].nunique() < FEWEST_DAYS_FOR_A_PEAK:
        return np.nan
    middle = days["day"].mean()
    from_middle = days["day"] - middle
    fit = _fit_log_rates(days, [from_middle**2, from_middle])
    curvature, slope = fit.coefficients[:2]

    degrees_of_freedom = max(len(days) - len(fit.coefficients), 1)
    residual_variance = fit.residuals @ fit.residuals / degrees_of_freedom
    curvature_se = np.sqrt(residual_variance * np.linalg.pinv(fit.x.T @ fit.x)[0, 0])
    if curvature >= -2 * curvature_se - 1e-9:  # the margin keeps rounding from bending a flat year
        return np.nan
    top = -slope / (2 * curvature)
    if not from_middle.min() < top < from_middle.max():
        return np.nan
    return float(middle + top)


def _correlation_with_row_before(days: pd.DataFrame, correlation: float) -> Array:
    """As a column. It fades over days that were not fished, and is 0 where a fishery's year begins."""
    series = days[["year", "fishery"]]
    continues = (series == series.shift()).all(axis=1).to_numpy()
    days_apart = np.abs(np.diff(days["day"], prepend=0))
    return np.where(continues, correlation**days_apart, 0)[:, None]


def whiten(days: pd.DataFrame, columns: Array, correlation: float) -> Array:
    """A regression's columns, changed so that its AR(1) errors become independent (Prais and Winsten's transform)."""
    carried_over = _correlation_with_row_before(days, correlation)
    row_before = np.roll(columns, 1, axis=0)
    return (columns - carried_over * row_before) / np.sqrt(1 - carried_over**2)


def autocorrelation(days: pd.DataFrame) -> float:
    """The correlation of one day's residual with the next, by maximum likelihood, about each year's own line."""
    of_each_year = [_fit_log_rates(year, [year["weeks_from_peak"]]).residuals for _, year in days.groupby("year")]
    residuals = np.concatenate(of_each_year)[:, None]

    def deviance(correlation: float) -> float:
        sum_of_squares = np.square(whiten(days, residuals, correlation)).sum()
        relative_sds = np.sqrt(1 - _correlation_with_row_before(days, correlation) ** 2)
        return len(days) * np.log(sum_of_squares + 1e-12) + 2 * np.log(relative_sds).sum()

    return float(min(CORRELATIONS_TRIED, key=deviance))
