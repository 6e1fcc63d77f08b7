"""What can be set in a simulated season, and what goes wrong in the field."""

from nbkit.model import Option
from nbkit.model.simulator import Mishap

SETTINGS = (
    Option(
        "run",
        kind="whole",
        default=37_000,
        label="Run",
        description="Fish of all sizes that reach the marking site.",
        bounds=(500, 2_000_000),
    ),
    Option(
        "marked",
        kind="number",
        default=0.0185,
        label="Marked",
        description="The share of the run that is marked.",
        bounds=(0.001, 0.6),
    ),
    Option(
        "harvested",
        kind="number",
        default=0.12,
        label="Harvested",
        description="The share of the run that is harvested.",
        bounds=(0, 0.6),
    ),
    Option(
        "spawners_inspected",
        kind="number",
        default=0.028,
        label="Spawners inspected",
        description="The share of spawners inspected.",
        bounds=(0, 0.6),
    ),
    Option(
        "measured",
        kind="number",
        default=0.5,
        label="Measured",
        description="The share of unmarked fish inspected in the harvest that is measured.",
        bounds=(0, 1),
    ),
    Option(
        "first_length",
        kind="number",
        default=0,
        label="Marking by length",
        description="Change in the log odds of marking for each 100 mm.",
        bounds=(-3, 3),
    ),
    Option(
        "second_length",
        kind="number",
        default=0,
        label="Inspection by length",
        description="The same for the harvest and the spawning grounds.",
        bounds=(-3, 3),
    ),
    Option(
        "first_sex",
        kind="number",
        default=0,
        label="Marking by sex",
        description="The log odds of marking a female, less those for a male.",
        bounds=(-3, 3),
    ),
    Option(
        "second_sex",
        kind="number",
        default=0,
        label="Inspection by sex",
        description="The same for the harvest and the spawning grounds.",
        bounds=(-3, 3),
    ),
    Option(
        "tag_loss",
        kind="number",
        default=0,
        label="Unreported tag loss",
        description="The share of marked fish that lose every mark.",
        bounds=(0, 0.9),
    ),
    Option(
        "carcass_length",
        kind="number",
        default=0,
        label="Carcasses by length",
        description="Further change in the log odds for each 100 mm, on the spawning grounds alone.",
        bounds=(-3, 3),
    ),
    Option(
        "carcass_sex",
        kind="number",
        default=0,
        label="Carcasses by sex",
        description="Further log odds for a female, on the spawning grounds alone.",
        bounds=(-3, 3),
    ),
    Option(
        "females_called_male",
        kind="number",
        default=0,
        label="Sex misjudged",
        description="The share of females that the marking crew records as male.",
        bounds=(0, 1),
    ),
    Option(
        "early_stock_missed",
        kind="number",
        default=0,
        label="Early stock missed",
        description="The share of the upper tributary's stock that passes before marking and fishing begin.",
        bounds=(0, 1),
    ),
    Option(
        "marks_overlooked",
        kind="number",
        default=0,
        label="Marks overlooked",
        description="The share of the marks in the fishery's sample that go unnoticed.",
        bounds=(0, 1),
    ),
    Option(
        "harvest_reported",
        kind="number",
        default=1,
        label="Harvest reported",
        description="The share of the harvest that is entered.",
        bounds=(0, 1),
    ),
)

SOUND_RIVERS = {"marking favours long fish": {"first_length": 0.8}}

SELECTIVE_CARCASSES = {"carcass_length": 0.8, "carcass_sex": 0.9}
MISHAPS = (
    Mishap("carcass surveys miss small fish", SELECTIVE_CARCASSES, quantity="escapement_small"),
    Mishap("carcass surveys miss males", SELECTIVE_CARCASSES, quantity="escapement_sex[female]"),
    Mishap("the second event favours long fish", {"second_length": 1.2}, quantity="escapement_small"),
    Mishap("both events favour long fish", {"first_length": 0.8, "second_length": 0.8, "marked": 0.04}),
    Mishap("30% of females are marked as males", {"females_called_male": 0.3}, quantity="escapement_sex[female]"),
    Mishap("half of a large harvest is not entered", {"harvested": 0.3, "harvest_reported": 0.5}),
    Mishap("most of an early stock passes before marking begins", {"early_stock_missed": 0.75}),
    Mishap(
        "the fishery's samplers overlook half of the marks, and a weir inspects 15% of the spawners",
        {"marks_overlooked": 0.5, "spawners_inspected": 0.15},
    ),
    Mishap(
        "the fishery's samplers overlook half of the marks, and few spawners are inspected",
        {"marks_overlooked": 0.5},
        assumption="Samplers notice every mark. Only another site with many recaptures can show that they do not. "
        "If they overlook some, the estimate is too high.",
        prior="lost_marks",
    ),
    Mishap(
        "15% of marks are lost unreported",
        {"tag_loss": 0.15},
        assumption="Marked fish that are not censored go on upriver like the others, and keep a mark that is noticed. "
        "If some die, drop back or lose every mark, the estimate is too high.",
        prior="lost_marks",
    ),
)
