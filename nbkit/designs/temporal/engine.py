"""Both estimators, and the allowance for tags that never reach the recovery site.

If only a share A of the tags is left in the river, a fit that takes them all as present finds a chance
of capture A times too low and a run A times too high. The counts hold almost nothing on A, so its exact
draws are made apart and multiplied in.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from nbkit.designs.shared.removals import ledger
from nbkit.designs.temporal import model, predictive
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.priors import AVAILABLE, PRIORS
from nbkit.model import Posterior, Request, Result, mcmc
from nbkit.stats.petersen import chapman
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

TIMING = (0.1, 0.25, 0.5, 0.75, 0.9)


@dataclass(frozen=True)
class Tags:
    """What is left of the tags, in each draw."""

    share: Array
    samples: Mapping[str, Array] = field(default_factory=dict)
    parameters: dict[str, Array] = field(default_factory=dict)


def estimate(request: Request) -> Result:
    return _btspas(request) if request.data.bayesian else _spas(request)


def handled(data: Data) -> float:
    """Fish that were seen at the recovery site. No run is smaller."""
    return float(data.counts.unmarked.sum() + data.counts.recaptured.sum())


def _tags(request: Request, streams: Streams) -> Tags:
    data = request.data
    if data.removals:
        book = ledger.draw_ledger(data.removals, request.priors, streams)
        applied = data.counts.applied.sum()
        share = book.net[0].clip(0, applied) / applied
        removed = {name: draws for name, draws in book.samples().items() if name not in _idle(data.removals.sources)}
        return Tags(share, {"available": share} | removed, book.parameters)
    if data.fall_back and not data.bayesian:
        share = (streams / "available").beta(*AVAILABLE.of(request.priors))
        return Tags(share, {"available": share}, {"available": share})
    return Tags(np.ones(streams.size))


def _idle(sources: list[str]) -> set[str]:
    """The ledger's quantities for removals that the season has no rows for."""
    return {
        name
        for names in (ledger.TAGS_QUANTITY, ledger.RATE_QUANTITY)
        for source, name in names.items()
        if source not in sources
    }


def _removal_likelihoods(data: Data, tags: Tags) -> dict[str, Array]:
    return ledger.log_likelihoods(data.removals, tags.parameters) if data.removals else {}


def _labelled(name: str, labels: list[str], draws: Array) -> dict[str, Array]:
    return {f"{name}[{label}]": column for label, column in zip(labels, draws.T.copy(), strict=True)}


def _spas(request: Request) -> Result:
    data, streams = request.data, request.streams()
    fit, tags = data.pooling.fit, _tags(request, streams)
    released, recaptured, _ = data.pooling.table
    estimates = {"abundance": fit.abundance}
    estimates |= {f"abundance[{name}]": row for name, row in zip(data.pooling.row_names, fit.by_row, strict=True)}
    floors = [released.sum() + data.counts.unmarked.sum(), *released]
    samples = {
        name: (each.mean + each.sd * (streams / name).scores()).clip(floor)
        for (name, each), floor in zip(estimates.items(), floors, strict=True)
    }
    if not tags.samples:
        return Result(samples, estimates=estimates)
    floors = [handled(data), *recaptured.sum(axis=1)]
    net = {name: (tags.share * x).clip(floor) for (name, x), floor in zip(samples.items(), floors, strict=True)}
    return Result(
        net | {"abundance_unadjusted": samples["abundance"], **tags.samples},
        tags.parameters,
        lambda: _removal_likelihoods(data, tags),
        {"abundance_unadjusted": fit.abundance},
    )


def _btspas(request: Request) -> Result:
    data, counts = request.data, request.data.counts
    chains = mcmc.sample(model.build, model.inputs(data, request.priors), request)
    streams = Streams(request.seed, len(chains))
    tags = _tags(request, streams)
    run, p = np.exp(chains["log_untagged"]), special.expit(chains["capture_logit"]) * counts.fishing
    shares = model.travel_shares(chains["travel_logit"]) if data.lags > 1 else np.ones((len(p), 1, 1))
    cells, tagged = shares * data.by_lag(p), counts.applied.sum()
    samples = {}
    if data.fall_back:
        samples["available"] = chains["available"]
        cells = cells * chains["available"][:, None, None]
        tagged = (streams / "tags").binomial(tagged, chains["available"])
    if tags.samples:
        samples = {"abundance_unadjusted": run.sum(axis=1) + tagged, **tags.samples}
    untagged = np.maximum(run * tags.share[:, None], counts.unmarked)
    total = untagged.sum(axis=1)
    samples = {
        "abundance": total + np.maximum(tagged * tags.share, counts.recaptured.sum()),
        "untagged": total,
    } | samples

    labels = counts.recovery_labels
    samples |= _labelled("run_timing", [f"{q:.0%}" for q in TIMING], _timing(data, untagged))
    samples |= _labelled("untagged", labels, untagged)
    capture = p / np.maximum(tags.share[:, None], p).clip(1e-300)
    samples |= _labelled("capture", np.array(labels)[counts.fishing].tolist(), capture[:, counts.fishing])
    if data.lags > 1:
        lags, used = np.arange(data.lags), counts.released > 0
        samples |= _labelled("travel_share", [f"lag {d}" for d in lags], model.travel_shares(chains["travel_mean"]))
        samples |= _labelled("travel_time", np.array(counts.release_labels)[used].tolist(), shares[:, used] @ lags)
    if data.covariates:
        samples |= _labelled("covariate_effect", list(data.covariates), chains["covariate_slopes"])
    own = {prior.variable: chains[prior.variable] for prior in PRIORS if prior.applies(data)}

    def log_likelihood() -> dict[str, Array]:
        of_counts = sum(predictive.log_likelihood(*part) for part in predictive.observed(data, cells, p, run))
        return dict.fromkeys(own, np.asarray(of_counts)) | _removal_likelihoods(data, tags)

    replicated = predictive.predict(data, cells, p, run, (streams / "replicates").rng())
    return chains.result(
        samples,
        parameters=own | tags.parameters,
        log_likelihood=log_likelihood,
        checks=(replicated.check(),),
        details=replicated,
    )


def _timing(data: Data, run: Array) -> Array:
    """When each share of the run had passed the recovery site. A stratum's fish pass evenly through it."""
    passed = run.cumsum(axis=1) / run.sum(axis=1, keepdims=True)
    draw, times = np.arange(len(run))[:, None], data.counts.recovery_times
    at = (passed[:, :, None] < np.array(TIMING)).sum(axis=1)
    left = (passed[draw, at] - TIMING) * run.sum(axis=1, keepdims=True) / run[draw, at]
    return times[at] + data.counts.calendar.step * (1 - left)


def classical(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    """The pooled Petersen, and SPAS beside the Bayesian fit. As is usual, they take the median net tags as known."""
    released, recaptured, unmarked = (float(x.sum()) for x in fit.data.counts.complete())
    share = fit.estimate("available").median if "available" in fit.samples else 1.0
    found = {"pooled Chapman": chapman(max(released * share, recaptured), recaptured + unmarked, recaptured)}
    if fit.data.bayesian:
        stratified = fit.data.pooling.fit.abundance
        floor = max(released * share, recaptured) + unmarked
        found["SPAS"] = Estimate.classical(stratified.mean * share, stratified.sd * share, floor)
    return {method: {"abundance": each} for method, each in found.items()}


def effects(fit: Posterior) -> dict[str, dict[str, Array]]:
    """Abundance is a product of the net tags and the fish for each tag, so each varies with the other at its mean."""
    if "abundance_unadjusted" not in fit.samples:
        return {}
    whole, share = fit.samples["abundance_unadjusted"], fit.samples["available"]
    sources = {"fall_back": share * whole.mean()}
    if removals := fit.data.removals:
        fish_per_tag = whole.mean() / fit.data.counts.applied.sum()
        sources = {name: -fit.samples[ledger.TAGS_QUANTITY[name]] * fish_per_tag for name in removals.sources}
    return {"abundance": sources | {"recaptures": whole * share.mean()}}
