"""The checks of a fishwheel season: first of its data, and then of its fit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from nbkit.designs.shared.checks import combined
from nbkit.designs.shared.fishwheel.data import ENOUGH_RECAPTURES, Data
from nbkit.designs.shared.fishwheel.engine import Details, fraction_posterior
from nbkit.designs.shared.fishwheel.fraction_checks import reference_stratum, sites_differ, strata_differ
from nbkit.designs.shared.fishwheel.tables import HARVEST
from nbkit.designs.shared.fishwheel.totals import strata_totals
from nbkit.designs.shared.removals.checks import (
    NO_FIGURE,
    ledger_checks,
    missing_removal,
    predictive_check,
    replaced_studies,
)
from nbkit.designs.shared.removals.ledger import CHECK_DRAWS
from nbkit.model import Check, Posterior, flaw_found
from nbkit.model.bias import SERIOUS, UNKNOWN
from nbkit.model.quantity import figures
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Estimate
from nbkit.tables.absences import how_to_state
from nbkit.wording import listed

FEW_IMPOSSIBLE = 0.01  # of the draws; so few cannot move a 95% interval far
FEWEST_POSSIBLE = 20  # draws, from which to give an estimate


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_recaptures(data)
    yield from combined(missing_removal(data.season, data.removals, data.share_found), *_missing_catch(data))
    yield from replaced_studies(data.season, data.removals)
    yield from strata_totals(data)
    yield sites_differ(data)
    if not data.strata:
        yield strata_differ(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    yield _impossible_draws(fit)
    yield _predictive_recoveries(fit)
    if fit.data.strata:
        yield reference_stratum(fit)
    yield from ledger_checks(fit.data.removals, fit.priors, fit.seed)


def _few_recaptures(data: Data) -> Check:
    if data.tags_found < ENOUGH_RECAPTURES:
        finding = f"Only {data.tags_found} of the tags came back"
    elif data.thin_strata:
        thin = listed(f"'{label}' ({found})" for label, found in data.thin_strata.items())
        finding = f"Few tags came back in {thin}"
    else:
        message = f"{data.tags_found:,} tags were recovered, which is enough for an estimate."
        return Check("few_recaptures", "ok", message)
    return Check(
        "few_recaptures",
        "warn",
        f"{finding}, so the priors on the marked fraction carry much of this estimate.",
        caveat="So few tagged fish were seen again that this is only a rough figure.",
    )


def _missing_catch(data: Data) -> Iterator[Check]:
    """What `missing_removal` has to say of the fish that are added back, if anything."""
    season, catches = data.season, data.catches
    flaw = partial(flaw_found, "missing_removal", figure=f"the run at {data.lower_site_name}")
    lower_run = data.rough_run + sum(catch.fish for catch in catches.by_place.values())
    unlisted = f"No rows of harvest match the {catches.unlisted:,.0f} fish caught in domestic_harvest"
    remedy = "Give that catch the same figure in both tables."
    if catches.unlisted_added and not catches.unmatched:
        yield Check("missing_removal", "warn", f"{unlisted}, so they are added back too. {remedy}")
    elif catches.unlisted_added:
        yield flaw(
            f"{unlisted}, so they are added back too. Its rows between the sites may have up to "
            f"{catches.unmatched:,.0f} of the same fish.",
            cause="Part of the catch may be counted twice",
            bias="high",
            at_stake=catches.unmatched / lower_run,
            remedy=remedy,
            always_warn=True,
        )
    elif catches.unlisted:
        yield flaw(
            f"{unlisted}. They are not added back, since its {catches.unmatched:,.0f} fish between the sites may "
            "stand for the same catch.",
            cause="The domestic catch may not have been added back",
            bias="low",
            at_stake=catches.unlisted / lower_run,
            remedy=remedy,
        )
    elif not catches.by_place and not season.river_has_no("harvest"):
        finding = f"There are no rows of harvest for {season.year}, so no catch is added back."
        remedy = how_to_state("harvest")
        if season.species in set(season.study.read(HARVEST).rows["species"]):
            yield flaw(
                finding,
                cause=f"{NO_FIGURE} the catch this year",
                bias="low",
                at_stake=UNKNOWN,
                remedy=remedy,
            )
        else:  # nothing shows that this species is fished
            message = f"{finding} If fish were caught, the run at the lower site is too low. {remedy}"
            yield Check("missing_removal", "warn", message, bias="low")


def _predictive_recoveries(fit: Posterior[Data, Details]) -> Check:
    streams = Streams(fit.seed, CHECK_DRAWS) / "recoveries"
    logits = special.logit(fraction_posterior(fit.data, fit.priors).draw(streams))
    rng = (streams / "replicates").rng()
    misfits = []
    for counts in fit.data.recoveries_by_site.values():
        for count, logit in zip(counts, logits, strict=True):
            misfits.append(count.misfit(logit, rng))
    check = predictive_check("recoveries", "tags found at the recovery sites", misfits)
    if check.status == "ok" and len(fit.data.sites) == 1:
        return Check(check.name, "skipped", "With one recovery site, the model can fit any number of tags found.")
    return check


def _impossible_draws(fit: Posterior[Data, Details]) -> Check:
    """The published model does not know that the run is at least what was counted. This says how much that matters."""
    data, details = fit.data, fit.result.details
    share = details.impossible_share
    within = " (judged in each stratum)" if data.strata else ""
    finding = (
        f"{share:.1%} of the published model's draws are impossible: they have fewer net tags than the "
        f"{data.tags_found:,} recovered, or a smaller run than the {data.inspected:,} fish inspected{within}."
    )
    if data.bounded:
        return Check("impossible_draws", "ok", f"{finding} This estimate leaves them out.")
    if share <= FEW_IMPOSSIBLE:
        return Check("impossible_draws", "ok", f"{finding} That is too few to matter.")

    # The run comes from the details and not from `fit.samples`, which reweighting would have put in another order.
    run, estimate = details.draws.runs().upper, fit.estimate("run_upper")
    by_stratum = details.draws.by_stratum()
    inspected = np.array([[count.total] for count in data.recoveries])
    raised = Estimate.of(run + (inspected - by_stratum).clip(0).sum(axis=0))  # with no stratum below its count
    shortfall = raised.median / max(estimate.median, 1) - 1
    if share > 0.5 and shortfall > SERIOUS:
        contradiction = flaw_found(
            "impossible_draws",
            f"{finding} The removals or their priors contradict the recoveries.",
            cause="More fish or tags were counted upriver than this estimate allows",
            bias="low",
            at_stake=shortfall,
            remedy="Check their tables, and the count of tags found.",
        )
        return replace(contradiction, status="fail")

    without_them = ""
    possible_runs = run[details.draws.possible(data)]
    if len(possible_runs) >= FEWEST_POSSIBLE:
        median, interval = figures(Estimate.of(possible_runs))
        without_them = f"{median} (95% interval {interval})"
        finding += f" Without them (option bounded) the {fit.label('run_upper')} is {without_them}."
    below = "below zero, and more of it less than" if estimate.q025 < 0 else "less than"
    cause = f"Part of this range is {below} was counted upriver"
    check = flaw_found(
        "impossible_draws",
        finding,
        cause=cause,
        bias="low",
        at_stake=(raised.q025 - estimate.q025) / max(estimate.median, 1),
        figure="the interval's lower end",
        always_warn=True,
    )
    if not check.caveat:  # the estimate without those draws says more than the size would
        return replace(check, message=finding)
    if without_them:
        return replace(check, caveat=f"{cause}. Without that part the estimate is {without_them}.")
    return check
