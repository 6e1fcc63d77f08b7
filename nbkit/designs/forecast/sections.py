"""The sections of a forecast: those of a run here, and those of a catch in `_catch`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs import forecast
from nbkit.designs.forecast import catch_sections as _catch
from nbkit.designs.forecast import runs
from nbkit.designs.forecast.tables import RECORD
from nbkit.errors import InputError
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, change, figure


def _as(fit: Fit, model: str, **options: object) -> Fit:
    """The same season by another model or week. Exact draws from the same posterior spare a wait for the sampler."""
    other = fit.variant(options=fit.options | {"model": model} | options, engine="exact", draws=4000)
    return fit if other.data.label == fit.data.label else other.run()


def _regression(fit: Fit, model: str) -> Iterator[Block]:
    if model not in forecast.models(fit.season):
        yield Text(f"This forecast needs several years of {forecast.NEEDS[model]}.", "note")
        return
    try:
        own = _as(fit, model)
    except InputError as error:
        yield Text(f"This forecast cannot be made. {error}", "warning")
        return
    yield Text(own.sentence("forecast"), "lead")
    for caveat in own.caveats:
        if own is not fit and caveat not in fit.caveats:
            yield Text(caveat, "warning")
    for at, line in enumerate(own.data.lines):
        x = np.linspace(min(line.past["x"].min(), line.now), max(line.past["x"].max(), line.now), 25)
        low, median, high = runs.prediction_band(own, at, x)
        band = pd.DataFrame({"x": x, "low": low, "median": median, "high": high})
        across = charts.axis("number", capital(line.predictor), grid=False)
        chart = charts.ribbon(band, across, charts.axis("count", capital(line.name)), line.past)
        chart = sum(charts.reference({str(fit.year): line.now}, "x"), chart)
        explained = np.corrcoef(line.arrays[0][:, 1], line.arrays[1])[0, 1] ** 2
        title = f"The {line.predictor} explains {explained:.0%} of the variance in the {line.name}"
        yield Figure(
            charts.titled(chart, title, 200),
            "Each dot is a past year, the band is the 95% prediction interval, and the dashed line is this year.",
        )
    yield from _errors(own)


def _errors(fit: Fit) -> Iterator[Block]:
    if not (past := runs.leave_one_year_out(fit.data, fit.priors, fit.seed)):
        yield Text("Too few years have every age for each to be left out in turn.", "note")
        return
    actual = {int(year): Estimate.classical(run, 0) for year, run in past.runs.items()}
    title = f"Left out in turn, past runs were missed by {past.errors.abs().mean():.0%} on average"
    yield Figure(
        charts.intervals({"Forecast": past.forecasts, "Run": actual}, title, "Fish", along="Year", zero=True),
        f"Each year as forecast from the others: {past.covered} of {len(actual)} runs are inside their 95% interval. "
        f"The mean of the other years would have missed by {past.naive_error:.0%}.",
    )
    rows = [
        [year, figure(past.runs[year]), *figures(each), change(each.median, past.runs[year])]
        for year, each in past.forecasts.items()
    ]
    yield Grid(
        pd.DataFrame(rows, columns=["Year", "Run", "Forecast", "95% interval", "Error"]),
        "Leave-one-year-out errors. Runs outside their interval are in bold.",
        [at for at, (year, e) in enumerate(past.forecasts.items()) if not e.q025 <= past.runs[year] <= e.q975],
    )


def preseason(fit: Fit) -> Iterator[Block]:
    return _regression(fit, "sibling")


def inseason(fit: Fit) -> Iterator[Block]:
    return _regression(fit, "inseason")


def outlook(fit: Fit) -> Iterator[Block]:
    """The forecast as it stood before the season and after each week of it."""
    fits: dict[str, Fit] = {}
    offered, refused = forecast.models(fit.season), []
    steps: dict[str, tuple[str, int | None]] = {"Preseason": ("sibling", None)}
    steps |= {f"Week {week}": ("inseason", week) for week in runs.weeks(fit.season)}
    for label, (model, week) in steps.items():
        try:
            fits |= {label: _as(fit, model, week=week)} if model in offered else {}
        except InputError as error:
            refused.append(f"{label}: {error}")
    if len(fits) < 2:
        yield Text("This section compares forecasts of the run through the season, and there are not two.", "note")
    else:
        estimates = {label: each.estimate() for label, each in fits.items()}
        first, *_, last = (figures(each)[0] for each in estimates.values())
        yield Figure(
            charts.intervals(
                {"": estimates}, f"The forecast went from {first} to {last}", "Fish", along=" ", zero=True
            ),
            "Medians and 95% intervals. Each week's regression stands alone, and does not use the preseason forecast.",
        )
        rows = []
        for label, each in fits.items():
            past = runs.leave_one_year_out(each.data, each.priors, each.seed)
            errors = [f"{past.errors.abs().mean():.0%}", f"{past.naive_error:.0%}"] if past else ["–", "–"]
            rows.append([label, *figures(estimates[label]), *errors])
        columns = ["When", "Forecast", "95% interval", "Mean error", "Mean error of the average run"]
        yield Grid(pd.DataFrame(rows, columns=columns), "Errors are absolute, with each past year left out in turn.")
    if refused:
        yield Text(" ".join(refused), "note")


def record(fit: Fit) -> Iterator[Block]:
    """How the forecasts that were really issued turned out."""
    rows = fit.season.peek(RECORD).sort_values(["year", "week"], na_position="first")
    if rows.empty:
        yield Text(f"With {RECORD.name}, this would show how earlier forecasts turned out.", "note")
        return
    when = rows["week"].map(lambda week: f"Week {week:.0f}" if week >= 0 else "Preseason")
    rows = rows.assign(when=when, error=rows["forecast"] / rows["final"] - 1)
    early, late = rows[rows["week"].isna()], rows.dropna(subset="week").groupby("year").tail(1)
    series = {
        name: {int(row.year): Estimate.classical(getattr(row, column), 0) for row in part.itertuples()}
        for name, part, column in [
            ("Final run", rows, "final"),
            ("Preseason", early, "forecast"),
            ("Last in season", late, "forecast"),
        ]
        if len(part)
    }
    judged, kind = (early, "Preseason") if len(early) else (late, "The last in-season")
    title = f"{kind} forecasts were too high in {(judged['error'] > 0).sum()} of {len(judged)} years"
    sources = "; ".join(filter(None, rows["source"].unique()[:3]))
    credit = f" Source: {sources}." * bool(sources)
    yield Figure(charts.intervals(series, title, "Fish", along="Year", zero=True), f"Forecasts as issued.{credit}")

    def percent(error: float) -> str:
        return f"{round(100 * error) + 0:+d}%".replace("-", "−") if np.isfinite(error) else "–"

    order = rows.sort_values("week", na_position="first")["when"].unique()
    errors = rows.pivot(index="when", columns="year", values="error").loc[order].rename(columns=str)
    table = errors.assign(Mean=errors.mean(axis=1)).map(percent)
    table["Mean size"] = errors.abs().mean(axis=1).map("{:.0%}".format)
    yield Grid(
        table.rename_axis("Forecast").reset_index(), f"Each forecast's error, as a share of the final run.{credit}"
    )


BUILDS = (
    preseason,
    inseason,
    outlook,
    record,
    _catch.timing,
    _catch.catch_rates,
    _catch.stocks,
    _catch.effort,
    _catch.net_depth,
)
SECTIONS = {build.__name__: Section(build) for build in BUILDS}
