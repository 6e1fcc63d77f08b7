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
    released: bool  # unclipped fish are released alive, and clipped ones are killed for samples
    percent: int  # of the catch, from Table 1 of the Lower Fraser coho plan
    peak: float  # days from the middle of the fishery
    survey: str = ""  # the design that estimates a marked group in its own river


GROUPS = (
    Group("clipped Chilliwack", role="marked", released=False, percent=22, peak=-4, survey="pit"),
    Group("unclipped Lillooet", role="marked", released=True, percent=21, peak=3, survey="sonar"),
    Group("clipped Nicomen", role="marked", released=False, percent=5, peak=8, survey="cwt_run"),
    Group("clipped other Lower Fraser", role="unmarked", released=False, percent=19, peak=-1),
    Group("unclipped other Lower Fraser", role="unmarked", released=True, percent=18, peak=2),
    Group("clipped Interior Fraser", role="excluded", released=False, percent=3, peak=-10),
    Group("unclipped Interior Fraser", role="excluded", released=True, percent=11, peak=-10),
)
DAYS = 42  # that the fishery lasts
PERIODS = 3
HARVEST_CV = 0.2
SETTINGS = (
    Option(
        "run",
        kind="whole",
        default=50_000,
        label="Run",
        description="Fish of the run that reach the fishery.",
        bounds=(5_000, 500_000),
    ),
    Option(
        "boat_days",
        kind="number",
        default=25.0,
        label="Boat-days",
        description="Effort, spread over six weeks.",
        bounds=(1, 200),
    ),
    Option(
        "catch_rate",
        kind="number",
        default=0.00022,
        label="Catch rate",
        description="The share of fish caught in a boat-day.",
        bounds=(0, 0.002),
    ),
    Option(
        "escapements",
        kind="choice",
        default="fitted",
        label="Escapements",
        description=(
            "fitted simulates the pit, sonar and cwt_run surveys too; typed gives estimates with standard errors."
        ),
        choices=("fitted", "typed"),
    ),
    Option(
        "escapement_cv",
        kind="number",
        default=0.15,
        label="Escapement CV",
        description="That of typed escapements.",
        bounds=(0, 0.5),
    ),
    Option(
        "sample_cv",
        kind="number",
        default=0.1,
        label="Sample CV",
        description="That of each group's count in a period.",
        bounds=(0, 0.5),
    ),
    Option(
        "harvest_rate",
        kind="number",
        default=0.03,
        label="Harvest",
        description="The share taken above the fishery.",
        bounds=(0, 0.5),
    ),
    Option(
        "catchability",
        kind="number",
        default=1.0,
        label="Catchability",
        description="Breaks an assumption: an unmarked fish's chance of capture over a marked one's.",
        bounds=(0, 2),
    ),
    Option(
        "lost_marks",
        kind="number",
        default=0.0,
        label="Lost marks",
        description="Breaks an assumption: fish that die unreported.",
        bounds=(0, 0.5),
    ),
)


class Measured(NamedTuple):
    """A number of fish as a crew would report it."""

    estimate: float
    se: float


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    """One season's groups and catch, with the tables of the three surveys unless escapements are typed in."""
    first_days = pd.date_range(f"{year}-09-16", periods=PERIODS, freq=f"{DAYS // PERIODS}D").strftime("%Y-%m-%d")
    tables: dict[str, pd.DataFrame] = {}
    group_rows = []
    catch_rows = []
    for group, size in zip(GROUPS, _group_sizes(settings["run"]), strict=True):
        catch = _catch_by_period(rng, group, size, settings)
        for first_day, fish in zip(first_days, catch, strict=True):
            caught = _measure(rng, fish, settings["sample_cv"])
            catch_rows.append({"period": first_day, "group": group.name, "caught": caught.estimate, "se": caught.se})

        row: dict[str, Any] = {"group": group.name, "role": group.role, "released": "yes" if group.released else "no"}
        if group.role == "marked":
            alive = size if group.released else size - sum(catch)
            harvested = rng.binomial(alive, settings["harvest_rate"])
            escaped = int(rng.binomial(alive - harvested, 1 - settings["lost_marks"]))
            if settings["escapements"] == "fitted":
                survey = simulator_of(group.survey)
                tables.update(survey.simulate(rng, species, year, settle(survey.settings, {"run": escaped})).tables)
                row["design"] = group.survey
            else:
                row["escapement"], row["se"] = _measure(rng, escaped, settings["escapement_cv"])
            row["harvest"], row["harvest_se"] = _measure(rng, harvested, HARVEST_CV)
        group_rows.append(row)

    catch_table = pd.DataFrame(catch_rows).sort_values("period", kind="stable")
    tables["assessment_groups"] = of_season(pd.DataFrame(group_rows), species, year)
    tables["assessment_catch"] = of_season(catch_table, species, year)
    return Simulated(tables, truth={"abundance": settings["run"]})


def _group_sizes(run: int) -> np.ndarray:
    """The fish of each group that reach the fishery. Those that are not excluded add up to `run`."""
    percents = np.array([group.percent for group in GROUPS])
    of_this_run = np.array([group.role != "excluded" for group in GROUPS])
    sizes = (run * percents / percents[of_this_run].sum()).round().astype(int)
    sizes[0] += run - sizes[of_this_run].sum()  # what rounding left over
    return sizes


def _catch_by_period(rng: np.random.Generator, group: Group, size: int, settings: Mapping[str, Any]) -> list[int]:
    day_of_passing = rng.normal(DAYS / 2 + group.peak, 9, size).clip(0, DAYS - 1)
    chance_of_capture = settings["boat_days"] * settings["catch_rate"]
    if group.role == "unmarked":
        chance_of_capture *= settings["catchability"]
    caught = rng.random(size) < chance_of_capture
    period = (day_of_passing[caught] * PERIODS // DAYS).astype(int)
    return np.bincount(period, minlength=PERIODS).tolist()


def _measure(rng: np.random.Generator, fish: float, cv: float) -> Measured:
    """An unbiased estimate of `fish`, whose error is lognormal with this CV."""
    log_variance = np.log1p(cv**2)
    estimate = round(fish * rng.lognormal(-log_variance / 2, np.sqrt(log_variance)), 1)
    return Measured(estimate, se=round(estimate * cv, 1))


SIMULATOR = Simulator(
    species="coho",
    settings=SETTINGS,
    simulate=simulate,
    cases={
        "typed escapements": {"escapements": "typed"},
        "unequal capture": {"escapements": "typed", "catchability": 0.6},
    },
)
