"""Both estimators, and the allowance for tags that never reach the recovery site.

If only a share of the tags is left in the river, a fit that takes them all as present finds a chance of capture too
low by that factor, and a run too high. The counts hold almost nothing on that share, so its exact draws are made
apart and multiplied in. So are those of the prior `tag_recovery`, which the counts say nothing of.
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
from nbkit.designs.temporal.priors import AVAILABLE, PRIORS, TAG_RECOVERY, TRAVEL_STUDY
from nbkit.designs.temporal.spas_parts import spas_parts
from nbkit.model import Redraw, Request, Result, mcmc
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.model.result import LazySamples
from nbkit.stats.reweight import Kept, take
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

DRAWS = 4000
DRAWS_WITH_REMOVALS = 12_000  # their long tail leaves the lower limit unsteady with fewer
TIMING_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9)
REDRAWN = frozenset([*(prior.variable for prior in REMOVAL_PRIORS), TAG_RECOVERY.variable])  # no chain depends on them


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
        every = max(len(self.chains) // predictive.REPLICATES, 1)
        thinned = _model_draws(self.data, self.chains.at(np.arange(0, len(self.chains), every)))
        return predictive.predict(self.data, thinned, (self.streams / "replicates").rng())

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


def _log_tag_recovery(priors: Values, streams: Streams) -> Array:
    """Draws of the log of the number by which the untagged run is multiplied. By default each is 0."""
    mean, sd = TAG_RECOVERY.of(priors)
    return mean + sd * (streams / TAG_RECOVERY.variable).scores()


def _quantities_without_rows(removals: Removals) -> set[str]:
    """The ledger's quantities for removals that the season has no rows for."""
    quantities = [*ledger.TAGS_QUANTITY.items(), *ledger.RATE_QUANTITY.items()]
    return {name for source, name in quantities if source not in removals.sources}


def _removal_likelihoods(data: Data, tags: TagsLeft) -> dict[str, Array]:
    return ledger.log_likelihoods(data.removals, tags.parameters) if data.removals else {}


def _spas(request: Request[Data]) -> Result[Details]:
    data, streams = request.data, request.streams()
    tags = _tags_left(request, streams)
    log_recovery = _log_tag_recovery(request.priors, streams)
    parts = spas_parts(data.counts, data.pooling)

    # Normal draws, for charts and chances. None is below the fish that are known to have passed the tagging site.
    unadjusted = {}
    for name, part in parts.items():
        untagged = part.untagged + part.se * (streams / name).scores()
        unadjusted[name] = part.tagged + (untagged * np.exp(log_recovery)).clip(part.untagged_seen)
    estimates = {} if log_recovery.any() else {name: part.estimate() for name, part in parts.items()}
    parameters = tags.parameters | {TAG_RECOVERY.variable: log_recovery}
    if not tags.samples:
        return Result(unadjusted, parameters, estimates=estimates, details=Details(data, None, streams))

    # Once tags are taken off, only the fish that were seen at the recovery site are certain.
    samples = {name: (tags.share * unadjusted[name]).clip(part.seen) for name, part in parts.items()}
    return Result(
        samples | {"abundance_unadjusted": unadjusted["abundance"], **tags.samples},
        parameters=parameters,
        log_likelihood=lambda: _removal_likelihoods(data, tags),
        estimates={"abundance_unadjusted": estimates["abundance"]} if estimates else {},
        details=Details(data, None, streams),
    )


def _btspas(request: Request[Data]) -> Result[Details]:
    data = request.data
    draws = DRAWS_WITH_REMOVALS if data.removals or data.fall_back else DRAWS
    inputs = model_inputs.inputs(data, request.priors)
    chains = mcmc.sample(model.build, inputs, request, any_shape=True, draws=draws, fewer_draws=DRAWS)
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
        log_recovery = _log_tag_recovery(priors, streams)
        run = _untagged_run(data, kept_chains, streams) * np.exp(log_recovery[:, None])
        untagged = np.maximum(run * tags.share[:, None], data.counts.unmarked)
        recorded = tags.share * np.exp(log_recovery)
        samples = LazySamples(
            ready=_totals(data, kept_chains, tags, run, untagged, streams),
            make_rest=lambda: _by_stratum(data, kept_chains, recorded, untagged) | take(untouched_by_removals, kept),
        )
        parameters = take(sampled_parameters, kept)

        def log_likelihood() -> dict[str, Array]:
            return dict.fromkeys(parameters, details.log_likelihood) | _removal_likelihoods(data, tags)

        return kept_chains.result(
            samples,
            parameters=parameters | tags.parameters | {TAG_RECOVERY.variable: log_recovery},
            log_likelihood=log_likelihood,
            details=details,
            redraw=Redraw(REDRAWN, draw),
        )

    result = draw(request.priors, None)
    return replace(result, samples=dict(result.samples))


def _untagged_run(data: Data, chains: mcmc.Chains, streams: Streams) -> Array:
    """The run by stratum. A doubted zero at an end holds its tags times the fish for each tag in the rest.

    That ratio is taken to be as far out at the ends as it typically is in one stratum of the count.
    """
    run, passage = np.exp(chains["log_untagged"]), data.passage
    if not passage.told_by_tags.any():
        return run
    arrives_in = data.by_lag(np.eye(run.shape[1]))  # by recovery stratum, release and lag
    tags = np.tensordot(_shares_by_lag(data, chains) * data.counts.applied[:, None], arrives_in, axes=((1, 2), (1, 2)))
    fish_per_tag = run[:, passage.measured].sum(axis=1) / tags[:, passage.measured].sum(axis=1)
    error = np.exp(passage.tagging_spread * (streams / "ends").scores())
    return np.where(passage.told_by_tags, tags * (fish_per_tag * error)[:, None], run)


def _shares_by_lag(data: Data, chains: mcmc.Chains) -> Array:
    """The share of each release that takes each lag, in each draw."""
    return _travel_shares(chains["travel_logit"]) if data.lags > 1 else np.ones((len(chains), 1, 1))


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


def _by_stratum(data: Data, chains: mcmc.Chains, recorded: Array, untagged: Array) -> dict[str, Array]:
    """The run's timing, and each stratum's untagged fish and chance of capture, net of the removals."""
    samples = _entries("run_timing", [f"{share:.0%}" for share in TIMING_SHARES], _timing(data, untagged))
    samples |= _entries("untagged", data.counts.recovery_labels, untagged)
    return samples | _capture(data, recorded, special.expit(chains["capture_logit"]))


def _model_draws(data: Data, chains: mcmc.Chains) -> predictive.Draws:
    """The chances and the run as the model has them, before any removals are taken off."""
    capture = special.expit(chains["capture_logit"]) * data.counts.fishing
    recapture = _shares_by_lag(data, chains) * data.by_lag(capture)
    if data.fall_back:
        recapture = recapture * chains["available"][:, None, None]
    return predictive.Draws(recapture=recapture, capture=capture, run=np.exp(chains["log_untagged"]))


def _totals(
    data: Data, chains: mcmc.Chains, tags: TagsLeft, unadjusted_run: Array, untagged: Array, streams: Streams
) -> dict[str, Array]:
    """The abundance, which is the untagged fish and the tagged ones that stayed, with what became of the tags."""
    tagged: Array | float = data.counts.tags_in_run
    of_tags = {}
    if data.fall_back:
        tagged = (streams / "tags").binomial(tagged, chains["available"])
        of_tags = {"available": chains["available"]}
    elif tags.samples:
        of_tags = {"abundance_unadjusted": unadjusted_run.sum(axis=1) + tagged, **tags.samples}
    all_untagged = untagged.sum(axis=1)
    tagged_left = np.maximum(tagged * tags.share, data.counts.handled - data.counts.unmarked.sum())
    return {"abundance": all_untagged + tagged_left, "untagged": all_untagged, **of_tags}


def _capture(data: Data, recorded: Array, unadjusted: Array) -> dict[str, Array]:
    """The chance of capture wherever the trap was fishing, if only a share of the tags can be `recorded`."""
    fishing = data.counts.fishing
    capture = unadjusted / np.maximum(recorded[:, None], unadjusted).clip(1e-300)
    return _entries("capture", np.array(data.counts.recovery_labels)[fishing], capture[:, fishing])


def _travel(data: Data, chains: mcmc.Chains) -> dict[str, Array]:
    """The share of a typical release that takes each lag, and the mean lag of each release."""
    lags = np.array(data.possible_lags)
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
