"""Net passage by season and day: the fish counted, and draws of those in the time that was not reviewed.

An array of draws by day is large, so several steps change one in place.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.shared.draws import draw_expected_count, draw_log_ratio
from nbkit.designs.sonar.data import SIGNS, Data
from nbkit.designs.sonar.gaps import seldom_seen
from nbkit.designs.sonar.levels import SD_GRID, Levels, Observations, daily_scores, draw_levels, observations_of
from nbkit.designs.sonar.passage import Passage, passage_of, share_of_day
from nbkit.designs.sonar.priors import DAILY_CYCLE, FIRST_DAY, OUTAGE_RATE, PULSE, SEASON_TOTAL, TREND
from nbkit.designs.sonar.stages import stage
from nbkit.errors import InputError
from nbkit.model import Posterior, Prior, Request, Result
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.model.result import LazySamples
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

USUAL_DRAWS = 8_000  # each holds a whole season, day by day
MOST_DAILY_DRAWS = 20_000_000  # draws times days, which is about 1 GB
HIGHEST_UNSEEN_DAY = 3  # times the busiest day counted: the limit for a day before the first file or after the last
WEEK = 7  # the days nearest to such a day, whose ratio of downstream to upstream it takes
RISE_AND_FALL = (TREND, PULSE, FIRST_DAY, DAILY_CYCLE)  # the priors that shape the days' levels


class DailyChange(NamedTuple):
    """Draws of the two SDs that say how the log level changes from day to day."""

    trend_sd: Array
    pulse_sd: Array
    log_likelihood: Array  # of each pair


class Unreviewed(NamedTuple):
    """Draws of one direction's fish in the time that was not reviewed."""

    skipped: Array  # by day, then draw
    outage_days: np.ndarray  # the positions of the days that have an outage
    in_outages: Array  # by each of those days, then draw


class Counted(NamedTuple):
    """Draws of one direction's fish, as a review of every minute would have counted them."""

    by_day: Array  # by day, then draw
    in_outages: Array  # over the whole season
    first_day: Array  # as in `Levels`


def exact(request: Request[Data]) -> Result[None]:
    """Independent draws of the season's passage, and of each day's."""
    data = request.data
    days = len(data.days)
    streams = Streams(request.seed, request.draws or USUAL_DRAWS)
    if streams.size * days > MOST_DAILY_DRAWS:
        raise InputError(f"draws is too large for {days} days of sonar: {MOST_DAILY_DRAWS // days:,} at most.")

    change = _draw_daily_change(request.priors, data, streams)
    counted = {direction: _draw_counted(request.priors, data, direction, streams) for direction in SIGNS}
    parameters = {
        "count_error": draw_log_ratio(streams, request.priors, "count_error"),
        "trend": change.trend_sd,
        "pulse": change.pulse_sd,
        "first_day": counted["upstream"].first_day,
    }
    if data.outages:
        parameters["outage_rate"] = draw_log_ratio(streams, request.priors, "outage_rate")
    return Result(
        samples=_corrected_passage(data, counted, parameters["count_error"]),
        parameters=parameters,
        log_likelihood=lambda: {"trend": change.log_likelihood, "pulse": change.log_likelihood},
    )


def _observations(priors: Values, data: Data, direction: str) -> Observations:
    return observations_of(passage_of(data, direction, priors), *FIRST_DAY.of(priors))


@stage(*RISE_AND_FALL)
def _draw_daily_change(priors: Values, data: Data, streams: Streams) -> DailyChange:
    """Draws of both SDs from their posterior on the grid. The upstream counts measure them for both directions."""
    log_likelihood = _observations(priors, data, "upstream").log_likelihood
    log_posterior = log_likelihood + _log_prior_on_grid(TREND, priors)[:, None] + _log_prior_on_grid(PULSE, priors)
    cumulative = np.exp(log_posterior - log_posterior.max()).cumsum()
    uniform = special.ndtr((streams / "spreads").scores())
    cell = np.searchsorted(cumulative, uniform * cumulative[-1])
    row, column = np.unravel_index(cell, log_posterior.shape)

    # Each draw is moved to a random place within its cell, so that the SDs are not confined to the grid.
    trend_shift, pulse_shift = (streams / "within").rng().uniform(-0.5, 0.5, (2, streams.size))
    grid_step = SD_GRID[1] / SD_GRID[0]
    return DailyChange(
        trend_sd=SD_GRID[row] * grid_step**trend_shift,
        pulse_sd=SD_GRID[column] * grid_step**pulse_shift,
        log_likelihood=log_likelihood[row, column],
    )


def _log_prior_on_grid(prior: Prior[Data], priors: Values) -> Array:
    """The log of the prior's mass in each cell of SD_GRID, less a constant. A cell's width is in step with its SD."""
    return prior.logpdf(SD_GRID, priors) + np.log(SD_GRID)


@stage(*RISE_AND_FALL)
def _draw_levels(priors: Values, data: Data, direction: str, streams: Streams) -> Levels:
    change = _draw_daily_change(priors, data, streams)
    levels = draw_levels(_observations(priors, data, direction), streams / direction, change.trend_sd, change.pulse_sd)

    # Before the first file and after the last, the walk would stray without limit, and each direction its own way.
    by_day = levels.by_day
    counted = np.flatnonzero(data.reviewed.any(axis=(1, 2)))
    for beyond, nearest in (slice(counted[0]), counted[:WEEK]), (slice(counted[-1] + 1, None), counted[-WEEK:]):
        if not len(by_day[beyond]):
            continue
        if direction == "upstream":
            by_day[beyond] = by_day[beyond].clip(max=HIGHEST_UNSEEN_DAY * by_day[counted].max(axis=0))
        else:
            upstream = _draw_levels(priors, data, "upstream", streams).by_day
            by_day[beyond] = upstream[beyond] * by_day[nearest].sum(axis=0) / upstream[nearest].sum(axis=0)
    return levels


@stage(*RISE_AND_FALL, SEASON_TOTAL, OUTAGE_RATE)
def _draw_counted(priors: Values, data: Data, direction: str, streams: Streams) -> Counted:
    levels = _draw_levels(priors, data, direction, streams)
    unreviewed = _unreviewed_at(levels, priors, data, direction, streams)
    by_day = unreviewed.skipped
    by_day[unreviewed.outage_days] += unreviewed.in_outages
    by_day += passage_of(data, direction, priors).daily_count[:, None]
    return Counted(by_day, unreviewed.in_outages.sum(axis=0), levels.first_day)


def _corrected_passage(data: Data, counted: dict[str, Counted], count_error: Array) -> LazySamples:
    """Draws of every quantity, by its name."""
    correction = np.exp(count_error)
    up, down = counted["upstream"], counted["downstream"]
    totals = {direction: correction * counted[direction].by_day.sum(axis=0) for direction in SIGNS}
    samples = {"abundance": totals["upstream"] - totals["downstream"], **totals}
    if data.outages:
        samples["filled"] = correction * (up.in_outages - down.in_outages)

    def daily() -> dict[str, Array]:
        names = [entry_name("daily", day) for day in data.days.strftime("%Y-%m-%d")]
        return dict(zip(names, (up.by_day - down.by_day) * correction, strict=True))

    return LazySamples(samples, daily)


def draw_unreviewed(priors: Values, data: Data, direction: str, streams: Streams) -> Unreviewed:
    """Draws of the fish that passed while files were skipped, and of those that passed in outages."""
    return _unreviewed_at(_draw_levels(priors, data, direction, streams), priors, data, direction, streams)


def _unreviewed_at(drawn: Levels, priors: Values, data: Data, direction: str, streams: Streams) -> Unreviewed:
    passage = passage_of(data, direction, priors)
    # The fish expected in all reviewed time are Gamma whatever the run's shape. Imposing that keeps the
    # Normal approximation of small counts out of the season's total.
    groups_counted = passage.daily_count.sum() / passage.clumping
    groups_expected = draw_expected_count(streams / direction / "total", priors, "season_total", groups_counted)
    levels = drawn.by_day * (passage.clumping * groups_expected / (passage.share_reviewed @ drawn.by_day))

    outage_days = np.flatnonzero(passage.share_in_outage)
    in_outages = levels[outage_days] * _draw_share_in_outage(data, passage, streams)[outage_days]
    if data.outages:
        in_outages *= np.exp(draw_log_ratio(streams, priors, "outage_rate"))
    expected = np.multiply(levels, passage.share_skipped.clip(0)[:, None], out=levels)

    # A day's fish scatter as one lot, so those in its outages are added for this step and then taken out again.
    expected[outage_days] += in_outages
    scatter = _draw_scatter(expected, passage.clumping, streams / direction / "groups")
    expected[outage_days] -= in_outages
    skipped = np.multiply(expected, scatter, out=expected)
    return Unreviewed(skipped, outage_days, in_outages * scatter[outage_days])


def _draw_share_in_outage(data: Data, passage: Passage, streams: Streams) -> Array:
    """The share of each day's fish that pass in outages: by day, then draw if any of it was seldom seen."""
    seldom = seldom_seen(data)
    doubtful_share = share_of_day(data.in_outage * seldom.cells, passage.cycle)[:, None]
    if not doubtful_share.any():
        return passage.share_in_outage[:, None]
    error = np.expm1(seldom.log_sd * (streams / "seldom seen").scores())
    return passage.share_in_outage[:, None] + doubtful_share * error


def _draw_scatter(expected: Array, clumping: float, streams: Streams) -> Array:
    """Draws of the fish that pass over the fish expected, by day and then draw.

    Fish come in groups, so their variance is `clumping` times their mean. A lognormal keeps them positive.
    """
    log_variance = np.log1p(np.float32(clumping) / expected.astype(np.float32).clip(1e-9))
    return np.exp(np.sqrt(log_variance) * daily_scores(streams, len(expected)) - log_variance / 2)


def plain_expansion(data: Data) -> Array:
    """Appendix B's net passage by day, hour and half: each count over its share of the hour. NaN without a file."""
    net_count = data.counts["upstream"] - data.counts["downstream"]
    return net_count / np.where(data.reviewed > 0, data.reviewed, np.nan)


def classical(fit: Posterior[Data, None]) -> dict[str, dict[str, Estimate]]:
    """The plain expansion, unless some hour of the day or half of the river was seldom reviewed.

    A gap is interpolated from the same hour of other days. The error of an outage is the model's.
    """
    data = fit.data
    expanded = plain_expansion(data)
    a_row_a_day = pd.DataFrame(expanded.reshape(len(data.days), -1))
    filled = a_row_a_day.interpolate(limit_direction="both").to_numpy().reshape(expanded.shape)
    if np.isnan(filled[data.in_season]).any() or seldom_seen(data).cells.any():
        return {}
    variance = fit.estimate("filled").spread ** 2 if data.outages else 0.0
    for half in range(len(data.halves)):
        has_file = data.reviewed[..., half] > 0
        successive_differences = np.diff(expanded[..., half][has_file])
        # A file stands for its own hour and for any short gap before it.
        hours_running = np.cumsum(1 - data.in_outage[..., half])
        hours = np.diff(hours_running[has_file.ravel()])
        hours_not_reviewed = hours - data.reviewed[..., half][has_file][1:]
        variance += (successive_differences**2 * hours * hours_not_reviewed).sum() / 2
    total = filled[data.in_season].sum()
    net_count = data.counts["upstream"].sum() - data.counts["downstream"].sum()
    estimate = Estimate.classical(total, np.sqrt(variance), floor=net_count if 0 < net_count <= total else -np.inf)
    return {"plain expansion": {"abundance": estimate}}


def effects(fit: Posterior[Data, None]) -> dict[str, dict[str, Array]]:
    """Net passage with one source of error varying at a time, and the rest of it held at its median."""
    correction = np.exp(fit.result.parameters["count_error"])
    usual_correction = np.median(correction)
    uncorrected = fit.samples["abundance"] / correction
    in_outages = fit.samples.get("filled", 0.0) / correction
    while_running = uncorrected - in_outages

    by_source = {"Subsampling": (while_running + np.median(in_outages)) * usual_correction}
    if fit.data.outages:
        by_source["Passage in outages"] = (in_outages + np.median(while_running)) * usual_correction
    by_source["Error in the counts"] = np.median(uncorrected) * correction
    return {"abundance": by_source}
