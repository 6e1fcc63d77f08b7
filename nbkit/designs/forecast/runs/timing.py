"""Whether this season's catch has built up week by week as past seasons' did. If not, it misleads as an index."""

import numpy as np
import pandas as pd

from nbkit.designs.forecast.past_errors import Step
from nbkit.designs.forecast.runs.data import FEWEST_YEARS, RunData
from nbkit.designs.forecast.tables import WEEKLY_CATCH_RATES
from nbkit.model import Check, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.stats.summary import Array
from nbkit.wording import listed, p_value, plural

NAME = "run_timing"
UNUSUAL = 0.04  # the chance of a false alarm
NEARLY_NOTHING = 0.25  # of the least share that a week had in any past year
SHIFTS = np.linspace(-3, 3, 121)  # the weeks by which a run may be late


def run_timing(data: RunData) -> Check:
    cumulative = data.season.peek(WEEKLY_CATCH_RATES).pivot(index="year", columns="week", values="cumulative_rate")
    this_year = cumulative.loc[data.season.year].dropna().loc[: data.week]
    past = cumulative[cumulative.index < data.season.year].dropna(subset=this_year.index)
    past = past[past[data.week] > 0]
    if len(this_year) < 2 or len(past) < FEWEST_YEARS or not this_year.iloc[-1]:
        message = "The run's timing can be judged only from two weeks or more, with some catch, in this year and past."
        return Check(NAME, "skipped", message)

    # Each year's cumulative rate, as a share of its rate to the week of the forecast.
    so_far = (this_year / this_year.iloc[-1]).to_numpy()
    past = past.div(past[data.week], axis=0)
    weeks = this_year.index.to_numpy()
    return _empty_weeks(data, weeks, so_far, past[weeks].to_numpy()) or _early_or_late(data, weeks, so_far, past)


def _change_in_forecast(data: RunData, factor: float) -> float:
    """As a share, if the catch rate to date were multiplied by `factor`."""
    (line,) = data.lines
    if not np.isfinite(factor) or not data.plain_forecast:
        return UNKNOWN
    return float(line.run_at([line.predictor_now * factor])[0] / data.plain_forecast - 1)


def _empty_weeks(data: RunData, weeks: Array, so_far: Array, past: Array) -> Check | None:
    """The flaw of weeks with next to no catch, where every past year had some. None if they put little at stake."""
    weekly, past_weekly = np.diff(so_far, prepend=0), np.diff(past, prepend=0)
    empty = weekly < NEARLY_NOTHING * past_weekly.min(axis=0)
    usual_share = past_weekly[:, empty].sum(axis=1).mean()
    if not empty.any():
        return None
    check = flaw_found(
        NAME,
        f"The catch rate hardly rose in {plural(int(empty.sum()), 'week')} {listed(weeks[empty])}, which usually "
        f"gave {usual_share:.0%} of the rate to date.",
        cause="The index fishery caught next to nothing for part of the season",
        bias="low",
        at_stake=_change_in_forecast(data, weekly[~empty].sum() / (1 - usual_share)),
        remedy="If the nets were out of the water, fill in those days from the days around them.",
    )
    return check if check.caveat else None


def _early_or_late(data: RunData, weeks: Array, so_far: Array, past: pd.DataFrame) -> Check:
    """A t test of the mean week of the catch to date. Its size comes from sliding the usual season along."""

    def mean_week(shares_so_far: Array) -> Array:
        return np.diff(shares_so_far, prepend=0) @ weeks

    past_means = mean_week(past[weeks].to_numpy())
    se = max(past_means.std(ddof=1) * np.sqrt(1 + 1 / len(past)), 1e-6)
    later = float(mean_week(so_far) - past_means.mean())
    test = Step(later, se, degrees_of_freedom=len(past) - 1)
    p = test.p

    usual = past.dropna(axis=1).mean()
    known_weeks, known_shares = np.append(usual.index[0] - 1, usual.index), np.append(0, usual)
    shifted = np.interp(weeks - SHIFTS[:, None], known_weeks, known_shares, right=np.nan)
    shifted = shifted[shifted[:, -1] > 0]
    shifted_later = np.maximum.accumulate(mean_week(shifted / shifted[:, -1:]) - past_means.mean())

    def at_stake(weeks_later: float) -> float:
        """It is unknown for an early run unless past years have their later weeks too."""
        caught_by_now = np.interp(weeks_later, shifted_later, shifted[:, -1], left=np.nan, right=np.nan)
        return _change_in_forecast(data, float(1 / caught_by_now))

    if p >= UNUSUAL:
        finding = f"A test of whether the catch so far came earlier or later than usual found nothing ({p_value(p)})."
        return no_flaw_found(NAME, finding, detectable=at_stake(test.detectable(UNUSUAL)))
    return flaw_found(
        NAME,
        f"The catch so far came {7 * abs(later):.1f} days {'later' if later > 0 else 'earlier'} on average than in "
        f"past years ({p_value(p)}).",
        cause=f"The catch so far looks like that of {'a late' if later > 0 else 'an early'} run",
        bias="low" if later > 0 else "high",
        at_stake=at_stake(later),
        remedy="Later weeks will tell timing from size.",
    )
