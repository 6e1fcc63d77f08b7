"""How much of a sonar's season was seen."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nbkit.designs.shared.run_ends import FEWEST_PERIODS, missed_at_ends, whole_run_check
from nbkit.designs.sonar.data import Data
from nbkit.designs.sonar.gaps import daily_passage, seldom_seen, stretches
from nbkit.designs.sonar.passage import share_of_day, usual_passage
from nbkit.designs.sonar.zeros import SURPRISING_GROUPS, Mask, doubtful_zeros
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.model.bias import SERIOUS, UNKNOWN
from nbkit.stats.summary import Z95, Array
from nbkit.wording import chance, counted, figure, listed

FILLING_ERROR = 0.25  # the share at stake of fish that are filled in from the days, hours or half beside them
DAILY_DECLINE = 0.8  # of a run's tail, from one day to the next
FEW_GROUPS = 3  # of fish, which say next to nothing of the share that uses a part of the day or the river
MOST_DATES_LISTED = 3
DETECTED_GROUPS = 2 * SURPRISING_GROUPS  # behind a stretch of zeros, since it is judged by its quieter side


def checks(fit: Posterior[Data, None]) -> Iterator[Check]:
    yield _outages(fit)
    yield _net_passage(fit)


def data_checks(data: Data) -> Iterator[Check]:
    yield _whole_run(data)
    yield _daily_cycle(data)
    yield _empty_days(data)


def _share_of_run(data: Data, time: Array) -> float:
    """Roughly, the share of the season's fish that passed in `time`, which is a share of each hour in each half."""
    levels = daily_passage(data).reindex(range(len(data.days))).ffill().bfill().to_numpy()
    cycle = usual_passage(data).cycle
    run = levels @ share_of_day(data.in_season, cycle)
    return float(levels @ share_of_day(time, cycle) / run) if run else 0.0


def _outages(fit: Posterior[Data, None]) -> Check:
    """How much of the estimate was filled in. Hours and halves that were seldom seen are left to `daily_cycle`."""
    data = fit.data
    if not data.outages:
        return Check("outages", "ok", "No stretch of three hours or more lacks a file.")
    total = fit.estimate("abundance").median
    share = min(abs(fit.estimate("filled").median / total), 1) if total else 1
    hours = int(data.in_outage.any(axis=2).sum())
    finding = f"Outages touch {hours:,} hours, and hold {figure(share, 'share', spread=0.1)} of the estimate."

    # Days before the first count or after the last have a count on one side only, so all of their fish are at stake.
    beyond_counts = ~np.isin(np.arange(len(data.days)), daily_passage(data).index)
    seldom = seldom_seen(data).cells
    filled = fit.estimate("filled")
    filling_error = FILLING_ERROR if seldom.any() else max(FILLING_ERROR, filled.spread / max(abs(filled.median), 1))
    error = np.where(beyond_counts[:, None, None], 1, filling_error * ~seldom)
    in_outages = _share_of_run(data, data.in_outage)
    at_stake = share * _share_of_run(data, data.in_outage * error) / in_outages if in_outages else 0
    if _share_of_run(data, data.in_outage * beyond_counts[:, None, None]) > 0.5:
        at_stake = UNKNOWN
    finding += " They are filled from the counts around them, which cannot show a surge or a lull."
    if (data.in_outage * seldom).any():
        finding += " The check daily_cycle judges the part that was seldom seen, and this one the rest."
    check = flaw_found(
        "outages",
        finding,
        cause="Many of these fish are inferred from the counts around an outage",
        bias="either",
        at_stake=at_stake,
        remedy="If other counts show how fish moved then, set outage_rate.mean.",
    )
    return replace(check, status="fail") if check.caveat and share > 0.5 else check


def _whole_run(data: Data) -> Check:
    """Whether few fish were passing when the sonar started, and when it stopped."""
    # Blank days at an end are in the estimate, and `outages` judges them. Only what may lie beyond them counts here.
    daily = daily_passage(data)
    days = np.arange(len(data.days))
    nearest_counted = days.clip(daily.index[0], daily.index[-1])
    passage = daily[nearest_counted].to_numpy() * DAILY_DECLINE ** np.abs(days - nearest_counted)
    partly_in_season = ~data.in_season.all(axis=(1, 2))
    check = whole_run_check(
        _smoothed(passage[~(partly_in_season & (days != nearest_counted))]),
        started="the sonar started",
        stopped="the sonar stopped",
        remedy="Fish outside its dates are not in the estimate: count_error.mean can allow for them.",
    )
    if (~partly_in_season & (days != nearest_counted)).any():
        assumed = f"Through the blank days at an end, passage is taken to fall by {1 - DAILY_DECLINE:.0%} a day."
        return replace(check, message=f"{assumed} {check.message}")
    return check


def _smoothed(daily: Array) -> Array:
    """The running mean over about an eighth of the season, so that one wave of fish is not taken for the peak."""
    days = 2 * (len(daily) // 15) + 1
    return pd.Series(daily).rolling(days, center=True, min_periods=1).mean().to_numpy()


def _net_passage(fit: Posterior[Data, None]) -> Check:
    no_gain = float((fit.samples["abundance"] <= 0).mean())
    if no_gain < 0.025:
        return Check("net_passage", "ok", "More fish moved upstream than down.")
    check = flaw_found(
        "net_passage",
        f"As many fish moved down as up in {chance(no_gain)} of draws.",
        cause="The counts show no clear movement upstream",
        bias="low",
        at_stake=UNKNOWN,
        remedy="Check that the columns are not swapped, and leave out kelts that are on their way down.",
    )
    return replace(check, status="fail")


def _daily_cycle(data: Data) -> Check:
    """Whether every hour of the day was reviewed in every half while fish were passing."""
    seldom = seldom_seen(data)
    if not seldom.cells.any():
        message = "While fish passed, each hour of the day had files on at least half as many days as any other."
        if len(data.halves) > 1:
            message += " So did each half of the river."
        return Check("daily_cycle", "ok", message)

    in_outages = _share_of_run(data, data.in_outage * seldom.cells)
    at_stake = in_outages * max(np.expm1(Z95 * seldom.log_sd), FILLING_ERROR)
    at_stake += _error_in_short_gaps(data, seldom.cells)
    fish = int(data.counts["upstream"][:, seldom.cells].sum())
    if fish == 0 and in_outages > SERIOUS:
        at_stake = UNKNOWN
    lost_halves = [half for half, lost in zip(data.halves, seldom.cells.all(axis=0), strict=True) if lost]
    hours = seldom.cells.any(axis=1)
    if lost_halves:
        part, cause = f"The {lost_halves[0]} half", "Half of the river was not seen for most of the run"
    else:
        part = f"{hours.sum()} of the day's 24 hours ({_clock_times(hours)})"
        cause = "Some hours of the day were not reviewed for most of the run"
    if fish:
        basis = f"The share that passed there rests on {fish:,} fish, and may have changed since they were counted."
    else:
        basis = "No fish was counted there, so the share that passed there is a guess from the rest."
    return flaw_found(
        "daily_cycle",
        f"{part} had no file while most of the run passed. {basis}",
        cause=cause,
        bias="either",
        at_stake=at_stake,
        remedy="Review some of those files from the busy days, if there are any.",
    )


def _error_in_short_gaps(data: Data, cells: Mask) -> float:
    """The share of the run by which the hours beside a short daily gap would change what it was given."""
    cycle = usual_passage(data).cycle
    from_neighbours = cycle.copy()
    for half in np.flatnonzero(~cells.all(axis=0)):
        seen = np.flatnonzero(~cells[:, half])
        from_neighbours[:, half] = np.interp(np.arange(24), seen, cycle[seen, half], period=24)
    return abs(_share_of_run(data, data.skipped * (from_neighbours / cycle - 1)))


def _clock_times(hours: Mask) -> str:
    return listed(f"{each.start:02}:00 to {each.stop:02}:00" for each in stretches(hours))


def _empty_days(data: Data) -> Check:
    """Whether any part of the season, the day or the river has only zeros, where many fish were expected."""
    if data.zeros_filled:
        message = f"Doubtful zeros were taken for outages, in {counted(data.zeros_filled, 'hour')} of files."
        return Check("empty_days", "ok", message)

    zeros = doubtful_zeros(data)
    if not zeros.any():
        upstream = usual_passage(data)
        groups = upstream.daily_count.sum() / upstream.clumping
        finding = "No stretch of zeros lies among busy counts."
        return no_flaw_found("empty_days", finding, detectable=DETECTED_GROUPS / groups)
    return flaw_found(
        "empty_days",
        f"No fish was counted {_place_of(data, zeros)}, though many passed around then. The zeros are believed.",
        cause="Some counts of zero may be times when the sonar could not see",
        bias="low",
        at_stake=_share_behind(data, zeros),
        remedy="If the sonar was out or blind then, leave those counts blank, or set the option fill_zeros.",
    )


def _share_behind(data: Data, zeros: Mask) -> float:
    """The fish that these zeros hide if the sonar was out, as a share of the estimate."""
    blanked = data.without(zeros)
    believed, filled = daily_passage(data), daily_passage(blanked)
    seldom = seldom_seen(blanked)
    is_a_guess = (seldom.cells & zeros).any() and seldom.groups_inside < FEW_GROUPS
    if is_a_guess or len(filled) < FEWEST_PERIODS or not believed.sum():
        return UNKNOWN
    before, after = missed_at_ends(_smoothed(filled.to_numpy()))
    hidden_at_ends = before if filled.index[0] > believed.index[0] else 0
    hidden_at_ends += after if filled.index[-1] < believed.index[-1] else 0
    return max(filled.sum() * (1 + hidden_at_ends) / believed.sum() - 1, 0)


def _place_of(data: Data, zeros: Mask) -> str:
    """Such as `in the near half on 2024-11-01 to 2024-11-11`."""
    dates: list[str] = []
    for each in stretches(zeros.any(axis=(1, 2))):
        days = data.days[each].strftime("%Y-%m-%d")
        dates += list(days) if len(days) <= MOST_DATES_LISTED else [f"{days[0]} to {days[-1]}"]
    place = f"on {listed(dates)}"
    hours = zeros.any(axis=(0, 2))
    if not hours.all():
        place = f"from {_clock_times(hours)} {place}"
    halves = zeros.any(axis=(0, 1))
    return place if halves.all() else f"in the {data.halves[halves.argmax()]} half {place}"
