"""The escapement of a stock aggregate, from genetic stock ID of a catch and an indicator stock's coded-wire tags.

The method is that of the report on the South Thompson Chinook aggregate, which data/south_thompson/README.md cites.
That report is "the source" in this folder, and equation numbers are its own.

Escapement is the aggregate's catch, times the indicator's tags on the spawning grounds over its tags in that catch
(`ratio`). The posterior factorises, so each term is drawn exactly and on its own (`catch` and `tags`). `analytic`
gives the classical estimate from the same ratio.
"""

from collections.abc import Mapping

from nbkit.designs.gsi_cwt import checks, choices, engine
from nbkit.designs.gsi_cwt.data import Data, fishery_choices, label_words, prepare
from nbkit.designs.gsi_cwt.engine import Details
from nbkit.designs.gsi_cwt.priors import PRIORS
from nbkit.designs.gsi_cwt.simulate import SIMULATOR
from nbkit.designs.gsi_cwt.tables import EVERY_FISHERY, TABLES
from nbkit.designs.shared.stratum_priors import stratum_priors_option
from nbkit.model import Design, Option, Quantity, Section
from nbkit.model.options import FormerDefault

OPTIONS: tuple[Option[Data], ...] = (
    Option(
        "fishery",
        kind="choice",
        default=EVERY_FISHERY,
        label="Fishery",
        description=f"The fishery whose catch is expanded, or '{EVERY_FISHERY}' for one estimate from all of them.",
        choices=fishery_choices,
        defensible=choices.fisheries,
    ),
    Option(
        "tag_chance",
        kind="flag",
        default=True,
        label="Count the luck of which fish were caught",
        description=(
            "Allow for chance in how many tagged fish were caught and spawned, and not only in how many of those "
            "were found. The source leaves it out. An estimate from several fisheries always counts it."
        ),
        applies=lambda data: len(data.fisheries) == 1,
        defensible=lambda data: {True: "allow for luck in how many tagged fish were caught"},
        former_default=FormerDefault(
            False, "Without it, the interval from one fishery is too narrow, and far so where most fish are searched."
        ),
    ),
    stratum_priors_option(
        applies=lambda data: len(data.indicator.strata) > 1 or any(len(each.strata) > 1 for each in data.fisheries),
        why="A flat prior in each of many strata inflates the catch of a scarce aggregate, and so its escapement.",
    ),
)

QUANTITIES = (
    Quantity("escapement", label="escapement", dimension="age"),
    Quantity("escapement_summed", label="escapement as the sum of the ages"),
    Quantity("escapement_by_subtraction", label="escapement of {without_tags} by subtraction"),
    Quantity("escapement_from", label="escapement from one fishery", dimension="fishery"),
    Quantity("spawner_tags", label="tags on the spawning grounds"),
    Quantity("aggregate_catch", label="aggregate's catch", dimension="fishery"),
    Quantity("catch_tags", label="tags in the catch", unit="number", dimension="fishery"),
)


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.gsi_cwt.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, Details] = Design(
    name="gsi_cwt",
    title="Genetic stock ID with coded-wire tags",
    description=(
        "Use it for an aggregate that is too large to count, if genetics can pick it out of a fishery's catch "
        "and one of its stocks carries coded-wire tags."
    ),
    example="south_thompson",
    tables=TABLES,
    priors=PRIORS,
    options=OPTIONS,
    quantities=QUANTITIES,
    headlines=("escapement",),
    prepare=prepare,
    engines={"exact": engine.exact},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    tails=engine.tails,
    names=label_words,
    sections=_sections,
    simulator=SIMULATOR,
)
