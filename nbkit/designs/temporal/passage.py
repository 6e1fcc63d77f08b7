"""A rough reading of the counts, with no model: when the tags passed the recovery site, and how many fish did."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nbkit.designs.temporal.counts import Counts, Flags
from nbkit.stats.summary import Array

BORROWED_RECAPTURES = 10  # a stratum's chance of capture is drawn to the season's, as if by this many recaptures
LOWEST_CAPTURE = 1 / 3  # of the season's; a lower rate is as likely to come from tags that were slow to arrive
# A catch of zero is doubted where this many recaptures were due, since none then has a chance of 1 in 20.
RECAPTURES_DUE = 3
# It is also doubted where the catch on each side is this many fish, and this share of the largest.
CATCH_BESIDE, SHARE_OF_PEAK_BESIDE = 20, 0.1
LEAST_TAGGING_SPREAD = 0.3  # since the share tagged in the middle of a season is only a guide to that at its ends


@dataclass(frozen=True)
class Passage:
    """Every release is taken to have the same travel times. Arrays are by recovery stratum, unless they say not."""

    counts: Counts

    @cached_property
    def saw_fish(self) -> Flags:
        return self.counts.unmarked + self.counts.recaptured.sum(axis=0) > 0

    @cached_property
    def _arrivals(self) -> Array:
        """The share of each release that passes in each stratum, with a column at each end for outside the count."""
        counts = self.counts
        strata = len(counts.unmarked)
        lags = np.arange(strata) - counts.release_positions[:, None]
        exposed = np.outer(counts.released, self.saw_fish)
        shares = np.zeros((len(counts.released), strata + 2))
        for lag in np.unique(lags[counts.recaptured > 0]):
            column = (counts.release_positions + lag).clip(-1, strata) + 1
            shares[np.arange(len(column)), column] += counts.recaptured[lags == lag].sum() / exposed[lags == lag].sum()
        return shares / shares.sum(axis=1, keepdims=True)

    @property
    def arrivals(self) -> Array:
        """The share of each release (a row) that passes in each stratum."""
        return self._arrivals[:, 1:-1]

    @cached_property
    def tags(self) -> Array:
        """The tags that pass, of the releases that are in use."""
        return self.counts.released @ self.arrivals

    @cached_property
    def all_tags(self) -> Array:
        """The tags that pass, with those that were set aside."""
        return self.counts.applied @ self.arrivals

    @property
    def tags_outside(self) -> Array:
        """The tags that pass before the first stratum, and those that pass after the last."""
        return self.counts.applied @ self._arrivals[:, [0, -1]]

    @cached_property
    def usual_capture(self) -> float:
        return float(self.counts.recaptured.sum() / self.tags[self.saw_fish].sum())

    @cached_property
    def capture(self) -> Array:
        borrowed_tags = BORROWED_RECAPTURES / self.usual_capture
        own = (self.counts.recaptured.sum(axis=0) + BORROWED_RECAPTURES) / (self.tags + borrowed_tags)
        return own.clip(LOWEST_CAPTURE * self.usual_capture)

    @cached_property
    def false_zeros(self) -> Flags:
        """The strata with a catch of zero, where the tags or the catches on each side show that fish were passing."""
        counts = self.counts
        large_catch = max(CATCH_BESIDE, SHARE_OF_PEAK_BESIDE * counts.unmarked.max())
        doubted = np.zeros(len(counts.unmarked), dtype=bool)
        for stretch in _stretches(counts.unmarked == 0):
            zeros = stretch[counts.counted[stretch]]
            due = self.usual_capture * self.tags[zeros].sum()
            none_came = due >= RECAPTURES_DUE and not counts.recaptured[:, zeros].any()
            beside = [at for at in (stretch[0] - 1, stretch[-1] + 1) if 0 <= at < len(doubted)]
            doubted[zeros] = none_came or (len(beside) > 0 and counts.unmarked[beside].min() >= large_catch)
        # Doubt needs something to stand on: a stratum that has both a count and a recapture.
        return doubted & counts.recaptured[:, counts.counted & ~doubted].any()

    @cached_property
    def measured(self) -> Flags:
        """The strata whose catch says how many fish passed."""
        return self.counts.counted & ~self.false_zeros

    @cached_property
    def span(self) -> slice:
        """The strata from the first that was measured to the last."""
        measured = np.flatnonzero(self.measured)
        return slice(measured[0], measured[-1] + 1)

    @cached_property
    def told_by_tags(self) -> Flags:
        """The doubted zeros at each end of the count. The run curve could only be extrapolated into them."""
        at_ends = self.counts.blanked & (not self.counts.one_trap)
        at_ends[self.span] = False
        return at_ends

    @cached_property
    def fish(self) -> Array:
        """The untagged fish that pass. A gap is bridged by a straight line, and one at an end is left empty."""
        strata = np.arange(len(self.measured))
        expanded = self.counts.unmarked / self.capture
        return np.interp(strata, strata[self.measured], expanded[self.measured], left=0, right=0)

    @cached_property
    def fish_per_tag(self) -> float:
        """The untagged fish that pass for each tag that does, over the strata that were measured."""
        return float(self.fish[self.measured].sum() / self.all_tags[self.measured].sum())

    @cached_property
    def tagging_spread(self) -> float:
        """The SD between strata of the log of the fish for each tag."""
        known = self.measured & (self.all_tags > 0) & (self.fish > 0)
        if not known.any():
            return LEAST_TAGGING_SPREAD
        departures = np.log(self.fish[known] / self.all_tags[known] / self.fish_per_tag)
        return max(float(np.sqrt(np.average(departures**2, weights=self.all_tags[known]))), LEAST_TAGGING_SPREAD)


def _stretches(flags: Flags) -> list[np.ndarray]:
    """The positions of each unbroken stretch of flagged strata."""
    flagged = np.flatnonzero(flags)
    return np.split(flagged, np.flatnonzero(np.diff(flagged) > 1) + 1) if len(flagged) else []


def without_false_zeros(counts: Counts) -> Counts:
    """The counts, as they would be with a blank in place of each zero that is doubted."""
    doubted = Passage(counts).false_zeros
    shut = doubted & ~counts.recaptured.any(axis=0)
    return replace(counts, counted=counts.counted & ~doubted, fishing=counts.fishing & ~shut, blanked=doubted)
