"""The small regressions that forecast the peak, the stocks, their clips and the assessment net."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.stats.regression import Regression, regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

FLAT = 100.0  # the prior SD of a coefficient that the data alone should set
RIDGE = 0.1  # keeps a logistic curve finite in a year when the stocks did not overlap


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
    peak = _next_year(  # D3, D4
        data.peaks,
        data.year,
        spread=priors["timing.spread"],
        trend_sd=priors["timing_trend.sd"],
        streams=streams / "timing ",  # the space is part of the name, which seeds the draws
    )
    return Regressions(
        peak=peak,
        local_stocks=_local_stocks(data, priors, streams),
        passing=_passing_stock(data, priors, streams),
        clips=_clips(data, priors, streams),
        net_ratio=_net_ratio(data, priors, streams),
    )


def straight_line(predictor: ArrayLike) -> Array:
    """The design matrix of a straight line: a column of ones, and then the predictor."""
    return np.vander(np.asarray(predictor), 2, increasing=True)


def _next_year(
    past: pd.Series, year: int, *, spread: float, streams: Streams, trend_sd: float | None = None, widen: float = 1
) -> NextYear:
    """A new year's value, from a trend through the past years' values or, without `trend_sd`, from their mean.

    `spread` is the scale of the prior on the SD between years. `widen` multiplies the new year's own error.
    """
    values = past.to_numpy(float)
    decades = (np.append(past.index, year) - past.index.to_numpy().mean()) / 10  # the new year is last
    if trend_sd is None:
        x = np.ones((len(decades), 1))
        means, sds = [values.mean()], [FLAT]
    else:
        x = straight_line(decades)
        means, sds = [values.mean(), 0], [FLAT, trend_sd]
    regression = regress(x[:-1], values, means, sds, spread, streams)
    return NextYear(regression, regression.predict(x[-1], widen * (streams / "new").scores()))


def _local_stocks(data: CatchData, priors: Mapping, streams: Streams) -> dict[str, NextYear]:
    """D11 to D16, with no stock singled out as the reference."""
    if data.samples.local_stocks.empty:
        return {}
    log_fish = np.log(data.samples.local_stocks + 0.5)
    log_odds = log_fish.sub(log_fish.mean(axis=1), axis=0)
    stocks = log_odds.columns
    # Centred log odds have errors that cancel. Drawn independently, they need this much more to keep their spread.
    widen = np.sqrt(len(stocks) / (len(stocks) - 1))
    forecasts = {}
    for stock in stocks:
        forecasts[stock] = _next_year(
            log_odds[stock],
            data.year,
            spread=priors["composition.spread"],
            trend_sd=priors["stock_trend.sd"],
            widen=widen,
            streams=streams / f"composition {stock}",
        )
    return forecasts


def _passing_stock(data: CatchData, priors: Mapping, streams: Streams) -> PassingStock | None:
    """D9, with a curve for each past year, from which the new year's is drawn."""
    samples = data.samples.passing
    if samples.empty:
        return None
    log_odds, change = {}, {}
    for year, days in samples.groupby("year"):
        log_odds[year], change[year] = _logistic_curve(
            data.fortnights_from_usual_peak(days["day"]), days["passing"].to_numpy(), days["sampled"].to_numpy()
        )
    spread = priors["composition.spread"]
    return PassingStock(
        name=samples["stock"].iloc[0],
        log_odds=_next_year(pd.Series(log_odds), data.year, spread=spread, streams=streams / "composition 0"),
        change=_next_year(pd.Series(change), data.year, spread=spread, streams=streams / "composition 1"),
    )


def _logistic_curve(fortnights: Array, passing: Array, sampled: Array) -> Array:
    """The intercept and slope of a logistic regression with a slight ridge, by Newton's method."""
    x = straight_line(fortnights)
    coefficients = np.zeros(2)
    for _ in range(100):
        share = special.expit(x @ coefficients)
        gradient = x.T @ (passing - sampled * share) - RIDGE * coefficients
        information = x.T * (sampled * share * (1 - share)) @ x + RIDGE * np.eye(2)
        step = np.linalg.solve(information, gradient)
        coefficients += step / max(1, np.abs(step).max())  # a long step could overshoot
    return coefficients


def _clips(data: CatchData, priors: Mapping, streams: Streams) -> dict[str, NextYear]:
    """D18 and D19."""
    forecasts = {}
    for stock, years in data.samples.clips.set_index("year").groupby("stock"):
        unclipped = years["inspected"] - years["clipped"]
        log_odds = np.log((years["clipped"] + 0.5) / (unclipped + 0.5))
        forecasts[str(stock)] = _next_year(
            log_odds, data.year, spread=priors["clip_rate.spread"], streams=streams / f"clip_rate {stock}"
        )
    return forecasts


def _net_ratio(data: CatchData, priors: Mapping, streams: Streams) -> Regression | None:
    """D7, on the log scale so that no ratio is negative."""
    weeks = data.samples.net_ratios
    if weeks.empty:
        return None
    x = straight_line(data.fortnights_from_usual_peak(weeks["day"]))
    log_ratios = np.log(weeks["ratio"].to_numpy())
    return regress(x, log_ratios, means=0, sds=FLAT, scale=priors["net_ratio.spread"], streams=streams / "net")
