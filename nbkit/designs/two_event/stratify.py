"""Chooses the strata of a size class, as its tests of selectivity prescribe (Appendix B1) or as the user asks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from nbkit.designs.two_event.samples import Samples, count_fish, one_per_fish
from nbkit.designs.two_event.strata import EVERY_FISH, TRAITS, Experiment, Stratum, selectivity
from nbkit.errors import InputError
from nbkit.stats.selectivity import SUSPECT, cumulative
from nbkit.wording import listed

# For each value of the option `stratify`, the traits that the user insists on.
TRAITS_ASKED = {"auto": [], "none": [], "length": ["length"], "sex": ["sex"], "length_and_sex": ["length", "sex"]}
FEWEST_RECAPTURES = 10  # in a stratum that the data choose
CUT_STEP = 5  # mm; a length that the data choose is a multiple of this


@lru_cache(maxsize=16)  # for the choices of model that a verdict tries
def stratified(samples: Samples, stratify: str, breaks: tuple[float, ...]) -> Experiment:
    """A size class with its tests and its strata. It is left pooled where some stratum would have no fish.

    `stratify` is the option of that name, and `breaks` the lengths at which the user wants strata to begin.
    """
    pooled = Experiment(samples, tests={trait: selectivity(samples, trait) for trait in TRAITS})
    traits = _prescribed_traits(pooled) if stratify == "auto" else TRAITS_ASKED[stratify]

    strata = [EVERY_FISH]
    if "sex" in traits and pooled.tests["sex"]:
        strata = _by_sex(samples, fewest_recaptures=FEWEST_RECAPTURES if stratify == "auto" else 1)
    if breaks:
        strata = _at_breaks(samples, strata, breaks)
    elif "length" in traits and pooled.tests["length"]:
        by_length = []
        for stratum in strata:
            by_length += _split_by_length(samples, stratum)
        strata = by_length

    divided = replace(pooled, strata=tuple(strata))
    # Length and sex may each be known, and never for the same fish.
    if samples.recorded_throughout(divided.stratified_by) and np.min(divided.counts) > 0:
        return divided
    return pooled


def _prescribed_traits(pooled: Experiment) -> list[str]:
    """The traits to stratify by, which are none unless both events select.

    That is case IV, or a different trait in each event. Length and sex go together, so that can bias the estimate too.
    """
    return pooled.second_selects_by if pooled.first_selects_by else []


def _by_sex(samples: Samples, fewest_recaptures: int) -> list[Stratum]:
    """A stratum for each sex, or one for both where either has too few recaptures."""
    sexes = [Stratum(sex="female"), Stratum(sex="male")]
    if all(count_fish(sex.select(samples.recaptured)) >= fewest_recaptures for sex in sexes):
        return sexes
    return [EVERY_FISH]


def _at_breaks(samples: Samples, strata: Sequence[Stratum], breaks: Sequence[float]) -> list[Stratum]:
    """Each stratum, cut at the user's lengths."""
    if not samples.recorded_throughout(["length"]):
        raise InputError("breaks needs the lengths of marked, unmarked and recaptured fish. Add them, or unset it.")
    parts = []
    for stratum in strata:
        for low, high in pairwise([0.0, *breaks, np.inf]):
            parts.append(replace(stratum, from_length=low, under_length=high))
    empty = []
    for part in parts:
        if part.select(samples.recaptured).empty or part.select(samples.marked).empty:
            empty.append(" ".join(part.words))
    if empty:
        raise InputError(f"breaks leaves no recapture among {samples.size} fish {listed(empty)}. Use wider strata.")
    return parts


def _split_by_length(samples: Samples, stratum: Stratum) -> list[Stratum]:
    """A stratum cut in two, and each part cut again for as long as both events seem to select within it.

    A part has few recaptures and so weak tests. To stop as soon as they pass at 5% leaves the estimate too low.
    """
    cut = _best_cut(samples, stratum)
    if cut is None:
        return [stratum]
    parts = []
    for part in (replace(stratum, under_length=cut), replace(stratum, from_length=cut)):
        test = selectivity(samples, "length", part)
        if test and max(test.marked_recaptured.p, test.inspected_recaptured.p) < SUSPECT:
            parts += _split_by_length(samples, part)
        else:
            parts.append(part)
    return parts


def _best_cut(samples: Samples, stratum: Stratum) -> float | None:
    """The length at which the two events together favour one side most. None if no cut leaves enough fish."""
    marked = one_per_fish(stratum.select(samples.marked), "length")
    unmarked = one_per_fish(stratum.select(samples.unmarked), "length")
    recaptured = one_per_fish(stratum.select(samples.recaptured), "length")
    if not (len(marked) and len(unmarked) and len(recaptured)):
        return None

    cuts = np.unique(np.ceil(marked / CUT_STEP) * CUT_STEP)
    just_under = cuts - 1e-6
    marked_below = cumulative(marked, just_under)  # a share for each cut
    unmarked_below = cumulative(unmarked, just_under)
    recaptured_below = cumulative(recaptured, just_under)

    recaptures_on_thinner_side = np.rint(np.minimum(recaptured_below, 1 - recaptured_below) * len(recaptured))
    allowed = recaptures_on_thinner_side >= FEWEST_RECAPTURES
    for share in (marked_below, unmarked_below):
        allowed &= (share > 0) & (share < 1)
    if not allowed.any():
        return None
    selection = np.abs(marked_below - recaptured_below) * np.abs(unmarked_below - recaptured_below)
    return float(cuts[allowed][np.argmax(selection[allowed])])
