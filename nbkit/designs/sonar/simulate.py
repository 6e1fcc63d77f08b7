"""Groups of fish pass a sonar that views each half of the river for half of each hour."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.shared.simulate import of_season
from nbkit.model import Mishap, Option, Simulated, Simulator
from nbkit.model.quantity import entry_name

SETTINGS = (
    Option(
        "run",
        kind="whole",
        default=12_000,
        label="Run",
        description="Fish that pass upstream and stay there.",
        bounds=(100, 5_000_000),
    ),
    Option("days", kind="whole", default=56, label="Days", description="The length of the season.", bounds=(7, 200)),
    Option(
        "files",
        kind="whole",
        default=1,
        label="Files",
        description="Ten-minute files reviewed for each half in each hour.",
        bounds=(1, 3),
    ),
    Option(
        "group_size",
        kind="number",
        default=1.6,
        label="Group size",
        description="The mean number of fish that pass together.",
        bounds=(1, 50),
    ),
    Option(
        "milling",
        kind="number",
        default=0.1,
        label="Milling",
        description="The share that drop back and pass again.",
        bounds=(0, 1),
    ),
    Option(
        "outage_hours",
        kind="whole",
        default=84,
        label="Outages",
        description="Hours lost, in three outages.",
        bounds=(0, 400),
    ),
    Option(
        "outage_surge",
        kind="number",
        default=1.0,
        label="Surge in outages",
        description="Breaks an assumption: how many times faster fish move in the high water that stops the sonar.",
        bounds=(0, 20),
    ),
    Option(
        "unseen",
        kind="number",
        default=0.0,
        label="Unseen",
        description="Breaks an assumption: the share outside the beam.",
        bounds=(0, 0.9),
    ),
    Option(
        "lost",
        kind="choice",
        default="nothing",
        label="Part lost",
        description="Breaks an assumption: the part of the river or of the day that goes unseen for a long time.",
        choices=("nothing", "river", "near", "far", "night", "day"),
    ),
    Option(
        "lost_from",
        kind="number",
        default=0.0,
        label="Lost from",
        description="When that begins, as a share of the season. The run peaks at about 0.48.",
        bounds=(0, 1),
    ),
    Option(
        "lost_until",
        kind="number",
        default=1.0,
        label="Lost until",
        description="When it ends, likewise.",
        bounds=(0, 1),
    ),
    Option(
        "lost_as",
        kind="choice",
        default="no_rows",
        label="Typed as",
        description="What the crew enters for the files that were lost.",
        choices=("no_rows", "blanks", "zeros"),
    ),
)
SLOTS = 6  # ten-minute files in an hour
NEAR_SLOTS = 3  # the first of them view the near half, and the rest the far half
FAR_SHARE = 0.25  # of the groups of fish
NIGHT = (20, 6)  # the hours at which it begins and ends
OUTAGE_SHARES = (0.55, 0.3, 0.15)  # of the hours that are lost


class Movements(NamedTuple):
    """An entry for each time that a fish passes the sonar in one direction."""

    time: np.ndarray  # in hours from the opening
    in_far_half: np.ndarray


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    """One season's reviewed files, with the true passage of the season and of its middle day."""
    days = settings["days"]
    hours = days * 24
    opening = pd.Timestamp(year, 10, 10)
    sonar_is_out = _outages(rng, hours, settings["outage_hours"])
    hourly_rates = _hourly_rates(rng, hours) * np.where(sonar_is_out, settings["outage_surge"], 1)
    upstream, downstream = _movements(rng, hourly_rates, settings)

    slots = _reviewed_slots(rng, hours, settings["files"])
    views_far_half = slots % SLOTS >= NEAR_SLOTS
    files = pd.DataFrame(
        {
            "time": (opening + pd.to_timedelta(10 * slots, unit="min")).strftime("%Y-%m-%d %H:%M"),
            "half": np.where(views_far_half, "far", "near"),
        }
    )
    for direction, movements in {"upstream": upstream, "downstream": downstream}.items():
        seen = _seen_by_slot(rng, movements, hours, settings["unseen"])
        files[direction] = seen[slots, views_far_half.astype(int)]
    # A sonar that is out records nothing, so those hours have no rows.
    has_row = ~sonar_is_out[slots // SLOTS]
    lost = _lost_files(slots // SLOTS, views_far_half, hours, settings)
    if settings["lost_as"] == "no_rows":
        has_row &= ~lost
    else:
        for direction in "upstream", "downstream":
            files[direction] = files[direction].mask(lost, 0 if settings["lost_as"] == "zeros" else np.nan)
    files = files[has_row]

    middle_day = days // 2
    net_on_middle_day = (upstream.time // 24 == middle_day).sum() - (downstream.time // 24 == middle_day).sum()
    middle_date = f"{opening + pd.Timedelta(days=middle_day):%Y-%m-%d}"
    return Simulated(
        tables={"sonar_files": of_season(files, species, year)},
        truth={"abundance": settings["run"], entry_name("daily", middle_date): float(net_on_middle_day)},
    )


def _outages(rng: np.random.Generator, hours: int, hours_lost: int) -> np.ndarray:
    """Whether the sonar is out in each hour. Outages may overlap, and spare the first and last days."""
    is_out = np.zeros(hours, dtype=bool)
    for share in OUTAGE_SHARES:
        length = min(round(share * hours_lost), hours // 4)
        start = rng.integers(24, hours - 24 - length)
        is_out[start : start + length] = True
    return is_out


def _lost_files(hour: np.ndarray, views_far_half: np.ndarray, hours: int, settings: Mapping[str, Any]) -> np.ndarray:
    """Whether each file is in the part of the river or of the day that was lost, while it was lost."""
    dusk, dawn = NIGHT
    at_night = (hour % 24 >= dusk) | (hour % 24 < dawn)
    parts = {
        "nothing": False,
        "river": True,
        "near": ~views_far_half,
        "far": views_far_half,
        "night": at_night,
        "day": ~at_night,
    }
    return parts[settings["lost"]] & (hour >= settings["lost_from"] * hours) & (hour < settings["lost_until"] * hours)


def _hourly_rates(rng: np.random.Generator, hours: int) -> np.ndarray:
    """The relative passage in each hour of a bell-shaped run that moves mostly at night, and in waves."""
    hour = np.arange(hours)
    peak = rng.normal(0.48, 0.02)  # as a share of the season
    bell = -0.5 * ((hour / hours - peak) / 0.17) ** 2
    night = 0.7 * np.cos((hour - 22) * np.pi / 12)
    long_waves = _waves(rng, hours, length=60, sd=0.35)
    short_waves = _waves(rng, hours, length=4, sd=0.3)
    return np.exp(bell + night + long_waves + short_waves)


def _waves(rng: np.random.Generator, hours: int, length: int, sd: float) -> np.ndarray:
    """Normal noise for each hour, smoothed so that a wave lasts about `length` hours."""
    running_sum = np.convolve(rng.normal(size=hours + length - 1), np.ones(length), "valid")
    return sd * running_sum / np.sqrt(length)


def _movements(
    rng: np.random.Generator, hourly_rates: np.ndarray, settings: Mapping[str, Any]
) -> tuple[Movements, Movements]:
    """The movements upstream, and those downstream. A milling fish goes up, drops back and goes up again."""
    run = settings["run"]
    hours = len(hourly_rates)
    starts_a_group = rng.random(run) < 1 / settings["group_size"]
    group_of_fish = np.cumsum(starts_a_group)
    groups = group_of_fish[-1] + 1
    time_of_group = rng.choice(hours, groups, p=hourly_rates / hourly_rates.sum()) + rng.random(groups)
    group_is_far = rng.random(groups) < FAR_SHARE
    first_time = time_of_group[group_of_fish]
    in_far_half = group_is_far[group_of_fish]

    mills = rng.random(run) < settings["milling"]
    time_back = first_time[mills] + rng.exponential(0.5, mills.sum())
    time_up_again = time_back + rng.exponential(0.5, mills.sum())
    last_moment = hours - 1e-6
    upstream = Movements(
        time=np.concatenate([first_time, time_up_again]).clip(max=last_moment),
        in_far_half=np.concatenate([in_far_half, in_far_half[mills]]),
    )
    downstream = Movements(time=time_back.clip(max=last_moment), in_far_half=in_far_half[mills])
    return upstream, downstream


def _reviewed_slots(rng: np.random.Generator, hours: int, files: int) -> np.ndarray:
    """The slots that are reviewed, counted from the opening: `files` at random for each half in each hour."""
    every_slot = np.arange(hours * SLOTS).reshape(hours, 2, NEAR_SLOTS)
    random_order = rng.random(every_slot.shape).argsort(axis=2)
    chosen = np.take_along_axis(every_slot, random_order[..., :files], axis=2)
    return np.sort(chosen.ravel())


def _seen_by_slot(rng: np.random.Generator, movements: Movements, hours: int, share_unseen: float) -> np.ndarray:
    """The movements within reach of the beam, by slot and then half, whichever half the sonar was viewing."""
    in_beam = rng.random(len(movements.time)) >= share_unseen
    slot = (movements.time[in_beam] * SLOTS).astype(int)
    half = movements.in_far_half[in_beam].astype(int)
    seen = np.zeros((hours * SLOTS, 2), dtype=int)
    np.add.at(seen, (slot, half), 1)
    return seen


MISHAPS = (
    Mishap("counting stops at the peak", {"lost": "river", "lost_from": 0.48}),
    Mishap("counting starts 17 days late", {"lost": "river", "lost_until": 0.3}),
    Mishap("ten days are lost at the peak", {"lost": "river", "lost_from": 0.4, "lost_until": 0.58}),
    Mishap(
        "ten days of the near half are typed as zeros",
        {"lost": "near", "lost_from": 0.4, "lost_until": 0.58, "lost_as": "zeros"},
    ),
    Mishap("the far half is lost after two weeks", {"lost": "far", "lost_from": 0.25}),
    Mishap("nights are reviewed only in the first week", {"lost": "night", "lost_from": 0.125}),
    Mishap(
        "fish surge in outages",
        {"outage_surge": 3},
        assumption=(
            "Fish pass during outages at about the rate of the days around. If they surge in the high water that "
            "stops the sonar, the estimate is too low."
        ),
        prior="outage_rate",
    ),
    Mishap(
        "a fifth of the fish pass outside the beam",
        {"unseen": 0.2},
        assumption=(
            "The sonar sees every fish, and all are of this species. Fish outside the beam make the estimate too low, "
            "and other species make it too high."
        ),
        prior="count_error",
    ),
)
SIMULATOR = Simulator(
    species="coho",
    settings=SETTINGS,
    simulate=simulate,
    cases={"a small, short run": {"run": 1500, "days": 28, "outage_hours": 36}},
    mishaps=MISHAPS,
)
