"""What the counts say of the design's assumptions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.pit.tables import Counts, Log
from nbkit.model import Check
from nbkit.stats.petersen import independence
from nbkit.wording import figure, listed, p_value

FEW = 10  # recaptures
PERIODS = 4


def data_checks(counts: Counts) -> Iterator[Check]:
    yield _recaptures(counts)
    yield _hatchery_array(counts)
    yield _lower_array(counts)
    yield _equal_return(counts.log)
    if counts.log:
        yield _log(counts.log)


def _recaptures(counts: Counts) -> Check:
    message = f"Both arrays read {counts.both:,} of the tags."
    if counts.both >= FEW:
        return Check("few_recaptures", "ok", message)
    caveat = f"Only {counts.both} of the tags were read at both arrays, so the estimate leans on its priors."
    return Check("few_recaptures", "warn" if counts.both else "fail", f"{message} Under {FEW}, priors matter.", caveat)


def _hatchery_array(counts: Counts) -> Check:
    if trials := counts.trials.get("hatchery"):
        passed = trials.detected + trials.missed
        message = f"The hatchery array read {trials.detected:,} of {passed:,} double-tagged fish, which is allowed for."
        return Check("hatchery_array", "ok", message)
    return Check(
        "hatchery_array",
        "warn",
        "No double-tagged fish tested the hatchery array, so its efficiency is the prior's. Each 1% of tags that it "
        "misses beyond that makes the estimate 1% too high. Add the trials as pit_trials.",
        "The hatchery's tag reader was not tested. If it misses tags, the estimate is too high.",
    )


def _lower_array(counts: Counts) -> Check:
    trials = counts.trials.get("lower")
    test = (
        trials
        and counts.hatchery_only is not None
        and independence([trials.weighed, (counts.both, counts.hatchery_only)])
    )
    if not trials or not test:
        message = "This needs trials at the lower array, and tags at the hatchery of which it missed some."
        return Check("lower_array", "skipped", message)
    tested = figure(trials.detected / (trials.detected + trials.missed), "share", 0.1)
    returning = figure(counts.both / (counts.both + (counts.hatchery_only or 0)), "share", 0.1)
    message = f"The lower array read {tested} of double-tagged fish, and {returning} of the tags read at the hatchery"
    if test.p >= 0.01:
        return Check("lower_array", "ok", f"{message}: they agree.")
    return Check(
        "lower_array",
        "warn",
        f"{message}. The trial fish do not stand for the run, which biases the estimate. Take the lower array's rows "
        "out of pit_trials: the estimate does not need them.",
        "Test fish and returning fish were read at different rates, which may bias the estimate.",
    )


def _equal_return(log: Log | None) -> Check:
    """Petersen's estimate holds under a changing efficiency if early and late fish reach the hatchery alike."""
    if not log:
        return Check("equal_return", "skipped", "This needs the times in pit_detections.")
    marked = log.first_reads.dropna(subset="lower").sort_values("lower")
    again = marked["hatchery"].notna().to_numpy()
    test = independence([(part.sum(), (~part).sum()) for part in np.array_split(again, PERIODS)])
    if not test or test.smallest_expected < 2:
        return Check("equal_return", "skipped", "There are too few tags to compare early fish with late ones.")
    p = p_value(test.p)
    if test.p >= 0.05:
        return Check("equal_return", "ok", f"Early and late fish reached the hatchery at like rates ({p}).")
    return Check(
        "equal_return",
        "warn",
        f"Early and late fish reached the hatchery at different rates ({p}). If the lower array's efficiency also "
        "changed, the estimate is biased: stratify by week with the temporal design.",
    )


def _log(log: Log) -> Check:
    message = f"The log's {log.reads:,} reads come to {len(log.first_reads):,} tags"
    message += f", besides {log.left_out:,} that pit_tags leaves out." if log.left_out else "."
    doubts = []
    if len(log.unlisted):
        places = pd.Index([f"{tag} (row {row})" for tag, row in log.unlisted.items()])
        doubts.append(f"Tags that are not in pit_tags were left out: {_some(places)}.")
    backwards = log.first_reads.index[log.first_reads["hatchery"] < log.first_reads["lower"]]
    if len(backwards):
        doubts.append(
            f"Tags read at the hatchery before the lower array count as read at both: {_some(backwards)}. "
            "Check the readers' clocks, and list trucked fish in pit_tags."
        )
    return Check("detection_log", "warn" if doubts else "ok", " ".join([message, *doubts]))


def _some(items: pd.Index) -> str:
    return listed([*items[:3], f"{len(items) - 3:,} more"] if len(items) > 4 else items)
