"""Past seasons, and one more that is kept back as the truth: Chinook by brood, or coho through nets day by day."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nbkit.designs.forecast.simulate.broods import simulate_broods
from nbkit.designs.forecast.simulate.nets import simulate_nets
from nbkit.model import Mishap, Option, Simulated, Simulator

SETTINGS: tuple[Option, ...] = (
    Option(
        "model",
        kind="choice",
        default=None,
        label="Model",
        description="The forecast to test. By default catch for coho, and inseason for any other species.",
        choices=("catch", "inseason", "sibling"),
    ),
    Option(
        "years",
        kind="whole",
        default=17,
        label="Past years",
        description="The seasons before the one to forecast.",
        bounds=(7, 60),
    ),
    Option(
        "run",
        kind="whole",
        default=None,
        label="Run",
        description="The typical run: 38,000 by brood, or 50,000 by day.",
        bounds=(5000, 10**7),
    ),
    Option(
        "change",
        kind="number",
        default=0.0,
        label="Surprise",
        description="A change in the last run that nothing foretells.",
        bounds=(-0.9, 3),
    ),
    Option(
        "days_late",
        kind="number",
        default=0.0,
        label="Days late",
        description="By brood: how long after the usual date the last run peaks. With 0 it varies as others do.",
        bounds=(-21, 21),
    ),
    Option(
        "week_lost",
        kind="whole",
        default=0,
        label="Week lost",
        description="By brood: a week of the last season, from 19 to 24, in which the index nets cannot fish.",
        bounds=(0, 24),
    ),
    Option(
        "new_net",
        kind="number",
        default=1.0,
        label="New net",
        description="By brood: a factor on the index fishery's catchability in the last five years.",
        bounds=(0.1, 10),
    ),
    Option(
        "sea_survival",
        kind="number",
        default=1.0,
        label="Survival at sea",
        description="By brood: a factor on the survival of fish that stay at sea, in the last five years.",
        bounds=(0.1, 1.4),
    ),
    Option(
        "jacks_aged",
        kind="flag",
        default=True,
        label="Jacks aged",
        description="By brood: whether the brood table has age 1.2.",
    ),
    Option(
        "mistyped",
        kind="flag",
        default=False,
        label="Mistyped year",
        description="By brood: whether one past year's run of age 1.3 is typed with a zero too many.",
    ),
    Option(
        "days_before_run",
        kind="whole",
        default=0,
        label="Days before the run",
        description="By day: the days for which the test fisheries fish before any coho come.",
        bounds=(0, 90),
    ),
)


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    default_model = "catch" if species == "coho" else "inseason"
    if (settings["model"] or default_model) == "catch":
        made = simulate_nets(rng, year, settings)
    else:
        made = simulate_broods(rng, year, settings)
    tables = {}
    for name, rows in made.tables.items():
        tables[name] = rows.assign(species=species)[["species", *rows.columns]].reset_index(drop=True)
    truth = {name: float(value) for name, value in made.truth.items()}
    return Simulated(tables, truth, made.options)


SIMULATOR = Simulator(
    species="chinook",
    settings=SETTINGS,
    simulate=simulate,
    cases={
        "siblings": {"model": "sibling"},
        "catch": {"model": "catch", "years": 12},
    },
    mishaps=(
        Mishap("the run is ten days late", {"days_late": 10}),
        Mishap("the run is ten days early", {"days_late": -10}),
        Mishap("high water stops the index nets for a week", {"week_lost": 23}),
        Mishap("a new index net catches 60% more", {"new_net": 1.6}),
        Mishap("survival at sea has fallen by 40%", {"model": "sibling", "sea_survival": 0.6}),
        Mishap("the brood table has no jacks", {"model": "sibling", "jacks_aged": False}),
        Mishap("a past run has a zero too many", {"model": "sibling", "mistyped": True}),
        Mishap(
            "test fishing opens a month before the run",
            {"model": "catch", "years": 12, "days_before_run": 30},
            quantity="peak_day",
        ),
        Mishap(
            "a third of the run dies, with no warning in any past year",
            {"change": -1 / 3},
            assumption="This year's fish survive, and are caught, as those of past years were. If more die first, or "
            "the index overstates them, the forecast is too high, and in the opposite case it is too low.",
            prior="surprise",
        ),
    ),
)
