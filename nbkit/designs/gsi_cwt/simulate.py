"""An aggregate and its tagged indicator pass an ocean fishery, mature or stay at sea, pass a river fishery, and spawn.

The defaults are near those of the simulations in the South Thompson report: about 70 tags from the
fisheries, 500 from the spawning grounds, and 2,000 fish genotyped.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Option, Simulated, Simulator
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
    marks: int


SEASON_TABLES = ("catch", "catch_ages", "genotypes", "fishery_tags", "indicator", "escapement_tags")
AGES = np.array([3, 4, 5])
SPAWNER_AGE_SHARES = np.array([0.25, 0.6, 0.15])
MATURING = np.array([0.25, 0.65, 1.0])  # the share of the fish at sea that return, by age
MATURING_EARLY = np.array([0.4, 0.8, 1.0])
STRATA = {
    "Ocean": [
        Stratum(share_of_harvest=0.45, stock_share=0.35),
        Stratum(share_of_harvest=0.35, stock_share=0.3),
        Stratum(share_of_harvest=0.2, stock_share=0.2),
    ],
    "River": [Stratum(share_of_harvest=1.0, stock_share=0.45)],
}
SEXES = (
    Sex("male", share_of_spawners=0.55, recovery_rate=0.45, marks=1500),
    Sex("female", share_of_spawners=0.45, recovery_rate=0.55, marks=1000),
)
UNTAGGED_PER_TAG = 20  # in the indicator stock
FIN_JUDGED = 0.97
HEAD_DECODED = 0.98
SCALE_READABLE = 0.85
MISREAD = 0.02  # the chance that a scale is read a year too old, and also that it is read a year too young
SCALES_OF_KNOWN_AGE = 250
SCORE_MEAN = 3.0  # a fish's genetic score is Normal with an SD of 1, about this in the aggregate and minus this if not


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    ocean_rate, river_rate = settings["harvest_rate"], settings["river_harvest_rate"]
    at_sea_per_spawner = SPAWNER_AGE_SHARES / MATURING / ((1 - ocean_rate) * (1 - river_rate))
    aggregate = rng.poisson(settings["escapement"] * at_sea_per_spawner)  # by age
    tagged = rng.poisson(settings["tagged_spawners"] * at_sea_per_spawner)

    rows: Rows = {name: [] for name in SEASON_TABLES}
    aggregate, tagged = _pass_fishery(rng, "Ocean", ocean_rate, aggregate, tagged, settings, rows)
    aggregate = rng.binomial(aggregate, MATURING)
    tagged = rng.binomial(tagged, MATURING_EARLY if settings["early_indicator"] else MATURING)
    if river_rate:
        aggregate, tagged = _pass_fishery(rng, "River", river_rate, aggregate, tagged, settings, rows)
    tagged_by_sex = rng.multinomial(tagged, [sex.share_of_spawners for sex in SEXES]).T
    for sex, tagged_by_age in zip(SEXES, tagged_by_sex, strict=True):
        _survey_carcasses(rng, sex, tagged_by_age, rows)

    tables = {name: of_season(pd.DataFrame(records), species, year) for name, records in rows.items() if records}
    true_ages = rng.choice(AGES, SCALES_OF_KNOWN_AGE, p=at_sea_per_spawner / at_sea_per_spawner.sum())
    scales = pd.DataFrame({"species": species, "read_age": _read_scales(rng, true_ages), "true_age": true_ages})
    tables["ageing"] = scales.groupby(["species", "read_age", "true_age"]).size().reset_index(name="fish")

    truth = {"escapement": float(aggregate.sum()), "escapement_summed": float(aggregate.sum())}
    for age, spawners in zip(AGES, aggregate, strict=True):
        truth[entry_name("escapement", f"age {age}")] = float(spawners)
    return Simulated(tables, truth, options={"tag_chance": settings["tag_chance"]})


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
    for age, found in zip(AGES, rng.binomial(tags_caught, sampling_rate), strict=True):
        rows["fishery_tags"].append({"fishery": fishery, "age": age, "tags": found, "sampling_rate": sampling_rate})

    strata = STRATA[fishery]
    caught_by_stratum = rng.multinomial(caught, [stratum.share_of_harvest for stratum in strata]).T
    for number, (stratum, by_age) in enumerate(zip(strata, caught_by_stratum, strict=True), start=1):
        other_stocks = rng.poisson(by_age.sum() * (1 / stratum.stock_share - 1))
        catch = by_age.sum() + other_stocks
        sample_size = min(round(settings["genotyped"] * stratum.share_of_harvest), catch)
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


def _survey_carcasses(rng: np.random.Generator, sex: Sex, tagged_by_age: Whole, rows: Rows) -> None:
    """Add the mark-recapture study of one sex of the indicator, and its tags, to `rows`."""
    untagged = np.zeros(UNTAGGED_PER_TAG * tagged_by_age.sum(), int)
    age_on_tag = np.concatenate([np.repeat(AGES, tagged_by_age), untagged])  # for each spawner; 0 without a tag
    spawners = len(age_on_tag)
    marked = rng.permutation(spawners) < sex.marks
    recovered = rng.random(spawners) < sex.recovery_rate
    judged = rng.random(spawners) < FIN_JUDGED
    decoded = rng.random(spawners) < HEAD_DECODED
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


SETTINGS = (
    Option(
        "escapement",
        kind="whole",
        default=150_000,
        label="Escapement",
        description="Spawners of the aggregate to expect.",
        bounds=(1000, 1e7),
    ),
    Option(
        "tagged_spawners",
        kind="whole",
        default=1000,
        label="Tagged spawners",
        description="Of the indicator, to expect.",
        bounds=(10, 1e5),
    ),
    Option(
        "harvest_rate",
        kind="number",
        default=0.06,
        label="Ocean harvest",
        description="Of the indicator, at every age.",
        bounds=(0.001, 0.3),
    ),
    Option(
        "river_harvest_rate",
        kind="number",
        default=0.01,
        label="River harvest",
        description="Of a second fishery; 0 for none.",
        bounds=(0, 0.3),
    ),
    Option(
        "sampling_rate",
        kind="number",
        default=0.5,
        label="Sampling rate",
        description="The share of the catch searched for tags.",
        bounds=(0.01, 1),
    ),
    Option(
        "genotyped",
        kind="whole",
        default=2000,
        label="Genotyped",
        description="Fish sampled from each fishery.",
        bounds=(20, 1e5),
    ),
    Option(
        "probabilities",
        kind="flag",
        default=False,
        label="Probabilities",
        description="List each genotyped fish, in place of counts.",
    ),
    Option(
        "tag_chance",
        kind="flag",
        default=True,
        label="Tag chance",
        description="The option of that name for the fits of replicates.",
    ),
    Option(
        "harvest_ratio",
        kind="number",
        default=1.0,
        label="Harvest ratio",
        description="The aggregate's rate over the indicator's.",
        bounds=(0.1, 3),
    ),
    Option(
        "early_indicator",
        kind="flag",
        default=False,
        label="Early indicator",
        description="40% and 80% of the indicator mature at ages 3 and 4, against 25% and 65% of the aggregate.",
    ),
)

SIMULATOR = Simulator(
    species="chinook",
    settings=SETTINGS,
    simulate=simulate,
    cases={
        "ocean fishery alone, as in the source": {"river_harvest_rate": 0, "tag_chance": False},
        "ocean fishery alone, about 5 tags": {"river_harvest_rate": 0, "tagged_spawners": 90},
        "ocean fishery alone, indicator matures earlier": {"river_harvest_rate": 0, "early_indicator": True},
    },
)
