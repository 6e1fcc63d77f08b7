"""Hatchery adults, some tagged as smolts, swim past an array in the river and on to one at the hatchery."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Mishap, Option, Simulated, Simulator

DAYS = (-150.0, 150.0)  # from the peak of the run. No fish passes outside them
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
    Option(
        "flood_from",
        kind="number",
        default=0.0,
        label="Flood from",
        description="The day on which that flood begins, from the peak of the run. The run's SD is 14 days.",
        bounds=DAYS,
    ),
    Option(
        "flood_until",
        kind="number",
        default=DAYS[1],
        label="Flood until",
        description="The day on which it ends.",
        bounds=DAYS,
    ),
    Option(
        "trial_advantage",
        kind="number",
        default=1.0,
        label="Trial fish read",
        description="Breaks an assumption: how many times as often the lower array reads a trial fish.",
        bounds=(0.1, 10),
    ),
    Option(
        "reader_off",
        kind="number",
        default=0.0,
        label="Hatchery array off",
        description="Breaks an assumption: the days for which it is off at the peak, while fish are still counted.",
        bounds=(0, 60),
    ),
    Option(
        "first_day",
        kind="number",
        default=DAYS[0],
        label="First day",
        description="Breaks an assumption: when both arrays and the count start, in days from the peak.",
        bounds=DAYS,
    ),
    Option(
        "last_day",
        kind="number",
        default=DAYS[1],
        label="Last day",
        description="Breaks an assumption: when they stop.",
        bounds=DAYS,
    ),
)
PEAK_AT_HATCHERY = 10  # days after that at the lower array
TRIAL_RELEASES = 3
TRIAL_FISH_THAT_PASS = 0.85  # the rest drop out of the river before the lower array
FIRST_TAG_CODE = 0x3BC00000
SECONDS_IN_A_DAY = 86_400


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    """One season's count at the hatchery, log of reads and trials. Every fish is followed."""
    run = settings["run"]
    day_at_lower = rng.normal(0, 14, run).clip(-45, 45)  # from the peak of the run
    in_flood = (day_at_lower > settings["flood_from"]) & (day_at_lower < settings["flood_until"])
    flood_effect = np.where(in_flood, 1 - settings["late_flood"], 1)
    tagged = rng.random(run) < settings["tagged"]
    swims_in = rng.random(run) < settings["homing"] * flood_effect
    read_at_lower = tagged & (rng.random(run) < settings["lower_efficiency"] * flood_effect)
    chance_at_hatchery = settings["hatchery_efficiency"] * (1 - settings["tag_loss"])
    read_at_hatchery = tagged & swims_in & (rng.random(run) < chance_at_hatchery)
    day_at_hatchery = day_at_lower + 1 + rng.gamma(3, 3, run)

    def in_season(day: np.ndarray) -> np.ndarray:
        return (day >= settings["first_day"]) & (day <= settings["last_day"])

    counted = swims_in & in_season(day_at_hatchery)
    read_at_lower &= in_season(day_at_lower)
    read_at_hatchery &= counted & (np.abs(day_at_hatchery - PEAK_AT_HATCHERY) >= settings["reader_off"] / 2)

    peak = pd.Timestamp(year, 10, 18)
    lower_log = _log_of_array(rng, "lower", read_at_lower, day_at_lower, peak, settings["reads"])
    hatchery_log = _log_of_array(rng, "hatchery", read_at_hatchery, day_at_hatchery, peak, settings["reads"])
    log = pd.concat([lower_log, hatchery_log]).sort_values("time", kind="stable", ignore_index=True)
    log["time"] = log["time"].dt.strftime("%Y-%m-%d %H:%M:%S")

    tables = {"pit_counts": pd.DataFrame({"swim_ins": [counted.sum()]}), "pit_detections": log}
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
            advantage = settings["trial_advantage"] if array == "lower" else 1
            detected = rng.binomial(passed, min(advantage * settings[f"{array}_efficiency"], 1))
            rows.append({"array": array, "trial": f"release {number}", "passed": passed, "detected": detected})
    return pd.DataFrame(rows)


MISHAPS = (
    Mishap("a flood covers the late half of the run", {"late_flood": 0.7}),
    Mishap("a flood covers the first third", {"late_flood": 0.7, "flood_from": DAYS[0], "flood_until": -6}),
    Mishap("a flood covers two weeks at the peak", {"late_flood": 0.7, "flood_from": -7, "flood_until": 7}),
    Mishap("trial fish are read half as often again as the run", {"trial_advantage": 1.5}),
    Mishap("the hatchery array is off for two weeks at the peak", {"reader_off": 14}),
    Mishap("the study stops five days after the peak", {"last_day": 5}),
    Mishap("the study starts at the peak", {"first_day": 0}),
    Mishap(
        "a tenth of the tags are lost between the arrays",
        {"tag_loss": 0.1},
        assumption=(
            "No tag is shed or fails between the arrays, and tagged fish reach the hatchery as often as others. "
            "Otherwise the estimate is too high."
        ),
        prior="tag_loss",
    ),
)
SIMULATOR = Simulator(
    species="coho",
    settings=SETTINGS,
    simulate=simulate,
    mishaps=MISHAPS,
)
