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
from nbkit.designs.shared.checks import REJECTED
from nbkit.model import Design, Option, Quantity, Section
from nbkit.model.options import FormerDefault


def _trials_are_contradicted(data: Data) -> bool:
    test = data.trials_against_returns
    return data.pools_trials and test is not None and test.p < REJECTED


OPTIONS: tuple[Option[Data], ...] = (
    Option(
        "pool_trials",
        kind="flag",
        default=False,
        label="Pool the lower array's trials",
        description="Take the lower array to read trial fish as it reads the run, which narrows the interval.",
        applies=lambda data: data.can_pool_trials,
        defensible=lambda data: {
            True: "let the trial fish stand for the run at the lower array",
            False: "leave out the trials at the lower array",
        },
        contradicted=_trials_are_contradicted,
        former_default=FormerDefault(
            True, "Trial fish meet other flows than the run does, and a difference too small to detect biases it."
        ),
    ),
    Option(
        "two_periods",
        kind="flag",
        default=True,
        label="Allow for a period that differs",
        description="Allow for one period, such as a flood, in which both tag reading and homing differ from the rest.",
        applies=lambda data: data.timing is not None,
        defensible=lambda data: {True: "allow for a period that differs from the rest of the run"},
        former_default=FormerDefault(False, "A flood made the pooled estimate far too low, with a narrow interval."),
    ),
)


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
    options=OPTIONS,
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
