"""The sections of a report on genetic stock ID with coded-wire tags."""

from nbkit.designs.gsi_cwt.sections import assumptions, estimates
from nbkit.model import Section

SECTIONS = {
    "by_age": Section(estimates.by_age),
    "fisheries": Section(estimates.fisheries),
    "ingredients": Section(estimates.ingredients),
    "unseen_age": Section(assumptions.unseen_age, controls=assumptions.OTHER_PRIOR_CONTROLS),
    "mismatch": Section(assumptions.mismatch, controls=assumptions.MISMATCH_CONTROLS),
}
