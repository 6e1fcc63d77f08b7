"""The counts of fish and tags that a season's tables come to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.pit.detections import DetectionLog, read_log
from nbkit.designs.pit.periods import Timing, timing_of
from nbkit.designs.pit.tables import COUNTS, DETECTIONS, TRIALS
from nbkit.designs.shared.draws import Tally
from nbkit.stats.petersen import ChiSquare, independence
from nbkit.tables import Season


@dataclass(frozen=True)
class Trials:
    """The double-tagged fish that passed one array, over all of its trials."""

    detected: int
    missed: int
    weight: float  # what each fish counts for: less than 1 where the trials disagree by more than chance

    @property
    def passed(self) -> int:
        return self.detected + self.missed

    @property
    def weighted(self) -> Tally:
        return Tally(hits=self.detected * self.weight, misses=self.missed * self.weight)


@dataclass(frozen=True)
class Data:
    swim_ins: int  # fish counted into the hatchery, tagged or not
    read_at_lower: int  # the marked fish
    read_at_both: int  # the recaptures
    read_at_hatchery_only: int | None  # None where it is not known
    trials: Mapping[str, Trials]  # by array, for those that had any
    log: DetectionLog | None  # None where the totals were typed in
    timing: Timing | None  # None without a log, or with too few tags
    pools_trials: bool  # whether trial fish help the returning tags to measure the lower array
    allows_two_periods: bool

    @property
    def returns(self) -> Tally:
        """The tags read at the hatchery, as the lower array read or missed them. Empty if the misses are not known."""
        if self.read_at_hatchery_only is None:
            return Tally(hits=0, misses=0)
        return Tally(hits=self.read_at_both, misses=self.read_at_hatchery_only)

    @property
    def can_pool_trials(self) -> bool:
        return "lower" in self.trials and self.read_at_hatchery_only is not None

    @property
    def trials_against_returns(self) -> ChiSquare | None:
        """The test that the lower array read trial fish and returning fish at one rate."""
        return independence([self.trials["lower"].weighted, self.returns]) if self.can_pool_trials else None

    @property
    def read_at_lower_only(self) -> int:
        return self.read_at_lower - self.read_at_both

    @property
    def measures_lower_array(self) -> bool:
        """Whether anything measures the lower array's efficiency: trial fish, or the tags that it missed."""
        return "lower" in self.trials or self.read_at_hatchery_only is not None


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    """The season's counts. The totals of tags are from the detection log if there is one, or else as typed in."""
    counts = season.use(COUNTS).iloc[0]
    row = counts.name
    log = None
    if len(season.peek(DETECTIONS)):
        log = read_log(season)
        totals = _totals_in_log(season, counts, log)
    else:
        totals = counts[["lower", "both", "hatchery_only"]].dropna().astype(int).to_dict()

    for column in ("lower", "both"):
        if column not in totals:
            season.fault(COUNTS, row, column, f"{column} is blank. Fill it in, or add the log as pit_detections.")
    if totals.get("lower") == 0:
        season.fault(COUNTS, row, "lower", "no tag was read at the lower array, so no fish is marked. Check its log.")
    season.verify()
    timing = timing_of(log) if log else None
    return Data(
        swim_ins=int(counts["swim_ins"]),
        read_at_lower=totals["lower"],
        read_at_both=totals["both"],
        read_at_hatchery_only=totals.get("hatchery_only"),
        trials=_read_trials(season),
        log=log,
        timing=timing,
        pools_trials=options["pool_trials"],
        allows_two_periods=options["two_periods"] and timing is not None,
    )


def _totals_in_log(season: Season, counts: pd.Series, log: DetectionLog) -> dict[str, int]:
    """The log's totals of tags, by their column of pit_counts. A figure in that table must agree with them."""
    at_lower = log.first_reads["lower"].notna()
    at_hatchery = log.first_reads["hatchery"].notna()
    totals = {
        "lower": int(at_lower.sum()),
        "both": int((at_lower & at_hatchery).sum()),
        "hatchery_only": int((at_hatchery & ~at_lower).sum()),
    }
    for column, total in totals.items():
        typed = counts[column]
        if pd.notna(typed) and typed != total:
            message = f"{column} is {int(typed)}, but pit_detections has {total} such tags. Leave it blank."
            season.fault(COUNTS, counts.name, column, message)
    swim_ins = int(counts["swim_ins"])
    if at_hatchery.sum() > swim_ins:
        message = f"swim_ins is {swim_ins}, but {at_hatchery.sum()} tags were read at the hatchery. Count every fish."
        season.fault(COUNTS, counts.name, "swim_ins", message)
    return totals


def _read_trials(season: Season) -> dict[str, Trials]:
    by_array = {}
    for array, rows in season.use(TRIALS).groupby("array"):
        trials = _pool_trials(rows)
        if trials.passed == 0:
            continue
        by_array[str(array)] = trials
        if array == "hatchery" and trials.detected == 0:
            message = "the hatchery array read none of its trial fish, so it cannot count tags. Check detected."
            season.fault(TRIALS, rows.index[0], "detected", message)
    return by_array


def _pool_trials(rows: pd.DataFrame) -> Trials:
    """One array's trials added up, and weighted down by Pearson's dispersion among them.

    Efficiency changes with flow, and the trials need not meet the flows that the run met.
    """
    detected = rows["detected"]
    missed = rows["passed"] - detected
    test = independence(np.column_stack([detected, missed]))
    dispersion = test.statistic / test.df if test else 1.0
    return Trials(detected=int(detected.sum()), missed=int(missed.sum()), weight=1 / max(dispersion, 1))
