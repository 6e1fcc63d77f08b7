"""The Bayesian estimate that Appendix C asks for, and the choice among the three."""

import numpy as np

from nbkit.designs.reverse import classical
from nbkit.designs.reverse.tables import Fishery
from nbkit.designs.shared.coho import binomial_log_likelihood, estimated, normal, ratio_prior, share, share_prior
from nbkit.model import Posterior, Request, Result
from nbkit.stats.grids import Grid
from nbkit.stats.streams import Streams, at_scores
from nbkit.stats.summary import Array, Estimate

METHODS = {"bayesian": "Bayesian", "pooled": "pooled Petersen", "spas": "SPAS bootstrap"}


def _bayesian(fishery: Fishery) -> bool:
    return fishery.model == "bayesian"


PRIORS = (
    ratio_prior(
        "catchability",
        "Equal chance of capture",
        "relative catchability of unmarked fish",
        0.05,
        0.3,
        _bayesian,
    ),
    ratio_prior(
        "mark_error", "Marks unaccounted for", "ratio of true marks to those accounted for", 0.01, 0.15, _bayesian
    ),
    share_prior(
        "marked_share", "Marked share", "marked share of the catch", (1, 1), ("marked fish", "unmarked fish"), _bayesian
    ),
)


def _dispersion(caught: Array, se: Array) -> Array:
    """The variance of a count over that of a Poisson one. Error in identifying fish makes each worth less."""
    return 1 + np.square(se).sum(axis=-1) / np.maximum(caught.sum(axis=-1), 1)


def evidence(fishery: Fishery) -> tuple[float, float]:
    """The marked and unmarked catch, shrunk to the exact counts that would say as much."""
    marked, unmarked = fishery.recaptured.sum(), fishery.unmarked
    errors = _dispersion(fishery.catch[:-1].ravel(), fishery.catch_se[:-1].ravel())
    weight = (marked + unmarked) / (errors * unmarked + _dispersion(fishery.catch[-1], fishery.catch_se[-1]) * marked)
    return float(marked * weight), float(unmarked * weight)


def _marks(fishery: Fishery, streams: Streams) -> Array:
    """Each stock at the fishery. Its escapement is a Gamma prior, which its share of the marked catch updates.

    Given the catch rate, each stock is conjugate. The rate has a flat prior on its logarithm.
    """
    mean, se = fishery.marks, np.maximum(fishery.upriver_se, 1e-4 * fishery.marks)
    if not fishery.recaptured.any():
        return np.array([estimated(streams / k, *each) for k, each in enumerate(zip(mean, se, strict=True))])
    weight = 1 / _dispersion(fishery.catch[:-1], fishery.catch_se[:-1])
    caught = fishery.recaptured * weight
    shape, rate = (mean / se) ** 2 + caught, mean / se**2

    def log_density(log_rate: Array) -> Array:
        return caught.sum() * log_rate - np.log1p(np.exp(log_rate)[..., None] * weight / rate) @ shape

    centre = float(np.log(caught.sum() / (weight @ mean)))
    grid = Grid.over(log_density, np.array(centre - 40), np.array(centre + 40), centre, 129)
    catch_rate = np.exp(at_scores(grid.quantiles(), (streams / "catch rate").scores()))
    return np.array([(streams / k).gamma(shape[k]) / (rate[k] + weight[k] * catch_rate) for k in range(len(mean))])


def _unmarked(fishery: Fishery, marks: Array, x: dict[str, Array]) -> Array:
    odds = (1 / x["marked_share"] - 1) / np.exp(x["catchability"])
    return np.maximum(marks * odds, fishery.unmarked)


def _bayes(request: Request) -> Result:
    fishery, streams, tally = request.data, request.streams(), evidence(request.data)
    x = {name: normal(streams, request.priors, name) for name in ("catchability", "mark_error")}
    x["marked_share"] = share(streams, request.priors, "marked_share", *tally)
    accounted = _marks(fishery, streams / "marks")
    stocks = np.maximum(accounted * np.exp(x["mark_error"]), fishery.recaptured[:, None])
    marks = stocks.sum(axis=0)
    unmarked = _unmarked(fishery, marks, x)
    samples = {"abundance": marks + unmarked, "marks": marks}
    samples |= {f"marks[{stock}]": draws for stock, draws in zip(fishery.stocks, stocks, strict=True)}
    samples |= {"unmarked": unmarked, "marked_share": x["marked_share"]}
    return Result(
        samples, x, lambda: {"marked_share": binomial_log_likelihood(x["marked_share"], *tally)}, details=accounted
    )


def exact(request: Request) -> Result:
    fishery = request.data
    if fishery.model == "spas":
        streams = Streams(request.seed, request.draws or classical.RESAMPLES)
        return Result({"abundance": classical.bootstrap(fishery, streams)})
    if fishery.model == "pooled":
        estimate = classical.pooled(fishery)
        draws = (estimate.mean + estimate.sd * request.streams().scores()).clip(fishery.marks.sum() + fishery.unmarked)
        return Result({"abundance": draws}, estimates={"abundance": estimate})
    return _bayes(request)


def others(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    """The classical estimates, less the one that was fitted."""
    fishery, found = fit.data, {}
    if fishery.recaptured.any() and fishery.model != "pooled":
        found[METHODS["pooled"]] = classical.pooled(fishery)
    if fishery.recaptured.any() and fishery.model != "spas":
        found[METHODS["spas"]] = Estimate.of(classical.bootstrap(fishery, Streams(fit.seed, classical.RESAMPLES)))
    return {method: {"abundance": estimate} for method, estimate in found.items()}


def effects(fit: Posterior) -> dict[str, dict[str, Array]]:
    if not _bayesian(fit.data):
        return {}
    # The catch moves fish between stocks and leaves their sum alone, so the stocks count as one source.
    drawn = {"marks": fit.result.details.sum(axis=0), **fit.result.parameters}
    middle = {name: np.full_like(draws, np.median(draws)) for name, draws in drawn.items()}
    sources = {
        "marks": "Error in the escapements",
        "marked_share": "Marked share of the catch",
        "catchability": "Equal chance of capture",
        "mark_error": "Marks unaccounted for",
    }
    found = {}
    for name, label in sources.items():
        x = middle | {name: drawn[name]}
        marks = x["marks"] * np.exp(x["mark_error"])
        found[label] = marks + _unmarked(fit.data, marks, x)
    return {"abundance": found}
