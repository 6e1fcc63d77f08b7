"""The catches that are added back to the run (A.3 and A.4).

The domestic catch belongs in two tables: `domestic_harvest` takes its tags off, and `harvest` adds its fish back.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from nbkit.designs.shared.fishwheel.tables import HARVEST
from nbkit.designs.shared.removals.data import Reach
from nbkit.tables import Season

ROUNDING = 0.01  # two figures for one catch may differ by this share of it
CLEAR_GAP = 3  # standard errors, past which two figures are not estimates of one catch
MOST_PARTS = 3  # rows of harvest, into which one catch may have been split


class Catch(NamedTuple):
    fish: float
    se: float


class Catches(NamedTuple):
    by_place: Mapping[str, Catch]  # upper, between or lower; a place with no catch is absent
    unlisted: float = 0  # fish of the domestic catch that no rows of harvest match
    unlisted_added: bool = False  # whether they are in `by_place`, since those rows are too few fish to hold them
    unmatched: float = 0  # fish between the sites, in the rows of harvest that match no domestic catch


def read_catches(season: Season, reaches: Sequence[Reach]) -> Catches:
    """The catch at each place, with any domestic catch that the table `harvest` clearly lacks."""
    rows = season.use(HARVEST)
    place_of = dict(zip(rows.index, rows["where"], strict=True))
    catch_of = {row: Catch(fish, se) for row, fish, se in zip(rows.index, rows["fish"], rows["se"], strict=True)}
    places = {
        place: [catch_of[row] for row in catch_of if place_of[row] == place] for place in sorted(set(rows["where"]))
    }

    unlisted, spare_rows = _match([Catch(reach.catch, reach.catch_se) for reach in reaches], catch_of)
    unmatched = _total([catch_of[row] for row in spare_rows if place_of[row] == "between"])
    least_gap = CLEAR_GAP * math.hypot(unlisted.se, unmatched.se) if unmatched.fish else 0
    added = unlisted.fish - unmatched.fish > least_gap
    if added:
        places.setdefault("between", []).append(unlisted)
    return Catches({place: _total(each) for place, each in places.items()}, unlisted.fish, added, unmatched.fish)


def _total(catches: Sequence[Catch]) -> Catch:
    """Their errors are independent, so their variances add."""
    return Catch(sum(catch.fish for catch in catches), se=math.hypot(*(catch.se for catch in catches)))


def _match(domestic: Sequence[Catch], catch_of: Mapping[int, Catch]) -> tuple[Catch, list[int]]:
    """The total of the domestic catches that no rows add up to, together or singly, and the rows that are left."""
    spare = dict(catch_of)

    def take_rows_of(catch: Catch) -> bool:
        for parts in range(MOST_PARTS + 1):
            for chosen in combinations(spare, parts):
                if abs(sum(spare[row].fish for row in chosen) - catch.fish) <= ROUNDING * catch.fish + 0.5:
                    for row in chosen:
                        del spare[row]
                    return True
        return False

    if take_rows_of(_total(domestic)):
        return _total([]), list(spare)
    unlisted = [catch for catch in domestic if not take_rows_of(catch)]
    if take_rows_of(_total(unlisted)):
        unlisted = []
    return _total(unlisted), list(spare)
