"""Equation 3 with both arrays' efficiencies. Counts are Poisson, so every factor is conjugate.

The run is the swim-ins, which were counted, and the fish that stayed outside the hatchery. Those are estimated from
the marked fish that were not seen again, over the marked share of the run. `periods.py` corrects the sum for a period
that differs from the rest.
"""

from dataclasses import dataclass

import numpy as np

from nbkit.designs.pit.data import Data
from nbkit.designs.pit.periods import draw_correction
from nbkit.designs.pit.priors import PERIOD, TAG_LOSS, TWO_PERIODS
from nbkit.designs.shared.draws import Tally, draw_expected_count, draw_share
from nbkit.designs.shared.effects import one_at_a_time
from nbkit.model import Posterior, Request, Result
from nbkit.model.families import beta_shapes
from nbkit.model.priors import Values
from nbkit.stats.petersen import chapman
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

NEGLIGIBLE_SD = 1e-7


@dataclass(frozen=True)
class Unknowns:
    """Draws of all that the estimate rests on."""

    not_seen_again: Array  # the expected number of tags that are read at the lower array alone
    tagged_fraction: Array  # the share of swim-ins whose tag the hatchery array reads
    hatchery_efficiency: Array
    tag_loss: Array
    correction: Array  # the run over its pooled estimate
    lower_efficiency: Array | None = None  # None where nothing measures it

    @property
    def read_again(self) -> Array:
        """The chance that a marked fish which enters the hatchery is read there."""
        return self.hatchery_efficiency * (1 - self.tag_loss)


@dataclass(frozen=True)
class Details:
    not_seen_again: Array  # as in `Unknowns`
    correction: Array  # likewise
    impossible_share: float  # of draws, in which fewer than no fish are expected outside the hatchery


def exact(request: Request[Data]) -> Result[Details]:
    """Independent draws of the run, and of the arrays' efficiencies."""
    data = request.data
    streams = request.streams()
    tallies = _tallies(data)
    shares = {name: draw_share(streams, request.priors, name, tally) for name, tally in tallies.items()}
    not_seen_again = draw_expected_count(
        streams / "not seen again", request.priors, "not_seen_again", data.read_at_lower_only
    )
    parameters = shares | {"tag_loss": _draw_tag_loss(request.priors, streams / "tag loss")}
    correction = np.ones(streams.size)
    if data.timing and data.allows_two_periods:
        chance, added = *TWO_PERIODS.of(request.priors), *PERIOD.of(request.priors)
        correction = draw_correction(data.timing, chance, added, streams / "periods")
    unknowns = Unknowns(not_seen_again, correction=correction, **parameters)

    expected_outside = _expected_outside(data, unknowns)
    outside = _draw_outside(data, unknowns, expected_outside, streams)
    abundance = data.swim_ins + outside
    samples = {
        "abundance": abundance,
        "outside_hatchery": outside,
        "hatchery_share": data.swim_ins / abundance,
        "hatchery_efficiency": unknowns.hatchery_efficiency,
    }
    if unknowns.lower_efficiency is not None:
        samples["lower_efficiency"] = unknowns.lower_efficiency
        samples["tags_returned"] = _draw_tags_returned(data, request.priors, unknowns.lower_efficiency, streams)

    def log_likelihood() -> dict[str, Array]:
        return {name: tally.log_likelihood(shares[name]) for name, tally in tallies.items()}

    details = Details(not_seen_again, correction, impossible_share=float((expected_outside < 0).mean()))
    return Result(samples, parameters=parameters, log_likelihood=log_likelihood, details=details)


def _draw_tag_loss(priors: Values, streams: Streams) -> Array:
    """Draws from the prior, since no data inform it."""
    mean, cv = TAG_LOSS.of(priors)
    sd = mean * cv
    return streams.beta(*beta_shapes(mean, sd)) if sd > NEGLIGIBLE_SD else np.full(streams.size, float(mean))


def _tallies(data: Data) -> dict[str, Tally]:
    """The fish that measure each share, by the variable of its prior."""
    read_at_hatchery = data.read_at_both + (data.read_at_hatchery_only or 0)
    tallies = {
        "tagged_fraction": Tally(hits=read_at_hatchery, misses=data.swim_ins - read_at_hatchery),
        "hatchery_efficiency": _trial_fish(data, "hatchery"),
    }
    if data.measures_lower_array:
        # Every tag that was read at the hatchery has passed the lower array.
        read, missed = data.returns
        if data.pools_trials or data.read_at_hatchery_only is None:
            trial_fish = _trial_fish(data, "lower")
            read, missed = read + trial_fish.hits, missed + trial_fish.misses
        tallies["lower_efficiency"] = Tally(hits=read, misses=missed)
    return tallies


def _trial_fish(data: Data, array: str) -> Tally:
    if array in data.trials:
        return data.trials[array].weighted
    return Tally(hits=0, misses=0)


def _marked_share(data: Data, unknowns: Unknowns) -> Array:
    """The share of all fish that have a tag, and that the lower array read."""
    if data.read_at_hatchery_only is None or unknowns.lower_efficiency is None:
        # The tagged fraction then counts only tags that the lower array read too.
        return unknowns.tagged_fraction / unknowns.read_again
    return unknowns.tagged_fraction * unknowns.lower_efficiency / unknowns.read_again


def _expected_outside(data: Data, unknowns: Unknowns) -> Array:
    """The fish expected to pass the lower array and never enter the hatchery. It is negative where data conflict."""
    not_scanned = unknowns.not_seen_again / _marked_share(data, unknowns)
    missed_at_hatchery = data.swim_ins * (1 - unknowns.read_again)
    return not_scanned - missed_at_hatchery


def _draw_outside(data: Data, unknowns: Unknowns, expected: Array, streams: Streams) -> Array:
    """Draws of the fish that stayed outside the hatchery.

    The marked ones among them were seen at the lower array, so only the unmarked ones are left to chance.
    """
    marked_share = _marked_share(data, unknowns).clip(max=1)
    # A tag that was not seen again either stayed outside, or was missed by the hatchery array.
    stayed_outside = (expected * marked_share / unknowns.not_seen_again).clip(0, 1)
    marked = data.read_at_lower_only * stayed_outside
    expected_unmarked = expected.clip(0) * (1 - marked_share)
    poisson_scatter = np.sqrt(expected_unmarked) * (streams / "chance").scores()
    missed_by_pooling = (unknowns.correction - 1) * (data.swim_ins + expected.clip(0))
    return marked + (expected_unmarked + poisson_scatter + missed_by_pooling).clip(0)


def _draw_tags_returned(data: Data, priors: Values, lower_efficiency: Array, streams: Streams) -> Array:
    """Draws of the tagged fish that passed the lower array, read or missed. None is below the tags that were seen."""
    missed_per_read = (1 - lower_efficiency) / lower_efficiency
    expected_read = draw_expected_count(streams / "tags", priors, "tags_read", data.read_at_lower)
    expected_missed = expected_read * missed_per_read
    poisson_scatter = np.sqrt(data.read_at_lower * missed_per_read) * (streams / "tags missed").scores()
    tags = data.read_at_lower + expected_missed + poisson_scatter
    return tags.clip(data.read_at_lower + (data.read_at_hatchery_only or 0))


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    """Chapman's estimate (equation 3), and the same times the hatchery array's efficiency if trials measured that."""
    data = fit.data
    plain = chapman(marked=data.read_at_lower, inspected=data.swim_ins, recaptured=data.read_at_both)
    estimates = {"Chapman": {"abundance": plain}}
    if "hatchery" in data.trials:
        trials = data.trials["hatchery"]
        efficiency = trials.detected / trials.passed  # equation 4
        efficiency_variance = efficiency * (1 - efficiency) / (trials.passed * trials.weight)
        se = np.sqrt((efficiency * plain.sd) ** 2 + plain.mean**2 * efficiency_variance)
        corrected = Estimate.classical(plain.mean * efficiency, se, floor=data.swim_ins)
        estimates["efficiency-corrected Chapman"] = {"abundance": corrected}
    return estimates


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    """The run's draws with one source of error varying at a time."""
    sources = {
        "tagged_fraction": "The tagged share of swim-ins",
        "not_seen_again": "The count of marked fish not seen again",
        "hatchery_efficiency": "Efficiency of the hatchery array",
    }
    if fit.data.read_at_hatchery_only is not None:
        sources["lower_efficiency"] = "Efficiency of the lower array"
    if fit.priors["tag_loss.mean"]:
        sources["tag_loss"] = "Tags lost between the arrays"
    if fit.data.allows_two_periods:
        sources["correction"] = "A period that differs from the rest"
    details = fit.result.details
    draws = {**fit.result.parameters, "not_seen_again": details.not_seen_again, "correction": details.correction}
    runs = {}
    for source, varied in one_at_a_time(draws, sources).items():
        pooled = fit.data.swim_ins + _expected_outside(fit.data, Unknowns(**varied)).clip(0)
        runs[source] = pooled * varied["correction"]
    return {"abundance": runs}
