"""The priors of a sonar count."""

from nbkit.designs.shared.priors import ABOUT_ZERO, added_fish_prior, one_number_prior, ratio_prior
from nbkit.designs.sonar.data import Data
from nbkit.designs.sonar.passage import HALF_A_FISH
from nbkit.model import Prior


def _daily_change_prior(variable: str, slider: str, changes: str) -> Prior[Data]:
    return one_number_prior(
        f"{variable}.spread",
        variable=variable,
        group="Change from day to day",
        label=f"size of {changes} in passage",
        slider=slider,
        description=f"The scale of the SD of {changes} in log passage.",
        default=0.5,
        plausible=(0.05, 1.5),
        bounds=(0.01, 3),
    )


COUNT_ERROR: Prior[Data] = ratio_prior(
    "count_error",
    group="Error in the counts",
    label="ratio of fish passing to fish counted",
    sd=0.01,
    plausible_size=0.15,
)
OUTAGE_RATE: Prior[Data] = ratio_prior(
    "outage_rate",
    group="Passage in outages",
    label="ratio of true to interpolated passage in outages",
    sd=0.15,
    plausible_size=0.7,
    applies=lambda data: bool(data.outages),
)
TREND = _daily_change_prior("trend", slider="Lasting changes", changes="lasting daily changes")
PULSE = _daily_change_prior("pulse", slider="One-day pulses", changes="one-day pulses")
FIRST_DAY: Prior[Data] = one_number_prior(
    "first_day.sd",
    variable="first_day",
    group="Start of the run",
    label="log ratio of the first day's passage to an average day's",
    family=ABOUT_ZERO,
    slider="Doubt about it (SD)",
    description="How far the log of the first day's passage may be from that of an average day.",
    default=10.0,
    plausible=(2, 20),
    bounds=(0.5, 50),
)
DAILY_CYCLE: Prior[Data] = added_fish_prior(
    "daily_cycle",
    group="Daily cycle",
    count="the season's fish in each hour of the day",
    default=HALF_A_FISH,
    plausible=(0.1, 2),
    bounds=(0.01, 100),
    note="More makes the daily cycle flatter.",
)
SEASON_TOTAL: Prior[Data] = added_fish_prior(
    "season_total",
    group="Size of the run",
    count="the groups of fish counted in each direction",
    default=HALF_A_FISH,
    plausible=(0.1, 1),
    bounds=(0.05, 100),
)
PRIORS = (COUNT_ERROR, OUTAGE_RATE, TREND, PULSE, FIRST_DAY, DAILY_CYCLE, SEASON_TOTAL)
