"""An aggregate and its tagged indicator pass an ocean fishery, mature or stay at sea, pass a river fishery, and spawn.

The defaults are near those of the simulations in the South Thompson report: about 70 tags from the
fisheries, 500 from the spawning grounds, and 2,000 fish genotyped.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.model import Option, Simulated, Simulator

AGES = np.array([3, 4, 5])
SPAWNER_AGES = np.array([0.25, 0.6, 0.15])
MATURING = np.array([0.25, 0.65, 1.0])
MATURING_EARLY = np.array([0.4, 0.8, 1.0])
# The share of its catch of the aggregate that each stratum takes, and the aggregate's share of that stratum's catch.
STRATA = {"Ocean": ([0.45, 0.35, 0.2], [0.35, 0.3, 0.2]), "River": ([1.0], [0.45])}
SEXES = {"male": (0.55, 0.45, 1500), "female": (0.45, 0.55, 1000)}  # share, chance of recovery, and marks
UNTAGGED = 20  # fish of the indicator stock for each one with a tag
FIN_JUDGED, DECODED, MISREAD = 0.97, 0.98, 0.02


def _read(rng: np.random.Generator, ages: Any) -> Any:
    """A scale is sometimes read a year out."""
    return (ages + rng.choice([-1, 0, 1], len(ages), p=[MISREAD, 1 - 2 * MISREAD, MISREAD])).clip(AGES[0], AGES[-1])


def _sample_catch(rng: np.random.Generator, fishery: str, caught: Any, settings: Mapping[str, Any]) -> Any:
    """Each stratum's catch, and a row for each fish that was genotyped. Other stocks' fish are like the aggregate's."""
    split, shares = STRATA[fishery]
    for stratum, (ours, share) in enumerate(zip(rng.multinomial(caught, split).T, shares, strict=True)):
        others = rng.poisson(ours.sum() * (1 / share - 1))
        size = min(round(settings["genotyped"] * split[stratum]), ours.sum() + others)
        drawn = rng.multivariate_hypergeometric([*ours, others], size)
        ages = np.r_[np.repeat(AGES, drawn[:-1]), rng.choice(AGES, drawn[-1], p=SPAWNER_AGES)]
        belongs = np.arange(size) < drawn[:-1].sum()
        # A genetic score lies 3 SDs to one side or the other; Bayes' rule turns it into a probability.
        score = rng.normal(np.where(belongs, 3.0, -3.0))
        probability = 1 / (1 + (1 / share - 1) * np.exp(-6 * score))
        read = np.where(rng.random(size) < 0.85, _read(rng, ages).astype(str), "")
        fish = pd.DataFrame({"probability": probability.round(3), "age": read})
        yield {"fishery": fishery, "stratum": stratum + 1}, ours.sum() + others, fish


def _spawning_grounds(rng: np.random.Generator, tagged: Any) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    studies, tags = [], []
    by_sex = rng.multinomial(tagged, [share for share, *_ in SEXES.values()]).T
    for (sex, (_, recovery, marks)), with_tag in zip(SEXES.items(), by_sex, strict=True):
        age = np.r_[np.repeat(AGES, with_tag), np.zeros(UNTAGGED * with_tag.sum(), int)]  # 0 has no tag
        marked = rng.permutation(len(age)) < marks
        found, judged, decoded = rng.random((3, len(age))) < np.array([[recovery], [FIN_JUDGED], [DECODED]])
        counts = {
            "marked": marked,
            "recaptured": marked & found,
            "clipped": found & judged & (age > 0),
            "unclipped": found & judged & (age == 0),
            "clip_unknown": found & ~judged,
        }
        studies.append(
            {"stratum": sex, **{name: fish.sum() for name, fish in counts.items()}, "decoding_rate": DECODED}
        )
        tags += [
            {"stratum": sex, "age": each, "tags": (counts["clipped"] & decoded & (age == each)).sum()} for each in AGES
        ]
    return studies, tags


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    harvest = {"Ocean": settings["harvest_rate"], "River": settings["river_harvest_rate"]}
    at_sea = SPAWNER_AGES / MATURING / np.prod([1 - rate for rate in harvest.values()])
    ours, tagged = rng.poisson(settings["escapement"] * at_sea), rng.poisson(settings["tagged_spawners"] * at_sea)
    rows: dict[str, list[Any]] = {"catch": [], "catch_ages": [], "genotypes": [], "fishery_tags": []}
    for fishery, rate in harvest.items():
        if fishery == "River":
            ours = rng.binomial(ours, MATURING)
            tagged = rng.binomial(tagged, MATURING_EARLY if settings["early_indicator"] else MATURING)
        if not rate:
            continue
        caught, tags = rng.binomial(ours, rate * settings["harvest_ratio"]), rng.binomial(tagged, rate)
        ours, tagged = ours - caught, tagged - tags
        for age, found in zip(AGES, rng.binomial(tags, settings["sampling_rate"]), strict=True):
            rows["fishery_tags"].append(
                {"fishery": fishery, "age": age, "tags": found, "sampling_rate": settings["sampling_rate"]}
            )
        for place, catch, fish in _sample_catch(rng, fishery, caught, settings):
            counts: dict[str, Any] = {"genotyped": "", "assigned": ""}
            if settings["probabilities"]:
                rows["genotypes"] += fish.assign(**place)[[*place, *fish]].to_dict("records")
            else:
                assigned = fish["age"][fish["probability"] > 0.5]
                counts = {"genotyped": len(fish), "assigned": len(assigned)}
                rows["catch_ages"] += [place | {"age": age, "fish": (assigned == str(age)).sum()} for age in AGES]
            rows["catch"].append(place | {"catch": catch, **counts, "mature": "yes" if fishery == "River" else "no"})
    rows["indicator"], rows["escapement_tags"] = _spawning_grounds(rng, tagged)
    tables = {
        name: pd.DataFrame([{"species": species, "year": year} | row for row in each])
        for name, each in rows.items()
        if each
    }

    known = rng.choice(AGES, 250, p=at_sea / at_sea.sum())
    scales = pd.DataFrame({"species": species, "read_age": _read(rng, known), "true_age": known})
    tables["ageing"] = scales.groupby(list(scales)).size().reset_index(name="fish")
    truth = {"escapement": ours.sum(), "escapement_summed": ours.sum()}
    truth |= {f"escapement[age {age}]": fish for age, fish in zip(AGES, ours, strict=True)}
    return Simulated(
        tables, {name: float(fish) for name, fish in truth.items()}, {"tag_chance": settings["tag_chance"]}
    )


SIMULATOR = Simulator(
    "chinook",
    (
        Option(
            "escapement", "whole", 150_000, "Escapement", "Spawners of the aggregate to expect.", bounds=(1000, 1e7)
        ),
        Option("tagged_spawners", "whole", 1000, "Tagged spawners", "Of the indicator, to expect.", bounds=(10, 1e5)),
        Option("harvest_rate", "number", 0.06, "Ocean harvest", "Of the indicator, at every age.", bounds=(0.001, 0.3)),
        Option(
            "river_harvest_rate", "number", 0.01, "River harvest", "Of a second fishery; 0 for none.", bounds=(0, 0.3)
        ),
        Option(
            "sampling_rate",
            "number",
            0.5,
            "Sampling rate",
            "The share of the catch searched for tags.",
            bounds=(0.01, 1),
        ),
        Option("genotyped", "whole", 2000, "Genotyped", "Fish sampled from each fishery.", bounds=(20, 1e5)),
        Option("probabilities", "flag", False, "Probabilities", "List each genotyped fish, in place of counts."),
        Option("tag_chance", "flag", True, "Tag chance", "The option of that name for the fits of replicates."),
        Option(
            "harvest_ratio",
            "number",
            1.0,
            "Harvest ratio",
            "The aggregate's rate over the indicator's.",
            bounds=(0.1, 3),
        ),
        Option(
            "early_indicator",
            "flag",
            False,
            "Early indicator",
            "40% and 80% of the indicator mature at ages 3 and 4, against 25% and 65% of the aggregate.",
        ),
    ),
    simulate,
    {
        "ocean fishery alone, as in the source": {"river_harvest_rate": 0, "tag_chance": False},
        "ocean fishery alone, about 5 tags": {"river_harvest_rate": 0, "tagged_spawners": 90},
        "ocean fishery alone, indicator matures earlier": {"river_harvest_rate": 0, "early_indicator": True},
    },
)
