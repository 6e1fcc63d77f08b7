"""A run's forecast from its lines: by exact draws, by Bambi, and by least squares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.forecast.model import sample_line
from nbkit.designs.forecast.runs.data import FEWEST_YEARS, Line, RunData
from nbkit.model import Check, Request, Result
from nbkit.model.quantity import entry_name
from nbkit.stats.regression import Regression, regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

MOST_NEGATIVE_DRAWS = 0.025  # past this share, the lower end of the interval is cut off at zero


def exact(request: Request[RunData]) -> Result[None]:
    streams = request.streams()
    regressions = [regress_exactly(line, request.priors, streams) for line in request.data.lines]
    return _forecast(request.data.lines, regressions, streams)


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
    forecast = _forecast(request.data.lines, regressions, Streams(request.seed, len(worst)))
    return worst.result(
        forecast.samples,
        parameters=forecast.parameters,
        log_likelihood=forecast.log_likelihood,
        checks=forecast.checks,
    )


def _forecast(lines: Sequence[Line], regressions: Sequence[Regression], streams: Streams) -> Result[None]:
    predicted = predict(lines, regressions, streams)
    runs = predicted.clip(0)
    samples = {"forecast": runs.sum(axis=0)}
    if len(lines) > 1:
        for line, run in zip(lines, runs, strict=True):
            samples[entry_name("forecast", f"age {line.age}")] = run

    # Each has a row for each draw and a column for each line.
    levels, slopes = np.stack([regression.coefficients for regression in regressions]).T
    error_sds = np.column_stack([regression.sigma for regression in regressions])
    parameters = {"slope": slopes, "level": levels, "error_sd": error_sds}

    def log_likelihood() -> dict[str, Array]:
        of_all_lines = np.sum([regression.log_likelihood() for regression in regressions], axis=0)
        return dict.fromkeys(parameters, of_all_lines)

    return Result(samples, parameters=parameters, log_likelihood=log_likelihood, checks=(_negative_draws(predicted),))


def predict(lines: Sequence[Line], regressions: Sequence[Regression], streams: Streams) -> Array:
    """Draws of the coming run, in a row for each line. On the linear scale some may be negative."""
    scores = np.array([(streams / f"error {position}").scores() for position in range(len(lines))])
    if len(lines) > 1:
        scores = np.linalg.cholesky(_error_correlation(lines)) @ scores
    runs = []
    for line, regression, own_scores in zip(lines, regressions, scores, strict=True):
        runs.append(line.in_fish(regression.predict(line.x_now, own_scores)))
    return np.array(runs)


def _error_correlation(lines: Sequence[Line]) -> Array:
    """The correlation matrix of the lines' residuals. Ages that return together have shared their last year at sea."""
    by_line = {}
    for line in lines:
        x, y = line.x, line.y
        coefficients, *_ = np.linalg.lstsq(x, y)
        by_line[line.run_name] = pd.Series(y - x @ coefficients, index=line.past.index)
    residuals = pd.DataFrame(by_line).dropna()
    independent = np.eye(len(lines))
    if len(residuals) < FEWEST_YEARS or not (residuals.std() > 1e-12).all():
        return independent
    return 0.999 * residuals.corr().to_numpy() + 0.001 * independent  # a perfect correlation has no Cholesky factor


def _negative_draws(predicted: Array) -> Check:
    share = float((predicted < 0).any(axis=0).mean())
    finding = f"{share:.1%} of the draws predict fewer than no fish"
    if share > MOST_NEGATIVE_DRAWS:
        return Check("impossible_draws", "warn", f"{finding}, and were set to zero. Try scale log, which cannot.")
    return Check("impossible_draws", "ok", f"{finding}.")


def least_squares(data: RunData) -> Estimate:
    """The source's forecast, with Student's prediction interval.

    The lines' standard errors are added as correlated errors are, and so are the distances to each end of the interval.
    """
    estimates = [_least_squares_of_line(line) for line in data.lines]
    correlation = _error_correlation(data.lines)

    def combined(errors: list[float]) -> float:
        return float(np.sqrt(np.array(errors) @ correlation @ np.array(errors)))

    total = float(sum(each.median for each in estimates))
    se = combined([each.sd for each in estimates])
    below = combined([each.median - each.q025 for each in estimates])
    above = combined([each.q975 - each.median for each in estimates])
    return Estimate(mean=total, sd=se, q025=max(total - below, 0), median=total, q975=total + above)


def _least_squares_of_line(line: Line) -> Estimate:
    x, y, x_now = line.x, line.y, line.x_now
    coefficients, *_ = np.linalg.lstsq(x, y)
    degrees_of_freedom = len(y) - 2
    residual_variance = np.square(y - x @ coefficients).sum() / degrees_of_freedom
    leverage = x_now @ np.linalg.solve(x.T @ x, x_now)
    relative_se = np.sqrt(residual_variance * (1 + leverage))
    t_quantiles = special.stdtrit(degrees_of_freedom, [0.5, 0.025, 0.975])
    run, low, high = line.in_fish(x_now @ coefficients + relative_se * t_quantiles).clip(0)
    fish_per_unit = run if line.log_scale else line.past["run"].mean()
    return Estimate(mean=run, sd=relative_se * fish_per_unit, q025=low, median=run, q975=high)
