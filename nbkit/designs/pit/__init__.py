"""Passive mark-recapture between two PIT arrays (section 2.3 of the Lower Fraser coho plan)."""

from collections.abc import Mapping

from nbkit.designs.pit import checks, tables
from nbkit.designs.pit import engine as model
from nbkit.designs.pit.simulate import SIMULATOR
from nbkit.designs.shared.coho import EXAMPLE
from nbkit.model import Design, Quantity, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.pit.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    name="pit",
    title="Passive mark-recapture between PIT arrays",
    description="Use it where fish tagged as juveniles pass an array in the river, then one where all are counted.",
    example=EXAMPLE,
    tables=(tables.COUNTS, tables.DETECTIONS, tables.TAGS, tables.TRIALS, tables.BROODS),
    priors=model.PRIORS,
    options=(),
    quantities=(
        Quantity("abundance", "hatchery run past the lower array"),
        Quantity("outside_hatchery", "fish caught, dead or spawning outside the hatchery"),
        Quantity("hatchery_share", "share that entered the hatchery", "share"),
        Quantity("hatchery_efficiency", "efficiency of the hatchery array", "share"),
        Quantity("lower_efficiency", "efficiency of the lower array", "share"),
        Quantity("tags_returned", "tagged fish past the lower array"),
    ),
    headlines=("abundance",),
    prepare=tables.prepare,
    engines={"exact": model.exact},
    data_checks=checks.data_checks,
    classical=model.classical,
    effects=model.effects,
    sections=_sections,
    simulator=SIMULATOR,
)
