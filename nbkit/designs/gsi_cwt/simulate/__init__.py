"""An aggregate and its tagged indicator pass an ocean fishery, mature or stay at sea, pass a river fishery, and spawn.

The defaults are near those of the simulations in the South Thompson report: about 70 tags from the
fisheries, 500 from the spawning grounds, and 2,000 fish genotyped.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.gsi_cwt.simulate.settings import MISHAPS, SETTINGS, SOUND_RIVERS
from nbkit.designs.shared.simulate import of_season
from nbkit.errors import InputError
from nbkit.model import Simulated, Simulator
from nbkit.model.quantity import entry_name

type Whole = NDArray[np.int64]
type Rows = dict[str, list[dict[str, Any]]]  # by the name of their table


class Stratum(NamedTuple):
    share_of_harvest: float  # of the fishery's catch of the aggregate
    stock_share: float  # the aggregate's share of this stratum's catch


class Sex(NamedTuple):
    name: str
    share_of_spawners: float
    recovery_rate: float


SEASON_TABLES = ("catch", "catch_ages", "genotypes", "fishery_tags", "indicator", "escapement_tags")
AGES = np.array([3, 4, 5])
SPAWNER_AGE_SHARES = np.array([0.25, 0.6, 0.15])
MATURING = np.array([0.25, 0.65, 1.0])  # the share of the fish at sea that return, by age
MATURING_EARLY = np.array([0.4, 0.8, 1.0])
OCEAN_STRATA = (
    Stratum(share_of_harvest=0.45, stock_share=0.35),
    Stratum(share_of_harvest=0.35, stock_share=0.3),
    Stratum(share_of_harvest=0.2, stock_share=0.2),
)
RIVER_STRATA = (Stratum(share_of_harvest=1.0, stock_share=0.45),)
SEXES = (
    Sex("male", share_of_spawners=0.55, recovery_rate=0.45),
    Sex("female", share_of_spawners=0.45, recovery_rate=0.55),
)
MALES_MARKED = 1500
UNTAGGED_PER_TAG = 20  # in the indicator stock
FIN_JUDGED = 0.97
HEAD_DECODED = 0.98
SCALE_READABLE = 0.85
MISREAD = 0.02  # the chance that a scale is read a year too old, and also that it is read a year too young
SCALES_OF_KNOWN_AGE = 250
SCORE_MEAN = 3.0  # a fish's genetic score is Normal with an SD of 1, about this in the aggregate and minus this if not


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    ocean_rate, river_rate = settings["harvest_rate"], settings["river_harvest_rate"]
    if not ocean_rate and not river_rate:
        raise InputError("harvest_rate and river_harvest_rate are both 0, so there is no catch. Raise one of them.")
    at_sea_per_spawner = SPAWNER_AGE_SHARES / MATURING / ((1 - ocean_rate) * (1 - river_rate))
    aggregate = rng.poisson(settings["escapement"] * at_sea_per_spawner)  # by age
    tagging_by_age = np.array([settings["youngest_tagged"], 1, 1])
    tagged = rng.poisson(settings["tagged_spawners"] * at_sea_per_spawner * tagging_by_age)

    rows: Rows = {name: [] for name in SEASON_TABLES}
    if ocean_rate:
        aggregate, tagged = _pass_fishery(rng, "Ocean", ocean_rate, aggregate, tagged, settings, rows)
    aggregate = rng.binomial(aggregate, MATURING)
    tagged = rng.binomial(tagged, MATURING_EARLY if settings["early_indicator"] else MATURING)
    if river_rate:
        aggregate, tagged = _pass_fishery(rng, "River", river_rate, aggregate, tagged, settings, rows)
    tagged_by_sex = rng.multinomial(tagged, [sex.share_of_spawners for sex in SEXES]).T
    for sex, tagged_by_age in zip(SEXES, tagged_by_sex, strict=True):
        _survey_carcasses(rng, sex, tagged_by_age, settings, rows)

    tables = {name: of_season(pd.DataFrame(records), species, year) for name, records in rows.items() if records}
    true_ages = rng.choice(AGES, SCALES_OF_KNOWN_AGE, p=at_sea_per_spawner / at_sea_per_spawner.sum())
    scales = pd.DataFrame({"species": species, "read_age": _read_scales(rng, true_ages), "true_age": true_ages})
    tables["ageing"] = scales.groupby(["species", "read_age", "true_age"]).size().reset_index(name="fish")

    truth = {"escapement": float(aggregate.sum()), "escapement_summed": float(aggregate.sum())}
    for age, spawners in zip(AGES, aggregate, strict=True):
        truth[entry_name("escapement", f"age {age}")] = float(spawners)
    return Simulated(tables, truth, options={"tag_chance": settings["tag_chance"]})


def _ocean_strata(settings: Mapping[str, Any]) -> tuple[Stratum, ...]:
    """The ocean fishery's areas, each cut into equal periods."""
    periods = settings["periods"]
    strata = []
    for area in OCEAN_STRATA:
        strata += [Stratum(area.share_of_harvest / periods, area.stock_share * settings["commonness"])] * periods
    return tuple(strata)


def _pass_fishery(
    rng: np.random.Generator,
    fishery: str,
    harvest_rate: float,
    aggregate: Whole,
    tagged: Whole,
    settings: Mapping[str, Any],
    rows: Rows,
) -> tuple[Whole, Whole]:
    """The aggregate's fish and the tagged fish that escape a fishery, by age. Its samples are added to `rows`."""
    caught = rng.binomial(aggregate, harvest_rate * settings["harvest_ratio"])
    tags_caught = rng.binomial(tagged, harvest_rate)
    sampling_rate = settings["sampling_rate"]
    heads_kept = 1 - settings["ocean_heads_lost"] if fishery == "Ocean" else 1
    for age, found in zip(AGES, rng.binomial(tags_caught, sampling_rate * heads_kept), strict=True):
        rows["fishery_tags"].append({"fishery": fishery, "age": age, "tags": found, "sampling_rate": sampling_rate})

    strata = _ocean_strata(settings) if fishery == "Ocean" else RIVER_STRATA
    caught_by_stratum = rng.multinomial(caught, [stratum.share_of_harvest for stratum in strata]).T
    for number, (stratum, by_age) in enumerate(zip(strata, caught_by_stratum, strict=True), start=1):
        other_stocks = rng.poisson(by_age.sum() * (1 / stratum.stock_share - 1))
        catch = by_age.sum() + other_stocks
        sample_size = min(round(settings["genotyped"] * stratum.share_of_harvest), catch)
        if settings["samples_spoiled"] and fishery == "Ocean" and number == len(strata):
            sample_size = 0
        fish = _genotype(rng, stratum, by_age, other_stocks, sample_size)
        place = {"fishery": fishery, "stratum": number}
        counts = _record_sample(place, fish, settings["probabilities"], rows)
        rows["catch"].append(place | {"catch": catch} | counts | {"mature": "yes" if fishery == "River" else "no"})
    return aggregate - caught, tagged - tags_caught


def _genotype(
    rng: np.random.Generator, stratum: Stratum, by_age: Whole, other_stocks: int, sample_size: int
) -> pd.DataFrame:
    """A sample of a stratum's catch: each fish's `probability` of being the aggregate's, and its `age` as read."""
    *sampled_by_age, sampled_others = rng.multivariate_hypergeometric([*by_age, other_stocks], sample_size)
    ages_of_others = rng.choice(AGES, sampled_others, p=SPAWNER_AGE_SHARES)
    true_ages = np.concatenate([np.repeat(AGES, sampled_by_age), ages_of_others])
    belongs = np.arange(sample_size) < sum(sampled_by_age)

    score = rng.normal(np.where(belongs, SCORE_MEAN, -SCORE_MEAN))
    prior_odds_against = 1 / stratum.stock_share - 1
    probability = 1 / (1 + prior_odds_against * np.exp(-2 * SCORE_MEAN * score))  # Bayes' rule
    readable = rng.random(sample_size) < SCALE_READABLE
    read_ages = np.where(readable, _read_scales(rng, true_ages).astype(str), "")
    return pd.DataFrame({"probability": probability.round(3), "age": read_ages})


def _record_sample(place: dict[str, Any], fish: pd.DataFrame, one_by_one: bool, rows: Rows) -> dict[str, Any]:
    """Add a stratum's sample to `genotypes` or to `catch_ages`, and return its cells of the table `catch`."""
    if one_by_one:
        rows["genotypes"] += [place | record for record in fish.to_dict("records")]
        return {"genotyped": "", "assigned": ""}
    assigned = fish[fish["probability"] > 0.5]
    for age in AGES:
        rows["catch_ages"].append(place | {"age": age, "fish": (assigned["age"] == str(age)).sum()})
    return {"genotyped": len(fish), "assigned": len(assigned)}


def _read_scales(rng: np.random.Generator, true_ages: Whole) -> Whole:
    errors = rng.choice([-1, 0, 1], len(true_ages), p=[MISREAD, 1 - 2 * MISREAD, MISREAD])
    return (true_ages + errors).clip(AGES.min(), AGES.max())


def _survey_carcasses(
    rng: np.random.Generator, sex: Sex, tagged_by_age: Whole, settings: Mapping[str, Any], rows: Rows
) -> None:
    """Add the mark-recapture study of one sex of the indicator, and its tags, to `rows`."""
    untagged = np.zeros(UNTAGGED_PER_TAG * tagged_by_age.sum(), int)
    age_on_tag = np.concatenate([np.repeat(AGES, tagged_by_age), untagged])  # for each spawner; 0 without a tag
    spawners = len(age_on_tag)
    is_female = sex.name == "female"
    marked = rng.permutation(spawners) < (settings["females_marked"] if is_female else MALES_MARKED)
    heads_kept = 1 - settings["female_heads_lost"] if is_female else 1
    recovered = rng.random(spawners) < sex.recovery_rate
    judged = rng.random(spawners) < FIN_JUDGED
    decoded = rng.random(spawners) < HEAD_DECODED * heads_kept
    clipped = recovered & judged & (age_on_tag > 0)
    study = {
        "stratum": sex.name,
        "marked": marked.sum(),
        "recaptured": (marked & recovered).sum(),
        "clipped": clipped.sum(),
        "unclipped": (recovered & judged & ~clipped).sum(),
        "clip_unknown": (recovered & ~judged).sum(),
        "decoding_rate": HEAD_DECODED,
    }
    rows["indicator"].append(study)
    for age in AGES:
        tags = (clipped & decoded & (age_on_tag == age)).sum()
        rows["escapement_tags"].append({"stratum": sex.name, "age": age, "tags": tags})


SIMULATOR = Simulator("chinook", SETTINGS, simulate, cases=SOUND_RIVERS, mishaps=MISHAPS)
