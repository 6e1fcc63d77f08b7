"""From tags applied to net tags (A.1). No parameter is shared between its parts, so each is drawn on its own."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.designs.shared.removals.data import SOURCES, Rate, Reach, Removal, Removals
from nbkit.model import Quantity
from nbkit.model.families import GAMMA_PRECISION, HALF_NORMAL, beta_shapes
from nbkit.model.priors import Values
from nbkit.stats.hierarchy import Hierarchy, hierarchy, surface
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

HIGHEST_RATE = 1 - 1e-6  # keeps 1 / (1 - rate) finite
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
    *(Quantity(TAGS_QUANTITY[name], f"tags removed by {words}") for name, words in SOURCES.items()),
    *(Quantity(RATE_QUANTITY[name], f"rate of {SOURCES[name]}", "share") for name in RATE_QUANTITY),
)


@dataclass(frozen=True)
class Ledger:
    removals: Removals
    removed: dict[str, Array]  # by source, a row for each stratum
    rates: dict[str, Array]
    parameters: dict[str, Array]

    @property
    def net(self) -> Array:
        return np.array(self.removals.tags)[:, None] - sum(self.removed.values())

    def samples(self) -> dict[str, Array]:
        """The quantities of the ledger, over all strata."""
        totals = {TAGS_QUANTITY[name]: tags.sum(axis=0) for name, tags in self.removed.items()}
        return {"net_tags": self.net.sum(axis=0)} | totals | {RATE_QUANTITY[name]: p for name, p in self.rates.items()}


def draw_ledger(removals: Removals, priors: Values, streams: Streams, shared_rates: bool = True) -> Ledger:
    nothing = np.zeros((len(removals.tags), streams.size))
    removed, rates = dict.fromkeys(SOURCES, nothing), dict.fromkeys(RATE_QUANTITY, nothing[0])
    parameters: dict[str, Array] = {}
    for name, rate in removals.rates.items():
        tags = removals.lower_tags if name == "spawning" else removals.tags
        removed[name], rates[name], own = _by_rate(rate, _source(rate, priors), tags, streams / name, shared_rates)
        parameters |= own
    if removals.reaches:
        removed["domestic_harvest"] = _domestic(removals.reaches, removals.harvest_sample, streams / "domestic")
    if removals.others:
        removed["other_removals"] = _others(removals.others, removals.tags, streams / "others")
    return Ledger(removals, removed, rates, parameters)


def posterior(rate: Rate, priors: Values) -> Hierarchy:
    mean, sd, shape, gamma_rate, spread = (
        priors[f"{rate.name}.{n}"] for n in ("mean", "sd", "shape", "rate", "spread")
    )
    between = (GAMMA_PRECISION.logpdf, (shape, gamma_rate)) if spread is None else (HALF_NORMAL.logpdf, (spread,))
    return hierarchy(rate.studies, mean, sd, *between)


def _source(rate: Rate, priors: Values) -> Hierarchy | tuple[float, float]:
    if rate.literature:
        return priors[f"{rate.name}_rate.mean"] or 0.0, priors[f"{rate.name}_rate.sd"] or 0.0
    return posterior(rate, priors)


@lru_cache(maxsize=24)
def _by_rate(
    rate: Rate, source: Hierarchy | tuple[float, float], tags: tuple[int, ...], streams: Streams, shared: bool
) -> tuple[Array, Array, dict[str, Array]]:
    """The tags removed, the year's rate and the parameters (A.1.1 to A.1.3)."""

    def year(streams: Streams) -> tuple[Array, dict[str, Array]]:
        if isinstance(source, Hierarchy):
            mean, sd, logit = source.draw(streams, rate.own)
            return special.expit(logit), {f"{rate.name}_mean": mean, f"{rate.name}_sd": sd}
        p = streams.beta(*beta_shapes(*source)) if source[1] else np.full(streams.size, source[0])
        return p, {f"{rate.name}_rate": p}

    first, parameters = year(streams)
    each = [first if shared or not k else year(streams / f"stratum {k}")[0] for k in range(len(tags))]
    removed = [(streams / f"tags {k}").binomial(n, p) for k, (n, p) in enumerate(zip(tags, each, strict=True))]
    overall = first if shared else np.average(each, axis=0, weights=np.add(tags, 1e-9))
    return np.array(removed), np.minimum(overall, HIGHEST_RATE), parameters


@lru_cache(maxsize=8)
def _domestic(reaches: tuple[Reach, ...], sample: tuple[int, ...], streams: Streams) -> Array:
    """A.1.4: the tags in each reach's catch, split between strata as the measured sample is."""
    rng, caught = streams.rng(), np.zeros(streams.size)
    for at, reach in enumerate(reaches):
        own = streams / at
        catch = np.rint(reach.catch + reach.catch_se * (own / "catch").scores()).clip(0)
        caught += own.binomial(catch, (own / "ratio").beta(*reach.shapes))
    if len(sample) == 1:
        return caught[None]
    return rng.multinomial(caught.astype(np.int64), rng.dirichlet(np.add(sample, 1), streams.size)).T.astype(float)


@lru_cache(maxsize=8)
def _others(others: tuple[Removal, ...], tags: tuple[int, ...], streams: Streams) -> Array:
    """A.1.5 to A.1.7: exact counts, or rounded Normals."""
    removed = np.zeros((len(tags), streams.size))
    for at, other in enumerate(others):
        drawn = np.rint(other.tags + other.se * (streams / at).scores()) if other.se else other.tags
        removed += shares(other, tags)[:, None] * drawn
    return removed


def shares(other: Removal, tags: tuple[int, ...]) -> Array:
    return np.divide(tags, sum(tags)) if other.stratum is None else np.eye(len(tags))[other.stratum]


def log_likelihoods(removals: Removals, parameters: dict[str, Array]) -> dict[str, Array]:
    """Of each hierarchy's studies, by the variables that they inform."""
    found: dict[str, Array] = {}
    for name, rate in removals.rates.items():
        if rate.studies:
            value = surface(rate.studies).at(parameters[f"{name}_mean"], parameters[f"{name}_sd"])
            found |= {f"{name}_mean": value, f"{name}_sd": value}
    return found


@lru_cache(maxsize=12)
def study_logits(rate: Rate, source: Hierarchy, seed: int) -> list[Array]:
    """The logit of a new year, then that of each study."""
    return source.draw(Streams(seed, 4000) / "studies", None, *rate.studies)[2:]
