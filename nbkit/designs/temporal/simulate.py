"""A run that passes a tagging site, travels for some weeks, and is partly counted at a fishway."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.model import Option, Simulated, Simulator

FIRST_WEEK, LONGEST_TRIP = 24, 3
RADIO_STUDIES, RADIO_TAGS = 6, 250


def _setting(name: str, default: float, bounds: tuple[float, float], label: str, description: str) -> Option:
    return Option(name, "whole" if isinstance(default, int) else "number", default, label, description, bounds=bounds)


SETTINGS = (
    _setting("run", 300_000, (100, 10**8), "Run", "Fish that reach the tagging site in a typical year."),
    _setting("weeks", 13, (4, 30), "Weeks", "Weeks in which fish pass the tagging site."),
    _setting("tagging", 0.015, (1e-4, 0.5), "Share tagged", "The chance of being tagged in a typical week."),
    _setting("capture", 0.35, (1e-3, 0.95), "Share counted", "The chance of being seen upriver in a typical week."),
    _setting("variation", 0.35, (0, 2), "Weekly variation", "The SD between weeks of the logits of both chances."),
    _setting("trend", 0.0, (-4, 4), "Shared trend", "How far both logits rise over the season. It biases pooling."),
    _setting("travel", 1.4, (0, 3), "Travel time", "Mean weeks between the sites; 0 gives a diagonal study."),
    _setting("mortality", 0.07, (0, 0.6), "Mortality", "The typical share of tagged fish that die or drop back."),
    _setting("harvest", 0.03, (0, 0.5), "Harvest", "The share of all fish caught between the sites."),
    _setting(
        "unreported_loss", 0.0, (0, 0.9), "Unreported tag loss", "Breaks an assumption: tags shed unknown to all."
    ),
    _setting(
        "tag_avoidance", 0.0, (0, 0.9), "Tag avoidance", "Breaks an assumption: tagged fish are seen this much less."
    ),
    Option("model", "choice", "btspas", "Estimator", "The estimator that replicates fit.", ("btspas", "spas")),
)


def _chances(rng: np.random.Generator, typical: float, sd: float, size: int, trend: float = 0.0) -> np.ndarray:
    odds = typical / (1 - typical) * np.exp(rng.normal(0, sd, size) + trend * np.linspace(-0.5, 0.5, size))
    return odds / (1 + odds)


def _trips(rng: np.random.Generator, mean: float, weeks: int) -> np.ndarray:
    """For each week's fish, the shares that take 0, 1, ... weeks. Some weeks' fish are slower than others."""
    if not mean:
        return np.ones((weeks, 1))
    days = rng.gamma(4, 7 * mean / 4, (weeks, 4000)) * rng.lognormal(0, 0.15, (weeks, 1)) + rng.uniform(
        0, 7, (weeks, 4000)
    )
    taken = np.minimum(days // 7, LONGEST_TRIP)
    return (taken[:, :, None] == np.arange(LONGEST_TRIP + 1)).mean(axis=1)


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    weeks, variation, trend = settings["weeks"], settings["variation"], settings["trend"]
    peak = rng.normal(0.5, 0.04)
    shape = np.exp(-0.5 * ((np.linspace(0, 1, weeks) - peak) / 0.19) ** 2 + rng.normal(0, 0.25, weeks))
    arriving = rng.multinomial(round(settings["run"] * rng.lognormal(0, 0.3)), shape / shape.sum())
    released = rng.binomial(arriving, _chances(rng, settings["tagging"], variation, weeks, trend))

    # The last of these rates is this year's, and the others belong to the radio-tag studies.
    dying = _chances(rng, settings["mortality"], 0.3, RADIO_STUDIES + 1)
    alive = released - rng.binomial(released, dying[-1])
    tags_caught, others_caught = (rng.binomial(fish, settings["harvest"]) for fish in (alive, arriving - released))
    shed = rng.binomial(alive - tags_caught, settings["unreported_loss"])
    tagged, untagged = alive - tags_caught - shed, arriving - released - others_caught + shed

    trips = _trips(rng, settings["travel"], weeks)
    landing = np.arange(weeks)[:, None] + np.arange(trips.shape[1])
    capture = _chances(rng, settings["capture"], variation, int(landing.max()) + 1, trend)
    recaptured = rng.binomial(rng.multinomial(tagged, trips), capture[landing] * (1 - settings["tag_avoidance"]))
    passing = np.bincount(landing.ravel(), rng.multinomial(untagged, trips).ravel()).astype(np.int64)

    start = FIRST_WEEK + np.arange(weeks)
    tables: dict[str, dict[str, Any]] = {
        "weekly_releases": {"release_stratum": start, "released": released},
        "weekly_recaptures": {
            "release_stratum": np.repeat(start, trips.shape[1]),
            "recovery_stratum": FIRST_WEEK + landing.ravel(),
            "recaptured": recaptured.ravel(),
        },
        "weekly_unmarked": {
            "recovery_stratum": FIRST_WEEK + np.arange(len(passing)),
            "unmarked": rng.binomial(passing, capture),
        },
    }
    if catch := int(tags_caught.sum() + others_caught.sum()):
        monitored = catch // 4
        tables["domestic_harvest"] = {
            "reach": ["all"],
            "catch": max(round(rng.normal(catch, 0.1 * catch)), 0),
            "catch_se": round(0.1 * catch),
            "monitored": monitored,
            "monitored_tags": rng.hypergeometric(tags_caught.sum(), others_caught.sum(), monitored),
            "prior_a": 1,
            "prior_b": round(1 / settings["tagging"]),
        }
    frames = {name: pd.DataFrame({"species": species, "year": year} | columns) for name, columns in tables.items()}
    if settings["mortality"]:
        studies = {"study": list("ABCDEF"), "released": RADIO_TAGS, "lost": rng.binomial(RADIO_TAGS, dying[:-1])}
        frames["mortality_studies"] = pd.DataFrame({"species": species} | studies)
    truth = {"abundance": float(tagged.sum() + untagged.sum())}
    if settings["model"] == "spas":
        return Simulated(frames, truth, {"model": "spas"})
    return Simulated(frames, truth | {"untagged": float(untagged.sum())}, {"max_lag": trips.shape[1] - 1})


CASES: dict[str, dict[str, Any]] = {
    "tagging and capture rise together, no tags removed": {"trend": 2, "mortality": 0, "harvest": 0},
    "SPAS, no tags removed": {"model": "spas", "mortality": 0, "harvest": 0},
}
SIMULATOR = Simulator("sockeye", SETTINGS, simulate, CASES)
