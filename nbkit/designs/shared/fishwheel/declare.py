"""The options and quantities that both fishwheel designs declare."""

from functools import partial

from nbkit.designs.shared.fishwheel import choices
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.rows import recovery_sites, release_strata
from nbkit.designs.shared.fishwheel.totals import strata_are_contradicted
from nbkit.designs.shared.removals.ledger import LEDGER_QUANTITIES
from nbkit.model import Option, Quantity
from nbkit.model.options import FormerDefault

SITES: Option[Data] = Option(
    "sites",
    kind="list",
    default=None,
    label="Recovery sites",
    description="The recovery sites to use. By default, those that the recoveries table has in use.",
    choices=partial(recovery_sites, stratified=False),
    decided=lambda data: data.sites,
    defensible=choices.sites,
)
BOUNDED: Option[Data] = Option(
    "bounded",
    kind="flag",
    default=False,
    label="Leave out impossible draws",
    description="Keep only draws with at least the tags that were recovered and the fish that were inspected. "
    "The published model keeps all.",
    defensible=choices.bounded,
)
SHARED_RATES: Option[Data] = Option(
    "shared_rates",
    kind="flag",
    default=True,
    label="Strata share their rates",
    description="One rate of mortality, tag loss and spawning for all strata. If false, each stratum draws its own.",
    applies=lambda data: bool(data.strata),
    defensible=choices.shared_rates,
)
REFERENCE_STRATUM: Option[Data] = Option(
    "reference_stratum",
    kind="choice",
    default=None,
    label="Reference stratum",
    description="The stratum that has the prior on the marked fraction, and from which each delta is measured. "
    "By default, the first in the releases table.",
    choices=release_strata,
    applies=lambda data: bool(data.strata),
    decided=lambda data: data.strata[0] if data.strata else None,
    defensible=choices.reference_stratum,
)
UNMEASURED_LEFT_OUT = FormerDefault(
    False,
    why="It drops the tags that are in a total and in no stratum, and splits the tags of an unsampled harvest evenly.",
)


def options(*, stratified: bool) -> tuple[Option[Data], ...]:
    """The options of either design. `stratified` is the default of `by_stratum`."""
    by_stratum: Option[Data] = Option(
        "by_stratum",
        kind="flag",
        default=stratified,
        label="Estimate by stratum",
        description="Give each stratum its own net tags and marked fraction. If false, all fish are taken together.",
        applies=lambda data: data.has_rows_by_stratum,
        defensible=choices.by_stratum,
        contradicted=strata_are_contradicted,
    )
    split_unmeasured: Option[Data] = Option(
        "split_unmeasured",
        kind="flag",
        default=True,
        label="Share out unmeasured fish",
        description="Take tags and fish of unknown stratum to be like the measured ones. If false, those beyond the "
        "strata's sum are left out, and the tags of an unsampled domestic harvest are split evenly.",
        applies=lambda data: bool(data.strata),
        former_default=UNMEASURED_LEFT_OUT if stratified else None,
    )
    return SITES, BOUNDED, SHARED_RATES, by_stratum, split_unmeasured, REFERENCE_STRATUM


QUANTITIES = (
    Quantity("run_upper", "run at {upper}"),
    Quantity("run_lower", "run at {lower}"),
    *LEDGER_QUANTITIES,
    Quantity("marked_fraction", "marked fraction", unit="share"),
    Quantity("delta", "logit difference from the reference stratum", unit="number"),
)


def site_names(data: Data) -> dict[str, str]:
    """The words for the placeholders in the labels of QUANTITIES."""
    return {"lower": data.lower_site_name, "upper": data.upper_site_name}
