"""What can be set in the simulator, and the sound rivers and the mishaps that docs/coverage.md reports on."""

from typing import Any

from nbkit.model import Mishap, Option

SETTINGS: tuple[Option, ...] = (
    Option(
        "run",
        kind="whole",
        default=300_000,
        label="Run",
        description="Fish that reach the tagging site in a typical year.",
        bounds=(100, 10**8),
    ),
    Option(
        "weeks",
        kind="whole",
        default=13,
        label="Weeks",
        description="Weeks in which fish pass the tagging site.",
        bounds=(4, 30),
    ),
    Option(
        "tagging",
        kind="number",
        default=0.015,
        label="Share tagged",
        description="The chance of being tagged in a typical week.",
        bounds=(1e-4, 0.5),
    ),
    Option(
        "capture",
        kind="number",
        default=0.35,
        label="Share counted",
        description="The chance of being seen upriver in a typical week.",
        bounds=(1e-3, 0.95),
    ),
    Option(
        "variation",
        kind="number",
        default=0.35,
        label="Weekly variation",
        description="The SD between weeks of the logits of both chances.",
        bounds=(0, 2),
    ),
    Option(
        "trend",
        kind="number",
        default=0.0,
        label="Shared trend",
        description="How far both logits rise over the season. It biases pooling.",
        bounds=(-4, 4),
    ),
    Option(
        "travel",
        kind="number",
        default=1.4,
        label="Travel time",
        description="Mean weeks between the sites; 0 gives a diagonal study.",
        bounds=(0, 3),
    ),
    Option(
        "mortality",
        kind="number",
        default=0.07,
        label="Mortality",
        description="The typical share of tagged fish that die or drop back.",
        bounds=(0, 0.6),
    ),
    Option(
        "harvest",
        kind="number",
        default=0.03,
        label="Harvest",
        description="The share of all fish caught between the sites.",
        bounds=(0, 0.5),
    ),
    Option(
        "unreported_loss",
        kind="number",
        default=0.0,
        label="Unreported tag loss",
        description="Breaks an assumption: tags shed unknown to all.",
        bounds=(0, 0.9),
    ),
    Option(
        "tag_avoidance",
        kind="number",
        default=0.0,
        label="Tag avoidance",
        description="Breaks an assumption: tagged fish are seen this much less.",
        bounds=(0, 0.9),
    ),
    Option(
        "model",
        kind="choice",
        default="btspas",
        label="Estimator",
        description="The estimator that replicates fit.",
        choices=("btspas", "spas"),
    ),
    Option(
        "delay",
        kind="whole",
        default=0,
        label="Shortest trip",
        description="Whole weeks that every fish takes, beyond the travel time.",
        bounds=(0, 10),
    ),
    Option(
        "trial_fish",
        kind="whole",
        default=0,
        label="Trial fish",
        description="Above 0, the study is of one trap, which marks up to this many of each week's catch.",
        bounds=(0, 1000000),
    ),
    Option(
        "one_trap_stated",
        kind="flag",
        default=True,
        label="One trap stated",
        description="Whether a study of one trap is fitted with the option one_trap.",
    ),
    Option(
        "counting_late",
        kind="whole",
        default=0,
        label="Counting starts late",
        description="Weeks that the recovery site misses at the start.",
        bounds=(0, 20),
    ),
    Option(
        "counting_stops",
        kind="whole",
        default=0,
        label="Counting stops early",
        description="The recovery site stops after this many weeks; 0 for never.",
        bounds=(0, 30),
    ),
    Option(
        "zeros_written",
        kind="flag",
        default=False,
        label="Zeros written",
        description="Whether the weeks that it misses at each end are written as a catch of zero.",
    ),
    Option(
        "tagging_late",
        kind="whole",
        default=0,
        label="Tagging starts late",
        description="Weeks that the tagging site misses at the start.",
        bounds=(0, 20),
    ),
    Option(
        "tagging_stops",
        kind="whole",
        default=0,
        label="Tagging stops early",
        description="The tagging site stops after this many weeks; 0 for never.",
        bounds=(0, 30),
    ),
    Option(
        "trap_shut",
        kind="whole",
        default=0,
        label="Trap shut",
        description="Weeks from the peak in which the recovery site is shut, and a catch of zero is written.",
        bounds=(0, 10),
    ),
    Option(
        "flood",
        kind="whole",
        default=0,
        label="Flood",
        description="The same, with tagging stopped for as long.",
        bounds=(0, 10),
    ),
    Option(
        "bad_batch",
        kind="number",
        default=0.0,
        label="Bad batch",
        description="The share of the peak week's tagged fish that die of their handling, unknown to all.",
        bounds=(0, 1),
    ),
    Option(
        "tags_overlooked",
        kind="number",
        default=0.0,
        label="Tags overlooked",
        description="The share of tags that are counted as untagged fish in the week of the largest catch.",
        bounds=(0, 1),
    ),
)

NO_REMOVALS = {"mortality": 0, "harvest": 0}
SPAS = {"model": "spas", **NO_REMOVALS}
ONE_TRAP = {"run": 30_000, "capture": 0.15, "trial_fish": 500}
CASES: dict[str, dict[str, Any]] = {"SPAS, no tags removed": SPAS, "SPAS, one trap": SPAS | ONE_TRAP}
# Both estimators have the same checks. Most mishaps are measured with SPAS, which takes a twentieth of the time.
MISHAPS = (
    Mishap("counting starts late, and zeros are written", {"counting_late": 6, "zeros_written": True}),
    Mishap("a flood stops both sites for the two peak weeks", {"flood": 2}),
    Mishap("SPAS: both sites stop at the peak", SPAS | {"tagging_stops": 7, "counting_stops": 8}),
    Mishap("SPAS: most tags are overlooked in the peak week", SPAS | {"tags_overlooked": 0.8}),
    Mishap("SPAS: most of the peak week's tagged fish die", SPAS | {"bad_batch": 0.8}),
    Mishap(
        "SPAS: tagging and capture rise together, with few recaptures",
        SPAS | {"trend": 3, "run": 30_000, "capture": 0.06},
    ),
    Mishap("SPAS: trial fish at one trap are taken for more migrants", SPAS | ONE_TRAP | {"one_trap_stated": False}),
    Mishap(
        "SPAS: 15% of tags are shed, unreported",
        SPAS | {"unreported_loss": 0.15},
        assumption="Over the season, a tagged fish is as likely to be recorded as an untagged one that passes with it. "
        "If tags are shed or overlooked beyond those in the tables, or tagged fish avoid the trap, the estimate is "
        "too high. If they are drawn to it, the estimate is too low.",
        prior="tag_recovery",
    ),
)
