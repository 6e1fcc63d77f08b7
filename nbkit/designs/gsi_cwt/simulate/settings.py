"""What can be set in a simulated season, and what goes wrong in the field."""

from nbkit.model import Option
from nbkit.model.simulator import Mishap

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
        description="Of the indicator, at every age; 0 for no such fishery.",
        bounds=(0, 0.3),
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
    Option(
        "periods",
        kind="whole",
        default=1,
        label="Periods",
        description="Strata in each of the ocean fishery's three areas.",
        bounds=(1, 50),
    ),
    Option(
        "commonness",
        kind="number",
        default=1.0,
        label="Commonness",
        description="At 1, the aggregate is about 30% of the ocean catch, and at 0.1 about 3%.",
        bounds=(0.01, 2),
    ),
    Option(
        "samples_spoiled",
        kind="flag",
        default=False,
        label="Samples spoiled",
        description="The last ocean stratum, where the aggregate is scarcest, has no genetic sample.",
    ),
    Option(
        "youngest_tagged",
        kind="number",
        default=1.0,
        label="Youngest brood tagged",
        description="The tagged share of age 3, as a multiple of that of the other ages.",
        bounds=(0, 10),
    ),
    Option(
        "ocean_heads_lost",
        kind="number",
        default=0,
        label="Ocean heads lost",
        description="The share of the heads from the ocean fishery that are lost, unreported.",
        bounds=(0, 0.95),
    ),
    Option(
        "female_heads_lost",
        kind="number",
        default=0,
        label="Female heads lost",
        description="The same for the heads of female carcasses.",
        bounds=(0, 1),
    ),
    Option(
        "females_marked",
        kind="whole",
        default=1000,
        label="Females marked",
        description="In the indicator's mark-recapture study.",
        bounds=(0, 100000),
    ),
)

SOUND_RIVERS = {
    "one river fishery, searched whole": {"harvest_rate": 0, "river_harvest_rate": 0.02, "sampling_rate": 1},
    "a scarce aggregate in 24 strata": {"river_harvest_rate": 0, "periods": 8, "commonness": 0.1},
}

MISHAPS = (
    Mishap("only about 5 tags are recovered", {"river_harvest_rate": 0, "tagged_spawners": 90}),
    Mishap("one stratum's genetic samples spoil", {"samples_spoiled": True}),
    Mishap("the youngest brood is tagged at a fifth of the rate", {"youngest_tagged": 0.2}),
    Mishap("one of two like fisheries loses half of its heads", {"river_harvest_rate": 0.1, "ocean_heads_lost": 0.5}),
    Mishap("half of the female carcasses' heads are lost", {"female_heads_lost": 0.5}),
    Mishap("high water lets only 6 females be marked", {"females_marked": 6}),
    Mishap(
        "the aggregate is caught 30% more than its indicator",
        {"harvest_ratio": 1.3},
        assumption="The aggregate is caught at its indicator's rate, and the fisheries' tags are found at the rates "
        "given. If it is caught more, or fewer tags are found, the estimate is too high, and in the reverse too low.",
        prior="harvest_ratio",
    ),
    Mishap(
        "the indicator matures earlier",
        {"river_harvest_rate": 0, "early_indicator": True},
        assumption="The aggregate matures at the same ages as its indicator. If the indicator matures younger, as "
        "hatchery fish often do, an estimate from a fishery at sea is too high.",
        prior="maturity_ratio",
    ),
)
