"""Groups of fish pass a sonar that views each half of the river for half of each hour."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Option, Simulated, Simulator

SETTINGS = (
    Option("run", "whole", 12_000, "Run", "Fish that pass upstream and stay there.", bounds=(100, 5_000_000)),
    Option("days", "whole", 56, "Days", "The length of the season.", bounds=(7, 200)),
    Option("files", "whole", 1, "Files", "Ten-minute files reviewed for each half in each hour.", bounds=(1, 3)),
    Option("group_size", "number", 1.6, "Group size", "The mean number of fish that pass together.", bounds=(1, 50)),
    Option("milling", "number", 0.1, "Milling", "The share that drop back and pass again.", bounds=(0, 1)),
    Option("outage_hours", "whole", 84, "Outages", "Hours lost, in three outages.", bounds=(0, 400)),
    Option(
        "outage_surge",
        "number",
        1.0,
        "Surge in outages",
        "Breaks an assumption: how many times faster fish move in the high water that stops the sonar.",
        bounds=(0, 20),
    ),
    Option("unseen", "number", 0.0, "Unseen", "Breaks an assumption: the share outside the beam.", bounds=(0, 0.9)),
)
SLOTS = 6  # ten-minute files in an hour; the first three view the near half


def _hourly_chances(rng: np.random.Generator, days: int) -> np.ndarray:
    """A bell-shaped run that moves mostly at night, in waves that last some days and swells that last some hours."""
    hour = np.arange(days * 24)
    curve = -0.5 * ((hour / len(hour) - rng.normal(0.48, 0.02)) / 0.17) ** 2 + 0.7 * np.cos((hour - 22) * np.pi / 12)
    for hours, sd in (60, 0.35), (4, 0.3):
        curve += sd * np.convolve(rng.normal(size=len(hour) + hours - 1), np.ones(hours), "valid") / np.sqrt(hours)
    return np.exp(curve)


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    run, hours = settings["run"], settings["days"] * 24
    out = np.zeros(hours, dtype=bool)
    for part in 0.55, 0.3, 0.15:
        length = min(round(part * settings["outage_hours"]), hours // 4)
        start = rng.integers(24, hours - 24 - length)
        out[start : start + length] = True
    chances = _hourly_chances(rng, settings["days"]) * np.where(out, settings["outage_surge"], 1)

    group = np.cumsum(rng.random(run) < 1 / settings["group_size"])
    groups = group[-1] + 1
    time = (rng.choice(hours, groups, p=chances / chances.sum()) + rng.random(groups))[group]
    far = (rng.random(groups) < 0.25)[group]
    mills = np.flatnonzero(rng.random(run) < settings["milling"])
    back = time[mills] + rng.exponential(0.5, len(mills))
    again = back + rng.exponential(0.5, len(mills))
    moves = {"upstream": (np.r_[time, again], np.r_[far, far[mills]]), "downstream": (back, far[mills])}

    picks = rng.random((hours, 2, 3)).argsort(axis=2)[..., : settings["files"]] + np.array([[0], [3]])
    slot = np.sort((picks + SLOTS * np.arange(hours)[:, None, None]).ravel())
    views_far = slot % SLOTS >= 3
    opening = pd.Timestamp(year, 10, 10)
    files = pd.DataFrame({"time": (opening + pd.to_timedelta(10 * slot, unit="min")).strftime("%Y-%m-%d %H:%M")})
    files["half"] = np.where(views_far, "far", "near")
    daily = np.zeros(settings["days"])
    for (direction, (when, side)), sign in zip(moves.items(), (1, -1), strict=True):
        when = when.clip(max=hours - 1e-6)
        daily += sign * np.bincount((when // 24).astype(int), minlength=len(daily))
        seen = rng.random(len(when)) >= settings["unseen"]
        passed = np.bincount(2 * (when[seen] * SLOTS).astype(int) + side[seen], minlength=2 * SLOTS * hours)
        files[direction] = passed[2 * slot + views_far]
    # A sonar that is out records nothing, so those hours have no rows.
    truth = {
        "abundance": run,
        f"daily[{opening + pd.Timedelta(days=len(daily) // 2):%Y-%m-%d}]": daily[len(daily) // 2],
    }
    return Simulated({"sonar_files": of_season(files[~out[slot // SLOTS]], species, year)}, truth)


CASES: dict[str, dict[str, Any]] = {"fish surge in outages": {"outage_surge": 3}}
SIMULATOR = Simulator("coho", SETTINGS, simulate, CASES)
