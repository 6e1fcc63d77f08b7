"""What the counts and the draws say of the design's assumptions."""

from collections.abc import Iterator, Sequence

import numpy as np

from nbkit.designs.pit.data import Data
from nbkit.designs.pit.detections import DetectionLog
from nbkit.designs.pit.engine import Details
from nbkit.model import Check, Posterior
from nbkit.stats.petersen import independence
from nbkit.wording import chance, figure, listed, p_value

FEW_RECAPTURES = 10
TIMING_GROUPS = 4  # the marked fish are split, from earliest to latest, into this many groups of one size


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_recaptures(data)
    yield _hatchery_array(data)
    yield _lower_array(data)
    yield _equal_return(data.log)
    if data.log:
        yield _detection_log(data.log)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    yield _impossible_draws(fit.result.details.impossible_share)


def _impossible_draws(share: float) -> Check:
    if share < 0.025:
        return Check("impossible_draws", "ok", "The hatchery array's efficiency fits the tags that it read.")
    return Check(
        "impossible_draws",
        "fail" if share > 0.975 else "warn",
        f"In {chance(share)} of draws the hatchery array's efficiency implies more marked fish at the hatchery "
        "than passed the lower array. Those draws are set to the swim-ins. Either nearly every fish entered the "
        "hatchery, or its array reads better than pit_trials and the prior say.",
    )


def _few_recaptures(data: Data) -> Check:
    recaptures = data.read_at_both
    message = f"Both arrays read {recaptures:,} of the tags."
    if recaptures >= FEW_RECAPTURES:
        return Check("few_recaptures", "ok", message)
    return Check(
        "few_recaptures",
        "warn" if recaptures else "fail",
        f"{message} Under {FEW_RECAPTURES}, priors matter.",
        caveat=f"Only {recaptures} of the tags were read at both arrays, so the estimate leans on its priors.",
    )


def _hatchery_array(data: Data) -> Check:
    if "hatchery" in data.trials:
        trials = data.trials["hatchery"]
        read = f"{trials.detected:,} of {trials.passed:,} double-tagged fish"
        return Check("hatchery_array", "ok", f"The hatchery array read {read}, which is allowed for.")
    return Check(
        "hatchery_array",
        "warn",
        "No double-tagged fish tested the hatchery array, so its efficiency is the prior's. Each 1% of tags that it "
        "misses beyond that makes the estimate 1% too high. Add the trials as pit_trials.",
        caveat="The hatchery's tag reader was not tested. If it misses tags, the estimate is too high.",
    )


def _lower_array(data: Data) -> Check:
    """Whether the lower array read trial fish and returning fish at one rate, since the engine pools the two."""
    skipped = Check(
        "lower_array",
        "skipped",
        "This needs trials at the lower array, and tags at the hatchery of which it missed some.",
    )
    if "lower" not in data.trials or data.read_at_hatchery_only is None:
        return skipped
    trials = data.trials["lower"]
    test = independence([trials.weighted, (data.read_at_both, data.read_at_hatchery_only)])
    if test is None:
        return skipped

    of_trial_fish = figure(trials.detected / trials.passed, "share", spread=0.1)
    of_returns = figure(data.read_at_both / (data.read_at_both + data.read_at_hatchery_only), "share", spread=0.1)
    rates = (
        f"The lower array read {of_trial_fish} of double-tagged fish, and {of_returns} of the tags read at the hatchery"
    )
    if test.p >= 0.01:
        return Check("lower_array", "ok", f"{rates}: they agree.")
    return Check(
        "lower_array",
        "warn",
        f"{rates}. The trial fish do not stand for the run, which biases the estimate. Take the lower array's rows "
        "out of pit_trials: the estimate does not need them.",
        caveat="Test fish and returning fish were read at different rates, which may bias the estimate.",
    )


def _equal_return(log: DetectionLog | None) -> Check:
    """Whether early and late fish reach the hatchery alike. If so, a changing efficiency does not bias the estimate."""
    if log is None:
        return Check("equal_return", "skipped", "This needs the times in pit_detections.")
    marked = log.first_reads.dropna(subset="lower").sort_values("lower")
    seen_again = marked["hatchery"].notna().to_numpy()
    table = [(group.sum(), (~group).sum()) for group in np.array_split(seen_again, TIMING_GROUPS)]
    test = independence(table)
    if test is None or test.smallest_expected < 2:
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


def _detection_log(log: DetectionLog) -> Check:
    summary = f"The log's {log.reads:,} reads come to {len(log.first_reads):,} tags"
    if log.left_out:
        summary += f", besides {log.left_out:,} that pit_tags leaves out"
    doubts = []
    if len(log.unlisted):
        places = [f"{tag} (row {row})" for tag, row in log.unlisted.items()]
        doubts.append(f"Tags that are not in pit_tags were left out: {_first_few(places)}.")
    backwards = log.first_reads.index[log.first_reads["hatchery"] < log.first_reads["lower"]]
    if len(backwards):
        doubts.append(
            f"Tags read at the hatchery before the lower array count as read at both: {_first_few(list(backwards))}. "
            "Check the readers' clocks, and list trucked fish in pit_tags."
        )
    return Check("detection_log", "warn" if doubts else "ok", " ".join([f"{summary}.", *doubts]))


def _first_few(items: Sequence[str]) -> str:
    """Such as `A, B, C and 12 more`."""
    if len(items) <= 4:
        return listed(items)
    return listed([*items[:3], f"{len(items) - 3:,} more"])
