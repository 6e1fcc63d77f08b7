"""A run that passes a tagging site, travels for some weeks, and is partly counted at a fishway."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Option, Simulated, Simulator

FIRST_WEEK = 24
LONGEST_TRIP = 3  # weeks
TRIPS_TIMED = 4000  # fish a week, from which the shares by travel time are found
RADIO_STUDIES = ("A", "B", "C", "D", "E", "F")
RADIO_TAGS = 250  # in each of those studies


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    weeks, variation, trend = settings["weeks"], settings["variation"], settings["trend"]
    arriving = _run(rng, settings["run"], weeks)
    released = rng.binomial(arriving, _chances(rng, settings["tagging"], variation, weeks, trend))

    # Between the sites some tagged fish die, fish of both kinds are harvested, and some tags are shed.
    *mortality_in_studies, mortality = _chances(rng, settings["mortality"], 0.3, len(RADIO_STUDIES) + 1)
    surviving = released - rng.binomial(released, mortality)
    tagged_harvest = rng.binomial(surviving, settings["harvest"])
    untagged_harvest = rng.binomial(arriving - released, settings["harvest"])
    shed = rng.binomial(surviving - tagged_harvest, settings["unreported_loss"])
    tagged = surviving - tagged_harvest - shed
    untagged = arriving - released - untagged_harvest + shed

    recaptures, unmarked, longest_trip = _recoveries(rng, tagged, untagged, settings)
    tables = {
        "weekly_releases": pd.DataFrame({"release_stratum": FIRST_WEEK + np.arange(weeks), "released": released}),
        "weekly_recaptures": recaptures,
        "weekly_unmarked": unmarked,
    }
    if tagged_harvest.any() or untagged_harvest.any():
        tables["domestic_harvest"] = _harvest(rng, tagged_harvest, untagged_harvest, settings["tagging"])
    tables = {name: of_season(rows, species, year) for name, rows in tables.items()}
    if settings["mortality"]:
        lost = rng.binomial(RADIO_TAGS, mortality_in_studies)
        studies = {"species": species, "study": RADIO_STUDIES, "released": RADIO_TAGS, "lost": lost}
        tables["mortality_studies"] = pd.DataFrame(studies)

    truth = {"abundance": float(tagged.sum() + untagged.sum())}
    if settings["model"] == "spas":
        return Simulated(tables, truth, options={"model": "spas"})
    return Simulated(tables, truth | {"untagged": float(untagged.sum())}, options={"max_lag": longest_trip})


def _run(rng: np.random.Generator, typical_run: int, weeks: int) -> np.ndarray:
    """The fish that reach the tagging site each week: a ragged bell that peaks near mid-season."""
    peak = rng.normal(0.5, 0.04)
    log_bell = -0.5 * ((np.linspace(0, 1, weeks) - peak) / 0.19) ** 2
    shape = np.exp(log_bell + rng.normal(0, 0.25, weeks))
    return rng.multinomial(round(typical_run * rng.lognormal(0, 0.3)), shape / shape.sum())


def _chances(rng: np.random.Generator, typical: float, sd: float, size: int, trend: float = 0.0) -> np.ndarray:
    """Chances whose logits vary by `sd` about a typical one, and rise by `trend` from the first to the last."""
    odds = typical / (1 - typical) * np.exp(rng.normal(0, sd, size) + trend * np.linspace(-0.5, 0.5, size))
    return odds / (1 + odds)


def _trip_shares(rng: np.random.Generator, mean_weeks: float, weeks: int) -> np.ndarray:
    """For each week's fish, the shares that take 0, 1, ... weeks. Some weeks' fish are slower than others."""
    if not mean_weeks:
        return np.ones((weeks, 1))
    days = rng.gamma(4, 7 * mean_weeks / 4, (weeks, TRIPS_TIMED))
    slowness = rng.lognormal(0, 0.15, (weeks, 1))
    day_of_release = rng.uniform(0, 7, (weeks, TRIPS_TIMED))
    weeks_taken = np.minimum((days * slowness + day_of_release) // 7, LONGEST_TRIP)
    return (weeks_taken[:, :, None] == np.arange(LONGEST_TRIP + 1)).mean(axis=1)


def _recoveries(
    rng: np.random.Generator, tagged: np.ndarray, untagged: np.ndarray, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame, int]:
    """The tables of recaptures and of untagged fish at the fishway, and the longest trip that is possible."""
    weeks = len(tagged)
    trip_shares = _trip_shares(rng, settings["travel"], weeks)
    longest_trip = trip_shares.shape[1] - 1
    release_week, trip = np.indices(trip_shares.shape)
    recovery_week = release_week + trip
    capture = _chances(rng, settings["capture"], settings["variation"], weeks + longest_trip, settings["trend"])

    tagged_by_trip = rng.multinomial(tagged, trip_shares)
    recaptured = rng.binomial(tagged_by_trip, capture[recovery_week] * (1 - settings["tag_avoidance"]))
    untagged_by_trip = rng.multinomial(untagged, trip_shares)
    passing = np.bincount(recovery_week.ravel(), weights=untagged_by_trip.ravel()).astype(np.int64)
    recaptures = {
        "release_stratum": FIRST_WEEK + release_week.ravel(),
        "recovery_stratum": FIRST_WEEK + recovery_week.ravel(),
        "recaptured": recaptured.ravel(),
    }
    unmarked = {"recovery_stratum": FIRST_WEEK + np.arange(len(passing)), "unmarked": rng.binomial(passing, capture)}
    return pd.DataFrame(recaptures), pd.DataFrame(unmarked), longest_trip


def _harvest(rng: np.random.Generator, tagged: np.ndarray, untagged: np.ndarray, share_tagged: float) -> pd.DataFrame:
    """The table `domestic_harvest`: the catch is known to 10%, and a quarter of it is checked for tags."""
    catch = int(tagged.sum() + untagged.sum())
    monitored = catch // 4
    row = {
        "reach": "all",
        "catch": max(round(rng.normal(catch, 0.1 * catch)), 0),
        "catch_se": round(0.1 * catch),
        "monitored": monitored,
        "monitored_tags": rng.hypergeometric(tagged.sum(), untagged.sum(), monitored),
        "prior_a": 1,
        "prior_b": round(1 / share_tagged),
    }
    return pd.DataFrame([row])


SETTINGS: tuple[Option, ...] = (
    Option(
        "run",
        kind="whole",
        default=300_000,
        label="Run",
        description="Fish that reach the tagging site in a typical year.",
        bounds=(100, 10**8),
    ),
    Option(
        "weeks",
        kind="whole",
        default=13,
        label="Weeks",
        description="Weeks in which fish pass the tagging site.",
        bounds=(4, 30),
    ),
    Option(
        "tagging",
        kind="number",
        default=0.015,
        label="Share tagged",
        description="The chance of being tagged in a typical week.",
        bounds=(1e-4, 0.5),
    ),
    Option(
        "capture",
        kind="number",
        default=0.35,
        label="Share counted",
        description="The chance of being seen upriver in a typical week.",
        bounds=(1e-3, 0.95),
    ),
    Option(
        "variation",
        kind="number",
        default=0.35,
        label="Weekly variation",
        description="The SD between weeks of the logits of both chances.",
        bounds=(0, 2),
    ),
    Option(
        "trend",
        kind="number",
        default=0.0,
        label="Shared trend",
        description="How far both logits rise over the season. It biases pooling.",
        bounds=(-4, 4),
    ),
    Option(
        "travel",
        kind="number",
        default=1.4,
        label="Travel time",
        description="Mean weeks between the sites; 0 gives a diagonal study.",
        bounds=(0, 3),
    ),
    Option(
        "mortality",
        kind="number",
        default=0.07,
        label="Mortality",
        description="The typical share of tagged fish that die or drop back.",
        bounds=(0, 0.6),
    ),
    Option(
        "harvest",
        kind="number",
        default=0.03,
        label="Harvest",
        description="The share of all fish caught between the sites.",
        bounds=(0, 0.5),
    ),
    Option(
        "unreported_loss",
        kind="number",
        default=0.0,
        label="Unreported tag loss",
        description="Breaks an assumption: tags shed unknown to all.",
        bounds=(0, 0.9),
    ),
    Option(
        "tag_avoidance",
        kind="number",
        default=0.0,
        label="Tag avoidance",
        description="Breaks an assumption: tagged fish are seen this much less.",
        bounds=(0, 0.9),
    ),
    Option(
        "model",
        kind="choice",
        default="btspas",
        label="Estimator",
        description="The estimator that replicates fit.",
        choices=("btspas", "spas"),
    ),
)
CASES: dict[str, dict[str, Any]] = {
    "tagging and capture rise together, no tags removed": {"trend": 2, "mortality": 0, "harvest": 0},
    "SPAS, no tags removed": {"model": "spas", "mortality": 0, "harvest": 0},
}
SIMULATOR = Simulator(species="sockeye", settings=SETTINGS, simulate=simulate, cases=CASES)
