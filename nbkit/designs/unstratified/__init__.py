"""Fishwheel mark-recapture: the run is the net tags over one marked fraction.

The net tags are those applied, less the uncertain numbers that mortality, tag loss, spawning and fisheries remove.
The source is Appendix A of Schwarz and others (2026). The model is in `designs/shared/fishwheel`, since the
`stratified` design is the same one.
"""

from collections.abc import Mapping

from nbkit.designs.shared.fishwheel import checks, declare, engine, priors, pymc_engine, tables
from nbkit.designs.shared.fishwheel.data import Data, prepare
from nbkit.designs.shared.removals.tables import REMOVAL_TABLES
from nbkit.designs.unstratified.simulate import SIMULATOR
from nbkit.model import Design, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.unstratified.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, engine.Details] = Design(
    name="unstratified",
    title="Fishwheel mark-recapture",
    description="Fish are tagged low in the river and inspected upriver, and some tags are lost on the way.",
    example="nass",
    # With `by_stratum` it reads harvest_strata too. Declared here, that table would enter the hash of every review,
    # and a slip in it would refuse a fit that does not read it.
    tables=(tables.STUDY, tables.RELEASES, tables.RECOVERIES, *REMOVAL_TABLES, tables.HARVEST),
    priors=priors.PRIORS,
    options=declare.options(stratified=False),
    quantities=declare.QUANTITIES,
    headlines=("run_upper", "run_lower"),
    prepare=prepare,
    engines={"exact": engine.exact, "pymc": pymc_engine.sample},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    tails=engine.tails,
    names=declare.site_names,
    sections=_sections,
    simulator=SIMULATOR,
)
