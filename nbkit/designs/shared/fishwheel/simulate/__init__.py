"""A run that passes two fishwheels and the fisheries between them, and is partly inspected at two sites upriver.

`migration.py` follows the fish, and `records.py` writes down what the crews would have seen of them.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nbkit.designs.shared.fishwheel.simulate.migration import Migration
from nbkit.designs.shared.fishwheel.simulate.records import as_tables, season_rows, study_rows
from nbkit.model import Mishap, Option, Simulated, Simulator


def _number(name: str, *, default: float, label: str, description: str, most: float = 0.6) -> Option:
    return Option(name, kind="number", default=default, label=label, description=description, bounds=(0, most))


SETTINGS: tuple[Option, ...] = (
    Option(
        "run",
        kind="whole",
        default=20_000,
        label="Run",
        description="Fish that reach the lower site in a typical year.",
        bounds=(100, 10**8),
    ),
    _number(
        "lower_tagging",
        default=0.04,
        label="Tagged at the lower site",
        description="A fish's chance of a tag at the lower site.",
    ),
    _number(
        "upper_tagging",
        default=0.06,
        label="Tagged at the upper site",
        description="An untagged fish's chance of one at the upper site.",
    ),
    _number(
        "fishway",
        default=0.1,
        label="Inspected at the fishway",
        description="The share of the fish upriver seen at the first site.",
        most=0.95,
    ),
    _number(
        "weir",
        default=0.03,
        label="Inspected at the weir",
        description="The share of the rest seen at the second, all late fish.",
        most=0.45,
    ),
    _number(
        "mortality",
        default=0.07,
        label="Mortality",
        description="The typical share of tagged fish that die or drop back.",
    ),
    _number(
        "tag_loss",
        default=0.05,
        label="Tag loss",
        description="The typical share of tags that are shed, which leaves a secondary mark.",
    ),
    _number(
        "spawning", default=0.1, label="Spawning", description="The typical share of fish that spawn between the sites."
    ),
    _number(
        "harvest",
        default=0.06,
        label="Harvest",
        description="The typical share of fish that the domestic fishery takes.",
    ),
    _number(
        "variation",
        default=0.3,
        label="Yearly variation",
        description="The SD between years of the logit of each of those four rates.",
        most=2,
    ),
    Option(
        "studies",
        kind="whole",
        default=5,
        label="Years of studies",
        description="Other years in which the rates were studied.",
        bounds=(1, 50),
    ),
    Option(
        "radio_tags",
        kind="whole",
        default=200,
        label="Radio tags",
        description="Fish in each study of mortality.",
        bounds=(1, 100_000),
    ),
    Option(
        "own_radio_study",
        kind="flag",
        default=False,
        label="Radio tags this year",
        description="Mortality is studied in the season itself too.",
    ),
    _number(
        "length_selection",
        default=0.0,
        label="Selection by length",
        description="Small fish are tagged and inspected this much more, and large ones less. "
        "It breaks the unstratified design.",
        most=0.9,
    ),
    _number(
        "unequal_capture",
        default=0.0,
        label="Unequal capture",
        description="Breaks an assumption: early fish are tagged and inspected this much more, and late ones less.",
        most=0.9,
    ),
    _number(
        "unreported_loss",
        default=0.0,
        label="Unreported tag loss",
        description="Breaks an assumption: tags shed with no mark left.",
        most=0.9,
    ),
    _number(
        "late_outage",
        default=0.0,
        label="Late outage",
        description="Breaks an assumption: the share of the late fish that pass while the fishwheels are stopped.",
        most=1,
    ),
    _number(
        "overlooked_at_weir",
        default=0.0,
        label="Tags overlooked at the weir",
        description="Breaks an assumption: the share of the tagged fish there that are taken for untagged.",
        most=1,
    ),
    _number(
        "unmeasured_tags",
        default=0.0,
        label="Unmeasured tags",
        description="The share of the tagged fish that are released with no length.",
        most=0.9,
    ),
    _number(
        "unmeasured_untagged",
        default=0.0,
        label="Unmeasured untagged fish",
        description="The share of the untagged fish inspected that are counted with no length.",
        most=0.9,
    ),
    Option(
        "records_lack",
        kind="choice",
        default="nothing",
        label="Missing records",
        description="The domestic fishery's measured sample, its row in the harvest table, or all record of it.",
        choices=("nothing", "harvest_sample", "domestic_catch", "domestic_fishery"),
    ),
)

# The settings of a run like the Nass sockeye's: large, tagged at one site, and mostly counted at the fishway.
MOSTLY_COUNTED = {
    "run": 350_000,
    "lower_tagging": 0.025,
    "upper_tagging": 0,
    "fishway": 0.7,
    "mortality": 0.12,
    "tag_loss": 0.08,
    "spawning": 0,
    "harvest": 0.03,
}

# Those of both designs. The first leaves the weir's late fish with fewer tags than the fishway's.
MISHAPS = (
    Mishap("high water stops the wheels for 70% of the late run", {"late_outage": 0.7}),
    Mishap("the weir's crew overlooks 60% of the tags", {"overlooked_at_weir": 0.6, "weir": 0.06}),
    Mishap("a 20% fishery is not recorded", {"harvest": 0.2, "records_lack": "domestic_fishery"}),
    Mishap("a 20% catch is left out of `harvest`", {"harvest": 0.2, "records_lack": "domestic_catch"}, "run_lower"),
    Mishap(
        "10% of tags are shed with no mark",
        {"unreported_loss": 0.1},
        assumption="No tag is lost unrecorded, or overlooked at every site alike. Otherwise the run is too high.",
        prior="tags_seen",
    ),
    Mishap(
        "early fish are tagged and seen 30% more, at one site",
        {"unequal_capture": 0.3, "weir": 0},
        assumption="Apart from the strata, fish that are easier to tag are no easier to inspect. "
        "Otherwise the run is too low.",
        prior="tags_seen",
    ),
)


def simulate(rng: np.random.Generator, species: str, year: int, settings: Mapping[str, Any]) -> Simulated:
    """One season, with studies of the rates from other years."""
    migration = Migration(rng, settings)
    rows_by_year = {year: season_rows(migration) | study_rows(migration, year)}
    if not settings["own_radio_study"]:
        del rows_by_year[year]["mortality_studies"]
    # A study of several seasons keeps its last one's studies. Dated later, none can pass for an earlier season's own.
    for later_year in range(year + 1, year + 1 + settings["studies"]):
        rows_by_year[later_year] = study_rows(Migration(rng, settings), later_year)
    return Simulated(as_tables(species, rows_by_year), migration.truth())


def simulator(
    *, length_selection: float, cases: Mapping[str, Mapping[str, Any]], mishaps: tuple[Mishap, ...]
) -> Simulator:
    """The simulator of one design, with its own default for the selection by length, cases and further mishaps."""
    settings = {setting.name: setting for setting in SETTINGS}
    settings["length_selection"] = replace(settings["length_selection"], default=length_selection)
    return Simulator(
        species="chinook",
        settings=tuple(settings.values()),
        simulate=simulate,
        cases=cases,
        mishaps=(*mishaps, *MISHAPS),
    )
