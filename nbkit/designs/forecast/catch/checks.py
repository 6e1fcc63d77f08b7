"""The checks of a catch forecast."""

import numpy as np

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.catch.next_season import NextSeason
from nbkit.designs.forecast.past_errors import recent_years
from nbkit.model import Check, flaw_found

MOST_ZERO_CATCHES = 0.5  # as a share of the days within a fortnight of the peak
LONGEST_TREND = 5  # the years for which a trend may be carried forward without a warning


def data_checks(data: CatchData) -> list[Check]:
    on_the_trend = np.exp(np.polyval(_trend(data), data.levels.index))
    return [
        _days_fitted(data),
        _zero_catches(data),
        _old_trends(data),
        recent_years(np.exp(data.levels), on_the_trend, "catch rates", "their trend"),
    ]


def _trend(data: CatchData) -> np.ndarray:
    """The slope and the intercept of the years' log catch rates."""
    return np.polyfit(data.levels.index, data.levels, 1)


def _days_fitted(data: CatchData) -> Check:
    """A poor year is the likeliest to have no clear peak, so leaving such years out may raise the forecast."""
    finding = (
        f"{len(data.days):,} days of {len(data.peaks)} years are fitted. "
        f"One day's residual has a correlation of {data.correlation:.2f} with the next."
    )
    if not data.left_out:
        return Check("years", "ok", finding)
    finding += f" Left out: {'; '.join(data.left_out)}."
    fitted = data.levels[data.levels.index.isin(data.peaks.index)]
    if len(fitted) == len(data.levels):
        return Check("years", "warn", finding)
    with_all_years = np.polyval(_trend(data), data.year) - np.polyval(np.polyfit(fitted.index, fitted, 1), data.year)
    return flaw_found(
        "years",
        finding,
        cause="Past years with no clear peak were left out",
        bias="low" if with_all_years > 0 else "high",
        at_stake=np.expm1(with_all_years),
        always_warn=True,
    )


def _zero_catches(data: CatchData) -> Check:
    near_peak = data.days[data.days["weeks_from_peak"] <= 2]
    share = float((near_peak["catch"] == 0).mean())
    finding = f"{share:.0%} of the days within a fortnight of a peak have no catch."
    if share > MOST_ZERO_CATCHES:
        caveat = "Past catches were too sparse to show how much years differ, so the range may be too narrow."
        return Check("zero_catches", "warn", f"{finding} Each counts as half a fish.", caveat)
    return Check("zero_catches", "ok", finding)


def _old_trends(data: CatchData) -> Check:
    last_years = {"test catches": data.peaks.index.max()}
    if not data.samples.local_stocks.empty:
        last_years["stock samples"] = data.samples.local_stocks.index.max()
    findings = []
    for series, last_year in last_years.items():
        if data.year - last_year > LONGEST_TREND:
            findings.append(f"The last {series} are from {last_year}.")
    if not findings:
        return Check("extrapolation", "ok", "No trend is carried forward more than five years.")
    finding = f"{' '.join(findings)} Their trend is carried forward to {data.year}."
    years_carried = data.year - last_years["test catches"]
    if years_carried <= LONGEST_TREND:  # the stocks only divide the catch
        return Check("extrapolation", "warn", finding)
    change = _trend(data)[0] * years_carried
    return flaw_found(
        "extrapolation",
        finding,
        cause="The trend in catch rates is carried many years past the last that could be fitted",
        bias="high" if change > 0 else "low",
        at_stake=np.expm1(-change),
        always_warn=True,
    )


def curve(season: NextSeason) -> Check:
    """How far the source's straight lines are from past catches, over the days of the window."""
    data = season.data
    from_peak = season.window(data.window_weeks) - np.median(season.peak_day)
    on_the_lines = np.exp(np.median(season.mixed_model["decline"]) * np.abs(from_peak) / 7)
    past = np.average(np.exp(data.shape_at(from_peak)), weights=on_the_lines)
    ratio = past / np.exp(np.median(season.daily_variance) / 2)
    finding = f"On the days of this window, past catches were {ratio:.0%} of what straight lines from the peak give."
    if data.follows_past_shape:
        return Check("curve", "ok", f"{finding} The forecast follows the past catches.")
    return flaw_found(
        "curve",
        finding,
        cause="The model's curve does not follow past catches in this part of the season",
        bias="low" if ratio > 1 else "high",
        at_stake=ratio - 1,
        remedy="Set curve to past.",
    )
