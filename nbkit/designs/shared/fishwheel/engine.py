"""The run from exact draws (A.2 to A.4), and what is read from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.removals import ledger as tags
from nbkit.designs.shared.removals.checks import ledger_checks, predictive_check
from nbkit.errors import InputError
from nbkit.model import Check, Posterior, Request, Result
from nbkit.model.priors import Values
from nbkit.model.quantity import figures
from nbkit.stats.fractions import Fractions, fractions
from nbkit.stats.petersen import chapman
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

MOST_ROUNDS = 100  # of fresh draws, in search of possible ones


@dataclass(frozen=True)
class Draws:
    """What either engine draws. Arrays end in the axis of draws."""

    ledger: tags.Ledger
    fraction: Array  # a row for each stratum
    harvest: dict[str, Array]  # by where it was caught

    def possible(self, data: Data) -> np.ndarray:
        """Draws with at least as many tags as were found, and as many fish as were inspected, in every stratum."""
        found, inspected = np.array([(count.some, count.total) for count in data.counts]).T[..., None]
        net = self.ledger.net
        return ((net >= found) & (net >= inspected * self.fraction)).all(axis=0)


def marked_fractions(data: Data, priors: Values) -> Fractions:
    names = ["marked_fraction.a", "marked_fraction.b", *["delta.mean", "delta.sd"] * bool(data.strata)]
    return fractions(data.counts, *(priors[name] for name in names))


def _draw(data: Data, priors: Values, streams: Streams) -> Draws:
    return Draws(
        tags.draw_ledger(data.removals, priors, streams, data.shared_rates),
        marked_fractions(data, priors).draw(streams / "marked fraction"),
        {where: fish + se * (streams / where).scores() for where, (fish, se) in data.harvest.items()},
    )


def select(parts: list[Draws], chosen: np.ndarray) -> Draws:
    """Some draws out of several sets laid end to end."""

    def take(sets: list[dict[str, Array]]) -> dict[str, Array]:
        return {name: np.concatenate([each[name] for each in sets], axis=-1)[..., chosen] for name in sets[0]}

    books = [part.ledger for part in parts]
    pages = take([b.removed for b in books]), take([b.rates for b in books]), take([b.parameters for b in books])
    fraction = np.concatenate([part.fraction for part in parts], axis=-1)[:, chosen]
    return Draws(tags.Ledger(books[0].removals, *pages), fraction, take([part.harvest for part in parts]))


def nothing_possible(share: float) -> InputError:
    return InputError(
        f"bounded is true, but {share:.1%} of the draws have fewer tags or fish than were counted upriver. "
        "The removals or their priors contradict the recoveries: check them, or set bounded=false."
    )


def engine(request: Request) -> Result:
    data, streams = request.data, request.streams()
    draws = _draw(data, request.priors, streams)
    possible = draws.possible(data)
    if data.bounded:
        # Possible draws keep their places, so that a slider still moves the same draws.
        gaps = np.flatnonzero(~possible)
        for attempt in range(MOST_ROUNDS + 1):
            if not len(gaps):
                break
            if attempt == MOST_ROUNDS or possible.mean() < 1 / MOST_ROUNDS:
                raise nothing_possible(1 - possible.mean())
            more = _draw(data, request.priors, streams / f"again {attempt}")
            spare = np.flatnonzero(more.possible(data))[: len(gaps)]
            chosen = np.arange(streams.size)
            chosen[gaps[: len(spare)]] = streams.size + spare
            draws, gaps = select([draws, more], chosen), gaps[len(spare) :]
    return result(data, draws, float(1 - possible.mean()))


def result(data: Data, draws: Draws, impossible: float, runs: Mapping[str, Array] | None = None) -> Result:
    """`runs` are the runs at both sites, from an engine that works them out itself."""
    book, fraction = draws.ledger, draws.fraction
    net = book.net
    by_stratum = net / fraction
    if runs is None:
        upper = by_stratum.sum(axis=0) + draws.harvest.get("upper", 0)
        # The report prints a product here. Its footnote and its figures divide.
        lower = (upper + draws.harvest.get("between", 0)) / (1 - book.rates["spawning"]) + draws.harvest.get("lower", 0)
        runs = {"run_upper": upper, "run_lower": lower}
    samples = {**runs, **book.samples()}
    parameters = book.parameters | {"first_marked_fraction": fraction[0]}
    if data.strata:
        delta = special.logit(fraction[1:]) - special.logit(fraction[0])
        parameters["delta"] = delta.T
        for name, rows in ("run_upper", by_stratum), ("net_tags", net), ("marked_fraction", fraction), ("delta", delta):
            samples |= {f"{name}[{label}]": row for label, row in zip(data.strata[-len(rows) :], rows, strict=True)}
    else:
        samples["marked_fraction"] = fraction[0]

    def log_likelihood() -> dict[str, Array]:
        each = [count.log_likelihood(special.logit(row)) for count, row in zip(data.counts, fraction, strict=True)]
        recoveries = dict.fromkeys(parameters.keys() - book.parameters.keys(), np.sum(each, axis=0))
        return recoveries | tags.log_likelihoods(data.removals, book.parameters)

    return Result(samples, parameters, log_likelihood, details=(draws, impossible))


def checks(fit: Posterior) -> Iterator[Check]:
    yield _impossible_draws(fit)
    streams = Streams(fit.seed, 4000) / "recoveries"
    logits, rng = special.logit(marked_fractions(fit.data, fit.priors).draw(streams)), (streams / "replicates").rng()
    misfits = [count.misfit(logits[stratum], rng) for (_, stratum), count in fit.data.by_site.items()]
    yield predictive_check("recoveries", "tags found at the recovery sites", misfits)
    yield from ledger_checks(fit.data.removals, fit.priors, fit.seed)


def _impossible_draws(fit: Posterior) -> Check:
    draws, share = fit.result.details
    found, inspected = (int(sum(x)) for x in zip(*((c.some, c.total) for c in fit.data.counts), strict=True))
    within = " (judged in each stratum)" * bool(fit.data.strata)
    message = (
        f"{share:.1%} of the published model's draws are impossible: they have fewer net tags than the {found:,} "
        f"recovered, or a smaller run than the {inspected:,} fish inspected{within}."
    )
    if fit.data.bounded:
        return Check("impossible_draws", "ok", f"{message} This estimate leaves them out.")
    if share <= 0.01:
        return Check("impossible_draws", "ok", f"{message} That is too few to matter.")
    kept = draws_of_run(fit)[draws.possible(fit.data)]
    if share > 0.5 or len(kept) < 20:
        caveat = "This estimate conflicts with what was counted upriver, so it cannot be right."
        return Check(
            "impossible_draws", "fail", f"{message} The removals or their priors contradict the recoveries.", caveat
        )
    below = "below zero, and more of it less than" if fit.estimate("run_upper").q025 < 0 else "less than"
    bounded = "{} (95% interval {})".format(*figures(Estimate.of(kept)))
    return Check(
        "impossible_draws",
        "warn",
        f"{message} Without them (option bounded) the {fit.label('run_upper')} is {bounded}.",
        f"Part of this range is {below} was counted upriver. Without that part the estimate is {bounded}.",
    )


def draws_of_run(fit: Posterior) -> Array:
    """The upper run in the order of `details`, which reweighting leaves alone."""
    draws = fit.result.details[0]
    return (draws.ledger.net / draws.fraction).sum(axis=0) + draws.harvest.get("upper", 0)


def classical(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    """Chapman's estimate in each stratum, with the mean removals, harvests and spawning share taken as known."""
    data = fit.data
    nets = [fit.estimate(name).mean for name in fit.by_label("net_tags").values() or ["net_tags"]]
    each = [
        chapman(max(net, count.some), count.total, count.some) for net, count in zip(nets, data.counts, strict=True)
    ]
    upper, between, lower = (data.harvest.get(where, (0, 0))[0] for where in ("upper", "between", "lower"))
    run, se = sum(e.mean for e in each) + upper, float(np.hypot.reduce([e.sd for e in each]))
    handled = sum(max(net, c.some) + c.total - c.some for net, c in zip(nets, data.counts, strict=True)) + upper
    passing = 1 - fit.estimate("p_spawn").mean
    runs = {
        "run_upper": Estimate.classical(run, se, handled),
        "run_lower": Estimate.classical((run + between) / passing + lower, se / passing, handled + between + lower),
    }
    return {"Chapman": runs | dict(zip(fit.by_label("run_upper").values(), each, strict=False))}


def effects(fit: Posterior) -> dict[str, dict[str, Array]]:
    """The run is a sum of net tags over fractions, so each source's main effect holds the others at their means."""
    draws = fit.result.details[0]
    removed = {name: draws.ledger.removed[name] for name in fit.data.removals.sources}
    fish_per_tag = (1 / draws.fraction).mean(axis=1, keepdims=True)
    run = {name: -(lost * fish_per_tag).sum(axis=0) for name, lost in removed.items()}
    run["marked_fraction"] = (draws.ledger.net.mean(axis=1, keepdims=True) / draws.fraction).sum(axis=0)
    if "upper" in draws.harvest:
        run["harvest"] = draws.harvest["upper"]
    return {"run_upper": run, "net_tags": {name: -lost.sum(axis=0) for name, lost in removed.items()}}


def tails(fit: Posterior) -> dict[str, float]:
    """From the posterior's grids and not from the draws, so that the verdict is the same for every seed."""
    each = marked_fractions(fit.data, fit.priors).tails()
    rate, spawning = fit.data.removals.rates.get("spawning"), 0.0
    if rate and rate.studies:
        spawning = tags.posterior(rate, fit.priors).tail(rate.own)
    elif rate and (sd := fit.priors["spawning_rate.sd"]):
        spawning = 1 / tags.beta_shapes(fit.priors["spawning_rate.mean"] or 0.0, sd)[1]
    by_stratum = dict(zip(fit.by_label("run_upper").values(), each, strict=False))
    return {"run_upper": max(each), "run_lower": max(*each, spawning)} | by_stratum
