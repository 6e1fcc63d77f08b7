"""The two models that Bambi samples: the line that forecasts a run, and the mixed model of daily catch rates."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.runs.data import RunData
from nbkit.designs.shared import bambi
from nbkit.designs.shared.bambi import HalfNormal, Normal
from nbkit.model import Request, mcmc
from nbkit.stats.summary import Array

# Bambi's name for each variable of the mixed model, by the name that its prior has.
CATCH_RATE_TERMS = {
    "peak_rate": "peak",
    "decline": "distance",
    "rate_trend": "decade",
    "run_size_sd": "peak|group_sigma",
    "decline_sd": "away|group_sigma",
    "daily_sd": "sigma",
}
MOST_YEARS_FOR_LOW_RANK = 20  # adapting the sampler to correlations is slow with more parameters


def sample_line(run: Array, predictor: Array, request: Request[RunData]) -> mcmc.Chains:
    """A straight line with Normal errors. Both variables are relative to their means, so the level is near 0."""
    numbers: Mapping = request.priors
    priors = {
        "Intercept": Normal(mean=0, sd=numbers["level.sd"]),
        "predictor": Normal(mean=numbers["slope.mean"], sd=numbers["slope.sd"]),
        "sigma": HalfNormal(scale=numbers["error.spread"]),
    }
    return bambi.sample("run ~ predictor", {"run": run, "predictor": predictor}, priors, request)


class CatchRatePriors(NamedTuple):
    """Those of the mixed model, each with Bambi's name for its term."""

    common_to_all_years: tuple[tuple[str, Normal], ...]
    spreads: tuple[tuple[str, HalfNormal], ...]


def catch_rate_priors(numbers: Mapping, other_fisheries: Sequence[str]) -> CatchRatePriors:
    common_to_all_years = {
        "peak": Normal(mean=numbers["peak_rate.mean"], sd=numbers["peak_rate.sd"]),
        "distance": Normal(mean=numbers["decline.mean"], sd=numbers["decline.sd"]),
        "decade": Normal(mean=0, sd=numbers["rate_trend.sd"]),
    }
    for fishery in other_fisheries:
        common_to_all_years[fishery] = Normal(mean=0, sd=numbers["fishery.sd"])
    spreads = {
        "peak|group": HalfNormal(scale=numbers["run_size.spread"]),
        "away|group": HalfNormal(scale=numbers["decline.spread"]),
        "sigma": HalfNormal(scale=numbers["daily.spread"]),
    }
    return CatchRatePriors(tuple(common_to_all_years.items()), tuple(spreads.items()))


def sample_catch_rates(days: pd.DataFrame, other_fisheries: Sequence[str], request: Request[CatchData]) -> mcmc.Chains:
    """Appendix D's equation 5, with its trend over the years.

    The log catch rate falls in a straight line on either side of the peak. Each year has its own level and its own
    slope. `days` has a row for each day of each fishery, and these columns:

    - `rate`: the log catch rate.
    - `peak`: the constant, whose coefficient is the log rate at the peak.
    - `distance`: weeks from that year's peak.
    - `away`: the same, less a fortnight.
    - `decade`: decades from the middle year.
    - `group`: the year, numbered from 0.
    - Each of `other_fisheries`: whether the day is that fishery's, and not the reference fishery's.
    """
    common_to_all_years, spreads = map(dict, catch_rate_priors(request.priors, other_fisheries))
    return bambi.sample(
        f"rate ~ 0 + {' + '.join(common_to_all_years)} + (0 + peak|group) + (0 + away|group)",
        columns={name: days[name] for name in days.columns},
        priors={**common_to_all_years, **spreads},
        request=request,
        centred=("peak|group",),
        low_rank=days[bambi.GROUP].nunique() <= MOST_YEARS_FOR_LOW_RANK,
    )
