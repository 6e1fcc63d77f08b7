"""A run that passes a tagging site, travels for some weeks, and is partly counted at a fishway."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.designs.temporal.simulate.settings import CASES, MISHAPS, SETTINGS
from nbkit.model import Simulated, Simulator

FIRST_WEEK = 24
LONGEST_TRIP = 3  # weeks
TRIPS_TIMED = 4000  # fish a week, from which the shares by travel time are found
RADIO_STUDIES = ("A", "B", "C", "D", "E", "F")
RADIO_TAGS = 250  # in each of those studies


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    weeks, variation, trend = settings["weeks"], settings["variation"], settings["trend"]
    arriving = _run(rng, settings["run"], weeks)
    tagging = _chances(rng, settings["tagging"], variation, weeks, trend)
    tagging[: settings["tagging_late"]] = 0
    if settings["tagging_stops"]:
        tagging[settings["tagging_stops"] :] = 0
    if settings["flood"]:
        tagging[_peak_weeks(arriving, settings["flood"])] = 0
    if settings["trial_fish"]:
        return _one_trap(rng, species, year, arriving, settings)
    released = rng.binomial(arriving, tagging)

    # Between the sites some tagged fish die, fish of both kinds are harvested, and some tags are shed.
    *mortality_in_studies, mortality = _chances(rng, settings["mortality"], 0.3, len(RADIO_STUDIES) + 1)
    surviving = released - rng.binomial(released, mortality)
    if settings["bad_batch"]:
        surviving[arriving.argmax()] = rng.binomial(surviving[arriving.argmax()], 1 - settings["bad_batch"])
    tagged_harvest = rng.binomial(surviving, settings["harvest"])
    untagged_harvest = rng.binomial(arriving - released, settings["harvest"])
    shed = rng.binomial(surviving - tagged_harvest, settings["unreported_loss"])
    tagged = surviving - tagged_harvest - shed
    untagged = arriving - released - untagged_harvest + shed

    recaptures, unmarked = _as_recorded(rng, *_recoveries(rng, tagged, untagged, settings), settings)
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
    return Simulated(tables, truth | {"untagged": float(untagged.sum())})


def _one_trap(
    rng: np.random.Generator, species: str, year: int, migrants: np.ndarray, settings: Mapping[str, Any]
) -> Simulated:
    """A trap catches migrants. Each week some of its catch are marked and carried back upstream, to pass it again."""
    weeks = FIRST_WEEK + np.arange(len(migrants))
    capture = _chances(rng, settings["capture"], settings["variation"], len(weeks), settings["trend"])
    caught = rng.binomial(migrants, capture)
    released = np.minimum(caught, settings["trial_fish"])
    recaptured = rng.binomial(released, capture * (1 - settings["tag_avoidance"]) * (1 - settings["unreported_loss"]))
    recaptures = pd.DataFrame({"release_stratum": weeks, "recovery_stratum": weeks, "recaptured": recaptured})
    unmarked = pd.DataFrame({"recovery_stratum": weeks, "unmarked": caught})
    recaptures, unmarked = _as_recorded(rng, recaptures, unmarked, settings)
    tables = {
        "weekly_releases": pd.DataFrame({"release_stratum": weeks, "released": released}),
        "weekly_recaptures": recaptures,
        "weekly_unmarked": unmarked,
    }
    options = {"model": settings["model"]}
    if settings["one_trap_stated"]:
        options["one_trap"] = True
    tables = {name: of_season(rows, species, year) for name, rows in tables.items()}
    return Simulated(tables, {"abundance": float(migrants.sum())}, options)


def _peak_weeks(fish: np.ndarray, weeks: int) -> slice:
    """The positions of so many weeks, from the one with the most fish."""
    return slice(fish.argmax(), fish.argmax() + weeks)


def _as_recorded(
    rng: np.random.Generator, recaptures: pd.DataFrame, unmarked: pd.DataFrame, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two tables as the crew writes them, if it misses some weeks or overlooks some tags."""
    weeks, catch = unmarked["recovery_stratum"].to_numpy(), unmarked["unmarked"].to_numpy(copy=True)
    seen_in, tags_seen = recaptures["recovery_stratum"].to_numpy(), recaptures["recaptured"].to_numpy(copy=True)
    shut = np.zeros(len(weeks), dtype=bool)
    shut[_peak_weeks(catch, max(settings["trap_shut"], settings["flood"]))] = True
    if settings["tags_overlooked"]:
        peak = catch.argmax()
        overlooked = rng.binomial(tags_seen, settings["tags_overlooked"] * (seen_in == weeks[peak]))
        tags_seen -= overlooked
        catch[peak] += overlooked.sum()

    absent = weeks < weeks[0] + settings["counting_late"]
    if settings["counting_stops"]:
        absent |= weeks >= weeks[0] + settings["counting_stops"]
    catch[shut | absent] = 0
    recaptures = recaptures.assign(recaptured=tags_seen)[~np.isin(seen_in, weeks[shut | absent])]
    unmarked = unmarked.assign(unmarked=catch)
    return recaptures, unmarked if settings["zeros_written"] else unmarked[~absent]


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
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of recaptures and of untagged fish at the fishway."""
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
    first_week = FIRST_WEEK + settings["delay"]
    recaptures = {
        "release_stratum": FIRST_WEEK + release_week.ravel(),
        "recovery_stratum": first_week + recovery_week.ravel(),
        "recaptured": recaptured.ravel(),
    }
    unmarked = {"recovery_stratum": first_week + np.arange(len(passing)), "unmarked": rng.binomial(passing, capture)}
    return pd.DataFrame(recaptures), pd.DataFrame(unmarked)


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


SIMULATOR = Simulator(species="sockeye", settings=SETTINGS, simulate=simulate, cases=CASES, mishaps=MISHAPS)
