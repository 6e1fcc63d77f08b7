"""The checks of both kinds of forecast."""

from collections.abc import Iterator

from scipy import special

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.data import Data
from nbkit.designs.forecast.engine import Details
from nbkit.designs.forecast.runs.data import RunData
from nbkit.designs.forecast.runs.hindcast import Hindcast, leave_one_year_out
from nbkit.model import Check, Posterior
from nbkit.wording import figure, year_ranges

MOST_ZERO_CATCHES = 0.2  # as a share of the days
LONGEST_TREND = 5  # the years for which a trend may be carried forward without a warning
POOR_COVERAGE = 0.02  # the chance, for true 95% intervals, of holding as few past runs as they did


def data_checks(data: Data) -> list[Check]:
    if isinstance(data, CatchData):
        return [_days_fitted(data), _zero_catches(data), _old_trends(data)]
    return [_complete_years(data), _predictors_in_range(data)]


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    if isinstance(fit.data, RunData):
        yield _past_errors(leave_one_year_out(fit.data, fit.priors, fit.seed))


def _complete_years(data: RunData) -> Check:
    message = f"The regression has {len(data.years)} complete years."
    if data.incomplete_years:
        missing = year_ranges(data.incomplete_years)
        return Check("years", "warn", f"{message} A predictor or a run is missing for {missing}.")
    return Check("years", "ok", message)


def _predictors_in_range(data: RunData) -> Check:
    findings = []
    for line in data.lines:
        low, high = line.past["predictor"].min(), line.past["predictor"].max()
        if not low <= line.predictor_now <= high:
            findings.append(
                f"The {line.predictor_name} is {figure(line.predictor_now, 'number')}, "
                f"outside the {figure(low, 'number')} to {figure(high, 'number')} of past years."
            )
    if findings:
        caveat = "This year is outside the range of past experience."
        return Check("extrapolation", "warn", " ".join(findings), caveat)
    return Check("extrapolation", "ok", "This year's predictors are within the range of past years.")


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


def _days_fitted(data: CatchData) -> Check:
    message = (
        f"{len(data.days):,} days of {len(data.peaks)} years are fitted. "
        f"One day's residual has a correlation of {data.correlation:.2f} with the next."
    )
    if data.left_out:
        return Check("years", "warn", f"{message} Left out: {'; '.join(data.left_out)}.")
    return Check("years", "ok", message)


def _zero_catches(data: CatchData) -> Check:
    share = float((data.days["catch"] == 0).mean())
    if share > MOST_ZERO_CATCHES:
        caveat = "Past catches were too sparse for this model, which then forecasts too many fish."
        return Check(
            "zero_catches", "warn", f"{share:.0%} of the days have no catch, and count as half a fish.", caveat
        )
    return Check("zero_catches", "ok", f"{share:.0%} of the days have no catch.")


def _old_trends(data: CatchData) -> Check:
    last_years = {"test catches": data.peaks.index.max()}
    if not data.samples.local_stocks.empty:
        last_years["stock samples"] = data.samples.local_stocks.index.max()
    findings = []
    for series, last_year in last_years.items():
        if data.year - last_year > LONGEST_TREND:
            findings.append(f"The last {series} are from {last_year}.")
    if findings:
        return Check("extrapolation", "warn", f"{' '.join(findings)} Their trend is carried forward to {data.year}.")
    return Check("extrapolation", "ok", "No trend is carried forward more than five years.")
