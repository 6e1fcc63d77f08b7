"""What a shallower net would catch in the same time (Appendix E)."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.forecast.tables import PANELS
from nbkit.model.quantity import entry_name
from nbkit.stats.regression import Regression, regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

MOST_DRAWS = 4000  # each costs a row as long as the sets


class Depth(NamedTuple):
    label: str
    panels: tuple[str, ...]  # the thirds of the net that are kept


DEPTHS = {
    "full": Depth("full", PANELS),
    "top_and_middle": Depth("top and middle", ("top", "middle")),
    "top": Depth("top", ("top",)),
}


@dataclass(frozen=True)
class RelativeCatches:
    """Draws of each shallower net's catch as a multiple of the full net's, by the depth's name.

    A kind of fish that the full net never caught has none.
    """

    catch: dict[str, Array] = field(default_factory=dict)
    bycatch: dict[str, Array] = field(default_factory=dict)
    parameters: dict[str, Array] = field(default_factory=dict)  # of the regression of pick times

    def as_quantities(self) -> dict[str, Array]:
        quantities = {}
        for depth, draws in self.catch.items():
            quantities[entry_name("relative_catch", DEPTHS[depth].label)] = draws
        for depth, draws in self.bycatch.items():
            quantities[entry_name("relative_bycatch", DEPTHS[depth].label)] = draws
        return quantities


def _catch_and_bycatch(sets: pd.DataFrame, panels: tuple[str, ...]) -> Array:
    """The fish in some panels of each set: a row for the species that is forecast, and a row for all others."""
    catch = sum(sets[panel].to_numpy(float) for panel in panels)
    bycatch = sum(sets[f"bycatch_{panel}"].to_numpy(float) for panel in panels)
    return np.array([catch, bycatch])


def _root_of_all_fish(sets: pd.DataFrame, panels: tuple[str, ...]) -> Array:
    """The predictor of a set's log pick time (E1)."""
    return np.sqrt(_catch_and_bycatch(sets, panels).sum(axis=0))


def _pick_time(sets: pd.DataFrame, slope_sd: float, spread: float, streams: Streams) -> Regression:
    """The regression of log pick time on the root of the catch (E1), from sets of the same day.

    Each set is compared with the mean of those before it that day. These Helmert contrasts remove the day's own level
    and leave independent errors.
    """
    values = pd.DataFrame(
        {"root_fish": _root_of_all_fish(sets, PANELS), "log_minutes": np.log(sets["pick_minutes"].to_numpy())}
    )
    by_day = values.groupby(sets["date"].to_numpy())
    sets_before = by_day.cumcount()
    mean_before = (by_day.cumsum() - values).div(sets_before, axis=0)
    contrasts = (values - mean_before).mul(np.sqrt(sets_before / (sets_before + 1)), axis=0)
    contrasts = contrasts[sets_before > 0]
    x, y = contrasts[["root_fish"]].to_numpy(), contrasts["log_minutes"].to_numpy()
    return regress(x, y, means=0, sds=slope_sd, scale=spread, streams=streams)


def _catch_in_the_same_time(week: pd.DataFrame, panels: tuple[str, ...], slope: Array, weights: Array) -> Array:
    """What a net of these panels would catch in the minutes that the full net took that week.

    Each set keeps its own pick time, scaled for the fish that it no longer catches. The result has a row for each
    draw, and columns for the catch and the bycatch.
    """
    fishing, picking = week["fishing_minutes"].to_numpy(), week["pick_minutes"].to_numpy()
    change_in_fish = _root_of_all_fish(week, panels) - _root_of_all_fish(week, PANELS)
    minutes_per_set = fishing + picking * np.exp(np.outer(slope, change_in_fish))
    fish = weights @ _catch_and_bycatch(week, panels).T
    minutes = (weights * minutes_per_set).sum(axis=1, keepdims=True)
    return (fishing + picking).sum() * fish / minutes


def relative_catches(sets: pd.DataFrame, slope_sd: float, spread: float, streams: Streams) -> RelativeCatches:
    """Each shallower net against the full one, for the same minutes in each week. Sets are resampled within weeks."""
    fewer = replace(streams, size=min(streams.size, MOST_DRAWS))
    pick_time = _pick_time(sets, slope_sd, spread, fewer / "pick")
    slope = pick_time.coefficients[:, 0]
    rng = (fewer / "sets").rng()
    totals = {name: np.zeros((fewer.size, 2)) for name in DEPTHS}
    for _, week in sets.groupby(sets["date"].dt.to_period("W")):
        weights = rng.standard_exponential((fewer.size, len(week)))  # the Bayesian bootstrap
        for name, depth in DEPTHS.items():
            totals[name] += _catch_in_the_same_time(week, depth.panels, slope, weights)

    full_catch, full_bycatch = totals.pop("full").T
    parameters = {
        "pick_slope": np.resize(slope, streams.size),
        "pick_time_sd": np.resize(pick_time.sigma, streams.size),
    }
    relative = RelativeCatches(parameters=parameters)
    for name, total in totals.items():
        catch, bycatch = total.T
        # `resize` repeats the draws where more were asked for than were made.
        if full_catch.all():
            relative.catch[name] = np.resize(catch / full_catch, streams.size)
        if full_bycatch.all():
            relative.bycatch[name] = np.resize(bycatch / full_bycatch, streams.size)
    return relative
