"""Past seasons, and one more that is kept back as the truth: Chinook by brood, or coho through nets day by day."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nbkit.designs.forecast.simulate.broods import simulate_broods
from nbkit.designs.forecast.simulate.nets import simulate_nets
from nbkit.model import Option, Simulated, Simulator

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
    cases={"siblings": {"model": "sibling"}, "catch": {"model": "catch", "years": 12}},
)
