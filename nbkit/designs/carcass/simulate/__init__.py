"""Chinook of three runs die, wash out, and are found by a crew that surveys about once a week."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.carcass.simulate.settings import MISHAPS, SETTINGS
from nbkit.designs.shared.simulate import of_season
from nbkit.model import Simulated, Simulator
from nbkit.model.quantity import entry_name


class Run(NamedTuple):
    share: float  # of the fish
    death_day: float  # the mean, from the first survey
    death_sd: float
    hatchery_share: float


class Group(NamedTuple):
    share: float  # of the fish
    harder_to_find: float  # by this much, in logits
    age_shares: tuple[float, ...]  # from YOUNGEST_AGE up


SURVEY_DAYS = np.array([0, 7, 14, 22, 28, 35, 42, 49, 56, 70, 77, 84])  # one week is lost to a flood
PEAK_SURVEY = 56
YOUNGEST_AGE = 2
# The share of fall fish with a coded-wire tag. Wild brights are tagged as juveniles, and wild tules are not.
WIRE_TAGGED = {("tule", "hatchery"): 0.15, ("bright", "hatchery"): 0.15, ("bright", "wild"): 0.17}
RUNS = {
    "spring": Run(share=0.08, death_day=13, death_sd=5, hatchery_share=0.75),
    "tule": Run(share=0.34, death_day=32, death_sd=9, hatchery_share=0.55),
    "bright": Run(share=0.58, death_day=57, death_sd=10, hatchery_share=0.03),
}
GROUPS = {
    "jack": Group(share=0.12, harder_to_find=0.7, age_shares=(0.9, 0.1, 0, 0)),
    "female": Group(share=0.47, harder_to_find=0.0, age_shares=(0, 0.1, 0.72, 0.18)),
    "male": Group(share=0.41, harder_to_find=0.1, age_shares=(0.02, 0.28, 0.6, 0.1)),
}


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    fish = _spawners(rng, settings["abundance"])
    days = _days_held(settings)
    handled = _survey(rng, fish, days, settings)
    if settings["crew_list"]:
        tables = {"carcasses": _carcass_list(handled, days)}
    else:
        tables = {"surveys": _summary_counts(handled, days)}
    truth = {"abundance": float(len(fish))}
    for group, count in fish["group"].value_counts().items():
        truth[entry_name("abundance", group)] = float(count)
    if settings["sampled"]:
        tables["carcass_samples"] = _samples(rng, handled, settings)
        truth |= _true_partition(fish)
    return Simulated({name: of_season(_dated(rows, year), species, year) for name, rows in tables.items()}, truth)


def _days_held(settings: Mapping[str, Any]) -> list[int]:
    first_cancelled = PEAK_SURVEY - 7 * (settings["cancelled"] - 1)
    planned = [day for day in SURVEY_DAYS if settings["first_day"] <= day <= settings["last_day"]]
    return [day for day in planned if not first_cancelled <= day <= PEAK_SURVEY]


def _spawners(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """A row for each fish, with the day on which it dies."""
    runs = pd.DataFrame(RUNS.values(), index=list(RUNS))
    groups = pd.DataFrame(GROUPS.values(), index=list(GROUPS))
    run = runs.iloc[rng.choice(len(runs), count, p=runs["share"])]
    group = groups.iloc[rng.choice(len(groups), count, p=groups["share"])]
    from_hatchery = rng.random(count) < run["hatchery_share"]
    this_age_or_younger = np.cumsum(group["age_shares"].tolist(), axis=1)
    extra_years = (rng.random((count, 1)) > this_age_or_younger[:, :-1]).sum(axis=1)
    died = rng.normal(run["death_day"], run["death_sd"])
    return pd.DataFrame(
        {
            "run": run.index,
            "group": group.index,
            "origin": np.where(from_hatchery, "hatchery", "wild"),
            "age": YOUNGEST_AGE + extra_years,
            "died": died.clip(SURVEY_DAYS[0], SURVEY_DAYS[-1]),
        }
    )


def _survey(rng: np.random.Generator, fish: pd.DataFrame, days: list[int], settings: Mapping[str, Any]) -> pd.DataFrame:
    """A row each time that the crew handles a carcass."""
    count = len(fish)
    died = fish["died"].to_numpy()
    harder_to_find = np.array([GROUPS[group].harder_to_find for group in fish["group"]])
    harder_to_find += rng.normal(0, settings["unequal_capture"], count)
    keeps_tag = (1 - settings["tag_loss"]) * (1 - settings["jack_tag_loss"] * (fish["group"] == "jack").to_numpy())
    in_reach = np.ones(count, bool)  # neither washed out nor chopped
    place_in_reach = np.arange(count) / count  # the fish are in random order
    tag = np.zeros(count, int)  # 0 for none
    tags_used = 0
    handled = []
    previous_day = SURVEY_DAYS[0]
    for day in SURVEY_DAYS:
        # The week's water moves every group's rates together.
        flow_on_persistence, flow_on_capture = rng.normal(0, settings["flow"], 2)
        persistence = special.expit(special.logit(settings["persistence"]) + flow_on_persistence)
        capture = special.expit(special.logit(settings["capture"]) + flow_on_capture - harder_to_find)

        weeks_exposed = (day - np.maximum(died, previous_day)).clip(0) / 7
        in_reach &= rng.random(count) < persistence**weeks_exposed
        tag[rng.random(count) < 1 - keeps_tag ** ((day - previous_day) / 7)] = 0
        previous_day = day
        if day == PEAK_SURVEY and settings["flood"]:
            in_reach &= (died > day - 1) | (rng.random(count) >= settings["flood"])
        if day not in days:
            continue

        searched = np.ones(count, bool)
        if PEAK_SURVEY - 7 <= day <= PEAK_SURVEY:
            searched = place_in_reach >= settings["skipped_reach"]
        found = np.flatnonzero(searched & in_reach & (died <= day) & (rng.random(count) < capture))
        if day == PEAK_SURVEY and settings["overlooked"]:
            tag[found[rng.random(len(found)) < settings["overlooked"]]] = 0
        had_tag = tag[found] > 0
        share_put_back = np.where(had_tag, settings["rereleased"], settings["tagged"])
        put_back = (rng.random(len(found)) < share_put_back) & (day < days[-1])
        newly_tagged = found[put_back & ~had_tag]
        tag[newly_tagged] = tags_used + 1 + np.arange(len(newly_tagged))
        tags_used += len(newly_tagged)
        in_reach[found[~put_back]] = False

        fate = np.select([had_tag & put_back, had_tag, put_back], ["rereleased", "recaptured", "tagged"], "chopped")
        handled.append(fish.iloc[found].assign(day=day, tag=tag[found], fate=fate, had_tag=had_tag, put_back=put_back))
    return pd.concat(handled, ignore_index=True)


def _summary_counts(handled: pd.DataFrame, days: list[int]) -> pd.DataFrame:
    """The table `surveys`."""
    counts = handled.assign(
        maidens=~handled["had_tag"],
        recaptured=handled["had_tag"],
        released=handled["put_back"],
        later_recaptured=handled["put_back"] & handled["tag"].duplicated(keep="last"),
    )
    every_survey = pd.MultiIndex.from_product([GROUPS, days], names=["group", "day"])
    totals = counts.groupby(["group", "day"])[["maidens", "recaptured", "released", "later_recaptured"]].sum()
    return totals.reindex(every_survey, fill_value=0).reset_index()


def _carcass_list(handled: pd.DataFrame, days: list[int]) -> pd.DataFrame:
    """The table `carcasses`: a row each time that a tag is handled, and a count of the carcasses chopped with none."""
    tagged = handled[handled["tag"] > 0]
    tagged = tagged.assign(tag=tagged["tag"].map("A{:04d}".format), fish="")
    every_survey = pd.MultiIndex.from_product([days, GROUPS], names=["day", "group"])
    chopped = handled[handled["tag"] == 0].groupby(["day", "group"]).size().reindex(every_survey, fill_value=0)
    untagged = chopped.reset_index(name="fish").assign(tag="", fate="chopped")
    return pd.concat([tagged, untagged])[["day", "tag", "group", "fate", "fish"]].sort_values("day", kind="stable")


def _samples(rng: np.random.Generator, handled: pd.DataFrame, settings: Mapping[str, Any]) -> pd.DataFrame:
    """The table `carcass_samples`.

    Every sampled carcass has its fin read. Half give a scale. Spring fish are told from fall fish by eye.
    """
    sampled = handled[~handled["had_tag"] & (rng.random(len(handled)) < settings["sampled"])]
    wire_tagged = [WIRE_TAGGED.get(stock, 0) for stock in zip(sampled["run"], sampled["origin"], strict=True)]
    has_scale = rng.random(len(sampled)) < 0.5
    run_is_told = rng.random(len(sampled)) < (np.array(wire_tagged) if settings["run_by_tags"] else 0.5)
    sampled = sampled.assign(
        run=sampled["run"].where(run_is_told | (sampled["run"] == "spring"), "tule or bright"),
        age=sampled["age"].astype(str).where(has_scale, ""),
    )
    return sampled.groupby(["day", "group", "run", "origin", "age"]).size().reset_index(name="fish")


def _true_partition(fish: pd.DataFrame) -> dict[str, float]:
    truth = {}
    for trait in "run", "origin", "age":
        for label, count in fish[trait].value_counts().sort_index().items():
            entry = f"age {label}" if trait == "age" else label
            truth[entry_name(f"abundance_of_{trait}", entry)] = float(count)
    from_hatchery = fish["origin"] == "hatchery"
    truth["hatchery_share"] = float(from_hatchery.mean())
    for run, share in from_hatchery.groupby(fish["run"]).mean().items():
        truth[entry_name("hatchery_share", run)] = float(share)
    return truth


def _dated(rows: pd.DataFrame, year: int) -> pd.DataFrame:
    """The rows with a date as their first column, in place of the day."""
    rows = rows.reset_index(drop=True)
    dates = pd.Timestamp(year, 9, 12) + pd.to_timedelta(rows.pop("day"), unit="D")
    rows.insert(0, "date", dates.dt.strftime("%Y-%m-%d"))
    return rows


SIMULATOR = Simulator(species="chinook", settings=SETTINGS, simulate=simulate, mishaps=MISHAPS)
