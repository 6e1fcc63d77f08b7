"""Past years' test catches and samples, made ready for the catch forecast."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbkit.designs.forecast.catch.daily_rates import MOST_DAYS_FROM_PEAK, autocorrelation, past_shape, peak_day
from nbkit.designs.forecast.catch.samples import Samples, read_samples
from nbkit.designs.forecast.past_years import day_of_year, past_rows
from nbkit.designs.forecast.tables import NET_SETS, TEST_CATCHES
from nbkit.errors import InputError
from nbkit.stats.summary import Array
from nbkit.tables import Season
from nbkit.wording import listed, year_ranges

FEWEST_YEARS = 4


@dataclass(frozen=True, eq=False)
class CatchData:
    year: int  # the one that is forecast
    # The test catches that are fitted, with the `day` of the year, the log `rate`, the `days_from_peak`
    # (negative before it) and the `weeks_from_peak` (never negative).
    days: pd.DataFrame
    peaks: pd.Series  # the day of the year on which each past year peaked
    fisheries: list[str]  # the reference fishery is first
    correlation: float  # of one day's residual with the next
    shape: pd.Series  # from `past_shape`
    # By year, the mean log rate in the weeks about the usual peak, whether or not that year has a clear one.
    levels: pd.Series
    left_out: tuple[str, ...]  # the test catches that are not fitted, in words
    samples: Samples
    follows_past_shape: bool  # the option `curve`

    # The fishery that is planned.
    effort: float
    window_weeks: int
    first_day: int | None  # of the year; None centres the window on the forecast peak
    depth: str

    @property
    def effort_unit(self) -> str:
        return "boat-days" if len(self.samples.net_ratios) else f"units of effort at {self.fisheries[0]}"

    @property
    def label(self) -> str:
        return f"forecast catch in {self.effort:g} {self.effort_unit}"

    @property
    def usual_peak(self) -> float:
        return self.peaks.mean()

    def fortnights_from_usual_peak(self, days: ArrayLike) -> Array:
        return (np.asarray(days) - self.usual_peak) / 14

    def decades_from_middle_year(self, years: ArrayLike) -> Array:
        return (np.asarray(years, dtype=float) - self.peaks.index.to_numpy().mean()) / 10

    def shape_at(self, days_from_peak: ArrayLike) -> Array:
        """That of the nearest day which past years have."""
        positions = (np.asarray(days_from_peak) + (0.5 - self.shape.index[0])).astype(int)
        return self.shape.to_numpy().take(positions, mode="clip")

    def date_of(self, day: float) -> date:
        """A day of the year that is forecast, as a date."""
        return date(self.year, 1, 1) + timedelta(days=round(day) - 1)


def fisheries(season: Season) -> list[str]:
    """The names of the test fisheries, beginning with the one that has most days."""
    return past_rows(season, TEST_CATCHES)["fishery"].value_counts().index.tolist()


def prepare(season: Season, options: Mapping[str, Any]) -> CatchData:
    rows = past_rows(season, TEST_CATCHES)
    fished = season.use(TEST_CATCHES, rows[rows["catch"].notna() & (rows["effort"] > 0)])
    # Half a fish keeps the days with no catch, and leaves the log of a Poisson count all but unbiased.
    fished = fished.assign(day=day_of_year(fished), rate=np.log((fished["catch"] + 0.5) / fished["effort"]))

    peaks = _clear_peaks(fished, season.year)
    fished["days_from_peak"] = fished["day"] - fished["year"].map(peaks)  # NaN in a year with no peak
    fished["weeks_from_peak"] = fished["days_from_peak"].abs() / 7
    near_peak = fished["weeks_from_peak"] <= MOST_DAYS_FROM_PEAK / 7
    days = fished[near_peak].sort_values(["year", "fishery", "day"])
    correlation = autocorrelation(days)

    data = CatchData(
        year=season.year,
        days=days,
        peaks=peaks,
        fisheries=_reference_first(days, reference=options["fishery"] or fisheries(season)[0]),
        correlation=correlation,
        shape=past_shape(days, correlation),
        levels=_levels(fished, usual_peak=peaks.mean()),
        left_out=_left_out(rows, fished),
        samples=read_samples(season),
        follows_past_shape=options["curve"] == "past",
        effort=options["effort"],
        window_weeks=options["window"],
        first_day=_first_day(options["start"], season.year),
        depth=options["depth"],
    )
    if data.depth != "full" and data.samples.net_sets.empty:
        raise InputError(f"depth is {data.depth}, which needs the table {NET_SETS.name}. Add it, or use full.")
    if data.first_day is not None:
        middle_day = data.first_day + 7 * data.window_weeks / 2
        if abs(middle_day - data.usual_peak) > MOST_DAYS_FROM_PEAK:
            usual = data.date_of(data.usual_peak)
            raise InputError(f"start is {options['start']}, too far from the usual peak of {usual:%m-%d} to forecast.")
    return data


def _clear_peaks(fished: pd.DataFrame, forecast_year: int) -> pd.Series:
    """The day of the peak, by year, for the years that have a clear one."""
    peaks = pd.Series({year: peak_day(days) for year, days in fished.groupby("year")}, dtype=float).dropna()
    if len(peaks) < FEWEST_YEARS:
        raise InputError(
            f"{TEST_CATCHES.name}: a catch forecast takes {FEWEST_YEARS} years before {forecast_year} whose catch rate "
            f"rises to a clear peak and falls, and there are {len(peaks)}. Add years, or more days of each."
        )
    return peaks


def _levels(fished: pd.DataFrame, usual_peak: float) -> pd.Series:
    """Each year's mean log rate near the usual peak, against the mean of all years for the same fishery and day."""
    near = fished[(fished["day"] - usual_peak).abs() <= MOST_DAYS_FROM_PEAK / 2]
    usual = near.groupby(["fishery", "day"])["rate"].transform("mean")
    return (near["rate"] - usual).groupby(near["year"]).mean()


def _reference_first(days: pd.DataFrame, reference: str) -> list[str]:
    """The fisheries that have days to fit, beginning with the reference."""
    present = set(days["fishery"])
    if reference not in present:
        raise InputError(f"{reference} has no days near a clear peak. Set fishery to {listed(sorted(present), 'or')}.")
    return [reference, *sorted(present - {reference})]


def _left_out(rows: pd.DataFrame, fished: pd.DataFrame) -> tuple[str, ...]:
    """A phrase for each kind of test catch that is not fitted."""
    not_fished = len(rows) - len(fished)
    years_without_peak = fished.loc[fished["weeks_from_peak"].isna(), "year"]
    far_from_peak = int((fished["weeks_from_peak"] > MOST_DAYS_FROM_PEAK / 7).sum())
    phrases = []
    if not_fished:
        phrases.append(f"{not_fished:,} days with no fishing or a blank")
    if len(years_without_peak):
        phrases.append(f"{year_ranges(years_without_peak)}, with no clear peak")
    if far_from_peak:
        phrases.append(f"{far_from_peak:,} days more than {MOST_DAYS_FROM_PEAK} days from the peak")
    return tuple(phrases)


def _first_day(start: str | None, year: int) -> int | None:
    """The option `start` as a day of the year. It is a month and day, or a whole date."""
    if not start:
        return None
    whole_date = f"{year}-{start}" if re.fullmatch(r"\d\d-\d\d", start) else start
    try:
        opens = date.fromisoformat(whole_date)
    except ValueError:
        raise InputError(f"start is '{start}', but it must be a month and day, such as 09-15.") from None
    return (opens - date(year, 1, 1)).days + 1
