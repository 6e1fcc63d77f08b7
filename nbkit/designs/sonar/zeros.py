"""Finds zeros that the counts around them make hard to believe, as where an outage was typed as zeros.

Each search gives a stretch of zeros its surprise, which is about the groups of fish that were expected in it. The
chance of seeing none of them is exp(-surprise).
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from nbkit.designs.sonar.gaps import stretches
from nbkit.designs.sonar.passage import TINY, usual_passage
from nbkit.stats.summary import Array

if TYPE_CHECKING:
    from nbkit.designs.sonar.data import Data

type Mask = NDArray[np.bool_]

SURPRISING_GROUPS = 12
DAYS_AROUND = 2  # of files, on each side of a stretch of zeros
LONGEST_REACH = 2  # a side's rate is carried into the zeros for no more than this many times its own length
MOST_OF_THE_RUN = 0.8
SHIFT_LENGTHS = range(3, 22)  # in hours


@lru_cache(maxsize=8)
def doubtful_zeros(data: Data) -> Mask:
    """By day, hour and half, whether the files lie in a stretch of zeros where many fish were expected."""
    upstream = usual_passage(data)
    groups = upstream.counts / upstream.clumping
    has_file = data.reviewed > 0
    doubtful = np.zeros(has_file.shape, dtype=bool)
    for half in range(len(data.halves)):
        files = has_file[..., half]
        if not files.any():  # all of its zeros have been taken for an outage
            continue
        own = groups[..., half][files]
        exposure = (data.reviewed * upstream.cycle)[..., half][files]
        other_half = groups.sum(axis=2)[files] - own
        files_by_day = files.sum(axis=1)
        around = DAYS_AROUND * int(np.median(files_by_day[files_by_day > 0]))
        doubtful[..., half][files] = _between_busy_days(own, exposure, around) | _beside_a_busy_half(own, other_half)
    doubtful |= _same_hours_each_day(groups.sum(axis=2), has_file.any(axis=2))[..., None]
    # A file in which a fish went down shows that the sonar could see.
    return doubtful & has_file & (data.counts["downstream"] == 0)


def _between_busy_days(groups: Array, exposure: Array, files_around: int) -> Mask:
    """The stretches of zeros that would hold many groups at the rate of their quieter side.

    At an end of the season there is one side, and a run that was fading is taken to fade further.
    """
    doubtful = np.zeros(len(groups), dtype=bool)
    for zeros in stretches(groups == 0):
        before = slice(max(zeros.start - files_around, 0), zeros.start)
        after = slice(zeros.stop, zeros.stop + files_around)
        expected = []
        for side in before, after:
            if len(groups[side]):
                reach = exposure[zeros].sum() / exposure[side].sum()
                expected.append(groups[side].sum() * min(reach, LONGEST_REACH))
        if len(expected) == 1:
            inward = groups[after] if zeros.start == 0 else groups[before][::-1]
            expected[0] *= _fading(inward) ** 1.5  # from the middle of those two days to the middle of the next
        doubtful[zeros] = min(expected, default=0) > SURPRISING_GROUPS
    return doubtful


def _fading(inward: Array) -> float:
    """The count of the day beside an end of the season over that of the next day in, and at most 1."""
    nearer, further = (part.sum() for part in np.array_split(inward, 2))
    return float(nearer / max(nearer, further))


def _beside_a_busy_half(groups: Array, other_half: Array) -> Mask:
    """The stretches of zeros in one half while many groups used the other."""
    meanwhile = _sum_over_zeros(groups, other_half)
    # A half with next to no fish has no usual share to be judged by.
    nearly_all_season = meanwhile > max(MOST_OF_THE_RUN * other_half.sum(), 2 * SURPRISING_GROUPS)
    return nearly_all_season | (_surprise(groups, other_half) > SURPRISING_GROUPS)


def _same_hours_each_day(groups: Array, has_file: Mask) -> Mask:
    """By day and hour, the shifts that had only zeros day after day, though the rest of each day was busy."""
    doubtful = np.zeros(groups.shape, dtype=bool)
    for length in SHIFT_LENGTHS:
        hours = (np.arange(24)[:, None] + np.arange(length)) % 24  # a row for each hour at which a shift can start
        own = groups[:, hours].sum(axis=2)
        reviewed = has_file[:, hours].mean(axis=2)
        by_share = _surprise(own, (groups.sum(axis=1, keepdims=True) - own) * reviewed)
        # Fish do not stop and start on the hour, so the hours just outside a shift say what was missed within it.
        before = _sum_over_zeros(own, groups[:, hours[:, 0] - 1] * reviewed)
        after = _sum_over_zeros(own, groups[:, (hours[:, -1] + 1) % 24] * reviewed)
        by_edges = LONGEST_REACH * np.minimum(before, after)
        # Hundreds of shifts are tried, so each needs more evidence. Zeros that fade into quiet hours are only the
        # daily cycle, which moves with the length of the day.
        surprising = np.maximum(by_share, by_edges) > 1.5 * SURPRISING_GROUPS
        days, starts = np.nonzero(surprising & (by_edges > SURPRISING_GROUPS / 2))
        doubtful[days[:, None], hours[starts]] = True
    return doubtful


def _surprise(groups: Array, elsewhere: Array) -> Array:
    """The surprise of each stretch of zeros in a part that keeps a fixed ratio to the groups counted `elsewhere`.

    Each of the part's own groups then falls within the stretch as often as those of all parts do.
    """
    own = groups.sum(axis=0)
    share_within = _sum_over_zeros(groups, elsewhere) / (own + elsewhere.sum(axis=0) + TINY)
    return -own * np.log((1 - share_within).clip(TINY))


def _sum_over_zeros(groups: Array, values: Array) -> Array:
    """For each zero of `groups`, the sum of `values` over its whole stretch of zeros down the first axis. Else 0."""
    is_zero = groups == 0
    so_far = np.cumsum(values * is_zero, axis=0)
    at_start = np.maximum.accumulate(np.where(is_zero, 0, so_far), axis=0)
    at_end = np.minimum.accumulate(np.where(is_zero, so_far[-1], so_far)[::-1], axis=0)[::-1]
    return at_end - at_start
