"""Two tagged hatchery stocks and a wild one pass a mark-selective sport fishery on their way to spawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Option, Simulated, Simulator

SHARE = (0, 1)
SETTINGS = (
    Option("run", "whole", 3_000, "Run", "Clipped adults of both stocks.", bounds=(100, 50_000)),
    Option("natural", "whole", 1_500, "Wild fish", "Natural-origin spawners.", bounds=(0, 1_000_000)),
    Option("harvest_rate", "number", 0.25, "Harvest", "The share of clipped fish that anglers keep.", bounds=(0, 0.9)),
    Option("creel_cv", "number", 0.15, "Creel CV", "That of the estimated harvest.", bounds=(0, 0.5)),
    Option("heads", "number", 0.25, "Heads", "The share of the harvest whose heads are read.", bounds=SHARE),
    Option("carcasses", "number", 0.1, "Carcasses", "The share of spawners that are found.", bounds=SHARE),
    Option("straying", "number", 0.03, "Straying", "The indicator's share that spawn on the grounds.", bounds=(0, 0.9)),
    Option("no_pin", "number", 0.05, "Lost tags", "The share of clipped fish without a tag.", bounds=(0, 0.9)),
    Option("sea_tags", "whole", 0, "Tags at sea", "Tags from preterminal fisheries; 0 for none.", bounds=(0, 100_000)),
    Option(
        "survival",
        "number",
        1.0,
        "Survival",
        "Breaks an assumption unless there are tags at sea: the other stock's survival over the indicator's.",
        bounds=(0.05, 20),
    ),
    Option(
        "unclipped_recovery",
        "number",
        1.0,
        "Unclipped carcasses",
        "Breaks an assumption: an unclipped carcass's chance of being found, over a clipped one's.",
        bounds=(0, 5),
    ),
)
RELEASED = 100_000  # clipped and tagged smolts of each stock
UNCLIPPED = 0.04  # smolts without a clip, for each one with


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    run = settings["run"]
    fish = run + rng.poisson(UNCLIPPED * run)
    clipped = np.arange(fish) < run
    second = settings["survival"] / (1 + settings["survival"])
    stock = (rng.random(fish) < second).astype(int)
    tagged = clipped & (rng.random(fish) >= settings["no_pin"])
    kept = clipped & (rng.random(fish) < settings["harvest_rate"])
    on_grounds = ~kept & ((stock == 1) | (rng.random(fish) < settings["straying"]))
    head = kept & (rng.random(fish) < settings["heads"])
    unclipped_rate = min(settings["carcasses"] * settings["unclipped_recovery"], 1)
    found = on_grounds & (rng.random(fish) < np.where(clipped, settings["carcasses"], unclipped_rate))

    def by_stock(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(stock[chosen], minlength=2)

    stocks = pd.DataFrame(
        {
            "stock": ["Inch", "Norrish"],
            "indicator": ["yes", "no"],
            "released": RELEASED,
            "released_unclipped": round(UNCLIPPED * RELEASED),
            "hatchery": by_stock(clipped & ~kept & ~on_grounds),
            "creel_tags": by_stock(head & tagged),
            "carcass_tags": by_stock(found & tagged),
        }
    )
    if settings["sea_tags"]:
        stocks["preterminal_tags"] = rng.multinomial(settings["sea_tags"], [1 - second, second])
    harvest = max(round(kept.sum() * rng.normal(1, settings["creel_cv"])), head.sum())
    surveys = {
        "harvest": harvest,
        "harvest_se": round(harvest * settings["creel_cv"]),
        "creel_no_pin": (head & ~tagged).sum(),
        "carcass_no_pin": (found & clipped & ~tagged).sum(),
        "carcass_unclipped": (found & ~clipped).sum() + rng.binomial(settings["natural"], unclipped_rate),
    }
    tables = {"terminal_stocks": stocks, "terminal_surveys": pd.DataFrame([surveys])}
    truth = {"abundance": run, "natural_spawners": settings["natural"]}
    return Simulated({name: of_season(rows, species, year) for name, rows in tables.items()}, truth)


CASES: dict[str, dict[str, Any]] = {
    "unequal survival, unmeasured": {"survival": 0.6},
    "unequal survival, with tags at sea": {"survival": 0.6, "sea_tags": 300},
}
SIMULATOR = Simulator("coho", SETTINGS, simulate, CASES)
