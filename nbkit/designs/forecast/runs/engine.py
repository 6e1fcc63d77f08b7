"""A run's forecast from its lines: by exact draws, by Bambi, and by least squares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy import special

from nbkit.designs.forecast.model import sample_line
from nbkit.designs.forecast.runs.data import FEWEST_YEARS, RunData
from nbkit.designs.forecast.runs.line import Line
from nbkit.designs.shared.draws import draw_log_ratio
from nbkit.model import Check, Request, Result, flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.model.quantity import entry_name
from nbkit.stats.regression import Regression, regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate
from nbkit.wording import listed

MOST_NEGATIVE_DRAWS = 0.025  # past this share, the lower end of the interval is cut off at zero


def exact(request: Request[RunData]) -> Result[None]:
    streams = request.streams()
    regressions = [regress_exactly(line, request.priors, streams) for line in request.data.lines]
    return _forecast(request, regressions, streams)


def regress_exactly(line: Line, priors: Mapping, streams: Streams) -> Regression:
    """Exact draws of a line's level, slope and error, under the same priors as `model.sample_line`."""
    means = np.array([0, priors["slope.mean"]])
    sds = np.array([priors["level.sd"], priors["slope.sd"]])
    return regress(line.x, line.y, means, sds, priors["error.spread"], streams / line.run_name)


def by_mcmc(request: Request[RunData]) -> Result[None]:
    """Each line is sampled alone. The checks of convergence are those of the line that did worst."""
    chains_of_each = []
    regressions = []
    for position, line in enumerate(request.data.lines):
        own_seed = (request.seed + position) % 2**32  # with one seed, the lines' draws would move together
        chains = sample_line(run=line.y, predictor=line.x[:, 1], request=replace(request, seed=own_seed))
        coefficients = np.column_stack([chains["Intercept"], chains["predictor"]])
        regressions.append(Regression(line.x, line.y, coefficients, chains["sigma"]))
        chains_of_each.append(chains)
    worst = min(chains_of_each, key=lambda chains: (chains.run.diagnostics.converged, chains.run.diagnostics.ess))
    forecast = _forecast(request, regressions, Streams(request.seed, len(worst)))
    return worst.result(
        forecast.samples,
        parameters=forecast.parameters,
        log_likelihood=forecast.log_likelihood,
        checks=forecast.checks,
    )


def _forecast(request: Request[RunData], regressions: Sequence[Regression], streams: Streams) -> Result[None]:
    lines = request.data.lines
    surprise = draw_log_ratio(streams, request.priors, "surprise")
    predicted = predict(lines, regressions, streams) * np.exp(surprise)
    runs = none_expected_below_zero(predicted)
    samples = {"forecast": runs.sum(axis=0).clip(0)}
    if len(lines) > 1:
        for line, run in zip(lines, runs, strict=True):
            samples[entry_name("forecast", f"age {line.age}")] = run.clip(0)

    # Each has a row for each draw and a column for each line.
    levels, slopes = np.stack([regression.coefficients for regression in regressions]).T
    error_sds = np.column_stack([regression.sigma for regression in regressions])
    parameters = {"slope": slopes, "level": levels, "error_sd": error_sds}

    def log_likelihood() -> dict[str, Array]:
        of_all_lines = np.sum([regression.log_likelihood() for regression in regressions], axis=0)
        return dict.fromkeys(parameters, of_all_lines)

    return Result(
        samples,
        parameters=parameters | {"surprise": surprise},
        log_likelihood=log_likelihood,
        checks=(_negative_draws(lines, predicted, runs),),
    )


def predict(lines: Sequence[Line], regressions: Sequence[Regression], streams: Streams) -> Array:
    """Draws of the coming run, in a row for each line. On the linear scale some may be negative."""
    scores = np.array([(streams / f"error {position}").scores() for position in range(len(lines))])
    if len(lines) > 1:
        correlation = 0.999 * _error_correlation(lines) + 0.001 * np.eye(len(lines))  # a perfect one has no factor
        scores = np.linalg.cholesky(correlation) @ scores
    runs = []
    for line, regression, own_scores in zip(lines, regressions, scores, strict=True):
        runs.append(line.in_fish(regression.predict(line.x_now, own_scores)))
    return np.array(runs)


def none_expected_below_zero(predicted: Array) -> Array:
    """The same draws, with any line whose median is negative moved up until it is zero.

    Negative draws stay, to be cut off only once the ages are added. To cut off each age would raise their total.
    """
    below_zero = (predicted < 0).mean(axis=1) > 0.5
    if not below_zero.any():
        return predicted
    return predicted - np.median(predicted, axis=1, keepdims=True).clip(max=0)


def _error_correlation(lines: Sequence[Line]) -> Array:
    """The correlation matrix of the lines' residuals. Ages that return together have shared their last year at sea."""
    years = reduce(np.intersect1d, [line.past.index.to_numpy() for line in lines])
    residuals = np.array([(line.y - line.x @ line.least_squares)[np.isin(line.past.index, years)] for line in lines])
    if len(years) < FEWEST_YEARS or not (residuals.std(axis=1) > 1e-12).all():
        return np.eye(len(lines))
    return np.atleast_2d(np.corrcoef(residuals))


def _negative_draws(lines: Sequence[Line], predicted: Array, runs: Array) -> Check:
    """`runs` are the `predicted` draws, after `none_expected_below_zero`."""
    name = "impossible_draws"
    total = runs.sum(axis=0)
    share = float((total < 0).mean())
    finding = f"In {share:.1%} of the draws the whole forecast is below zero, and is set to zero."
    if share < 0.001:
        finding = "Fewer than one draw in a thousand puts the whole forecast below zero."
    if len(lines) > 1 and (runs < 0).any(axis=0).mean() > MOST_NEGATIVE_DRAWS:
        finding += " An age that is below zero is shown as zero, but not added as zero, which would raise the forecast."
    moved = predicted[:, 0] != runs[:, 0]
    if moved.any():
        median = np.median(total) if not moved.all() else 0
        names = listed(line.run_name for line, was_moved in zip(lines, moved, strict=True) if was_moved)
        return flaw_found(
            name,
            f"The line gives fewer than no fish for the {names}, which is taken as zero, give or take its error.",
            cause="The regression gives fewer than no fish for some or all of the run",
            bias="low",
            at_stake=runs[moved].clip(0).sum(axis=0).mean() / median if median > 0 else UNKNOWN,
        )
    if share > MOST_NEGATIVE_DRAWS:
        advice = "" if lines[0].log_scale else " Scale log may suit these runs better."
        return Check(name, "warn", f"{finding}{advice}")
    return Check(name, "ok", finding)


def least_squares(data: RunData) -> Estimate:
    """The source's forecast, with Student's prediction interval.

    The lines' standard errors are added as correlated errors are, and so are the distances to each end of the interval.
    """
    estimates = [_least_squares_of_line(line) for line in data.lines]
    correlation = _error_correlation(data.lines)

    def combined(errors: list[float]) -> float:
        return float(np.sqrt(max(np.array(errors) @ correlation @ np.array(errors), 0)))

    total = float(sum(each.median for each in estimates))
    se = combined([each.sd for each in estimates])
    below = combined([each.median - each.q025 for each in estimates])
    above = combined([each.q975 - each.median for each in estimates])
    return Estimate(mean=total, sd=se, q025=max(total - below, 0), median=total, q975=total + above)


def _least_squares_of_line(line: Line) -> Estimate:
    """Its lower limit may be negative. It is that of the total which is cut off at zero."""
    x, y, x_now = line.x, line.y, line.x_now
    degrees_of_freedom = len(y) - (2 if line.has_slope else 1)
    residual_variance = np.square(y - x @ line.least_squares).sum() / degrees_of_freedom
    leverage = x_now @ np.linalg.pinv(x.T @ x) @ x_now
    relative_se = np.sqrt(residual_variance * (1 + leverage))
    t_quantiles = special.stdtrit(degrees_of_freedom, [0.5, 0.025, 0.975])
    fish = line.in_fish(x_now @ line.least_squares + relative_se * t_quantiles)
    fish_per_unit = fish[0] + line.run_scale.added if line.log_scale else line.run_scale.mean
    run, low, high = fish - min(fish[0], 0)
    return Estimate(mean=run, sd=relative_se * fish_per_unit, q025=low, median=run, q975=high)
