"""The precision that an assessment fishery can expect from its effort (Appendix C)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nbkit.designs.reverse import classical
from nbkit.designs.reverse.tables import EXPECTED, GROUPS, Fishery
from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate
from nbkit.wording import listed

PERIODS = 3  # the fewest that SPAS can use with three marked stocks


def shares(fit: Fit) -> Array:
    """The marked stocks' and the unmarked share of all fish caught: as expected, or else as in this season."""
    rows, fishery = fit.season.peek(EXPECTED), fit.data
    if rows.empty:
        caught = fishery.catch.sum(axis=1) + 0.5  # no stock of the run is absent
        return caught / (caught.sum() + fishery.excluded)
    given, groups = rows.set_index(rows["group"].str.casefold())["share"], fit.season.peek(GROUPS)
    names = groups["group"].str.casefold()
    lacking = [*groups["group"][~names.isin(given.index[given > 0])], *rows["group"][~given.index.isin(names)]]
    if lacking:
        raise InputError(
            f"{EXPECTED.name} needs a share above 0 for each group of {GROUPS.name}: see {listed(lacking)}."
        )
    each = given[names].to_numpy() / given.sum()
    return np.append(each[groups["role"] == "marked"], each[groups["role"] == "unmarked"].sum())


@dataclass(frozen=True)
class Plan:
    like: Fishery  # for the size of its marked stocks, and which of them are released
    shares: tuple[float, ...]
    catch_per_day: float
    escapement_cv: float
    sample_cv: float

    def fishery(self, boat_days: float) -> Fishery:
        """The expected counts, spread evenly over the periods."""
        shares, periods = np.array(self.shares), max(PERIODS, len(self.like.stocks))
        fish = shares * self.like.marks.sum() / shares[:-1].sum()
        caught = np.minimum(boat_days * self.catch_per_day * shares, 0.99 * fish)
        upriver = fish[:-1] - caught[:-1] * ~self.like.released
        catch = np.repeat(caught[:, None] / periods, periods, axis=1)
        errors = upriver * self.escapement_cv, catch * self.sample_cv
        return Fishery(self.like.stocks, upriver, errors[0], self.like.released, catch, errors[1])

    def pooled_cv(self, boat_days: float) -> float:
        estimate = classical.pooled(self.fishery(boat_days))
        return estimate.sd / estimate.mean

    @property
    def floor(self) -> float:
        """The CV that the escapements alone leave, however long the boats fish."""
        return float(self.escapement_cv * np.linalg.norm(self.shares[:-1]) / sum(self.shares[:-1]))

    def needed(self, cv: float, most: int = 365) -> int | None:
        """The fewest boat-days that give the pooled estimate this CV."""
        return next((days for days in range(1, most + 1) if self.pooled_cv(days) <= cv), None)


@lru_cache(maxsize=64)
def bootstrap_cv(plan: Plan, boat_days: float, streams: Streams) -> float:
    """From the interval's width, since a few wild resamples of a small catch would set the SD."""
    estimate = Estimate.of(classical.bootstrap(plan.fishery(boat_days), streams))
    return estimate.spread / estimate.median
