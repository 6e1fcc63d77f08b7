"""Spawners from a carcass survey, by the super-population Jolly-Seber model."""

from collections.abc import Mapping

from nbkit.designs.carcass import checks, engine
from nbkit.designs.carcass.data import MODELS, prepare, seasons
from nbkit.designs.carcass.priors import PRIORS
from nbkit.designs.carcass.simulate import SIMULATOR
from nbkit.designs.carcass.tables import TABLES
from nbkit.model import Design, Option, Quantity, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.carcass.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    name="carcass",
    title="Jolly-Seber carcass survey",
    description="Use it where crews tag carcasses on the spawning grounds and look for them again at later surveys.",
    example="lewis",
    tables=TABLES,
    priors=PRIORS,
    options=(
        Option(
            "model",
            "choice",
            "random_walk",
            "Model",
            "How capture and persistence change: as random walks that the groups share, freely in each period, "
            "or not at all. The last two pool the groups.",
            tuple(MODELS),
        ),
    ),
    quantities=(
        Quantity("abundance", "abundance", dimension="group"),
        Quantity("arrivals", "carcasses that entered since the survey before", dimension="survey"),
        Quantity("abundance_of_run", "abundance", dimension="run"),
        Quantity("abundance_of_origin", "abundance", dimension="origin"),
        Quantity("abundance_of_age", "abundance", dimension="age"),
        Quantity("hatchery_share", "hatchery share of spawners", "share", dimension="run"),
        Quantity("composition", "abundance", dimension="class"),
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
