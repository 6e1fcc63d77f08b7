"""The escapement of a stock aggregate, from genetic stock ID of a catch and an indicator stock's coded-wire tags."""

from collections.abc import Mapping

import numpy as np

from nbkit.designs.gsi_cwt import analytic, checks
from nbkit.designs.gsi_cwt import engine as draws
from nbkit.designs.gsi_cwt.data import fishery_choices, prepare
from nbkit.designs.gsi_cwt.priors import PRIORS
from nbkit.designs.gsi_cwt.ratio import effects
from nbkit.designs.gsi_cwt.simulate import SIMULATOR
from nbkit.designs.gsi_cwt.tables import EVERY_FISHERY, TABLES
from nbkit.model import Design, Option, Posterior, Quantity, Section


def tails(fit: Posterior) -> dict[str, float]:
    """Dividing by a Gamma variable of shape k gives a Pareto tail of shape 1 / k."""
    data, shapes = fit.data, {}
    if data.tag_chance:
        shapes = {
            f"escapement[age {age}]": 1 / tags for age, tags in zip(data.ages, data.catch_tags, strict=True) if tags
        }
        shapes |= {f"escapement_from[{f.name}]": 1 / f.tags.sum() for f in data.fisheries if f.tags.any()}
    for age in np.array(data.ages)[data.unseen]:
        shapes[f"escapement[age {age}]"] = 1 / (fit.priors["unseen_tags.shape"] or 1)
    shapes["escapement_summed"] = max((k for name, k in shapes.items() if name.startswith("escapement[")), default=0)
    return {name: float(shape) for name, shape in shapes.items() if name in fit.samples}


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.gsi_cwt.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    name="gsi_cwt",
    title="Genetic stock ID with coded-wire tags",
    description=(
        "Use it for an aggregate that is too large to count, if genetics can pick it out of a fishery's catch "
        "and one of its stocks carries coded-wire tags."
    ),
    example="south_thompson",
    tables=TABLES,
    priors=PRIORS,
    options=(
        Option(
            "fishery",
            "choice",
            EVERY_FISHERY,
            "Fishery",
            f"The fishery whose catch is expanded, or '{EVERY_FISHERY}' for one estimate from all of them.",
            fishery_choices,
        ),
        Option(
            "tag_chance",
            "flag",
            False,
            "Count the luck of which fish were caught",
            "Allow for chance in how many tagged fish were caught and spawned, and not only in how many of those "
            "were found. The source leaves it out. An estimate from several fisheries always counts it.",
            applies=lambda data: len(data.fisheries) == 1,
        ),
    ),
    quantities=(
        Quantity("escapement", "escapement", dimension="age"),
        Quantity("escapement_summed", "escapement as the sum of the ages"),
        Quantity("escapement_by_subtraction", "escapement of {without_tags} by subtraction"),
        Quantity("escapement_from", "escapement from one fishery", dimension="fishery"),
        Quantity("spawner_tags", "tags on the spawning grounds"),
        Quantity("aggregate_catch", "aggregate's catch", dimension="fishery"),
        Quantity("catch_tags", "tags in the catch", "number", dimension="fishery"),
    ),
    headlines=("escapement",),
    prepare=prepare,
    engines={"exact": draws.exact},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=lambda fit: {"analytic": analytic.estimates(fit.data)},
    effects=lambda fit: {"escapement": effects(fit.data, fit.result.details)["escapement"]},
    tails=tails,
    names=lambda data: {"without_tags": data.named(~data.seen)},
    sections=_sections,
    simulator=SIMULATOR,
)
