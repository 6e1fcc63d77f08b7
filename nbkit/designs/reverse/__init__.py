"""The distant-fishery estimate, whose marks are escapements (section 2.1 of the Lower Fraser coho plan)."""

from collections.abc import Mapping

from nbkit.designs.reverse import checks, tables
from nbkit.designs.reverse import engine as model
from nbkit.designs.reverse.simulate import SIMULATOR
from nbkit.designs.shared.coho import EXAMPLE
from nbkit.model import Design, Option, Quantity, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.reverse.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    name="reverse",
    title="Distant-fishery mark-recapture",
    description="Use it where a fishery samples a whole run, and some of its stocks have escapement estimates.",
    example=EXAMPLE,
    tables=(tables.GROUPS, tables.CATCH, tables.EXPECTED),
    priors=model.PRIORS,
    options=(
        Option(
            "model",
            "choice",
            "bayesian",
            "Estimator",
            "The one that leads: bayesian, pooled (equation 1) or spas (the bootstrap of Appendix C).",
            tuple(model.METHODS),
        ),
        Option(
            "chance",
            "flag",
            True,
            "Count chance in the catch",
            "Whether the pooled and SPAS intervals allow for chance in which fish were caught. Appendix C does not.",
        ),
    ),
    quantities=(
        Quantity("abundance", "run past the assessment fishery"),
        Quantity("marks", "marked fish", dimension="stock"),
        Quantity("unmarked", "unmarked fish"),
        Quantity("marked_share", "marked share of the catch", "share"),
    ),
    headlines=("abundance",),
    prepare=tables.prepare,
    engines={"exact": model.exact},
    data_checks=checks.data_checks,
    classical=model.others,
    effects=model.effects,
    sections=_sections,
    simulator=SIMULATOR,
)
