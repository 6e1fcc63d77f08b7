"""The manager's view: the number, its range and whether the decision holds, with no jargon."""

from collections.abc import Iterator
from typing import Any

import altair as alt

from nbkit.analysis import goals, history
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Headline, Text
from nbkit.wording import year_ranges

KINDS = {"This year": charts.ORANGE, "Other years": charts.BLUE, "As published": charts.GREY}


def manager(fit: Fit, goal: float | None) -> Iterator[Block]:
    quantity, target = goals.subject(fit, threshold=goal)
    median, interval = figures(fit.estimate(quantity), fit.quantity(quantity).unit)
    yield Headline(f"{fit.title}: {fit.label(quantity)}", median, f"Very likely from {interval} (a 95% chance)")
    for caveat in fit.caveats:
        yield Text(caveat, "warning")
    if fit.changed_priors or fit.changed_options:
        yield Text("The assumptions behind this figure have been changed from the standard ones.", "warning")
    if target:
        yield Text(goals.verdict(fit, target), "lead")
    else:
        yield Text("The study sets no goal. Give one to see the chance that it was met.", "note")
    yield Text(goals.robustness(Sensitivity(fit, quantity), target.value if target else None))
    yield from earlier_years(fit, quantity, target)


def earlier_years(fit: Fit, quantity: str, goal: goals.Goal | None) -> Iterator[Block]:
    """Other years are fitted where that is instant. The rest come from the `published` table."""
    years_fitted = history.History({}, {}) if fit.result.chains else history.other_years(fit)
    fitted = {year: each for year, each in years_fitted.fitted.items() if year != fit.year and quantity in each.samples}
    years: dict[int, tuple[str, Estimate]] = {}
    for method, estimates in sorted(
        history.published(fit, quantity).items(), key=lambda x: x[0] == history.Method(fit.design.name)
    ):
        invented = method.invented
        years |= {year: ("Made-up example" if invented else "As published", e) for year, e in estimates.items()}
    years |= {year: ("Other years", each.estimate(quantity)) for year, each in fitted.items()}
    years[fit.year] = "This year", fit.estimate(quantity)
    if len(years) == 1:
        several = (
            fit.result.chains and sum(species == fit.species for species, _ in fit.design.available(fit.study)) > 1
        )
        yield Text(
            "Other years take a while to work out, so they are not drawn here."
            if several
            else "The study has no other year to compare with.",
            "note",
        )
    else:
        lower = sum(estimate.median < years[fit.year][1].median for _, estimate in years.values())
        title = f"{fit.year} was above {lower} of the {len(years) - 1} other years"
        yield Figure(
            charts.titled(_by_year(years, goal), title, 240),
            "Each dot is a year's best estimate, and its line the likely range.",
        )
    doubts: dict[str, list[int]] = {}
    for year, each in fitted.items():
        for check in each.case.checks:
            if check.caveat and check.caveat not in fit.caveats:
                doubts.setdefault(check.caveat.replace(" this year", ""), []).append(year)
    for caveat, affected in doubts.items():
        yield Text(f"{year_ranges(affected)}: {caveat}", "warning")
    if years_fitted.refused:
        yield Text(f"{year_ranges(years_fitted.refused)}: not shown, because the data have problems.", "warning")


def _by_year(years: dict[int, tuple[str, Estimate]], goal: goals.Goal | None) -> Any:
    rows = [{"year": year, "kind": kind, **estimate._asdict()} for year, (kind, estimate) in years.items()]
    kinds = list(dict.fromkeys(["This year", *(row["kind"] for row in rows)]))
    ticks = {"format": "d", "grid": False, "tickMinStep": 1, "tickCount": min(len(years), 6)}
    base = alt.Chart(charts.data(rows)).encode(
        x=alt.X(
            "year:Q", title=None, scale={"domain": [min(years) - 0.8, max(years) + 0.8], "nice": False}, axis=ticks
        ),
        color=alt.Color("kind:N", scale={"domain": kinds, "range": [KINDS.get(kind, charts.INK) for kind in kinds]}),
    )
    y = charts.axis("count", "Fish")
    layers = [
        base.mark_rule(strokeWidth=2).encode(y=alt.Y("q025:Q", **y), y2="q975:Q"),
        base.mark_point(filled=True, size=55, opacity=1).encode(
            y=alt.Y("median:Q", **y), shape=alt.Shape("kind:N", scale={"domain": kinds})
        ),
    ]
    if goal:
        layers += charts.reference({"Goal": goal.value} | ({"Top": goal.upper} if goal.upper else {}), "y")
    return alt.layer(*layers)


SECTION = Section(manager, (Option("goal", "number", None, "Goal", "In fish. By default, that of the goals table."),))
