"""The other forms of a run's forecast that a reviewer could defend."""

from nbkit.designs.forecast.data import Data, is_catch, is_inseason
from nbkit.designs.forecast.runs.data import RunData
from nbkit.errors import InputError
from nbkit.model import registry
from nbkit.model.context import case_for

SAME_RUN = 0.05  # two series are of one run if they typically differ by less than this, as by a few fish of rare ages
MODEL_PHRASES = {
    "inseason": "forecast from this season's catch rate",
    "sibling": "forecast from last year's younger fish",
}


def model_of(data: Data) -> str:
    if is_catch(data):
        return "catch"
    return "inseason" if is_inseason(data) else "sibling"


def defensible_models(data: Data) -> dict[str, str]:
    """Both forecasts of a run, where the tables allow both and their past runs show that they are of the same fish."""
    if not isinstance(data, RunData):
        return {}
    season = data.season
    options = {
        "model": "sibling" if is_inseason(data) else "inseason",
        "scale": "log" if data.lines[0].log_scale else "linear",
    }
    try:
        other = case_for(season.study, registry.get("forecast"), season.species, season.year, options).data
    except InputError:
        return {}
    differences = (other.past_runs / data.past_runs - 1).abs().dropna()
    return MODEL_PHRASES if len(differences) and differences.median() < SAME_RUN else {}


def defensible_scales(data: Data) -> dict[str, str]:
    if not isinstance(data, RunData):
        return {}
    return {
        "linear": "take the forecast's error to be the same for large runs and small",
        "log": "let the forecast's error grow with the size of the run",
    }
