"""What a manager asks: is the run above its goal, and how sure is that?"""

from typing import NamedTuple

from nbkit.errors import InputError, unknown
from nbkit.model import Fit, registry
from nbkit.model.quantity import QuantityName
from nbkit.tables.common import GOALS
from nbkit.tables.season import invented_by_row

EVEN_CHANCE = 0.5
CHANCE_BOUNDS = (0.01, 0.99)  # draws cannot vouch for more


class Goal(NamedTuple):
    quantity: str
    value: float
    upper: float | None = None  # the top of a goal range
    invented: bool = False  # its row is a stand-in, or simulated
    chance: float = EVEN_CHANCE  # how sure the manager must be that the quantity is above the value

    def is_met(self, chance_above: float) -> bool:
        return chance_above >= self.chance


def study_goal(fit: Fit, wanted: str | None = None) -> Goal | None:
    """The goal that the study sets for the `wanted` quantity, or else for any.

    A goal for a headline comes before one for another quantity, and a year's own before one for every year.
    """
    rows = fit.season.peek(GOALS).sort_values("year", kind="stable")  # a blank year sorts last
    invented = invented_by_row(rows)
    goals = []
    for row in rows.itertuples():
        quantity = row.quantity or fit.headline
        if quantity in fit.samples:
            upper = row.upper if row.upper > 0 else None
            certainty = row.chance if row.chance > 0 else EVEN_CHANCE
            goals.append(Goal(quantity, row.goal, upper, invented=row.Index in invented, chance=certainty))
        elif not _some_design_reports(quantity):
            place = fit.study.place(GOALS, row.Index, "quantity")
            raise InputError(f"{place}: {unknown('quantity', quantity, fit.headlines)}")
    if wanted:
        goals = [goal for goal in goals if goal.quantity == wanted]
    order = [*fit.headlines, *fit.samples]
    return min(goals, key=lambda goal: order.index(goal.quantity), default=None)


def _some_design_reports(name: str) -> bool:
    wanted = QuantityName.parse(name).quantity
    return any(quantity.name == wanted for design in registry.every_design() for quantity in design.quantities)


def subject(
    fit: Fit, quantity: str | None = None, threshold: float | None = None, certainty: float | None = None
) -> tuple[str, Goal | None]:
    """The quantity to judge and its goal. The caller's threshold and certainty each replace the study's."""
    goal = study_goal(fit, quantity)
    if not quantity:
        quantity = goal.quantity if goal else fit.headline
    if threshold is not None:
        goal = Goal(quantity, threshold, chance=goal.chance if goal else EVEN_CHANCE)
    if certainty is not None:
        if goal is None:
            raise InputError("chance says how sure one must be of a goal, but there is no goal. Give one as well.")
        goal = goal._replace(chance=certainty)
    return quantity, goal
