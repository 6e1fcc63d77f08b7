"""Net passage from subsampled sonar files (Appendix B of the Lower Fraser coho plan)."""

from collections.abc import Mapping

from nbkit.designs.shared.coho import EXAMPLE
from nbkit.designs.sonar import checks, tables
from nbkit.designs.sonar import engine as model
from nbkit.designs.sonar.simulate import SIMULATOR
from nbkit.model import Design, Quantity, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.sonar.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    name="sonar",
    title="Sonar counts expanded to passage",
    description="Use it where fish moving up and down a river are counted in a sample of each hour's sonar files.",
    example=EXAMPLE,
    tables=(tables.FILES,),
    priors=model.PRIORS,
    options=(),
    quantities=(
        Quantity("abundance", "net passage upstream"),
        Quantity("upstream", "movements upstream"),
        Quantity("downstream", "movements downstream"),
        Quantity("filled", "net passage in outages"),
        Quantity("daily", "net passage", dimension="day"),
    ),
    headlines=("abundance",),
    prepare=tables.prepare,
    engines={"exact": model.exact},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=model.classical,
    effects=model.effects,
    sections=_sections,
    simulator=SIMULATOR,
)
