"""Two-event mark-recapture by size class, with tests of selectivity and age-sex-length composition.

The method is that of the Alaska Department of Fish and Game's operational plan for the spawning escapement of
Stikine River Chinook salmon in 2013. That plan is "the source" in this folder, and equation numbers are its own.

A fit sorts the rows into size classes (`reading`), tests each class for selectivity and divides it into strata
(`stratify`), estimates the run (`bayesian` or `chapman`), takes away the harvest (`abundance`), and splits the result
by age and sex (`composition`) as the fairer sample has them (`splits`). `huggins` and `model` are for comparison, and
never enter the estimate.
"""

from collections.abc import Mapping

from nbkit.designs.shared.stratum_priors import stratum_priors_option
from nbkit.designs.two_event import checks, choices, engine
from nbkit.designs.two_event.data import Data, label_words, prepare
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.priors import PRIORS
from nbkit.designs.two_event.simulate import SIMULATOR
from nbkit.designs.two_event.tables import SMALL, TABLES
from nbkit.model import Design, Option, Quantity, Section
from nbkit.model.options import FormerDefault

OPTIONS: tuple[Option[Data], ...] = (
    Option(
        "model",
        kind="choice",
        default="bayesian",
        label="Method",
        description="The estimate that leads. "
        "Chapman's, with its bootstrap, is the source's and is shown in either case.",
        choices=("bayesian", "chapman"),
        defensible=choices.models,
    ),
    Option(
        "stratify",
        kind="choice",
        default="auto",
        label="Stratify by",
        description="auto does what the selectivity tests prescribe.",
        choices=("auto", "none", "length", "sex", "length_and_sex"),
        applies=lambda data: data.was_tested("length") or data.was_tested("sex"),
        defensible=choices.stratifications,
    ),
    Option(
        "breaks",
        kind="list",
        default=(),
        label="Length breaks",
        description="The lengths in mm at which strata begin, such as 750,850. By default the data choose them.",
        applies=lambda data: data.was_tested("length") or data.is_stratified_by("length"),
        defensible=choices.length_breaks,
    ),
    Option(
        "small_fish",
        kind="choice",
        default="auto",
        label="Small fish",
        description="From their own experiment, their share of the spawners, or their share of the marked fish. "
        "auto takes the first if it is within 50%, and otherwise the sample that does not select by size.",
        choices=("auto", "experiment", "share", "marked"),
        applies=lambda data: SMALL in data.classes,
        defensible=choices.small_fish_methods,
    ),
    Option(
        "bootstrap",
        kind="choice",
        default="histories",
        label="Bootstrap",
        description="Resample every fish's capture history, as the source does, "
        "or only the recaptures, as recapr does.",
        choices=("histories", "recaptures"),
        defensible=choices.bootstraps,
    ),
    Option(
        "spawner_sample",
        kind="choice",
        default="tested",
        label="Spawners' sample",
        description="tested sets it against the marked fish, and uses those for size, age or sex if it selects. "
        "trusted tests it only together with the harvest's sample, and never for the share of small fish.",
        choices=("tested", "trusted"),
        applies=lambda data: data.large.samples.spawners_inspected > 0,
        former_default=FormerDefault(
            "trusted", "A carcass survey that misses small fish or males can give a sixth of their true number."
        ),
    ),
    stratum_priors_option(
        applies=lambda data: data.is_bayesian and any(each.stratified_by for each in data.experiments.values()),
        why="A whole prior in each of many strata makes their sum too high.",
    ),
)

QUANTITIES = (
    Quantity("escapement", label="escapement{large}"),
    Quantity("inriver_run", label="in-river run{large}"),
    Quantity("escapement_small", label="escapement of small fish"),
    Quantity("inriver_run_small", label="in-river run of small fish"),
    Quantity("escapement_all", label="escapement of all sizes"),
    Quantity("inriver_run_all", label="in-river run of all sizes"),
    Quantity("stratum_run", label="in-river run"),
    Quantity("weir_expansion", label="spawners for each fish counted at the weir", unit="number"),
    Quantity("net_marks", label="marks left in the experiment{large}"),
    Quantity("marked_fraction", label="marked fraction", unit="share"),
    Quantity("escapement_age", label="escapement{all} by age", dimension="age"),
    Quantity("inriver_run_age", label="in-river run{all} by age", dimension="age"),
    Quantity("harvest_age", label="harvest{all} by age", dimension="age"),
    Quantity("escapement_sex", label="escapement{all} by sex", dimension="sex"),
    Quantity("inriver_run_sex", label="in-river run{all} by sex", dimension="sex"),
    Quantity("harvest_sex", label="harvest{all} by sex", dimension="sex"),
)


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.two_event.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, Details] = Design(
    name="two_event",
    title="Two-event mark-recapture",
    description=(
        "Use it when fish are marked at one site in the lower river, and inspected in fisheries and on spawning "
        "grounds."
    ),
    example="stikine",
    tables=TABLES,
    priors=PRIORS,
    options=OPTIONS,
    quantities=QUANTITIES,
    headlines=("escapement", "inriver_run"),
    prepare=prepare,
    engines={"exact": engine.exact},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    tails=engine.tails,
    names=label_words,
    sections=_sections,
    simulator=SIMULATOR,
)
