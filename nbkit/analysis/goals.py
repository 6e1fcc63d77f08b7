"""What a manager asks: is the run above its goal, and how sure is that?"""

from typing import NamedTuple

from nbkit.analysis.sensitivity import Sensitivity
from nbkit.errors import InputError, unknown
from nbkit.model import Fit, registry
from nbkit.model.quantity import QuantityName
from nbkit.tables.common import GOALS
from nbkit.tables.season import invented_by_row
from nbkit.wording import chance, figure, listed


class Goal(NamedTuple):
    quantity: str
    value: float
    upper: float | None = None  # the top of a goal range
    invented: bool = False  # its row is a stand-in, or simulated


def study_goal(fit: Fit) -> Goal | None:
    """The goal that the study sets, if any.

    A goal for a headline comes before one for another quantity, and a year's own before one for every year.
    """
    rows = fit.season.peek(GOALS).sort_values("year", kind="stable")  # a blank year sorts last
    invented = invented_by_row(rows)
    goals = []
    for row in rows.itertuples():
        quantity = row.quantity or fit.headline
        if quantity in fit.samples:
            upper = row.upper if row.upper > 0 else None
            goals.append(Goal(quantity, row.goal, upper, invented=row.Index in invented))
        elif not _some_design_reports(quantity):
            place = fit.study.place(GOALS, row.Index, "quantity")
            raise InputError(f"{place}: {unknown('quantity', quantity, fit.headlines)}")
    order = [*fit.headlines, *fit.samples]
    return min(goals, key=lambda goal: order.index(goal.quantity), default=None)


def _some_design_reports(name: str) -> bool:
    wanted = QuantityName.parse(name).quantity
    return any(quantity.name == wanted for design in registry.every_design() for quantity in design.quantities)


def subject(fit: Fit, quantity: str | None = None, threshold: float | None = None) -> tuple[str, Goal | None]:
    """The quantity to judge and its goal: the caller's, or else the study's."""
    goal = study_goal(fit)
    if not quantity:
        quantity = goal.quantity if goal else fit.headline
    if threshold is not None:
        return quantity, Goal(quantity, threshold)
    if goal and goal.quantity == quantity:
        return quantity, goal
    return quantity, None


def verdict(fit: Fit, goal: Goal) -> str:
    """The chance that the goal was met, in a sentence or two."""
    draws = fit.samples[goal.quantity]
    unit = fit.quantity(goal.quantity).unit
    noun = "made-up goal" if goal.invented else "goal"
    above = draws > goal.value
    sentence = (
        f"The chance that the {fit.label(goal.quantity)} is above the {noun} of {figure(goal.value, unit)} "
        f"is {chance(above.mean())}."
    )
    if goal.upper:
        inside = chance((above & (draws <= goal.upper)).mean())
        sentence += f" The chance that it is within the goal range, up to {figure(goal.upper, unit)}, is {inside}."
    return sentence


def robustness(analysis: Sensitivity, threshold: float | None) -> str:
    """One sentence, without jargon, on whether the conclusion survives other reasonable priors."""
    if not analysis.numbers:
        return "This method starts from no assumed values, so there are none to vary."
    partly = ", though not all could be tried in full" if analysis.unexplored else ""
    if threshold is None:
        unit = analysis.fit.quantity(analysis.quantity).unit
        lowest = figure(min(analysis.medians), unit, analysis.base.spread)
        highest = figure(max(analysis.medians), unit, analysis.base.spread)
        span = "the same" if lowest == highest else f"between {lowest} and {highest}"
        return (
            f"Under other reasonable starting assumptions, taken one at a time, the best estimate stays {span}{partly}."
        )

    side = "above" if analysis.base.median > threshold else "below"
    groups = {number.name: prior.group.lower() for prior in analysis.fit.case.priors for number in prior.numbers}
    reversing = [groups[name] for name, value in analysis.tipping_points(threshold).items() if value is not None]
    if reversing:
        return (
            f"It is more likely {side} the goal than not, but that does not hold firm: "
            f"another reasonable assumption about {listed(dict.fromkeys(reversing), 'or')} reverses it."
        )
    return (
        f"It is more likely {side} the goal than not, and that holds under each of the other "
        f"reasonable starting assumptions that were tried{partly}."
    )
