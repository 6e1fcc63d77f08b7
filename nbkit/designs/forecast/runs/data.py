"""Past runs, each paired with what would have predicted it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbkit.designs.forecast.past_years import use_past_rows
from nbkit.designs.forecast.tables import FINAL_RUNS, RUNS_BY_AGE, WEEKLY_CATCH_RATES
from nbkit.errors import InputError, unknown
from nbkit.stats.summary import Array
from nbkit.tables import Season
from nbkit.wording import listed, plural, year_ranges

FEWEST_YEARS = 5


@dataclass(frozen=True, eq=False)
class Line:
    """The data of one regression. It is fitted relative to their means, so that one prior suits any river."""

    age: str | None  # of the fish that it forecasts; None for the whole run
    predictor_name: str
    past: pd.DataFrame  # the columns `predictor` and `run`, by the year of the run
    predictor_now: float  # for the year that is forecast
    log_scale: bool

    @property
    def run_name(self) -> str:
        return "run" if self.age is None else f"run of age {self.age}"

    def _relative(self, values: ArrayLike, column: str) -> Array:
        """Values as departures from the mean of a column: 0.1 is about 10% more, on either scale."""
        past = self.past[column].to_numpy()
        values = np.asarray(values, dtype=float)
        if self.log_scale:
            return np.log(values) - np.log(past).mean()
        return values / past.mean() - 1

    def in_fish(self, relative_run: Array) -> Array:
        """Relative runs, turned back into fish."""
        past = self.past["run"].to_numpy()
        if self.log_scale:
            return np.exp(relative_run + np.log(past).mean())
        return (relative_run + 1) * past.mean()

    def design_matrix(self, predictors: ArrayLike) -> Array:
        """A row for each value of the predictor, which holds a 1 and then that value on the relative scale."""
        relative = self._relative(predictors, "predictor")
        return np.column_stack([np.ones(len(relative)), relative])

    @property
    def x(self) -> Array:
        """The design matrix of the past years."""
        return self.design_matrix(self.past["predictor"])

    @property
    def y(self) -> Array:
        """The past runs, on the relative scale."""
        return self._relative(self.past["run"], "run")

    @property
    def x_now(self) -> Array:
        """The row of the design matrix for the year that is forecast."""
        return self.design_matrix([self.predictor_now])[0]

    def forecasting(self, year: int) -> "Line":
        """The line that would forecast a past year from all the others."""
        return replace(self, past=self.past.drop(year), predictor_now=self.past.at[year, "predictor"])


@dataclass(frozen=True, eq=False)
class RunData:
    """The forecast is the sum of what the lines predict. There is one in season, and one for each age before it."""

    season: Season
    lines: tuple[Line, ...]
    week: int | None  # the last whose catch rate is used; None for the preseason forecast from siblings
    incomplete_years: tuple[int, ...]  # those that lack a predictor or a run

    @property
    def label(self) -> str:
        if self.week is not None:
            return f"run as forecast in week {self.week}"
        ages = [line.age for line in self.lines]
        return f"run of {plural(len(ages), 'age')} {listed(ages)} as forecast preseason"

    @property
    def past_runs(self) -> pd.Series:
        """The run that is forecast, in the past years that every line has."""
        return pd.concat([line.past["run"] for line in self.lines], axis=1).dropna().sum(axis=1)

    @property
    def years(self) -> list[int]:
        """The past years that every line has."""
        years_of_each = [set(line.past.index) for line in self.lines]
        return sorted(set.intersection(*years_of_each))


def _varies(values: pd.Series) -> bool:
    """Whether two values or more differ from the commonest, so that a line can be fitted with any year left out."""
    return len(values) - values.value_counts().max() >= 2


def _line(
    *, age: str | None, predictor_name: str, predictors: pd.Series, runs: pd.Series, year: int, scale: str
) -> Line:
    """The line through the years that have both a predictor and a run. Data that cannot give one are refused."""
    past = pd.DataFrame({"predictor": predictors, "run": runs}).dropna().sort_index()
    line = Line(age, predictor_name, past, predictor_now=float(predictors[year]), log_scale=scale == "log")
    if len(past) < FEWEST_YEARS or not _varies(past["predictor"]) or not _varies(past["run"]):
        raise InputError(
            f"Forecasting the {line.run_name} takes {FEWEST_YEARS} earlier years with both it and the "
            f"{predictor_name}, and values that vary. There are {len(past)}. Add years."
        )
    if line.log_scale and min(past.to_numpy().min(), line.predictor_now) <= 0:
        raise InputError(
            f"scale is log, but the {line.run_name} or the {predictor_name} is 0 in some year. Set scale to linear."
        )
    return line


def _a_year_older(age: str) -> str:
    """1.3 for 1.2, and 5 for 4."""
    return f"{age[:-1]}{int(age[-1]) + 1}"


def prepare_sibling(season: Season, options: Mapping[str, Any]) -> RunData:
    """A line for each age, on the run of the same brood in the year before."""
    runs = use_past_rows(season, RUNS_BY_AGE).pivot(index="year", columns="age", values="run")
    younger_sibling = {_a_year_older(age): age for age in runs.columns if _a_year_older(age) in runs.columns}
    for age in options["ages"]:
        if age not in younger_sibling:
            raise unknown("value of ages", age, younger_sibling)
    ages = sorted(options["ages"] or younger_sibling)
    if not ages:
        raise InputError(
            f"{RUNS_BY_AGE.name} needs two consecutive ages, such as 1.2 and 1.3, in years before {season.year}."
        )

    runs_the_year_before = runs.set_axis(runs.index + 1)
    lines = []
    for age in ages:
        younger = younger_sibling[age]
        siblings = runs_the_year_before[younger].dropna()
        if season.year not in siblings.index:
            raise InputError(
                f"{RUNS_BY_AGE.name} has no age {younger} in {season.year - 1}, to forecast age {age}. Add it."
            )
        line = _line(
            age=age,
            predictor_name=f"run of age {younger} the year before",
            predictors=siblings,
            runs=runs[age],
            year=season.year,
            scale=options["scale"],
        )
        lines.append(line)

    incomplete = []
    for year in runs.index[1:]:  # the first year can have no siblings before it
        if any(year not in line.past.index for line in lines):
            incomplete.append(year)
    return RunData(season, tuple(lines), week=None, incomplete_years=tuple(incomplete))


def weeks_so_far(season: Season) -> list[int]:
    """The weeks for which this season has a catch rate."""
    rows = season.peek(WEEKLY_CATCH_RATES)
    return sorted(rows.loc[rows["year"] == season.year, "week"].tolist())


def prepare_inseason(season: Season, options: Mapping[str, Any]) -> RunData:
    """One line, of the final run on the catch rate up to the same week of each year."""
    weeks = weeks_so_far(season)
    if not weeks:
        raise InputError(
            f"{WEEKLY_CATCH_RATES.name} has no rows for {season.year}. Add the season so far, or use model sibling."
        )
    week = options["week"] or weeks[-1]
    if week not in weeks:
        raise InputError(f"week is {week}, but {season.year} has catch rates for weeks {year_ranges(weeks)}.")

    rows = season.peek(WEEKLY_CATCH_RATES)
    of_that_week = rows[(rows["week"] == week) & (rows["year"] <= season.year)]
    rates = season.use(WEEKLY_CATCH_RATES, of_that_week).set_index("year")["cumulative_rate"]
    runs = use_past_rows(season, FINAL_RUNS).set_index("year")["run"]
    line = _line(
        age=None,
        predictor_name=f"cumulative catch rate to week {week}",
        predictors=rates,
        runs=runs,
        year=season.year,
        scale=options["scale"],
    )
    incomplete = {*rates.index, *runs.index} - {*line.past.index, season.year}
    return RunData(season, (line,), week=week, incomplete_years=tuple(sorted(incomplete)))
