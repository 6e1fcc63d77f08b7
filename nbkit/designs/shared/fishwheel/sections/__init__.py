"""The sections of the fishwheel designs, for one year."""

from nbkit.designs.shared.fishwheel.sections import plan, runs, tags
from nbkit.model import Section

SECTIONS = {
    "ledger": Section(tags.ledger),
    "hierarchies": Section(tags.hierarchies),
    "marked_fraction": Section(runs.marked_fraction),
    "run": Section(runs.run),
    "plan": Section(plan.plan, controls=plan.CONTROLS),
}
