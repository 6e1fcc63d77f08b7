"""Which sample stands for the run: the marked fish, or the spawners together with the harvest.

The source tests the second event as a whole, in which a large fair sample of the harvest can hide a carcass survey's
selection. Here the run is split in two by size, by sex or by length, and each sample gives the log odds of the first
part. If they differ, one of them selects. The recaptures say which: were it the marking, the two parts of the
inspected fish would carry marks at rates that differ by just as much.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.two_event.samples import Samples, count_fish, has_traits, one_per_fish, weighted_up
from nbkit.designs.two_event.strata import Experiment, Stratum, selectivity
from nbkit.stats.petersen import chapman
from nbkit.stats.summary import Array

# A season has up to three splits with two tests of each, and together they should seldom alarm a sound river.
LEVEL = 0.003
CRITICAL = float(special.ndtri(1 - LEVEL / 2))  # in standard errors
DECISIVE = 4.0  # a difference of deviances, at which one sample makes the recaptures 7 times as likely as the other


class LogOdds(NamedTuple):
    """Of the first part of the run against the second."""

    value: float
    variance: float

    @classmethod
    def of(cls, fish: Array) -> "LogOdds":
        """From a sample's two counts, each with half a fish added so that neither is zero."""
        softened = fish + 0.5
        return cls(float(np.log(softened[0] / softened[1])), float((1 / softened).sum()))


@dataclass(frozen=True, eq=False)
class Split:
    """The run in two parts. Each array has an entry for either."""

    trait: str  # size, sex or length
    first_part: str  # in words
    by_marks: LogOdds
    by_spawners: LogOdds
    inspected: Array
    recaptured: Array
    spawners_at: Callable[[float], float]  # the escapement of the first part, at some log odds
    case: str = ""  # the source's for length, whose tests see every length and not only two parts

    @property
    def gap(self) -> LogOdds:
        """How far marking favours the first part, if the spawners stand for the run."""
        marks, spawners = self.by_marks, self.by_spawners
        return LogOdds(marks.value - spawners.value, marks.variance + spawners.variance)

    @property
    def samples_differ(self) -> bool:
        return self.gap.value**2 > CRITICAL**2 * self.gap.variance

    @property
    def by_recaptures(self) -> float:
        """The log odds from Chapman's estimate of each part, which needs neither sample to be fair."""
        fish_per_mark = (self.inspected + 1) / (self.recaptured + 1)
        return self.by_marks.value + float(np.log(fish_per_mark[0] / fish_per_mark[1]))

    def expected_recaptures(self, from_marks: bool) -> Array:
        """Those of each part, if the marked fish stand for the run, or else the spawners."""
        log_odds = LogOdds.of(self.inspected).value + (0 if from_marks else self.gap.value)
        return self.recaptured.sum() * special.expit([log_odds, -log_odds])

    def misfit(self, from_marks: bool) -> float:
        """The deviance of the recaptures from those expected, allowing for the error of that expectation."""
        expected = self.expected_recaptures(from_marks)
        variance = LogOdds.of(self.inspected).variance if from_marks else self.gap.variance
        deviance = 2 * special.xlogy(self.recaptured, self.recaptured / expected).sum()
        return float(deviance / (1 + variance / (1 / expected).sum()))

    @property
    def favour_for_marks(self) -> float:
        """How much better the recaptures fit if the marked fish stand for the run. It is decisive past `DECISIVE`."""
        by_case = {"II": DECISIVE, "III": -DECISIVE}.get(self.case, 0)
        return self.misfit(from_marks=False) - self.misfit(from_marks=True) + by_case


def marks_lead(splits: Sequence[Split], traits: Sequence[str]) -> bool | None:
    """Whether the marked fish stand better for the run in these traits. It is None if the samples differ in nothing.

    Where the recaptures leave these traits in doubt, the blame goes to the sample that selects by the others.
    """
    differing = [split for split in splits if split.samples_differ]
    if not differing:
        return None
    favour = sum(split.favour_for_marks for split in differing if split.trait in traits)
    if abs(favour) < DECISIVE:
        favour = sum(split.favour_for_marks for split in differing)
    return favour > 0


@lru_cache(maxsize=16)
def splits_of(large_fish: Samples, strata: tuple[Stratum, ...], small: Samples | None) -> tuple[Split, ...]:
    """Small against large fish, and the large by sex and by length, as far as the study recorded those."""
    large = Experiment(large_fish, tests={}, strata=strata)
    if not large.samples.spawners_inspected or not large.samples.counts.recaptured:
        return ()
    found = [_by_size(large, small) if small and small.counts.marks >= 1 else None]
    found.append(_by_trait(large, "sex", "female spawners", lambda rows: rows["sex"] == "female"))
    lengths = one_per_fish(large.samples.marked, "length")
    if len(lengths):
        cut = np.median(lengths)
        found.append(_by_trait(large, "length", "shorter spawners", lambda rows: rows["length"] <= cut))
    return tuple(split for split in found if split)


def _runs(large: Experiment) -> tuple[Array, Array]:
    """Chapman's estimate of each stratum and its variance. Some fish are always left to spawn."""
    strata = [chapman(*counts) for counts in large.counts]
    runs = np.maximum([stratum.mean for stratum in strata], large.harvest_by_stratum + 1)
    return runs, np.square([stratum.sd for stratum in strata])


def _by_size(large: Experiment, small: Samples) -> Split:
    runs, variances = _runs(large)
    run, classes = runs.sum(), (small, large.samples)
    sampled = LogOdds.of(np.array([samples.spawners_inspected for samples in classes]))
    small_spawners = np.exp(sampled.value) * (run - large.samples.harvest)
    small_run = small_spawners + small.harvest
    slope_in_run = np.exp(sampled.value) / small_run - 1 / run
    variance = (small_spawners / small_run) ** 2 * sampled.variance + slope_in_run**2 * variances.sum()
    return Split(
        "size",
        "small spawners",
        by_marks=LogOdds.of(np.array([samples.counts.marks for samples in classes])),
        by_spawners=LogOdds(float(np.log(small_run / run)), variance),
        inspected=np.array([samples.counts.inspected for samples in classes]),
        recaptured=np.array([samples.counts.recaptured for samples in classes]),
        spawners_at=lambda log_odds: max(run * np.exp(log_odds) - small.harvest, 1),
    )


def _by_trait(
    large: Experiment, trait: str, first_part: str, is_first: Callable[[pd.DataFrame], pd.Series]
) -> Split | None:
    """The split by one trait, or None where some sample has no fish in which it was recorded."""
    samples = large.samples

    def parts(rows: pd.DataFrame) -> Array:
        recorded = rows[has_traits(rows, [trait])]
        first = count_fish(recorded[is_first(recorded)])
        return np.array([first, count_fish(recorded) - first])

    marked = parts(samples.marked)
    # Recaptures are taken as they were recorded at marking, so a marking crew that misjudges sex gets the blame.
    recaptured = parts(samples.recaptured)
    spawners = [parts(stratum.select(samples.spawner_sample)) for stratum in large.strata]
    if not (marked.all() and recaptured.any() and np.any(spawners, axis=1).all()):
        return None

    # The run is the escapement of each stratum and the harvest, each divided as its own sample is.
    runs, run_variances = _runs(large)
    harvested = parts(samples.harvest_sample)
    sampled = np.array([*spawners, harvested if harvested.any() else marked])
    weights = np.append(runs - large.harvest_by_stratum, samples.harvest) / runs.sum()
    shares = (sampled[:, 0] + 0.5) / (sampled.sum(axis=1) + 1)
    share = weights @ shares
    variance = weights**2 @ (shares * (1 - shares) / sampled.sum(axis=1))
    variance += (shares[:-1] - share) ** 2 @ run_variances / runs.sum() ** 2
    test = selectivity(samples, trait) if trait == "length" else None
    return Split(
        trait,
        first_part,
        by_marks=LogOdds.of(marked),
        by_spawners=LogOdds(float(special.logit(share)), variance / (share * (1 - share)) ** 2),
        inspected=parts(weighted_up(samples.inspected, [trait])),
        recaptured=recaptured,
        spawners_at=lambda log_odds: max(runs.sum() * special.expit(log_odds) - samples.harvest * shares[-1], 1),
        case=test.case if test else "",
    )
