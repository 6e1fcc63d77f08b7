"""The small regressions that forecast the peak, the stocks, their clips and the assessment net."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.stats.regression import Regression, regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

KEPT = 4  # of each kind of regression, so that a slider draws again only those that it moves


class NextYear(NamedTuple):
    """A regression through past years' values, and draws of the value in the year that is forecast."""

    regression: Regression
    draws: Array


class PassingStock(NamedTuple):
    """The logistic curve of the passing stock's share through the season."""

    name: str
    log_odds: NextYear  # at the usual peak
    change: NextYear  # in the log odds, in a fortnight


@dataclass(frozen=True)
class Regressions:
    """Each but the first is empty or None where the study lacks its samples."""

    peak: NextYear  # the day of the year
    local_stocks: dict[str, NextYear]  # each one's log odds against the mean of all
    passing: PassingStock | None
    clips: dict[str, NextYear]  # the log odds of a clip, by stock
    net_ratio: Regression | None  # of its logarithm, on fortnights from the usual peak


def fit_regressions(data: CatchData, priors: Mapping, streams: Streams) -> Regressions:
    samples, level_sd = data.samples, priors["average.sd"]
    peak = _peak(data, level_sd, priors["timing.spread"], priors["timing_trend.sd"], streams)
    local_stocks, passing, clips, net_ratio = {}, None, {}, None
    if not samples.local_stocks.empty:
        spread, trend_sd = priors["composition.spread"], priors["stock_trend.sd"]
        local_stocks = _local_stocks(data, level_sd, spread, trend_sd, priors["stock_share.added"], streams)
    if not samples.passing.empty:
        passing = _passing_stock(data, level_sd, priors["composition.spread"], priors["passing_curve.sd"], streams)
    if not samples.clips.empty:
        clips = _clips(data, level_sd, priors["clip_rate.spread"], priors["clip_share.added"], streams)
    if not samples.net_ratios.empty:
        net_ratio = _net_ratio(data, level_sd, priors["net_ratio.spread"], streams)
    return Regressions(peak, local_stocks, passing, clips, net_ratio)


@lru_cache(maxsize=KEPT)
def _peak(data: CatchData, level_sd: float, spread: float, trend_sd: float, streams: Streams) -> NextYear:
    """D3 and D4."""
    own_streams = streams / "timing "  # the space is part of the name, which seeds the draws
    return _next_year(data.peaks, data.year, level_sd=level_sd, spread=spread, trend_sd=trend_sd, streams=own_streams)


def straight_line(predictor: ArrayLike) -> Array:
    """The design matrix of a straight line: a column of ones, and then the predictor."""
    return np.vander(np.asarray(predictor), 2, increasing=True)


def _next_year(
    past: pd.Series,
    year: int,
    *,
    level_sd: float,
    spread: float,
    streams: Streams,
    trend_sd: float | None = None,
    widen: float = 1,
) -> NextYear:
    """A new year's value, from a trend through the past years' values or, without `trend_sd`, from their mean.

    `spread` is the scale of the prior on the SD between years. `widen` multiplies the new year's own error.
    """
    values = past.to_numpy(float)
    decades = (np.append(past.index, year) - past.index.to_numpy().mean()) / 10  # the new year is last
    if trend_sd is None:
        x = np.ones((len(decades), 1))
        means, sds = [values.mean()], [level_sd]
    else:
        x = straight_line(decades)
        means, sds = [values.mean(), 0], [level_sd, trend_sd]
    regression = regress(x[:-1], values, means, sds, spread, streams)
    return NextYear(regression, regression.predict(x[-1], widen * (streams / "new").scores()))


@lru_cache(maxsize=KEPT)
def _local_stocks(
    data: CatchData, level_sd: float, spread: float, trend_sd: float, added: float, streams: Streams
) -> dict[str, NextYear]:
    """D11 to D16, with no stock singled out as the reference."""
    log_fish = np.log(data.samples.local_stocks + added)
    log_odds = log_fish.sub(log_fish.mean(axis=1), axis=0)
    stocks = log_odds.columns
    # Centred log odds have errors that cancel. Drawn independently, they need this much more to keep their spread.
    widen = np.sqrt(len(stocks) / (len(stocks) - 1))
    forecasts = {}
    for stock in stocks:
        forecasts[stock] = _next_year(
            log_odds[stock],
            data.year,
            level_sd=level_sd,
            spread=spread,
            trend_sd=trend_sd,
            widen=widen,
            streams=streams / f"composition {stock}",
        )
    return forecasts


@lru_cache(maxsize=KEPT)
def _passing_stock(data: CatchData, level_sd: float, spread: float, curve_sd: float, streams: Streams) -> PassingStock:
    """D9, with a curve for each past year, from which the new year's is drawn."""
    log_odds, change = _past_curves(data, curve_sd)
    return PassingStock(
        name=data.samples.passing["stock"].iloc[0],
        log_odds=_next_year(log_odds, data.year, level_sd=level_sd, spread=spread, streams=streams / "composition 0"),
        change=_next_year(change, data.year, level_sd=level_sd, spread=spread, streams=streams / "composition 1"),
    )


@lru_cache(maxsize=KEPT)
def _past_curves(data: CatchData, curve_sd: float) -> tuple[pd.Series, pd.Series]:
    """By year, the passing stock's log odds at the usual peak, and their change in a fortnight."""
    log_odds, change = {}, {}
    for year, days in data.samples.passing.groupby("year"):
        fortnights = data.fortnights_from_usual_peak(days["day"])
        log_odds[year], change[year] = _logistic_curve(
            fortnights, days["passing"].to_numpy(), days["sampled"].to_numpy(), curve_sd
        )
    return pd.Series(log_odds), pd.Series(change)


def _logistic_curve(fortnights: Array, passing: Array, sampled: Array, prior_sd: float) -> Array:
    """The intercept and slope of a logistic regression, by Newton's method.

    A Normal prior about 0 keeps them finite in a year when the stocks did not overlap.
    """
    ridge = prior_sd**-2
    x = straight_line(fortnights)
    coefficients = np.zeros(2)
    for _ in range(100):
        share = special.expit(x @ coefficients)
        gradient = x.T @ (passing - sampled * share) - ridge * coefficients
        information = x.T * (sampled * share * (1 - share)) @ x + ridge * np.eye(2)
        step = np.linalg.solve(information, gradient)
        coefficients += step / max(1, np.abs(step).max())  # a long step could overshoot
        if np.abs(step).max() < 1e-12:
            break
    return coefficients


@lru_cache(maxsize=KEPT)
def _clips(data: CatchData, level_sd: float, spread: float, added: float, streams: Streams) -> dict[str, NextYear]:
    """D18 and D19."""
    forecasts = {}
    for stock, years in data.samples.clips.set_index("year").groupby("stock"):
        unclipped = years["inspected"] - years["clipped"]
        log_odds = np.log((years["clipped"] + added) / (unclipped + added))
        forecasts[str(stock)] = _next_year(
            log_odds, data.year, level_sd=level_sd, spread=spread, streams=streams / f"clip_rate {stock}"
        )
    return forecasts


@lru_cache(maxsize=KEPT)
def _net_ratio(data: CatchData, level_sd: float, spread: float, streams: Streams) -> Regression:
    """D7, on the log scale so that no ratio is negative."""
    weeks = data.samples.net_ratios
    x = straight_line(data.fortnights_from_usual_peak(weeks["day"]))
    log_ratios = np.log(weeks["ratio"].to_numpy())
    return regress(x, log_ratios, means=0, sds=level_sd, scale=spread, streams=streams / "net")
