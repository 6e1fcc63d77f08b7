"""Fishwheel mark-recapture by stratum: each class of fish has its own net tags and marked fraction.

The run is the sum over strata. A prior on the difference between their marked fractions pools thin strata, and
leaves rich ones free. The source is Appendix A of Schwarz and others (2026). The model is in
`designs/shared/fishwheel`, since the `unstratified` design is the same one with a single stratum.
"""

from collections.abc import Mapping

from nbkit.designs.shared.fishwheel import checks, declare, engine, priors, pymc_engine, tables
from nbkit.designs.shared.fishwheel.data import Data, prepare
from nbkit.designs.shared.removals.tables import HARVEST_STRATA, REMOVAL_TABLES
from nbkit.designs.stratified.seasons import seasons_with_strata
from nbkit.designs.stratified.simulate import SIMULATOR
from nbkit.model import Design, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.stratified.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, engine.Details] = Design(
    name="stratified",
    title="Fishwheel mark-recapture by stratum",
    description="The same study with releases and recoveries counted by stratum, such as length or sex.",
    example="nass",
    tables=(tables.STUDY, tables.RELEASES, tables.RECOVERIES, *REMOVAL_TABLES, HARVEST_STRATA, tables.HARVEST),
    priors=priors.PRIORS,
    options=declare.options(stratified=True),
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
    seasons=seasons_with_strata,
    sections=_sections,
    simulator=SIMULATOR,
)
