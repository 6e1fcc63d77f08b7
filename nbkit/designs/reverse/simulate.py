"""A run of several stocks passes an assessment fishery. Three of them go on to be counted in their own rivers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.analysis.simulation import simulator_of
from nbkit.designs.shared.simulate import of_season
from nbkit.model import Option, Simulated, Simulator
from nbkit.model.options import settle


class Group(NamedTuple):
    name: str
    role: str
    percent: int  # of the catch, from Table 1 of the Lower Fraser coho plan
    peak: float  # days from the middle of the fishery
    survey: str = ""


GROUPS = (
    Group("clipped Chilliwack", "marked", 22, -4, "pit"),
    Group("unclipped Lillooet", "marked", 21, 3, "sonar"),
    Group("clipped Nicomen", "marked", 5, 8, "cwt_run"),
    Group("clipped other Lower Fraser", "unmarked", 19, -1),
    Group("unclipped other Lower Fraser", "unmarked", 18, 2),
    Group("clipped Interior Fraser", "excluded", 3, -10),
    Group("unclipped Interior Fraser", "excluded", 11, -10),
)
DAYS, PERIODS = 42, 3
CV = (0, 0.5)
SETTINGS = (
    Option("run", "whole", 50_000, "Run", "Fish of the run that reach the fishery.", bounds=(5_000, 500_000)),
    Option("boat_days", "number", 25.0, "Boat-days", "Effort, spread over six weeks.", bounds=(1, 200)),
    Option("catch_rate", "number", 0.00022, "Catch rate", "The share of fish caught in a boat-day.", bounds=(0, 0.002)),
    Option(
        "escapements",
        "choice",
        "fitted",
        "Escapements",
        "fitted simulates the pit, sonar and cwt_run surveys too; typed gives estimates with standard errors.",
        ("fitted", "typed"),
    ),
    Option("escapement_cv", "number", 0.15, "Escapement CV", "That of typed escapements.", bounds=CV),
    Option("sample_cv", "number", 0.1, "Sample CV", "That of each group's count in a period.", bounds=CV),
    Option("harvest_rate", "number", 0.03, "Harvest", "The share taken above the fishery.", bounds=(0, 0.5)),
    Option(
        "catchability",
        "number",
        1.0,
        "Catchability",
        "Breaks an assumption: an unmarked fish's chance of capture over a marked one's.",
        bounds=(0, 2),
    ),
    Option("lost_marks", "number", 0.0, "Lost marks", "Breaks an assumption: fish that die unreported.", bounds=CV),
)


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    percents = np.array([group.percent for group in GROUPS])
    ours = np.array([group.role != "excluded" for group in GROUPS])
    sizes = (settings["run"] * percents / percents[ours].sum()).round().astype(int)
    sizes[0] += settings["run"] - sizes[ours].sum()
    starts = pd.date_range(f"{year}-09-16", periods=PERIODS, freq=f"{DAYS // PERIODS}D").strftime("%Y-%m-%d")

    def measured(fish: float, cv: float) -> tuple[float, float]:
        estimate = round(fish * rng.lognormal(-np.log1p(cv**2) / 2, np.sqrt(np.log1p(cv**2))), 1)
        return estimate, round(estimate * cv, 1)

    tables: dict[str, pd.DataFrame] = {}
    groups, catch = [], []
    for group, size in zip(GROUPS, sizes, strict=True):
        day = rng.normal(DAYS / 2 + group.peak, 9, size).clip(0, DAYS - 1)
        chance = settings["boat_days"] * settings["catch_rate"]
        caught = rng.random(size) < chance * (settings["catchability"] if group.role == "unmarked" else 1)
        counts = np.bincount((day[caught] * PERIODS // DAYS).astype(int), minlength=PERIODS).tolist()
        catch += [[at, group.name, *measured(n, settings["sample_cv"])] for at, n in zip(starts, counts, strict=True)]
        released = group.name.startswith("unclipped")
        row: dict[str, Any] = {"group": group.name, "role": group.role, "released": "yes" if released else "no"}
        if group.survey:
            alive = size - (0 if released else caught.sum())
            harvested = rng.binomial(alive, settings["harvest_rate"])
            escaped = int(rng.binomial(alive - harvested, 1 - settings["lost_marks"]))
            if settings["escapements"] == "fitted":
                river = simulator_of(group.survey)
                tables |= river.simulate(rng, species, year, settle(river.settings, {"run": escaped})).tables
                row["design"] = group.survey
            else:
                row |= zip(("escapement", "se"), measured(escaped, settings["escapement_cv"]), strict=True)
            row |= zip(("harvest", "harvest_se"), measured(harvested, 0.2), strict=True)
        groups.append(row)
    fishery = pd.DataFrame(catch, columns=["period", "group", "caught", "se"]).sort_values("period", kind="stable")
    tables["assessment_groups"] = of_season(pd.DataFrame(groups), species, year)
    tables["assessment_catch"] = of_season(fishery, species, year)
    return Simulated(tables, {"abundance": settings["run"]})


CASES: dict[str, dict[str, Any]] = {
    "typed escapements": {"escapements": "typed"},
    "unequal capture": {"escapements": "typed", "catchability": 0.6},
}
SIMULATOR = Simulator("coho", SETTINGS, simulate, CASES)
