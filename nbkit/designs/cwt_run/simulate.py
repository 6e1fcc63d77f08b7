"""Two tagged hatchery stocks and a wild one pass a mark-selective sport fishery on their way to spawn."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Mishap, Option, Simulated, Simulator

SETTINGS = (
    Option(
        "run",
        kind="whole",
        default=3_000,
        label="Run",
        description="Clipped adults of both stocks.",
        bounds=(100, 50_000),
    ),
    Option(
        "natural",
        kind="whole",
        default=1_500,
        label="Wild fish",
        description="Natural-origin spawners.",
        bounds=(0, 1_000_000),
    ),
    Option(
        "harvest_rate",
        kind="number",
        default=0.25,
        label="Harvest",
        description="The share of clipped fish that anglers keep.",
        bounds=(0, 0.9),
    ),
    Option(
        "creel_cv",
        kind="number",
        default=0.15,
        label="Creel CV",
        description="That of the estimated harvest.",
        bounds=(0, 0.5),
    ),
    Option(
        "heads",
        kind="number",
        default=0.25,
        label="Heads",
        description="The share of the harvest whose heads are read.",
        bounds=(0, 1),
    ),
    Option(
        "carcasses",
        kind="number",
        default=0.1,
        label="Carcasses",
        description="The share of spawners that are found.",
        bounds=(0, 1),
    ),
    Option(
        "straying",
        kind="number",
        default=0.03,
        label="Straying",
        description="The indicator's share that spawn on the grounds.",
        bounds=(0, 0.9),
    ),
    Option(
        "no_pin",
        kind="number",
        default=0.05,
        label="Lost tags",
        description="The share of clipped fish without a tag.",
        bounds=(0, 0.9),
    ),
    Option(
        "sea_tags",
        kind="whole",
        default=0,
        label="Tags at sea",
        description="Tags from preterminal fisheries; 0 for none.",
        bounds=(0, 100_000),
    ),
    Option(
        "survival",
        kind="number",
        default=1.0,
        label="Survival",
        description=(
            "Breaks an assumption unless there are tags at sea: the other stock's survival over the indicator's."
        ),
        bounds=(0.05, 20),
    ),
    Option(
        "unclipped_recovery",
        kind="number",
        default=1.0,
        label="Unclipped carcasses",
        description="Breaks an assumption: an unclipped carcass's chance of being found, over a clipped one's.",
        bounds=(0, 5),
    ),
    Option(
        "hatchery_missed",
        kind="number",
        default=0.0,
        label="Missed at the hatchery",
        description="Breaks an assumption: the share of the fish at the hatchery that pass its fence uncounted.",
        bounds=(0, 0.9),
    ),
)
RELEASED = 100_000  # clipped and tagged smolts of each stock
UNCLIPPED_PER_CLIPPED = 0.04  # among the smolts released


class HatcheryFish(NamedTuple):
    """What is true of each returning hatchery fish."""

    of_other_stock: np.ndarray  # or else of the indicator
    clipped: np.ndarray
    tagged: np.ndarray
    counted: np.ndarray  # at the hatchery
    kept: np.ndarray  # by an angler
    head_read: np.ndarray
    carcass_found: np.ndarray

    def count_by_stock(self, chosen: np.ndarray) -> list[int]:
        return [(chosen & ~self.of_other_stock).sum(), (chosen & self.of_other_stock).sum()]


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    """One season's counts at the hatchery, in the creel and among the carcasses."""
    other_share = settings["survival"] / (1 + settings["survival"])  # of the returns, since the releases are equal
    unclipped_found = min(settings["carcasses"] * settings["unclipped_recovery"], 1)
    fish = _hatchery_fish(rng, settings, other_share, unclipped_found)

    stocks = pd.DataFrame(
        {
            "stock": ["Inch", "Norrish"],
            "indicator": ["yes", "no"],
            "released": RELEASED,
            "released_unclipped": round(UNCLIPPED_PER_CLIPPED * RELEASED),
            "hatchery": fish.count_by_stock(fish.counted & fish.clipped),
            "creel_tags": fish.count_by_stock(fish.head_read & fish.tagged),
            "carcass_tags": fish.count_by_stock(fish.carcass_found & fish.tagged),
        }
    )
    if settings["sea_tags"]:
        stocks["preterminal_tags"] = rng.multinomial(settings["sea_tags"], [1 - other_share, other_share])

    creel_estimate = round(fish.kept.sum() * rng.normal(1, settings["creel_cv"]))
    harvest = max(creel_estimate, fish.head_read.sum())
    wild_carcasses = rng.binomial(settings["natural"], unclipped_found)
    surveys = {
        "harvest": harvest,
        "harvest_se": round(harvest * settings["creel_cv"]),
        "creel_no_pin": (fish.head_read & ~fish.tagged).sum(),
        "carcass_no_pin": (fish.carcass_found & fish.clipped & ~fish.tagged).sum(),
        "carcass_unclipped": (fish.carcass_found & ~fish.clipped).sum() + wild_carcasses,
    }
    return Simulated(
        tables={
            "terminal_stocks": of_season(stocks, species, year),
            "terminal_surveys": of_season(pd.DataFrame([surveys]), species, year),
        },
        truth={"abundance": settings["run"], "natural_spawners": settings["natural"]},
    )


def _hatchery_fish(
    rng: np.random.Generator, settings: Mapping[str, Any], other_share: float, unclipped_found: float
) -> HatcheryFish:
    """The fate of every hatchery fish. All of the other stock that escape the anglers spawn on the grounds."""
    returns = settings["run"] + rng.poisson(UNCLIPPED_PER_CLIPPED * settings["run"])

    def happens(chance: float | np.ndarray) -> np.ndarray:
        return rng.random(returns) < chance

    clipped = np.arange(returns) < settings["run"]
    of_other_stock = happens(other_share)
    tagged = clipped & ~happens(settings["no_pin"])
    kept = clipped & happens(settings["harvest_rate"])
    on_grounds = ~kept & (of_other_stock | happens(settings["straying"]))
    head_read = kept & happens(settings["heads"])
    carcass_found = on_grounds & happens(np.where(clipped, settings["carcasses"], unclipped_found))
    # These are drawn only if asked for, so that the other settings give the studies that they always gave.
    missed = happens(settings["hatchery_missed"]) if settings["hatchery_missed"] else np.zeros(returns, bool)
    return HatcheryFish(
        of_other_stock=of_other_stock,
        clipped=clipped,
        tagged=tagged,
        counted=~kept & ~on_grounds & ~missed,
        kept=kept,
        head_read=head_read,
        carcass_found=carcass_found,
    )


SIMULATOR = Simulator(
    species="coho",
    settings=SETTINGS,
    simulate=simulate,
    cases={"9 tags at sea": {"sea_tags": 9}, "300 tags at sea": {"sea_tags": 300}},
    mishaps=(
        Mishap("one stock survives 60% as well, with 300 tags at sea", {"survival": 0.6, "sea_tags": 300}),
        Mishap("one stock survives 1.6 times as well, with 300 tags at sea", {"survival": 1.6, "sea_tags": 300}),
        Mishap("few carcasses are found, and a third of the indicator strays", {"carcasses": 0.012, "straying": 0.33}),
        Mishap("floods leave 1 carcass in 200", {"carcasses": 0.005}, quantity="natural_spawners"),
        Mishap("anglers hand in few heads", {"heads": 0.01}),
        Mishap("a third of the tags are shed", {"no_pin": 0.33}),
        Mishap(
            "one stock survives 75% as well, with no tags at sea",
            {"survival": 0.75},
            assumption="Unless tags from the sea measure it, the stocks survive about alike. "
            "If the other stock survives less well than the indicator, the estimate is too high.",
            prior="stock_survival",
        ),
        Mishap(
            "a tenth of the fish pass the hatchery's fence uncounted",
            {"hatchery_missed": 0.1},
            assumption="Every fish that reaches the hatchery is counted. If some are not, the estimate is too low.",
            prior="hatchery_count",
        ),
        Mishap(
            "a quarter of the wild fish spawn beyond the reaches walked",
            {"unclipped_recovery": 0.75},
            quantity="natural_spawners",
            assumption="Clipped and unclipped carcasses are as easy to find. "
            "If wild fish spawn where crews seldom look, the natural-origin spawners are too few.",
            prior="unclipped_recovery",
        ),
    ),
)
