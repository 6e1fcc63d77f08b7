"""The tests of a two-event study's assumptions, as verdicts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.two_event import abundance, composition
from nbkit.designs.two_event.data import PRECISE, UNBIASED, Data, relative_precision
from nbkit.designs.two_event.samples import Samples, known, spread, total
from nbkit.designs.two_event.strata import TESTABLE, TRAITS, Experiment
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model import Check, Posterior
from nbkit.model.result import Status
from nbkit.stats.consistency import Consistency, consistency
from nbkit.stats.petersen import independence
from nbkit.stats.selectivity import LEVEL, Selectivity
from nbkit.wording import capital, listed, p_value

FINDINGS = {
    "I": "neither event selects by {}",
    "II": "the second event selects by {}, and marking does not",
    "III": "marking selects by {}, and the second event does not",
    "IV": "both events select by {}",
}


def verdict(test: Selectivity, trait: str) -> str:
    """The case in words."""
    finding = FINDINGS[test.treated_as].format(trait)
    if test.doubtful:
        reading = f"Given the weak tests, the cautious reading is case {test.treated_as}: {finding}"
        return (
            f"case V: the two events' fish differ in {trait}, but the recaptures do not show which event selects. "
            f"{'The source then proceeds as for case I' if test.treated_as == 'I' else reading}"
        )
    return f"case {test.case}: {finding}"


def prescription(data: Data, size: str) -> str:
    """What was done about a class's cases."""
    experiment = data.classes[size]
    if size not in data.experiments:
        return "Their own marks are not used for their abundance."
    pooled = f"The run is the sum of {len(experiment.strata)} strata by {listed(experiment.traits)}"
    action = pooled if experiment.traits else "The run is estimated without stratifying"
    if not composition.sampled(data, "age") and not composition.sampled(data, "sex"):
        return f"{action}."
    if composition.from_first_event(experiment, "age" if composition.sampled(data, "age") else "sex"):
        return f"{action}, and its composition comes from the marked fish."
    return f"{action}, and composition comes from the second event{' within each' * bool(experiment.traits)}."


def by_site(samples: Samples) -> pd.DataFrame:
    """`recaptured` and `unmarked` fish at each site."""
    rows = samples.inspected
    fish = {"recaptured": rows["fish"] * rows["recaptured"], "unmarked": rows["fish"] * ~rows["recaptured"]}
    return pd.DataFrame(fish).groupby(rows["site"]).sum()


def mixing(samples: Samples) -> Consistency:
    """The three tests of pooling. Those of mixing need the periods of marking."""
    sites = by_site(samples)
    marked, recaptured = (spread(rows, ["period"]) for rows in (samples.marked, samples.recaptured))
    equal = independence(sites)
    if marked.empty or recaptured.empty:
        return Consistency(None, equal, None)
    released = marked.groupby("period")["fish"].sum() * samples.counts[0] / total(marked)
    matrix = recaptured.pivot_table("fish", "period", "site", "sum").reindex(released.index, columns=sites.index)
    matrix = matrix.fillna(0)
    found = consistency(np.maximum(released, matrix.sum(axis=1)), matrix, sites["unmarked"])
    return found._replace(equal_proportions=equal)


def data_checks(data: Data) -> Iterator[Check]:
    yield _recaptures(data)
    yield _equal_fractions(data)
    for trait in TRAITS:
        yield _selectivity(data, trait)
    yield from _small_fish(data)
    yield _harvest(data)
    yield _composition(data)


def _recaptures(data: Data) -> Check:
    fewest = min(data.classes[LARGE].counts[:, 2])
    where = "the stratum with fewest" if data.classes[LARGE].traits else "all"
    message = f"Recaptures of {data.fish(LARGE)} number {fewest:,.0f} in {where}."
    if fewest >= UNBIASED:
        return Check("few_recaptures", "ok", message)
    message += f" With under {UNBIASED}, Chapman's estimate runs low and the prior drives the Bayesian one."
    if fewest:
        return Check(
            "few_recaptures", "warn", message, "Too few marked fish were found again for a dependable estimate."
        )
    caveat = "No marked fish was found again, so the data set no upper limit on the run."
    return Check("few_recaptures", "fail", message, caveat)


def _equal_fractions(data: Data) -> Check:
    tests = {size: mixing(each.samples) for size, each in data.experiments.items()}
    said, unequal = [], []
    for size, found in tests.items():
        if test := found.equal_proportions:
            differ, rough = test.p < LEVEL, ", rough since a site expects under 1 mark" * (test.smallest_expected < 1)
            said.append(
                f"Among {data.fish(size)} the marked fraction {'differs' if differ else 'does not differ'} between "
                f"sites (χ² = {test.statistic:.2f}, {test.df} df, {p_value(test.p)}{rough})."
            )
            if differ and found.holding():
                said.append("A test of mixing passes, which is enough for pooling, though such tests are weak.")
            unequal += [size] * differ
    if not said:
        return Check("equal_fractions", "skipped", "Comparing marked fractions needs recaptures and two sites.")
    if not unequal:
        return Check("equal_fractions", "ok", " ".join(said))
    said.append("Marking may not have been in proportion to the run: consider the temporal design.")
    biased = LARGE in unequal and not tests[LARGE].holding()
    caveat = "Marked fish were commoner at some sites than at others, so this estimate may be biased."
    return Check("equal_fractions", "warn", " ".join(said), caveat * biased)


def _selectivity(data: Data, trait: str) -> Check:
    name, said, caveat, status = f"{'size' if trait == 'length' else trait}_selectivity", [], "", "ok"
    for size, experiment in data.experiments.items():
        if not (test := experiment.tests[trait]):
            said.append(
                f"{capital(data.fish(size))} cannot be tested: that takes {TESTABLE} recaptures of known {trait}."
            )
            continue
        said.append(f"{capital(data.fish(size))} are in {verdict(test, trait)}.")
        if trait == "length" or test.case != "I" or not experiment.tests["length"]:
            said.append(prescription(data, size))
        if trait in experiment.remaining:
            status = "warn"
            said.append(f"Both still select {'within a stratum' if experiment.traits else 'in the pooled estimate'}.")
            if size == LARGE:
                caveat = f"Both samples favour fish by {trait}, which could not be fully corrected: this may be biased."
                if data.options["stratify"] not in ("auto", trait, "length_and_sex"):
                    caveat = f"Both samples favour fish by {trait}, and that is left uncorrected: this may be biased."
    if not data.classes[LARGE].tests[trait] and status == "ok":
        return Check(name, "skipped", " ".join(said))
    return Check(name, "warn" if status == "warn" else "ok", " ".join(said), caveat)


def _small_fish(data: Data) -> Iterator[Check]:
    if SMALL not in data.classes:
        return
    small = data.classes[SMALL]
    recaptured, precision = small.samples.counts[2], relative_precision(small)
    precise = recaptured >= UNBIASED and precision <= PRECISE
    own = f"Recaptures of small fish number {recaptured:,.0f}"
    if recaptured >= UNBIASED:
        own += f", for a relative precision of {precision:.0%} where {PRECISE:.0%} is the limit"
    if data.small_by == "experiment":
        yield Check("small_fish", "ok" if precise else "warn", f"{own}. They are estimated from their own marks.")
    elif data.small_by == "share":
        share = small.samples.spawners / (small.samples.spawners + data.classes[LARGE].samples.spawners)
        message = f"{own}. They are estimated from their {share:.1%} share of the spawners inspected"
        found = independence([(r, m - r) for m, _, r in (each.samples.counts for each in data.classes.values())])
        if "length" in data.classes[LARGE].selecting("second") or (found and found.p < LEVEL):
            caveat = "The second sample favours fish by size, so the figures that include small fish may be far off."
            yield Check("small_fish", "warn", f"{message}, but the second event selects by size.", caveat)
        else:
            status: Status = "ok" if share else "warn"
            yield Check("small_fish", status, f"{message}, which assumes no selection by size there.")
    else:
        yield Check("small_fish", "warn", f"{own}, and no spawners were inspected, so small fish are not estimated.")


def _harvest(data: Data) -> Check:
    for size, experiment in data.classes.items():
        harvest, sampled = experiment.samples.harvest, total(experiment.samples.sample("harvest"))
        if sampled > harvest + 0.5:
            message = f"The harvest of {data.fish(size)} is {harvest:,.0f}, yet {sampled:,.0f} were inspected in it."
            caveat = "Some of the harvest is missing from the data, so the escapement is too high."
            return Check("harvest", "warn", f"{message} Add the rest to inriver_harvest.", caveat * (size == LARGE))
    if not data.has_harvest:
        return Check("harvest", "warn", "inriver_harvest has no rows, so the escapement is taken as the whole run.")
    return Check("harvest", "ok", "The harvest covers the fish that were inspected in it.")


def _biased(experiment: Experiment) -> bool:
    uncorrected = set(experiment.selecting("second")) - set(experiment.traits)
    return bool(uncorrected) and not composition.from_first_event(experiment, "age")


def _composition(data: Data) -> Check:
    if not composition.sampled(data, "age"):
        return Check("composition", "skipped", "No fish that can stand for the harvest or the escapement was aged.")
    frames = [each.samples.inspected for each in data.classes.values()]
    aged = pd.concat([rows[known(rows, ["age"])] for rows in frames])
    counts = [total(aged[aged["sample"] == name]) for name in ("harvest", "escapement")]
    message = "Ages were read for {:,.0f} harvested fish and {:,.0f} spawners.".format(*counts)
    problems = [
        f"The second event selects among {data.fish(size)}, and neither the first event nor strata could correct "
        "their composition."
        for size, experiment in data.experiments.items()
        if _biased(experiment)
    ]
    if composition.UNKNOWN in composition.compose(data, abundance.point(data), "age", None)["inriver_run"]:
        problems.append("A size class or stratum has no aged fish, so its ages are given as unknown.")
    return Check("composition", "warn" if problems else "ok", " ".join([message, *problems]))


def checks(fit: Posterior) -> Iterator[Check]:
    share, least = fit.result.details[0].impossible, abundance.counted(fit.data, LARGE)
    message = f"{share:.1%} of the draws fell below the {least:,.0f} fish that were handled, harvested or counted"
    if share <= 0.01:
        yield Check("impossible_draws", "ok", f"{message}.")
    elif share < 0.5:
        yield Check("impossible_draws", "warn", f"{message}, and were raised to that number.")
    else:
        caveat = "The marks point to fewer fish than were counted, so this is only a minimum."
        yield Check("impossible_draws", "fail", f"{message}. Check the harvest, the weir count and the marks.", caveat)
