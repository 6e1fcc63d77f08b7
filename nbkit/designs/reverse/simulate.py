"""A run of several stocks passes an assessment fishery. Three of them go on to be counted in their own rivers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.analysis.simulation import simulator_of
from nbkit.designs.shared.simulate import of_season
from nbkit.model import Mishap, Option, Simulated, Simulator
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
LILLOOET, OTHER_UNCLIPPED = GROUPS[1], GROUPS[4]
PERIOD_DAYS = 14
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
        description="Effort, spread over the periods.",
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
    Option(
        "unmarked_days_late",
        kind="number",
        default=0.0,
        label="Unmarked run's delay",
        description="The days by which the unmarked groups pass later than usual.",
        bounds=(-14, 14),
    ),
    Option(
        "periods",
        kind="whole",
        default=3,
        label="Periods",
        description="The fortnights that the fishery lasts. They centre on the run.",
        bounds=(3, 7),
    ),
    Option(
        "period_lost",
        kind="whole",
        default=0,
        label="Period lost",
        description="Breaks an assumption: a fortnight, counted from 1, in which the boats do not fish.",
        bounds=(0, 7),
    ),
    Option(
        "escapement_error",
        kind="number",
        default=1.0,
        label="Escapement error",
        description="Breaks an assumption: the fish that the Lillooet survey finds, over those that are there.",
        bounds=(0.2, 3),
    ),
    Option(
        "misassigned",
        kind="number",
        default=0.0,
        label="Misassigned fish",
        description="Breaks an assumption: the share of Lillooet fish in the catch that are taken for unmarked ones.",
        bounds=(0, 0.9),
    ),
    Option(
        "sonar_season",
        kind="number",
        default=1.0,
        label="Sonar's season",
        description="Breaks an assumption: the share of its days that the sonar works before it is pulled out.",
        bounds=(0.2, 1),
    ),
)


class Measured(NamedTuple):
    """A number of fish as a crew would report it."""

    estimate: float
    se: float


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    """One season's groups and catch, with the tables of the three surveys unless escapements are typed in."""
    first_days = pd.date_range(f"{year}-09-16", periods=settings["periods"], freq=f"{PERIOD_DAYS}D").strftime(
        "%Y-%m-%d"
    )
    tables: dict[str, pd.DataFrame] = {}
    group_rows = []
    catch_rows = []
    misassigned = np.zeros(len(first_days), dtype=int)
    for group, size in zip(GROUPS, _group_sizes(settings["run"]), strict=True):
        catch = _catch_by_period(rng, group, size, settings)
        assigned = np.array(catch)
        if group is LILLOOET and settings["misassigned"]:
            misassigned = rng.binomial(catch, settings["misassigned"])
            assigned -= misassigned
        elif group is OTHER_UNCLIPPED:
            assigned += misassigned
        for first_day, fish in zip(first_days, assigned, strict=True):
            caught = _measure(rng, fish, settings["sample_cv"])
            catch_rows.append({"period": first_day, "group": group.name, "caught": caught.estimate, "se": caught.se})

        row: dict[str, Any] = {"group": group.name, "role": group.role, "released": "yes" if group.released else "no"}
        if group.role == "marked":
            alive = size if group.released else size - sum(catch)
            harvested = rng.binomial(alive, settings["harvest_rate"])
            escaped = int(rng.binomial(alive - harvested, 1 - settings["lost_marks"]))
            if group is LILLOOET:
                escaped = round(escaped * settings["escapement_error"])
            if settings["escapements"] == "fitted":
                survey = simulator_of(group.survey)
                tables.update(survey.simulate(rng, species, year, settle(survey.settings, {"run": escaped})).tables)
                row["design"] = group.survey
            else:
                row["escapement"], row["se"] = _measure(rng, escaped, settings["escapement_cv"])
            row["harvest"], row["harvest_se"] = _measure(rng, harvested, HARVEST_CV)
        group_rows.append(row)

    if "sonar_files" in tables:
        tables["sonar_files"] = _first_days(tables["sonar_files"], share=settings["sonar_season"])
    catch_table = pd.DataFrame(catch_rows).sort_values("period", kind="stable")
    tables["assessment_groups"] = of_season(pd.DataFrame(group_rows), species, year)
    tables["assessment_catch"] = of_season(catch_table, species, year)
    return Simulated(tables, truth={"abundance": settings["run"]})


def _first_days(files: pd.DataFrame, share: float) -> pd.DataFrame:
    day = pd.to_datetime(files["time"]).dt.normalize()
    return files[day.rank(method="dense", pct=True) <= share]


def _group_sizes(run: int) -> np.ndarray:
    """The fish of each group that reach the fishery. Those that are not excluded add up to `run`."""
    percents = np.array([group.percent for group in GROUPS])
    of_this_run = np.array([group.role != "excluded" for group in GROUPS])
    sizes = (run * percents / percents[of_this_run].sum()).round().astype(int)
    sizes[0] += run - sizes[of_this_run].sum()  # what rounding left over
    return sizes


def _catch_by_period(rng: np.random.Generator, group: Group, size: int, settings: Mapping[str, Any]) -> list[int]:
    peak = group.peak + (settings["unmarked_days_late"] if group.role == "unmarked" else 0)
    days = PERIOD_DAYS * settings["periods"]
    day_of_passing = rng.normal(days / 2 + peak, 9, size).clip(0, days - 1)
    chance_of_capture = settings["boat_days"] * settings["catch_rate"]
    if group.role == "unmarked":
        chance_of_capture *= settings["catchability"]
    caught = rng.random(size) < chance_of_capture
    period = (day_of_passing[caught] // PERIOD_DAYS).astype(int)
    return np.bincount(period[period + 1 != settings["period_lost"]], minlength=settings["periods"]).tolist()


def _measure(rng: np.random.Generator, fish: float, cv: float) -> Measured:
    """An unbiased estimate of `fish`, whose error is lognormal with this CV."""
    log_variance = np.log1p(cv**2)
    estimate = round(fish * rng.lognormal(-log_variance / 2, np.sqrt(log_variance)), 1)
    return Measured(estimate, se=round(estimate * cv, 1))


TYPED: dict[str, Any] = {"escapements": "typed"}
SIMULATOR = Simulator(
    species="coho",
    settings=SETTINGS,
    simulate=simulate,
    cases={
        "typed escapements": TYPED,
        "unmarked fish a week late, in ten weeks of fishing": TYPED | {"unmarked_days_late": 7, "periods": 5},
    },
    mishaps=(
        Mishap(
            "fishing stops early, and unmarked fish are a week late",
            TYPED | {"period_lost": 3, "unmarked_days_late": 7},
        ),
        Mishap(
            "fishing starts late, and unmarked fish are a week late",
            TYPED | {"period_lost": 1, "unmarked_days_late": 7},
        ),
        Mishap("one survey misses half of its stock", {"escapement_error": 0.5}),
        Mishap("half of one stock's catch is taken for unmarked fish", {"misassigned": 0.5}),
        Mishap("the sonar is pulled out halfway through its season", {"sonar_season": 0.5}),
        Mishap(
            "unmarked fish are 40% harder to catch",
            TYPED | {"catchability": 0.6},
            assumption="Unmarked fish are as likely to be caught as marked ones. If they are harder to catch, the "
            "estimate is too low, and if they are easier it is too high.",
            prior="catchability",
        ),
        Mishap(
            "a fifth of the marked fish die unreported",
            TYPED | {"lost_marks": 0.2},
            assumption="Every marked fish that passes the fishery is in an escapement or a harvest. If some of every "
            "stock die or stray unreported, the estimate is too low.",
            prior="mark_error",
        ),
    ),
)
