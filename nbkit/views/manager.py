"""The manager's view: the number, its range and whether the decision holds, with no jargon."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import altair as alt

from nbkit.analysis import goals, history
from nbkit.analysis.sensitivity import Sensitivity, sensitivity_of
from nbkit.model import Fit, Option, Section
from nbkit.model.bias import said_once
from nbkit.stats.summary import Estimate
from nbkit.views import alternatives, charts, prior_map
from nbkit.views.blocks import Block, Figure, Headline, Text
from nbkit.views.sensitivity import CERTAINTY, THOROUGH
from nbkit.views.verdict import verdict_blocks
from nbkit.wording import Unit, year_ranges

THIS_YEAR, OTHER_YEARS, PUBLISHED, MADE_UP = "This year", "Other years", "As published", "Made-up example"
COLOURS = {THIS_YEAR: charts.ORANGE, OTHER_YEARS: charts.BLUE, PUBLISHED: charts.GREY, MADE_UP: charts.INK}


class YearShown(NamedTuple):
    kind: str  # one of those in COLOURS
    estimate: Estimate


def manager(fit: Fit, goal: float | None, chance: float | None, thorough: bool) -> Iterator[Block]:
    quantity, target = goals.subject(fit, threshold=goal, certainty=chance)
    median, interval = fit.figures(quantity)
    yield Headline(f"{fit.title}: {fit.label(quantity)}", median, f"Very likely from {interval} (a 95% chance)")
    for caveat in fit.caveats:
        yield Text(caveat, "warning")
    if fit.changed_priors or fit.changed_options:
        yield Text("The assumptions behind this figure have been changed from the standard ones.", "warning")
    if target is None:
        yield Text("The study sets no goal. Give one to see the chance that it was met.", "note")
    analysis = sensitivity_of(fit, quantity, target, thorough)
    yield from verdict_blocks(analysis, "manager", {"goal": goal, "chance": chance})
    if analysis.verdict.alternatives:
        yield alternatives.chart_of_all(analysis)
    yield from _where_the_decision_turns(analysis)
    yield from earlier_years(fit, quantity, target)


def _where_the_decision_turns(analysis: Sensitivity) -> Iterator[Block]:
    """The map is worth a manager's time only if the decision turns on it."""
    mapped = prior_map.numbers_to_map(analysis) if analysis.verdict.reversal else None
    if mapped:
        drawn = prior_map.Map(analysis, *mapped)
        if drawn.contours:
            yield drawn.figure()


def earlier_years(fit: Fit, quantity: str, goal: goals.Goal | None) -> Iterator[Block]:
    """This year beside the others. They are fitted where that is instant, and the rest are as published."""
    needs_mcmc = fit.result.chains > 0
    others = history.History(fitted={}, refused={}) if needs_mcmc else history.other_years(fit)
    fitted = {year: each for year, each in others.fitted.items() if year != fit.year and quantity in each.samples}

    years = _published_years(fit, quantity)
    for year, each in fitted.items():
        years[year] = YearShown(OTHER_YEARS, each.estimate(quantity))
    years[fit.year] = YearShown(THIS_YEAR, fit.estimate(quantity))

    if len(years) > 1:
        lower = sum(shown.estimate.median < fit.estimate(quantity).median for shown in years.values())
        title = f"{fit.year} was above {lower} of the {len(years) - 1} other years"
        caption = "Each dot is a year's best estimate, and its line the likely range."
        yield Figure(charts.titled(_chart(years, goal, fit.quantity(quantity).unit), title, 240), caption)
    elif needs_mcmc and len(history.years_of(fit)) > 1:
        yield Text("Other years take a while to work out, so they are not drawn here.", "note")
    else:
        yield Text("The study has no other year to compare with.", "note")

    yield from _caveats_of_other_years(fit, fitted)
    if others.refused:
        yield Text(f"{year_ranges(others.refused)}: not shown, because the data have problems.", "warning")


def _published_years(fit: Fit, quantity: str) -> dict[int, YearShown]:
    """One published estimate for each year. That of the fit's own design is preferred."""
    by_method = history.published(fit, quantity)
    own_method = history.Method(fit.design.name)
    years = {}
    for method in sorted(by_method, key=lambda method: method == own_method):  # the last replaces the others
        for year, estimate in by_method[method].items():
            years[year] = YearShown(MADE_UP if method.invented else PUBLISHED, estimate)
    return years


def _caveats_of_other_years(fit: Fit, fitted: Mapping[int, Fit]) -> Iterator[Block]:
    """The caveats of the years in the chart. One that this year has too is not spelled out again."""
    repeated: set[int] = set()
    for shared in said_once({year: each.checks for year, each in {**fitted, fit.year: fit}.items()}):
        others = [year for year in shared.labels if year != fit.year]
        if fit.year not in shared.labels:
            yield Text(f"{year_ranges(others)}: {shared.sentence.replace(' this year', '')}", "warning")
        elif others:
            repeated.update(others)
    if repeated:
        yield Text(f"One or more of this year's warnings also hold for {year_ranges(repeated)}.", "note")


def _chart(years: Mapping[int, YearShown], goal: goals.Goal | None, unit: Unit) -> Any:
    rows = [{"year": year, "kind": shown.kind, **shown.estimate._asdict()} for year, shown in years.items()]
    kinds = list(dict.fromkeys([THIS_YEAR, *(shown.kind for shown in years.values())]))
    ticks = {"format": "d", "grid": False, "tickMinStep": 1, "tickCount": min(len(years), 6)}
    span = {"domain": [min(years) - 0.8, max(years) + 0.8], "nice": False}
    base = alt.Chart(charts.data(rows)).encode(
        x=alt.X("year:Q", title=None, scale=span, axis=ticks),
        color=alt.Color("kind:N", scale={"domain": kinds, "range": [COLOURS[kind] for kind in kinds]}),
    )
    y = charts.axis(unit, "Fish" if unit == "count" else None)
    layers = [
        base.mark_rule(strokeWidth=2).encode(y=alt.Y("q025:Q", **y), y2="q975:Q"),
        base.mark_point(filled=True, size=55, opacity=1).encode(
            y=alt.Y("median:Q", **y), shape=alt.Shape("kind:N", scale={"domain": kinds})
        ),
    ]
    if goal:
        lines = {"Goal": goal.value}
        if goal.upper:
            lines["Top"] = goal.upper
        layers += charts.reference(lines, "y")
    return alt.layer(*layers)


GOAL = Option("goal", "number", default=None, label="Goal", description="In fish. By default, that of the goals table.")
SECTION = Section(manager, controls=(GOAL, CERTAINTY, THOROUGH))
