"""The sections on a run's forecasts. Each shows its own model, whichever one the fit has."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from nbkit.designs.forecast.data import MODELS, Data, possible_models
from nbkit.designs.forecast.engine import Details
from nbkit.designs.forecast.runs.data import RunData, weeks_so_far
from nbkit.designs.forecast.runs.hindcast import leave_one_year_out
from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, change, figure

type RunFit = Fit[RunData, None]

DRAWS = 4000  # of a forecast other than the fit's own


def _run_forecast(fit: Fit[Data, Details], **options: object) -> RunFit:
    """The same season by another model or week, or the fit itself if that is what the options come to."""
    other = cast(RunFit, fit.variant(options=fit.options | options, engine="exact", draws=DRAWS))
    if isinstance(fit.data, RunData) and fit.data.week == other.data.week:
        return cast(RunFit, fit)
    return other.run()


def preseason(fit: Fit[Data, Details]) -> Iterator[Block]:
    return _regression(fit, "sibling")


def inseason(fit: Fit[Data, Details]) -> Iterator[Block]:
    return _regression(fit, "inseason")


def _regression(fit: Fit[Data, Details], model: str) -> Iterator[Block]:
    if model not in possible_models(fit.season):
        yield Text(f"This forecast needs several years of {MODELS[model].needs}.", "note")
        return
    try:
        forecast = _run_forecast(fit, model=model)
    except InputError as error:
        yield Text(f"This forecast cannot be made. {error}", "warning")
        return
    yield Text(forecast.sentence("forecast"), "lead")
    for caveat in forecast.caveats:
        if caveat not in fit.caveats:
            yield Text(caveat, "warning")
    for position in range(len(forecast.data.lines)):
        yield _line_figure(forecast, position)
    yield from _past_errors(forecast)


def _line_figure(fit: RunFit, position: int) -> Figure:
    line = fit.data.lines[position]
    every_predictor = [*line.past["predictor"], line.predictor_now]
    predictors = np.linspace(min(every_predictor), max(every_predictor), 25)
    chart = charts.ribbon(
        _prediction_band(fit, position, predictors),
        x=charts.axis("number", capital(line.predictor_name), grid=False),
        y=charts.axis("count", capital(line.run_name)),
        points=line.past.rename(columns={"predictor": "x", "run": "y"}),
    )
    for layer in charts.reference({str(fit.year): line.predictor_now}, "x"):
        chart = chart + layer
    explained = (line.x @ line.least_squares).var() / line.y.var() if line.y.var() else 0
    title = f"The {line.predictor_name} explains {explained:.0%} of the variance in the {line.run_name}"
    return Figure(
        charts.titled(chart, title, height=200),
        "Each dot is a past year, the band is the 95% prediction interval, and the dashed line is this year.",
    )


def _prediction_band(fit: RunFit, position: int, predictors: Array) -> pd.DataFrame:
    """The median and the 95% interval of a new run at each of `predictors`, for one of the fit's lines."""
    line = fit.data.lines[position]
    level = fit.result.parameters["level"][:, position]
    slope = fit.result.parameters["slope"][:, position]
    error_sd = fit.result.parameters["error_sd"][:, position]
    errors = error_sd * (Streams(fit.seed, len(error_sd)) / "band").scores()
    relative_predictors = line.design_matrix(predictors)[:, 1]
    runs = line.in_fish(level + np.outer(relative_predictors, slope) + errors)
    low, median, high = np.quantile(runs, [0.025, 0.5, 0.975], axis=1).clip(0)
    return pd.DataFrame({"x": predictors, "low": low, "median": median, "high": high})


def _past_errors(fit: RunFit) -> Iterator[Block]:
    hindcast = leave_one_year_out(fit.data, fit.priors, fit.seed)
    if hindcast is None:
        yield Text("Too few years have every age for each to be left out in turn.", "note")
        return
    runs = {int(year): Estimate.classical(run, 0) for year, run in hindcast.runs.items()}
    title = f"Left out in turn, past runs were missed by {hindcast.mean_error:.0%} on average"
    yield Figure(
        charts.intervals({"Forecast": hindcast.forecasts, "Run": runs}, title, "Fish", along="Year", zero=True),
        f"Each year as forecast from the others: {hindcast.years_covered} of {len(runs)} runs are inside their "
        f"95% interval. The mean of the other years would have missed by {hindcast.naive_error:.0%}.",
    )

    rows = []
    for year, forecast in hindcast.forecasts.items():
        run = hindcast.runs[year]
        rows.append([year, figure(run), *figures(forecast), change(forecast.median, run)])
    yield Grid(
        pd.DataFrame(rows, columns=["Year", "Run", "Forecast", "95% interval", "Error"]),
        "Leave-one-year-out errors. Runs outside their interval are in bold.",
        strong=[position for position, year in enumerate(hindcast.forecasts) if not hindcast.covers(year)],
    )


def outlook(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The forecast as it stood before the season and after each week of it."""
    models = possible_models(fit.season)
    options_by_stage: dict[str, dict[str, object]] = {}
    if "sibling" in models:
        options_by_stage["Preseason"] = {"model": "sibling", "week": None}
    if "inseason" in models:
        for week in weeks_so_far(fit.season):
            options_by_stage[f"Week {week}"] = {"model": "inseason", "week": week}

    forecasts = {}
    refusals = []
    for stage, options in options_by_stage.items():
        try:
            forecasts[stage] = _run_forecast(fit, **options)
        except InputError as error:
            refusals.append(f"{stage}: {error}")

    if len(forecasts) < 2:
        yield Text("This section compares forecasts of the run through the season, and there are not two.", "note")
    else:
        yield _outlook_figure(forecasts)
        yield _outlook_table(forecasts)
    if refusals:
        yield Text(" ".join(refusals), "note")


def _outlook_figure(forecasts: dict[str, RunFit]) -> Figure:
    estimates = {stage: forecast.estimate() for stage, forecast in forecasts.items()}
    first, *_, last = estimates.values()
    title = f"The forecast went from {figures(first).median} to {figures(last).median}"
    return Figure(
        charts.intervals({"": estimates}, title, "Fish", along=" ", zero=True),
        "Medians and 95% intervals. Each week's regression stands alone, and does not use the preseason forecast.",
    )


def _outlook_table(forecasts: dict[str, RunFit]) -> Grid:
    rows = []
    for stage, forecast in forecasts.items():
        hindcast = leave_one_year_out(forecast.data, forecast.priors, forecast.seed)
        errors = [f"{hindcast.mean_error:.0%}", f"{hindcast.naive_error:.0%}"] if hindcast else ["–", "–"]
        rows.append([stage, *figures(forecast.estimate()), *errors])
    columns = ["When", "Forecast", "95% interval", "Mean error", "Mean error of the average run"]
    return Grid(pd.DataFrame(rows, columns=columns), "Errors are absolute, with each past year left out in turn.")
