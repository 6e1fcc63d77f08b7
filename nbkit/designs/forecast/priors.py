"""The priors of both kinds of forecast. Each applies only where the data give the model its variable."""

from collections.abc import Callable
from dataclasses import replace

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.data import Data, is_catch, is_run
from nbkit.designs.shared.priors import ABOUT_ZERO, Plausible, half_to_double, normal_prior, one_number_prior, within
from nbkit.model import Prior
from nbkit.model.families import DIRICHLET, LOG, NORMAL_OR_FIXED, PLAIN, SHARE, Scale
from nbkit.model.priors import Range

type Applies = Callable[[Data], bool]

MEAN_BOUNDS = (-20, 20)


def _has_several_fisheries(data: Data) -> bool:
    return isinstance(data, CatchData) and len(data.fisheries) > 1


def _has_local_stocks(data: Data) -> bool:
    return isinstance(data, CatchData) and not data.samples.local_stocks.empty


def _has_any_stocks(data: Data) -> bool:
    return isinstance(data, CatchData) and not (data.samples.local_stocks.empty and data.samples.passing.empty)


def _has_clips(data: Data) -> bool:
    return isinstance(data, CatchData) and not data.samples.clips.empty


def _has_net_ratios(data: Data) -> bool:
    return isinstance(data, CatchData) and not data.samples.net_ratios.empty


def _has_passing_stock(data: Data) -> bool:
    return isinstance(data, CatchData) and not data.samples.passing.empty


def _has_net_sets(data: Data) -> bool:
    return isinstance(data, CatchData) and not data.samples.net_sets.empty


def _added_fish(name: str, *, group: str, label: str, added_to: str, applies: Applies) -> Prior[Data]:
    """The part of a fish that is added to each count before its log is taken, which is an even Dirichlet's number."""
    return one_number_prior(
        f"{name}.added",
        variable=name,
        group=group,
        label=label,
        family=DIRICHLET,
        scale=SHARE,
        slider="Prior fish",
        description=f"The prior counts as this many fish {added_to}, in each year's sample.",
        default=0.5,
        bounds=(0.01, 100),
        applies=applies,
    )


def _sd_bounds(default: float) -> Range:
    return default / 1000, default * 100


def _spread(name: str, *, group: str, of: str, default: float, applies: Applies) -> Prior[Data]:
    """A HalfNormal on the variable `name_sd`, with the number `name.spread`."""
    return one_number_prior(
        f"{name}.spread",
        variable=f"{name}_sd",
        group=group,
        label=f"SD of {of}",
        slider="Spread",
        description=f"The scale of the prior on the SD of {of}.",
        default=default,
        bounds=_sd_bounds(default),
        applies=applies,
    )


def _about_zero(
    name: str,
    *,
    group: str,
    label: str,
    scale: Scale,
    description: str,
    default: float,
    applies: Applies,
    plausible: Plausible = half_to_double,
) -> Prior[Data]:
    """A Normal about 0 on the variable `name`, with the number `name.sd`."""
    return one_number_prior(
        f"{name}.sd",
        variable=name,
        group=group,
        label=label,
        family=ABOUT_ZERO,
        scale=scale,
        slider="Room for it (SD)",
        description=description,
        plausible=plausible,
        default=default,
        bounds=_sd_bounds(default),
        applies=applies,
    )


RUN_PRIORS: tuple[Prior[Data], ...] = (
    normal_prior(
        "slope",
        group="Slope",
        label="percent change in the run for 1% in its predictor",
        note="At 1 the run is in proportion to its predictor, and at 0 it is unrelated.",
        mean=1,
        plausible_mean=within(0.5),
        mean_bounds=MEAN_BOUNDS,
        sd=1,
        sd_bounds=_sd_bounds(1),
        applies=is_run,
    ),
    _spread(
        "error", group="Forecast error", of="runs about the line, relative to their mean", default=0.5, applies=is_run
    ),
    _about_zero(
        "level",
        group="Level",
        label="relative gap between the line and the mean run",
        scale=PLAIN,
        description="How far the line may be from the mean run at the mean predictor, as a share of that run.",
        default=1,
        applies=is_run,
    ),
)

# The stocks divide the catch between them, and leave its total as it is.
BY_STOCK = ("forecast[]", "local_catch", "clipped")
STOCK_PRIORS = (
    _spread(
        "composition",
        group="Stock composition",
        of="stocks' log odds between years",
        default=1,
        applies=_has_any_stocks,
    ),
    _added_fish(
        "stock_share",
        group="Stock composition",
        label="share of one local stock among any two",
        added_to="of each local stock",
        applies=_has_local_stocks,
    ),
    _about_zero(
        "passing_curve",
        group="Stock composition",
        label="log odds of the passing stock in a past year",
        scale=PLAIN,
        description="How far those log odds at the usual peak, and their change in a fortnight, may be from 0.",
        default=10**0.5,
        plausible=(1.6, 6.3),
        applies=_has_passing_stock,
    ),
)
CLIP_PRIORS = (
    _spread("clip_rate", group="Clip rate", of="the log odds of a clip between years", default=1, applies=_has_clips),
    _added_fish(
        "clip_share",
        group="Clip rate",
        label="share of a stock that is clipped",
        added_to="with a clip and as many without",
        applies=_has_clips,
    ),
)
CATCH_PRIORS: tuple[Prior[Data], ...] = (
    _spread("run_size", group="Run size", of="the log catch rate between years", default=1, applies=is_catch),
    _spread("timing", group="Run timing", of="the peak between years, in days", default=10, applies=is_catch),
    *(replace(prior, affects=BY_STOCK) for prior in STOCK_PRIORS),
    *(replace(prior, affects=("clipped",)) for prior in CLIP_PRIORS),
    normal_prior(
        "peak_rate",
        group="Catch rate",
        label="catch for a unit of effort at the peak",
        scale=LOG,
        mean=0,
        plausible_mean=within(2.5),
        mean_bounds=MEAN_BOUNDS,
        sd=5,
        sd_bounds=_sd_bounds(5),
        applies=is_catch,
    ),
    normal_prior(
        "decline",
        group="Decline from the peak",
        label="factor on the catch rate for each week from the peak",
        scale=LOG,
        mean=-0.5,
        plausible_mean=within(0.5),
        mean_bounds=MEAN_BOUNDS,
        sd=1,
        sd_bounds=_sd_bounds(1),
        applies=is_catch,
    ),
    _spread("decline", group="Decline from the peak", of="that decline between years", default=0.5, applies=is_catch),
    _spread("daily", group="Daily variation", of="the log catch rate between days", default=1, applies=is_catch),
    _about_zero(
        "rate_trend",
        group="Trend in catch rate",
        label="factor on the catch rate in a decade",
        scale=LOG,
        description="How far the log catch rate may move in a decade.",
        default=0.5,
        applies=is_catch,
    ),
    _about_zero(
        "timing_trend",
        group="Trend in timing",
        label="days that the peak moves in a decade",
        scale=PLAIN,
        description="How many days the peak may move in a decade.",
        default=10,
        applies=is_catch,
    ),
    replace(
        _about_zero(
            "stock_trend",
            group="Trend in stocks",
            label="factor on a stock's odds in a decade",
            scale=LOG,
            description="How far a stock's log odds may move in a decade.",
            default=1,
            applies=_has_local_stocks,
        ),
        affects=BY_STOCK,
    ),
    _about_zero(
        "fishery",
        group="Test fisheries",
        label="a fishery's catch rate over the reference's",
        scale=LOG,
        description="How far another fishery's log catch rate may be from the reference's.",
        default=5,
        applies=_has_several_fisheries,
    ),
    _spread(
        "net_ratio",
        group="Assessment net",
        of="the log ratio of the two nets between weeks",
        default=1,
        applies=_has_net_ratios,
    ),
    _about_zero(
        "pick_slope",
        group="Net depth",
        label="factor on a set's pick time for a unit of the root of its catch",
        scale=LOG,
        description="How steeply the log pick time may rise with the root of the catch.",
        default=1,
        applies=_has_net_sets,
    ),
    _spread(
        "pick_time", group="Net depth", of="the log pick time between a day's sets", default=10, applies=_has_net_sets
    ),
    _about_zero(
        "average",
        group="Long-run averages",
        label="gap between each long-run average and its first guess",
        scale=PLAIN,
        description="How far the usual peak (in days) and the usual log odds of stocks and clips may be from their "
        "past means, and the line of the nets' log ratio from 0. It is wide, so that the data set them.",
        default=100,
        applies=is_catch,
    ),
)

SURPRISE: Prior[Data] = normal_prior(
    "surprise",
    group="An unusual year",
    label="ratio of this year's fish to what past years foretell",
    scale=LOG,
    family=NORMAL_OR_FIXED,
    note="It is for a change that no past year shows. A value of -0.1 is about 10% fewer.",
    mean=0,
    plausible_mean=within(0.2),
    mean_bounds=(-3, 3),
    sd=0,
    plausible_sd=(0, 0.2),
    sd_bounds=(0, 2),
)

PRIORS = (*RUN_PRIORS, *CATCH_PRIORS, SURPRISE)
