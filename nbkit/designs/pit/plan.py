"""The precision that a PIT study can expect (Appendix F). The hatchery's array is taken to miss nothing."""

from typing import NamedTuple

from scipy import optimize

from nbkit.designs.pit.tables import BROODS
from nbkit.stats.petersen import chapman
from nbkit.tables import Season

FEWEST = 7  # recaptures. With fewer, Chapman's estimate is biased and Seber's variance promises too much


class Hatchery(NamedTuple):
    survival: float  # from smolt to an adult in the river
    harvest_rate: float  # between the arrays
    swim_ins: float


def history(season: Season) -> Hatchery | None:
    """The averages of past broods, as in Table F1."""
    broods = season.peek(BROODS)
    if broods.empty:
        return None
    returned = broods["swim_ins"] + broods["sport_catch"]
    survival = (returned / broods["released"]).mean()
    return Hatchery(survival, broods["sport_catch"].sum() / returned.sum(), broods["swim_ins"].mean())


def expected_cv(hatchery: Hatchery, smolts: float, efficiency: float, homing: float) -> float:
    """That of Chapman's estimate at the expected counts. `homing` is the share of unharvested fish that swim in."""
    marked = smolts * hatchery.survival * efficiency
    estimate = chapman(marked, hatchery.swim_ins, min(marked * (1 - hatchery.harvest_rate) * homing, hatchery.swim_ins))
    return estimate.sd / estimate.mean


def needed_efficiency(hatchery: Hatchery, smolts: float, homing: float, cv: float) -> float | None:
    """The lower array's least efficiency that gives this CV. None if even a perfect array falls short."""
    least = FEWEST / (smolts * hatchery.survival * (1 - hatchery.harvest_rate) * homing)

    def excess(efficiency: float) -> float:
        return expected_cv(hatchery, smolts, efficiency, homing) - cv

    if least >= 1 or excess(1) > 0:
        return None
    return float(optimize.brentq(excess, least, 1) if excess(least) > 0 else least)
