"""The Bayesian estimate that Appendix C asks for, and the choice among the three estimators."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nbkit.analysis.trials import ROUGH_DRAWS
from nbkit.designs.reverse.bootstrap import RESAMPLES, bootstrap
from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.fishery import MARKED, UNMARKED, Fishery
from nbkit.designs.reverse.pooled import pooled_estimate
from nbkit.designs.reverse.surveys import SurveyFit, at_ranks
from nbkit.designs.shared.draws import Tally, draw_estimated_fish, draw_log_ratio, draw_share
from nbkit.designs.shared.effects import one_at_a_time
from nbkit.model import Posterior, Request, Result
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.model.result import LazySamples
from nbkit.stats.grids import Grid
from nbkit.stats.streams import Streams, at_scores, cached_draws
from nbkit.stats.summary import Array, Estimate

METHOD_NAMES = {"bayesian": "Bayesian", "pooled": "pooled Petersen", "spas": "SPAS bootstrap"}  # by the option model
SOURCES_OF_ERROR = {
    "accounted_marks": "Error in the escapements",
    "marked_share": "Marked share of the catch",
    "catchability": "Equal chance of capture",
    "mark_error": "Marks unaccounted for",
}


@dataclass(frozen=True)
class Details:
    fishery: Fishery  # with the escapements that this fit's priors give
    survey_fits: Mapping[str, SurveyFit]  # by the stock's name
    # Draws of the marks that escapement, harvest and samples account for, by stock. A classical estimate has none.
    accounted_marks: Array | None = None


def defensible_models(data: Data) -> dict[str, str]:
    """The estimators that have an answer for this catch, each with its phrase for a verdict."""
    models = {"bayesian": "use the Bayesian estimate"}
    if data.catch[MARKED].any():
        models["pooled"] = "use the plain pooled Petersen estimate"
        models["spas"] = "let the chance of capture differ between periods (the SPAS estimate)"
    return models


def exact(request: Request[Data]) -> Result[Details]:
    """Independent draws of the run, by the estimator that the option `model` names."""
    data = request.data
    survey_fits = data.survey_fits(request.priors, rough=request.draws is not None and request.draws <= ROUGH_DRAWS)
    details = Details(data.fishery_with(survey_fits), survey_fits)
    if data.model == "spas":
        streams = Streams(request.seed, request.draws or RESAMPLES)
        result = Result({"abundance": bootstrap(details.fishery, streams)}, details=details)
    else:
        streams = request.streams()
        result = _pooled(details, streams) if data.model == "pooled" else _bayesian(details, request.priors, streams)
    return _with_survey_draws(result, streams / "marks")


def _with_survey_draws(result: Result[Details], streams: Streams) -> Result[Details]:
    """The result with draws of the surveys' variables too, and the log likelihood of their data.

    A survey passes on only a mean and an SD, so its draws are matched by rank to the Bayesian draws of its stock.
    """
    surveys = []
    for position, stock in enumerate(result.details.fishery.stocks):
        if stock in result.details.survey_fits:
            surveys.append((result.details.survey_fits[stock], streams / position))

    def of_surveys() -> dict[str, Array]:
        by_variable: dict[str, Array] = {}
        for survey, of_stock in surveys:
            by_variable |= at_ranks(survey.parameters, of_stock)
        return by_variable

    def log_likelihood() -> dict[str, Array]:
        by_variable = dict(result.log_likelihood())
        for survey, of_stock in surveys:
            by_variable |= at_ranks(survey.log_likelihood, of_stock)
        return by_variable

    return replace(result, parameters=LazySamples(dict(result.parameters), of_surveys), log_likelihood=log_likelihood)


def _pooled(details: Details, streams: Streams) -> Result[Details]:
    """The pooled estimate, with Normal draws for charts and chances. None is below the fish that are known of."""
    fishery = details.fishery
    estimate = pooled_estimate(fishery)
    known_fish = fishery.marks.sum() + fishery.unmarked_caught
    draws = (estimate.mean + estimate.sd * streams.scores()).clip(known_fish)
    return Result({"abundance": draws}, estimates={"abundance": estimate}, details=details)


def _bayesian(details: Details, priors: Values, streams: Streams) -> Result[Details]:
    fishery = details.fishery
    tally = _marked_tally(fishery)
    marked_share = draw_share(streams, priors, "marked_share", tally)
    parameters = {
        "catchability": draw_log_ratio(streams, priors, "catchability"),
        "mark_error": draw_log_ratio(streams, priors, "mark_error"),
        "marked_share": marked_share,
    }
    accounted_marks = _draw_accounted_marks(fishery, priors, streams / "marks")
    marks_by_stock = np.maximum(accounted_marks * np.exp(parameters["mark_error"]), fishery.recaptured[:, None])
    marks = marks_by_stock.sum(axis=0)
    unmarked = _unmarked_fish(fishery, marks, parameters)

    samples = {"abundance": marks + unmarked, "marks": marks}
    for stock, draws in zip(fishery.stocks, marks_by_stock, strict=True):
        samples[entry_name("marks", stock)] = draws
    samples["unmarked"] = unmarked
    samples["marked_share"] = marked_share
    return Result(
        samples,
        parameters=parameters,
        log_likelihood=lambda: {"marked_share": tally.log_likelihood(marked_share)},
        details=replace(details, accounted_marks=accounted_marks),
    )


def _dispersion(caught: Array, se: Array) -> Array:
    """The variance of each row's total over that of a Poisson count. Error in identifying fish raises it above 1."""
    return 1 + np.square(se).sum(axis=-1) / np.maximum(caught.sum(axis=-1), 1)


def _marked_tally(fishery: Fishery) -> Tally:
    """The marked and unmarked catch, shrunk to the exact counts that would say as much of the marked share."""
    marked = fishery.recaptured.sum()
    unmarked = fishery.unmarked_caught
    marked_dispersion = _dispersion(fishery.catch[MARKED].ravel(), fishery.catch_se[MARKED].ravel())
    unmarked_dispersion = _dispersion(fishery.catch[UNMARKED], fishery.catch_se[UNMARKED])
    # The variance of the log odds without errors of identification, over that with them.
    weight = (marked + unmarked) / (marked_dispersion * unmarked + unmarked_dispersion * marked)
    return Tally(hits=float(marked * weight), misses=float(unmarked * weight))


def _draw_accounted_marks(fishery: Fishery, priors: Mapping[str, Any], streams: Streams) -> Array:
    """Draws of each stock as it reached the fishery: by stock, then draw.

    Its escapement is a Gamma prior, which its share of the marked catch updates. Given the rate at which the fishery
    catches fish, each stock is conjugate, so that rate is drawn first.
    """
    mean = fishery.marks
    se = np.maximum(fishery.upriver_se, 1e-4 * mean)  # a Gamma needs some spread
    if not fishery.recaptured.any():
        stocks = range(len(fishery.stocks))
        return np.array([draw_estimated_fish(streams / stock, mean[stock], se[stock]) for stock in stocks])

    weight = 1 / _dispersion(fishery.catch[MARKED], fishery.catch_se[MARKED])
    by_stock = tuple(zip(mean, se, weight, fishery.recaptured * weight, strict=True))
    return _draw_caught_stocks(streams, by_stock, priors["catch_rate.added"])


@cached_draws(large=2, small=160)
def _draw_caught_stocks(streams: Streams, by_stock: tuple[tuple[float, ...], ...], added_fish: float) -> Array:
    mean, se, weight, weighted_catch = np.array(by_stock).T
    shape = (mean / se) ** 2 + weighted_catch
    prior_rate = mean / se**2
    recaptures = weighted_catch.sum() + added_fish

    def log_density(log_catch_rate: Array) -> Array:
        """The log posterior of the log of the catch rate, with the stocks' sizes integrated out."""
        exposure = np.exp(log_catch_rate)[..., None] * weight
        return recaptures * log_catch_rate - np.log1p(exposure / prior_rate) @ shape

    observed = float(np.log(weighted_catch.sum() / (weight @ mean)))
    posterior = Grid.over(log_density, np.array(observed - 40), np.array(observed + 40), observed, 129)
    catch_rate = np.exp(at_scores(posterior.quantiles(), (streams / "catch rate").scores()))
    draws = []
    for stock in range(len(by_stock)):
        rate = prior_rate[stock] + weight[stock] * catch_rate
        draws.append((streams / stock).gamma(shape[stock]) / rate)
    return np.array(draws)


def _unmarked_fish(fishery: Fishery, marks: Array, parameters: Mapping[str, Array]) -> Array:
    """The unmarked fish of the run, which are no fewer than those that were caught."""
    unmarked_per_mark = (1 / parameters["marked_share"] - 1) / np.exp(parameters["catchability"])
    return np.maximum(marks * unmarked_per_mark, fishery.unmarked_caught)


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    """The pooled and SPAS estimates, less the one that leads. Neither exists unless a marked fish was caught."""
    fishery = fit.result.details.fishery
    if not fishery.recaptured.any():
        return {}
    estimates = {}
    if fit.data.model != "pooled":
        estimates[METHOD_NAMES["pooled"]] = {"abundance": pooled_estimate(fishery)}
    if fit.data.model != "spas":
        resampled = bootstrap(fishery, Streams(fit.seed, RESAMPLES))
        estimates[METHOD_NAMES["spas"]] = {"abundance": Estimate.of(resampled)}
    return estimates


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    """The Bayesian estimate's draws with one source of error varying at a time."""
    accounted_marks = fit.result.details.accounted_marks
    if accounted_marks is None:
        return {}
    # The catch moves fish between stocks and leaves their sum alone, so the stocks count as one source.
    draws = {name: values for name, values in fit.result.parameters.items() if name in SOURCES_OF_ERROR}
    draws["accounted_marks"] = accounted_marks.sum(axis=0)
    runs = {}
    for source, varied in one_at_a_time(draws, SOURCES_OF_ERROR).items():
        marks = varied["accounted_marks"] * np.exp(varied["mark_error"])
        runs[source] = marks + _unmarked_fish(fit.result.details.fishery, marks, varied)
    return {"abundance": runs}
