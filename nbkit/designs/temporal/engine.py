"""Both estimators, and the allowance for tags that never reach the recovery site.

If only a share of the tags is left in the river, a fit that takes them all as present finds a chance of capture too
low by that factor, and a run too high. The counts hold almost nothing on that share, so its exact draws are made
apart and multiplied in.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from nbkit.designs.shared.removals import ledger
from nbkit.designs.shared.removals.data import Removals
from nbkit.designs.shared.removals.priors import REMOVAL_PRIORS
from nbkit.designs.temporal import model, model_inputs, predictive
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.priors import AVAILABLE, PRIORS, TRAVEL_STUDY
from nbkit.model import Posterior, Redraw, Request, Result, mcmc
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.model.result import LazySamples
from nbkit.stats.petersen import chapman
from nbkit.stats.reweight import Kept, take
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

DRAWS = 4000
DRAWS_WITH_REMOVALS = 12_000  # their long tail leaves the lower limit unsteady with fewer
TIMING_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9)


@dataclass(frozen=True)
class Details:
    """What the Bayesian model says of the counts, worked out only when it is asked for. SPAS has no chains."""

    data: Data
    chains: mcmc.Chains | None
    streams: Streams

    @cached_property
    def replicated(self) -> predictive.Predictive | None:
        if self.chains is None:
            return None
        return predictive.predict(self.data, _model_draws(self.data, self.chains), (self.streams / "replicates").rng())

    @cached_property
    def log_likelihood(self) -> Array:
        assert self.chains is not None
        return predictive.log_likelihood(self.data, _model_draws(self.data, self.chains))


@dataclass(frozen=True)
class TagsLeft:
    """The share of the tags that stay in the run, in each draw. Where none is taken off, it has no samples."""

    share: Array
    samples: Mapping[str, Array] = field(default_factory=dict)
    parameters: dict[str, Array] = field(default_factory=dict)


def estimate(request: Request[Data]) -> Result[Details]:
    """The one engine, `auto`: it runs whichever estimator the option `model` names."""
    return _btspas(request) if request.data.bayesian else _spas(request)


def _tags_left(request: Request[Data], streams: Streams) -> TagsLeft:
    data = request.data
    if data.removals:
        drawn = ledger.draw_ledger(data.removals, request.priors, streams)
        applied = data.counts.applied.sum()
        share = drawn.net[0].clip(0, applied) / applied
        absent = _quantities_without_rows(data.removals)
        removed = {name: draws for name, draws in drawn.samples().items() if name not in absent}
        return TagsLeft(share, samples={"available": share} | removed, parameters=drawn.parameters)
    if data.fall_back and not data.bayesian:  # the Bayesian model samples this share with the rest
        share = (streams / "available").beta(*AVAILABLE.of(request.priors))
        return TagsLeft(share, samples={"available": share}, parameters={"available": share})
    return TagsLeft(np.ones(streams.size))


def _quantities_without_rows(removals: Removals) -> set[str]:
    """The ledger's quantities for removals that the season has no rows for."""
    quantities = [*ledger.TAGS_QUANTITY.items(), *ledger.RATE_QUANTITY.items()]
    return {name for source, name in quantities if source not in removals.sources}


def _removal_likelihoods(data: Data, tags: TagsLeft) -> dict[str, Array]:
    return ledger.log_likelihoods(data.removals, tags.parameters) if data.removals else {}


def _spas(request: Request[Data]) -> Result[Details]:
    data, streams = request.data, request.streams()
    pooling, tags = data.pooling, _tags_left(request, streams)
    released, recaptured, _ = pooling.table
    estimates = {"abundance": pooling.fit.abundance}
    for name, of_row in zip(pooling.row_names, pooling.fit.by_row, strict=True):
        estimates[entry_name("abundance", name)] = of_row

    # Normal draws, for charts and chances. None is below the fish that are known to have passed the tagging site.
    floors = [released.sum() + data.counts.unmarked.sum(), *released]
    unadjusted = {}
    for (name, normal), floor in zip(estimates.items(), floors, strict=True):
        unadjusted[name] = (normal.mean + normal.sd * (streams / name).scores()).clip(floor)
    if not tags.samples:
        return Result(unadjusted, estimates=estimates, details=Details(data, None, streams))

    # Once tags are taken off, only the fish that were seen at the recovery site are certain.
    floors = [data.counts.handled, *recaptured.sum(axis=1)]
    samples = {}
    for (name, draws), floor in zip(unadjusted.items(), floors, strict=True):
        samples[name] = (tags.share * draws).clip(floor)
    return Result(
        samples | {"abundance_unadjusted": unadjusted["abundance"], **tags.samples},
        parameters=tags.parameters,
        log_likelihood=lambda: _removal_likelihoods(data, tags),
        estimates={"abundance_unadjusted": pooling.fit.abundance},
        details=Details(data, None, streams),
    )


def _btspas(request: Request[Data]) -> Result[Details]:
    data = request.data
    draws = DRAWS_WITH_REMOVALS if data.removals else DRAWS
    inputs = model_inputs.inputs(data, request.priors)
    chains = mcmc.sample(model.build, inputs, request, draws=draws, fewer_draws=DRAWS)
    streams = Streams(request.seed, len(chains))
    as_sampled = Details(data, chains, streams)
    untouched_by_removals = _travel(data, chains) if data.lags > 1 else {}
    if data.covariates:
        untouched_by_removals |= _entries("covariate_effect", data.covariates, chains["covariate_slopes"])
    sampled_parameters = _sampled_parameters(data, chains)

    def draw(priors: Values, kept: Kept | None) -> Result[Details]:
        """Take exact draws of the removals off the chains' draws."""
        kept_chains = chains.at(kept)
        details = as_sampled if kept is None else Details(data, kept_chains, streams)
        tags = _tags_left(replace(request, priors=priors), streams)
        run = np.exp(kept_chains["log_untagged"])
        untagged = np.maximum(run * tags.share[:, None], data.counts.unmarked)
        samples = LazySamples(
            ready=_totals(data, kept_chains, tags, run, untagged, streams),
            make_rest=lambda: _by_stratum(data, kept_chains, tags, untagged) | take(untouched_by_removals, kept),
        )
        parameters = take(sampled_parameters, kept)

        def log_likelihood() -> dict[str, Array]:
            return dict.fromkeys(parameters, details.log_likelihood) | _removal_likelihoods(data, tags)

        return kept_chains.result(
            samples,
            parameters=parameters | tags.parameters,
            log_likelihood=log_likelihood,
            details=details,
            redraw=Redraw(frozenset(prior.variable for prior in REMOVAL_PRIORS), draw),
        )

    result = draw(request.priors, None)
    return replace(result, samples=dict(result.samples))


def _sampled_parameters(data: Data, chains: mcmc.Chains) -> dict[str, Array]:
    """The draws of each variable that has a prior in the Bayesian model."""
    parameters = {}
    for prior in PRIORS:
        if prior is TRAVEL_STUDY and prior.applies(data):
            logits, errors = model_inputs.earlier_travel(data)
            parameters[prior.variable] = (chains["travel_mean"] - logits) / errors
        elif prior.applies(data):
            parameters[prior.variable] = chains[prior.variable]
    return parameters


def _by_stratum(data: Data, chains: mcmc.Chains, tags: TagsLeft, untagged: Array) -> dict[str, Array]:
    """The run's timing, and each stratum's untagged fish and chance of capture, net of the removals."""
    samples = _entries("run_timing", [f"{share:.0%}" for share in TIMING_SHARES], _timing(data, untagged))
    samples |= _entries("untagged", data.counts.recovery_labels, untagged)
    return samples | _capture(data, tags, special.expit(chains["capture_logit"]))


def _model_draws(data: Data, chains: mcmc.Chains) -> predictive.Draws:
    """The chances and the run as the model has them, before any removals are taken off."""
    capture = special.expit(chains["capture_logit"]) * data.counts.fishing
    travel = _travel_shares(chains["travel_logit"]) if data.lags > 1 else np.ones((len(chains), 1, 1))
    recapture = travel * data.by_lag(capture)
    if data.fall_back:
        recapture = recapture * chains["available"][:, None, None]
    return predictive.Draws(recapture=recapture, capture=capture, run=np.exp(chains["log_untagged"]))


def _totals(
    data: Data, chains: mcmc.Chains, tags: TagsLeft, unadjusted_run: Array, untagged: Array, streams: Streams
) -> dict[str, Array]:
    """The abundance, which is the untagged fish and the tagged ones that stayed, with what became of the tags."""
    tagged: Array | float = data.counts.applied.sum()
    of_tags = {}
    if data.fall_back:
        tagged = (streams / "tags").binomial(tagged, chains["available"])
        of_tags = {"available": chains["available"]}
    elif tags.samples:
        of_tags = {"abundance_unadjusted": unadjusted_run.sum(axis=1) + tagged, **tags.samples}
    all_untagged = untagged.sum(axis=1)
    tagged_left = np.maximum(tagged * tags.share, data.counts.recaptured.sum())
    return {"abundance": all_untagged + tagged_left, "untagged": all_untagged, **of_tags}


def _capture(data: Data, tags: TagsLeft, unadjusted: Array) -> dict[str, Array]:
    """The chance of capture wherever the trap was fishing. Removals raise it, but not above 1."""
    fishing = data.counts.fishing
    capture = unadjusted / np.maximum(tags.share[:, None], unadjusted).clip(1e-300)
    return _entries("capture", np.array(data.counts.recovery_labels)[fishing], capture[:, fishing])


def _travel(data: Data, chains: mcmc.Chains) -> dict[str, Array]:
    """The share of a typical release that takes each lag, and the mean lag of each release."""
    lags = np.arange(data.lags)
    has_tags = data.counts.released > 0
    typical_shares = _travel_shares(chains["travel_mean"])
    mean_lags = _travel_shares(chains["travel_logit"])[:, has_tags] @ lags
    samples = _entries("travel_share", [f"lag {lag}" for lag in lags], typical_shares)
    return samples | _entries("travel_time", np.array(data.counts.release_labels)[has_tags], mean_lags)


def _travel_shares(logit: Array) -> Array:
    """From the logits of arriving at each lag but the last, the share of fish that take each lag."""
    log_still_travelling = -np.logaddexp(0, logit).cumsum(axis=-1)
    return np.exp(np.concatenate([logit + log_still_travelling, log_still_travelling[..., -1:]], axis=-1))


def _timing(data: Data, run: Array) -> Array:
    """When each share of the run had passed the recovery site. A stratum's fish pass evenly through it."""
    total = run.sum(axis=1, keepdims=True)
    passed = run.cumsum(axis=1) / total  # by the end of each stratum
    stratum = np.column_stack([(passed >= share).argmax(axis=1) for share in TIMING_SHARES])  # where each is reached
    draw = np.arange(len(run))[:, None]
    rest_of_stratum = (passed[draw, stratum] - TIMING_SHARES) * total / run[draw, stratum]
    return data.counts.recovery_times[stratum] + data.counts.calendar.step * (1 - rest_of_stratum)


def _entries(quantity: str, labels: Iterable[str], draws: Array) -> dict[str, Array]:
    """Each column of the draws, under the name of its entry."""
    return {entry_name(quantity, label): column for label, column in zip(labels, draws.T.copy(), strict=True)}


def median_share_left(fit: Posterior[Data, Details]) -> float:
    """The share of the tags that stayed in the run, for a method that takes it as known."""
    return fit.estimate("available").median if "available" in fit.samples else 1.0


def with_net_tags_known(fit: Posterior[Data, Details]) -> Estimate:
    """The abundance with no doubt about the removals, as the pooled Petersen and both R packages give it."""
    if "abundance_unadjusted" not in fit.samples:
        return fit.estimate()
    share = median_share_left(fit)
    return Estimate(*(value * share for value in fit.estimate("abundance_unadjusted")))


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    """The pooled Petersen, and SPAS beside the Bayesian fit. As is usual, they take the median net tags as known."""
    released, recaptured, unmarked = (float(counts.sum()) for counts in fit.data.counts.complete())
    share = median_share_left(fit)
    net_tags = max(released * share, recaptured)
    methods = {"pooled Chapman": {"abundance": chapman(net_tags, recaptured + unmarked, recaptured)}}
    if fit.data.bayesian:
        spas = fit.data.pooling.fit.abundance
        adjusted = Estimate.classical(spas.mean * share, spas.sd * share, floor=net_tags + unmarked)
        methods["SPAS"] = {"abundance": adjusted}
    return methods


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    """The abundance with one source of error varying at a time.

    It is a product of the net tags and the fish for each tag, so each of those varies with the other at its mean.
    """
    if "abundance_unadjusted" not in fit.samples:
        return {}
    unadjusted, share = fit.samples["abundance_unadjusted"], fit.samples["available"]
    sources = {}
    if fit.data.removals:
        fish_per_tag = unadjusted.mean() / fit.data.counts.applied.sum()
        for source in fit.data.removals.sources:
            sources[source] = -fit.samples[ledger.TAGS_QUANTITY[source]] * fish_per_tag
    else:
        sources["fall_back"] = share * unadjusted.mean()
    sources["recaptures"] = unadjusted * share.mean()
    return {"abundance": sources}
