"""Chinook of three runs die, wash out, and are found by a crew that surveys about once a week."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from nbkit.model import Option, Simulated, Simulator

DAYS = np.array([0, 7, 14, 22, 28, 35, 42, 49, 56, 70, 77, 84])  # of the surveys; one week is lost to a flood
# Share of the fish, day and spread of death, and hatchery share.
RUNS = {"spring": (0.08, 13, 5, 0.75), "tule": (0.34, 32, 9, 0.55), "bright": (0.58, 57, 10, 0.03)}
# Share of the fish, the logit by which they are harder to find, and their shares of ages 2 to 5.
GROUPS = {
    "jack": (0.12, 0.7, [0.9, 0.1, 0, 0]),
    "female": (0.47, 0.0, [0, 0.1, 0.72, 0.18]),
    "male": (0.41, 0.1, [0.02, 0.28, 0.6, 0.1]),
}


def _spawners(rng: np.random.Generator, count: int) -> pd.DataFrame:
    runs = np.array(list(RUNS.values()))
    run = rng.choice(len(RUNS), count, p=runs[:, 0])
    group = rng.choice(len(GROUPS), count, p=[share for share, *_ in GROUPS.values()])
    ages = np.cumsum([shares for *_, shares in GROUPS.values()], axis=1)[group]
    fish = {
        "run": np.array(list(RUNS))[run],
        "group": np.array(list(GROUPS))[group],
        "origin": np.where(rng.random(count) < runs[run, 3], "hatchery", "wild"),
        "age": 2 + (rng.random((count, 1)) > ages[:, :-1]).sum(axis=1),
        "died": rng.normal(runs[run, 1], runs[run, 2]).clip(DAYS[0], DAYS[-1]),
    }
    return pd.DataFrame(fish)


def _survey(rng: np.random.Generator, fish: pd.DataFrame, settings: Mapping[str, Any]) -> pd.DataFrame:
    """A row each time that the crew handles a carcass."""
    count, died = len(fish), fish["died"].to_numpy()
    hidden = fish["group"].map({name: group[1] for name, group in GROUPS.items()}).to_numpy()
    hidden = hidden + rng.normal(0, settings["unequal_capture"], count)
    present, tag, handled = np.ones(count, bool), np.zeros(count, int), []
    issued = 0
    for before, day in zip([DAYS[0], *DAYS], DAYS, strict=False):
        flow = rng.normal(0, settings["flow"], 2)  # the week's water moves every group's rates together
        weekly = special.expit(special.logit(settings["persistence"]) + flow[0])
        present &= rng.random(count) < weekly ** ((day - np.maximum(died, before)).clip(0) / 7)
        tag[rng.random(count) < 1 - (1 - settings["tag_loss"]) ** ((day - before) / 7)] = 0
        chance = special.expit(special.logit(settings["capture"]) + flow[1] - hidden)
        found = np.flatnonzero(present & (died <= day) & (rng.random(count) < chance))
        again = tag[found] > 0
        kept = (rng.random(len(found)) < np.where(again, settings["rereleased"], settings["tagged"])) & (day < DAYS[-1])
        new = found[kept & ~again]
        tag[new], issued = issued + 1 + np.arange(len(new)), issued + len(new)
        fate = np.array([["chopped", "tagged"], ["recaptured", "rereleased"]])[again.astype(int), kept.astype(int)]
        handled.append(fish.iloc[found].assign(day=day, tag=tag[found], fate=fate, again=again, kept=kept))
        present[found[~kept]] = False
    return pd.concat(handled, ignore_index=True)


def _summary_counts(handled: pd.DataFrame) -> pd.DataFrame:
    counts = handled.assign(
        maidens=~handled["again"],
        recaptured=handled["again"],
        released=handled["kept"],
        later_recaptured=handled["kept"] & handled["tag"].duplicated(keep="last"),
    )
    every = pd.MultiIndex.from_product([GROUPS, DAYS], names=["group", "day"])
    totals = counts.groupby(["group", "day"])[["maidens", "recaptured", "released", "later_recaptured"]].sum()
    return totals.reindex(every, fill_value=0).reset_index()


def _crew_list(handled: pd.DataFrame) -> pd.DataFrame:
    tagged = handled[handled["tag"] > 0].assign(tag=lambda rows: rows["tag"].map("A{:04d}".format), fish="")
    chopped = (
        handled[handled["tag"] == 0]
        .groupby(["day", "group"])
        .size()
        .reindex(pd.MultiIndex.from_product([DAYS, GROUPS], names=["day", "group"]), fill_value=0)
    )
    untagged = chopped.reset_index(name="fish").assign(tag="", fate="chopped")
    return pd.concat([tagged, untagged])[["day", "tag", "group", "fate", "fish"]].sort_values("day", kind="stable")


def _samples(rng: np.random.Generator, handled: pd.DataFrame, share: float) -> pd.DataFrame:
    """Every sampled carcass has its fin read. Half give a scale, and half of the fall fish a tag that tells the run."""
    new = handled[~handled["again"] & (rng.random(len(handled)) < share)]
    aged, told = rng.random((2, len(new))) < 0.5
    new = new.assign(
        run=new["run"].where(told | (new["run"] == "spring"), "tule or bright"),
        age=new["age"].astype(str).where(aged, ""),
    )
    return new.groupby(["day", "group", "run", "origin", "age"]).size().reset_index(name="fish")


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    fish = _spawners(rng, settings["abundance"])
    handled = _survey(rng, fish, settings)
    tables = {"carcasses": _crew_list(handled)} if settings["crew_list"] else {"surveys": _summary_counts(handled)}
    truth = {"abundance": float(len(fish))} | {
        f"abundance[{g}]": float(n) for g, n in fish["group"].value_counts().items()
    }
    if settings["sampled"]:
        tables["carcass_samples"] = _samples(rng, handled, settings["sampled"])
        for trait, prefix in ("run", ""), ("origin", ""), ("age", "age "):
            counts = fish[trait].value_counts().sort_index()
            truth |= {f"abundance_of_{trait}[{prefix}{label}]": float(count) for label, count in counts.items()}
        hatchery = fish["origin"] == "hatchery"
        truth["hatchery_share"] = float(hatchery.mean())
        truth |= {f"hatchery_share[{run}]": float(share) for run, share in hatchery.groupby(fish["run"]).mean().items()}
    for name, rows in tables.items():
        dates = pd.Timestamp(year, 9, 12) + pd.to_timedelta(rows["day"], unit="D")
        first = pd.DataFrame({"species": species, "year": year, "date": dates.dt.strftime("%Y-%m-%d").to_numpy()})
        tables[name] = first.join(rows.drop(columns="day").reset_index(drop=True))
    return Simulated(tables, truth)


def _share(name: str, default: float, label: str, description: str, low: float = 0.0, high: float = 1.0) -> Option:
    return Option(name, "number", default, label, description, bounds=(low, high))


SIMULATOR = Simulator(
    "chinook",
    (
        Option("abundance", "whole", 6000, "Spawners", "Fish that die in the surveyed reach.", bounds=(100, 1e6)),
        _share("capture", 0.5, "Capture", "The chance that a survey finds a carcass that is there.", 0.01, 0.99),
        _share("persistence", 0.6, "Persistence", "The chance that a carcass lasts a week.", 0.01, 0.99),
        _share("flow", 0.4, "Flow", "The SD of both logits from one survey to another.", high=3),
        _share("tagged", 0.4, "Tagged", "The share of new carcasses that are put back with a tag.", 0.01),
        _share("rereleased", 0.0, "Rereleased", "The share of recaptures that are put back again."),
        _share("sampled", 0.0, "Sampled", "The share of new carcasses sampled for run, origin and age."),
        Option("crew_list", "flag", False, "Crew's list", "Write each carcass handled, in place of summary counts."),
        _share("unequal_capture", 0.0, "Unequal capture", "The SD among carcasses of the logit of capture.", high=5),
        _share("tag_loss", 0.0, "Tag loss", "The chance that a tag falls off in a week, which no one reports."),
    ),
    simulate,
)
