"""The same model in PyMC: its readable statement, the check on the exact engine, and the place to extend it.

NUTS samples the rates and the marked fractions. No data bear on the counts that follow from them, so
`ledger` then draws those forward.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nbkit.designs.shared.fishwheel import engine as exact
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.removals.data import SOURCES, Rate
from nbkit.designs.shared.removals.ledger import HIGHEST_RATE, RATE_QUANTITY, Ledger, shares
from nbkit.model import Request, Result, mcmc
from nbkit.model.families import beta_shapes
from nbkit.model.priors import Values
from nbkit.stats.evidence import Count, Reinspection
from nbkit.stats.hierarchy import SD_LIMITS
from nbkit.stats.nuts import CHAINS
from nbkit.stats.summary import Array

type Inputs = Mapping[str, Any]


def model(data: Inputs, hierarchies: tuple[str, ...], copies: int) -> None:
    import pymc as pm

    for name in hierarchies:
        inputs = {key.removeprefix(f"{name}."): value for key, value in data.items() if key.startswith(f"{name}.")}
        for copy in range(copies):
            with pm.Model(f"{name} {copy}"):
                hierarchy(name, inputs)
    marked_fraction(data)


def hierarchy(name: str, data: Inputs) -> None:
    """A.1.1 to A.1.3: each year's logit is Normal around a mean. The last logit is that of a year with no study."""
    import pymc as pm
    import pytensor.tensor as pt

    log_sd = pm.Uniform("log_sd", *np.log(SD_LIMITS), initval=-1)
    sd = pt.exp(log_sd)
    gamma = pm.logp(pm.Gamma.dist(data["shape"], data["rate"]), sd**-2) - 2 * log_sd
    half_normal = pm.logp(pm.HalfNormal.dist(pt.maximum(data["spread"], 1e-9)), sd) + log_sd
    pm.Potential("sd_prior", pt.switch(data["spread"] > 0, half_normal, gamma))
    mean = normal("mean", data["mean"], data["sd"], *pooled(data["rough"], data["variance"] + sd**2))
    logit = normal("logit", mean, sd, data["rough"], 1 / data["variance"])
    pm.Deterministic("year", logit[data["own"]])

    if name == "mortality":
        pm.Binomial("deaths", data["total"], logit_p=logit[:-1], observed=data["some"])
    elif name == "tag_loss":
        share = pt.minimum(data["ratio"] * pt.exp(logit[data["study"]]), HIGHEST_RATE)
        pm.Binomial("lost", data["total"], share, observed=data["some"])
    else:
        pm.Normal("genetics", logit[:-1], pt.sqrt(data["variance"][:-1]), observed=data["rough"][:-1])


def marked_fraction(data: Inputs) -> None:
    """A.2: a Beta prior on the first stratum, and a Normal difference in logit for each other."""
    import pymc as pm
    import pytensor.tensor as pt

    logit = pm.math.logit(pm.Beta("first", data["marked_fraction.a"], data["marked_fraction.b"]))[None]
    if "delta.sd" in data:
        others = normal("others", logit + data["delta.mean"], data["delta.sd"], data["rough"], 1 / data["variance"])
        logit = pt.concatenate([logit, others])
    fraction = pm.Deterministic("fraction", pt.sigmoid(logit))
    pm.Binomial("recovered", data["inspected"], fraction[data["stratum"]], observed=data["tagged"])


def normal(name: str, mean: Any, sd: Any, rough: Any, precision: Any) -> Any:
    """A Normal(mean, sd) variable, sampled as a distance from where the data roughly put it.

    The model is the same for any `rough` and `precision`. Good ones remove the funnel that a hierarchy
    has, whether its studies are large or small.
    """
    import pymc as pm
    import pytensor.tensor as pt

    scale = (sd**-2 + precision) ** -0.5
    value = (mean * sd**-2 + rough * precision) * scale**2 + scale * pm.Flat(f"{name}_z", shape=rough.type.shape)
    pm.Potential(f"{name}_prior", (pm.logp(pm.Normal.dist(mean, sd), value) + pt.log(scale)).sum())
    return pm.Deterministic(name, value)


def pooled(rough: Any, variance: Any) -> tuple[Any, Any]:
    precision = (1 / variance).sum()
    return (rough / variance).sum() / precision, precision


def ledger(data: Data, rates: Mapping[str, Array], fraction: Array) -> dict[str, Any]:
    """A.1, A.3 and A.4, as PyMC variables whose last axis is the draws."""
    import pymc as pm
    import pytensor.tensor as pt

    removals, size = data.removals, fraction.shape[1]
    tags, lower_tags = np.array(removals.tags)[:, None], np.array(removals.lower_tags)[:, None]

    def estimated(value: float, se: float) -> Any:
        return value + se * pm.Normal.dist(size=size)

    removed = {name: pm.Binomial.dist(lower_tags if name == "spawning" else tags, p) for name, p in rates.items()}
    caught = pt.zeros(size, dtype="int64")
    for reach in removals.reaches:
        catch = pt.maximum(pt.round(estimated(reach.catch, reach.catch_se)), 0).astype("int64")
        caught += pm.Binomial.dist(catch, pm.Beta.dist(*reach.shapes, size=size))
    split = pm.Dirichlet.dist(np.add(removals.harvest_sample, 1.0), size=size)
    removed["domestic_harvest"] = pm.Multinomial.dist(caught, split).T
    removed["other_removals"] = pt.zeros(fraction.shape)
    for other in removals.others:
        count = pt.round(estimated(other.tags, other.se)) if other.se else other.tags
        removed["other_removals"] += shares(other, removals.tags)[:, None] * count
    harvest = {where: estimated(*data.harvest.get(where, (0, 0))) for where in ("upper", "between", "lower")}

    upper = ((tags - sum(removed.values())) / fraction).sum(axis=0) + harvest["upper"]
    lower = (upper + harvest["between"]) / (1 - overall(rates["spawning"], removals.lower_tags)) + harvest["lower"]
    return removed | harvest | {"run_upper": upper, "run_lower": lower}


def overall(rate: Array, tags: tuple[int, ...]) -> Array:
    return np.minimum(np.average(rate, axis=0, weights=np.add(tags, 1e-9)), HIGHEST_RATE)


def _hierarchy_inputs(rate: Rate, priors: Values) -> dict[str, Any]:
    unknown = 1e8  # as a variance, for a year with no study, or one that bounds the rate on one side only
    rough, variance = np.array([*(study.rough for study in rate.studies), (0, unknown)]).T
    variance[:-1][[study.observed in (0, 1) for study in rate.studies]] = unknown
    inputs: dict[str, Any] = {
        n: float(priors[f"{rate.name}.{n}"] or 0) for n in ("mean", "sd", "shape", "rate", "spread")
    }
    inputs |= {"rough": rough, "variance": variance, "own": rate.studies.index(rate.own) if rate.own else -1}
    rows: list[tuple[float, ...]] = [
        (at, s.some, s.total, 0) for at, s in enumerate(rate.studies) if isinstance(s, Count)
    ]
    rows += [(at, *site) for at, s in enumerate(rate.studies) if isinstance(s, Reinspection) for site in s.sites]
    if rows:
        study, some, total, ratio = np.array(rows).T
        inputs |= {"study": study.astype(int), "some": some.astype(int), "total": total.astype(int), "ratio": ratio}
    return {f"{rate.name}.{key}": value for key, value in inputs.items()}


def _inputs(data: Data, priors: Values) -> dict[str, Any]:
    stratum, tagged, inspected = np.array([(k, c.some, c.total) for (_, k), c in data.by_site.items()]).T
    inputs = {"stratum": stratum, "tagged": tagged, "inspected": inspected}
    inputs |= {name: value for name, value in priors.items() if name.startswith(("marked_fraction.", "delta."))}
    if data.strata:
        inputs["rough"], inputs["variance"] = np.array([count.rough for count in data.counts[1:]]).T
    for rate in data.removals.rates.values():
        inputs |= _hierarchy_inputs(rate, priors) if rate.studies else {}
    return inputs


def engine(request: Request) -> Result:
    import pymc as pm
    from scipy.special import expit

    data, priors, strata = request.data, request.priors, len(request.data.counts)
    copies, rng = 1 if data.shared_rates else strata, request.streams().rng()
    studied = tuple(name for name, rate in data.removals.rates.items() if rate.studies)
    fixed = {"hierarchies": studied, "copies": copies}
    chains = mcmc.sample(model, _inputs(data, priors), request, fixed=fixed, draws=8000, target_accept=0.95)

    size, fraction = len(chains), chains["fraction"].T
    rates = dict.fromkeys(RATE_QUANTITY, np.zeros((strata, size)))
    parameters: dict[str, Array] = {}
    for name in data.removals.rates:
        if name in studied:
            drawn = expit([chains[f"{name} {copy}::year"] for copy in range(copies)])
            parameters |= {f"{name}_mean": chains[f"{name} 0::mean"], f"{name}_sd": np.exp(chains[f"{name} 0::log_sd"])}
        else:
            mean, sd = priors[f"{name}_rate.mean"] or 0.0, priors[f"{name}_rate.sd"]
            drawn = rng.beta(*beta_shapes(mean, sd), (copies, size)) if sd else np.full((copies, size), mean)
            parameters[f"{name}_rate"] = drawn[0]
        rates[name] = np.broadcast_to(drawn, (strata, size)).copy()
    forward = ledger(data, rates, fraction)
    values = pm.draw(list(forward.values()), random_seed=rng, mode="FAST_COMPILE")
    counts = {name: value.astype(float) for name, value in zip(forward, values, strict=True)}

    weights = {name: data.removals.lower_tags if name == "spawning" else data.removals.tags for name in RATE_QUANTITY}
    yearly = {name: overall(rates[name], weights[name]) for name in RATE_QUANTITY}
    book = Ledger(data.removals, {name: counts[name] for name in SOURCES}, yearly, parameters)
    draws = exact.Draws(book, fraction, {where: counts[where] for where in data.harvest})
    possible, kept = draws.possible(data), np.arange(size)
    if data.bounded:  # each chain keeps as many possible draws as the one that has fewest
        by_chain = [chain[possible[chain]] for chain in kept.reshape(CHAINS, -1)]
        if (length := min(map(len, by_chain))) < 25:
            raise exact.nothing_possible(1 - possible.mean())
        kept = np.concatenate([chain[:length] for chain in by_chain])
    runs = {name: counts[name][kept] for name in ("run_upper", "run_lower")}
    found = exact.result(data, exact.select([draws], kept), float(1 - possible.mean()), runs)
    sampler = chains.result({})
    stats = {name: stat[kept] for name, stat in sampler.sample_stats.items()}
    return replace(found, checks=sampler.checks, chains=sampler.chains, sample_stats=stats)
