"""The priors of a two-event study. Chapman's method uses none of them."""

from dataclasses import replace

from nbkit.designs.shared.priors import MARKED_FRACTION
from nbkit.designs.two_event.data import Data
from nbkit.model import Number, Prior
from nbkit.model.families import BETA_CV, SHARE


def _is_bayesian(data: Data) -> bool:
    return data.is_bayesian


LOST_MARKS: Prior[Data] = Prior(
    "lost_marks",
    group="Marks lost unseen",
    label="share of marks lost",
    family=BETA_CV,
    numbers=(
        Number(
            "lost_marks.mean",
            label="Share lost",
            description="Marks that die, drop back uncensored or go unrecognised. The source assumes none.",
            default=0.0,
            bounds=(0, 0.5),
            plausible=(0, 0.05),
        ),
        Number(
            "lost_marks.cv",
            label="Its CV",
            description="How uncertain that share is.",
            default=0.5,
            bounds=(0, 0.95),
            plausible=(0.2, 0.9),
        ),
    ),
    scale=SHARE,
    applies=_is_bayesian,
)

PRIORS: tuple[Prior[Data], ...] = (replace(MARKED_FRACTION, applies=_is_bayesian), LOST_MARKS)
