"""Terminal run and natural-origin spawners from coded-wire tags (Appendix A of the Lower Fraser coho plan)."""

from collections.abc import Mapping

from nbkit.designs.cwt_run import engine as model
from nbkit.designs.cwt_run import tables
from nbkit.designs.cwt_run.simulate import SIMULATOR
from nbkit.designs.shared.coho import EXAMPLE
from nbkit.model import Design, Option, Quantity, Section


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.cwt_run.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    name="cwt_run",
    title="Terminal run from coded-wire tags",
    description="Use it where one tagged stock is counted at a hatchery and another spawns among wild fish nearby.",
    example=EXAMPLE,
    tables=(tables.STOCKS, tables.SURVEYS),
    priors=model.PRIORS,
    options=(
        Option(
            "no_pin",
            "choice",
            "creel",
            "Lost tags from",
            "The survey that says how many clipped fish have lost their tag: the creel (equations A9 and A10), "
            "or the carcasses where there are enough of them.",
            ("creel", "carcasses"),
        ),
    ),
    quantities=(
        Quantity("abundance", "terminal run of clipped hatchery fish"),
        Quantity("natural_spawners", "natural-origin spawners"),
        Quantity("spawners", "all spawners on the grounds"),
        Quantity("terminal_run", "terminal run", dimension="stock"),
        Quantity("harvest", "sport harvest", dimension="stock"),
        Quantity("clipped_spawners", "clipped spawners on the grounds", dimension="stock"),
        Quantity("unclipped_hatchery_spawners", "unclipped hatchery spawners"),
        Quantity("mark_rate", "clipped share of spawners", "share"),
        Quantity("relative_survival", "survival of {other} relative to {indicator}", "number"),
    ),
    headlines=("abundance", "natural_spawners"),
    prepare=tables.prepare,
    engines={"exact": model.exact},
    data_checks=model.data_checks,
    checks=model.checks,
    classical=model.classical,
    effects=model.effects,
    names=lambda data: {"indicator": data.indicator.name, "other": data.other.name},
    sections=_sections,
    simulator=SIMULATOR,
)
