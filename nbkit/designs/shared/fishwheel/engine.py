"""The exact engine, and what is read from a fit by either engine.

No parameter is shared between the removals, the marked fractions and the harvests, so each is drawn straight from
its own posterior. `model.py` states the same model in PyMC, and `pymc_engine.py` samples it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.draws import Draws, Runs, select
from nbkit.designs.shared.removals.data import SOURCES
from nbkit.designs.shared.removals.ledger import draw_ledger, literature_moments, log_likelihoods, rate_posterior
from nbkit.errors import InputError
from nbkit.model import Posterior, Request, Result
from nbkit.model.families import beta_shapes
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.model.result import LazySamples
from nbkit.stats.fractions import Fractions, fractions
from nbkit.stats.petersen import chapman
from nbkit.stats.streams import Streams, cached_draws
from nbkit.stats.summary import Array, Estimate
from nbkit.wording import listed

MOST_BATCHES = 100  # of fresh draws, in search of possible ones
GLANCE = 200  # draws, which are enough to tell what most of them are like


@dataclass(frozen=True)
class Details:
    draws: Draws  # those that the fit kept
    find_possible: Callable[[], np.ndarray]  # among the published model's draws, before `bounded` left any out

    @property
    def impossible_share(self) -> float:
        return float(1 - self.find_possible().mean())


def exact(request: Request[Data]) -> Result[Details]:
    data, streams = request.data, request.streams()
    draws = _draw(data, request.priors, streams)
    if not data.bounded:
        return to_result(data, draws.runs(), Details(draws, lambda: draws.possible(data)))
    possible = draws.possible(data)
    draws = _replace_impossible(draws, possible, request)
    return to_result(data, draws.runs(), Details(draws, lambda: possible))


def fraction_posterior(data: Data, priors: Values) -> Fractions:
    """A.2: the posterior of the marked fraction of each stratum."""
    a, b = priors["marked_fraction.a"], priors["marked_fraction.b"]
    if data.strata:
        return fractions(data.recoveries, a, b, priors["delta.mean"], priors["delta.sd"])
    return fractions(data.recoveries, a, b)


@cached_draws(large=4, small=64)
def _marked_fractions(streams: Streams, posterior: Fractions) -> Array:
    return posterior.draw(streams)


def _draw(data: Data, priors: Values, streams: Streams) -> Draws:
    catches = data.catches.by_place
    draws = Draws(
        ledger=draw_ledger(data.removals, priors, streams, data.shared_rates),
        marked_fraction=_marked_fractions(streams / "marked fraction", fraction_posterior(data, priors)),
        harvest={where: catch.fish + catch.se * (streams / where).scores() for where, catch in catches.items()},
        tags_seen=tags_seen(data, priors),
    )
    return draws.given_a_census(data, streams)


def tags_seen(data: Data, priors: Values) -> Array:
    return np.full(len(data.recoveries), priors["tags_seen.ratio"], float)


def _require_net_tags(draws: Draws) -> None:
    """Raise InputError if the removals usually take more tags than were applied, which makes the run negative."""
    ledger = draws.ledger
    if np.mean(ledger.net[:, :GLANCE].sum(axis=0) > 0) < 0.5:
        removed = {SOURCES[source]: np.median(ledger.removed[source].sum(axis=0)) for source in ledger.removals.sources}
        raise InputError(
            f"Only {sum(ledger.removals.tags):,} tags were applied, but the removals take "
            f"{listed(f'{tags:,.0f} by {source}' for source, tags in removed.items())}. They contradict the "
            "recoveries: check their tables and priors."
        )


def too_few_possible(possible: np.ndarray) -> InputError:
    """The error for a bounded fit that cannot find enough possible draws."""
    return InputError(
        f"bounded is true, but {1 - possible.mean():.1%} of the draws have fewer tags or fish than were counted "
        "upriver. The removals or their priors contradict the recoveries: check them, or set bounded=false."
    )


def _replace_impossible(draws: Draws, possible: np.ndarray, request: Request[Data]) -> Draws:
    """The draws, with a fresh and possible one in the place of each that is impossible.

    The others keep their places, so that a slider still moves the same draws.
    """
    if possible.mean() < 1 / MOST_BATCHES:
        raise too_few_possible(possible)
    streams = request.streams()
    gaps = np.flatnonzero(~possible)
    for batch in range(MOST_BATCHES):
        if not len(gaps):
            break
        fresh, spares = _spares(request, streams / f"again {batch}", len(gaps), float(possible.mean()))
        filled, gaps = gaps[: len(spares)], gaps[len(spares) :]
        chosen = np.arange(streams.size)
        chosen[filled] = streams.size + spares
        draws = select([draws, fresh], chosen)
    if len(gaps):
        raise too_few_possible(possible)
    return draws


def _spares(request: Request[Data], streams: Streams, wanted: int, possible_share: float) -> tuple[Draws, np.ndarray]:
    """Fresh draws, and the positions of the first `wanted` that are possible, or of all if there are fewer.

    The start of a batch usually has enough. Its length is a power of two, so that like fits share their cached draws.
    """
    likely_enough = 2 ** math.ceil(math.log2(1.2 * wanted / possible_share + 200))
    for size in likely_enough, streams.size:
        fresh = _draw(request.data, request.priors, streams.first(size))
        spares = np.flatnonzero(fresh.possible(request.data))[:wanted]
        if len(spares) == wanted:
            break
    return fresh, spares


def _entries(quantity: str, labels: Sequence[str], rows: Array) -> dict[str, Array]:
    return {entry_name(quantity, label): row for label, row in zip(labels, rows, strict=True)}


def to_result(data: Data, runs: Runs, details: Details) -> Result[Details]:
    """The draws of either engine, under the names of the design's quantities and priors."""
    _require_net_tags(details.draws)
    ledger, marked_fraction = details.draws.ledger, details.draws.marked_fraction

    def delta() -> Array:
        return special.logit(marked_fraction[1:]) - special.logit(marked_fraction[0])

    def other_samples() -> dict[str, Array]:
        samples = ledger.samples()
        if data.strata:
            samples |= _entries("run_upper", data.strata, details.draws.by_stratum())
            samples |= _entries("net_tags", data.strata, ledger.net)
            samples |= _entries("marked_fraction", data.strata, marked_fraction)
            samples |= _entries("delta", data.strata[1:], delta())
        else:
            samples["marked_fraction"] = marked_fraction[0]
        return samples

    def fraction_parameters() -> dict[str, Array]:
        return {"first_marked_fraction": marked_fraction[0]} | ({"delta": delta().T} if data.strata else {})

    def log_likelihood() -> dict[str, Array]:
        by_stratum = zip(data.recoveries, special.logit(marked_fraction), strict=True)
        of_recoveries = np.sum([count.log_likelihood(logit) for count, logit in by_stratum], axis=0)
        informed = ["first_marked_fraction", "delta"] if data.strata else ["first_marked_fraction"]
        return dict.fromkeys(informed, of_recoveries) | log_likelihoods(data.removals, ledger.parameters)

    samples = LazySamples({"run_upper": runs.upper, "run_lower": runs.lower}, other_samples)
    parameters = LazySamples(ledger.parameters, fraction_parameters)
    return Result(samples, parameters=parameters, log_likelihood=log_likelihood, details=details)


def _runs_of_strata[T](data: Data, values: Sequence[T]) -> dict[str, T]:
    """A value for each stratum, by the name of that stratum's run. With no strata there are none."""
    if not data.strata:
        return {}
    return {entry_name("run_upper", label): value for label, value in zip(data.strata, values, strict=True)}


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    """Chapman's estimate in each stratum, with the mean removals, harvests and spawning share taken as known."""
    data = fit.data
    net_tags = fit.estimates_by_label("net_tags").values() if data.strata else [fit.estimate("net_tags")]
    by_stratum = []
    handled = 0.0  # the fish that were tagged or inspected, which no run can be less than
    for net, count in zip(net_tags, data.recoveries, strict=True):
        marked = max(net.mean, count.some)
        by_stratum.append(chapman(marked, count.total, count.some))
        handled += marked + count.total - count.some

    at_upper, between, at_lower = data.catch("upper").fish, data.catch("between").fish, data.catch("lower").fish
    run_upper = sum(estimate.mean for estimate in by_stratum) + at_upper
    se = float(np.hypot.reduce([estimate.sd for estimate in by_stratum]))
    share_passing = 1 - fit.estimate("p_spawn").mean
    run_lower = (run_upper + between) / share_passing + at_lower
    runs = {
        "run_upper": Estimate.classical(run_upper, se, floor=handled + at_upper),
        "run_lower": Estimate.classical(run_lower, se / share_passing, floor=handled + at_upper + between + at_lower),
    }
    return {"Chapman": runs | _runs_of_strata(data, by_stratum)}


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    """How the run and the net tags vary with each source of error alone, up to a constant.

    The run is a sum of net tags times fish for each tag, so a source's main effect holds the others at their means.
    """
    draws = fit.result.details.draws
    fish_per_tag = draws.tags_seen[:, None] / draws.marked_fraction
    mean_fish_per_tag = fish_per_tag.mean(axis=1, keepdims=True)
    mean_net_tags = draws.ledger.net.mean(axis=1, keepdims=True)
    on_run, on_net_tags = {}, {}
    for source in fit.data.removals.sources:
        removed = draws.ledger.removed[source]
        on_run[source] = -(removed * mean_fish_per_tag).sum(axis=0)
        on_net_tags[source] = -removed.sum(axis=0)
    on_run["marked_fraction"] = (mean_net_tags * fish_per_tag).sum(axis=0)
    if "upper" in draws.harvest:
        on_run["harvest"] = draws.harvest["upper"]
    return {"run_upper": on_run, "net_tags": on_net_tags}


def tails(fit: Posterior[Data, Details]) -> dict[str, float]:
    """The Pareto shape of each run's upper tail, which is that of its heaviest part.

    It comes from the posterior's grids and not from the draws, so that the verdict is the same for every seed.
    """
    by_stratum = fraction_posterior(fit.data, fit.priors).tails()
    upper = max(by_stratum)
    lower = max(upper, _spawning_tail(fit.data, fit.priors))
    return {"run_upper": upper, "run_lower": lower} | _runs_of_strata(fit.data, by_stratum)


def _spawning_tail(data: Data, priors: Values) -> float:
    """The Pareto shape of 1 / (1 - spawning share), by which the run at the lower site is multiplied."""
    rate = data.removals.rates.get("spawning")
    if rate is None:
        return 0.0
    if rate.studies:
        return rate_posterior(rate, priors).tail(rate.own_study)
    mean, sd = literature_moments(rate, priors)
    if not sd:
        return 0.0
    _, b = beta_shapes(mean, sd)
    return 1 / b
