"""Draws of the inputs of Appendix A, and of the run that its equations give for each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nbkit.designs.cwt_run.data import Data
from nbkit.designs.cwt_run.equations import Inputs, Run, solve
from nbkit.designs.cwt_run.priors import STOCK_SURVIVAL
from nbkit.designs.shared.draws import Tally, draw_estimated_fish, draw_log_ratio, draw_share
from nbkit.designs.shared.effects import one_at_a_time
from nbkit.model import Posterior, Request, Result
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.stats.streams import Streams, at_scores
from nbkit.stats.summary import Array, Estimate

SOURCES_OF_ERROR = {
    "stock_survival": "Survival of the two stocks",
    "survival_luck": "Chance in survival",
    "harvest": "Creel estimate of harvest",
    "creel_share": "Stocks in the creel",
    "no_pin": "Lost tags",
    "stray_share": "Strays among carcasses",
    "mark_rate": "Mark rate of carcasses",
    "hatchery_count": "Count at the hatchery",
    "unclipped_recovery": "Unclipped carcasses missed",
}
NUDGE = 1e-5  # the step of the delta method's derivatives, in standard errors


@dataclass(frozen=True)
class Details:
    inputs: Inputs
    run: Run  # before negative draws of natural-origin spawners are set to zero


class Observed(NamedTuple):
    """An input as the counts alone give it."""

    value: float
    se: float


def exact(request: Request[Data]) -> Result[Details]:
    """Independent draws of the run and its parts."""
    data = request.data
    streams = request.streams()
    tallies = _tallies(data)
    parameters = {name: draw_share(streams, request.priors, name, tally) for name, tally in tallies.items()}
    parameters["stock_survival"] = _draw_stock_survival(data, request.priors, streams)
    for name in "hatchery_count", "unclipped_recovery":
        parameters[name] = draw_log_ratio(streams, request.priors, name)
    harvest = draw_estimated_fish(streams / "harvest", data.harvest, data.harvest_se)

    # Equal survival does not give equal returns: each smolt's fate is a matter of chance. The log of a Poisson
    # count has a variance of one over its mean, so the run is solved once without that chance to find the means.
    without_luck = Inputs(harvest=harvest, survival_luck=np.zeros(1), **parameters)
    expected_returns = solve(data, without_luck).terminal_run.clip(1)
    luck_sd = np.sqrt((1 / expected_returns).sum(axis=0))
    inputs = without_luck._replace(survival_luck=luck_sd * (streams / "chance").scores())
    run = solve(data, inputs)

    def log_likelihood() -> dict[str, Array]:
        by_variable = {name: tally.log_likelihood(parameters[name]) for name, tally in tallies.items()}
        if data.has_preterminal_tags:
            log_odds = inputs.stock_survival + data.log_release_ratio
            by_variable["stock_survival"] = data.tags_at_sea.log_likelihood(log_odds)
        return by_variable

    return Result(
        samples=_samples(data, inputs, run),
        parameters=parameters,
        log_likelihood=log_likelihood,
        details=Details(inputs, run),
    )


def _tallies(data: Data) -> dict[str, Tally]:
    """The fish that measure each share, by the variable of its prior."""
    if data.no_pin_from_creel:
        no_pin = Tally(hits=data.creel_no_pin, misses=data.creel_tags)
    else:
        no_pin = Tally(hits=data.carcass_no_pin, misses=data.carcass_tags)
    return {
        "mark_rate": Tally(hits=data.clipped_carcasses, misses=data.carcass_unclipped),  # A5
        "stray_share": Tally(hits=data.indicator.carcass_tags, misses=data.other.carcass_tags),  # A11
        "creel_share": Tally(hits=data.indicator.creel_tags, misses=data.other.creel_tags),
        "no_pin": no_pin,
    }


def _draw_stock_survival(data: Data, priors: Values, streams: Streams) -> Array:
    """Draws of the log of the other stock's relative survival: its prior, updated by any tags from the sea."""
    if not data.has_preterminal_tags:
        return draw_log_ratio(streams, priors, "stock_survival")
    mean, sd = STOCK_SURVIVAL.of(priors)
    posterior = data.tags_at_sea.given(np.array(mean + data.log_release_ratio), sd)
    log_odds = at_scores(posterior.quantiles(), (streams / "stock_survival").scores())
    return log_odds - data.log_release_ratio


def _samples(data: Data, inputs: Inputs, run: Run) -> dict[str, Array]:
    """The draws of every quantity, by its name."""
    natural_spawners = run.natural_spawners.clip(0)
    samples = {
        "abundance": run.abundance,
        "natural_spawners": natural_spawners,
        "spawners": run.clipped_spawners.sum(axis=0) + run.unclipped_hatchery_spawners + natural_spawners,
    }
    by_stock = {"terminal_run": run.terminal_run, "harvest": run.harvest, "clipped_spawners": run.clipped_spawners}
    for quantity, rows in by_stock.items():
        for stock, draws in zip(data.stocks, rows, strict=True):
            samples[entry_name(quantity, stock.name)] = draws
    samples["unclipped_hatchery_spawners"] = run.unclipped_hatchery_spawners
    samples["mark_rate"] = 1 / (1 + inputs.unclipped_per_clipped)
    samples["relative_survival"] = np.exp(inputs.stock_survival)
    return samples


def tails(fit: Posterior[Data, Details]) -> dict[str, float]:
    """The Pareto shape of each quantity that grows with the spawners, if any draw of those has no bound but the smolts.

    The spawners are divided by a difference of shares. Where that can be zero they have no mean, which is a shape of 1.
    """
    smolts = fit.data.indicator.released + fit.data.other.released
    if fit.result.details.run.clipped_spawners.sum(axis=0).max() < 0.999 * smolts:
        return {}
    bounded = ("harvest", "mark_rate", "relative_survival")
    return {name: 1.0 for name in fit.samples if not name.startswith(bounded)}


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    """The equations at the observed ratios, with standard errors by the delta method. Nothing is bounded."""
    data = fit.data
    if not _has_every_ratio(data):
        return {}
    # The first column holds the inputs as observed. Each later column nudges one of them.
    observed = _observed_inputs(data)
    columns = {}
    for position, (name, each) in enumerate(observed.items(), start=1):
        columns[name] = np.full(len(observed) + 1, each.value)
        columns[name][position] += each.se * NUDGE
    run = solve(data, Inputs(**columns), bounded=False)

    def with_standard_error(solutions: Array) -> Estimate:
        changes = solutions[1:] - solutions[0]
        return Estimate.classical(solutions[0], float(np.linalg.norm(changes)) / NUDGE)

    estimates = {
        "abundance": with_standard_error(run.abundance),
        "natural_spawners": with_standard_error(run.natural_spawners),
    }
    return {"plain ratio": estimates}


def _has_every_ratio(data: Data) -> bool:
    """Whether none of the counts that the plain ratio divides by is zero."""
    divisors: list[float] = [data.other.carcass_tags]
    if data.harvest:
        divisors += [data.indicator.creel_tags, data.other.creel_tags]
    if data.has_preterminal_tags:
        divisors += [data.indicator.preterminal_tags, data.other.preterminal_tags]
    return 0 not in divisors


def _observed_inputs(data: Data) -> dict[str, Observed]:
    """Each field of `Inputs`, with no prior. Survival is taken to be equal unless tags from the sea measure it."""
    observed = {
        "harvest": Observed(data.harvest, se=data.harvest_se),
        "survival_luck": Observed(0.0, se=0.0),
        "stock_survival": Observed(0.0, se=0.0),
        "hatchery_count": Observed(0.0, se=0.0),
        "unclipped_recovery": Observed(0.0, se=0.0),
    }
    if data.has_preterminal_tags:
        other, indicator = data.other, data.indicator
        ratio = other.preterminal_tags / other.released * indicator.released / indicator.preterminal_tags
        se = np.sqrt(1 / other.preterminal_tags + 1 / indicator.preterminal_tags)
        observed["stock_survival"] = Observed(np.log(ratio), se)
    for name, tally in _tallies(data).items():
        total = max(tally.total, 1)
        observed[name] = Observed(tally.hits / total, se=np.sqrt(tally.hits * tally.misses / total**3))
    return observed


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    """The draws of both headlines with one source of error varying at a time."""
    abundance = {}
    natural_spawners = {}
    inputs = fit.result.details.inputs._asdict()
    sources = {name: words for name, words in SOURCES_OF_ERROR.items() if np.ptp(inputs[name])}
    for source, varied in one_at_a_time(inputs, sources).items():
        run = solve(fit.data, Inputs(**varied))
        abundance[source] = run.abundance.clip(0)
        natural_spawners[source] = run.natural_spawners.clip(0)
    return {"abundance": abundance, "natural_spawners": natural_spawners}
