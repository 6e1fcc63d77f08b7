"""Two-event mark-recapture by size class, with tests of selectivity and age-sex-length composition.

The method is that of the Alaska Department of Fish and Game's operational plan for the spawning
escapement of Stikine River Chinook salmon in 2013.
"""

from collections.abc import Mapping
from dataclasses import replace

from nbkit.designs.shared.priors import MARKED_FRACTION
from nbkit.designs.two_event import checks, engine
from nbkit.designs.two_event.data import Data, prepare
from nbkit.designs.two_event.simulate import SIMULATOR
from nbkit.designs.two_event.tables import SMALL, TABLES
from nbkit.model import Design, Option, Quantity, Section

OPTIONS = (
    Option(
        "model",
        "choice",
        "bayesian",
        "Method",
        "The estimate that leads. Chapman's, with its bootstrap, is the source's and is shown in either case.",
        choices=("bayesian", "chapman"),
    ),
    Option(
        "stratify",
        "choice",
        "auto",
        "Stratify by",
        "auto does what the selectivity tests prescribe.",
        choices=("auto", "none", "length", "sex", "length_and_sex"),
        applies=lambda data: any(test for each in data.classes.values() for test in each.tests.values()),
    ),
    Option(
        "breaks",
        "list",
        (),
        "Length breaks",
        "The lengths in mm at which strata begin, such as 750,850. By default the data choose them.",
        applies=lambda data: any(each.tests["length"] or "length" in each.traits for each in data.classes.values()),
    ),
    Option(
        "small_fish",
        "choice",
        "auto",
        "Small fish",
        "From their own experiment, or their share of the spawners. auto takes the first if it is within 50%.",
        choices=("auto", "experiment", "share"),
        applies=lambda data: SMALL in data.classes,
    ),
    Option(
        "bootstrap",
        "choice",
        "histories",
        "Bootstrap",
        "Resample every fish's capture history, as the source does, or only the recaptures, as recapr does.",
        choices=("histories", "recaptures"),
    ),
)
PLACES = {"escapement": "escapement", "inriver_run": "in-river run", "harvest": "harvest"}


def _names(data: Data) -> dict[str, str]:
    large = " of large fish" * (SMALL in data.classes)
    return {"large": large, "all": " of all sizes" if data.small_by else large}


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.two_event.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    "two_event",
    "Two-event mark-recapture",
    "Use it when fish are marked at one site in the lower river, and inspected in fisheries and on spawning grounds.",
    example="stikine",
    tables=TABLES,
    priors=(replace(MARKED_FRACTION, applies=lambda data: data.bayesian), engine.LOST_MARKS),
    options=OPTIONS,
    quantities=(
        Quantity("escapement", "escapement{large}"),
        Quantity("inriver_run", "in-river run{large}"),
        Quantity("escapement_small", "escapement of small fish"),
        Quantity("inriver_run_small", "in-river run of small fish"),
        Quantity("escapement_all", "escapement of all sizes"),
        Quantity("inriver_run_all", "in-river run of all sizes"),
        Quantity("stratum_run", "in-river run"),
        Quantity("weir_expansion", "spawners for each fish counted at the weir", "number"),
        Quantity("net_marks", "marks left in the experiment{large}"),
        Quantity("marked_fraction", "marked fraction", "share"),
        *(
            Quantity(f"{name}_{by}", f"{label}{{all}} by {by}", dimension=by)
            for by in ("age", "sex")
            for name, label in PLACES.items()
        ),
    ),
    headlines=("escapement", "inriver_run"),
    prepare=prepare,
    engines={"exact": engine.engine},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    tails=engine.tails,
    names=_names,
    sections=_sections,
    simulator=SIMULATOR,
)
