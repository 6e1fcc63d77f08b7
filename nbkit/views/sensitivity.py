"""The section `sensitivity`: whether the answer depends on the priors and on the choice of model."""

from collections.abc import Iterator

import pandas as pd

from nbkit.analysis import goals
from nbkit.analysis.sensitivity import Sensitivity, sensitivity_of
from nbkit.analysis.variance import variance_shares
from nbkit.errors import InputError, unknown
from nbkit.model import Fit, Option, Section
from nbkit.views import alternatives, charts, prior_map, tornado
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.verdict import verdict_blocks
from nbkit.wording import capital, listed

VERDICTS = {
    "conflict": "Prior and data pull apart",
    "prior_dominates": "The prior decides it",
    "both_count": "The prior counts too, with one number moved or both",
    "data_dominate": "The data decide it",
    "no_data": "No data bear on it",
    "untried": "Not known: its range was not crossed",
}


def sensitivity(
    fit: Fit,
    threshold: float | None,
    chance: float | None,
    quantity: str | None,
    prior: str | None,
    map_across: str | None,
    map_up: str | None,
    thorough: bool,
) -> Iterator[Block]:
    judged, goal = goals.subject(fit, quantity, threshold, chance)
    analysis = sensitivity_of(fit, judged, goal, thorough)
    for name in prior, map_across, map_up:
        if name and name not in analysis.numbers:
            raise unknown("prior", name, analysis.numbers)
    if map_across and map_across == map_up:
        raise InputError(f"map_across and map_up are both {map_up}. Name two different priors.")

    controls = {"threshold": threshold, "chance": chance, "quantity": quantity}
    yield from verdict_blocks(analysis, "sensitivity", controls)
    if analysis.verdict.alternatives:
        yield alternatives.chart_of_all(analysis)
        yield alternatives.table_of_extremes(analysis)
    mapped = prior_map.numbers_to_map(analysis, map_across, map_up)
    if mapped:
        yield prior_map.Map(analysis, *mapped).figure()
    if analysis.tornado:
        yield tornado.chart(analysis)
        yield from tornado.table(analysis)
    if prior or analysis.tornado:
        yield tornado.curve(analysis, prior or analysis.tornado[0].number.name)
    yield from _variance_shares(fit)
    yield from _conflicts(analysis)


def _variance_shares(fit: Fit) -> Iterator[Block]:
    for quantity, by_source in variance_shares(fit).items():
        shares = {capital(source.replace("_", " ")): share for source, share in by_source.items()}
        largest = next(iter(shares))
        title = f"{largest} gives {shares[largest]:.0%} of the uncertainty in the {fit.label(quantity)}"
        caption = f"Each source's share of the variance of the {fit.label(quantity)}."
        if quantity in fit.unstable:
            caption += " That variance is unstable, so the shares are rough."
        yield Figure(charts.bars(shares, title, "Share of the variance"), caption)


def _conflicts(analysis: Sensitivity) -> Iterator[Block]:
    """The power-scaling test of the priors that can move the estimate. An alarm about any other would be noise."""
    tests = [test for test in analysis.conflicts if test.verdict != "no_effect"]
    idle = [test.prior.label for test in analysis.conflicts if test.verdict == "no_effect"]
    clashing = [test.prior.label for test in tests if test.verdict == "conflict"]
    deciding = [test.prior.label for test in tests if test.verdict in ("prior_dominates", "no_data")]
    sentences = []
    if clashing:
        sentences.append(f"Prior and data may be in conflict over the {listed(clashing)}.")
    elif tests:
        sentences.append("The test below finds no conflict between the data and a prior that can move the estimate.")
    if deciding:
        sentences.append(f"The data do not settle the {listed(deciding)}, so there the prior decides.")
    if idle:
        sentences.append(f"No plausible prior on the {listed(idle, 'or')} moves the median or a limit by 1%.")
    if sentences:
        yield Text(" ".join(sentences), "warning" if clashing else "plain")
    if not tests:
        return

    rows = []
    for test in tests:
        sensitivities = test.prior_sensitivity, test.data_sensitivity, test.estimate_sensitivity
        rows.append([capital(test.prior.label), *(f"{value:.3f}" for value in sensitivities), VERDICTS[test.verdict]])
    yield Grid(
        pd.DataFrame(rows, columns=["Variable", "To its prior", "To its data", "Estimate to that prior", "Verdict"]),
        "Power-scaling sensitivity: how far a posterior moves when a prior or the data count for slightly more. "
        "From 0.05 it is taken as sensitive; sensitivity to both suggests a conflict. Scaling cannot change a flat "
        "prior, so each verdict also allows for how far that prior moves the estimate across its plausible range.",
    )


def _suggestions(fit: Fit) -> dict[str, dict[str, str]]:
    analysis = Sensitivity(fit)
    numbers = {name: analysis.meaning_of(name) for name in analysis.numbers}
    quantities = {name: capital(fit.label(name)) for name in fit.headlines}
    return {"prior": numbers, "map_across": numbers, "map_up": numbers, "quantity": quantities}


CERTAINTY = Option(
    "chance",
    "share",
    default=None,
    label="Chance wanted",
    description="How sure one must be of being above the goal, such as 80%. By default the goal's, or else 50%.",
    bounds=goals.CHANCE_BOUNDS,
)
THOROUGH = Option(
    "thorough",
    "flag",
    default=False,
    label="Thorough (slow)",
    description="Sample what reweighting cannot reach. With exact draws, fit every pair in full.",
)
CONTROLS = (
    Option(
        "threshold",
        "number",
        default=None,
        label="Goal",
        description="Judge whether it is above this. By default, the study's goal.",
    ),
    CERTAINTY,
    Option(
        "quantity",
        "text",
        default=None,
        label="Quantity",
        description="By default the headline, or the quantity of the study's goal.",
    ),
    Option(
        "map_across",
        "text",
        default=None,
        label="Map across",
        description="One number of the map. By default, one that matters most.",
    ),
    Option("map_up", "text", default=None, label="Map up", description="The other number of the map."),
    Option(
        "prior",
        "text",
        default=None,
        label="Curve for",
        description="The prior whose curve is drawn. By default, the one that matters most.",
    ),
    THOROUGH,
)
SECTION = Section(sensitivity, controls=CONTROLS, suggest=_suggestions)
