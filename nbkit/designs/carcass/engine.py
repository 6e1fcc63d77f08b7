"""A fit: sample the rates, then count the carcasses that were never found."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from nbkit.designs.carcass import model, partition
from nbkit.designs.carcass.data import Data
from nbkit.model import Request, Result, mcmc
from nbkit.stats import nuts
from nbkit.stats.summary import Array

DRAWS, TUNE = 6000, 400  # the scale of a walk gives about one effective draw in eight
ACCEPT = {"random_walk": 0.85, "by_period": 0.95, "constant": 0.85}


def sample(request: Request) -> Result:
    data: Data = request.data
    fitted, rng = data.as_fitted, (request.streams() / "carcasses").rng()
    chains = mcmc.sample(
        model.build,
        model.inputs(fitted, request.priors),
        request,
        fixed={"model": data.model},
        draws=DRAWS,
        tune=TUNE,
        target_accept=ACCEPT[data.model],
    )
    rates = model.rates(fitted, *(chains[name] for name in model.WALKS))
    expected = model.expected(rates)
    arrivals = _arrivals(data, rates, expected, rng)
    samples = {"abundance": arrivals.sum(axis=(1, 2))}
    samples |= {f"abundance[{group}]": fish for group, fish in zip(data.groups, arrivals.sum(axis=1).T, strict=True)}
    samples |= {f"arrivals[{day}]": fish for day, fish in zip(data.days, arrivals.sum(axis=2).T, strict=True)}
    parameters = _with_priors(fitted, chains, rates, request.priors)
    from_tags = list(parameters)
    # These are kept among the parameters so that they follow a reweighting.
    parameters |= {f"{name}_by_survey": values for name, values in rates._asdict().items()} | {"entered": arrivals}

    shares: dict[str, Array] = {}
    from_samples: dict[str, list[str]] = {}
    posterior: Mapping[str, Array] = {}
    if traits := tuple(partition.varying(data)):
        inputs = partition.inputs(data, request.priors)
        second = mcmc.sample(partition.build, inputs, request, fixed={"traits": traits}, draws=DRAWS, tune=TUNE)
        chains, posterior = _worst(chains, second), second.run.posterior
        for name in traits:
            start, step = f"{name}_start", f"{name}_step"
            from_samples[name] = [start, step]
            if name == "origin":
                parameters |= _walk(name, second[name], second[step][:, 0], request.priors)
            else:
                parameters |= {start: second[start].reshape(len(second), -1), step: second[step]}
        if partition.origin_by_run(data):
            parameters["origin_by_run"] = second["origin_by_run"]
            from_samples["origin"].append("origin_by_run")
    if data.traits:
        shares = partition.shares(data, posterior, len(chains))
        weights = _by_group(data, model.stood_for(rates, expected))
        weights *= arrivals.sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        samples |= partition.split(data, weights, shares, rng)

    def log_likelihood() -> dict[str, Array]:
        found = dict.fromkeys(from_tags, model.log_likelihood(fitted, expected))
        for name, variables in from_samples.items():
            found |= dict.fromkeys(variables, partition.log_likelihood(data, name, shares))
        return found

    return chains.result(samples, parameters=parameters, log_likelihood=log_likelihood)


def rates_of(result: Result) -> model.Rates:
    return model.Rates(*(result.parameters[f"{name}_by_survey"] for name in model.Rates._fields))


def _by_group(data: Data, fish: Array) -> Array:
    """A pooled model has one rate for all, so each of its periods is shared out like that survey's new carcasses."""
    if fish.shape[2] == len(data.groups):
        return fish
    weights = data.maidens + data.maidens.sum(axis=0) / data.maidens.sum()
    return fish * weights / weights.sum(axis=1, keepdims=True)


def _arrivals(data: Data, rates: model.Rates, expected: model.Expected, rng: np.random.Generator) -> Array:
    """Carcasses by draw, survey and group: those handled and those missed, dealt among the periods (Bstar)."""
    missed = (rates.arrivals.sum(axis=1) - expected.maidens.sum(axis=1)).clip(0, 1e12)
    handled, arrivals = data.maidens.sum(axis=0), _by_group(data, rates.arrivals)
    if missed.shape[1] < len(data.groups):
        beyond = (arrivals.sum(axis=1) - handled).clip(0) + 1e-9
        missed = missed * beyond / beyond.sum(axis=1, keepdims=True)
    timing = (arrivals / arrivals.sum(axis=1, keepdims=True)).transpose(0, 2, 1)
    return rng.multinomial(handled.astype(np.int64) + rng.poisson(missed), timing).transpose(0, 2, 1).astype(float)


def _walk(name: str, path: Array, score: Array, priors: Mapping[str, Any]) -> dict[str, Array]:
    _, _, mean, sd = model.walk_prior(name, priors)
    return {f"{name}_start": path[:, 0], f"{name}_step": mean + sd * score}


def _with_priors(data: Data, chains: mcmc.Chains, rates: model.Rates, priors: Mapping[str, Any]) -> dict[str, Array]:
    """The draws of each variable that has a declared prior."""
    total = rates.arrivals.sum(axis=1)
    if data.model != "random_walk":
        free = {name: special.expit(chains[name][..., 0]) for name in ("capture", "persistence")}
        return free | {"entry": rates.arrivals[..., 0] / total}
    odds = np.log(rates.arrivals[:, 1:] / rates.arrivals[:, :1] / data.weeks)
    found = {"expected_abundance": total}
    for name, path, score in zip(
        model.WALKS, (chains["capture"], chains["persistence"], odds), chains["steps"].T, strict=True
    ):
        found |= _walk(name, path, score, priors)
    return found


def _worst(first: mcmc.Chains, second: mcmc.Chains) -> mcmc.Chains:
    """The first run, with the worse diagnostics of the two."""
    a, b = first.run.diagnostics, second.run.diagnostics
    rhat, ess = max((a.rhat, a.rhat_of), (b.rhat, b.rhat_of)), min((a.ess, a.ess_of), (b.ess, b.ess_of))
    diverging = first.run.sample_stats["diverging"].astype(bool) | second.run.sample_stats["diverging"].astype(bool)
    worst = nuts.Diagnostics(*rhat, *ess, int(diverging.sum()), a.draws, a.retried or b.retried)
    stats: dict[str, Any] = first.run.sample_stats | {"diverging": diverging}
    return mcmc.Chains(first.run._replace(sample_stats=stats, diagnostics=worst))
