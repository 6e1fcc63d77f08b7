"""The distant-fishery estimate, whose marks are escapements (section 2.1 of the Lower Fraser coho plan).

An assessment fishery samples the whole run. Some stocks in its catch are later estimated in their own rivers, and
they serve as the marked fish: their number over their share of the catch is the run. A stock's escapement is typed
in, or comes from the fit of another design, which is here called its survey.
"""

from collections.abc import Mapping

from nbkit.designs.reverse import checks, engine, tables
from nbkit.designs.reverse.borrowed import WithThoseOfSurveys, options_of
from nbkit.designs.reverse.data import Data, prepare
from nbkit.designs.reverse.engine import Details
from nbkit.designs.reverse.priors import PRIORS
from nbkit.designs.reverse.simulate import SIMULATOR
from nbkit.model import Design, Option, Quantity, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.reverse.sections import SECTIONS

    return SECTIONS


OWN_OPTIONS: tuple[Option[Data], ...] = (
    Option(
        "model",
        kind="choice",
        default="bayesian",
        label="Estimator",
        description="The one that leads: bayesian, pooled (equation 1) or spas (the bootstrap of Appendix C).",
        choices=tuple(engine.METHOD_NAMES),
        defensible=engine.defensible_models,
    ),
    Option(
        "chance",
        kind="flag",
        default=True,
        label="Count chance in the catch",
        description=(
            "Whether the pooled and SPAS intervals allow for chance in which fish were caught. Appendix C does not."
        ),
        # To leave it out is an omission, and no other view of the fishery.
        defensible=lambda data: {True: "allow for chance in which fish were caught"},
    ),
)

DESIGN: Design[Data, Details] = Design(
    name="reverse",
    title="Distant-fishery mark-recapture",
    description="Use it where a fishery samples a whole run, and some of its stocks have escapement estimates.",
    example="lower_fraser",
    tables=(tables.GROUPS, tables.CATCH, tables.EXPECTED_SHARES),
    priors=PRIORS,
    options=WithThoseOfSurveys(OWN_OPTIONS, options_of),
    quantities=(
        Quantity("abundance", label="run past the assessment fishery"),
        Quantity("marks", label="marked fish", dimension="stock"),
        Quantity("unmarked", label="unmarked fish"),
        Quantity("marked_share", label="marked share of the catch", unit="share"),
    ),
    headlines=("abundance",),
    prepare=prepare,
    engines={"exact": engine.exact},
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    sections=_sections,
    simulator=SIMULATOR,
)
