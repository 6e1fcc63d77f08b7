"""Equation 3 with both arrays' efficiencies. Counts are Poisson, so every factor is conjugate."""

import numpy as np

from nbkit.designs.pit.tables import Counts
from nbkit.designs.shared.coho import binomial_log_likelihood, share, share_prior
from nbkit.model import Check, Posterior, Request, Result
from nbkit.stats.petersen import chapman
from nbkit.stats.summary import Array, Estimate
from nbkit.wording import chance

READS = ("tags read", "tags missed")
PRIORS = (
    share_prior(
        "hatchery_efficiency",
        "Efficiency of the hatchery array",
        "share of tags read at the hatchery",
        # Without trials, the source's assumption: the fishway's array misses next to nothing.
        (lambda counts: 1 if "hatchery" in counts.trials else 200, 0.5),
        READS,
    ),
    share_prior(
        "lower_efficiency",
        "Efficiency of the lower array",
        "share of tags read at the lower array",
        (1, 1),
        READS,
        lambda counts: counts.hatchery_only is not None or "lower" in counts.trials,
    ),
    share_prior(
        "tagged_fraction",
        "Tags at the hatchery",
        "share of swim-ins whose tag was read",
        (1, 5),
        ("tagged fish", "untagged fish"),
    ),
)


def evidence(counts: Counts) -> dict[str, tuple[float, float]]:
    """The hits and misses that inform each share."""
    read = counts.both + (counts.hatchery_only or 0)
    trials = {array: each.weighed for array, each in counts.trials.items()}
    found = {"tagged_fraction": (float(read), float(counts.swim_ins - read))}
    found["hatchery_efficiency"] = trials.get("hatchery", (0, 0))
    if "lower" in trials or counts.hatchery_only is not None:
        hits, misses = trials.get("lower", (0, 0))
        if counts.hatchery_only is not None:  # a tag read at the hatchery has passed the lower array
            hits, misses = hits + counts.both, misses + counts.hatchery_only
        found["lower_efficiency"] = hits, misses
    return found


def _marked(counts: Counts, shares: dict[str, Array]) -> Array:
    """The share of all fish that the lower array read: tagged, and not missed."""
    read_below = 1.0 if counts.hatchery_only is None else shares["lower_efficiency"]
    return shares["tagged_fraction"] * read_below / shares["hatchery_efficiency"]


def _elsewhere(counts: Counts, shares: dict[str, Array], not_seen_again: Array) -> Array:
    """Fish that passed the lower array and never entered the hatchery. It is negative where the data conflict."""
    return not_seen_again / _marked(counts, shares) - counts.swim_ins * (1 - shares["hatchery_efficiency"])


def exact(request: Request) -> Result:
    counts, streams, tallies = request.data, request.streams(), evidence(request.data)
    shares = {name: share(streams, request.priors, name, *tally) for name, tally in tallies.items()}
    not_seen_again = (streams / "not seen again").gamma(counts.lower - counts.both + 0.5)
    expected = _elsewhere(counts, shares, not_seen_again)
    # The marked fish among them were seen, so only the rest are left to chance.
    marked = _marked(counts, shares).clip(max=1)
    seen = (counts.lower - counts.both) * (expected * marked / not_seen_again).clip(0, 1)
    unseen = expected.clip(0) * (1 - marked)
    elsewhere = seen + (unseen + np.sqrt(unseen) * (streams / "chance").scores()).clip(0)
    abundance = counts.swim_ins + elsewhere
    samples = {
        "abundance": abundance,
        "outside_hatchery": elsewhere,
        "hatchery_share": counts.swim_ins / abundance,
        "hatchery_efficiency": shares["hatchery_efficiency"],
    }
    if "lower_efficiency" in shares:
        missed = (1 - shares["lower_efficiency"]) / shares["lower_efficiency"]
        tags = counts.lower + (streams / "tags").gamma(counts.lower) * missed
        tags += np.sqrt(counts.lower * missed) * (streams / "tags missed").scores()
        samples["lower_efficiency"] = shares["lower_efficiency"]
        samples["tags_returned"] = tags.clip(counts.lower + (counts.hatchery_only or 0))
    return Result(
        samples,
        shares,
        lambda: {name: binomial_log_likelihood(shares[name], *tally) for name, tally in tallies.items()},
        checks=(_possible(float((expected < 0).mean())),),
        details=not_seen_again,
    )


def _possible(impossible: float) -> Check:
    if impossible < 0.025:
        return Check("impossible_draws", "ok", "The hatchery array's efficiency fits the tags that it read.")
    return Check(
        "impossible_draws",
        "fail" if impossible > 0.975 else "warn",
        f"In {chance(impossible)} of draws the hatchery array's efficiency implies more marked fish at the hatchery "
        "than passed the lower array. Those draws are set to the swim-ins. Either nearly every fish entered the "
        "hatchery, or its array reads better than pit_trials and the prior say.",
    )


def classical(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    counts = fit.data
    plain = chapman(counts.lower, counts.swim_ins, counts.both)
    found = {"Chapman": {"abundance": plain}}
    if trials := counts.trials.get("hatchery"):
        passed = trials.detected + trials.missed
        efficiency = trials.detected / passed  # equation 4
        variance = efficiency * (1 - efficiency) / (passed * trials.weight)
        se = np.sqrt((efficiency * plain.sd) ** 2 + plain.mean**2 * variance)
        corrected = Estimate.classical(plain.mean * efficiency, se, floor=counts.swim_ins)
        found["efficiency-corrected Chapman"] = {"abundance": corrected}
    return found


def effects(fit: Posterior) -> dict[str, dict[str, Array]]:
    drawn = {**fit.result.parameters, "not_seen_again": fit.result.details}
    middle = {name: np.full_like(draws, np.median(draws)) for name, draws in drawn.items()}
    sources = {
        "tagged_fraction": "The tagged share of swim-ins",
        "not_seen_again": "The count of marked fish not seen again",
        "hatchery_efficiency": "Efficiency of the hatchery array",
    }
    if fit.data.hatchery_only is not None:
        sources["lower_efficiency"] = "Efficiency of the lower array"
    varied = {label: middle | {name: drawn[name]} for name, label in sources.items()}
    runs = {label: _elsewhere(fit.data, each, each["not_seen_again"]).clip(0) for label, each in varied.items()}
    return {"abundance": {label: fit.data.swim_ins + run for label, run in runs.items()}}
