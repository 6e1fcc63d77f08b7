"""Spawners from a carcass survey, by Schwarz and Arnason's super-population Jolly-Seber model.

Crews tag carcasses and look for them again. The tags tell what share of the carcasses a survey finds and how fast
they wash out, and those rates turn the carcasses handled into all the fish that died in the reach. Biological
samples may then split that total by run, origin and age.

The source, which these files call "the report", is Bentley (2024), "Estimates of abundance for adult Chinook
downstream of Merwin Dam, 2023". Begin with model.py, which says what the model is.
"""

from collections.abc import Mapping

from nbkit.designs.carcass import checks, engine
from nbkit.designs.carcass.data import MODELS, Data, prepare, seasons
from nbkit.designs.carcass.priors import PRIORS
from nbkit.designs.carcass.simulate import SIMULATOR
from nbkit.designs.carcass.tables import TABLES
from nbkit.model import Design, Option, Quantity, Section
from nbkit.model.options import FormerDefault


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.carcass.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, None] = Design(
    name="carcass",
    title="Jolly-Seber carcass survey",
    description="Use it where crews tag carcasses on the spawning grounds and look for them again at later surveys.",
    example="lewis",
    tables=TABLES,
    priors=PRIORS,
    options=(
        Option(
            "model",
            kind="choice",
            default="random_walk",
            label="Model",
            description="How capture and persistence change: as random walks that the groups share, "
            "freely in each period, or not at all. The last two pool the groups.",
            choices=tuple(MODELS),
            defensible=lambda data: {
                "random_walk": "let the rates at which carcasses are found and lost drift through the season",
                "by_period": "estimate the rates at which carcasses are found and lost afresh for each survey",
                "constant": "take carcasses to be found and lost at the same rates all season",
            },
        ),
        Option(
            "run_told",
            kind="choice",
            default="by_tags",
            label="Run told",
            description="Which samples have their run told. by_tags gives each run and origin its own chance, as when "
            "a coded-wire tag tells it. at_random takes them to be a random sample, as for genetics.",
            choices=("by_tags", "at_random"),
            applies=lambda data: data.can_show_telling,
            former_default=FormerDefault(
                "at_random",
                "Where only a coded-wire tag tells the run, it gives the wild fish of an untagged run to another run.",
            ),
        ),
    ),
    quantities=(
        Quantity("abundance", label="abundance", dimension="group"),
        Quantity("arrivals", label="carcasses that entered since the survey before", dimension="survey"),
        Quantity("abundance_of_run", label="abundance", dimension="run"),
        Quantity("abundance_of_origin", label="abundance", dimension="origin"),
        Quantity("abundance_of_age", label="abundance", dimension="age"),
        Quantity("hatchery_share", label="hatchery share of spawners", unit="share", dimension="run"),
        Quantity("composition", label="abundance", dimension="class"),
    ),
    headlines=("abundance",),
    prepare=prepare,
    engines={"pymc": engine.sample},
    data_checks=checks.data_checks,
    checks=checks.checks,
    seasons=seasons,
    sections=_sections,
    simulator=SIMULATOR,
)
