"""Exact draws from the posterior, a term of the ratio at a time. Equation numbers are those of the source.

Each term is remembered by the priors that it depends on, so that a slider redraws only its own.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from nbkit.designs.gsi_cwt.data import Data, Fishery, Indicator
from nbkit.designs.gsi_cwt.ratio import Terms, escapements
from nbkit.model import Request, Result
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

type Pair = tuple[float, float]

remembered = lru_cache(maxsize=8)


def _poisson(streams: Streams, mean: Array) -> Array:
    """By inversion, as the limit of a Binomial."""
    trials = 2.0**30
    return streams.binomial(trials, np.minimum(mean / trials, 1))


def _gammas(streams: Streams, shape: float, cells: tuple[int, ...]) -> Array:
    return replace(streams, size=streams.size * int(np.prod(cells))).gamma(shape).reshape(*cells, -1)


def _borrow(values: Array, has_data: Any, weights: Array, streams: Streams) -> Array:
    """A stratum without data is like one that has them, picked afresh for each draw."""
    donors = np.flatnonzero(has_data)
    for stratum in np.flatnonzero(~has_data):
        picked = (streams / stratum).rng().choice(donors, streams.size, p=weights[donors] / weights[donors].sum())
        values[stratum] = values[picked, ..., np.arange(streams.size)].T
    return values


@remembered
def _genetic_sample(fishery: Fishery, streams: Streams) -> tuple[Array, Array]:
    """The sample's counts, each doubtful fish assigned by lot (2.1), and Gamma draws with those shapes.

    By stratum, the columns are each age as read, then all of the aggregate, then other stocks.
    Gamma(count) + Gamma(prior) is the conjugate update, so no prior moves this part.
    """
    rng = streams.rng()
    counts = np.repeat(fishery.certain[..., None], streams.size if fishery.doubtful else 1, axis=-1)
    for stratum, column, probability in fishery.doubtful:
        ours = rng.random(streams.size) < probability
        counts[stratum, column] += ours
        counts[stratum, -1] += ~ours
    counts = np.concatenate([counts[:, :-2], counts[:, :-1].sum(axis=1, keepdims=True), counts[:, -1:]], axis=1)
    return counts, rng.standard_gamma(counts, (*counts.shape[:2], streams.size))


@remembered
def _stock_shares(fishery: Fishery, prior: Pair, streams: Streams) -> Array:
    """The aggregate's share of each stratum's catch (2.2)."""
    weights, strata = _genetic_sample(fishery, streams)[1], (len(fishery.strata),)
    ours = weights[:, -2] + _gammas(streams / "ours", prior[0], strata)
    shares = ours / (ours + weights[:, -1] + _gammas(streams / "others", prior[1], strata))
    return _borrow(shares, fishery.genotyped > 0, fishery.catch, streams / "like")


@remembered
def _age_shares(fishery: Fishery, prior: float, streams: Streams) -> Array:
    """By stratum and age as read (2.3)."""
    weights = _genetic_sample(fishery, streams)[1][:, :-2]
    weights = weights + _gammas(streams / "ages", prior, weights.shape[:2])
    return _borrow(weights / weights.sum(axis=1, keepdims=True), fishery.has_ages, fishery.catch, streams / "aged like")


@remembered
def _ageing_error(data: Data, weight: float, streams: Streams) -> Array:
    """The chance of each true age, given the age as read (2.4). An age that was never validated is taken as read."""
    counts = data.ageing + weight * data.ageing_prior
    matrix = np.zeros((*counts.shape, streams.size))
    for read, true in zip(*counts.nonzero(), strict=True):
        matrix[read, true] = (streams / f"{read} {true}").gamma(counts[read, true])
    for read in np.flatnonzero(~counts.any(axis=1)):
        matrix[read, read] = 1
    return (matrix / matrix.sum(axis=1, keepdims=True))[:, :-1]


@remembered
def _catch(data: Data, fishery: Fishery, share: Pair, ages: float, weight: float, streams: Streams) -> Array:
    """The aggregate's catch by true age (1.3, 1.4 and 2.5)."""
    own = streams / "fishery" / fishery.name
    caught = fishery.catch[:, None] * _stock_shares(fishery, share, own)
    as_read = np.einsum("sn,srn->rn", caught, _age_shares(fishery, ages, own))
    expected = np.einsum("rn,ran->an", as_read, _ageing_error(data, weight, streams / "ageing"))
    return np.array([_poisson(own / "catch" / age, mean) for age, mean in zip(data.ages, expected, strict=True)])


def _expand(found: Array, rates: Any, prior: Pair, chance: bool, streams: Streams) -> tuple[Array, Array]:
    """Tags by age, from those found (2.6 and 2.7); and the number that the sample was expected to hold.

    The source counts the tags that were there, found or missed. With `chance` it is their expected number,
    since it is luck which fish carry a tag.
    """
    expected = np.array([(streams / at).gamma(prior[0] + tags, prior[1] + 1) for at, tags in enumerate(found)])
    if chance:
        return expected / rates, expected
    missed = [_poisson(streams / at / "missed", mean) for at, mean in enumerate(expected * (1 / rates - 1))]
    return found[:, None] + missed, expected


@remembered
def _catch_tags(fishery: Fishery, prior: Pair, chance: bool, streams: Streams) -> tuple[Array, Array]:
    return _expand(fishery.tags, fishery.sampling_rate[:, None], prior, chance, streams / "tags" / fishery.name)


def _rates(streams: Streams, prior: Pair, yes: Array, no: Array) -> Array:
    rates = [(streams / at).beta(prior[0] + a, prior[1] + b) for at, (a, b) in enumerate(zip(yes, no, strict=True))]
    return _borrow(np.maximum(rates, 1e-9), yes + no > 0, yes + no, streams / "like")


@remembered
def _spawner_tags(
    study: Indicator, recovery: Pair, clip: Pair, prior: Pair, chance: bool, streams: Streams
) -> tuple[Array, Array, Array, Array]:
    """Tags on the spawning grounds by age (1.11), and the rates behind them (2.8 and 2.9)."""
    recovered = _rates(streams / "recovery", recovery, study.recaptured, study.marked - study.recaptured)
    judged = _rates(streams / "clip", clip, study.clip_known, study.clip_unknown)
    rates = recovered * judged * study.decoding_rate[:, None]
    strata = [_expand(tags, rates[at], prior, chance, streams / "spawners" / at) for at, tags in enumerate(study.tags)]
    return np.sum([tags for tags, _ in strata], axis=0), recovered, judged, np.vstack([each for _, each in strata])


def _unseen_rate(data: Data, catch: Array) -> float:
    """The sampling rate of the catch of the ages with no tag, over all the fisheries."""
    fish = catch[:, data.unseen].mean(axis=-1) + 1e-9
    return float(np.average([fishery.sampling_rate[data.unseen] for fishery in data.fisheries], weights=fish))


def exact(request: Request) -> Result:
    data: Data = request.data
    streams, fisheries, study = request.streams(), data.fisheries, data.indicator
    value: Any = request.priors
    share, recovery, clip = ((value[f"{n}.a"], value[f"{n}.b"]) for n in ("stock_share", "recovery_rate", "clip_known"))
    ages, weight = value["age_shares.concentration"], value.get("ageing.prior_weight", 0.0)
    tags = value["tags.shape"], value["tags.rate"]

    catch = np.array([_catch(data, fishery, share, ages, weight, streams) for fishery in fisheries])
    catch_tags, expected = zip(*(_catch_tags(f, tags, data.tag_chance, streams) for f in fisheries), strict=True)
    spawner_tags, recovered, judged, on_grounds = _spawner_tags(study, recovery, clip, tags, data.tag_chance, streams)
    harvest, maturity = (
        value.get(f"{name}.mean", 0.0) + value.get(f"{name}.sd", 0.0) * (streams / name).scores()
        for name in ("harvest_ratio", "maturity_ratio")
    )
    mismatch = np.exp([-harvest if fishery.mature else maturity - harvest for fishery in fisheries])
    unseen, sampled = np.ones(streams.size), 0.0
    if data.unseen.any():
        sampled = _unseen_rate(data, catch)
        unseen = (streams / "unseen").gamma(value["unseen_tags.shape"], value["unseen_tags.rate"] + sampled)
    terms = Terms(catch, np.array(catch_tags), spawner_tags, mismatch, unseen)

    samples = escapements(data, terms) | {"spawner_tags": spawner_tags.sum(axis=0)}
    for name, by_fishery in ("aggregate_catch", catch), ("catch_tags", terms.catch_tags):
        samples |= {f"{name}[{f.name}]": draws.sum(axis=0) for f, draws in zip(fisheries, by_fishery, strict=True)}

    own = {fishery: streams / "fishery" / fishery.name for fishery in fisheries}
    shares = np.vstack([_stock_shares(f, share, own[f])[f.genotyped > 0] for f in fisheries])
    by_age = np.vstack([_age_shares(f, ages, own[f])[f.has_ages].reshape(-1, streams.size) for f in fisheries])
    in_samples = np.vstack([*expected, on_grounds])
    found = np.concatenate([*(f.tags for f in fisheries), study.tags.ravel()])
    parameters = {
        "stock_share": shares.T,
        "age_shares": by_age.T,
        "recovery_rate": recovered.T,
        "clip_known": judged.T,
        "tags": in_samples[found > 0].T,
    }
    optional = {"unseen_tags": unseen, "harvest_ratio": harvest, "maturity_ratio": maturity}
    parameters |= {name: draws for name, draws in optional.items() if np.ptp(draws)}

    def log_likelihood() -> dict[str, Array]:
        counts = {f: np.broadcast_arrays(*_genetic_sample(f, own[f]))[0] for f in fisheries}
        stock = np.vstack([counts[f][f.genotyped > 0] for f in fisheries])
        read = np.vstack([counts[f][f.has_ages, :-2].reshape(-1, streams.size) for f in fisheries])
        missed = study.marked - study.recaptured
        return {
            "stock_share": _binomial(stock[:, -2], stock[:, -1], shares),
            "age_shares": special.xlogy(read, by_age).sum(axis=0),
            "recovery_rate": _binomial(study.recaptured[:, None], missed[:, None], recovered),
            "clip_known": _binomial(study.clip_known[:, None], study.clip_unknown[:, None], judged),
            "tags": (special.xlogy(found[:, None], in_samples) - in_samples).sum(axis=0),
            "unseen_tags": -sampled * unseen,
        }

    return Result(samples, parameters, log_likelihood, details=terms)


def _binomial(yes: Array, no: Array, rate: Array) -> Array:
    return (special.xlogy(yes, rate) + special.xlog1py(no, -rate)).sum(axis=0)
