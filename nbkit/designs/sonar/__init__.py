"""Net passage from subsampled sonar files (Appendix B of the Lower Fraser coho plan).

In each direction, passage is the fish that were counted and draws of those in the time that was not reviewed.
`passage.py` shares a day's fish among its hours, `levels.py` follows them from day to day, and `engine.py`
adds them up.
"""

from collections.abc import Mapping

from nbkit.designs.sonar import checks, engine, tables
from nbkit.designs.sonar.data import Data, prepare
from nbkit.designs.sonar.priors import PRIORS
from nbkit.designs.sonar.simulate import SIMULATOR
from nbkit.designs.sonar.zeros import doubtful_zeros
from nbkit.model import Design, Option, Quantity, Section


def _has_doubtful_zeros(data: Data) -> bool:
    return bool(data.zeros_filled or doubtful_zeros(data).any())


def _readings_of_zeros(data: Data) -> Mapping[bool, str]:
    if not _has_doubtful_zeros(data):
        return {}
    return {True: "take the doubtful zeros for outages", False: "believe the doubtful zeros"}


FILL_ZEROS: Option[Data] = Option(
    "fill_zeros",
    kind="flag",
    default=False,
    label="Fill doubtful zeros",
    description="Take a stretch of zeros among busy counts for an outage, and fill it in.",
    applies=_has_doubtful_zeros,
    defensible=_readings_of_zeros,
)


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.sonar.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, None] = Design(
    name="sonar",
    title="Sonar counts expanded to passage",
    description="Use it where fish moving up and down a river are counted in a sample of each hour's sonar files.",
    example="lower_fraser",
    tables=(tables.FILES,),
    priors=PRIORS,
    options=(FILL_ZEROS,),
    quantities=(
        Quantity("abundance", label="net passage upstream"),
        Quantity("upstream", label="movements upstream"),
        Quantity("downstream", label="movements downstream"),
        Quantity("filled", label="net passage in outages"),
        Quantity("daily", label="net passage", dimension="day"),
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
