"""How much of a sonar's season was seen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.sonar.passage import passage
from nbkit.designs.sonar.tables import Files
from nbkit.model import Check, Posterior
from nbkit.wording import chance, figure, listed

SURPRISING = 10  # groups of fish expected on a day when none was seen
EDGE_DAYS = 3
EDGE_LIMIT = 0.2  # of the busiest days' passage


def checks(fit: Posterior) -> Iterator[Check]:
    yield _outages(fit)
    yield _whole_run(fit)
    if (negative := float((fit.samples["abundance"] <= 0).mean())) >= 0.025:
        message = (
            f"As many fish moved down as up in {chance(negative)} of draws. Check that the columns are not swapped."
        )
        yield Check("net_passage", "fail", message, "The counts show no clear movement upstream.")
    else:
        yield Check("net_passage", "ok", "More fish moved upstream than down.")


def _outages(fit: Posterior) -> Check:
    if not fit.data.outages:
        return Check("outages", "ok", "The sonar had no outage.")
    hours = int(fit.data.out.any(axis=2).sum())
    total = fit.estimate("abundance").median
    share = min(abs(fit.estimate("filled").median / total), 1) if total else 1
    part = figure(share, "share", 0.1)
    message = f"Outages touch {hours:,} hours. They are filled from the days around, and hold {part} of the estimate."
    if share < 0.2:
        return Check("outages", "ok", message)
    caveat = f"The sonar was out while about {part} of these fish passed, so that part is inferred."
    return Check("outages", "warn" if share < 0.5 else "fail", message, caveat)


def _whole_run(fit: Posterior) -> Check:
    daily = np.array([fit.samples[name].mean() for name in fit.by_label("daily").values()])
    share = (fit.data.in_season * passage(fit.data, "upstream").cycle).sum(axis=(1, 2))
    if len(daily) < 3 * EDGE_DAYS:
        message = f"{len(daily)} days are too few to show the run's rise and fall."
        return Check("whole_run", "skipped", message, "This is the passage of a few days, not of a whole run.")
    fish, time = (np.convolve(values, np.ones(EDGE_DAYS), "valid") for values in (daily, share))
    rate = fish / time
    busy = [end for end, at in (("started", 0), ("stopped", -1)) if rate[at] > EDGE_LIMIT * rate.max() > 0]
    if not busy:
        return Check("whole_run", "ok", f"Passage in the first and last days was under {EDGE_LIMIT:.0%} of its peak.")
    return Check(
        "whole_run",
        "warn",
        f"Passage was over {EDGE_LIMIT:.0%} of its peak when the sonar {listed(busy)}. Fish outside its dates are "
        "not in the estimate; count_error.mean can allow for them.",
        f"Fish were passing in numbers when the sonar {listed(busy)}, so the whole run is larger.",
    )


def data_checks(files: Files) -> Iterator[Check]:
    yield _daily_cycle(files)
    yield _zeros(files)


def _daily_cycle(files: Files) -> Check:
    unseen = np.flatnonzero((files.in_season.any(axis=0) & ~files.reviewed.any(axis=0)).any(axis=1))
    if not len(unseen):
        return Check("daily_cycle", "ok", "Every hour of the day was reviewed in every part of the river.")
    return Check(
        "daily_cycle",
        "warn",
        f"On no day is there a file for each half in the hours from {listed(f'{hour:02}:00' for hour in unseen)}. "
        "Those hours are given the mean rate of the others, and the interval does not allow for a different one.",
        f"{len(unseen)} of the day's 24 hours were never reviewed, and are taken to be like the rest.",
    )


def _zeros(files: Files) -> Check:
    """An outage that was typed as zeros shows as empty days between busy ones."""
    counts = passage(files, "upstream")
    rate = pd.Series(counts.counted / counts.reviewed.clip(1e-12)).where(counts.counted > 0)
    groups = np.minimum(rate.ffill(), rate.bfill()) * counts.reviewed / counts.clumping
    empty = files.days[(counts.counted == 0) & (groups > SURPRISING).to_numpy()]
    if not len(empty):
        return Check("empty_days", "ok", "No day of zeros lies between busy days.")
    return Check(
        "empty_days",
        "warn",
        f"No fish was counted on {listed(empty.strftime('%Y-%m-%d'))}, between busy days. The zeros are believed. "
        "If the sonar was out or blind, leave those counts blank.",
        "Some days in mid-run have counts of zero. If the sonar was out then, the estimate is too low.",
    )
