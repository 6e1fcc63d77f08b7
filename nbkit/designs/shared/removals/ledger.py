"""From tags applied to net tags (A.1).

No parameter is shared between the sources of removals, so each is drawn on its own. Each source's draws are
cached, so that a slider draws again only the source that it moves.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from nbkit.designs.shared.removals import domestic
from nbkit.designs.shared.removals.data import SOURCES, Moments, OtherRemoval, Rate, Removals
from nbkit.model import Quantity
from nbkit.model.families import GAMMA_PRECISION, HALF_NORMAL, beta_shapes
from nbkit.model.priors import Values
from nbkit.stats.hierarchy import Hierarchy, hierarchy, surface
from nbkit.stats.streams import Streams, cached_draws, share_of
from nbkit.stats.summary import Array

HIGHEST_RATE = 1 - 1e-6  # keeps 1 / (1 - rate) finite
CHECK_DRAWS = 4000  # for checks and charts, which need fewer than an estimate does

# By source, the name of the quantity that reports the tags it removed, and of the one that reports its rate.
TAGS_QUANTITY = {
    "mortality": "tags_mortality",
    "tag_loss": "tags_lost",
    "spawning": "tags_spawned",
    "domestic_harvest": "tags_domestic_harvest",
    "other_removals": "tags_other",
}
RATE_QUANTITY = {"mortality": "p_mortality", "tag_loss": "p_tag_loss", "spawning": "p_spawn"}
LEDGER_QUANTITIES = (
    Quantity("net_tags", "net tags"),
    *(Quantity(name, f"tags removed by {SOURCES[source]}") for source, name in TAGS_QUANTITY.items()),
    *(Quantity(name, f"rate of {SOURCES[source]}", unit="share") for source, name in RATE_QUANTITY.items()),
)


@dataclass(frozen=True)
class Ledger:
    """Draws of what became of the tags. A source that the season has no rows for is there, as zeros."""

    removals: Removals
    removed: dict[str, Array]  # the tags, by source, with a row for each stratum
    rates: dict[str, Array]  # the year's rates over all strata, by source
    parameters: dict[str, Array]  # the variables that have priors, by `Prior.variable`, with a row for each draw

    @cached_property
    def net(self) -> Array:
        """The tags that are left, with a row for each stratum."""
        first, *others = self.removed.values()
        removed = first.astype(float)
        for tags in others:
            removed += tags
        return np.subtract(np.array(self.removals.tags, float)[:, None], removed, out=removed)

    def samples(self) -> dict[str, Array]:
        """The draws of each of LEDGER_QUANTITIES, over all strata."""
        samples = {"net_tags": self.net.sum(axis=0)}
        for source, tags in self.removed.items():
            samples[TAGS_QUANTITY[source]] = tags.sum(axis=0)
        for source, rate in self.rates.items():
            samples[RATE_QUANTITY[source]] = rate
        return samples


def draw_ledger(removals: Removals, priors: Values, streams: Streams, shared_rates: bool = True) -> Ledger:
    """Exact draws of every removal. Unless `shared_rates`, each stratum draws its own rates."""
    removed = dict.fromkeys(SOURCES, np.zeros((len(removals.tags), streams.size)))
    rates = dict.fromkeys(RATE_QUANTITY, np.zeros(streams.size))
    parameters: dict[str, Array] = {}
    for name, rate in removals.rates.items():
        distribution = literature_moments(rate, priors) if rate.literature else rate_posterior(rate, priors)
        drawn = _removed_at_a_rate(streams / name, rate, distribution, removals.tags_exposed_to(name), shared_rates)
        removed[name] = drawn.tags
        rates[name] = drawn.rate
        parameters |= drawn.parameters
    if removals.reaches:
        caught = domestic.draw(removals, priors, streams / "domestic")
        removed["domestic_harvest"] = caught.tags
        parameters |= domestic.parameters(removals, caught.tagged_shares, caught.split)
    if removals.others:
        removed["other_removals"] = _other_tags(streams / "others", removals.others, removals.tags)
    return Ledger(removals, removed, rates, parameters)


def rate_posterior(rate: Rate, priors: Values) -> Hierarchy:
    """The posterior of the mean and SD of a rate's logit over years, given its studies."""
    mean, sd = priors[f"{rate.name}.mean"], priors[f"{rate.name}.sd"]
    spread = priors[f"{rate.name}.spread"]
    if spread is not None:
        return hierarchy(rate.studies, mean, sd, HALF_NORMAL.logpdf, (spread,))
    gamma_numbers = priors[f"{rate.name}.shape"], priors[f"{rate.name}.rate"]
    return hierarchy(rate.studies, mean, sd, GAMMA_PRECISION.logpdf, gamma_numbers)


def literature_moments(rate: Rate, priors: Values) -> Moments:
    """The mean and SD of a rate from the `rates` table. They are read from the priors, which may have been changed."""
    return Moments(priors[f"{rate.name}_rate.mean"] or 0.0, priors[f"{rate.name}_rate.sd"] or 0.0)


def overall_rate(by_stratum: Array, tags: tuple[int, ...]) -> Array:
    """The mean of the strata's rates, weighted by their tags."""
    weights = np.add(tags, 1e-9)  # so that there is a mean even with no tags
    return np.minimum(np.average(by_stratum, axis=0, weights=weights), HIGHEST_RATE)


def _draw_rate(rate: Rate, distribution: Hierarchy | Moments, streams: Streams) -> tuple[Array, dict[str, Array]]:
    """Draws of the year's rate, and of the parameters behind it."""
    if isinstance(distribution, Hierarchy):
        mean, sd, logit = distribution.draw(streams, rate.own_study)
        return share_of(logit), {f"{rate.name}_mean": mean, f"{rate.name}_sd": sd}
    if distribution.sd:
        drawn = streams.beta(*beta_shapes(distribution.mean, distribution.sd))
    else:
        drawn = np.full(streams.size, distribution.mean)
    return drawn, {f"{rate.name}_rate": drawn}


class _RemovedAtARate(NamedTuple):
    tags: Array  # a row for each stratum
    rate: Array  # over all strata
    parameters: dict[str, Array]  # those of the first stratum, where each has its own


@cached_draws(large=24, small=256)
def _removed_at_a_rate(
    streams: Streams, rate: Rate, distribution: Hierarchy | Moments, tags: tuple[int, ...], shared: bool
) -> _RemovedAtARate:
    """A.1.1 to A.1.3: the tags removed in each stratum are Binomial, at the year's rate."""
    first_rate, parameters = _draw_rate(rate, distribution, streams)
    rates, removed = [], []
    for stratum, applied in enumerate(tags):
        stratum_rate = first_rate
        if stratum > 0 and not shared:
            stratum_rate, _ = _draw_rate(rate, distribution, streams / f"stratum {stratum}")
        rates.append(stratum_rate)
        removed.append((streams / f"tags {stratum}").binomial(applied, stratum_rate))
    overall = np.minimum(first_rate, HIGHEST_RATE) if shared else overall_rate(np.array(rates), tags)
    return _RemovedAtARate(np.array(removed), overall, parameters)


@cached_draws(large=8, small=32)
def _other_tags(streams: Streams, others: tuple[OtherRemoval, ...], tags: tuple[int, ...]) -> Array:
    """A.1.5 to A.1.7: each is an exact count, or a rounded Normal."""
    removed = np.zeros((len(tags), streams.size))
    for position, other in enumerate(others):
        drawn = np.rint(other.tags + other.se * (streams / position).scores()) if other.se else other.tags
        removed += stratum_shares(other, tags)[:, None] * drawn
    return removed


def stratum_shares(other: OtherRemoval, tags: tuple[int, ...]) -> Array:
    """The share of a removal that falls on each stratum: all on its own, or else as the tags were applied."""
    if other.stratum is None:
        return np.divide(tags, sum(tags))
    shares = np.zeros(len(tags))
    shares[other.stratum] = 1
    return shares


def log_likelihoods(removals: Removals, parameters: dict[str, Array]) -> dict[str, Array]:
    """The log likelihood of each source's data in each draw, by the variables that those data inform."""
    by_variable = domestic.log_likelihoods(removals, parameters)
    for name, rate in removals.rates.items():
        if rate.studies:
            log_likelihood = surface(rate.studies).at(parameters[f"{name}_mean"], parameters[f"{name}_sd"])
            by_variable[f"{name}_mean"] = log_likelihood
            by_variable[f"{name}_sd"] = log_likelihood
    return by_variable


class StudyLogits(NamedTuple):
    new_year: Array  # of a year that has no study
    studies: list[Array]


@lru_cache(maxsize=12)
def study_logits(rate: Rate, posterior: Hierarchy, seed: int) -> StudyLogits:
    """Draws of the logit of the rate in a new year, and in the year of each study."""
    streams = Streams(seed, CHECK_DRAWS) / "studies"
    _mean, _sd, new_year, *studies = posterior.draw(streams, None, *rate.studies)
    return StudyLogits(new_year, studies)
