"""Whether a count covered the whole run, and how many fish it may have missed at each end."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nbkit.model import Check, flaw_found
from nbkit.model.bias import SERIOUS, UNKNOWN

FEWEST_PERIODS = 3
PERIODS_FOR_EACH_AVERAGED = 15  # a long count is smoothed over a fifteenth of its length
LOW_PASSAGE = 0.4  # of the peak
LEAST_COUNTED = 0.2  # the share of the curve below which a count shows too little of it to size the rest


class Missed(NamedTuple):
    """Fish outside a count's dates, each as a share of those within them."""

    before: float
    after: float


def missed_at_ends(passage: ArrayLike) -> Missed:
    """The fish before and after a count of consecutive, equal periods, if the run follows a logistic curve.

    Where a share p of such a run has passed, passage is 4 p (1 - p) of its peak. So the level at each end gives the
    share beyond it. A count that ends at its highest is taken to have ended at the peak, which may say too little.
    """
    fish = np.clip(np.asarray(passage, dtype=float), 0, None)
    window = max(len(fish) // PERIODS_FOR_EACH_AVERAGED, 1)
    sums = np.convolve(fish, np.ones(window), "valid")
    if not sums.max() > 0:
        return Missed(0, 0)
    at_ends = sums[[0, -1]]
    beyond = (1 - np.sqrt(1 - at_ends / sums.max())) / 2  # of the run, from the middle of each end's window
    between = 1 - beyond.sum()
    if between < LEAST_COUNTED:
        return Missed(UNKNOWN, UNKNOWN)
    run = (fish.sum() - at_ends.sum() / 2) / between
    outside = np.clip(run * beyond - at_ends / 2, 0, None)
    # Where passage at an end is low and falling fast, no more fish are beyond it than if it kept falling so.
    ratio = at_ends / np.maximum(sums[[window, -1 - window]], 1e-9)
    for end in np.flatnonzero((at_ends < LOW_PASSAGE * sums.max()) & (ratio < 1)):
        outside[end] = min(outside[end], at_ends[end] * ratio[end] / (1 - ratio[end]))
    before, after = outside / fish.sum()
    return Missed(float(before), float(after))


def whole_run_check(
    passage: ArrayLike, *, started: str = "counting started", stopped: str = "counting stopped", remedy: str = ""
) -> Check:
    """The check `whole_run`, from the fish that passed in consecutive, equal periods."""
    fish = np.asarray(passage, dtype=float)
    if len(fish) < FEWEST_PERIODS:
        finding = "The count is too short to show the run's rise and fall."
        cause = "The count is too short to cover a whole run"
        return flaw_found("whole_run", finding, cause=cause, bias="low", at_stake=UNKNOWN, remedy=remedy)

    missed = missed_at_ends(fish)
    total = missed.before + missed.after
    ends = [words for words, share in zip((started, stopped), missed, strict=True) if share >= min(total / 3, SERIOUS)]
    peak = fish.max() if fish.max() > 0 else 1
    first, last = np.clip(fish[[0, -1]] / peak, 0, None)
    finding = (
        f"Passage was {first:.0%} of its peak when {started}, and {last:.0%} when {stopped}. The fish outside those "
        "dates are judged from a run of one peak, so a separate early or late run would not show."
    )
    cause = f"Fish were passing in numbers when {' and when '.join(ends)}"
    return flaw_found("whole_run", finding, cause=cause, bias="low", at_stake=total, remedy=remedy)
