"""One number of a prior in field terms, for an axis, a label or a sentence."""

from collections.abc import Sequence

from nbkit.model import Number, Prior
from nbkit.model.families import BETA, GAMMA, GAMMA_PRECISION
from nbkit.model.priors import Values
from nbkit.wording import capital, roughly

OPAQUE = (BETA, GAMMA, GAMMA_PRECISION)  # families whose numbers are not on the scale of their variable


def _is_a_centre(prior: Prior, number: Number) -> bool:
    """Whether it is the mean of the variable, and so reads best as the share or the ratio that it stands for."""
    return len(prior.numbers) > 1 and number is prior.numbers[0] and number.name.endswith(".mean")


def name(prior: Prior, number: Number) -> str:
    """The name that goes with `value`."""
    return f"{capital(prior.label)}: expected value" if _is_a_centre(prior, number) else prior.name_of(number)


def value(prior: Prior, number: Number, at: float) -> str:
    if _is_a_centre(prior, number):
        return prior.in_field_terms(at)
    return roughly(at) if abs(at) >= 1e-4 or not at else f"{at:.0e}"


def with_range(prior: Prior, number: Number, low: float, high: float) -> str:
    """Such as `Typical mortality: expected value, 2% to 20%`."""
    ends = dict.fromkeys(value(prior, number, end) for end in (low, high))
    return f"{name(prior, number)}, {' to '.join(ends)}"


def implied(prior: Prior, number: Number, places: Sequence[float], present: Values) -> list[str]:
    """What the prior says of its variable with one number at each place. It is empty where `value` says as much."""
    if prior.family not in OPAQUE or not prior.is_set(present):
        return []
    return [prior.in_short({**present, number.name: at}) for at in places]
