"""What the unstratified and stratified designs have in common."""

from collections.abc import Callable, Mapping
from functools import partial

from nbkit.designs.shared.fishwheel import data, tables
from nbkit.designs.shared.fishwheel import engine as exact
from nbkit.designs.shared.fishwheel.priors import DELTA
from nbkit.designs.shared.priors import MARKED_FRACTION
from nbkit.designs.shared.removals.ledger import LEDGER_QUANTITIES
from nbkit.designs.shared.removals.priors import REMOVAL_PRIORS
from nbkit.designs.shared.removals.tables import HARVEST_STRATA, REMOVAL_TABLES
from nbkit.model import Design, Option, Quantity, Request, Result, Section, Simulator

BOUNDED = Option(
    "bounded",
    "flag",
    False,
    "Leave out impossible draws",
    "Keep only draws with at least the tags that were recovered and the fish that were inspected. "
    "The published model keeps all.",
)
SHARED_RATES = Option(
    "shared_rates",
    "flag",
    True,
    "Strata share their rates",
    "One rate of mortality, tag loss and spawning for all strata. If false, each stratum draws its own.",
)


def _pymc(request: Request) -> Result:
    from nbkit.designs.shared.fishwheel.model import engine

    return engine(request)


def declare(
    name: str, title: str, description: str, sections: Callable[[], Mapping[str, Section]], simulator: Simulator
) -> Design:
    stratified = name == "stratified"
    sites = Option(
        "sites",
        "list",
        None,
        "Recovery sites",
        "The recovery sites to use. By default, those that the recoveries table has in use.",
        choices=partial(data.recovery_sites, stratified=stratified),
        decided=lambda data: [site for site, _ in data.by_site],
    )
    return Design(
        name,
        title,
        description,
        example="nass",
        tables=(
            tables.STUDY,
            tables.RELEASES,
            tables.RECOVERIES,
            *REMOVAL_TABLES,
            *[HARVEST_STRATA] * stratified,
            tables.HARVEST,
        ),
        priors=(MARKED_FRACTION, *[DELTA] * stratified, *REMOVAL_PRIORS),
        options=(sites, BOUNDED, *[SHARED_RATES] * stratified),
        quantities=(
            Quantity("run_upper", "run at {upper}"),
            Quantity("run_lower", "run at {lower}"),
            *LEDGER_QUANTITIES,
            Quantity("marked_fraction", "marked fraction", "share"),
            *[Quantity("delta", "logit difference from the first stratum", "number")] * stratified,
        ),
        headlines=("run_upper", "run_lower"),
        prepare=partial(data.prepare, stratified=stratified),
        engines={"exact": exact.engine, "pymc": _pymc},
        data_checks=data.data_checks,
        checks=exact.checks,
        classical=exact.classical,
        effects=exact.effects,
        tails=exact.tails,
        names=lambda data: data.names,
        seasons=data.stratified_seasons if stratified else None,
        sections=sections,
        simulator=simulator,
    )
