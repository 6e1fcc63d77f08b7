"""The tests of a two-event study's assumptions, as verdicts."""

from collections.abc import Iterator

from nbkit.designs.two_event import abundance, chapman, composition
from nbkit.designs.two_event.data import (
    ENOUGH_RECAPTURES,
    PRECISION_LIMIT,
    Data,
    is_precise_enough,
    relative_precision,
)
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.mixing import pooling_tests
from nbkit.designs.two_event.samples import count_fish, has_traits
from nbkit.designs.two_event.strata import FEWEST_TO_TEST, Experiment
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model import Check, Posterior
from nbkit.model.result import Status
from nbkit.stats.petersen import ChiSquare, independence
from nbkit.stats.selectivity import LEVEL, Selectivity
from nbkit.tables.absences import how_to_state
from nbkit.wording import capital, listed, p_value

CASE_FINDINGS = {
    "I": "neither event selects by {trait}",
    "II": "the second event selects by {trait}, and marking does not",
    "III": "marking selects by {trait}, and the second event does not",
    "IV": "both events select by {trait}",
}


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_recaptures(data)
    yield _equal_fractions(data)
    yield _selectivity("size_selectivity", data, "length")
    yield _selectivity("sex_selectivity", data, "sex")
    if SMALL in data.classes:
        yield _small_fish(data)
    yield _harvest(data)
    yield _composition(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    share = fit.result.details.runs.share_impossible
    least = abundance.smallest_run(fit.data, LARGE)
    message = f"{share:.1%} of the draws fell below the {least:,.0f} fish that were handled, harvested or counted"
    if share <= 0.01:
        yield Check("impossible_draws", "ok", f"{message}.")
    elif share < 0.5:
        yield Check("impossible_draws", "warn", f"{message}, and were raised to that number.")
    else:
        caveat = "The marks point to fewer fish than were counted, so this is only a minimum."
        yield Check("impossible_draws", "fail", f"{message}. Check the harvest, the weir count and the marks.", caveat)


def _few_recaptures(data: Data) -> Check:
    fewest = data.large.fewest_recaptures
    where = "the stratum with fewest" if data.large.stratified_by else "all"
    message = f"Recaptures of {data.class_name(LARGE)} number {fewest:,.0f} in {where}."
    if fewest >= ENOUGH_RECAPTURES:
        return Check("few_recaptures", "ok", message)
    message += f" With under {ENOUGH_RECAPTURES}, Chapman's estimate runs low and the prior drives the Bayesian one."
    if fewest:
        caveat = "Too few marked fish were found again for a dependable estimate."
        return Check("few_recaptures", "warn", message, caveat)
    caveat = "No marked fish was found again, so the data set no upper limit on the run."
    return Check("few_recaptures", "fail", message, caveat)


def _equal_fractions(data: Data) -> Check:
    sentences = []
    any_differ = False
    caveat = ""
    for size, experiment in data.experiments.items():
        tests = pooling_tests(experiment.samples)
        if tests.equal_proportions is None:
            continue
        sentences.append(_sites_compared(data.class_name(size), tests.equal_proportions))
        if tests.equal_proportions.p < LEVEL:
            any_differ = True
            if tests.holding():
                sentences.append("A test of mixing passes, which is enough for pooling, though such tests are weak.")
            elif size == LARGE:
                caveat = "Marked fish were commoner at some sites than at others, so this estimate may be biased."

    if not sentences:
        return Check("equal_fractions", "skipped", "Comparing marked fractions needs recaptures and two sites.")
    if not any_differ:
        return Check("equal_fractions", "ok", " ".join(sentences))
    sentences.append("Marking may not have been in proportion to the run: consider the temporal design.")
    return Check("equal_fractions", "warn", " ".join(sentences), caveat)


def _sites_compared(fish: str, test: ChiSquare) -> str:
    finding = "differs" if test.p < LEVEL else "does not differ"
    evidence = f"χ² = {test.statistic:.2f}, {test.df} df, {p_value(test.p)}"
    if test.smallest_expected < 1:
        evidence += ", rough since a site expects under 1 mark"
    return f"Among {fish} the marked fraction {finding} between sites ({evidence})."


def _selectivity(name: str, data: Data, trait: str) -> Check:
    sentences = []
    status: Status = "ok" if data.large.tests[trait] else "skipped"
    caveat = ""
    for size, experiment in data.experiments.items():
        fish = capital(data.class_name(size))
        test = experiment.tests[trait]
        if test is None:
            sentences.append(f"{fish} cannot be tested: that takes {FEWEST_TO_TEST} recaptures of known {trait}.")
            continue
        sentences.append(f"{fish} are in {_case_in_words(test, trait)}.")
        told_under_length = trait == "sex" and test.case == "I" and experiment.tests["length"]
        if not told_under_length:
            sentences.append(_what_was_done(data, experiment))
        if experiment.both_still_select_by(trait):
            if size == LARGE and test.case == "IV" and _is_left_uncorrected(data, trait):
                status = "fail"
            elif status != "fail":
                status = "warn"
            where = "within a stratum" if experiment.stratified_by else "in the pooled estimate"
            sentences.append(f"Both still select {where}.")
            if size == LARGE:
                caveat = _selection_caveat(data, trait)
    return Check(name, status, " ".join(sentences), caveat)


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


def _is_left_uncorrected(data: Data, trait: str) -> bool:
    """Whether the option `stratify` forbids strata by this trait."""
    return data.stratify not in ("auto", trait, "length_and_sex")


def _selection_caveat(data: Data, trait: str) -> str:
    if _is_left_uncorrected(data, trait):
        return f"Both samples favour fish by {trait}, and that is left uncorrected: this may be biased."
    return f"Both samples favour fish by {trait}, which could not be fully corrected: this may be biased."


def _small_fish(data: Data) -> Check:
    small = data.classes[SMALL]
    recaptured = small.samples.counts.recaptured
    own_marks = f"Recaptures of small fish number {recaptured:,.0f}"
    if recaptured >= ENOUGH_RECAPTURES:
        precision = relative_precision(small)
        own_marks += f", for a relative precision of {precision:.0%} where {PRECISION_LIMIT:.0%} is the limit"

    if data.small_fish_method is None:
        message = f"{own_marks}, and no spawners were inspected, so small fish are not estimated."
        return Check("small_fish", "warn", message)
    if data.small_fish_method == "experiment":
        message = f"{own_marks}. They are estimated from their own marks."
        return Check("small_fish", "ok" if is_precise_enough(small) else "warn", message)

    small_spawners = small.samples.spawners_inspected
    share = small_spawners / (small_spawners + data.large.samples.spawners_inspected)
    message = f"{own_marks}. They are estimated from their {share:.1%} share of the spawners inspected"
    if _second_event_selects_by_size(data):
        caveat = "The second sample favours fish by size, so the figures that include small fish may be far off."
        return Check("small_fish", "warn", f"{message}, but the second event selects by size.", caveat)
    return Check("small_fish", "ok" if share else "warn", f"{message}, which assumes no selection by size there.")


def _second_event_selects_by_size(data: Data) -> bool:
    """Whether it selects by length among large fish, or recaptures the marks of the two classes at different rates."""
    if "length" in data.large.second_selects_by:
        return True
    found_and_not = []
    for experiment in data.classes.values():
        counts = experiment.samples.counts
        found_and_not.append([counts.recaptured, counts.marks - counts.recaptured])
    test = independence(found_and_not)
    return test is not None and test.p < LEVEL


def _harvest(data: Data) -> Check:
    for size, experiment in data.classes.items():
        harvest = experiment.samples.harvest
        inspected = count_fish(experiment.samples.harvest_sample)
        if inspected > harvest + 0.5:  # a harvest that was split by size is not a whole number
            message = (
                f"The harvest of {data.class_name(size)} is {harvest:,.0f}, yet {inspected:,.0f} were inspected in it. "
                "Add the rest to inriver_harvest."
            )
            caveat = "Some of the harvest is missing from the data, so the escapement is too high."
            return Check("harvest", "warn", message, caveat if size == LARGE else "")
    if not data.has_harvest:
        message = "inriver_harvest has no rows, so the escapement is taken as the whole run."
        return Check("harvest", "warn", f"{message} {how_to_state('harvest')}")
    return Check("harvest", "ok", "The harvest covers the fish that were inspected in it.")


def _composition(data: Data) -> Check:
    if not composition.was_sampled(data, "age"):
        return Check("composition", "skipped", "No fish that can stand for the harvest or the escapement was aged.")
    aged_harvest = aged_spawners = 0.0
    for experiment in data.classes.values():
        harvest, spawners = experiment.samples.harvest_sample, experiment.samples.spawner_sample
        aged_harvest += count_fish(harvest[has_traits(harvest, ["age"])])
        aged_spawners += count_fish(spawners[has_traits(spawners, ["age"])])
    message = f"Ages were read for {aged_harvest:,.0f} harvested fish and {aged_spawners:,.0f} spawners."

    problems = []
    for size, experiment in data.experiments.items():
        uncorrected = set(experiment.second_selects_by) - set(experiment.stratified_by)
        if uncorrected and not composition.from_first_event(experiment, "age"):
            problems.append(
                f"The second event selects among {data.class_name(size)}, and neither the first event nor strata "
                "could correct their composition."
            )
    ages = composition.compose(data, chapman.point_estimates(data), "age", streams=None)
    if composition.UNKNOWN in ages.inriver_run:
        problems.append("A size class or stratum has no aged fish, so its ages are given as unknown.")
    return Check("composition", "warn" if problems else "ok", " ".join([message, *problems]))
