"""A run of Chinook, fish by fish, past a marking site, a fishery and two spawning grounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from nbkit.model import Option, Simulated, Simulator

type Which = NDArray[np.bool_]  # true for some of the run's fish

LARGE = 660  # mm
FISHERY = "Lower river fishery"
# The share of the run, the mean and SD of length, and the share that is female.
AGES = {
    "1.1": (0.03, 400, 35, 0.0),
    "1.2": (0.15, 570, 55, 0.08),
    "1.3": (0.5, 760, 55, 0.55),
    "1.4": (0.32, 850, 55, 0.6),
}
# Below the marking site: the share of marked fish that end there, the fish there, and how many are examined.
DOWNSTREAM = {
    "Marine sport fishery": (0.006, 1000, 400),
    "Marine gillnet fishery": (0.012, 700, 420),
    "Lower creek": (0.006, 600, 150),
}


def _number(name: str, default: float, label: str, description: str, low: float, high: float) -> Option:
    return Option(name, "number", default, label, description, bounds=(low, high))


SETTINGS = (
    Option("run", "whole", 37_000, "Run", "Fish of all sizes that reach the marking site.", bounds=(500, 2_000_000)),
    _number("marked", 0.0185, "Marked", "The share of the run that is marked.", 0.001, 0.6),
    _number("harvested", 0.12, "Harvested", "The share of the run that is harvested.", 0, 0.6),
    _number("spawners_inspected", 0.028, "Spawners inspected", "The share of spawners inspected.", 0, 0.6),
    _number("measured", 0.5, "Measured", "The share of unmarked fish inspected in the harvest that is measured.", 0, 1),
    _number("first_length", 0, "Marking by length", "Change in the log odds of marking for each 100 mm.", -3, 3),
    _number("second_length", 0, "Inspection by length", "The same for the harvest and the spawning grounds.", -3, 3),
    _number("first_sex", 0, "Marking by sex", "The log odds of marking a female, less those for a male.", -3, 3),
    _number("second_sex", 0, "Inspection by sex", "The same for the harvest and the spawning grounds.", -3, 3),
    _number("tag_loss", 0, "Unreported tag loss", "The share of marked fish that lose every mark.", 0, 0.9),
)


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    share, mean, sd, females = np.array(list(AGES.values())).T
    age = rng.choice(len(AGES), settings["run"], p=share)
    length = (rng.normal(mean[age], sd[age]) / 5).round().astype(int) * 5
    sizes = {"large": length >= LARGE, "small": length < LARGE}

    def chance(p: Any) -> Which:
        return rng.random(len(age)) < p

    def caught(event: str, rate: float) -> Which:
        favour = settings[f"{event}_length"] * (length - 780) / 100 + settings[f"{event}_sex"] * (female - 0.5)
        return chance(special.expit(special.logit(rate) + favour))

    def records(which: Which, tagged: Which, scaled: Any) -> dict[str, Any]:
        """A crew's form. Four in five scales can be read."""
        numbers = np.where(tagged[which], [f"K{number}" for number in 10_000 + marked.cumsum()[which]], "")
        ages = np.where(chance(0.8 * scaled)[which], np.array(list(AGES))[age[which]], "")
        return {"tag": numbers, "length": length[which], "sex": np.where(female[which], "female", "male"), "age": ages}

    female = chance(females[age])
    marked = caught("first", settings["marked"])
    upriver, censored = np.ones(len(age), dtype=bool), []
    for site, (rate, there, examined) in DOWNSTREAM.items():
        left = marked & upriver & chance(rate)
        upriver &= ~left
        found = left & chance(examined / there)
        more = 1 + int(left.sum()) // 100  # a site holds many more fish than marks
        for size, sized in sizes.items():
            counts = {"recovered": (found & sized).sum(), "sampled": examined * more, "total": there * more}
            censored.append({"site": site, "size": size, **counts})

    harvested = upriver & caught("second", settings["harvested"])
    spawned = upriver & ~harvested
    surveyed, upper = spawned & caught("second", settings["spawners_inspected"]), chance(0.6)
    sites = {
        (FISHERY, "harvest"): harvested & chance(0.7),
        ("Middle tributary", "escapement"): surveyed & ~upper,
        ("Upper tributary", "escapement"): surveyed & upper,
    }
    recognised = marked & ~chance(settings["tag_loss"])
    numbered = recognised & chance(0.95)  # the others shed their tag, and are known by a second mark
    measured = spawned | recognised | chance(settings["measured"])
    inspected = []
    for (site, sample), seen in sites.items():
        where, fish = {"site": site, "sample": sample}, seen & measured
        counted = {size: count for size, sized in sizes.items() if (count := (seen & ~measured & sized).sum())}
        totals = {"size": list(counted), "inspected": np.array(list(counted.values()), dtype=int), "recaptured": 0}
        each = {"inspected": 1, "recaptured": recognised[fish] * 1, **records(fish, numbered, 1 - 0.4 * harvested)}
        inspected += [pd.DataFrame(where | totals), pd.DataFrame(where | each)]

    periods = rng.choice(["early", "middle", "late"], marked.sum())
    harvests = [{"site": FISHERY, "size": size, "harvest": (harvested & sized).sum()} for size, sized in sizes.items()]
    tables = {
        "marked_fish": pd.DataFrame(records(marked, marked, 1) | {"period": periods}),
        "inspected_fish": pd.concat(inspected, ignore_index=True).astype({"length": "Int64"}),
        "censored_marks": pd.DataFrame(censored),
        "inriver_harvest": pd.DataFrame(harvests),
        "weir_counts": pd.DataFrame({"count": [(spawned & sizes["large"] & chance(0.12)).sum()]}),
    }
    tables = {
        name: rows.assign(species=species, year=year)[["species", "year", *rows]] for name, rows in tables.items()
    }
    tables["study"] = pd.DataFrame({"setting": ["large_length"], "value": [LARGE]})

    truth: dict[str, Any] = {}
    for name, group in ("escapement", spawned), ("inriver_run", upriver):
        truth |= {name: group & sizes["large"], f"{name}_small": group & sizes["small"], f"{name}_all": group}
    for name, group in ("escapement", spawned), ("harvest", harvested):
        truth |= {f"{name}_age[1.3]": group & (age == list(AGES).index("1.3")), f"{name}_sex[female]": group & female}
    return Simulated(tables, {name: float(which.sum()) for name, which in truth.items()})


SIMULATOR = Simulator(
    "chinook",
    SETTINGS,
    simulate,
    {
        "both events favour long fish": {"first_length": 0.8, "second_length": 0.8, "marked": 0.04},
        "15% of marks lost unreported": {"tag_loss": 0.15},
    },
)
