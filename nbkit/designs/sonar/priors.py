"""The priors of a sonar count."""

from nbkit.designs.shared.priors import one_number_prior, ratio_prior
from nbkit.designs.sonar.data import Data
from nbkit.model import Prior


def _daily_change_prior(variable: str, slider: str, changes: str) -> Prior[Data]:
    return one_number_prior(
        f"{variable}.spread",
        variable=variable,
        group="Change from day to day",
        label=f"SD of {changes}",
        slider=slider,
        description=f"The scale of the SD of {changes}.",
        default=0.5,
        plausible=(0.05, 1.5),
        bounds=(0.01, 3),
    )


TREND = _daily_change_prior("trend", slider="Lasting changes", changes="lasting daily changes in log passage")
PULSE = _daily_change_prior("pulse", slider="One-day pulses", changes="one-day pulses in log passage")
PRIORS: tuple[Prior[Data], ...] = (
    ratio_prior(
        "count_error",
        group="Error in the counts",
        label="ratio of fish passing to fish counted",
        sd=0.01,
        plausible_size=0.15,
    ),
    ratio_prior(
        "outage_rate",
        group="Passage in outages",
        label="ratio of true to interpolated passage in outages",
        sd=0.15,
        plausible_size=0.7,
        applies=lambda data: bool(data.outages),
    ),
    TREND,
    PULSE,
)
