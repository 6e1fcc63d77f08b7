"""Whether there are tags enough, and whether the parts of the run fit together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nbkit.designs.cwt_run.data import Data
from nbkit.designs.cwt_run.engine import Details
from nbkit.designs.cwt_run.equations import INDICATOR, OTHER, solve
from nbkit.model import Check, Posterior
from nbkit.wording import capital, chance, figure, listed

FEW_TAGS = 10
CREEL_STANDARD = 0.2  # the share of a harvest whose heads should be read


class Component(NamedTuple):
    """A part of the run that is found by subtraction, and so can come out below zero."""

    name: str
    share_negative: float  # of the draws
    cause: str


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_tags(data)
    yield _creel_sampling(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    yield _negative_component(fit.data, fit.result.details)
    yield _equal_harvest(fit.data, fit.result.details)


def surveys_of_lost_tags(data: Data) -> dict[str, str]:
    """The values of the option no_pin that these data can support. With no harvest there is no choice."""
    surveys = {}
    if data.harvest and data.creel_tags:
        surveys["creel"] = "measure tag loss in the anglers' catch"
    if data.harvest and data.clipped_carcasses >= FEW_TAGS:
        surveys["carcasses"] = "measure tag loss among the carcasses"
    return surveys


def _few_tags(data: Data) -> Check:
    recoveries = {f"carcasses with a tag of {data.other.name}": data.other.carcass_tags}
    if data.harvest:
        recoveries["tags from the creel"] = data.creel_tags
    counts = listed(f"{count:,} {kind}" for kind, count in recoveries.items())
    if min(recoveries.values()) >= FEW_TAGS:
        return Check("few_tags", "ok", f"The estimate rests on {counts}.")
    return Check(
        "few_tags",
        "warn",
        f"The estimate rests on {counts}. Under {FEW_TAGS} of either, the priors matter.",
        caveat="Few tags were recovered, so the estimate leans on its priors.",
    )


def _creel_sampling(data: Data) -> Check:
    if not data.harvest:
        return Check("creel_sampling", "skipped", "There was no terminal harvest.")
    rate = data.creel_heads / data.harvest
    return Check(
        "creel_sampling",
        "ok" if rate >= CREEL_STANDARD else "warn",
        f"Heads came from {figure(rate, 'share', spread=0.1)} of the harvest; "
        f"the coastwide standard is at least {CREEL_STANDARD:.0%}.",
    )


def _negative_component(data: Data, details: Details) -> Check:
    unbounded = solve(data, details.inputs, bounded=False)
    components = [
        Component(
            "clipped spawners",
            share_negative=float((unbounded.clipped_spawners.sum(axis=0) < 0).mean()),
            cause=(
                f"{data.other.name}'s run, as scaled from {data.indicator.name}'s, does not fit its harvest and "
                "carcasses; their survival may differ"
            ),
        ),
        Component(
            "natural-origin spawners",
            share_negative=float((details.run.natural_spawners < 0).mean()),
            cause="unclipped releases account for more than all the unclipped spawners",
        ),
    ]
    negative = [part for part in components if part.share_negative >= 0.025]
    if not negative:
        return Check("negative_component", "ok", "No component of the run is negative in more than 2.5% of draws.")

    sentences = []
    for part in negative:
        sentences.append(f"{capital(part.name)} are negative in {chance(part.share_negative)} of draws: {part.cause}.")
    sentences.append("Those draws are set to the nearest possible number.")
    likely = any(part.share_negative > 0.5 for part in negative)
    give = "give" if likely else "may give"
    names = listed(part.name for part in negative)
    return Check(
        "negative_component",
        "fail" if likely else "warn",
        " ".join(sentences),
        caveat=f"The equations {give} a negative number of {names}, so an input or an assumption is in doubt.",
    )


def _equal_harvest(data: Data, details: Details) -> Check:
    """Whether anglers took both stocks at one rate. If they fish both alike, this tests relative survival."""
    if data.creel_tags < FEW_TAGS:
        return Check("equal_harvest", "skipped", "The creel has too few tags to compare the stocks' harvest rates.")
    rates = details.run.harvest / details.run.terminal_run.clip(1)
    kept = (
        f"{np.median(rates[INDICATOR]):.0%} of {data.indicator.name} "
        f"and {np.median(rates[OTHER]):.0%} of {data.other.name}"
    )
    chance_indicator_is_higher = (rates[INDICATOR] > rates[OTHER]).mean()
    if 0.025 <= chance_indicator_is_higher <= 0.975:
        return Check("equal_harvest", "ok", f"Anglers kept {kept}, which agree within their uncertainty.")
    caveat = ""
    if not data.has_preterminal_tags:
        caveat = "The creel suggests that the stocks survived differently, which would bias this."
    return Check(
        "equal_harvest",
        "warn",
        f"By this estimate anglers kept {kept}. If the stocks are fished alike, their relative survival is wrong, "
        "and so are the spawners. Check preterminal_tags, or move stock_survival.mean.",
        caveat=caveat,
    )
