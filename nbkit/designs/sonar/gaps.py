"""What the files that were reviewed can say of the time that has none. No prior changes any of it."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.sonar.passage import TINY, usual_passage

if TYPE_CHECKING:
    from nbkit.designs.sonar.data import Data

FEWEST_FILES = 0.2  # of a usual day's, for a day to speak for itself
SELDOM = 0.5  # of the fish for which the best-covered hour and half has files
# The SD of the log of an unseen part's rate over that of the rest. Nights can be seven times as busy as days.
UNSEEN_SD = 1.0
# The SD of the change in that log between one end of a run and the rest, in nine seasons on the Gulkana and Dungeness.
DRIFT_SD = 0.7


class SeldomSeen(NamedTuple):
    """The hours of the day, and halves of the river, that had no file while most of the run passed."""

    cells: NDArray[np.bool_]  # by hour and half
    groups_inside: float  # of fish, counted in them
    groups_outside: float  # counted in the other hours and halves, on the days when these had files

    @property
    def log_sd(self) -> float:
        """The SD of the log of their rate over that of the rest, while they had no files.

        The ratio that was counted has the variance 1/a + 1/b, and it may have drifted since.
        """
        variance = 1 / max(self.groups_inside, TINY) + 1 / max(self.groups_outside, TINY) + DRIFT_SD**2
        return min(variance**0.5, UNSEEN_SD)


@lru_cache(maxsize=8)
def seldom_seen(data: Data) -> SeldomSeen:
    """The part of the day or the river whose share of the fish rests on a small part of the run."""
    upstream = usual_passage(data)
    has_file = data.reviewed > 0
    covered = np.tensordot(upstream.daily_expansion, has_file, axes=1)
    possible = np.tensordot(upstream.daily_expansion, data.in_season, axes=1)
    share_covered = covered / possible.clip(TINY)
    cells = (share_covered < SELDOM * share_covered.max()) & (possible > 0)
    if not cells.any():
        return SeldomSeen(cells, 0.0, 0.0)
    groups = upstream.counts / upstream.clumping
    # A day on which only some of them had a file counts for that much.
    outside = groups[:, ~cells].sum(axis=1) @ has_file[:, cells].mean(axis=1)
    return SeldomSeen(cells, float(groups[:, cells].sum()), float(outside))


def daily_passage(data: Data) -> pd.Series:
    """Each day's count upstream, expanded to the whole day, by the day's position.

    A day with few files is interpolated. Such days at either end of the season are left out.
    """
    files = np.count_nonzero(data.reviewed, axis=(1, 2))
    enough_files = files >= FEWEST_FILES * np.median(files[files > 0])
    expanded = pd.Series(usual_passage(data).daily_expansion).where(enough_files)
    return expanded.interpolate(limit_area="inside").dropna()


def stretches(is_in: NDArray[np.bool_]) -> list[slice]:
    """Each unbroken stretch of true values."""
    edges = np.flatnonzero(np.diff(is_in.astype(int), prepend=0, append=0)).tolist()
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]
