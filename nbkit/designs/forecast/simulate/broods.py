"""Chinook that mature at three ages, and pass an index fishery on their way upriver."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from nbkit.model import Simulated
from nbkit.stats.summary import Array

TYPICAL_RUN = 38_000
AGES = ("1.2", "1.3", "1.4")
WEEKS = np.arange(19, 30)  # in which the index fishery is open
WEEK_OF_FORECAST = 24
WEEKLY_EFFORT = 8
USUAL_PEAK_WEEK = 23.5
CHANGED_YEARS = 5  # the last, with the one that is forecast, to which a new net or a change at sea applies
MISTYPED_YEARS_AGO = 6


def simulate_broods(rng: np.random.Generator, year: int, settings: Mapping[str, Any]) -> Simulated:
    years = pd.Index(np.arange(year - settings["years"], year + 1), name="year")
    by_age = _returns_by_age(rng, years, settings)
    large_fish = (by_age["1.3"] + by_age["1.4"]).to_numpy()  # the run that is forecast leaves out the jacks
    rates = _cumulative_catch_rates(rng, years, large_fish, settings)
    recorded = by_age.iloc[:-1].copy()
    recorded.iloc[-MISTYPED_YEARS_AGO, AGES.index("1.3")] *= 10 if settings["mistyped"] else 1
    aged = recorded if settings["jacks_aged"] else recorded.drop(columns="1.2")
    tables = {
        "runs_by_age": aged.stack().rename("run").reset_index(),
        "weekly_catch_rates": rates[(rates["year"] < year) | (rates["week"] <= WEEK_OF_FORECAST)],
        "final_runs": pd.DataFrame({"year": years[:-1], "run": (recorded["1.3"] + recorded["1.4"]).to_numpy()}),
    }
    truth = {"forecast": large_fish[-1] * (1 + settings["change"])}
    options = {"model": settings["model"]} if settings["model"] else {}
    return Simulated(tables, truth, options)


def _returns_by_age(rng: np.random.Generator, years: pd.Index, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Each year a new brood reaches two years at sea. Of the fish that stay there, some die and some mature."""
    typical_run = settings["run"] or TYPICAL_RUN
    years_to_fill_the_sea = len(AGES) - 1
    stayed_at_sea = np.zeros(len(AGES) - 1)
    returns = []
    for years_left in reversed(range(years_to_fill_the_sea + len(years))):
        ocean_conditions = rng.lognormal(0, 0.1) * (settings["sea_survival"] if years_left < CHANGED_YEARS else 1)
        new_brood = typical_run * 2 * rng.lognormal(0, 0.35)
        survivors = stayed_at_sea * ocean_conditions * rng.lognormal(np.log(0.7), 0.08, len(stayed_at_sea))
        alive = np.array([new_brood, *survivors]).round()
        chance_of_maturing = [0.1 * rng.lognormal(0, 0.12), 0.52 * rng.lognormal(0, 0.08), 1]
        mature = rng.binomial(alive.astype(int), chance_of_maturing)
        stayed_at_sea = (alive - mature)[:-1]
        returns.append(mature)
    return pd.DataFrame(returns[years_to_fill_the_sea:], index=years, columns=pd.Index(AGES, name="age"))


def _cumulative_catch_rates(
    rng: np.random.Generator, years: pd.Index, runs: Array, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """A row for each year and week. The run's timing and the fishery's catchability both vary between years."""
    peak_week = rng.normal(USUAL_PEAK_WEEK, 0.4, (len(years), 1))
    if settings["days_late"]:
        peak_week[-1] = USUAL_PEAK_WEEK + settings["days_late"] / 7
    share_passed = special.ndtr((WEEKS + 0.5 - peak_week) / 2.2)  # by the end of each week, on a Normal curve
    season_catch = 0.018 * runs * rng.lognormal(0, 0.12, len(years))
    season_catch[-CHANGED_YEARS:] *= settings["new_net"]
    weekly_catch = rng.poisson(np.diff(share_passed, prepend=0) * season_catch[:, None])
    weekly_catch[-1, settings["week_lost"] == WEEKS] = 0
    cumulative = (weekly_catch / WEEKLY_EFFORT).cumsum(axis=1)
    rates = pd.DataFrame(cumulative, index=years, columns=pd.Index(WEEKS, name="week"))
    return rates.stack().rename("cumulative_rate").reset_index()
