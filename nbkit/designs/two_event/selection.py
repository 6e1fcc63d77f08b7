"""The checks of selection by length or sex in both events, which biases the run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nbkit.designs.shared.checks import combined
from nbkit.designs.two_event import composition
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.samples import Samples, one_per_fish
from nbkit.designs.two_event.strata import EVERY_FISH, FEWEST_TO_TEST, Experiment, Stratum
from nbkit.designs.two_event.tables import LARGE
from nbkit.model import Check
from nbkit.model.bias import THE_ESTIMATE, flaw_found, no_flaw_found
from nbkit.stats.petersen import chapman
from nbkit.stats.power import detectable
from nbkit.stats.selectivity import Selectivity, log_error_of_pooling
from nbkit.stats.summary import Array
from nbkit.wording import capital, listed

CASE_FINDINGS = {
    "I": "neither event was found to select by {trait}",
    "II": "the second event selects by {trait}, and marking was not found to",
    "III": "marking selects by {trait}, and the second event was not found to",
    "IV": "both events select by {trait}",
}
CHECK_NAMES = {"length": "size_selectivity", "sex": "sex_selectivity"}
# The shift that each trait's test needs, over that which a test of means needs. Kolmogorov-Smirnov's is the weaker.
BLUNTNESS = {"length": 1.15, "sex": 1.0}


def selectivity_checks(data: Data) -> Iterator[Check]:
    """Those of length and of sex. The two traits go together, so where both err to one side, one has the caveat."""
    checks = [check for trait in CHECK_NAMES for check in combined(*_findings(data, trait))]
    doubts = sorted((check.doubt for check in checks if check.doubt), key=lambda doubt: doubt.at_stake)
    largest = {(doubt.bias, doubt.figure): doubt for doubt in doubts}
    for check in checks:
        is_repeated = check.doubt and check.doubt is not largest[check.doubt.bias, check.doubt.figure]
        yield replace(check, caveat="", doubt=None) if is_repeated else check


def _findings(data: Data, trait: str) -> Iterator[Check]:
    name = CHECK_NAMES[trait]
    for size, experiment in data.experiments.items():
        fish = capital(data.class_name(size))
        test = experiment.tests[trait]
        if test is None:
            yield Check(
                name, "skipped", f"{fish} cannot be tested: that takes {FEWEST_TO_TEST} recaptures of known {trait}."
            )
            continue
        finding = f"{fish} are in {_case_in_words(test, trait)}."
        told_under_length = trait == "sex" and test.case == "I" and experiment.tests["length"]
        if not told_under_length:
            finding += f" {_what_was_done(data, experiment)}"
        figure = THE_ESTIMATE if size == LARGE else "the number of small spawners"
        run = sum(chapman(*counts).mean for counts in experiment.counts)
        leverage = run / max(run - experiment.samples.harvest, 1)  # an error in the run falls on the escapement whole

        if not experiment.both_still_select_by(trait):
            least = leverage * _detectable_error(experiment, trait)
            yield no_flaw_found(name, finding, detectable=least, figure=figure)
            continue
        error = _error_left(experiment, trait)
        uncorrected = data.stratify not in ("auto", trait, "length_and_sex")  # the option forbids strata by this trait
        outcome = "is left uncorrected" if uncorrected else "could not be fully corrected"
        where = "within a stratum" if experiment.stratified_by else "in the pooled estimate"
        check = flaw_found(
            name,
            f"{finding} Both still select {where}.",
            cause=f"Both samples favour fish by {trait}, and that {outcome}",
            bias="low" if error > 0 else "high",
            at_stake=leverage * error,
            remedy="Set stratify to auto." if uncorrected else "Compare Huggins's estimates.",
            figure=figure,
        )
        unusable = check.caveat and uncorrected and size == LARGE and test.case == "IV"
        yield replace(check, status="fail") if unusable else check


def _values(samples: Samples, trait: str, stratum: Stratum) -> list[Array]:
    """The trait as a number, for the marked, the inspected and the recaptured fish."""
    found = [
        one_per_fish(stratum.select(rows), trait) for rows in (samples.marked, samples.inspected, samples.recaptured)
    ]
    return [np.asarray(values == "female" if trait == "sex" else values, dtype=float) for values in found]


def _error_left(experiment: Experiment, trait: str) -> float:
    """The share by which the run exceeds its estimate, because of selection within the strata."""
    runs = np.array([chapman(*counts).mean for counts in experiment.counts])
    log_errors = [log_error_of_pooling(*_values(experiment.samples, trait, stratum)) for stratum in experiment.strata]
    return float(runs @ np.expm1(log_errors) / runs.sum())


def _detectable_error(experiment: Experiment, trait: str) -> float:
    """The error in the run if each event shifted the trait by as much as it was seen to, or as the tests can find.

    The log of that error is the product of the two shifts, in SDs. An event that was not found to select is given the
    least shift that would be found. Strata take up the selection that was found in both.
    """
    marked, inspected, recaptured = _values(experiment.samples, trait, EVERY_FISH)
    least = BLUNTNESS[trait] * detectable(1 / np.sqrt(len(recaptured)))
    seen = 0.0
    if trait not in experiment.stratified_by and marked.std():
        seen = max(abs(recaptured.mean() - each.mean()) for each in (marked, inspected)) / marked.std()
    return float(np.expm1(least * max(least, seen)))


def _case_in_words(test: Selectivity, trait: str) -> str:
    finding = CASE_FINDINGS[test.treated_as].format(trait=trait)
    if not test.doubtful:
        return f"case {test.case}: {finding}"
    if test.treated_as == "I":
        reading = "The source then proceeds as for case I"
    else:
        reading = f"Given the weak tests, the cautious reading is case {test.treated_as}: {finding}"
    return (
        f"case V: the two events' fish differ in {trait}, but the recaptures do not show which event selects. {reading}"
    )


def _what_was_done(data: Data, experiment: Experiment) -> str:
    """A sentence on how a class's run and its composition were estimated."""
    if experiment.stratified_by:
        run = f"The run is the sum of {len(experiment.strata)} strata by {listed(experiment.stratified_by)}"
    else:
        run = "The run is estimated without stratifying"

    by = "age" if composition.was_sampled(data, "age") else "sex"
    if not composition.was_sampled(data, by):
        return f"{run}."
    if composition.from_first_event(experiment, by):
        return f"{run}, and its composition comes from the marked fish."
    if experiment.stratified_by:
        return f"{run}, and composition comes from the second event within each."
    return f"{run}, and composition comes from the second event."
