"""Time-stratified studies for tests."""

import numpy as np
import pandas as pd
from helpers import peer, study

from nbkit.designs.temporal.simulate import SIMULATOR
from nbkit.model.options import settle

SEASON = {"species": "sockeye", "year": 2024}


def tables(released, recaptured, unmarked, strata=None):
    """From a recapture matrix. Strata are weeks from 1 unless they are given."""
    strata = strata or list(range(1, len(unmarked) + 1))
    cells = [(strata[i], strata[j], count) for (i, j), count in np.ndenumerate(recaptured) if count]
    frames = {
        "weekly_releases": pd.DataFrame(
            {"release_stratum": strata[: len(released)], "released": released}, dtype=object
        ),
        "weekly_recaptures": pd.DataFrame(cells, columns=["release_stratum", "recovery_stratum", "recaptured"]),
        "weekly_unmarked": pd.DataFrame({"recovery_stratum": strata, "unmarked": unmarked}, dtype=object),
    }
    return {name: rows.assign(**SEASON) for name, rows in frames.items()}


def peer_tables(name):
    files = {"weekly_releases": "releases", "weekly_recaptures": "recaptures", "weekly_unmarked": "unmarked"}
    return {table: pd.read_csv(peer(name) / f"{file}.csv").assign(**SEASON) for table, file in files.items()}


def peer_answers(name, case):
    """The first row for each quantity, which is the published one where there is one."""
    rows = pd.read_csv(peer(name) / "expected.csv", dtype={"case": str}).fillna({"case": ""})
    return rows[rows["case"] == case].drop_duplicates("quantity").set_index("quantity")


def simulated(seed, **settings):
    """A study, and the season that made it."""
    season = SIMULATOR.simulate(np.random.default_rng(seed), *SEASON.values(), settle(SIMULATOR.settings, settings))
    return study(**season.tables), season
