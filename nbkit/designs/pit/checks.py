"""What the counts and the draws say of the design's assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nbkit.designs.pit import seasonal_checks
from nbkit.designs.pit.data import Data
from nbkit.designs.pit.detections import DetectionLog
from nbkit.designs.pit.engine import Details
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.stats.petersen import chapman
from nbkit.stats.power import detectable_difference
from nbkit.wording import chance, figure, listed, p_value

FEW_RECAPTURES = 10


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_recaptures(data)
    yield _hatchery_array(data)
    yield _lower_array(data)
    yield seasonal_checks.whole_run(data.log)
    yield seasonal_checks.hatchery_gap(data.log)
    if data.log:
        yield _detection_log(data.log)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    yield _impossible_draws(fit)
    yield seasonal_checks.equal_return(fit)


def _impossible_draws(fit: Posterior[Data, Details]) -> Check:
    data, share = fit.data, fit.result.details.impossible_share
    if share < 0.025:
        return Check("impossible_draws", "ok", "The tags that the hatchery array read do not rule out its efficiency.")
    if_perfect = chapman(data.read_at_lower, data.swim_ins, data.read_at_both).mean
    check = flaw_found(
        "impossible_draws",
        f"In {chance(share)} of draws the hatchery array's efficiency implies more marked fish at the hatchery "
        "than passed the lower array. Those draws are set to the swim-ins. Either nearly every fish entered the "
        "hatchery, or its array reads better than pit_trials and the prior say.",
        cause="The hatchery's tag reader may be better than its tests say",
        bias="low",
        at_stake=share * max(if_perfect / fit.estimate("abundance").median - 1, 0),
        always_warn=True,
    )
    return replace(check, status="fail") if share > 0.975 else check


def _few_recaptures(data: Data) -> Check:
    recaptures = data.read_at_both
    finding = f"Both arrays read {recaptures:,} of the tags."
    if recaptures >= FEW_RECAPTURES:
        return Check("few_recaptures", "ok", finding)
    check = flaw_found(
        "few_recaptures",
        f"{finding} The priors count for about one more.",
        cause="Few tags were read at both arrays and the priors matter",
        bias="either",
        at_stake=1 / recaptures if recaptures > 1 else UNKNOWN,
    )
    return check if recaptures else replace(check, status="fail")


def _hatchery_array(data: Data) -> Check:
    if "hatchery" in data.trials:
        trials = data.trials["hatchery"]
        read = f"{trials.detected:,} of {trials.passed:,} double-tagged fish"
        return Check("hatchery_array", "ok", f"The hatchery array read {read}, which is allowed for.")
    return flaw_found(
        "hatchery_array",
        "No double-tagged fish tested the hatchery array, so its efficiency is the prior's. Each 1% of tags that it "
        "misses beyond that adds 1% to the estimate.",
        cause="The hatchery's tag reader was not tested",
        bias="high",
        at_stake=UNKNOWN,
        remedy="Add the trials as pit_trials.",
    )


def _lower_array(data: Data) -> Check:
    """Whether the lower array read trial fish and returning fish at one rate, which `pool_trials` takes for granted."""
    test = data.trials_against_returns
    if test is None:
        message = "This needs trials at the lower array, and tags at the hatchery of which it missed some."
        return Check("lower_array", "skipped", message)

    trials, returns = data.trials["lower"].weighted, data.returns
    of_trial_fish, of_returns = trials.hits / trials.total, returns.hits / returns.total
    finding = (
        f"The lower array read {figure(of_trial_fish, 'share', spread=0.1)} of double-tagged fish, and "
        f"{figure(of_returns, 'share', spread=0.1)} of the tags read at the hatchery ({p_value(test.p)})."
    )
    differ = test.p < 0.05
    if differ:
        finding += " The trial fish do not stand for the run."
    if not data.pools_trials:
        return Check("lower_array", "warn" if differ else "ok", f"{finding} The estimate does not use those trials.")

    # The fish outside the hatchery go as one over the efficiency, and the swim-ins do not.
    pooled = (trials.hits + returns.hits) / (trials.total + returns.total)
    outside = data.read_at_lower_only / (data.read_at_lower_only + pooled * returns.total)
    if differ:
        return flaw_found(
            "lower_array",
            finding,
            cause="Test fish and returning fish were read at different rates",
            bias="low" if pooled > of_returns else "high",
            at_stake=outside * (pooled / of_returns - 1) if of_returns else UNKNOWN,
            remedy="Turn off the option pool_trials: the estimate does not need them.",
            always_warn=True,
        )
    shift = detectable_difference(trials.total, returns.total, pooled) * trials.total / (trials.total + returns.total)
    detectable = outside * shift / (pooled - shift) if shift < pooled else UNKNOWN
    return no_flaw_found("lower_array", finding, detectable=detectable)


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
