"""What a shallower net would catch in the same time (Appendix E)."""

import numpy as np
import pandas as pd

from nbkit.designs.forecast.tables import PANELS
from nbkit.stats.regression import regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

DEPTHS = {"full": 3, "top_and_middle": 2, "top": 1}  # the thirds of the net that are kept
MOST_DRAWS = 4000  # each costs a row as long as the sets


def pick_slope(sets: pd.DataFrame, streams: Streams) -> Array:
    """Of log pick time on the root of the catch (E1), from differences between sets of the same day.

    Helmert contrasts remove each day's own level and leave independent errors.
    """
    values = pd.DataFrame({"x": np.sqrt(_fish(sets, 3).sum(axis=0)), "y": np.log(sets["pick_minutes"].to_numpy())})
    days = values.groupby(sets["date"].to_numpy())
    before = days.cumcount()
    contrasts = (values - (days.cumsum() - values).div(before, axis=0)).mul(np.sqrt(before / (before + 1)), axis=0)
    contrasts = contrasts[before > 0]
    return regress(contrasts[["x"]].to_numpy(), contrasts["y"].to_numpy(), 0, 1, 10, streams).coefficients[:, 0]


def _fish(sets: pd.DataFrame, thirds: int) -> Array:
    """The target fish and the bycatch of each set."""
    return np.array([sets[[f"{kind}{panel}" for panel in PANELS[:thirds]]].sum(axis=1) for kind in ("", "bycatch_")])


def relative_catches(sets: pd.DataFrame, streams: Streams) -> dict[str, Array]:
    """Each shallower net's catch and bycatch as a multiple of the full net's, for the same minutes in each week.

    Sets are resampled within weeks. Each keeps its own pick time, scaled for the fish that it no longer catches.
    """
    size, streams = streams.size, Streams(streams.seed, min(streams.size, MOST_DRAWS), streams.path)
    slope, rng = pick_slope(sets, streams / "pick")[:, None], (streams / "sets").rng()
    totals = {depth: np.zeros((streams.size, 2)) for depth in DEPTHS}
    for _, week in sets.groupby(sets["date"].dt.to_period("W")):
        weights = rng.standard_exponential((streams.size, len(week)))  # the Bayesian bootstrap
        fishing, picking = week["fishing_minutes"].to_numpy(), week["pick_minutes"].to_numpy()
        for depth, thirds in DEPTHS.items():
            fish = _fish(week, thirds)
            minutes = fishing + picking * np.exp(
                slope * (np.sqrt(fish.sum(axis=0)) - np.sqrt(_fish(week, 3).sum(axis=0)))
            )
            totals[depth] += (
                (fishing + picking).sum() * (weights @ fish.T) / (weights * minutes).sum(axis=1, keepdims=True)
            )
    full = totals.pop("full")
    return {
        f"{name}[{depth.replace('_', ' ')}]": np.resize(total[:, at] / full[:, at], size)
        for at, name in enumerate(["relative_catch", "relative_bycatch"])
        if full[:, at].all()
        for depth, total in totals.items()
    }
