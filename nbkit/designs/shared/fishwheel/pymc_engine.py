"""The engine that samples `model.py` with NUTS."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from nbkit.designs.shared.fishwheel import model
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.draws import Draws, Runs, select
from nbkit.designs.shared.fishwheel.engine import Details, tags_seen, to_result, too_few_possible
from nbkit.designs.shared.removals import domestic
from nbkit.designs.shared.removals.data import SOURCES, Rate
from nbkit.designs.shared.removals.ledger import RATE_QUANTITY, Ledger, literature_moments, overall_rate
from nbkit.model import Request, Result, mcmc
from nbkit.model.families import beta_shapes
from nbkit.model.priors import Values
from nbkit.stats.evidence import Count, Reinspection
from nbkit.stats.nuts import CHAINS
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

UNKNOWN_VARIANCE = 1e8  # of a logit that no study pins down
SHORTEST_CHAIN = 25  # of possible draws, in a bounded fit


def sample(request: Request[Data]) -> Result[Details]:
    data = request.data
    studied_rates = tuple(name for name, rate in data.removals.rates.items() if rate.studies)
    chains = mcmc.sample(
        model.model,
        _inputs(data, request.priors),
        request,
        fixed={"studied_rates": studied_rates, "copies": _copies(data)},
        any_shape=True,
        draws=8000,
        target_accept=0.95,
    )
    draws, runs = _draw_counts(request, chains)

    possible = draws.possible(data)
    kept = _possible_in_each_chain(possible) if data.bounded else np.arange(len(chains))
    details = Details(select([draws], kept), lambda: possible)
    result = to_result(data, Runs(runs.upper[kept], runs.lower[kept]), details)

    sampler = chains.result(samples={})
    sample_stats = {name: values[kept] for name, values in sampler.sample_stats.items()}
    return replace(result, checks=sampler.checks, chains=sampler.chains, sample_stats=sample_stats)


def _copies(data: Data) -> int:
    """How many times each rate is drawn: once for all strata, or once for each."""
    return 1 if data.shared_rates else len(data.recoveries)


def _inputs(data: Data, priors: Values) -> dict[str, ArrayLike]:
    """All that `model.model` reads. A rate's inputs begin with its name, as the numbers of its priors do."""
    stratum, tagged, inspected = [], [], []  # an entry for each stratum at each site
    for counts in data.recoveries_by_site.values():
        for position, count in enumerate(counts):
            stratum.append(position)
            tagged.append(count.some)
            inspected.append(count.total)
    inputs: dict[str, ArrayLike] = {
        "stratum": np.array(stratum),
        "tagged": np.array(tagged),
        "inspected": np.array(inspected),
    }
    inputs |= _prior_inputs(priors, "marked_fraction", ["a", "b"])
    if data.strata:
        inputs |= _prior_inputs(priors, "delta", ["mean", "sd"])
        later_strata = data.recoveries[1:]
        inputs["rough_logits"], inputs["rough_variances"] = np.array([count.rough for count in later_strata]).T
    for rate in data.removals.rates.values():
        if rate.studies:
            inputs |= _prior_inputs(priors, rate.name, ["mean", "sd", "shape", "rate", "spread"])
            inputs |= _hierarchy_inputs(rate) | _study_inputs(rate)
    return inputs


def _prior_inputs(priors: Values, prior: str, numbers: list[str]) -> dict[str, ArrayLike]:
    """Some numbers of a prior, under their own names. One that is unset is 0."""
    names = [f"{prior}.{number}" for number in numbers]
    return {name: float(priors[name] or 0) for name in names}


def _hierarchy_inputs(rate: Rate) -> dict[str, ArrayLike]:
    """Roughly where the data put the logit of each study and then of a new year, and which of those is this year."""
    logits, variances = [], []
    for study in rate.studies:
        logit, variance = study.rough
        bounds_one_side_only = study.observed in (0, 1)
        logits.append(logit)
        variances.append(UNKNOWN_VARIANCE if bounds_one_side_only else variance)
    return {
        f"{rate.name}.rough_logits": np.array([*logits, 0]),
        f"{rate.name}.rough_variances": np.array([*variances, UNKNOWN_VARIANCE]),
        f"{rate.name}.this_year": rate.studies.index(rate.own_study) if rate.own_study else -1,
    }


def _study_inputs(rate: Rate) -> dict[str, ArrayLike]:
    """The counts of a rate's studies. Those of spawning have none: their rough logits are their data."""
    columns: dict[str, list[float]] = defaultdict(list)
    for position, study in enumerate(rate.studies):
        if isinstance(study, Count):
            columns["lost"].append(study.some)
            columns["released"].append(study.total)
        elif isinstance(study, Reinspection):
            for lost, reinspected, tagged_per_untagged in study.sites:
                columns["study"].append(position)
                columns["lost"].append(lost)
                columns["reinspected"].append(reinspected)
                columns["tagged_per_untagged"].append(tagged_per_untagged)
    return {f"{rate.name}.{name}": np.array(values) for name, values in columns.items()}


def _draw_rate(
    rate: Rate, request: Request[Data], chains: mcmc.Chains, rng: np.random.Generator
) -> tuple[Array, dict[str, Array]]:
    """Draws of the year's rate, with a row for each copy of it, and of the parameters behind the first copy."""
    copies = _copies(request.data)
    if rate.studies:
        submodels = [model.submodel_name(rate.name, copy) for copy in range(copies)]
        drawn = special.expit([chains[f"{submodel}::year"] for submodel in submodels])
        mean, log_sd = chains[f"{submodels[0]}::mean"], chains[f"{submodels[0]}::log_sd"]
        return drawn, {f"{rate.name}_mean": mean, f"{rate.name}_sd": np.exp(log_sd)}
    given = literature_moments(rate, request.priors)
    shape = (copies, len(chains))
    drawn = rng.beta(*beta_shapes(given.mean, given.sd), shape) if given.sd else np.full(shape, given.mean)
    return drawn, {f"{rate.name}_rate": drawn[0]}


def _draw_counts(request: Request[Data], chains: mcmc.Chains) -> tuple[Draws, Runs]:
    """The tags removed, the harvests and the runs that follow from each draw of the chains."""
    import pymc as pm

    data, removals = request.data, request.data.removals
    rng = request.streams().rng()
    marked_fraction = chains["fraction"].T
    rates = dict.fromkeys(RATE_QUANTITY, np.zeros(marked_fraction.shape))
    parameters: dict[str, Array] = {}
    for name, rate in removals.rates.items():
        drawn, rate_parameters = _draw_rate(rate, request, chains, rng)
        rates[name] = np.broadcast_to(drawn, marked_fraction.shape).copy()
        parameters |= rate_parameters

    variables = model.counts(data, request.priors, rates, marked_fraction)
    values = pm.draw(list(variables.values()), random_seed=rng, mode="FAST_COMPILE")
    counts = {name: value.astype(float) for name, value in zip(variables, values, strict=True)}
    if removals.reaches:
        parameters |= domestic.parameters(removals, counts["tagged_shares"], counts.get("split"))

    ledger = Ledger(
        removals,
        removed={source: counts[source] for source in SOURCES},
        rates={name: overall_rate(by_stratum, removals.tags_exposed_to(name)) for name, by_stratum in rates.items()},
        parameters=parameters,
    )
    harvest = {where: counts[where] for where in data.catches.by_place}
    draws = Draws(ledger, marked_fraction, harvest, tags_seen(data, request.priors))
    census = draws.given_a_census(data, Streams(request.seed, len(chains)))
    if census is not draws:
        return census, census.runs()
    return draws, Runs(upper=counts["run_upper"], lower=counts["run_lower"])


def _possible_in_each_chain(possible: np.ndarray) -> np.ndarray:
    """The positions of the draws to keep. Each chain keeps as many possible draws as the one that has fewest."""
    positions_by_chain = np.arange(len(possible)).reshape(CHAINS, -1)
    possible_by_chain = [positions[possible[positions]] for positions in positions_by_chain]
    length = min(len(positions) for positions in possible_by_chain)
    if length < SHORTEST_CHAIN:
        raise too_few_possible(possible)
    return np.concatenate([positions[:length] for positions in possible_by_chain])
