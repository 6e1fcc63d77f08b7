"""Terminal run and natural-origin spawners from coded-wire tags (Appendix A of the Lower Fraser coho plan).

One stock, the indicator, is counted at its hatchery. The other's run is the indicator's times the ratio of their
releases, and its spawners are that run less its harvest. The clipped share of carcasses then gives the wild spawners.
A "no pin" is a clipped fish that has lost its tag.
"""

from collections.abc import Mapping

from nbkit.designs.cwt_run import checks, engine, tables
from nbkit.designs.cwt_run.data import Data, prepare
from nbkit.designs.cwt_run.engine import Details
from nbkit.designs.cwt_run.priors import PRIORS
from nbkit.designs.cwt_run.simulate import SIMULATOR
from nbkit.model import Design, Option, Quantity, Section
from nbkit.model.options import FormerDefault


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.cwt_run.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, Details] = Design(
    name="cwt_run",
    title="Terminal run from coded-wire tags",
    description="Use it where one tagged stock is counted at a hatchery and another spawns among wild fish nearby.",
    example="lower_fraser",
    tables=(tables.STOCKS, tables.SURVEYS),
    priors=PRIORS,
    options=(
        Option(
            "no_pin",
            kind="choice",
            default="creel",
            label="Lost tags from",
            description=(
                "The survey that says how many clipped fish have lost their tag: the creel (equations A9 and A10), "
                "or the carcasses where there are enough of them."
            ),
            choices=("creel", "carcasses"),
            defensible=checks.surveys_of_lost_tags,
        ),
        Option(
            "survival_prior",
            kind="choice",
            default="one",
            label="Prior on survival",
            description="The default of stock_survival.sd. one is 0.25 whatever the data. "
            "by_data is 0.1, or 0.5 if there is any tag from the sea.",
            choices=("one", "by_data"),
            former_default=FormerDefault(
                "by_data",
                "It allowed little difference in survival, until a few tags from the sea widened it fivefold.",
            ),
        ),
    ),
    quantities=(
        Quantity("abundance", label="terminal run of clipped hatchery fish"),
        Quantity("natural_spawners", label="natural-origin spawners"),
        Quantity("spawners", label="all spawners on the grounds"),
        Quantity("terminal_run", label="terminal run", dimension="stock"),
        Quantity("harvest", label="sport harvest", dimension="stock"),
        Quantity("clipped_spawners", label="clipped spawners on the grounds", dimension="stock"),
        Quantity("unclipped_hatchery_spawners", label="unclipped hatchery spawners"),
        Quantity("mark_rate", label="clipped share of spawners", unit="share"),
        Quantity("relative_survival", label="survival of {other} relative to {indicator}", unit="number"),
    ),
    headlines=("abundance", "natural_spawners"),
    prepare=prepare,
    engines={"exact": engine.exact},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    tails=engine.tails,
    names=lambda data: {"indicator": data.indicator.name, "other": data.other.name},
    sections=_sections,
    simulator=SIMULATOR,
)
