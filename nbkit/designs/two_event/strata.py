"""Test each size class for selectivity, and stratify it as its case prescribes (Appendix B1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from nbkit.designs.two_event.samples import Samples, each_fish, known, spread, total
from nbkit.errors import InputError
from nbkit.stats.selectivity import SUSPECT, Selectivity, compare_lengths, compare_sexes, cumulative
from nbkit.wording import listed

TRAITS = ("length", "sex")
TESTABLE = 5  # recaptures; with fewer the p-values mean nothing
ENOUGH = 10  # recaptures in each stratum that we choose


@dataclass(frozen=True)
class Stratum:
    sex: str = ""
    low: float = 0.0
    high: float = np.inf

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        if self.sex:
            rows = rows[rows["sex"] == self.sex]
        if self.low or self.high < np.inf:
            rows = rows[(rows["length"] >= self.low) & (rows["length"] < self.high)]
        return rows

    @property
    def words(self) -> list[str]:
        if self.high < np.inf:
            lengths = f"{self.low:g} to under {self.high:g} mm" if self.low else f"under {self.high:g} mm"
        else:
            lengths = f"{self.low:g} mm and over" if self.low else ""
        return [word for word in (self.sex, lengths) if word]


WHOLE = Stratum()


def selectivity(samples: Samples, trait: str, within: Stratum = WHOLE) -> Selectivity | None:
    """None where too few fish have the trait. Each event is compared with the recaptures as it saw them."""
    inspected = within.of(samples.inspected)
    frames = within.of(samples.marked), inspected, within.of(samples.recaptured), inspected[inspected["recaptured"]]
    marked, seen, then, now = (each_fish(rows, trait) for rows in frames)
    if min(len(marked), len(seen) - len(now), len(then), len(now)) < TESTABLE:
        return None
    pairs = (marked, then), (seen, now), (marked, seen)
    if trait == "length":
        return Selectivity(*(compare_lengths(one, other) for one, other in pairs))
    return Selectivity(*(compare_sexes(one == "female", other == "female") for one, other in pairs))


@dataclass(frozen=True, eq=False)
class Experiment:
    """One size class, with the strata whose estimates add up to its run."""

    samples: Samples
    tests: dict[str, Selectivity | None]  # by trait, before stratifying
    strata: tuple[Stratum, ...] = (WHOLE,)

    @property
    def traits(self) -> list[str]:
        """Those that divide the strata."""
        divides = {"length": any(s.low for s in self.strata), "sex": any(s.sex for s in self.strata)}
        return [trait for trait in TRAITS if divides[trait]]

    def selecting(self, event: str) -> list[str]:
        """The traits by which the `first` or the `second` event selects."""
        return [trait for trait, test in self.tests.items() if test and getattr(test, f"{event}_selects")]

    def divide(self, rows: pd.DataFrame) -> np.ndarray:
        """The fish in each stratum, with those that were not measured shared out."""
        rows = spread(rows, self.traits)
        return np.array([total(stratum.of(rows)) for stratum in self.strata])

    @cached_property
    def counts(self) -> np.ndarray:
        """M after censoring, C and R, in a row for each stratum."""
        samples = self.samples
        if len(self.strata) == 1:
            return np.array([samples.counts])
        marked, matched = self.divide(samples.marked), spread(samples.matched, self.traits)
        recaptured = self.divide(matched[matched["recaptured"]])
        net = np.maximum(marked * samples.counts[0] / marked.sum(), recaptured)
        return np.column_stack([net, self.divide(matched), recaptured])

    @cached_property
    def remaining(self) -> list[str]:
        """The traits by which both events still select within some stratum. These bias the estimate."""
        if len(self.strata) == 1:
            return [trait for trait, test in self.tests.items() if _both(test)]
        return [trait for trait in TRAITS if any(_both(selectivity(self.samples, trait, s)) for s in self.strata)]


def _both(test: Selectivity | None) -> bool:
    return test is not None and test.treated_as == "IV"


def arrange(samples: Samples, stratify: str, breaks: Sequence[float]) -> Experiment:
    """`stratify` is the option of that name, and `breaks` the lengths at which a user wants strata to begin."""
    whole = Experiment(samples, {trait: selectivity(samples, trait) for trait in TRAITS})
    if stratify == "auto":
        # Case IV, or a different trait in each event: length and sex go together, so that can bias the estimate too.
        traits = whole.selecting("second") if whole.selecting("first") else []
    else:
        traits = [trait for trait in TRAITS if trait in stratify]
    strata = [WHOLE]
    if "sex" in traits and whole.tests["sex"]:
        sexes = [Stratum("female"), Stratum("male")]
        if min(total(sex.of(samples.recaptured)) for sex in sexes) >= (ENOUGH if stratify == "auto" else 1):
            strata = sexes
    if breaks:
        ends = list(pairwise([0.0, *breaks, np.inf]))
        strata = [replace(stratum, low=low, high=high) for stratum in strata for low, high in ends]
        _check_breaks(samples, strata)
    elif "length" in traits and whole.tests["length"]:
        strata = [part for stratum in strata for part in _split(samples, stratum)]
    divided = replace(whole, strata=tuple(strata))
    # Length and sex may each be known, and never for the same fish.
    frames = samples.marked, samples.matched[~samples.matched["recaptured"]], samples.recaptured
    usable = all(known(rows, divided.traits).any() for rows in frames)
    return divided if usable and divided.counts.min() > 0 else whole


def _split(samples: Samples, stratum: Stratum) -> list[Stratum]:
    """Cut where the two events together favour one side most, and again while both seem to select in a part.

    A part has few recaptures and so weak tests. Stopping once they pass at 5% leaves the estimate too low.
    """
    frames = samples.marked, samples.matched[~samples.matched["recaptured"]], samples.recaptured
    marked, unmarked, recaptured = (each_fish(stratum.of(rows), "length") for rows in frames)
    if not (len(marked) and len(unmarked) and len(recaptured)):
        return [stratum]
    cuts = np.unique(np.ceil(marked / 5) * 5)
    m, u, r = (cumulative(lengths, cuts - 1e-6) for lengths in (marked, unmarked, recaptured))
    allowed = (np.rint(np.minimum(r, 1 - r) * len(recaptured)) >= ENOUGH) & (m * (1 - m) * u * (1 - u) > 0)
    if not allowed.any():
        return [stratum]
    cut = float(cuts[allowed][np.argmax((np.abs(m - r) * np.abs(u - r))[allowed])])
    parts = []
    for part in replace(stratum, high=cut), replace(stratum, low=cut):
        test = selectivity(samples, "length", part)
        again = test and max(test.marked_recaptured.p, test.inspected_recaptured.p) < SUSPECT
        parts += _split(samples, part) if again else [part]
    return parts


def _check_breaks(samples: Samples, strata: Sequence[Stratum]) -> None:
    unmarked = samples.matched[~samples.matched["recaptured"]]
    if not all(known(rows, ["length"]).any() for rows in (samples.marked, unmarked, samples.recaptured)):
        raise InputError("breaks needs the lengths of marked, unmarked and recaptured fish. Add them, or unset it.")
    if empty := [" ".join(s.words) for s in strata if s.of(samples.recaptured).empty or s.of(samples.marked).empty]:
        raise InputError(f"breaks leaves no recapture among {samples.size} fish {listed(empty)}. Use wider strata.")
