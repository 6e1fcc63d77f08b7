"""The priors that both fishwheel designs have. Other designs have them too, so they are declared further up."""

from nbkit.designs.shared.priors import MARKED_FRACTION
from nbkit.designs.shared.removals.priors import REMOVAL_PRIORS

__all__ = ["MARKED_FRACTION", "REMOVAL_PRIORS"]
