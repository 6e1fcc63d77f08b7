"""Hatchery adults, some tagged as smolts, swim past an array in the river and on to one at the hatchery."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Option, Simulated, Simulator

SHARE = (0, 1)
SETTINGS = (
    Option("run", "whole", 13_000, "Run", "Hatchery adults that pass the lower array.", bounds=(100, 2_000_000)),
    Option("tagged", "number", 0.01, "Tagged", "The share that were tagged as smolts.", bounds=(0.0001, 1)),
    Option("lower_efficiency", "number", 0.35, "Lower array", "The share of tags that it reads.", bounds=(0.01, 1)),
    Option("hatchery_efficiency", "number", 0.96, "Hatchery array", "The share that it reads.", bounds=(0.01, 1)),
    Option("homing", "number", 0.6, "Homing", "The share that neither stray nor are caught.", bounds=(0.01, 1)),
    Option("trial_fish", "whole", 450, "Trial fish", "Double-tagged fish released below.", bounds=(0, 100_000)),
    Option("reads", "number", 4.0, "Reads", "The mean reads of a tag at an array that detects it.", bounds=(1, 1000)),
    Option("tag_loss", "number", 0.0, "Tag loss", "Breaks an assumption: tags lost between the arrays.", bounds=SHARE),
    Option(
        "late_flood",
        "number",
        0.0,
        "Late flood",
        "Breaks an assumption: the share by which both the lower array's efficiency and homing fall for late fish.",
        bounds=(0, 0.95),
    ),
)


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    run, efficiency = settings["run"], {array: settings[f"{array}_efficiency"] for array in ("lower", "hatchery")}
    day = rng.normal(0, 14, run).clip(-45, 45)
    flood = 1 - settings["late_flood"] * (day > 0)
    tagged = rng.random(run) < settings["tagged"]
    home = rng.random(run) < settings["homing"] * flood
    read = {
        "lower": tagged & (rng.random(run) < efficiency["lower"] * flood),
        "hatchery": tagged & home & (rng.random(run) < efficiency["hatchery"] * (1 - settings["tag_loss"])),
    }
    passing = {"lower": day, "hatchery": day + 1 + rng.gamma(3, 3, run)}
    logs = []
    for array, fish in read.items():
        each = np.repeat(np.flatnonzero(fish), 1 + rng.poisson(settings["reads"] - 1, fish.sum()))
        seconds = (passing[array][each] * 86_400 + rng.exponential(300, len(each))).round()
        time = pd.Timestamp(year, 10, 18) + pd.to_timedelta(seconds, unit="s")
        logs.append(pd.DataFrame({"tag": [f"3DD.00{0x3BC00000 + n:X}" for n in each], "array": array, "time": time}))
    log = pd.concat(logs).sort_values("time", kind="stable", ignore_index=True)
    log["time"] = log["time"].dt.strftime("%Y-%m-%d %H:%M:%S")

    trials = []
    for number, released in enumerate(np.diff(np.linspace(0, settings["trial_fish"], 4).round()), start=1):
        below = rng.binomial(int(released), 0.85)  # the rest drop out of the river
        for array, passed in ("lower", below), ("hatchery", rng.binomial(below, settings["homing"])):
            trials.append([array, f"release {number}", passed, rng.binomial(passed, efficiency[array])])
    tables = {"pit_counts": pd.DataFrame({"swim_ins": [home.sum()]}), "pit_detections": log}
    if settings["trial_fish"]:
        tables["pit_trials"] = pd.DataFrame(trials, columns=["array", "trial", "passed", "detected"])
    truth = {"abundance": run, "tags_returned": int(tagged.sum())}
    return Simulated({name: of_season(rows, species, year) for name, rows in tables.items()}, truth)


CASES: dict[str, dict[str, Any]] = {"unreported tag loss": {"tag_loss": 0.2}, "a late flood": {"late_flood": 0.7}}
SIMULATOR = Simulator("coho", SETTINGS, simulate, CASES)
