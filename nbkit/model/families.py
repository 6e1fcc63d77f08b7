"""The distributions that a prior can have, and the scales on which people read them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from nbkit.stats.summary import Z95, Array
from nbkit.wording import Unit


@dataclass(frozen=True)
class Family:
    """Each function takes the prior's numbers after its first argument."""

    formula: str
    logpdf: Callable[..., Array]
    quantile: Callable[..., Array]
    from_range: Callable[[float, float], tuple[float, ...]]  # the numbers that put 95% between two values
    positive: bool = False  # drawn on a logarithmic axis
    objection: Callable[..., str] = lambda *numbers: ""  # to numbers that cannot go together


@dataclass(frozen=True)
class Scale:
    """From a model's variable to field terms, and back."""

    unit: Unit
    to_field: Callable[[Array], Array] = np.asarray
    from_field: Callable[[Array], Array] = np.asarray


PLAIN = Scale("number")
SHARE = Scale("share")
LOGIT = Scale("share", special.expit, special.logit)
LOG = Scale("number", np.exp, np.log)


def _solve(rising: Callable[[float], float]) -> float:
    """The positive root of an increasing function."""
    low, high = -12.0, 25.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if rising(np.exp(middle)) > 0 else (middle, high)
    return float(np.exp(low))


def _beta_logpdf(x: Array, a: float, b: float) -> Array:
    x = np.clip(x, 1e-300, 1 - 1e-16)
    return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)


def _beta_range(low: float, high: float) -> tuple[float, float]:
    def partner(a: float) -> float:
        return _solve(lambda b: special.betainc(a, b, high) - 0.975)

    a = _solve(lambda a: 0.025 - special.betainc(a, partner(a), low))
    return a, partner(a)


def beta_shapes(mean: float, sd: float) -> tuple[float, float]:
    """The Beta with this mean and SD. An SD of 0 gives a spike."""
    mean = min(max(mean, 1e-12), 1 - 1e-12)
    size = mean * (1 - mean) / sd**2 - 1 if sd else 1e14
    return mean * size, (1 - mean) * size


def _moments_range(low: float, high: float) -> tuple[float, float]:
    a, b = _beta_range(low, high)
    return a / (a + b), float(np.sqrt(a * b / (a + b + 1)) / (a + b))


def _mean_and_cv(low: float, high: float) -> tuple[float, float]:
    mean, sd = _moments_range(low, high)
    return mean, sd / mean


def _moments_objection(mean: float, sd: float) -> str:
    limit = np.sqrt(mean * (1 - mean))
    return f"A share with a mean of {mean:g} needs an SD below {limit:.3g}." if sd and sd >= limit else ""


def _gamma_logpdf(x: Array, shape: float, rate: float) -> Array:
    return shape * np.log(rate) + (shape - 1) * np.log(np.maximum(x, 1e-300)) - rate * x - special.gammaln(shape)


def _gamma_range(low: float, high: float) -> tuple[float, float]:
    shape = _solve(lambda k: 0.025 - special.gammainc(k, special.gammaincinv(k, 0.975) * low / high))
    return shape, float(special.gammaincinv(shape, 0.975) / high)


def _normal_logpdf(x: Array, mean: float, sd: float) -> Array:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


NORMAL = Family(
    "Normal({}, {})",
    _normal_logpdf,
    lambda q, mean, sd: mean + sd * special.ndtri(q),
    lambda low, high: ((low + high) / 2, (high - low) / (2 * Z95)),
)
HALF_NORMAL = Family(
    "HalfNormal({})",
    lambda x, sd: _normal_logpdf(x, 0, sd) + np.log(2),
    lambda q, sd: sd * special.ndtri((1 + q) / 2),
    lambda low, high: (high / special.ndtri(0.9875),),  # its one number can meet the upper end only
    positive=True,
)
BETA = Family("Beta({}, {})", _beta_logpdf, lambda q, a, b: special.betaincinv(a, b, q), _beta_range)
BETA_MOMENTS = Family(
    "Beta with mean {} and SD {}",
    lambda x, mean, sd: _beta_logpdf(x, *beta_shapes(mean, sd)),
    lambda q, mean, sd: special.betaincinv(*beta_shapes(mean, sd), q) if sd else np.full_like(q, mean),
    _moments_range,
    objection=_moments_objection,
)
GAMMA = Family(
    "Gamma({}, {})",
    _gamma_logpdf,
    lambda q, shape, rate: special.gammaincinv(shape, q) / rate,
    _gamma_range,
    positive=True,
)
# The variable is an SD, so that a HalfNormal can replace this family.
GAMMA_PRECISION = Family(
    "Gamma({}, {}) on 1/SD²",
    lambda sd, shape, rate: _gamma_logpdf(sd**-2.0, shape, rate) + np.log(2) - 3 * np.log(sd),
    lambda q, shape, rate: (special.gammaincinv(shape, 1 - q).clip(1e-300) / rate) ** -0.5,
    lambda low, high: _gamma_range(high**-2.0, low**-2.0),
    positive=True,
)
DIRICHLET = Family(
    "Dirichlet({})",
    lambda x, each: (each - 1) * np.log(np.maximum(x, 1e-300)),
    lambda q, each: special.betaincinv(each, each, q),  # of one share among any two
    lambda low, high: BETA.from_range(0.5 - (high - low) / 2, 0.5 + (high - low) / 2)[:1],
)
# An SD of 0 is allowed, and holds the variable at its mean.
NORMAL_OR_FIXED = replace(NORMAL, logpdf=lambda x, mean, sd: NORMAL.logpdf(x, mean, sd) if sd else np.zeros_like(x))
# A CV and not an SD, so that the mean's slider can run down to zero.
BETA_CV = Family(
    "Beta with mean {} and CV {}",
    lambda x, mean, cv: BETA_MOMENTS.logpdf(x, mean, mean * cv),
    lambda q, mean, cv: BETA_MOMENTS.quantile(q, mean, mean * cv),
    _mean_and_cv,
)
