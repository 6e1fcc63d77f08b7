"""Write this folder's tables again. Usage: python data/simulated_river/remake.py"""

from pathlib import Path

import numpy as np
import pandas as pd

from nbkit.designs.shared.fishwheel.simulate import MOSTLY_COUNTED, SETTINGS
from nbkit.designs.shared.fishwheel.simulate.migration import Migration
from nbkit.designs.shared.fishwheel.simulate.records import as_tables, season_rows, study_rows
from nbkit.model.options import settle
from nbkit.stats.petersen import chapman

SEED, YEARS = 1, range(2013, 2025)
SPECIES = {
    "chinook": {"tag_loss": 0, "length_selection": 0.2},
    "coho": {
        "run": 100_000,
        "lower_tagging": 0.025,
        "upper_tagging": 0,
        "fishway": 0.05,
        "weir": 0.02,
        "mortality": 0.08,
        "tag_loss": 0.07,
        "spawning": 0,
        "harvest": 0.01,
        "length_selection": 0.1,
    },
    "sockeye": MOSTLY_COUNTED | {"fishway": 0.5, "weir": 0.04, "length_selection": 0.05, "unequal_capture": 0.15},
    "steelhead": {"run": 4_000, "fishway": 0.035, "weir": 0.01, "tag_loss": 0, "spawning": 0.04, "harvest": 0.02},
}
STUDIED = {"mortality_studies": YEARS[1::3], "tag_loss_studies": YEARS[4:], "spawning_studies": YEARS[6:]}
WITHOUT_THE_WEIR = ("coho", "sockeye")


def classical(counts, settings):
    """As an older report would have it: the typical rates taken as known, and Chapman's standard error."""

    def total(table, column, **where):
        rows = [row for row in counts[table] if not row.get("stratum") and row.get("use") != "no"]
        return sum(row[column] for row in rows if where.items() <= row.items())

    (reach,) = counts["domestic_harvest"]
    tags = total("releases", "tags") - total("releases", "tags", site="lower") * settings["spawning"]
    tags = tags * (1 - settings["mortality"]) - total("tag_removals", "tags")
    tags -= reach["catch"] * reach["monitored_tags"] / max(reach["monitored"], 1)
    tags *= 1 - settings["tag_loss"]
    run = chapman(tags, total("recoveries", "inspected"), total("recoveries", "tagged"))
    upper, passing = run.mean + total("harvest", "fish", where="upper"), 1 - settings["spawning"]
    lower = (upper + total("harvest", "fish", where="between")) / passing + total("harvest", "fish", where="lower")
    found = {"net_tags": (tags, 0), "run_upper": (upper, run.sd), "run_lower": (lower, run.sd / passing)}
    return [
        {"method": "classical", "quantity": name, "estimate": round(value), "se": round(se) or ""}
        for name, (value, se) in found.items()
    ]


def season(rng, species, year):
    settings = settle(SETTINGS, SPECIES[species])
    migration = Migration(rng, settings)
    rows = season_rows(migration)
    rows |= {name: made for name, made in study_rows(migration, year).items() if year in STUDIED[name]}
    for row in rows["recoveries"]:
        row["use"] = "no" if row["site"] == "Weir" and species in WITHOUT_THE_WEIR else "yes"
    truth = [{"quantity": name, "value": f"{value:.7g}"} for name, value in migration.truth().items()]
    return rows | {"published": classical(rows, settings), "truth": truth}


def tables():
    parts = {}
    for at, species in enumerate(SPECIES):
        years = {year: season(np.random.default_rng([SEED, at, year]), species, year) for year in YEARS}
        for name, rows in as_tables(species, years).items():
            parts.setdefault(name, []).append(rows)
    return {name: pd.concat(each).drop_duplicates().assign(source="simulated") for name, each in parts.items()}


if __name__ == "__main__":
    for name, rows in tables().items():
        rows.to_csv(Path(__file__).with_name(f"{name}.csv"), index=False, lineterminator="\n")
