"""The catch forecast's engine: it samples the mixed model, draws the coming season, and fishes it."""

from functools import cache

import numpy as np
import pandas as pd

from nbkit.designs.forecast.catch.daily_rates import whiten
from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.catch.next_season import PIVOT_WEEKS, NextSeason
from nbkit.designs.forecast.catch.regressions import Regressions
from nbkit.designs.forecast.model import CATCH_RATE_TERMS, sample_catch_rates
from nbkit.designs.forecast.priors import CATCH_PRIORS
from nbkit.designs.shared.bambi import GROUP
from nbkit.model import Redraw, Request, Result, mcmc
from nbkit.model.priors import Values
from nbkit.stats.regression import Regression
from nbkit.stats.reweight import Kept, take
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array


def by_mcmc(request: Request[CatchData]) -> Result[NextSeason]:
    data = request.data
    # A formula cannot hold any name that a fishery may have, so their columns are numbered.
    other_fisheries = {f"fishery{number}": name for number, name in enumerate(data.fisheries[1:])}
    days = _columns_to_fit(data, other_fisheries)
    chains = sample_catch_rates(days, list(other_fisheries), request)
    mixed_model = {variable: chains[term] for variable, term in CATCH_RATE_TERMS.items()}
    if other_fisheries:
        mixed_model["fishery"] = np.column_stack([chains[column] for column in other_fisheries])

    streams = Streams(request.seed, len(chains))
    drawn_exactly = frozenset(prior.variable for prior in CATCH_PRIORS) - {*CATCH_RATE_TERMS, "fishery"}
    of_mixed_model = cache(lambda: dict.fromkeys(mixed_model, _mixed_model_log_likelihood(chains, days)))

    def draw(priors: Values, kept: Kept | None) -> Result[NextSeason]:
        """Draw the small regressions and the coming season, over the mixed model's draws."""
        season = NextSeason.draw(data, take(mixed_model, kept), priors, streams)
        samples = season.catches(data.effort, data.window_weeks)
        samples["peak_day"] = season.peak_day
        samples.update(season.relative_catches.as_quantities())
        return chains.at(kept).result(
            samples,
            parameters={
                **season.mixed_model,
                **_regression_parameters(season.regressions),
                **season.relative_catches.parameters,
            },
            log_likelihood=lambda: _regression_log_likelihoods(season.regressions) | take(of_mixed_model(), kept),
            details=season,
            redraw=Redraw(drawn_exactly, draw),
        )

    return draw(request.priors, None)


def _columns_to_fit(data: CatchData, other_fisheries: dict[str, str]) -> pd.DataFrame:
    """The columns that `sample_catch_rates` describes. Bambi has no AR(1) errors, so they are whitened."""
    days = data.days
    columns = {
        "rate": days["rate"],
        "peak": 1.0,
        "distance": days["weeks_from_peak"],
        "away": days["weeks_from_peak"] - PIVOT_WEEKS,
        "decade": data.decades_from_middle_year(days["year"]),
    }
    for column, fishery in other_fisheries.items():
        columns[column] = days["fishery"] == fishery
    frame = pd.DataFrame(columns).astype(float)
    frame[:] = whiten(days, frame.to_numpy(), data.correlation)
    frame[GROUP] = data.peaks.index.get_indexer(days["year"])
    return frame


def _mixed_model_log_likelihood(chains: mcmc.Chains, days: pd.DataFrame) -> Array:
    """For each draw. Given each year's own level and slope, the mixed model is a plain regression."""
    common = days.drop(columns=["rate", "away", GROUP])
    in_year = pd.get_dummies(days[GROUP]).to_numpy(float)
    x = np.hstack([common, in_year * days[["peak"]].to_numpy(), in_year * days[["away"]].to_numpy()])
    common_coefficients = [chains[column] for column in common.columns]
    yearly_levels = chains["peak|group"]
    yearly_slopes = chains["away|group_offset"] * chains["away|group_sigma"][:, None]
    coefficients = np.column_stack([*common_coefficients, yearly_levels, yearly_slopes])
    return Regression(x, days["rate"].to_numpy(), coefficients, chains["sigma"]).log_likelihood()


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
