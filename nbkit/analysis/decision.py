"""What a manager asks: is the run above its goal, how sure is that, and what were other years like?"""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from nbkit.analysis.sensitivity import Sensitivity
from nbkit.errors import InputError, unknown
from nbkit.model import Fit
from nbkit.stats.summary import Estimate
from nbkit.tables.common import GOALS, PUBLISHED
from nbkit.tables.season import INVENTED, invented_rows
from nbkit.wording import chance, figure, listed


class Goal(NamedTuple):
    quantity: str
    value: float
    upper: float | None = None
    invented: bool = False


def _invented(rows: pd.DataFrame) -> dict[int, str]:
    """`stand-in` or `simulated`, by row."""
    return {row: word for word, found in invented_rows(rows).items() for row in found}


def study_goal(fit: Fit) -> Goal | None:
    """From the `goals` table: the year's own row before one for every year, and the first headline that has one."""
    rows = fit.season.peek(GOALS).sort_values("year", kind="stable")
    goals, invented = [], _invented(rows)
    for row in rows.itertuples():
        if (name := row.quantity or fit.headline) in fit.samples:
            goals.append(Goal(name, row.goal, row.upper if row.upper > 0 else None, row.Index in invented))
        elif not _some_design_reports(name):
            error = unknown("quantity", name, fit.headlines)
            raise InputError(f"{fit.study.place(GOALS, row.Index, 'quantity')}: {error}")
    order = [*fit.headlines, *fit.samples]
    return min(goals, key=lambda goal: order.index(goal.quantity), default=None)


def subject(fit: Fit, quantity: str | None = None, threshold: float | None = None) -> tuple[str, Goal | None]:
    """The quantity to judge and its goal: the caller's, else the study's."""
    goal = study_goal(fit)
    name = quantity or (goal.quantity if goal else fit.headline)
    if threshold is not None:
        return name, Goal(name, threshold)
    return name, goal if goal and goal.quantity == name else None


def _some_design_reports(name: str) -> bool:
    from nbkit import designs

    return any(q.name == name.partition("[")[0] for each in designs.names() for q in designs.get(each).quantities)


def verdict(fit: Fit, goal: Goal) -> str:
    draws, unit = fit.samples[goal.quantity], fit.quantity(goal.quantity).unit
    named = f"the {'made-up ' * goal.invented}goal of {figure(goal.value, unit)}"
    sentence = (
        f"The chance that the {fit.label(goal.quantity)} is above {named} is {chance((draws > goal.value).mean())}."
    )
    if goal.upper:
        inside = chance(((draws > goal.value) & (draws <= goal.upper)).mean())
        sentence += f" The chance that it is within the goal range, up to {figure(goal.upper, unit)}, is {inside}."
    return sentence


def robustness(analysis: Sensitivity, threshold: float | None) -> str:
    """One sentence, without jargon, on whether the conclusion survives other reasonable priors."""
    if not analysis.numbers:
        return "This method starts from no assumed values, so there are none to vary."
    groups = {number.name: prior.group.lower() for prior in analysis.fit.case.priors for number in prior.numbers}
    partly = ", though not all could be tried in full" if analysis.unexplored else ""
    if threshold is None:
        unit = analysis.fit.quantity(analysis.quantity).unit
        medians = [end.estimate.median for swing in analysis.tornado for end in (swing.low, swing.high)]
        ends = [figure(pick([analysis.base.median, *medians]), unit, analysis.base.spread) for pick in (min, max)]
        span = "the same" if ends[0] == ends[1] else f"between {ends[0]} and {ends[1]}"
        return (
            f"Under other reasonable starting assumptions, taken one at a time, the best estimate stays {span}{partly}."
        )
    side = "above" if analysis.base.median > threshold else "below"
    tipping = [groups[name] for name, value in analysis.tipping_points(threshold).items() if value is not None]
    if tipping:
        return (
            f"It is more likely {side} the goal than not, but that does not hold firm: "
            f"another reasonable assumption about {listed(dict.fromkeys(tipping), 'or')} reverses it."
        )
    return (
        f"It is more likely {side} the goal than not, and that holds under each of the other "
        f"reasonable starting assumptions that were tried{partly}."
    )


@dataclass(frozen=True)
class History:
    fitted: dict[int, Fit]
    refused: dict[int, str]  # the years that could not be fitted, and why


def other_years(fit: Fit) -> History:
    """Every year of the fit's species, under its priors and options."""
    fitted, refused = {}, {}
    for species, year in fit.design.available(fit.study):
        if species == fit.species:
            try:
                fitted[year] = fit if year == fit.year else in_year(fit, year)
            except InputError as error:
                refused[year] = error.problems[0]
    return History(fitted, refused)


def in_year(fit: Fit, year: int) -> Fit:
    """A list option, such as the recovery sites, keeps those of its choices that the year has."""
    season, options = fit.variant(year=year, options={}, priors={}).season, dict(fit.options)
    for option in fit.design.options:
        if option.kind == "list" and callable(option.choices) and options[option.name]:
            kept = [choice for choice in options[option.name] if choice in option.offered(season)]
            options[option.name] = kept or options[option.name]
    return fit.refit(year=year, options=options)


def published(fit: Fit, quantity: str) -> dict[str, dict[int, Estimate]]:
    """Earlier estimates by method and year. One without a standard error has an interval of no width."""
    found: dict[str, dict[int, Estimate]] = {}
    rows = fit.season.peek(PUBLISHED)
    invented = _invented(rows)
    for row in rows[rows["quantity"] == quantity].itertuples():
        method = f"{row.method} ({invented[row.Index]})" if row.Index in invented else row.method
        estimate = Estimate.classical(row.estimate, row.se if row.se > 0 else 0, floor=min(row.estimate, 0))
        found.setdefault(method, {})[row.year] = estimate
    return found


def made_up(method: str) -> bool:
    """Whether a method that `published` names is that of stand-in or simulated rows."""
    return method.endswith(tuple(f"({word})" for word in INVENTED))
