"""Hatchery adults, some tagged as smolts, swim past an array in the river and on to one at the hatchery."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Option, Simulated, Simulator

SETTINGS = (
    Option(
        "run",
        kind="whole",
        default=13_000,
        label="Run",
        description="Hatchery adults that pass the lower array.",
        bounds=(100, 2_000_000),
    ),
    Option(
        "tagged",
        kind="number",
        default=0.01,
        label="Tagged",
        description="The share that were tagged as smolts.",
        bounds=(0.0001, 1),
    ),
    Option(
        "lower_efficiency",
        kind="number",
        default=0.35,
        label="Lower array",
        description="The share of tags that it reads.",
        bounds=(0.01, 1),
    ),
    Option(
        "hatchery_efficiency",
        kind="number",
        default=0.96,
        label="Hatchery array",
        description="The share that it reads.",
        bounds=(0.01, 1),
    ),
    Option(
        "homing",
        kind="number",
        default=0.6,
        label="Homing",
        description="The share that neither stray nor are caught.",
        bounds=(0.01, 1),
    ),
    Option(
        "trial_fish",
        kind="whole",
        default=450,
        label="Trial fish",
        description="Double-tagged fish released below.",
        bounds=(0, 100_000),
    ),
    Option(
        "reads",
        kind="number",
        default=4.0,
        label="Reads",
        description="The mean reads of a tag at an array that detects it.",
        bounds=(1, 1000),
    ),
    Option(
        "tag_loss",
        kind="number",
        default=0.0,
        label="Tag loss",
        description="Breaks an assumption: tags lost between the arrays.",
        bounds=(0, 1),
    ),
    Option(
        "late_flood",
        kind="number",
        default=0.0,
        label="Late flood",
        description=(
            "Breaks an assumption: the share by which both the lower array's efficiency and homing fall for late fish."
        ),
        bounds=(0, 0.95),
    ),
)
TRIAL_RELEASES = 3
TRIAL_FISH_THAT_PASS = 0.85  # the rest drop out of the river before the lower array
FIRST_TAG_CODE = 0x3BC00000
SECONDS_IN_A_DAY = 86_400


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    """One season's count at the hatchery, log of reads and trials. Every fish is followed."""
    run = settings["run"]
    day_at_lower = rng.normal(0, 14, run).clip(-45, 45)  # from the peak of the run
    flood_effect = np.where(day_at_lower > 0, 1 - settings["late_flood"], 1)
    tagged = rng.random(run) < settings["tagged"]
    swims_in = rng.random(run) < settings["homing"] * flood_effect
    read_at_lower = tagged & (rng.random(run) < settings["lower_efficiency"] * flood_effect)
    chance_at_hatchery = settings["hatchery_efficiency"] * (1 - settings["tag_loss"])
    read_at_hatchery = tagged & swims_in & (rng.random(run) < chance_at_hatchery)
    day_at_hatchery = day_at_lower + 1 + rng.gamma(3, 3, run)

    peak = pd.Timestamp(year, 10, 18)
    lower_log = _log_of_array(rng, "lower", read_at_lower, day_at_lower, peak, settings["reads"])
    hatchery_log = _log_of_array(rng, "hatchery", read_at_hatchery, day_at_hatchery, peak, settings["reads"])
    log = pd.concat([lower_log, hatchery_log]).sort_values("time", kind="stable", ignore_index=True)
    log["time"] = log["time"].dt.strftime("%Y-%m-%d %H:%M:%S")

    tables = {"pit_counts": pd.DataFrame({"swim_ins": [swims_in.sum()]}), "pit_detections": log}
    trials = _trials(rng, settings)
    if settings["trial_fish"]:
        tables["pit_trials"] = trials
    return Simulated(
        tables={name: of_season(rows, species, year) for name, rows in tables.items()},
        truth={"abundance": run, "tags_returned": int(tagged.sum())},
    )


def _log_of_array(
    rng: np.random.Generator, array: str, was_read: np.ndarray, day: np.ndarray, peak: pd.Timestamp, mean_reads: float
) -> pd.DataFrame:
    """A row for each read at one array. A fish that lingers there is read several times within minutes."""
    reads_of_each = 1 + rng.poisson(mean_reads - 1, was_read.sum())
    fish = np.repeat(np.flatnonzero(was_read), reads_of_each)
    seconds = (day[fish] * SECONDS_IN_A_DAY + rng.exponential(300, len(fish))).round()
    codes = [f"3DD.00{FIRST_TAG_CODE + number:X}" for number in fish]
    return pd.DataFrame({"tag": codes, "array": array, "time": peak + pd.to_timedelta(seconds, unit="s")})


def _trials(rng: np.random.Generator, settings: Mapping[str, Any]) -> pd.DataFrame:
    """The double-tagged fish that passed each array, and those that it read, in releases of about one size."""
    released_so_far = np.linspace(0, settings["trial_fish"], TRIAL_RELEASES + 1).round()
    rows = []
    for number, released in enumerate(np.diff(released_so_far), start=1):
        passed_lower = rng.binomial(int(released), TRIAL_FISH_THAT_PASS)
        passed_hatchery = rng.binomial(passed_lower, settings["homing"])
        for array, passed in {"lower": passed_lower, "hatchery": passed_hatchery}.items():
            detected = rng.binomial(passed, settings[f"{array}_efficiency"])
            rows.append({"array": array, "trial": f"release {number}", "passed": passed, "detected": detected})
    return pd.DataFrame(rows)


SIMULATOR = Simulator(
    species="coho",
    settings=SETTINGS,
    simulate=simulate,
    cases={"unreported tag loss": {"tag_loss": 0.2}, "a late flood": {"late_flood": 0.7}},
)
