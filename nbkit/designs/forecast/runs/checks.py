"""The checks of a run's forecast. Shares at stake are found by least squares, so that no prior changes them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.forecast.past_errors import odd_year, recent_years
from nbkit.designs.forecast.runs.data import RunData
from nbkit.designs.forecast.runs.hindcast import Hindcast, leave_one_year_out
from nbkit.designs.forecast.runs.line import Line, added_before_logs
from nbkit.designs.forecast.runs.timing import run_timing
from nbkit.model import Check, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.model.priors import Values
from nbkit.stats.summary import Array
from nbkit.wording import figure, listed, p_value, plural, year_ranges

# Each test's chance of a false alarm. Together they give a sound river a caveat in under one year of ten.
RARE_PREDICTOR = 0.01
ODD_YEAR = 0.005
POOR_COVERAGE = 0.02


def data_checks(data: RunData) -> list[Check]:
    of_this_year = [_ages(data), _predictors_in_range(data)] if data.week is None else _catch_rate_so_far(data)
    recent = recent_years(data.past_runs, _expected_runs(data), "runs", "their predictors foretold")
    return [_complete_years(data), *of_this_year, _odd_year(data), recent]


def _catch_rate_so_far(data: RunData) -> list[Check]:
    """A late run explains a very low rate, and an early run a very high one. The opposite suggests a mistyped week."""
    timing, in_range = run_timing(data), _predictors_in_range(data)
    if not (timing.caveat and in_range.caveat):
        return [timing, in_range]
    (line,) = data.lines
    if timing.bias == ("high" if line.predictor_now > line.predictors.max() else "low"):
        return [timing, _without_caveat(in_range)]
    message = "The catch has not built up week by week as in past years, and timing cannot explain its size."
    return [Check(timing.name, "warn", f"{message} Check this year's weekly figures."), in_range]


def checks(data: RunData, priors: Values, seed: int) -> list[Check]:
    left_out = _past_errors(leave_one_year_out(data, priors, seed))
    return [_without_caveat(left_out) if left_out.caveat and _odd_year(data).caveat else left_out]


def _without_caveat(check: Check) -> Check:
    """For a finding whose cause another check has already told of."""
    return replace(check, caveat="", doubt=None)


def _complete_years(data: RunData) -> Check:
    message = f"The regression has {len(data.years)} complete years."
    if data.incomplete_years:
        missing = year_ranges(data.incomplete_years)
        return Check("years", "warn", f"{message} A predictor or a run is missing for {missing}.")
    return Check("years", "ok", message)


def _ages(data: RunData) -> Check:
    """Which fish of the brood table the forecast leaves out, since a goal must be for the same fish."""

    def named(ages: list[str]) -> str:
        return f"{plural(len(ages), 'age')} {listed(ages)}"

    finding = f"The forecast is of {named([str(line.age) for line in data.lines])}. A goal must be for the same fish."
    if data.small_ages:
        finding += f" It leaves out the small fish of {named(list(data.small_ages))}: set small_fish to add them."
    for line in data.lines:
        if not line.has_slope:
            finding += f" The {line.predictor_name} hardly varies, so age {line.age} is forecast by its past mean."
    if not data.without_siblings:
        return Check("ages", "ok", finding)
    return flaw_found(
        "ages",
        f"{finding} It lacks {named(list(data.without_siblings))}, for want of fish a year younger in the table.",
        cause="Some ages of the run could not be forecast",
        bias="low",
        at_stake=sum(data.without_siblings.values()) / data.plain_forecast if data.plain_forecast else UNKNOWN,
        remedy="Add the younger siblings, or set ages if only part of the run is wanted.",
    )


def _predictors_in_range(data: RunData) -> Check:
    """At stake is the part of the forecast that comes from carrying a line beyond its last point."""
    findings = []
    fish_at_stake = 0.0
    for line in data.lines:
        low, high = line.predictors.min(), line.predictors.max()
        if low <= line.predictor_now <= high:
            continue
        findings.append(
            f"The {line.predictor_name} is {figure(line.predictor_now, 'number')}, "
            f"outside the {figure(low, 'number')} to {figure(high, 'number')} of past years."
        )
        if line.has_slope and _chance_of_so_far_out(line) < RARE_PREDICTOR:
            now, at_edge = line.run_at([line.predictor_now, np.clip(line.predictor_now, low, high)])
            fish_at_stake += abs(now - at_edge)
    if not findings:
        return Check("extrapolation", "ok", "This year's predictors are within the range of past years.")
    if not fish_at_stake:
        return Check("extrapolation", "warn", " ".join(findings))
    return flaw_found(
        "extrapolation",
        " ".join(findings),
        cause="This year is far outside the range of past experience",
        bias="either",
        at_stake=fish_at_stake / data.plain_forecast if data.plain_forecast else UNKNOWN,
        always_warn=True,
    )


def _chance_of_so_far_out(line: Line) -> float:
    """The two-sided p-value of this year's predictor, if the log predictors are Normal."""
    values = np.append(line.predictors, line.predictor_now)
    *past, now = np.log(values + added_before_logs(values))
    t = (now - np.mean(past)) / (np.std(past, ddof=1) * np.sqrt(1 + 1 / len(past)))
    return float(2 * special.stdtr(len(past) - 1, -abs(t)))


def _expected_runs(data: RunData) -> Array:
    """The run that the lines give for each of the years that they all have."""
    return np.sum([line.run_at(line.past["predictor"].loc[data.years]) for line in data.lines], axis=0)


def _odd_year(data: RunData) -> Check:
    """Whether one past year lies so far from a line that it may be mistyped, and what it does to the forecast."""
    name = "odd_year"
    found = {line: odd_year(_logs(line.past["run"]), _logs(line.past["predictor"])) for line in data.lines}
    tests = sum(len(line.past) for line in data.lines)
    line = min(found, key=lambda line: found[line].step.p)
    year, p = found[line].year, min(found[line].step.p * tests, 1)
    if p >= ODD_YEAR:
        finding = f"The year furthest from its line is {year}, and chance could put one that far ({p_value(p)})."
        # A run that is too large by some factor raises the largest line by that excess, shared among its years.
        largest = max(data.lines, key=lambda line: line.runs.mean())
        excess = np.expm1(found[largest].step.detectable(ODD_YEAR / tests)) * largest.runs.mean()
        return no_flaw_found(name, finding, detectable=excess / len(largest.past) / data.past_runs.mean())
    others = replace(line, past=line.past.drop(year))
    (without,), (with_it,) = others.run_at([line.predictor_now]), line.run_at([line.predictor_now])
    at_stake = abs(without - with_it) / data.plain_forecast if data.plain_forecast else UNKNOWN
    return flaw_found(
        name,
        f"In {year}, the {line.run_name} is far out of line with the {line.predictor_name} ({p_value(p)}).",
        cause="One past year is far out of line with the rest",
        bias="low" if without > with_it else "high",
        at_stake=at_stake,
        remedy="Check that year's figures.",
        always_warn=True,
    )


def _logs(values: pd.Series) -> pd.Series:
    return np.log(values + added_before_logs(values.to_numpy(float)))


def _past_errors(hindcast: Hindcast | None) -> Check:
    """Whether the intervals held past runs, and whether the forecast beat the average run."""
    if hindcast is None:
        return Check("leave_one_out", "skipped", "Too few years have every age.")
    years = len(hindcast.runs)
    message = (
        f"Left out in turn, past years were missed by {hindcast.mean_error:.0%} on average, "
        f"against {hindcast.naive_error:.0%} for the mean of the other years. "
        f"{hindcast.years_covered} of {years} fell within their 95% intervals."
    )
    chance_of_so_few = special.bdtr(hindcast.years_covered, years, 0.95)  # the Binomial distribution function
    if chance_of_so_few < POOR_COVERAGE:
        return Check("leave_one_out", "warn", message, "Past runs fell outside this range more often than it says.")
    if hindcast.mean_error >= hindcast.naive_error:
        caveat = "In past years this forecast did no better than the average run."
        return Check("leave_one_out", "warn", message, caveat)
    return Check("leave_one_out", "ok", message)
