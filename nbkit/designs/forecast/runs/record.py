"""The section on how the forecasts that were really issued turned out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.forecast.data import Data
from nbkit.designs.forecast.engine import Details
from nbkit.designs.forecast.tables import PAST_FORECASTS
from nbkit.model import Fit
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text

MOST_SOURCES = 3  # in a caption


def record(fit: Fit[Data, Details]) -> Iterator[Block]:
    """How the forecasts that were really issued turned out."""
    issued = fit.season.peek(PAST_FORECASTS).sort_values(["year", "week"], na_position="first")
    if issued.empty:
        yield Text(f"With {PAST_FORECASTS.name}, this would show how earlier forecasts turned out.", "note")
        return
    issued = issued.assign(error=issued["forecast"] / issued["final"] - 1)
    sources = [source for source in issued["source"].unique()[:MOST_SOURCES] if source]
    credit = f" Source: {'; '.join(sources)}." if sources else ""
    yield Figure(_chart(issued), f"Forecasts as issued.{credit}")
    yield Grid(_error_table(issued), f"Each forecast's error, as a share of the final run.{credit}")


def _by_year(rows: pd.DataFrame, column: str) -> dict[int, Estimate]:
    """A column's values, as points with no interval."""
    return {int(year): Estimate.classical(value, 0) for year, value in zip(rows["year"], rows[column], strict=True)}


def _chart(issued: pd.DataFrame) -> object:
    preseason = issued[issued["week"].isna()]
    last_in_season = issued.dropna(subset="week").groupby("year").tail(1)
    series = {"Final run": _by_year(issued, "final")}
    if len(preseason):
        series["Preseason"] = _by_year(preseason, "forecast")
    if len(last_in_season):
        series["Last in season"] = _by_year(last_in_season, "forecast")

    if len(preseason):
        kind, errors = "Preseason", preseason["error"]
    else:
        kind, errors = "The last in-season", last_in_season["error"]
    title = f"{kind} forecasts were too high in {(errors > 0).sum()} of {len(errors)} years"
    return charts.intervals(series, title, "Fish", along="Year", zero=True)


def _error_table(issued: pd.DataFrame) -> pd.DataFrame:
    """A row for each stage of the season, and a column for each year."""
    issued = issued.assign(stage=issued["week"].map(_stage))
    stages = issued.sort_values("week", na_position="first")["stage"].unique()
    errors = issued.pivot(index="stage", columns="year", values="error").loc[stages].rename(columns=str)
    table = errors.assign(Mean=errors.mean(axis=1)).map(_signed_percent)
    table["Mean size"] = errors.abs().mean(axis=1).map("{:.0%}".format)
    return table.rename_axis("Forecast").reset_index()


def _stage(week: float) -> str:
    return "Preseason" if np.isnan(week) else f"Week {week:.0f}"


def _signed_percent(error: float) -> str:
    if not np.isfinite(error):
        return "–"
    return f"{round(100 * error):+d}%".replace("-", "−")
