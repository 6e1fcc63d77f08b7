"""Net passage by season, day and hour: the fish counted, and draws of those in the time not reviewed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.shared.coho import normal, ratio_prior
from nbkit.designs.sonar.passage import SPREADS, noise, passage
from nbkit.designs.sonar.tables import DIRECTIONS, Files
from nbkit.errors import InputError
from nbkit.model import Number, Posterior, Prior, Request, Result
from nbkit.model.families import HALF_NORMAL
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

DRAWS = 8_000  # each holds a whole season, day by day
MOST = 20_000_000  # draws times days, which is about 1 GB
SIGNS = dict(zip(DIRECTIONS, (1, -1), strict=True))


def _spread_prior(variable: str, name: str, label: str) -> Prior:
    number = Number(f"{variable}.spread", name, f"The scale of the SD of {label}.", 0.5, (0.01, 3), (0.05, 1.5), True)
    return Prior(variable, "Change from day to day", f"SD of {label}", HALF_NORMAL, (number,))


PRIORS = (
    ratio_prior("count_error", "Error in the counts", "ratio of fish passing to fish counted", 0.01, 0.15),
    ratio_prior(
        "outage_rate",
        "Passage in outages",
        "ratio of true to interpolated passage in outages",
        0.15,
        0.7,
        lambda files: bool(files.outages),
    ),
    _spread_prior("trend", "Lasting changes", "lasting daily changes in log passage"),
    _spread_prior("pulse", "One-day pulses", "one-day pulses in log passage"),
)


class Unseen(NamedTuple):
    """Draws of one direction's fish in the time not reviewed: by day, then draw."""

    skipped: Array
    out: Array  # in outages; only the days that have one


def _spreads(request: Request, streams: Streams) -> tuple[Array, Array, Array]:
    """Draws of both SDs, from their joint posterior on the grid, and the log likelihood of each pair."""
    surface = passage(request.data, "upstream").log_likelihood
    trend, pulse = (HALF_NORMAL.logpdf(SPREADS, *prior.of(request.priors)) + np.log(SPREADS) for prior in PRIORS[2:])
    log_density = (surface + trend[:, None] + pulse).ravel()
    cumulative = np.exp(log_density - log_density.max()).cumsum()
    cell = np.searchsorted(cumulative, special.ndtr((streams / "spreads").scores()) * cumulative[-1])
    within = (streams / "within").rng().uniform(-0.5, 0.5, (2, streams.size))
    trend, pulse = SPREADS[np.array(np.divmod(cell, len(SPREADS)))] * (SPREADS[1] / SPREADS[0]) ** within
    return trend, pulse, surface.ravel()[cell]


def _unseen(files: Files, direction: str, streams: Streams, trend: Array, pulse: Array, outage_rate: Array) -> Unseen:
    counts = passage(files, direction)
    levels = counts.levels(streams, trend, pulse)
    days = np.flatnonzero(counts.out)
    out = levels[days] * counts.out[days, None] * outage_rate
    expected = np.multiply(levels, counts.skipped.clip(0)[:, None], out=levels)
    expected[days] += out
    # Fish come in groups, so their number scatters about its mean. A lognormal with that variance stays positive.
    variance = np.log1p(counts.clumping / expected.astype(np.float32).clip(1e-9))
    scatter = np.exp(np.sqrt(variance) * noise(streams / "groups", len(levels)) - variance / 2)
    expected[days] -= out
    expected *= scatter
    return Unseen(expected, out * scatter[days])


def exact(request: Request) -> Result:
    files, streams = request.data, Streams(request.seed, request.draws or DRAWS)
    if streams.size * len(files.days) > MOST:
        raise InputError(
            f"draws is too large for {len(files.days)} days of sonar: {MOST // len(files.days):,} at most."
        )
    trend, pulse, log_likelihood = _spreads(request, streams)
    parameters = {"count_error": normal(streams, request.priors, "count_error"), "trend": trend, "pulse": pulse}
    if files.outages:
        parameters["outage_rate"] = normal(streams, request.priors, "outage_rate")
    correction, outage_rate = np.exp(parameters["count_error"]), np.exp(parameters.get("outage_rate", np.zeros(1)))
    net, filled = np.zeros((len(files.days), streams.size)), np.zeros(streams.size)
    totals = {}
    for direction, sign in SIGNS.items():
        counts = passage(files, direction)
        daily, out = _unseen(files, direction, streams / direction, trend, pulse, outage_rate)
        daily[np.flatnonzero(counts.out)] += out
        daily += counts.counted[:, None]
        daily *= sign * correction
        totals[direction] = sign * daily.sum(axis=0)
        filled += sign * correction * out.sum(axis=0)
        net += daily
    samples = {"abundance": totals["upstream"] - totals["downstream"], **totals}
    if files.outages:
        samples["filled"] = filled
    samples |= {f"daily[{day}]": draws for day, draws in zip(files.days.strftime("%Y-%m-%d"), net, strict=True)}
    return Result(samples, parameters, lambda: {"trend": log_likelihood, "pulse": log_likelihood})


def hourly(fit: Posterior, day: int) -> dict[int, Array]:
    """Draws of net passage in each hour of a day. They add up to the fit's draws for the day."""
    files, drawn = fit.data, fit.result.parameters
    streams = Streams(fit.seed, len(drawn["trend"]))
    outage_rate = np.exp(drawn.get("outage_rate", np.zeros(1)))
    net = np.zeros((24, streams.size))
    for direction, sign in SIGNS.items():
        counts, rng = passage(files, direction), (streams / direction / day).rng()
        unseen = _unseen(files, direction, streams / direction, drawn["trend"], drawn["pulse"], outage_rate)
        out = unseen.out[np.count_nonzero(counts.out[:day])] if counts.out[day] else 0.0
        counted, expected = counts.counts[day].sum(axis=1)[:, None], counts.expected[day].sum(axis=1)[:, None]
        # An hour's own files move it away from the daily cycle, as far as hours are seen to differ.
        weight = 1 / counts.hourly_variance
        swell = rng.gamma(weight + counted / counts.clumping, size=net.shape) / (weight + expected / counts.clumping)
        net += sign * counted
        for time, fish in (files.skipped, unseen.skipped[day]), (files.out, out):
            if (shares := (time[day].clip(0) * counts.cycle).sum(axis=1)[:, None] * swell).any():
                groups = rng.gamma(shares / shares.sum(axis=0) * np.maximum(fish / counts.clumping, 1))
                net += sign * fish * groups / groups.sum(axis=0).clip(1e-300)
    net *= np.exp(drawn["count_error"])
    return {hour: net[hour] for hour in np.flatnonzero(files.in_season[day, :, 0]).tolist()}


def daily_cycle(fit: Posterior) -> pd.DataFrame:
    """The season's net passage by hour of the day and half of the river, for a mean day."""
    net = sum(sign * fit.estimate(name).median * passage(fit.data, name).cycle for name, sign in SIGNS.items())
    return pd.DataFrame(net / fit.data.in_season[..., 0].sum() * 24, columns=list(fit.data.halves))


def expanded(files: Files) -> Array:
    """Appendix B's net passage by day, hour and half: each count over its share of the hour. NaN without a file."""
    return (files.counts["upstream"] - files.counts["downstream"]) / np.where(
        files.reviewed > 0, files.reviewed, np.nan
    )


def classical(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    """The plain expansion. A gap is interpolated from the same hour of other days, and adds nothing to the SE."""
    files, net = fit.data, expanded(fit.data)
    filled = pd.DataFrame(net.reshape(len(net), -1)).interpolate(limit_direction="both").to_numpy().reshape(net.shape)
    if np.isnan(filled[files.in_season]).any():
        return {}
    variance = 0.0
    for half in range(len(files.halves)):
        read = files.reviewed[..., half] > 0
        unreviewed = 1 - files.reviewed[..., half][read]
        variance += (np.diff(net[..., half][read]) ** 2 * unreviewed[1:]).sum() / 2  # by successive differences
    estimate = Estimate.classical(filled[files.in_season].sum(), np.sqrt(variance))
    return {"plain expansion": {"abundance": estimate}}


def effects(fit: Posterior) -> dict[str, dict[str, Array]]:
    correction = np.exp(fit.result.parameters["count_error"])
    total, filled = (fit.samples.get(name, 0 * correction) / correction for name in ("abundance", "filled"))
    usual = np.median(correction)
    found = {"Subsampling": (total - filled + np.median(filled)) * usual}
    if fit.data.outages:
        found["Passage in outages"] = (filled + np.median(total - filled)) * usual
    return {"abundance": found | {"Error in the counts": np.median(total) * correction}}
