"""The options and quantities that both fishwheel designs declare."""

from functools import partial

from nbkit.designs.shared.fishwheel.data import Data, recovery_sites
from nbkit.designs.shared.removals.ledger import LEDGER_QUANTITIES
from nbkit.model import Option, Quantity


def sites_option(*, stratified: bool) -> Option[Data]:
    """The choice of recovery sites. A stratified design offers only those that count by stratum."""
    return Option(
        "sites",
        kind="list",
        default=None,
        label="Recovery sites",
        description="The recovery sites to use. By default, those that the recoveries table has in use.",
        choices=partial(recovery_sites, stratified=stratified),
        decided=lambda data: data.sites,
    )


BOUNDED: Option[Data] = Option(
    "bounded",
    kind="flag",
    default=False,
    label="Leave out impossible draws",
    description="Keep only draws with at least the tags that were recovered and the fish that were inspected. "
    "The published model keeps all.",
)

QUANTITIES = (
    Quantity("run_upper", "run at {upper}"),
    Quantity("run_lower", "run at {lower}"),
    *LEDGER_QUANTITIES,
    Quantity("marked_fraction", "marked fraction", unit="share"),
)


def site_names(data: Data) -> dict[str, str]:
    """The words for the placeholders in the labels of QUANTITIES."""
    return {"lower": data.lower_site_name, "upper": data.upper_site_name}
