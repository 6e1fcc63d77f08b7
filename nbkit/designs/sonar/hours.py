"""Net passage hour by hour, on one day and on an average day. Only the sections need it."""

import numpy as np
import pandas as pd

from nbkit.designs.sonar.data import SIGNS, Data
from nbkit.designs.sonar.engine import draw_unreviewed
from nbkit.designs.sonar.passage import Passage, passage_of
from nbkit.model import Posterior
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array


def average_day(fit: Posterior[Data, None]) -> pd.DataFrame:
    """Net passage on an average day of the season, with a row for each hour and a column for each half."""
    data = fit.data
    whole_season = np.zeros((24, len(data.halves)))
    for direction, sign in SIGNS.items():
        whole_season += sign * fit.estimate(direction).median * passage_of(data, direction, fit.priors).cycle
    hours_of_season = data.in_season[..., 0].sum()
    return pd.DataFrame(whole_season / hours_of_season * 24, columns=list(data.halves))


def draw_hours(fit: Posterior[Data, None], day: int) -> dict[int, Array]:
    """Draws of net passage in each hour of the day at this position. They add up to the fit's draws for the day."""
    data = fit.data
    parameters = fit.result.parameters
    # The fit's own streams give its own draws again, which spares it from keeping them.
    streams = Streams(fit.seed, len(parameters["trend"]))
    net = np.zeros((24, streams.size))
    for direction, sign in SIGNS.items():
        passage = passage_of(data, direction, fit.priors)
        unreviewed = draw_unreviewed(fit.priors, data, direction, streams)
        in_outage = unreviewed.in_outages[unreviewed.outage_days == day].sum(axis=0)
        rng = (streams / direction / day).rng()
        swell = _draw_swell(passage, day, rng, streams.size)
        net += sign * passage.counts[day].sum(axis=1)[:, None]
        net += sign * _share_among_hours(unreviewed.skipped[day], data.skipped[day], passage, swell, rng)
        net += sign * _share_among_hours(in_outage, data.in_outage[day], passage, swell, rng)
    net *= np.exp(parameters["count_error"])
    hours_in_season = np.flatnonzero(data.in_season[day, :, 0]).tolist()
    return {hour: net[hour] for hour in hours_in_season}


def _draw_swell(passage: Passage, day: int, rng: np.random.Generator, draws: int) -> Array:
    """Draws of each hour's true rate over the one that the daily cycle gives it: by hour, then draw.

    The prior is a Gamma about 1, as wide as hours are seen to differ. The groups in the hour's own files update it.
    """
    groups_counted = passage.counts[day].sum(axis=1)[:, None] / passage.clumping
    groups_expected = passage.expected_counts[day].sum(axis=1)[:, None] / passage.clumping
    prior_groups = 1 / _swell_variance(passage)
    return rng.gamma(prior_groups + groups_counted, size=(24, draws)) / (prior_groups + groups_expected)


def _swell_variance(passage: Passage) -> float:
    """The squared CV of an hour's true rate about its day's level and the daily cycle.

    It shows in what successive hours, or the two halves of an hour, have in common. The fitted level and
    cycle have each absorbed a part, which is put back.
    """
    halves = passage.counts.shape[2]
    expected = passage.expected_counts.reshape(-1, halves)  # by hour of the season, then half
    residuals = passage.counts.reshape(-1, halves) - expected
    between_hours = (residuals[1:] * residuals[:-1]).sum() / max((expected[1:] * expected[:-1]).sum(), 1)
    between_halves = (residuals[:, 1:] * residuals[:, :-1]).sum() / max((expected[:, 1:] * expected[:, :-1]).sum(), 1)
    rates_fitted = 24 + np.count_nonzero(passage.daily_count)
    absorbed = rates_fitted * passage.clumping / (passage.daily_count.sum() + 1)
    return max(between_hours, between_halves, 0.01) + min(absorbed, 1)


def _share_among_hours(fish: Array, time: Array, passage: Passage, swell: Array, rng: np.random.Generator) -> Array:
    """Draws of a day's unreviewed `fish` by hour. `time` is the share of each hour and half in which they passed."""
    weights = (time.clip(0) * passage.cycle).sum(axis=1)[:, None] * swell
    if not weights.any():
        return np.zeros(swell.shape)
    # Gamma draws over their sum are Dirichlet shares. They are the more uneven, the fewer groups there are to share.
    groups = np.maximum(fish / passage.clumping, 1)
    portions = rng.gamma(weights / weights.sum(axis=0) * groups)
    return fish * portions / portions.sum(axis=0).clip(1e-300)
