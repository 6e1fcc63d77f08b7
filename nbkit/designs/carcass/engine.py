"""A fit: sample the rates, count the carcasses that were never found, and split the total by the samples."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from nbkit.designs.carcass import allowances, jolly_seber, model, partition, partition_model
from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.jolly_seber import Expected, Rates
from nbkit.model import Request, Result, mcmc
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.model.result import Redraw
from nbkit.stats import nuts
from nbkit.stats.reweight import Kept, take
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

DRAWS = 10_000  # enough to reweight to most ends of the plausible ranges
FEWER_DRAWS = 6000  # enough to converge: the scale of a walk gives about one effective draw in eight
TUNE = 400
TARGET_ACCEPT = {"random_walk": 0.85, "by_period": 0.95, "constant": 0.85}


def sample(request: Request[Data]) -> Result[None]:
    data, fitted = request.data, request.data.as_fitted
    rng = (request.streams() / "carcasses").rng()
    chains = mcmc.sample(
        model.build,
        model.inputs(fitted, request.priors),
        request,
        fixed={"model": data.model},
        any_shape=True,
        draws=DRAWS,
        fewer_draws=FEWER_DRAWS,
        tune=TUNE,
        target_accept=TARGET_ACCEPT[data.model],
    )
    rates = jolly_seber.rates(fitted, chains["capture"], chains["persistence"], chains["entry"])
    expected = jolly_seber.expected(rates)
    arrivals = _arrivals(data, rates, expected, rng)
    samples = _totals(data, arrivals)

    count_parameters = _count_parameters(fitted, chains, rates, request.priors)
    parameters = {
        **count_parameters,
        # These have no prior. They are kept here, and not as details, so that they follow a reweighting.
        "capture_by_survey": rates.capture,
        "persistence_by_survey": rates.persistence,
        "arrivals_by_survey": rates.arrivals,
        "entered": arrivals,
    }

    trait_draws: Mapping[str, Array] = {}
    if data.varying_traits:
        trait_chains = _sample_traits(request)
        trait_draws = trait_chains.run.posterior
        chains = _with_worse_diagnostics(chains, trait_chains)
    trait_parameters = {name: _trait_parameters(name, trait_draws, request.priors) for name in data.varying_traits}
    if data.has_origin_by_run:
        trait_parameters["origin"]["origin_by_run"] = trait_draws["origin_by_run"]
    if data.told_by_tags:
        trait_parameters["run"]["telling"] = trait_draws["telling"].reshape(len(chains), -1)
        trait_parameters["run"]["telling_by_survey"] = trait_draws["telling_by_survey"]
    for of_trait in trait_parameters.values():
        parameters |= of_trait

    shares = partition.shares(data, trait_draws, len(chains))
    if data.traits:
        weights = _by_group(data, jolly_seber.sample_weights(rates, expected))
        weights *= arrivals.sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        samples |= partition.split(data, weights, shares, rng)

    @cache
    def log_likelihood() -> dict[str, Array]:
        by_variable = dict.fromkeys(count_parameters, jolly_seber.log_likelihood(fitted, expected))
        for name, of_trait in trait_parameters.items():
            by_variable |= dict.fromkeys(of_trait, partition.log_likelihood(data, name, shares, trait_draws))
        return by_variable

    def draw(priors: Values, kept: Kept | None) -> Result[None]:
        """The chains' draws at these positions, with the allowances for what no count can show."""
        kept_parameters = take(parameters, kept)
        kept_samples = take(samples, kept)
        allowed = allowances.draw(priors, Streams(request.seed, len(kept_parameters["entered"])))
        if any(share.any() for share in allowed.values()):
            factor = allowances.factor(fitted, _rates_in(kept_parameters), **allowed)
            kept_parameters["entered"] = kept_parameters["entered"] * factor[:, None]
            kept_samples = _rescaled(kept_samples, _totals(data, kept_parameters["entered"]))
        return chains.at(kept).result(
            kept_samples,
            parameters=kept_parameters | allowed,
            log_likelihood=lambda: take(log_likelihood(), kept),
            redraw=Redraw(frozenset(allowed), draw),
        )

    return draw(request.priors, None)


def rates_of(result: Result[None]) -> Rates:
    """The draws of the rates at every survey, which `sample` kept."""
    return _rates_in(result.parameters)


def _rates_in(parameters: Mapping[str, Array]) -> Rates:
    return Rates(
        capture=parameters["capture_by_survey"],
        persistence=parameters["persistence_by_survey"],
        arrivals=parameters["arrivals_by_survey"],
    )


def _rescaled(samples: Mapping[str, Array], totals: Mapping[str, Array]) -> dict[str, Array]:
    """The samples with new totals. The split by run, origin and age keeps its shares."""
    factor = totals["abundance"] / samples["abundance"]
    rescaled = {name: draws if name.startswith("hatchery_share") else draws * factor for name, draws in samples.items()}
    return rescaled | dict(totals)


def _sample_traits(request: Request[Data]) -> mcmc.Chains:
    return mcmc.sample(
        partition_model.build,
        partition_model.inputs(request.data, request.priors),
        request,
        fixed={"traits": tuple(request.data.varying_traits)},
        any_shape=True,
        draws=DRAWS,
        fewer_draws=FEWER_DRAWS,
        tune=TUNE,
        low_rank=request.data.told_by_tags,  # a stock's share trades off against how often it is told
    )


def _arrivals(data: Data, rates: Rates, expected: Expected, rng: np.random.Generator) -> Array:
    """Whole carcasses by draw, survey and group: the report's Bstar.

    A group's abundance is the carcasses handled plus a Poisson count of those missed, so it is never below what was
    seen. It is then dealt among the periods.
    """
    handled = data.maidens.sum(axis=0)
    missed = (rates.arrivals.sum(axis=1) - expected.maidens.sum(axis=1)).clip(0, 1e12)
    arrivals = _by_group(data, rates.arrivals)
    if missed.shape[1] < len(data.groups):
        # A pooled model's missed carcasses go to each group by how far its arrivals exceed those handled.
        excess = (arrivals.sum(axis=1) - handled).clip(0) + 1e-9
        missed = missed * excess / excess.sum(axis=1, keepdims=True)
    abundance = handled.astype(np.int64) + rng.poisson(missed)
    timing = arrivals / arrivals.sum(axis=1, keepdims=True)
    by_group_and_survey = rng.multinomial(abundance, timing.transpose(0, 2, 1))
    return by_group_and_survey.transpose(0, 2, 1).astype(float)


def _by_group(data: Data, fish: Array) -> Array:
    """`fish` with a column for each group. A pooled model's are shared out like each survey's new carcasses."""
    if fish.shape[2] == len(data.groups):
        return fish
    season_shares = data.maidens.sum(axis=0) / data.maidens.sum()  # these decide for a survey that found nothing
    weights = data.maidens + season_shares
    return fish * weights / weights.sum(axis=1, keepdims=True)


def _totals(data: Data, arrivals: Array) -> dict[str, Array]:
    """The draws of the abundance, of each group's, and of each survey's arrivals."""
    samples = {"abundance": arrivals.sum(axis=(1, 2))}
    for group, fish in zip(data.groups, arrivals.sum(axis=1).T, strict=True):
        samples[entry_name("abundance", group)] = fish
    for day, fish in zip(data.days, arrivals.sum(axis=2).T, strict=True):
        samples[entry_name("arrivals", day)] = fish
    return samples


def _count_parameters(data: Data, chains: mcmc.Chains, rates: Rates, priors: Values) -> dict[str, Array]:
    """The draws of each variable that has a prior in the model of the counts."""
    abundance = rates.arrivals.sum(axis=1)
    if data.model != "random_walk":
        return {
            "capture": special.expit(chains["capture"][..., 0]),
            "persistence": special.expit(chains["persistence"][..., 0]),
            "entry": rates.arrivals[..., 0] / abundance,
            "per_carcass_handled": abundance[:, 0] / data.maidens.sum(),
        }
    paths = {
        "capture": chains["capture"],
        "persistence": chains["persistence"],
        "entry": np.log(rates.arrivals[:, 1:] / rates.arrivals[:, :1] / data.weeks),
    }
    parameters = {"expected_abundance": abundance}
    for name, step_score in zip(model.WALKS, chains["steps"].T, strict=True):
        parameters |= _walk_parameters(name, paths[name], step_score, priors)
    return parameters


def _trait_parameters(name: str, draws: Mapping[str, Array], priors: Values) -> dict[str, Array]:
    """The draws of the start and of the size of the steps, for the walk of run, origin or age."""
    if name == "origin":
        return _walk_parameters(name, draws["origin"], draws["origin_step"][:, 0], priors)
    start = draws[f"{name}_start"]
    return {f"{name}_start": start.reshape(len(start), -1), f"{name}_step": draws[f"{name}_step"]}


def _walk_parameters(name: str, path: Array, step_score: Array, priors: Values) -> dict[str, Array]:
    """The draws of a walk's first value, and of the log of the scale of its steps."""
    prior = model.walk_prior(name, priors)
    return {f"{name}_start": path[:, 0], f"{name}_step": prior.step_mean + prior.step_sd * step_score}


def _with_worse_diagnostics(first: mcmc.Chains, second: mcmc.Chains) -> mcmc.Chains:
    """The first run, with the worse diagnostics of the two, since the estimate rests on both."""
    both = first.run.diagnostics, second.run.diagnostics
    rhat, rhat_of = max((each.rhat, each.rhat_of) for each in both)
    ess, ess_of = min((each.ess, each.ess_of) for each in both)
    diverging = np.logical_or(first.run.sample_stats["diverging"], second.run.sample_stats["diverging"])
    worse = nuts.Diagnostics(
        rhat=rhat,
        rhat_of=rhat_of,
        ess=ess,
        ess_of=ess_of,
        divergences=int(diverging.sum()),
        draws=len(first),
        length=max(each.length for each in both),
    )
    sample_stats: dict[str, Any] = first.run.sample_stats | {"diverging": diverging}
    return mcmc.Chains(first.run._replace(sample_stats=sample_stats, diagnostics=worse))
