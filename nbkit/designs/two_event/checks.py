"""The tests of a two-event study's assumptions, as verdicts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from nbkit.designs.shared.checks import combined
from nbkit.designs.two_event import abundance, chapman, composition
from nbkit.designs.two_event.data import (
    ENOUGH_RECAPTURES,
    PRECISION_LIMIT,
    Data,
    is_precise_enough,
    relative_precision,
)
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.mixing import sites_check
from nbkit.designs.two_event.samples import Samples, count_fish, has_traits, one_per_fish
from nbkit.designs.two_event.selection import selectivity_checks
from nbkit.designs.two_event.splits import CRITICAL, DECISIVE, LEVEL, Split
from nbkit.designs.two_event.strata import Experiment
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model import Check, Posterior
from nbkit.model.bias import THE_ESTIMATE, UNKNOWN, flaw_found, no_flaw_found
from nbkit.model.result import Bias
from nbkit.tables.absences import how_to_state
from nbkit.wording import capital

FIGURES = {LARGE: THE_ESTIMATE, SMALL: "the number of small spawners"}
# Of the test of the sites. With the other tests, these alarm a sound river in under one season of ten.
LEVELS = {LARGE: 0.05, SMALL: 0.005}
STANDARD_ERRORS = CRITICAL + float(special.ndtri(0.8))  # in the least shift that a split's test finds 4 times in 5


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_recaptures(data)
    yield from combined(
        *(
            sites_check(each.samples, data.class_name(size), FIGURES[size], LEVELS[size])
            for size, each in data.experiments.items()
        )
    )
    yield from selectivity_checks(data)
    if SMALL in data.classes:
        yield _small_fish(data)
    yield _harvest(data)
    yield from combined(*_composition(data))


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
        yield Check(
            "impossible_draws",
            "fail",
            f"{message}. Check the harvest, the weir count and the marks.",
            caveat,
            bias="low",
        )


def _few_recaptures(data: Data) -> Check:
    fewest = data.large.fewest_recaptures
    where = "the stratum with fewest" if data.large.stratified_by else "all"
    message = f"Recaptures of {data.class_name(LARGE)} number {fewest:,.0f} in {where}."
    if fewest >= ENOUGH_RECAPTURES:
        return Check("few_recaptures", "ok", message)
    message += f" With under {ENOUGH_RECAPTURES}, Chapman's estimate runs low and the prior drives the Bayesian one."
    if fewest:
        caveat = "Too few marked fish were found again for a dependable estimate."
        return Check("few_recaptures", "warn", message, caveat, bias="either")
    caveat = "No marked fish was found again, so the data set no upper limit on the run."
    return Check("few_recaptures", "fail", message, caveat, bias="either")


def _judge(name: str, split: Split, from_marks: bool) -> Check:
    """The check of the sample that stands for the run in one trait: the marked fish, or else the spawners."""
    used, other = (split.by_marks, split.by_spawners) if from_marks else (split.by_spawners, split.by_marks)
    in_use = "the marked fish" if from_marks else "the spawners"
    figure = f"the number of {split.first_part}"

    def error_at(log_odds: float) -> float:
        return split.spawners_at(log_odds) / split.spawners_at(used.value) - 1

    def flaw(finding: str, cause: str, log_odds: float, remedy: str = "") -> Check:
        error = error_at(log_odds)
        side: Bias = "low" if error > 0 else "high"
        return flaw_found(name, finding, cause=cause, bias=side, at_stake=error, remedy=remedy, figure=figure)

    differ = f"The marked fish and the spawners that were sampled differ in {split.trait}"
    support = split.favour_for_marks if from_marks else -split.favour_for_marks
    if split.samples_differ and support < DECISIVE:
        doubt = "point to the other" if support < -DECISIVE else "do not show which is typical"
        return flaw(f"{differ}. The figures follow {in_use}, but the recaptures {doubt}.", differ, other.value)

    expected = split.expected_recaptures(from_marks)
    if split.misfit(from_marks) > CRITICAL**2:
        finding = (
            f"By {split.trait}, the recaptures divide as {split.recaptured[0]:.0f} to {split.recaptured[1]:.0f}, and "
            f"would as {expected[0]:.0f} to {expected[1]:.0f} if {in_use} were typical of the run."
        )
        remedy = "Compare small_fish=experiment." if split.trait == "size" else f"Compare stratify={split.trait}."
        return flaw(finding, f"Both samples seem to favour fish by {split.trait}", split.by_recaptures, remedy)

    if not split.samples_differ:
        finding = f"The marked fish and the spawners were not found to differ in {split.trait}."
        variance = split.gap.variance
    else:
        finding = f"{differ}, and the recaptures side with {in_use}."
        variance = (1 / expected).sum()
        if from_marks and expected.min() < ENOUGH_RECAPTURES:  # the gear that marks fish is seldom fair to all sizes
            cause = f"The spawners' sample favours fish by {split.trait}, and marking may too"
            finding += " They are too few to show that marking is fair."
            return flaw_found(name, finding, cause=cause, bias="either", at_stake=UNKNOWN, figure=figure)
        finding += " Their test found no selection in that sample."
    least_shift = min(STANDARD_ERRORS * np.sqrt(variance), 20)
    return no_flaw_found(name, finding, detectable=error_at(used.value + least_shift), figure=figure)


def _small_fish(data: Data) -> Check:
    small = data.classes[SMALL]
    recaptured = small.samples.counts.recaptured
    own_marks = f"Recaptures of small fish number {recaptured:,.0f}"
    if recaptured >= ENOUGH_RECAPTURES:
        precision = relative_precision(small)
        own_marks += f", for a relative precision of {precision:.0%} where {PRECISION_LIMIT:.0%} is the limit"

    if data.small_fish_method is None:
        return Check("small_fish", "warn", f"{own_marks}, and no spawners were inspected, so they are not estimated.")
    if data.size_sample is None:
        message = f"{own_marks}. They are estimated from their own marks."
        if recaptured >= ENOUGH_RECAPTURES:
            return Check("small_fish", "ok" if is_precise_enough(small) else "warn", message)
        cause = "Too few small fish were found again"
        return flaw_found("small_fish", message, cause=cause, bias="either", at_stake=UNKNOWN, figure=FIGURES[SMALL])

    from_marks = data.small_fish_method == "marked"
    share = data.size_sample[0] / sum(data.size_sample)
    sample = "marked fish" if from_marks else "spawners inspected"
    message = f"{own_marks}. They are estimated from their {share:.1%} share of the {sample}."
    check = _size_sample(data, from_marks)
    return replace(check, status=check.status if share else "warn", message=f"{message} {check.message}")


def _clearly_selects_by(experiment: Experiment, marking: bool) -> set[str]:
    """The traits by which an event selects at the level of the splits. At 5%, sound rivers would often be alarmed."""
    traits = set()
    for trait, test in experiment.tests.items():
        if test and (test.inspected_recaptured if marking else test.marked_recaptured).p < LEVEL:
            traits.add(trait)
    return traits


def _size_sample(data: Data, from_marks: bool) -> Check:
    """Whether the sample that gives the share of small fish is fair to both sizes."""
    if data.size_split:
        check = _judge("small_fish", data.size_split, from_marks)
    else:
        check = Check("small_fish", "skipped", "That assumes no selection by size there, which could not be tested.")
    large = data.large
    if check.caveat or "length" not in _clearly_selects_by(large, marking=from_marks):
        return check

    # An event's selection shows in how its recaptures differ from the fish of the other event.
    other_event = large.samples.inspected if from_marks else large.samples.marked
    favours_long = one_per_fish(large.samples.recaptured, "length").mean() > one_per_fish(other_event, "length").mean()
    event = "marking" if from_marks else "the second event"
    return flaw_found(
        "small_fish",
        f"Among large fish {event} selects by length.",
        cause=f"{capital(event)} favours fish by size",
        bias="low" if favours_long else "high",
        at_stake=UNKNOWN,
        figure=FIGURES[SMALL],
    )


def _harvest_lacking(samples: Samples) -> float:
    """The fish inspected in fisheries beyond their harvest. Sites that only one table names are taken together."""
    rows = samples.harvest_sample
    inspected = rows["fish"].groupby(rows["site"].astype(str).str.casefold()).sum().to_dict()
    harvest = dict(samples.harvest_by_site)
    lacking = [inspected.pop(site) - harvest.pop(site) for site in inspected.keys() & harvest.keys()]
    lacking.append(sum(inspected.values()) - sum(harvest.values()))
    return float(np.clip(lacking, 0, None).sum())


def _harvest(data: Data) -> Check:
    escapements = chapman.point_estimates(data).escapement
    for size, experiment in data.classes.items():
        lacking = _harvest_lacking(experiment.samples)
        if lacking > 0.5:  # a harvest that was split by size is not a whole number
            has_a_figure = experiment.samples.harvest and size in escapements
            return flaw_found(
                "harvest",
                f"Of {data.class_name(size)}, {lacking:,.0f} more were inspected in a fishery than it harvested.",
                cause="Some of the harvest is missing from the data",
                bias="high",
                at_stake=lacking / max(escapements[size][0], 1) if has_a_figure else UNKNOWN,
                remedy="More may be missing than that. Add the rest to inriver_harvest, under the same name of site.",
                figure=FIGURES[size],
                always_warn=True,
            )
    if data.has_harvest:
        return Check("harvest", "ok", "Each fishery's harvest covers the fish that were inspected in it.")
    if data.river_has_no_harvest:
        return Check("harvest", "ok", "The study says that the river has no harvest, so the escapement is the run.")
    finding = "inriver_harvest has no rows, so the escapement is taken as the whole run."
    if not data.harvest_in_other_years:
        return Check("harvest", "warn", f"{finding} {how_to_state('harvest')}")
    cause = "The study has no figure for the harvest this year"
    return flaw_found(
        "harvest", finding, cause=cause, bias="high", at_stake=UNKNOWN, remedy="Enter it, even if it is 0."
    )


def _composition(data: Data) -> Iterator[Check]:
    if composition.was_sampled(data, "age"):
        yield from _ages(data)
    else:
        yield Check("composition", "skipped", "No fish that can stand for the harvest or the escapement was aged.")
    for split in data.splits:
        if split.trait != "size":
            by = "age" if split.trait == "length" and composition.was_sampled(data, "age") else split.trait
            yield _judge("composition", split, composition.from_first_event(data.large, by))


def _ages(data: Data) -> Iterator[Check]:
    aged_harvest = aged_spawners = 0.0
    for experiment in data.classes.values():
        harvest, spawners = experiment.samples.harvest_sample, experiment.samples.spawner_sample
        aged_harvest += count_fish(harvest[has_traits(harvest, ["age"])])
        aged_spawners += count_fish(spawners[has_traits(spawners, ["age"])])
    message = f"Ages were read for {aged_harvest:,.0f} harvested fish and {aged_spawners:,.0f} spawners."
    yield Check("composition", "ok", message)

    for size, experiment in data.experiments.items():
        uncorrected = _clearly_selects_by(experiment, marking=False) - set(experiment.stratified_by)
        if size == LARGE:
            uncorrected -= {split.trait for split in data.splits}  # those test the spawners themselves
        if uncorrected and not composition.from_first_event(experiment, "age"):
            yield flaw_found(
                "composition",
                f"The second event selects among {data.class_name(size)}, and neither the first event nor strata "
                "could correct their composition.",
                cause="The sample of ages favours some fish",
                bias="either",
                at_stake=UNKNOWN,
                figure=f"the number of {data.class_name(size)} of each age",
            )
    ages = composition.compose(data, chapman.point_estimates(data), "age", streams=None)
    if composition.UNKNOWN in ages.inriver_run:
        yield Check("composition", "warn", "A size class or stratum has no aged fish, so its ages are unknown.")
