"""The strata of a size class, their counts, and the tests of selectivity within them (Appendix B1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from nbkit.designs.two_event.samples import Counts, Samples, count_fish, one_per_fish, weighted_up
from nbkit.stats.selectivity import Comparison, Selectivity, compare_lengths, compare_sexes
from nbkit.stats.summary import Array

TRAITS = ("length", "sex")  # those that are tested, and that can divide strata
FEWEST_TO_TEST = 5  # fish in each sample; with fewer the p-values mean nothing


@dataclass(frozen=True)
class Stratum:
    """The fish of one sex, or of one range of lengths, or both. By default it holds every fish."""

    sex: str = ""
    from_length: float = 0.0
    under_length: float = np.inf

    def select(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows that are known to be in this stratum."""
        if self.sex:
            rows = rows[rows["sex"] == self.sex]
        if self.from_length or self.under_length < np.inf:
            rows = rows[(rows["length"] >= self.from_length) & (rows["length"] < self.under_length)]
        return rows

    @property
    def words(self) -> list[str]:
        """Its sex and its lengths in words, for those of the two that limit it."""
        words = [self.sex] if self.sex else []
        if self.from_length and self.under_length < np.inf:
            words.append(f"{self.from_length:g} to under {self.under_length:g} mm")
        elif self.under_length < np.inf:
            words.append(f"under {self.under_length:g} mm")
        elif self.from_length:
            words.append(f"{self.from_length:g} mm and over")
        return words


EVERY_FISH = Stratum()


@lru_cache(maxsize=32)
def selectivity(samples: Samples, trait: str, within: Stratum = EVERY_FISH) -> Selectivity | None:
    """The three tests of one trait, or None where too few fish have it.

    Each event's fish are compared with the recaptures as that event recorded them, so that a difference in how two
    crews measure cannot pass for selection.
    """
    inspected_rows = within.select(samples.inspected)
    marked = one_per_fish(within.select(samples.marked), trait)
    inspected = one_per_fish(inspected_rows, trait)
    recaptured_as_marked = one_per_fish(within.select(samples.recaptured), trait)
    recaptured_as_inspected = one_per_fish(inspected_rows[inspected_rows["recaptured"]], trait)
    unmarked = len(inspected) - len(recaptured_as_inspected)
    if min(len(marked), unmarked, len(recaptured_as_marked), len(recaptured_as_inspected)) < FEWEST_TO_TEST:
        return None
    return Selectivity(
        marked_recaptured=_compare(trait, marked, recaptured_as_marked),
        inspected_recaptured=_compare(trait, inspected, recaptured_as_inspected),
        marked_inspected=_compare(trait, marked, inspected),
    )


def _compare(trait: str, one: Array, other: Array) -> Comparison:
    if trait == "length":
        return compare_lengths(one, other)
    return compare_sexes(one == "female", other == "female")


@dataclass(frozen=True, eq=False)
class Experiment:
    """One size class, with the strata whose estimates add up to its run."""

    samples: Samples
    tests: dict[str, Selectivity | None]  # by trait, before stratifying; None where it could not be tested
    strata: tuple[Stratum, ...] = (EVERY_FISH,)
    # By grouping, whether the marked fish stand better for the run than the spawners do, where the two differ.
    marks_lead: Mapping[str, bool] = field(default_factory=dict)

    @property
    def stratified_by(self) -> list[str]:
        """The traits that divide the strata."""
        traits = []
        if any(stratum.from_length for stratum in self.strata):
            traits.append("length")
        if any(stratum.sex for stratum in self.strata):
            traits.append("sex")
        return traits

    @property
    def first_selects_by(self) -> list[str]:
        """The traits by which the first event, the marking, selects fish."""
        return [trait for trait, test in self.tests.items() if test and test.first_selects]

    @property
    def second_selects_by(self) -> list[str]:
        """The traits by which the second event, the inspection, selects fish."""
        return [trait for trait, test in self.tests.items() if test and test.second_selects]

    def both_still_select_by(self, trait: str) -> bool:
        """Whether both events select by a trait within some stratum, which biases the estimate."""
        if len(self.strata) == 1:
            tests = [self.tests[trait]]
        else:
            tests = [selectivity(self.samples, trait, stratum) for stratum in self.strata]
        return any(test and test.first_selects and test.second_selects for test in tests)

    def fish_by_stratum(self, rows: pd.DataFrame) -> Array:
        """The number of these fish in each stratum, with those that were not measured shared out."""
        rows = weighted_up(rows, self.stratified_by)
        return np.array([count_fish(stratum.select(rows)) for stratum in self.strata])

    @cached_property
    def counts(self) -> list[Counts]:
        """The counts of each stratum. Every stratum loses the same share of its marks to censoring."""
        samples = self.samples
        if len(self.strata) == 1:
            return [samples.counts]
        second_event = weighted_up(samples.inspected_as_marked, self.stratified_by)
        inspected = self.fish_by_stratum(second_event)
        recaptured = self.fish_by_stratum(second_event[second_event["recaptured"]])
        marked = self.fish_by_stratum(samples.marked)
        marks = np.maximum(marked * samples.counts.marks / marked.sum(), recaptured)
        return [Counts(*stratum) for stratum in zip(marks, inspected, recaptured, strict=True)]

    @cached_property
    def harvest_by_stratum(self) -> Array:
        """The harvest, split as its sample is. Without a sample it is split as all the inspected fish are."""
        sampled = self.fish_by_stratum(self.samples.harvest_sample)
        if not sampled.sum():
            sampled = np.array([counts.inspected for counts in self.counts]) + 1e-9
        return self.samples.harvest * sampled / sampled.sum()

    @property
    def fewest_recaptures(self) -> float:
        """The recaptures in the stratum that has fewest."""
        return min(counts.recaptured for counts in self.counts)
