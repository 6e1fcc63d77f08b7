"""A prior that counts as a fish or two is harmless once, but its pull adds up if it is repeated in every stratum."""

from collections.abc import Callable

from nbkit.model import Option
from nbkit.model.options import FormerDefault
from nbkit.model.types import DataRead

SHARED = "shared"


def stratum_priors_option(applies: Callable[[DataRead], bool], why: str) -> Option[DataRead]:
    """The option `stratum_priors`. `why` is a sentence on the harm that a whole prior in each stratum does."""
    return Option(
        "stratum_priors",
        kind="choice",
        default=SHARED,
        label="Priors of the strata",
        description="shared counts a prior's fish once, over all the strata. "
        "each counts them again in every stratum, which biases a sum of many.",
        choices=(SHARED, "each"),
        applies=applies,
        former_default=FormerDefault("each", why),
    )


def shared_rate_prior(a: float, b: float, strata: int) -> tuple[float, float]:
    """Each stratum's part of a Beta(a, b) prior on a rate that a count is divided by.

    After r successes in n trials, the mean of 1 / rate is (n + a + b - 1) / (r + a - 1). Under Beta(2, 0) that is
    Chapman's (n + 1) / (r + 1), which is unbiased. So each stratum starts from there and takes an equal part of the
    step to (a, b), and the prior pulls on the sum of the strata as it would on one.
    """
    return a / strata + 2 * (1 - 1 / strata), b / strata
