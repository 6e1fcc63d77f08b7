"""Passive mark-recapture between two PIT arrays (section 2.3 of the Lower Fraser coho plan).

Some hatchery fish are tagged as juveniles. When they return, an array low in the river marks those that it reads.
The fish that swim into the hatchery, where all are counted and a second array reads tags, are the second sample.
"""

from collections.abc import Mapping

from nbkit.designs.pit import checks, engine, tables
from nbkit.designs.pit.data import Data, prepare
from nbkit.designs.pit.engine import Details
from nbkit.designs.pit.priors import PRIORS
from nbkit.designs.pit.simulate import SIMULATOR
from nbkit.model import Design, Quantity, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.pit.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, Details] = Design(
    name="pit",
    title="Passive mark-recapture between PIT arrays",
    description="Use it where fish tagged as juveniles pass an array in the river, then one where all are counted.",
    example="lower_fraser",
    tables=(tables.COUNTS, tables.DETECTIONS, tables.TAGS, tables.TRIALS, tables.BROODS),
    priors=PRIORS,
    options=(),
    quantities=(
        Quantity("abundance", label="hatchery run past the lower array"),
        Quantity("outside_hatchery", label="fish caught, dead or spawning outside the hatchery"),
        Quantity("hatchery_share", label="share that entered the hatchery", unit="share"),
        Quantity("hatchery_efficiency", label="efficiency of the hatchery array", unit="share"),
        Quantity("lower_efficiency", label="efficiency of the lower array", unit="share"),
        Quantity("tags_returned", label="tagged fish past the lower array"),
    ),
    headlines=("abundance",),
    prepare=prepare,
    engines={"exact": engine.exact},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    sections=_sections,
    simulator=SIMULATOR,
)
