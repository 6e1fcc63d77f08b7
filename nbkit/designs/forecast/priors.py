"""The forecasts' priors. Prepared data lists the variables that it has in `variables`."""

from nbkit.designs.shared.priors import ABOUT_ZERO
from nbkit.model import Number, Prior
from nbkit.model.families import HALF_NORMAL, LOG, NORMAL, PLAIN, Family, Scale


def _prior(variable: str, group: str, label: str, family: Family, scale: Scale, *numbers: Number) -> Prior:
    return Prior(variable, group, label, family, numbers, scale, lambda data: variable in data.variables)


def _width(name: str, label: str, description: str, default: float) -> Number:
    return Number(name, label, description, default, (default / 1000, default * 100), (default / 2, default * 2), True)


def _normal(name: str, group: str, label: str, scale: Scale, meaning: str, mean: float, sd: float) -> Prior:
    centre = Number(f"{name}.mean", "Expected", meaning, mean, (-20, 20), (mean - sd / 2, mean + sd / 2))
    return _prior(name, group, label, NORMAL, scale, centre, _width(f"{name}.sd", "Its SD", "How sure that is.", sd))


def _about_zero(name: str, group: str, label: str, scale: Scale, meaning: str, sd: float) -> Prior:
    return _prior(name, group, label, ABOUT_ZERO, scale, _width(f"{name}.sd", "Room for it (SD)", meaning, sd))


def _spread(name: str, group: str, what: str, scale: float) -> Prior:
    number = _width(f"{name}.spread", "Spread", f"The scale of the prior on the SD of {what}.", scale)
    return _prior(f"{name}_sd", group, f"SD of {what}", HALF_NORMAL, PLAIN, number)


PRIORS = (
    _normal(
        "slope",
        "Slope",
        "percent change in the run for 1% in its predictor",
        PLAIN,
        "At 1 the run is in proportion to its predictor, and at 0 it is unrelated.",
        1,
        1,
    ),
    _spread("error", "Forecast error", "runs about the line, relative to their mean", 0.5),
    _about_zero("level", "Level", "relative gap between the line and the mean run", PLAIN, "At the mean predictor.", 1),
    _spread("run_size", "Run size", "the log catch rate between years", 1),
    _spread("timing", "Run timing", "the peak between years, in days", 10),
    _spread("composition", "Stock composition", "stocks' log odds between years", 1),
    _spread("clip_rate", "Clip rate", "the log odds of a clip between years", 1),
    _normal("peak_rate", "Catch rate", "catch for a unit of effort at the peak", LOG, "Its logarithm.", 0, 5),
    _normal(
        "decline",
        "Decline from the peak",
        "factor on the catch rate for each week from the peak",
        LOG,
        "The change in the log catch rate for each week.",
        -0.5,
        1,
    ),
    _spread("decline", "Decline from the peak", "that decline between years", 0.5),
    _spread("daily", "Daily variation", "the log catch rate between days", 1),
    _about_zero("rate_trend", "Trend in catch rate", "factor on the catch rate in a decade", LOG, "In log rate.", 0.5),
    _about_zero("timing_trend", "Trend in timing", "days that the peak moves in a decade", PLAIN, "In days.", 10),
    _about_zero("stock_trend", "Trend in stocks", "factor on a stock's odds in a decade", LOG, "In log odds.", 1),
    _about_zero("fishery", "Test fisheries", "a fishery's catch rate over the reference's", LOG, "In log rate.", 5),
    _spread("net_ratio", "Assessment net", "the log ratio of the two nets between weeks", 1),
)
