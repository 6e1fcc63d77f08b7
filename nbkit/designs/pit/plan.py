"""The precision that a PIT study can expect (Appendix F). The hatchery's array is taken to miss nothing."""

from dataclasses import dataclass

from nbkit.designs.pit.tables import BROODS
from nbkit.stats.petersen import chapman
from nbkit.tables import Season

FEWEST_RECAPTURES = 7  # with fewer, Chapman's estimate is biased and Seber's variance promises too much


@dataclass(frozen=True)
class Hatchery:
    """What a hatchery's return is expected to be like."""

    survival: float  # from smolt to an adult in the river
    harvest_rate: float  # between the arrays
    swim_ins: float


def past_broods(season: Season) -> Hatchery | None:
    """The averages of past broods, as in Table F1. None if the study has none."""
    broods = season.peek(BROODS)
    if broods.empty:
        return None
    returned = broods["swim_ins"] + broods["sport_catch"]
    return Hatchery(
        survival=(returned / broods["released"]).mean(),
        harvest_rate=broods["sport_catch"].sum() / returned.sum(),
        swim_ins=broods["swim_ins"].mean(),
    )


def expected_cv(hatchery: Hatchery, smolts: float, efficiency: float, homing: float) -> float:
    """The CV of Chapman's estimate at the expected counts. `homing` is the share of unharvested fish that swim in."""
    marked = smolts * hatchery.survival * efficiency
    recaptured = min(marked * (1 - hatchery.harvest_rate) * homing, hatchery.swim_ins)
    estimate = chapman(marked, hatchery.swim_ins, recaptured)
    return estimate.sd / estimate.mean


def needed_efficiency(hatchery: Hatchery, smolts: float, homing: float, cv: float) -> float | None:
    """The lower array's least efficiency that gives this CV. None if even a perfect array falls short."""
    from scipy.optimize import brentq  # slow to load, and only a plan needs it

    def excess_cv(efficiency: float) -> float:
        return expected_cv(hatchery, smolts, efficiency, homing) - cv

    tags_at_hatchery = smolts * hatchery.survival * (1 - hatchery.harvest_rate) * homing
    least = FEWEST_RECAPTURES / tags_at_hatchery
    if least >= 1 or excess_cv(1) > 0:
        return None
    if excess_cv(least) > 0:
        return float(brentq(excess_cv, least, 1))
    return float(least)
