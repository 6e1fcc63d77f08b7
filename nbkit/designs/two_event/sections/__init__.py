"""The sections of a two-event report."""

from nbkit.designs.two_event.sections import assumptions, composition, estimates, history, plan
from nbkit.model import Section

SECTIONS = {
    "marks": Section(estimates.marks),
    "run": Section(estimates.run),
    "totals": Section(estimates.totals),
    "length_at_age": Section(composition.length_at_age),
    "weir": Section(history.weir),
    "years": Section(history.years),
    "sites": Section(assumptions.sites),
    "selectivity": Section(assumptions.selectivity),
    "huggins": Section(assumptions.huggins),
    "composition": Section(composition.composition, controls=composition.CONTROLS),
    "selectivity_curves": Section(assumptions.selectivity_curves, controls=assumptions.CURVE_CONTROLS, slow=True),
    "plan": Section(plan.plan, controls=plan.CONTROLS),
}
