"""Forecasts of a run or of a catch. The model follows from the tables that a species has.

The sibling and in-season regressions, in `runs`, are those of the Stikine River Chinook operational plan for 2013.
The catch forecast, in `catch`, is that of Appendices D and E of the Lower Fraser coho study design.
The files beside this one declare what both have, and hand each fit to the one that it belongs to.
"""

from collections.abc import Mapping

from nbkit.designs.forecast.catch.data import fisheries
from nbkit.designs.forecast.catch.depth import DEPTHS
from nbkit.designs.forecast.checks import checks, data_checks
from nbkit.designs.forecast.choices import defensible_models, defensible_scales, model_of
from nbkit.designs.forecast.data import MODELS, Data, is_catch, is_inseason, is_run, is_sibling, prepare, seasons
from nbkit.designs.forecast.engine import Details, by_mcmc, classical, exact
from nbkit.designs.forecast.priors import PRIORS
from nbkit.designs.forecast.simulate import SIMULATOR
from nbkit.designs.forecast.tables import TABLES
from nbkit.model import Design, Option, Quantity, Section
from nbkit.model.options import FormerDefault

OPTIONS: tuple[Option[Data], ...] = (
    Option(
        "model",
        kind="choice",
        default=None,
        label="Model",
        description="By default the first of catch, inseason and sibling that the tables allow.",
        choices=tuple(MODELS),
        decided=model_of,
        defensible=defensible_models,
    ),
    Option(
        "week",
        kind="whole",
        default=None,
        label="Week",
        description="The last week of catch rates to use.",
        bounds=(1, 53),
        applies=is_inseason,
    ),
    Option(
        "ages",
        kind="list",
        default=(),
        label="Ages",
        description="The ages to add up. By default, all that have a younger sibling, except small Chinook.",
        applies=is_sibling,
    ),
    Option(
        "small_fish",
        kind="flag",
        default=False,
        label="Add small Chinook",
        description="Whether the default ages include Chinook with under three years at sea, such as 1.2.",
        applies=is_sibling,
        former_default=FormerDefault(
            True, "Chinook goals are for large fish, and a forecast that added the small ones met them too easily."
        ),
    ),
    Option(
        "scale",
        kind="choice",
        default="linear",
        label="Scale",
        description="linear is the source's. With log, errors grow with the run.",
        choices=("linear", "log"),
        applies=is_run,
        defensible=defensible_scales,
    ),
    Option(
        "effort",
        kind="number",
        default=15.0,
        label="Effort",
        description="Boat-days, or without net_ratios the reference fishery's own units.",
        bounds=(0.1, 1e7),
        applies=is_catch,
    ),
    Option(
        "window",
        kind="whole",
        default=6,
        label="Window",
        description="The weeks that the effort is spread over.",
        bounds=(1, 10),
        applies=is_catch,
    ),
    Option(
        "start",
        kind="text",
        default=None,
        label="First day",
        description="The month and day on which the window opens, such as 09-15. "
        "By default it centres on the forecast peak.",
        applies=is_catch,
    ),
    Option(
        "depth",
        kind="choice",
        default="full",
        label="Net depth",
        description="The part of the net to fish.",
        choices=tuple(DEPTHS),
        applies=is_catch,
    ),
    Option(
        "curve",
        kind="choice",
        default="past",
        label="Shape of the run",
        description="past bends the catch rate's curve to follow past catches. straight is the source's: the log "
        "rate falls in a straight line from the peak.",
        choices=("past", "straight"),
        applies=is_catch,
        former_default=FormerDefault(
            "straight", "Straight lines overshoot a rounded peak, and half a fish a day inflates a sparse catch."
        ),
    ),
    Option(
        "fishery",
        kind="choice",
        default=None,
        label="Reference fishery",
        description="The test fishery that effort and net_ratios refer to. By default, the one with most days.",
        choices=fisheries,
        applies=is_catch,
    ),
)

QUANTITIES = (
    Quantity("forecast", label="{forecast}", dimension="group"),
    Quantity("local_catch", label="catch of local stocks"),
    Quantity("clipped", label="clipped fish caught", dimension="stock"),
    Quantity("peak_day", label="day of the year on which the run peaks", unit="number"),
    Quantity("relative_catch", label="catch against the full net's", unit="share", dimension="depth"),
    Quantity("relative_bycatch", label="bycatch against the full net's", unit="share", dimension="depth"),
)


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.forecast.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, Details] = Design(
    name="forecast",
    title="Forecast",
    description="Use it to forecast a run from its siblings or from this season's catch rate, or a fishery's catch by "
    "stock. It needs five or six years of runs_by_age, of weekly_catch_rates with final_runs, or of test_catches.",
    example="stikine",
    tables=TABLES,
    priors=PRIORS,
    options=OPTIONS,
    quantities=QUANTITIES,
    headlines=("forecast",),
    prepare=prepare,
    engines={"exact": exact, "pymc": by_mcmc},
    data_checks=data_checks,
    checks=checks,
    classical=classical,
    names=lambda data: {"forecast": data.label},
    seasons=seasons,
    sections=_sections,
    simulator=SIMULATOR,
)
