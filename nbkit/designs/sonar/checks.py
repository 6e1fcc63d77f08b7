"""How much of a sonar's season was seen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.sonar.data import Data
from nbkit.designs.sonar.passage import passage_of, share_of_day
from nbkit.designs.sonar.priors import HALF_A_FISH
from nbkit.model import Check, Posterior
from nbkit.wording import chance, figure, listed

SURPRISING_GROUPS = 10  # of fish, expected on a day when none was seen
EDGE_DAYS = 3  # at each end of the season, over which passage is averaged
EDGE_LIMIT = 0.2  # the share of the peak's passage past which the run is still going on


def checks(fit: Posterior[Data, None]) -> Iterator[Check]:
    yield _outages(fit)
    yield _whole_run(fit)
    yield _net_passage(fit)


def data_checks(data: Data) -> Iterator[Check]:
    yield _daily_cycle(data)
    yield _empty_days(data)


def _outages(fit: Posterior[Data, None]) -> Check:
    if not fit.data.outages:
        return Check("outages", "ok", "The sonar had no outage.")
    hours = int(fit.data.in_outage.any(axis=2).sum())
    total = fit.estimate("abundance").median
    share = min(abs(fit.estimate("filled").median / total), 1) if total else 1
    part = figure(share, "share", spread=0.1)
    message = f"Outages touch {hours:,} hours. They are filled from the days around, and hold {part} of the estimate."
    if share < 0.2:
        return Check("outages", "ok", message)
    caveat = f"The sonar was out while about {part} of these fish passed, so that part is inferred."
    return Check("outages", "warn" if share < 0.5 else "fail", message, caveat=caveat)


def _whole_run(fit: Posterior[Data, None]) -> Check:
    """Whether few fish were passing when the sonar started, and when it stopped."""
    days = len(fit.data.days)
    if days < 3 * EDGE_DAYS:
        return Check(
            "whole_run",
            "skipped",
            f"{days} days are too few to show the run's rise and fall.",
            caveat="This is the passage of a few days, not of a whole run.",
        )
    daily_fish = [fit.samples[name].mean() for name in fit.by_label("daily").values()]
    # The first and last days may be only partly in the season.
    share_in_season = share_of_day(fit.data.in_season, passage_of(fit.data, "upstream", fit.priors).cycle)
    window = np.ones(EDGE_DAYS)
    running_mean = np.convolve(daily_fish, window, "valid") / np.convolve(share_in_season, window, "valid")
    limit = EDGE_LIMIT * running_mean.max()
    busy_ends = []
    if running_mean[0] > limit > 0:
        busy_ends.append("started")
    if running_mean[-1] > limit > 0:
        busy_ends.append("stopped")

    if not busy_ends:
        return Check("whole_run", "ok", f"Passage in the first and last days was under {EDGE_LIMIT:.0%} of its peak.")
    return Check(
        "whole_run",
        "warn",
        f"Passage was over {EDGE_LIMIT:.0%} of its peak when the sonar {listed(busy_ends)}. Fish outside its dates "
        "are not in the estimate; count_error.mean can allow for them.",
        caveat=f"Fish were passing in numbers when the sonar {listed(busy_ends)}, so the whole run is larger.",
    )


def _net_passage(fit: Posterior[Data, None]) -> Check:
    no_gain = float((fit.samples["abundance"] <= 0).mean())
    if no_gain >= 0.025:
        return Check(
            "net_passage",
            "fail",
            f"As many fish moved down as up in {chance(no_gain)} of draws. Check that the columns are not swapped.",
            caveat="The counts show no clear movement upstream.",
        )
    return Check("net_passage", "ok", "More fish moved upstream than down.")


def _daily_cycle(data: Data) -> Check:
    """Whether every hour of the day was reviewed in every half, on at least one day."""
    never_reviewed = data.in_season.any(axis=0) & ~data.reviewed.any(axis=0)
    hours = [f"{hour:02}:00" for hour in np.flatnonzero(never_reviewed.any(axis=1))]
    if not hours:
        return Check("daily_cycle", "ok", "Every hour of the day was reviewed in every part of the river.")
    return Check(
        "daily_cycle",
        "warn",
        f"On no day is there a file for each half in the hours from {listed(hours)}. "
        "Those hours are given the mean rate of the others, and the interval does not allow for a different one.",
        caveat=f"{len(hours)} of the day's 24 hours were never reviewed, and are taken to be like the rest.",
    )


def _empty_days(data: Data) -> Check:
    """Whether days of zeros lie between busy days, as they do where an outage was typed as zeros."""
    upstream = passage_of(data, "upstream", {"daily_cycle.added": HALF_A_FISH})  # no prior changes a check of the data
    days_with_fish = pd.Series(upstream.daily_expansion).where(upstream.daily_count > 0)
    quieter_neighbour = np.minimum(days_with_fish.ffill().to_numpy(), days_with_fish.bfill().to_numpy())
    groups_expected = quieter_neighbour * upstream.share_reviewed / upstream.clumping
    empty_days = data.days[(upstream.daily_count == 0) & (groups_expected > SURPRISING_GROUPS)]
    if empty_days.empty:
        return Check("empty_days", "ok", "No day of zeros lies between busy days.")
    return Check(
        "empty_days",
        "warn",
        f"No fish was counted on {listed(empty_days.strftime('%Y-%m-%d'))}, between busy days. The zeros are believed. "
        "If the sonar was out or blind, leave those counts blank.",
        caveat="Some days in mid-run have counts of zero. If the sonar was out then, the estimate is too low.",
    )
