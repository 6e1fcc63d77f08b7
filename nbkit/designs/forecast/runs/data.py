"""Past runs, each paired with what would have predicted it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from nbkit.designs.forecast.past_years import use_past_rows
from nbkit.designs.forecast.runs.line import Line, varies
from nbkit.designs.forecast.tables import FINAL_RUNS, RUNS_BY_AGE, WEEKLY_CATCH_RATES
from nbkit.errors import InputError, unknown
from nbkit.tables import Season
from nbkit.wording import listed, plural, year_ranges

FEWEST_YEARS = 5
YEARS_AT_SEA_OF_LARGE_CHINOOK = 3  # or more. The Stikine plan's forecasts and goals are of these fish


@dataclass(frozen=True, eq=False)
class RunData:
    """The forecast is the sum of what the lines predict. There is one in season, and one for each age before it."""

    season: Season
    lines: tuple[Line, ...]
    week: int | None  # the last whose catch rate is used; None for the preseason forecast from siblings
    incomplete_years: tuple[int, ...]  # those that lack a predictor or a run
    small_ages: tuple[str, ...] = ()  # those that could be forecast, and are left out as small fish
    without_siblings: Mapping[str, float] = field(default_factory=dict)  # the mean run of each age that is lacking

    @cached_property
    def plain_forecast(self) -> float:
        """The fish that the least-squares lines give."""
        return float(sum(line.run_at([line.predictor_now])[0] for line in self.lines))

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

    @cached_property
    def years(self) -> list[int]:
        """The past years that every line has."""
        years_of_each = [set(line.past.index) for line in self.lines]
        return sorted(set.intersection(*years_of_each))


def _line(
    *, age: str | None, predictor_name: str, predictors: pd.Series, runs: pd.Series, year: int, scale: str
) -> Line:
    """The line through the years that have both a predictor and a run."""
    past = pd.DataFrame({"predictor": predictors, "run": runs}).dropna().sort_index()
    return Line(age, predictor_name, past, predictor_now=float(predictors[year]), log_scale=scale == "log")


def _refuse_too_little(lines: list[Line]) -> None:
    """Every line needs enough years. One of them must have values that vary, though a rare age may be mostly zeros."""
    unfit = [line for line in lines if len(line.past) < FEWEST_YEARS]
    if not unfit and any(line.has_slope and varies(line.runs) for line in lines):
        return
    line = (unfit or lines)[0]
    raise InputError(
        f"Forecasting the {line.run_name} takes {FEWEST_YEARS} earlier years with both it and the "
        f"{line.predictor_name}, and values that vary. There are {len(line.past)}. Add years, with 0 for no fish."
    )


def _a_year_older(age: str) -> str:
    """1.3 for 1.2, and 5 for 4."""
    return f"{age[:-1]}{int(age[-1]) + 1}"


def _is_small_chinook(age: str, species: str) -> bool:
    """A total age, such as 4, does not tell."""
    _, point, years_at_sea = age.partition(".")
    return "chinook" in species.casefold() and bool(point) and int(years_at_sea) < YEARS_AT_SEA_OF_LARGE_CHINOOK


def _lacking_siblings(ages: list[str], can_forecast: list[str], species: str) -> list[str]:
    """The ages that belong in the forecast but have no younger sibling in the table.

    The youngest never has one. It is taken for the jacks, unless it is known to be of large Chinook.
    """
    youngest = min(int(age[-1]) for age in ages)
    lacking = []
    for age in ages:
        if age in can_forecast or _is_small_chinook(age, species):
            continue
        if int(age[-1]) > youngest or ("." in age and int(age[-1]) >= YEARS_AT_SEA_OF_LARGE_CHINOOK):
            lacking.append(age)
    return lacking


def prepare_sibling(season: Season, options: Mapping[str, Any]) -> RunData:
    """A line for each age, on the run of the same brood in the year before."""
    runs = use_past_rows(season, RUNS_BY_AGE).pivot(index="year", columns="age", values="run")
    younger_sibling = {_a_year_older(age): age for age in runs.columns if _a_year_older(age) in runs.columns}
    for age in options["ages"]:
        if age not in younger_sibling:
            raise unknown("value of ages", age, younger_sibling)
    if not younger_sibling:
        raise InputError(
            f"{RUNS_BY_AGE.name} needs two consecutive ages, such as 1.2 and 1.3, in years before {season.year}."
        )
    ages = sorted(options["ages"] or younger_sibling)
    small_ages, lacking = [], []
    if not options["ages"]:
        large = [age for age in ages if options["small_fish"] or not _is_small_chinook(age, season.species)]
        small_ages = [age for age in ages if large and age not in large]
        lacking = _lacking_siblings(list(runs.columns), ages, season.species)
        ages = large or ages
    ages = [age for age in ages if runs[age].iloc[1:].any()] or ages  # an age that has never come adds nothing

    runs_the_year_before = runs.set_axis(runs.index + 1)
    lines = []
    for age in ages:
        younger = younger_sibling[age]
        siblings = runs_the_year_before[younger].dropna()
        if season.year not in siblings.index:
            raise InputError(
                f"{RUNS_BY_AGE.name} has no age {younger} in {season.year - 1}, to forecast age {age}. "
                "Add it, with 0 if none came."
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
    _refuse_too_little(lines)

    incomplete = []
    for year in runs.index[1:]:  # the first year can have no siblings before it
        if any(year not in line.past.index for line in lines):
            incomplete.append(year)
    return RunData(
        season,
        tuple(lines),
        week=None,
        incomplete_years=tuple(incomplete),
        small_ages=tuple(small_ages),
        without_siblings={age: float(runs[age].mean()) for age in lacking if runs[age].any()},
    )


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
    _refuse_too_little([line])
    incomplete = {*rates.index, *runs.index} - {*line.past.index, season.year}
    return RunData(season, (line,), week=week, incomplete_years=tuple(sorted(incomplete)))
