"""A run of Chinook, fish by fish, past a marking site, a fishery and two spawning grounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from nbkit.analysis.rivers import River, Simulated
from nbkit.model import Option

LARGE = 660  # mm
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


def _fish(rng: np.random.Generator, run: int) -> pd.DataFrame:
    share, mean, sd, female = np.array(list(AGES.values())).T
    age = rng.choice(len(AGES), run, p=share)
    length = (rng.normal(mean[age], sd[age]) / 5).round().astype(int) * 5
    sex = np.where(rng.random(run) < female[age], "female", "male")
    return pd.DataFrame({"length": length, "sex": sex, "age": np.array(list(AGES))[age]})


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    fish = _fish(rng, settings["run"])
    length, female = fish["length"].to_numpy(), (fish["sex"] == "female").to_numpy()
    size = np.where(length >= LARGE, "large", "small")

    def chance(p: Any) -> NDArray[np.bool_]:
        return rng.random(len(fish)) < p

    def caught(event: str, rate: float) -> NDArray[np.bool_]:
        favour = settings[f"{event}_length"] * (length - 780) / 100 + settings[f"{event}_sex"] * (female - 0.5)
        return chance(special.expit(special.logit(rate) + favour))

    marked = caught("first", settings["marked"])
    tags = np.char.add("K", (10_000 + marked.cumsum()).astype(str))
    periods = rng.choice(["early", "middle", "late"], len(fish))

    upriver, censored = np.ones(len(fish), dtype=bool), []
    for site, (rate, there, examined) in DOWNSTREAM.items():
        left = marked & upriver & chance(rate)
        upriver &= ~left
        found = left & chance(examined / there)
        more = 1 + int(left.sum()) // 100  # a site holds many more fish than marks
        for each in "large", "small":
            counts = {"recovered": (found & (size == each)).sum(), "sampled": examined * more, "total": there * more}
            censored.append({"site": site, "size": each, **counts})

    harvested = upriver & caught("second", settings["harvested"])
    spawned = upriver & ~harvested
    at_weir = spawned & chance(0.12)
    seen = (harvested & chance(0.7)) | (spawned & caught("second", settings["spawners_inspected"]))
    site = np.where(harvested, "Lower river fishery", np.where(chance(0.6), "Upper tributary", "Middle tributary"))
    recognised = marked & ~chance(settings["tag_loss"])
    measured = seen & (spawned | recognised | chance(settings["measured"]))

    def scales(sampled: Any) -> pd.DataFrame:
        return fish.assign(age=fish["age"].where(chance(0.8 * sampled), ""))

    sample = np.where(harvested, "harvest", "escapement")
    # A fish that shed its numbered tag is still known by its second mark.
    numbers = np.where(recognised & chance(0.95), tags, "")
    second = pd.DataFrame(
        {"site": site, "sample": sample, "inspected": 1, "recaptured": recognised * 1, "tag": numbers}
    )
    totals = second.assign(size=size)[seen & ~measured].groupby(["site", "sample", "size"], as_index=False)
    tables = {
        "marked_fish": pd.DataFrame({"tag": tags}).join(scales(1)).assign(period=periods)[marked],
        "inspected_fish": pd.concat(
            [
                totals[["inspected", "recaptured"]].sum(),
                second.join(scales(np.where(harvested, 0.6, 1)))
                .astype({"length": "Int64"})[measured]
                .sort_values("site", kind="stable"),
            ]
        ),
        "censored_marks": pd.DataFrame(censored),
        "inriver_harvest": pd.DataFrame(
            [
                {"site": "Lower river fishery", "size": s, "harvest": (harvested & (size == s)).sum()}
                for s in ("large", "small")
            ]
        ),
        "weir_counts": pd.DataFrame({"count": [(at_weir & (size == "large")).sum()]}),
    }
    truth = {}
    for name, there in ("inriver_run", upriver), ("escapement", spawned):
        truth |= {name: (there & (size == "large")).sum(), f"{name}_small": (there & (size == "small")).sum()}
        truth[f"{name}_all"] = there.sum()
    truth["escapement_age[1.3]"] = (spawned & (fish["age"] == "1.3")).sum()
    truth["escapement_sex[female]"] = (spawned & female).sum()
    truth["harvest_age[1.3]"] = (harvested & (fish["age"] == "1.3")).sum()
    season = {"species": species, "year": year}
    tables = {name: rows.assign(**season)[[*season, *rows]].reset_index(drop=True) for name, rows in tables.items()}
    tables["study"] = pd.DataFrame({"setting": ["large_length"], "value": [LARGE]})
    return Simulated(tables, {name: float(value) for name, value in truth.items()})


RIVER = River(
    "chinook",
    SETTINGS,
    simulate,
    {
        "both events favour long fish": {"first_length": 0.8, "second_length": 0.8, "marked": 0.04},
        "both events favour females": {"first_sex": 1.2, "second_sex": 1.2, "marked": 0.04},
        "15% of marks lost unreported": {"tag_loss": 0.15},
    },
)
