"""Forecasts of a run or of a catch. The model follows from the tables that a species has.

The sibling and in-season regressions are those of the Stikine River Chinook operational plan for 2013.
The catch forecast is that of Appendices D and E of the Lower Fraser coho study design.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from nbkit.designs.forecast import catch, history, runs
from nbkit.designs.forecast.depth import DEPTHS
from nbkit.designs.forecast.priors import PRIORS
from nbkit.designs.forecast.simulate import SIMULATOR
from nbkit.designs.forecast.tables import AGES, CATCHES, RATES, RUNS, TABLES
from nbkit.errors import InputError
from nbkit.model import Check, Design, Option, Posterior, Quantity, Request, Result, Section
from nbkit.stats.summary import Estimate
from nbkit.tables import Season, Study

type Data = history.History | runs.Lines

MODELS: dict[str, Callable[[Season, Mapping[str, Any]], Data]] = {
    "catch": history.prepare,
    "inseason": runs.inseason,
    "sibling": runs.sibling,
}
NEEDS = {"catch": CATCHES.name, "inseason": f"{RATES.name} and {RUNS.name}", "sibling": AGES.name}


def _years(study: Study) -> dict[str, set[tuple[str, int]]]:
    """For each model, the species and years that have their predictor, and enough years before them."""

    def after(past: set[tuple[str, int]], wanted: set[tuple[str, int]], years: int) -> set[tuple[str, int]]:
        return {(name, year) for name, year in wanted if sum(n == name and y < year for n, y in past) >= years}

    def following(past: set[tuple[str, int]]) -> set[tuple[str, int]]:
        return {(name, year + 1) for name, year in past}

    catches, ages, rates, finals = (study.seasons(t) if study.has(t) else set() for t in (CATCHES, AGES, RATES, RUNS))
    return {
        "catch": after(catches, following(catches), history.FEWEST_YEARS),
        "inseason": after(rates & finals, rates, runs.FEWEST_YEARS),
        "sibling": after(ages & following(ages), following(ages), runs.FEWEST_YEARS),
    }


def models(season: Season) -> list[str]:
    """Those that this season's tables allow, the default first."""
    return [model for model, years in _years(season.study).items() if (season.species, season.year) in years]


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    offered = models(season)
    model = options["model"] or offered[0]
    if model not in offered:
        raise InputError(
            f"model is {model}, which needs several years of {NEEDS[model]} up to this one. "
            f"Add them, or choose from: {', '.join(offered)}."
        )
    return MODELS[model](season, options)


def _in_bambi(request: Request) -> Result:
    return catch.engine(request) if request.data.model == "catch" else runs.in_bambi(request)


def _exact(request: Request) -> Result:
    if request.data.model == "catch":
        raise InputError("engine is exact, but the catch forecast's mixed model has no exact form. Use pymc.")
    return runs.exact(request)


def _data_checks(data: Data) -> Iterable[Check]:
    return history.data_checks(data) if isinstance(data, history.History) else runs.data_checks(data)


def _classical(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    return {} if fit.data.model == "catch" else {"least-squares": {"forecast": runs.least_squares(fit.data)}}


def _option(of: str, *arguments: Any, **more: Any) -> Option:
    """An option of some models only."""
    return replace(Option(*arguments, **more), applies=lambda data: data.model in of.split())


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.forecast.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    "forecast",
    "Forecast",
    "Use it to forecast a run from its siblings or from this season's catch rate, or a fishery's catch by stock. "
    "It needs five or six years of runs_by_age, of weekly_catch_rates with final_runs, or of test_catches.",
    example="stikine",
    tables=TABLES,
    priors=PRIORS,
    options=(
        Option(
            "model",
            "choice",
            None,
            "Model",
            "By default the first of catch, inseason and sibling that the tables allow.",
            choices=tuple(MODELS),
        ),
        _option("inseason", "week", "whole", None, "Week", "The last week of catch rates to use.", bounds=(1, 53)),
        _option("sibling", "ages", "list", (), "Ages", "The ages to add up. By default, all with a younger sibling."),
        _option(
            "inseason sibling",
            "scale",
            "choice",
            "linear",
            "Scale",
            "linear is the source's. With log, errors grow with the run and no forecast is negative.",
            choices=("linear", "log"),
        ),
        _option(
            "catch",
            "effort",
            "number",
            15.0,
            "Effort",
            "Boat-days, or without net_ratios the reference fishery's own units.",
            bounds=(0.1, 1e7),
        ),
        _option("catch", "window", "whole", 6, "Window", "The weeks that the effort is spread over.", bounds=(1, 10)),
        _option(
            "catch",
            "start",
            "text",
            None,
            "First day",
            "The month and day on which the window opens, such as 09-15. By default it centres on the forecast peak.",
        ),
        _option("catch", "depth", "choice", "full", "Net depth", "The part of the net to fish.", choices=tuple(DEPTHS)),
        _option(
            "catch",
            "fishery",
            "choice",
            None,
            "Reference fishery",
            "The test fishery that effort and net_ratios refer to. By default, the one with most days.",
            choices=history.fisheries,
        ),
    ),
    quantities=(
        Quantity("forecast", "{forecast}", dimension="group"),
        Quantity("local_catch", "catch of local stocks"),
        Quantity("clipped", "clipped fish caught", dimension="stock"),
        Quantity("peak_day", "day of the year on which the run peaks", "number"),
        Quantity("relative_catch", "catch against the full net's", "share", "depth"),
        Quantity("relative_bycatch", "bycatch against the full net's", "share", "depth"),
    ),
    headlines=("forecast",),
    prepare=prepare,
    engines={"pymc": _in_bambi, "exact": _exact},
    data_checks=_data_checks,
    checks=lambda fit: () if fit.data.model == "catch" else runs.checks(fit),
    classical=_classical,
    names=lambda data: {"forecast": data.label},
    seasons=lambda study: set().union(*_years(study).values()),
    sections=_sections,
    simulator=SIMULATOR,
)
