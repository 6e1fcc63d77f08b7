"""A run of Chinook, fish by fish, past a marking site, a fishery and two spawning grounds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from nbkit.designs.shared.simulate import of_season
from nbkit.designs.two_event.simulate.settings import MISHAPS, SETTINGS, SOUND_RIVERS
from nbkit.model import Simulated, Simulator
from nbkit.model.quantity import entry_name
from nbkit.stats.summary import Array

type Which = NDArray[np.bool_]  # an entry for every fish of the run, true for those that are meant


class AgeClass(NamedTuple):
    age: str
    share_of_run: float
    mean_length: float
    sd_length: float
    share_female: float


class DownstreamSite(NamedTuple):
    """A place below the marking site where some marked fish end up."""

    name: str
    share_of_marks: float
    fish: int
    examined: int


AGE_CLASSES = (
    AgeClass("1.1", share_of_run=0.03, mean_length=400, sd_length=35, share_female=0.0),
    AgeClass("1.2", share_of_run=0.15, mean_length=570, sd_length=55, share_female=0.08),
    AgeClass("1.3", share_of_run=0.5, mean_length=760, sd_length=55, share_female=0.55),
    AgeClass("1.4", share_of_run=0.32, mean_length=850, sd_length=55, share_female=0.6),
)
DOWNSTREAM_SITES = (
    DownstreamSite("Marine sport fishery", share_of_marks=0.006, fish=1000, examined=400),
    DownstreamSite("Marine gillnet fishery", share_of_marks=0.012, fish=700, examined=420),
    DownstreamSite("Lower creek", share_of_marks=0.006, fish=600, examined=150),
)
FISHERY = "Lower river fishery"
LARGE_LENGTH = 660  # mm
TYPICAL_LENGTH = 780  # mm; selection by length leaves the chance of capture as it is here
HARVEST_INSPECTED = 0.7
SPAWN_IN_UPPER_TRIBUTARY = 0.6
PASS_THE_WEIR = 0.12
TAG_RETAINED = 0.95  # a fish that sheds its tag is known by a second mark
SCALE_READABLE = 0.8
HARVEST_WITHOUT_SCALES = 0.4


@dataclass(frozen=True)
class Run:
    """Every fish that reaches the marking site, and the random numbers that decide what becomes of it."""

    rng: np.random.Generator
    age: NDArray[np.str_]
    length: NDArray[np.int64]
    female: Which

    @property
    def by_size(self) -> dict[str, Which]:
        return {"large": self.length >= LARGE_LENGTH, "small": self.length < LARGE_LENGTH}

    def by_chance(self, chance: Array | float) -> Which:
        return self.rng.random(len(self.age)) < chance

    def by_mishap(self, chance: float) -> Which:
        """The fish that a mishap befalls. One that cannot happen takes no random numbers from the rest."""
        return self.by_chance(chance) if chance else np.zeros(len(self.age), dtype=bool)

    def caught(self, rate: float, per_100_mm: float, if_female: float) -> Which:
        """The fish that some gear would catch. The last two arguments are its selection, as changes in log odds."""
        selection = per_100_mm * (self.length - TYPICAL_LENGTH) / 100 + if_female * (self.female - 0.5)
        return self.by_chance(special.expit(special.logit(rate) + selection))


def _draw_run(rng: np.random.Generator, fish: int) -> Run:
    classes = pd.DataFrame(AGE_CLASSES)
    each = classes.iloc[rng.choice(len(classes), fish, p=classes["share_of_run"])]
    length = rng.normal(each["mean_length"], each["sd_length"])
    to_nearest_5_mm = (length / 5).round().astype(int) * 5
    female = rng.random(fish) < each["share_female"].to_numpy()
    return Run(rng, age=each["age"].to_numpy(str), length=to_nearest_5_mm, female=female)


def _drop_back(run: Run, marked: Which) -> tuple[Which, pd.DataFrame]:
    """The fish that go on upriver, and the table `censored_marks` of those marked fish that do not."""
    upriver = np.ones(len(marked), dtype=bool)
    rows = []
    for site in DOWNSTREAM_SITES:
        ends_here = marked & upriver & run.by_chance(site.share_of_marks)
        upriver &= ~ends_here
        found = ends_here & run.by_chance(site.examined / site.fish)
        scale = 1 + int(ends_here.sum()) // 100  # a site holds many more fish than marks, however large the study
        for size, of_size in run.by_size.items():
            row = {
                "site": site.name,
                "size": size,
                "recovered": (found & of_size).sum(),
                "sampled": site.examined * scale,
                "total": site.fish * scale,
            }
            rows.append(row)
    return upriver, pd.DataFrame(rows)


def _field_form(run: Run, handled: Which, tags: NDArray[np.str_], scale_taken: Array | float) -> dict[str, Any]:
    """The columns that a crew fills in for each fish. `scale_taken` is the chance that a fish gives a scale."""
    aged = run.by_chance(SCALE_READABLE * scale_taken)
    return {
        "tag": tags[handled],
        "length": run.length[handled],
        "sex": np.where(run.female[handled], "female", "male"),
        "age": np.where(aged[handled], run.age[handled], ""),
    }


def _unmeasured_totals(run: Run, unmeasured: Which) -> dict[str, Any]:
    """The columns of a total for each size class that has any of these fish."""
    sizes, totals = [], []
    for size, of_size in run.by_size.items():
        if (unmeasured & of_size).any():
            sizes.append(size)
            totals.append((unmeasured & of_size).sum())
    return {"size": sizes, "inspected": np.array(totals, dtype=int), "recaptured": 0}


def _inspect(
    run: Run,
    tags: NDArray[np.str_],
    harvested: Which,
    surveyed: Which,
    spawned: Which,
    early: Which,
    settings: Mapping[str, Any],
) -> pd.DataFrame:
    """The table `inspected_fish`: a row for each fish that is measured, and totals for the rest."""
    share_early = SPAWN_IN_UPPER_TRIBUTARY * settings["early_stock_missed"]
    in_upper_tributary = early | run.by_chance((SPAWN_IN_UPPER_TRIBUTARY - share_early) / (1 - share_early))
    seen_at = {
        FISHERY: harvested & run.by_chance(HARVEST_INSPECTED),
        "Middle tributary": surveyed & ~in_upper_tributary,
        "Upper tributary": surveyed & in_upper_tributary,
    }
    recognised = (tags != "") & ~run.by_chance(settings["tag_loss"])
    recognised &= ~(harvested & run.by_mishap(settings["marks_overlooked"]))
    tags_read = np.where(recognised & run.by_chance(TAG_RETAINED), tags, "")
    measured = spawned | recognised | run.by_chance(settings["measured"])
    scale_taken = np.where(harvested, 1 - HARVEST_WITHOUT_SCALES, 1)

    parts = []
    for site, seen in seen_at.items():
        place = {"site": site, "sample": "harvest" if site == FISHERY else "escapement"}
        parts.append(pd.DataFrame(place | _unmeasured_totals(run, seen & ~measured)))
        counts = {"inspected": 1, "recaptured": recognised[seen & measured].astype(int)}
        parts.append(pd.DataFrame(place | counts | _field_form(run, seen & measured, tags_read, scale_taken)))
    return pd.concat(parts, ignore_index=True).astype({"length": "Int64"})


def _truth(run: Run, upriver: Which, harvested: Which, spawned: Which) -> dict[str, float]:
    fish = {}
    for name, group in {"escapement": spawned, "inriver_run": upriver}.items():
        fish[name] = group & run.by_size["large"]
        fish[f"{name}_small"] = group & run.by_size["small"]
        fish[f"{name}_all"] = group
    for name, group in {"escapement": spawned, "harvest": harvested}.items():
        fish[entry_name(f"{name}_age", "1.3")] = group & (run.age == "1.3")
        fish[entry_name(f"{name}_sex", "female")] = group & run.female
    return {name: float(which.sum()) for name, which in fish.items()}


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    run = _draw_run(rng, settings["run"])
    early = run.by_mishap(SPAWN_IN_UPPER_TRIBUTARY * settings["early_stock_missed"])
    marked = ~early & run.caught(settings["marked"], settings["first_length"], settings["first_sex"])
    tags = np.where(marked, np.char.add("K", (10_000 + marked.cumsum()).astype(str)), "")
    upriver, censored_marks = _drop_back(run, marked)

    harvested = upriver & ~early & run.caught(settings["harvested"], settings["second_length"], settings["second_sex"])
    spawned = upriver & ~harvested
    by_length, by_sex = (settings[f"second_{trait}"] + settings[f"carcass_{trait}"] for trait in ("length", "sex"))
    surveyed = spawned & run.caught(settings["spawners_inspected"], by_length, by_sex)
    inspected_fish = _inspect(run, tags, harvested, surveyed, spawned, early, settings)

    periods = rng.choice(["early", "middle", "late"], marked.sum())
    marked_fish = pd.DataFrame(_field_form(run, marked, tags, scale_taken=1) | {"period": periods})
    marked_fish.loc[run.by_mishap(settings["females_called_male"])[marked], "sex"] = "male"
    harvests = []
    for size, of_size in run.by_size.items():
        reported = round((harvested & of_size).sum() * settings["harvest_reported"])
        harvests.append({"site": FISHERY, "size": size, "harvest": reported})
    at_weir = spawned & run.by_size["large"] & run.by_chance(PASS_THE_WEIR)

    tables = {
        "marked_fish": of_season(marked_fish, species, year),
        "inspected_fish": of_season(inspected_fish, species, year),
        "censored_marks": of_season(censored_marks, species, year),
        "inriver_harvest": of_season(pd.DataFrame(harvests), species, year),
        "weir_counts": of_season(pd.DataFrame({"count": [at_weir.sum()]}), species, year),
        "study": pd.DataFrame({"setting": ["large_length"], "value": [LARGE_LENGTH]}),
    }
    return Simulated(tables, _truth(run, upriver, harvested, spawned))


SIMULATOR = Simulator("chinook", SETTINGS, simulate, cases=SOUND_RIVERS, mishaps=MISHAPS)
