"""Equations A1 to A11, solved for every draw. Arrays of both stocks have the indicator first."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from nbkit.designs.cwt_run.tables import Terminal
from nbkit.designs.shared.coho import binomial_log_likelihood, estimated, normal, ratio_prior, share, share_prior
from nbkit.model import Check, Posterior, Request, Result
from nbkit.stats.evidence import Count
from nbkit.stats.streams import Streams, at_scores
from nbkit.stats.summary import Array, Estimate
from nbkit.wording import capital, chance, figure, listed

FEW = 10  # tags or carcasses
STOCK_TAGS = ("tags of the indicator", "tags of the other stock")
PRIORS = (
    ratio_prior(
        "stock_survival",
        "Survival of the two stocks",
        "relative survival of the other stock",
        lambda data: 0.5 if data.preterminal else 0.1,  # wide where tags from the sea can speak
        0.3,
    ),
    share_prior(
        "mark_rate", "Mark rate", "clipped share of spawners", (0.5, 0.5), ("clipped carcasses", "unclipped carcasses")
    ),
    share_prior("stray_share", "Strays", "indicator's share of tagged spawners", (0.5, 0.5), STOCK_TAGS),
    share_prior("creel_share", "Stocks in the creel", "indicator's share of tagged harvest", (0.5, 0.5), STOCK_TAGS),
    share_prior(
        "no_pin", "Lost tags", "share of clipped fish with no tag", (0.5, 5), ("heads with no tag", "heads with a tag")
    ),
)
SOURCES = {
    "stock_survival": "Survival of the two stocks",
    "chance": "Chance in survival",
    "harvest": "Creel estimate of harvest",
    "creel_share": "Stocks in the creel",
    "no_pin": "Lost tags",
    "stray_share": "Strays among carcasses",
    "mark_rate": "Mark rate of carcasses",
}


class Run(NamedTuple):
    """The components as the equations give them, negative or not."""

    harvest: Array  # by stock
    spawners: Array  # by stock: clipped fish on the spawning grounds
    terminal: Array  # by stock
    unclipped_hatchery: Array
    natural: Array


def evidence(data: Terminal) -> dict[str, tuple[float, float]]:
    """The hits and misses that inform each share."""
    from_creel = data.no_pin == "creel" and data.harvest
    return {
        "mark_rate": (data.carcass_tags + data.carcass_no_pin, data.carcass_unclipped),  # A5
        "stray_share": (data.indicator.carcass_tags, data.other.carcass_tags),  # A11
        "creel_share": (data.indicator.creel_tags, data.other.creel_tags),
        "no_pin": (data.creel_no_pin, data.creel_tags) if from_creel else (data.carcass_no_pin, data.carcass_tags),
    }


def _both(first: Array) -> Array:
    return np.stack([first, 1 - first])


def solve(data: Terminal, x: Mapping[str, Array], bounded: bool = True) -> Run:
    """Unless `bounded` is off, spawners lie between the carcasses found and the smolts released."""
    released, unclipped, hatchery = np.array([stock[1:4] for stock in data.stocks]).T[..., None]
    tagged = _both(x["creel_share"]) * (1 - x["no_pin"])
    no_pin = x["no_pin"] * released / released.sum()  # A2
    harvest = x["harvest"] * (tagged + no_pin)
    on_grounds = _both(x["stray_share"])  # A11: one sampling rate holds for both stocks
    if data.no_pin == "creel" and data.harvest:
        on_grounds = on_grounds * (1 + no_pin / tagged.clip(1e-12))  # A9, A10
        on_grounds /= on_grounds.sum(axis=0)
    ratio = released[1] / released[0] * np.exp(x["stock_survival"] + x["chance"])
    # A1 for each stock, put into A3, is linear in the clipped spawners of A7, so no iteration is needed.
    counted = harvest + hatchery
    surplus, slope = ratio * counted[0] - counted[1], on_grounds[1] - ratio * on_grounds[0]
    clipped = surplus / np.where(slope == 0, 1e-12, slope)
    if bounded:
        clipped = np.where((slope < 0) & (surplus > 0), np.inf, clipped)  # the solution has passed through infinity
        clipped = clipped.clip(data.carcass_tags + data.carcass_no_pin, released.sum())
    spawners = clipped * on_grounds
    terminal = counted + spawners
    # Anglers release unclipped fish, which then divide between hatchery and grounds as the clipped ones do.
    escaped = spawners + hatchery
    to_grounds = np.divide(spawners, escaped, out=np.ones_like(spawners), where=escaped != 0)
    unclipped_hatchery = (terminal * unclipped / released * to_grounds).sum(axis=0)
    natural = clipped * (1 / x["mark_rate"] - 1) - unclipped_hatchery  # A6, A8
    return Run(harvest, spawners, terminal, unclipped_hatchery, natural)


def _preterminal(data: Terminal) -> tuple[Count, float]:
    """The other stock's tags among those taken at sea, and their log odds under equal survival."""
    other, indicator = data.other.preterminal_tags, data.indicator.preterminal_tags
    return Count(other, other + indicator), np.log(data.other.released / data.indicator.released)


def _survival(request: Request, streams: Streams) -> Array:
    if not request.data.preterminal:
        return normal(streams, request.priors, "stock_survival")
    mean, sd = PRIORS[0].of(request.priors)
    count, odds = _preterminal(request.data)
    return at_scores(count.given(np.array(mean + odds), sd).quantiles(), (streams / "stock_survival").scores()) - odds


def exact(request: Request) -> Result:
    data, streams, tallies = request.data, request.streams(), evidence(request.data)
    parameters = {name: share(streams, request.priors, name, *tally) for name, tally in tallies.items()}
    parameters["stock_survival"] = _survival(request, streams)
    x = parameters | {"harvest": estimated(streams / "harvest", data.harvest, data.harvest_se)}
    # Equal survival does not give equal returns: each smolt's fate is a matter of chance.
    returned = solve(data, x | {"chance": np.zeros(1)}).terminal.clip(1)
    x["chance"] = np.sqrt((1 / returned).sum(axis=0)) * (streams / "chance").scores()
    run = solve(data, x)
    natural = run.natural.clip(0)
    samples = {"abundance": run.terminal.sum(axis=0), "natural_spawners": natural}
    samples["spawners"] = run.spawners.sum(axis=0) + run.unclipped_hatchery + natural
    for name, draws in ("terminal_run", run.terminal), ("harvest", run.harvest), ("clipped_spawners", run.spawners):
        samples |= {f"{name}[{stock.name}]": each for stock, each in zip(data.stocks, draws, strict=True)}
    samples |= {
        "unclipped_hatchery_spawners": run.unclipped_hatchery,
        "mark_rate": x["mark_rate"],
        "relative_survival": np.exp(x["stock_survival"]),
    }

    def log_likelihood() -> dict[str, Array]:
        found = {name: binomial_log_likelihood(x[name], *tally) for name, tally in tallies.items()}
        if data.preterminal:
            count, odds = _preterminal(data)
            found["stock_survival"] = count.log_likelihood(x["stock_survival"] + odds)
        return found

    return Result(samples, parameters, log_likelihood, checks=(_negative(data, x, run),), details=x)


def _negative(data: Terminal, x: Mapping[str, Array], run: Run) -> Check:
    clipped = solve(data, x, bounded=False).spawners.sum(axis=0)
    found = {
        "clipped spawners": (
            float((clipped < 0).mean()),
            f"{data.other.name}'s run, as scaled from {data.indicator.name}'s, does not fit its harvest and carcasses; "
            "their survival may differ",
        ),
        "natural-origin spawners": (
            float((run.natural < 0).mean()),
            "unclipped releases account for more than all the unclipped spawners",
        ),
    }
    negative = {name: each for name, each in found.items() if each[0] >= 0.025}
    if not negative:
        return Check("negative_component", "ok", "No component of the run is negative in more than 2.5% of draws.")
    likely = max(part for part, _ in negative.values()) > 0.5
    causes = [f"{capital(name)} are negative in {chance(p)} of draws: {why}." for name, (p, why) in negative.items()]
    return Check(
        "negative_component",
        "fail" if likely else "warn",
        " ".join([*causes, "Those draws are set to the nearest possible number."]),
        f"The equations {'give' if likely else 'may give'} a negative number of {listed(negative)}, "
        "so an input or an assumption is in doubt.",
    )


def _totals(run: Run) -> dict[str, Array]:
    return {"abundance": run.terminal.sum(axis=0), "natural_spawners": run.natural}


def classical(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    """The equations at the observed ratios, with standard errors by the delta method. Nothing is bounded."""
    data, tallies = fit.data, evidence(fit.data)
    if not (data.other.carcass_tags and (all(tallies["creel_share"]) or not data.harvest)):
        return {}
    inputs = {"harvest": (data.harvest, data.harvest_se), "chance": (0.0, 0.0), "stock_survival": (0.0, 0.0)}
    for name, (hits, misses) in tallies.items():
        n = max(hits + misses, 1)
        inputs[name] = hits / n, np.sqrt(hits * misses / n**3)
    if data.preterminal:
        other, indicator = data.other.preterminal_tags, data.indicator.preterminal_tags
        if not (other and indicator):
            return {}
        ratio = other / data.other.released * data.indicator.released / indicator
        inputs["stock_survival"] = np.log(ratio), np.sqrt(1 / other + 1 / indicator)
    step = 1e-5
    nudges = np.eye(len(inputs), len(inputs) + 1, 1) * step
    x = {name: value + se * nudge for (name, (value, se)), nudge in zip(inputs.items(), nudges, strict=True)}
    totals = _totals(solve(data, x, bounded=False))
    found = {name: Estimate.classical(y[0], float(np.linalg.norm(y[1:] - y[0])) / step) for name, y in totals.items()}
    return {"plain ratio": found}


def effects(fit: Posterior) -> dict[str, dict[str, Array]]:
    drawn = fit.result.details
    middle = {name: np.full_like(draws, np.median(draws)) for name, draws in drawn.items()}
    runs = {label: _totals(solve(fit.data, middle | {name: drawn[name]})) for name, label in SOURCES.items()}
    return {name: {label: run[name].clip(0) for label, run in runs.items()} for name in fit.headlines}


def data_checks(data: Terminal) -> Iterator[Check]:
    samples = {f"carcasses with a tag of {data.other.name}": data.other.carcass_tags}
    if data.harvest:
        samples["tags from the creel"] = data.creel_tags
    counts = listed(f"{count:,.0f} {name}" for name, count in samples.items())
    if min(samples.values()) >= FEW:
        yield Check("few_tags", "ok", f"The estimate rests on {counts}.")
    else:
        message = f"The estimate rests on {counts}. Under {FEW} of either, the priors matter."
        yield Check("few_tags", "warn", message, "Few tags were recovered, so the estimate leans on its priors.")
    if not data.harvest:
        yield Check("creel_sampling", "skipped", "There was no terminal harvest.")
        return
    rate = (data.creel_tags + data.creel_no_pin) / data.harvest
    message = f"Heads came from {figure(rate, 'share', 0.1)} of the harvest; the coastwide standard is at least 20%."
    yield Check("creel_sampling", "ok" if rate >= 0.2 else "warn", message)


def checks(fit: Posterior) -> Iterator[Check]:
    """If anglers take both stocks alike, the creel's tags are a second measure of their relative survival."""
    data = fit.data
    if data.creel_tags < FEW:
        yield Check("equal_harvest", "skipped", "The creel has too few tags to compare the stocks' harvest rates.")
        return
    rates = [fit.samples[f"harvest[{s.name}]"] / fit.samples[f"terminal_run[{s.name}]"].clip(1) for s in data.stocks]
    shown = listed(f"{np.median(rate):.0%} of {stock.name}" for rate, stock in zip(rates, data.stocks, strict=True))
    if 0.025 <= (rates[0] > rates[1]).mean() <= 0.975:
        yield Check("equal_harvest", "ok", f"Anglers kept {shown}, which agree within their uncertainty.")
        return
    yield Check(
        "equal_harvest",
        "warn",
        f"By this estimate anglers kept {shown}. If the stocks are fished alike, their relative survival is wrong, "
        "and so are the spawners. Check preterminal_tags, or move stock_survival.mean.",
        "" if data.preterminal else "The creel suggests that the stocks survived differently, which would bias this.",
    )
