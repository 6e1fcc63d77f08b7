"""The sections of a distant-fishery estimate."""

from nbkit.designs.reverse.sections import plan
from nbkit.designs.reverse.sections.estimate import catch, marks, methods
from nbkit.designs.reverse.sections.inputs import precision
from nbkit.model import Section

SECTIONS = {
    "marks": Section(marks),
    "catch": Section(catch),
    "methods": Section(methods),
    "precision": Section(precision),
    "plan": Section(plan.plan, controls=plan.PLAN_CONTROLS),
}
