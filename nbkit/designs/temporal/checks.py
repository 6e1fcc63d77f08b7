"""What could make a time-stratified estimate wrong."""

from collections.abc import Iterator

import numpy as np

from nbkit.designs.shared.removals.checks import ledger_checks, removal_checks
from nbkit.designs.temporal.data import Data, fishwheel_releases, has_lost_tags, has_removals
from nbkit.designs.temporal.engine import Details
from nbkit.designs.temporal.pooling import Pooling
from nbkit.model import Check, Posterior
from nbkit.stats import spas
from nbkit.stats.consistency import HYPOTHESES, consistency
from nbkit.stats.petersen import ChiSquare
from nbkit.wording import capital, figure, listed, p_value

FEW_RECAPTURES = 10
OPEN_END = 0.05  # of the run in the first or last stratum, past which the study may have cut it short
LARGE_GAP = 0.1  # of the run in strata with no count, past which that is a caveat
TAGS_TOLERANCE = 0.02  # by which the weekly tags may differ from the year's total
POOLING_REMEDY = "Join it to a neighbour with pool_rows, or use pooling=auto or model=btspas."


def _chi_square(test: ChiSquare) -> str:
    rough = ", rough because some expected counts are under 5" if test.smallest_expected < 5 else ""
    return f"chi-square {test.statistic:,.1f} on {test.df} df, {p_value(test.p)}{rough}"


def data_checks(data: Data) -> Iterator[Check]:
    if not data.bayesian:
        yield _boundary(data.pooling)
        yield _near_singular(data.pooling.fit)
        yield _goodness_of_fit(data.pooling.fit)
    yield _few_recaptures(data)
    yield _missing_strata(data)
    yield _consistency(data)
    yield _net_tags(data)
    if data.removals:
        yield from removal_checks(data.season, data.removals)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    replicated = fit.result.details.replicated
    if replicated:
        yield replicated.check()
        yield _whole_run(fit)
        yield _reconstructed(fit)
    if "abundance_unadjusted" in fit.samples:
        yield _impossible_draws(fit)
    if fit.data.removals:
        yield from ledger_checks(fit.data.removals, fit.priors, fit.seed)


def _boundary(pooling: Pooling) -> Check:
    fit = pooling.fit
    if not fit.boundary:
        return Check("boundary", "ok", "Every release stratum has recaptures, and a tagged share between 0 and 1.")
    causes = []
    caveat = "The fit is at the limit of what is possible for one stratum, so its range may be wrong."
    for row in fit.boundary:
        stratum = f"release stratum {pooling.row_names[row]}"
        # On a boundary the tagged share is either 0 or 1.
        if fit.tagged_share[row] < 0.5 or not pooling.table.recaptured[row].any():
            causes.append(f"{stratum} has no recapture to fix its size")
            caveat = "Part of the run has no recaptures to measure it, so this figure cannot be trusted."
        else:
            causes.append(f"{stratum} is estimated to hold no untagged fish")
    message = f"The estimate is on a boundary: {listed(causes)}. Its standard error is not reliable. {POOLING_REMEDY}"
    return Check("boundary", "warn", message, caveat)


def _near_singular(fit: spas.Spas) -> Check:
    condition = "over 10^12" if fit.condition > 1e12 else f"{fit.condition:,.0f}"
    finding = f"The condition number of the pooled recaptures is {condition}"
    if fit.condition > spas.NEAR_SINGULAR:
        cause = f"past {spas.NEAR_SINGULAR:,}, some row is tiny or nearly proportional to others"
        return Check("near_singular", "warn", f"{finding}: {cause}, and the estimate is unstable. {POOLING_REMEDY}")
    return Check("near_singular", "ok", f"{finding}, so its rows can be told apart.")


def _goodness_of_fit(fit: spas.Spas) -> Check:
    if not fit.goodness.df:
        message = "With as many rows as columns, nothing is left to test the fit with."
        return Check("goodness_of_fit", "skipped", message)
    if fit.goodness.p < 0.05:
        advice = "The tagged share varies within some pooled rows: pool less, or use model=btspas."
        return Check("goodness_of_fit", "warn", f"This pooling fits badly ({_chi_square(fit.goodness)}). {advice}")
    return Check("goodness_of_fit", "ok", f"This pooling fits the counts ({_chi_square(fit.goodness)}).")


def _few_recaptures(data: Data) -> Check:
    recaptured = int(data.counts.recaptured.sum())
    if recaptured > FEW_RECAPTURES:
        return Check("few_recaptures", "ok", f"{recaptured:,} tags were recaptured, which is enough for an estimate.")
    effect = "the priors carry much of this estimate" if data.bayesian else "the estimate and its interval are biased"
    caveat = "So few tagged fish were seen again that this is only a rough figure."
    return Check("few_recaptures", "warn", f"Only {recaptured} of the tags came back, so {effect}.", caveat)


def _missing_strata(data: Data) -> Check:
    counts = data.counts
    labels = np.array(counts.recovery_labels)
    not_fishing = labels[~counts.fishing]
    not_counted = labels[counts.fishing & ~counts.counted]
    treatment = "taken from the run curve" if data.bayesian else "left out, with their recaptures"
    notes = []
    if len(not_fishing):
        cause = "the trap was closed, or has neither a count nor a recapture"
        notes.append(f"In {listed(not_fishing)} {cause}, so those fish are {treatment}.")
    if len(not_counted):
        cause = "the count of untagged fish is missing or set aside"
        notes.append(f"In {listed(not_counted)} {cause}, so those fish are {treatment}.")
    if counts.set_aside:
        notes.append(f"The tags released in {listed(counts.set_aside)} are set aside, with their recaptures.")
    if notes:
        return Check("missing_strata", "warn", " ".join(notes))
    return Check("missing_strata", "ok", "Every stratum has its counts, and none is set aside.")


def _consistency(data: Data) -> Check:
    tests = consistency(*data.counts.complete())
    if not any(tests):
        return Check("consistency", "skipped", "There are too few strata to test whether they may be pooled.")
    holding = tests.holding()
    if holding:
        kept = f"{HYPOTHESES[holding[0]].lower()} ({_chi_square(getattr(tests, holding[0]))})"
        return Check("consistency", "ok", f"The pooled Petersen would also serve, since the counts allow that {kept}.")
    message = "every condition for pooling that could be tested is rejected, so the pooled Petersen may be biased."
    if data.bayesian or data.pooling.is_stratified:
        return Check("consistency", "ok", f"Stratifying is called for: {message}")
    return Check("consistency", "warn", f"All releases are pooled into one row here, but {message}")


def _net_tags(data: Data) -> Check:
    season, applied = data.season, data.counts.applied.sum()
    if data.fall_back:
        message = "The share of tags that stay in the run comes from the fall_back table"
        if has_removals(season):
            return Check("net_tags", "warn", f"{message}. So the removal tables are left out.")
        return Check("net_tags", "ok", f"{message}, with its uncertainty.")
    if not data.removals:
        cause = "net_tags is false" if has_lost_tags(season) else "the study has no removal tables and no fall_back row"
        message = f"{capital(cause)}, so every tag in weekly_releases is taken to stay in the run."
        return Check("net_tags", "skipped", f"{message} If any did not, this run is too high.")
    stated = fishwheel_releases(season)["tags"].sum()
    if stated and abs(stated - applied) > TAGS_TOLERANCE * stated:
        return Check(
            "net_tags",
            "warn",
            f"weekly_releases has {applied:,.0f} tags but releases has {stated:,}. If the weekly tags are already net "
            "of removals, those are now taken off twice: enter the tags applied, or set net_tags=false.",
            caveat="The weekly tags do not add up to the year's total, so removals may be counted twice.",
        )
    return Check("net_tags", "ok", f"Removals are taken off the {applied:,.0f} tags applied, with their uncertainty.")


def _whole_run(fit: Posterior[Data, Details]) -> Check:
    labels, untagged = fit.data.counts.recovery_labels, fit.estimates_by_label("untagged")
    high = []
    for end in labels[0], labels[-1]:
        share = untagged[end].median / fit.estimate("untagged").median
        if share > OPEN_END:
            high.append(f"{figure(round(share, 2), 'share')} in {end}")
    if high:
        return Check(
            "whole_run",
            "warn",
            f"The run was under way at an end of the study ({listed(high)}). Fish that came before the first recovery "
            "stratum or after the last are not in this estimate. To extend the curve, add strata with unmarked blank.",
            caveat="Counting did not cover the whole run, so the true figure is likely higher.",
        )
    return Check("whole_run", "ok", f"The first and last strata each hold under {OPEN_END:.0%} of the run.")


def _reconstructed(fit: Posterior[Data, Details]) -> Check:
    """A check of how much of the run rests on the curve alone."""
    strata = zip(fit.by_label("untagged").values(), fit.data.counts.counted, strict=True)
    uncounted = [fit.samples[name] for name, counted in strata if not counted]
    if not uncounted:
        return Check("reconstructed", "ok", "No part of the run rests on the curve alone.")
    share = float(np.median(sum(uncounted) / fit.samples["untagged"]))
    message = f"About {share:.0%} of the run lies in strata that have no count, and rests on the curve alone."
    if share > LARGE_GAP:
        return Check("reconstructed", "warn", message, f"About {share:.0%} of this run was not counted but filled in.")
    return Check("reconstructed", "ok", message)


def _impossible_draws(fit: Posterior[Data, Details]) -> Check:
    seen = fit.data.counts.handled
    share = float(np.mean(fit.samples["abundance_unadjusted"] * fit.samples["available"] < seen))
    message = f"In {share:.1%} of the draws the removals leave a run below the {seen:,.0f} fish that were seen."
    if share <= 0.025:
        message += " They are raised to it, and are too few to move the interval."
        return Check("impossible_draws", "ok", message)
    message += " They are raised to it, so the lower limit is the count itself."
    if share > 0.5:
        caveat = "The tags removed contradict the counts upriver, so this figure cannot be trusted."
        return Check("impossible_draws", "fail", f"{message} Check the removal tables.", caveat)
    return Check("impossible_draws", "warn", message)
