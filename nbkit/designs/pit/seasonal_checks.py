"""What the times in the log say of a flood, an outage at the hatchery and a season that was cut short."""

import numpy as np
import pandas as pd

from nbkit.designs.pit.data import Data
from nbkit.designs.pit.detections import DetectionLog
from nbkit.designs.pit.engine import Details
from nbkit.designs.pit.periods import BOTH, FEWEST_TRAVEL_TIMES, HATCHERY_ONLY, LOWER_ONLY, split_over_pooled
from nbkit.designs.pit.plan import FEWEST_RECAPTURES
from nbkit.designs.pit.priors import USUAL_ADDED
from nbkit.designs.shared.run_ends import missed_at_ends, whole_run_check
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.model.bias import SERIOUS, UNKNOWN
from nbkit.model.result import Bias
from nbkit.stats.power import detectable_difference
from nbkit.stats.summary import Array
from nbkit.wording import figure, p_value

NEEDS_TIMES = "This needs the times in pit_detections, and enough tags read at each array."
STRONG_EVIDENCE = 0.95  # the chance of two periods, from even odds
BEYOND_TWO_PERIODS = 1 / 3  # of their correction: what two periods leave of the bias from a steady trend
COST_OF_SEARCH = 1.17  # trying seven cuts raises the critical value from 1.96 to about 2.45
FEWEST_AT_AN_ARRAY = 10
RARE_GAP = 0.01
BUSY_END = 0.3  # of the peak: the passage at an end of the log that puts over 5% beyond it


def equal_return(fit: Posterior[Data, Details]) -> Check:
    """Whether the tags of one period were read at the two arrays as those of the rest were."""
    timing = fit.data.timing
    if timing is None:
        return Check("equal_return", "skipped", NEEDS_TIMES)
    if timing.p_value >= 0.05 and timing.chance_of_two_periods(0.5, USUAL_ADDED) < STRONG_EVIDENCE:
        finding = f"No clear change was found in the share of tags that both arrays read ({p_value(timing.p_value)})."
        if fit.data.allows_two_periods:
            finding = f"The interval allows for a period that differs, as in a flood. {finding}"
        return no_flaw_found("equal_return", finding, detectable=_detectable_flood(timing.tags.sum(axis=0)))

    dates, tags = timing.likeliest_split(USUAL_ADDED)
    marked = tags[:, BOTH] + tags[:, LOWER_ONLY]
    at_hatchery = tags[:, BOTH] + tags[:, HATCHERY_ONLY]
    returned = [f"{both:,} of {total:,}" for both, total in zip(tags[:, BOTH], marked, strict=True)]
    read_below = [f"{both:,} of {total:,}" for both, total in zip(tags[:, BOTH], at_hatchery, strict=True)]
    finding = (
        f"Fish that passed {dates} differ from the rest. Of those marked, the hatchery read {returned[0]}, against "
        f"{returned[1]}. Of those read there, the lower array had read {read_below[0]}, "
        f"against {read_below[1]}."
    )
    allowed_for = float(np.median(fit.result.details.correction))
    if fit.data.allows_two_periods:
        moved = figure(abs(allowed_for - 1), "share", spread=0.1)
        finding += f" Allowing for two periods widens the interval, and moves the estimate by {moved}."

    bias: Bias
    if tags[:, BOTH].min() < FEWEST_RECAPTURES:
        # The side is known only where both rates can be measured, and both fell by half or more.
        both_fell = all(2 * tags[0, BOTH] * total[1] < tags[1, BOTH] * total[0] for total in (marked, at_hatchery))
        bias, at_stake = "low" if both_fell and not _share_on_the_way(fit.data.log) else "either", UNKNOWN
    else:
        needed = float(split_over_pooled(tags))
        bias = "either" if _share_on_the_way(fit.data.log) else "low" if needed > 1 else "high"
        at_stake = (abs(needed - allowed_for) + BEYOND_TWO_PERIODS * abs(needed - 1)) / allowed_for
    return flaw_found(
        "equal_return",
        finding,
        cause="Tag reading or the return to the hatchery changed during the run",
        bias=bias,
        at_stake=at_stake,
        remedy="Look for a flood or an outage then. With weekly counts at the hatchery, use the temporal design.",
    )


def _detectable_flood(tags: Array) -> float:
    """The share at stake in the mildest flood that would be found, if it cuts both rates alike for half of the run."""
    efficiency = tags[BOTH] / (tags[BOTH] + tags[HATCHERY_ONLY])
    homing = tags[BOTH] / (tags[BOTH] + tags[LOWER_ONLY])
    for kept in np.linspace(0.99, 0.05, 95):
        read, home = np.outer([efficiency, homing], [1, kept])
        expected = np.column_stack([read * home, read * (1 - home), (1 - read) * home])
        expected *= tags.sum() / expected.sum()
        before, during = expected.sum(axis=1)
        difference = expected[0, BOTH] / before - expected[1, BOTH] / during
        if difference > COST_OF_SEARCH * detectable_difference(before, during, expected[:, BOTH].sum() / tags.sum()):
            return float(split_over_pooled(expected)) - 1
    return UNKNOWN


def hatchery_gap(log: DetectionLog | None) -> Check:
    """Whether the hatchery read no tag for a stretch in which many marked fish were due there."""
    if log is None or len(log.travel_times) < FEWEST_TRAVEL_TIMES:
        return Check("hatchery_gap", "skipped", NEEDS_TIMES)
    due = log.first_reads["lower"].dropna() + log.travel_times.median()
    due = due[due <= log.first_reads.max(axis=None)]  # after both arrays have stopped, silence says nothing
    reads = log.first_reads["hatchery"].dropna().sort_values()
    gap_of_fish = reads.searchsorted(due)
    due_in_gap = np.bincount(gap_of_fish)
    # In order of time, each entry is a fish that is due or a read. A long run of the former is rare by chance.
    surprising = np.log(RARE_GAP / (len(reads) + 1)) / np.log(len(due) / (len(due) + len(reads)))
    if due_in_gap.max() < surprising:
        finding = "The hatchery array had no long silence while marked fish were due."
        return no_flaw_found("hatchery_gap", finding, detectable=(surprising + np.sqrt(surprising)) / len(due))

    longest = due[gap_of_fish == due_in_gap.argmax()]
    unread = int(due_in_gap[due_in_gap >= surprising].sum())
    return flaw_found(
        "hatchery_gap",
        f"The hatchery array was silent while {unread:,} of the {len(due):,} marked fish were due there, for longest "
        f"from {longest.min():%Y-%m-%d} to {longest.max():%Y-%m-%d}. That does no harm if no fish swam in then.",
        cause="The hatchery's tag reader may have been off while fish were counted",
        bias="high",
        at_stake=unread / len(due),
        remedy="If it was off, leave the fish that entered then out of swim_ins.",
    )


def _share_on_the_way(log: DetectionLog | None) -> float:
    """The share of the marked fish that had no time to reach the hatchery before the log ended, if it is serious."""
    if log is None or len(log.travel_times) < FEWEST_TRAVEL_TIMES:
        return 0.0
    time_left = (log.first_reads.max(axis=None) - log.first_reads["lower"].dropna()).to_numpy()
    travel_times = np.sort(log.travel_times.to_numpy())
    fish = (1 - np.searchsorted(travel_times, time_left, side="right") / len(travel_times)).sum()
    return float(fish / len(time_left)) if fish - np.sqrt(fish) > SERIOUS * len(time_left) else 0.0


def whole_run(log: DetectionLog | None) -> Check:
    """Whether tags were passing both arrays in numbers at an end of the log. One array alone may miss an end."""
    times = [log.first_reads[array].dropna() for array in ("lower", "hatchery")] if log else []
    fewest = min(map(len, times), default=0)
    if fewest < FEWEST_AT_AN_ARRAY:
        return Check("whole_run", "skipped", NEEDS_TIMES)
    periods = int(np.clip(np.sqrt(fewest), 6, 14))
    tags = np.array([np.histogram((each - each.min()) / pd.Timedelta(days=1), periods)[0] for each in times], float)
    peaks = tags.max(axis=1, keepdims=True)

    def passage(at_ends: Array) -> Array:
        """As a share of its peak: the mean of the two arrays, but at each end the quieter."""
        levels = (tags / peaks).mean(axis=0)
        levels /= levels.max()
        levels[[0, -1]] = (at_ends / peaks).min(axis=0)
        return levels

    # The ends always hold a tag, and chance adds more, so an end must be busy with a standard error taken off.
    at_ends = tags[:, [0, -1]]
    missed = missed_at_ends(passage(at_ends - np.sqrt(at_ends)))
    on_the_way = _share_on_the_way(log)
    if on_the_way or missed.after > SERIOUS:
        return flaw_found(
            "whole_run",
            "Tags were passing in numbers when the arrays' log ended. If the hatchery's count stopped then too, the "
            "later fish are missing. If it went on, marked fish still on their way count as never seen again.",
            cause="Fish were passing in numbers when the arrays' log ended",
            bias="either",
            at_stake=max(on_the_way, sum(missed_at_ends(passage(at_ends)))),
            remedy="Add the rest of the log, or give swim_ins up to its last day.",
        )
    if sum(missed) > SERIOUS:
        return whole_run_check(
            passage(at_ends),
            started="the arrays' log began",
            stopped="the arrays' log ended",
            remedy="Fish outside its dates are not in the estimate. Add the rest of the log and the count, if any.",
        )
    level = BUSY_END + 2 / np.sqrt(peaks.min())
    beyond = (1 - np.sqrt(1 - level)) / 2 if level < 1 else 0.5  # as in `missed_at_ends`
    finding = "Neither end of the log is clearly busy at both arrays."
    return no_flaw_found("whole_run", finding, detectable=beyond / (1 - beyond))
