"""The distributions that a prior can have, and the scales on which people read them.

The densities are written out with `scipy.special`, because `scipy.stats` takes longer to load than a fit takes to run.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from nbkit.stats.summary import Z95, Array
from nbkit.wording import Unit

TINY = 1e-300  # keeps a logarithm finite
LOWEST_LOG, HIGHEST_LOG = -12, 25  # of a prior's number, when it is solved for


@dataclass(frozen=True)
class Family:
    """A kind of distribution. `logpdf` and `quantile` take their own argument first, and then the prior's numbers."""

    formula: str  # with a {} for each number
    logpdf: Callable[..., Array]
    quantile: Callable[..., Array]
    from_range: Callable[[float, float], tuple[float, ...]]  # the numbers that put 95% between two values
    positive: bool = False  # whether it is drawn on a logarithmic axis
    objection: Callable[..., str] = lambda *numbers: ""  # a sentence, for numbers that cannot go together


def spike(formula: str) -> Family:
    """A family that is fixed at its one number, for a prior that has no distribution of its own to show."""
    return Family(
        formula,
        logpdf=lambda x, number: np.zeros_like(x),
        quantile=lambda share, number: np.full_like(share, number),
        from_range=lambda low, high: ((low + high) / 2,),
    )


@dataclass(frozen=True)
class Scale:
    """From a model's variable to field terms, and back."""

    unit: Unit
    to_field: Callable[[Array], Array] = np.asarray
    from_field: Callable[[Array], Array] = np.asarray


PLAIN = Scale("number")
SHARE = Scale("share")
LOGIT = Scale("share", to_field=special.expit, from_field=special.logit)
LOG = Scale("number", to_field=np.exp, from_field=np.log)


def _positive_root(rising: Callable[[float], float]) -> float:
    """Where an increasing function is zero, or the nearer end of the range that is searched."""
    from scipy.optimize import brentq

    def on_log_scale(log_value: float) -> float:
        return rising(np.exp(log_value))

    # The search steps outwards from 1, because far from the root these functions underflow and stop rising.
    step = -1.0 if on_log_scale(0.0) > 0 else 1.0
    near = 0.0
    while LOWEST_LOG < near < HIGHEST_LOG:
        far = near + step
        if step * on_log_scale(far) > 0:
            return float(np.exp(brentq(on_log_scale, near, far)))
        near = far
    return float(np.exp(near))


def _normal_logpdf(x: Array, mean: float, sd: float) -> Array:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def _normal_or_fixed_logpdf(x: Array, mean: float, sd: float) -> Array:
    return _normal_logpdf(x, mean, sd) if sd else np.zeros_like(x)


NORMAL = Family(
    "Normal({}, {})",
    logpdf=_normal_logpdf,
    quantile=lambda share, mean, sd: mean + sd * special.ndtri(share),
    from_range=lambda low, high: ((low + high) / 2, (high - low) / (2 * Z95)),
)
# An SD of 0 is allowed, and holds the variable at its mean.
NORMAL_OR_FIXED = replace(NORMAL, logpdf=_normal_or_fixed_logpdf)
HALF_NORMAL = Family(
    "HalfNormal({})",
    logpdf=lambda x, sd: _normal_logpdf(x, 0, sd) + np.log(2),
    quantile=lambda share, sd: sd * special.ndtri((1 + share) / 2),
    from_range=lambda low, high: (high / special.ndtri(0.9875),),  # its one number can meet the upper end only
    positive=True,
)


def _beta_logpdf(x: Array, a: float, b: float) -> Array:
    x = np.clip(x, TINY, 1 - 1e-16)
    return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)


def _beta_from_range(low: float, high: float) -> tuple[float, float]:
    def b_that_meets_the_top(a: float) -> float:
        return _positive_root(lambda b: special.betainc(a, b, high) - 0.975)

    a = _positive_root(lambda a: 0.025 - special.betainc(a, b_that_meets_the_top(a), low))
    return a, b_that_meets_the_top(a)


def beta_shapes(mean: float, sd: float) -> tuple[float, float]:
    """The a and b of the Beta with this mean and SD. An SD of 0 gives a spike."""
    mean = min(max(mean, 1e-12), 1 - 1e-12)
    sample_size = mean * (1 - mean) / sd**2 - 1 if sd else 1e14
    return mean * sample_size, (1 - mean) * sample_size


def _beta_moments_quantile(share: Array, mean: float, sd: float) -> Array:
    if not sd:
        return np.full_like(share, mean)
    return special.betaincinv(*beta_shapes(mean, sd), share)


def _beta_moments_from_range(low: float, high: float) -> tuple[float, float]:
    a, b = _beta_from_range(low, high)
    return a / (a + b), float(np.sqrt(a * b / (a + b + 1)) / (a + b))


def _beta_moments_objection(mean: float, sd: float) -> str:
    largest_sd = np.sqrt(mean * (1 - mean))
    if sd and sd >= largest_sd:
        return f"A share with a mean of {mean:g} needs an SD below {largest_sd:.3g}."
    return ""


def _beta_cv_from_range(low: float, high: float) -> tuple[float, float]:
    mean, sd = _beta_moments_from_range(low, high)
    return mean, sd / mean


def _dirichlet_from_range(low: float, high: float) -> tuple[float]:
    """An even Dirichlet centres on a half, so only the width of the range can be met."""
    half_width = (high - low) / 2
    concentration, _ = _beta_from_range(0.5 - half_width, 0.5 + half_width)
    return (concentration,)


BETA = Family(
    "Beta({}, {})",
    logpdf=_beta_logpdf,
    quantile=lambda share, a, b: special.betaincinv(a, b, share),
    from_range=_beta_from_range,
)
BETA_MOMENTS = Family(
    "Beta with mean {} and SD {}",
    logpdf=lambda x, mean, sd: _beta_logpdf(x, *beta_shapes(mean, sd)),
    quantile=_beta_moments_quantile,
    from_range=_beta_moments_from_range,
    objection=_beta_moments_objection,
)
# It takes a CV and not an SD, so that the mean's slider can run down to zero.
BETA_CV = Family(
    "Beta with mean {} and CV {}",
    logpdf=lambda x, mean, cv: BETA_MOMENTS.logpdf(x, mean, mean * cv),
    quantile=lambda share, mean, cv: BETA_MOMENTS.quantile(share, mean, mean * cv),
    from_range=_beta_cv_from_range,
)
# Its quantiles are those of one share among any two.
DIRICHLET = Family(
    "Dirichlet({})",
    logpdf=lambda x, concentration: (concentration - 1) * np.log(np.maximum(x, TINY)),
    quantile=lambda share, concentration: special.betaincinv(concentration, concentration, share),
    from_range=_dirichlet_from_range,
)


def _gamma_logpdf(x: Array, shape: float, rate: float) -> Array:
    return shape * np.log(rate) + (shape - 1) * np.log(np.maximum(x, TINY)) - rate * x - special.gammaln(shape)


def _gamma_from_range(low: float, high: float) -> tuple[float, float]:
    def rate_that_meets_the_top(shape: float) -> float:
        return float(special.gammaincinv(shape, 0.975) / high)

    shape = _positive_root(lambda shape: 0.025 - special.gammainc(shape, rate_that_meets_the_top(shape) * low))
    return shape, rate_that_meets_the_top(shape)


def _gamma_precision_logpdf(sd: Array, shape: float, rate: float) -> Array:
    """The last two terms change the variable from the precision to the SD."""
    return _gamma_logpdf(sd**-2.0, shape, rate) + np.log(2) - 3 * np.log(sd)


def _gamma_precision_quantile(share: Array, shape: float, rate: float) -> Array:
    precision = special.gammaincinv(shape, 1 - share).clip(TINY) / rate
    return precision**-0.5


GAMMA = Family(
    "Gamma({}, {})",
    logpdf=_gamma_logpdf,
    quantile=lambda share, shape, rate: special.gammaincinv(shape, share) / rate,
    from_range=_gamma_from_range,
    positive=True,
)
# The variable is an SD, so that a HalfNormal can replace this family.
GAMMA_PRECISION = Family(
    "Gamma({}, {}) on 1/SD²",
    logpdf=_gamma_precision_logpdf,
    quantile=_gamma_precision_quantile,
    from_range=lambda low, high: _gamma_from_range(high**-2.0, low**-2.0),
    positive=True,
)
