"""Which forecasts a study's tables allow, and the data of the one that is chosen."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from nbkit.designs.forecast.catch import data as catch
from nbkit.designs.forecast.runs import data as runs
from nbkit.designs.forecast.tables import FINAL_RUNS, RUNS_BY_AGE, TEST_CATCHES, WEEKLY_CATCH_RATES
from nbkit.errors import InputError
from nbkit.tables import Season, Study, Table

type Data = catch.CatchData | runs.RunData
type Seasons = set[tuple[str, int]]  # each is a species and a year


def is_catch(data: Data) -> bool:
    return isinstance(data, catch.CatchData)


def is_run(data: Data) -> bool:
    return isinstance(data, runs.RunData)


def is_inseason(data: Data) -> bool:
    return isinstance(data, runs.RunData) and data.week is not None


def is_sibling(data: Data) -> bool:
    return isinstance(data, runs.RunData) and data.week is None


def _seasons_in(study: Study, table: Table) -> Seasons:
    return study.seasons(table) if study.has(table) else set()


def _a_year_later(seasons: Seasons) -> Seasons:
    return {(species, year + 1) for species, year in seasons}


def _with_enough_history(wanted: Seasons, history: Seasons, fewest_years: int) -> Seasons:
    """Those of the wanted seasons that come after enough years of their own species in `history`."""
    found = set()
    for species, year in wanted:
        years_before = sum(past_species == species and past_year < year for past_species, past_year in history)
        if years_before >= fewest_years:
            found.add((species, year))
    return found


def _catch_seasons(study: Study) -> Seasons:
    fished = _seasons_in(study, TEST_CATCHES)
    return _with_enough_history(_a_year_later(fished), history=fished, fewest_years=catch.FEWEST_YEARS)


def _inseason_seasons(study: Study) -> Seasons:
    with_rates = _seasons_in(study, WEEKLY_CATCH_RATES)
    complete = with_rates & _seasons_in(study, FINAL_RUNS)
    return _with_enough_history(with_rates, history=complete, fewest_years=runs.FEWEST_YEARS)


def _sibling_seasons(study: Study) -> Seasons:
    aged = _seasons_in(study, RUNS_BY_AGE)
    with_siblings = _a_year_later(aged)
    return _with_enough_history(with_siblings, history=aged & with_siblings, fewest_years=runs.FEWEST_YEARS)


@dataclass(frozen=True)
class Model:
    """One value of the option `model`."""

    needs: str  # its tables, as a message names them
    seasons: Callable[[Study], Seasons]  # those that have their predictor, and enough years before them
    prepare: Callable[[Season, Mapping[str, Any]], Data]


# The default is the first that a season's tables allow.
MODELS = {
    "catch": Model(needs=TEST_CATCHES.name, seasons=_catch_seasons, prepare=catch.prepare),
    "inseason": Model(
        needs=f"{WEEKLY_CATCH_RATES.name} and {FINAL_RUNS.name}",
        seasons=_inseason_seasons,
        prepare=runs.prepare_inseason,
    ),
    "sibling": Model(needs=RUNS_BY_AGE.name, seasons=_sibling_seasons, prepare=runs.prepare_sibling),
}


def seasons(study: Study) -> Seasons:
    """The species and years that any of the models can forecast."""
    found: Seasons = set()
    for model in MODELS.values():
        found |= model.seasons(study)
    return found


def possible_models(season: Season) -> list[str]:
    """The names of the models that this season's tables allow, with the default first."""
    return [name for name, model in MODELS.items() if (season.species, season.year) in model.seasons(season.study)]


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    possible = possible_models(season)
    name = options["model"] or possible[0]
    if name not in possible:
        raise InputError(
            f"model is {name}, which needs several years of {MODELS[name].needs} up to this one. "
            f"Add them, or choose from: {', '.join(possible)}."
        )
    return MODELS[name].prepare(season, options)
