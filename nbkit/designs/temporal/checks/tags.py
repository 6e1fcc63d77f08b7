"""The checks of the tags: how many came back, what became of the rest, and whether they are part of the run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nbkit.designs.temporal.data import Data, fishwheel_releases, has_lost_tags, has_removals
from nbkit.designs.temporal.engine import Details
from nbkit.model import Check, Posterior, flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.wording import capital, listed

FEW_RECAPTURES = 10
TAGS_TOLERANCE = 0.02  # by which the weekly tags may differ from the year's total
# Trial fish come back at once: at least this share in their stratum of release.
PROMPT_SHARE = 0.7
# They are released in batches of one size, at least this many times, or else they number this share of the catch.
EQUAL_BATCHES, SHARE_OF_CATCH = 3, 0.75


def few_recaptures(data: Data) -> Check:
    recaptured = int(data.counts.recaptured.sum())
    if recaptured > FEW_RECAPTURES:
        return Check("few_recaptures", "ok", f"{recaptured:,} tags were recaptured.")
    effect = "the priors carry much of this estimate" if data.bayesian else "the estimate and its interval are biased"
    caveat = "So few tagged fish were seen again that this is only a rough figure."
    message = f"Only {recaptured} of the tags came back, so {effect}."
    return Check("few_recaptures", "warn", message, caveat, bias="either")


def one_trap(data: Data) -> Check:
    """A check that trial fish are not added to the run, where the study does not say which kind it is."""
    counts = data.counts
    if counts.one_trap:
        return Check("one_trap", "ok", "As the option one_trap says, the trial fish are not added to the run.")
    share = counts.tags_in_run / (counts.tags_in_run + data.passage.fish.sum())
    added = f"The tagged fish are added to the run, and are about {share:.0%} of it."
    if data.options["one_trap"] is not None:
        return Check("one_trap", "ok", added)

    prompt = counts.recaptured[counts.lags == 0].sum() >= PROMPT_SHARE * counts.recaptured.sum()
    in_batches = np.count_nonzero(counts.applied == counts.applied.max()) >= EQUAL_BATCHES
    from_the_catch = counts.tags_in_run >= SHARE_OF_CATCH * counts.unmarked.sum()
    if not (prompt and (in_batches or from_the_catch)):
        return Check("one_trap", "skipped", f"{added} If they are trial fish at one trap, set one_trap=true.")
    return flaw_found(
        "one_trap",
        f"{added} But they came back at once, and were released in numbers like those of trials at one trap.",
        cause="The tagged fish look like trial fish at a single trap, which would be counted twice",
        bias="high",
        at_stake=share,
        remedy="Set one_trap to true, or to false if the fish were tagged at a site of their own.",
    )


def unseen_lags(data: Data, typical_shares: Sequence[float]) -> Check:
    """A check of the fish that the Bayesian model puts at travel times which no recaptured fish took."""
    unseen = ~data.recaptured.any(axis=0)
    if not unseen.any():
        return Check("unseen_lags", "ok", "Every travel time that the model allows was taken by a recaptured fish.")
    share = float(np.array(typical_shares)[unseen].sum())
    lags = listed(np.array(data.possible_lags)[unseen].tolist(), "or")
    return flaw_found(
        "unseen_lags",
        f"The model has {share:.0%} of the fish taking {lags} strata between the sites, which no recaptured fish did.",
        cause="The model puts fish at travel times that were never seen",
        bias="low",
        at_stake=share,
        remedy="Leave unseen_lags, max_lag and travel_prior unset, unless fish are known to take those times.",
    )


def net_tags(data: Data) -> Check:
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
        finding = f"weekly_releases has {applied:,.0f} tags but releases has {stated:,}."
        remedy = "Correct one of them."
        if applied < stated:
            finding += " If the weekly tags are already net of removals, those are taken off twice."
            remedy = "Enter the tags applied, or set net_tags=false."
        return flaw_found(
            "net_tags",
            finding,
            cause="The weekly tags do not add up to the year's total",
            bias="low" if applied < stated else "high",
            at_stake=stated / applied - 1,
            remedy=remedy,
            always_warn=True,
        )
    return Check("net_tags", "ok", f"Removals are taken off the {applied:,.0f} tags applied, with their uncertainty.")


def impossible_draws(fit: Posterior[Data, Details]) -> Check:
    seen = fit.data.counts.handled
    share = float(np.mean(fit.samples["abundance_unadjusted"] * fit.samples["available"] < seen))
    message = f"In {share:.1%} of the draws the removals leave a run below the {seen:,.0f} fish that were seen."
    if share <= 0.025:
        message += " They are raised to it, and are too few to move the interval."
        return Check("impossible_draws", "ok", message)
    message += " They are raised to it, so the lower limit is the count itself."
    if share <= 0.5:
        return Check("impossible_draws", "warn", message)
    cause = "The tags removed contradict the counts upriver"
    remedy = "Check the removal tables."
    flaw = flaw_found("impossible_draws", message, cause=cause, bias="low", at_stake=UNKNOWN, remedy=remedy)
    return replace(flaw, status="fail")
