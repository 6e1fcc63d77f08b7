"""The precision that an assessment fishery can expect from its effort (Appendix C)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nbkit.designs.reverse.bootstrap import bootstrap
from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.fishery import MARKED, Fishery
from nbkit.designs.reverse.pooled import pooled_estimate
from nbkit.designs.reverse.tables import EXPECTED_SHARES, GROUPS
from nbkit.errors import InputError
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate
from nbkit.tables import Season
from nbkit.wording import listed

FEWEST_PERIODS = 3  # the fewest that SPAS can use with three marked stocks
MOST_BOAT_DAYS = 365


def catch_shares(season: Season, data: Data) -> Array:
    """The share of all fish caught that is of each marked stock, and last the unmarked share.

    They are the study's expected shares if it has any, or else those of this season's catch.
    """
    expected = season.peek(EXPECTED_SHARES)
    if expected.empty:
        caught = data.catch.sum(axis=1) + 0.5  # so that no stock of the run is absent
        return caught / (caught.sum() + data.excluded_catch)

    groups = season.peek(GROUPS)
    names = groups["group"].str.casefold()
    given = expected.set_index(expected["group"].str.casefold())["share"]
    without_share = groups.loc[~names.isin(given.index[given > 0]), "group"].tolist()
    not_groups = expected.loc[~given.index.isin(names), "group"].tolist()
    if without_share or not_groups:
        raise InputError(
            f"{EXPECTED_SHARES.name} needs a share above 0 for each group of {GROUPS.name}: "
            f"see {listed(without_share + not_groups)}."
        )
    shares = given[names].to_numpy() / given.sum()
    return np.append(shares[groups["role"] == "marked"], shares[groups["role"] == "unmarked"].sum())


@dataclass(frozen=True)
class Plan:
    """An assessment fishery with everything settled but its effort."""

    this_season: Fishery  # gives the total of the marks, and which stocks are released
    shares: tuple[float, ...]  # from `catch_shares`
    catch_per_day: float
    escapement_cv: float
    sample_cv: float

    def fishery(self, boat_days: float) -> Fishery:
        """The expected counts, spread evenly over the periods."""
        known = self.this_season
        shares = np.array(self.shares)
        fish = shares * known.marks.sum() / shares[MARKED].sum()
        caught = np.minimum(boat_days * self.catch_per_day * shares, 0.99 * fish)
        killed = np.where(known.released, 0, caught[MARKED])
        upriver = fish[MARKED] - killed
        periods = max(FEWEST_PERIODS, len(known.stocks))
        catch = np.repeat(caught[:, None] / periods, periods, axis=1)
        return Fishery(
            stocks=known.stocks,
            upriver=upriver,
            upriver_se=upriver * self.escapement_cv,
            released=known.released,
            catch=catch,
            catch_se=catch * self.sample_cv,
        )

    def pooled_cv(self, boat_days: float) -> float:
        estimate = pooled_estimate(self.fishery(boat_days))
        return estimate.sd / estimate.mean

    @property
    def lowest_cv(self) -> float:
        """The CV that the escapements alone leave, however long the boats fish."""
        marked_shares = self.shares[MARKED]
        return float(self.escapement_cv * np.linalg.norm(marked_shares) / sum(marked_shares))

    def boat_days_needed(self, cv: float) -> int | None:
        """The fewest boat-days that give the pooled estimate this CV. None if a year of them would not."""
        for boat_days in range(1, MOST_BOAT_DAYS + 1):
            if self.pooled_cv(boat_days) <= cv:
                return boat_days
        return None


@lru_cache(maxsize=64)
def bootstrap_cv(plan: Plan, boat_days: float, streams: Streams) -> float:
    """The CV of SPAS, from the width of its interval, since a few wild resamples of a small catch would set the SD."""
    estimate = Estimate.of(bootstrap(plan.fishery(boat_days), streams))
    return estimate.spread / estimate.median
