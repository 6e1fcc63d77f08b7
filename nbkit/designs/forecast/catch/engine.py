"""The catch forecast's engines: each draws the mixed model, then the coming season, and fishes it."""

from functools import lru_cache

import numpy as np
import pandas as pd

from nbkit.designs.forecast.catch.daily_rates import whiten
from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.catch.mixed_model import MixedModel
from nbkit.designs.forecast.catch.next_season import PIVOT_WEEKS, NextSeason
from nbkit.designs.forecast.catch.regressions import Regressions
from nbkit.designs.forecast.model import CATCH_RATE_TERMS, CatchRatePriors, catch_rate_priors, sample_catch_rates
from nbkit.designs.shared.bambi import GROUP
from nbkit.model import Request, Result
from nbkit.stats.regression import Regression
from nbkit.stats.streams import Streams, cached_draws
from nbkit.stats.summary import Array

DRAWS = 4000  # unless the caller asks for another number. Each costs a row as long as the window

type Terms = dict[str, Array]  # the draws of the mixed model, by Bambi's name for each variable


def exact(request: Request[CatchData]) -> Result[NextSeason]:
    streams = Streams(request.seed, request.draws or DRAWS)
    priors = catch_rate_priors(request.priors, list(_other_fisheries(request.data)))
    return _forecast(request, _draw_exactly(request.data, priors, streams), streams)


@cached_draws(large=48, small=64)
def _draw_exactly(data: CatchData, priors: CatchRatePriors, streams: Streams) -> Terms:
    return _mixed_model(data).draw(priors, streams / "mixed model")


def by_mcmc(request: Request[CatchData]) -> Result[NextSeason]:
    other_fisheries = list(_other_fisheries(request.data))
    chains = sample_catch_rates(_columns_to_fit(request.data), other_fisheries, request)
    terms = {term: chains[term] for term in [*CATCH_RATE_TERMS.values(), *other_fisheries]}
    forecast = _forecast(request, terms, Streams(request.seed, len(chains)))
    return chains.result(
        forecast.samples,
        parameters=forecast.parameters,
        log_likelihood=forecast.log_likelihood,
        details=forecast.details,
    )


def _forecast(request: Request[CatchData], terms: Terms, streams: Streams) -> Result[NextSeason]:
    """Draw the small regressions and the coming season, over the mixed model's draws."""
    data = request.data
    mixed_model = {variable: terms[term] for variable, term in CATCH_RATE_TERMS.items()}
    if len(data.fisheries) > 1:
        mixed_model["fishery"] = np.column_stack([terms[column] for column in _other_fisheries(data)])
    season = NextSeason.draw(data, mixed_model, request.priors, streams)
    samples = season.catches(data.effort, data.window_weeks)
    samples["peak_day"] = season.peak_day
    samples.update(season.relative_catches.as_quantities())

    def log_likelihood() -> dict[str, Array]:
        of_mixed_model = dict.fromkeys(mixed_model, _mixed_model(data).log_likelihood(terms))
        return _regression_log_likelihoods(season.regressions) | of_mixed_model

    parameters = {
        **mixed_model,
        **_regression_parameters(season.regressions),
        **season.relative_catches.parameters,
        "surprise": season.surprise,
    }
    return Result(samples, parameters=parameters, log_likelihood=log_likelihood, details=season)


@lru_cache(maxsize=4)
def _mixed_model(data: CatchData) -> MixedModel:
    return MixedModel(_columns_to_fit(data))


def _other_fisheries(data: CatchData) -> dict[str, str]:
    """Their names, by their columns. A formula cannot hold any name that a fishery may have, so those are numbered."""
    return {f"fishery{number}": name for number, name in enumerate(data.fisheries[1:])}


def _columns_to_fit(data: CatchData) -> pd.DataFrame:
    """The columns that `sample_catch_rates` describes. Bambi has no AR(1) errors, so they are whitened."""
    days = data.days
    columns = {
        "rate": days["rate"],
        "peak": 1.0,
        "distance": days["weeks_from_peak"],
        "away": days["weeks_from_peak"] - PIVOT_WEEKS,
        "decade": data.decades_from_middle_year(days["year"]),
    }
    for column, fishery in _other_fisheries(data).items():
        columns[column] = days["fishery"] == fishery
    frame = pd.DataFrame(columns).astype(float)
    frame[:] = whiten(days, frame.to_numpy(), data.correlation)
    frame[GROUP] = data.peaks.index.get_indexer(days["year"])
    return frame


def _by_residual_sd(regressions: Regressions) -> dict[str, list[Regression]]:
    """The small regressions that were fitted, by the variable that is their residual SD."""
    composition = list(regressions.local_stocks.values())
    if regressions.passing:
        composition += [regressions.passing.log_odds, regressions.passing.change]
    grouped = {"timing_sd": [regressions.peak.regression]}
    if composition:
        grouped["composition_sd"] = [forecast.regression for forecast in composition]
    if regressions.clips:
        grouped["clip_rate_sd"] = [forecast.regression for forecast in regressions.clips.values()]
    if regressions.net_ratio is not None:
        grouped["net_ratio_sd"] = [regressions.net_ratio]
    return grouped


def _regression_parameters(regressions: Regressions) -> dict[str, Array]:
    """The draws of the small regressions' variables that have priors, with a column for each regression."""
    parameters = {}
    for variable, group in _by_residual_sd(regressions).items():
        parameters[variable] = np.column_stack([regression.sigma for regression in group])
    parameters["timing_trend"] = regressions.peak.regression.coefficients[:, [1]]
    if regressions.local_stocks:
        trends = [stock.regression.coefficients[:, 1] for stock in regressions.local_stocks.values()]
        parameters["stock_trend"] = np.column_stack(trends)
    return parameters


def _regression_log_likelihoods(regressions: Regressions) -> dict[str, Array]:
    """For each of those variables, the log likelihood of the data that inform it."""
    found = {}
    for variable, group in _by_residual_sd(regressions).items():
        found[variable] = np.sum([regression.log_likelihood() for regression in group], axis=0)
    found["timing_trend"] = found["timing_sd"]
    if regressions.local_stocks:
        found["stock_trend"] = found["composition_sd"]
    return found
