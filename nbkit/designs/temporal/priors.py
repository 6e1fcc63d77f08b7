"""The priors of the Bayesian model. Their defaults are BTSPAS's."""

from collections.abc import Callable

from scipy import special

from nbkit.designs.temporal.data import Data
from nbkit.model import Number, Prior
from nbkit.model.families import BETA, GAMMA_PRECISION, LOGIT, NORMAL, SHARE


def _bayesian(data: Data) -> bool:
    return data.bayesian


def _travels(data: Data) -> bool:
    return data.lags > 1


def _recaptured_share(data: Data) -> float:
    recaptured, released = data.counts.recaptured.sum(), data.counts.released.sum()
    return round(float(special.logit(min(recaptured, released - 0.5) / released)), 3)


def _capture_doubt(data: Data) -> float:
    """In the diagonal model, the SD of the strata's own logits; but never so small that the data count twice."""
    if data.form != "diagonal":
        return 2.0
    used = data.counts.released > 0
    logits = special.logit((data.recaptured[used, 0] + 0.5) / (data.counts.released[used] + 1))
    return round(max(float(logits.std(ddof=1)), 0.5), 3) if used.sum() > 1 else 2.0


def _normal(
    name: str, what: str, mean: float | Callable[[Data], float], sd: float | Callable[[Data], float], note: str = ""
) -> tuple[Number, Number]:
    return (
        Number(
            f"{name}.mean", "Expected value (logit)", f"{what}.{note}", mean, (-15, 15), lambda m: (m - 0.5, m + 0.5)
        ),
        Number(
            f"{name}.sd",
            "Doubt about it (SD)",
            "How far it may be from that.",
            sd,
            (0.01, 100),
            lambda s: (s / 2, 2 * s),
            True,
        ),
    )


def _variation(
    name: str, group: str, label: str, default: tuple[float, float], most: tuple[float, float], applies: Callable
) -> Prior:
    """A Gamma on a precision. `most` are the largest shape and rate that a reviewer might argue for."""
    words = ("shape", "shape", "smaller"), ("rate", "rate", "larger")
    numbers = tuple(
        Number(
            f"{name}.{part}",
            f"Gamma {word}",
            f"Of the precision behind the {label}; a larger {word} makes that SD {effect}.",
            value,
            (1e-4, 1e4),
            (value / 2, top),
            True,
        )
        for (part, word, effect), value, top in zip(words, default, most, strict=True)
    )
    return Prior(f"{name}_sd", group, label, GAMMA_PRECISION, numbers, applies=applies)


def _followed(name: str, label: str, description: str, at: int) -> Number:
    def default(data: Data) -> float:
        return max(data.fall_back[at], 0.5) if data.fall_back else 1.0  # a Beta cannot take a count of 0

    description += " By default, from the fall_back table."
    return Number(name, label, description, default, (0.1, 1e6), lambda count: (0.85 * count, 1.15 * count), True)


CAPTURE, CURVE, TRAVEL = "Capture at the recovery site", "Run curve", "Travel time"
AVAILABLE = Prior(
    "available",
    "Fall-back",
    "share of tagged fish that go on to the recovery site",
    BETA,
    (
        _followed("available.a", "Fish that went on (a)", "Radio-tagged fish that reached the recovery site.", 0),
        _followed("available.b", "Fish that fell back (b)", "Radio-tagged fish that did not.", 1),
    ),
    SHARE,
    lambda data: bool(data.fall_back),
)
PRIORS = (
    Prior(
        "capture_mean",
        CAPTURE,
        "typical chance of capture",
        NORMAL,
        _normal(
            "capture",
            "The mean logit of capture over strata, where any covariates are 0",
            _recaptured_share,
            _capture_doubt,
            " By default, the logit of the share of all tags that were recaptured.",
        ),
        LOGIT,
        _bayesian,
    ),
    _variation("capture", CAPTURE, "SD of capture between strata", (0.001, 0.001), (1, 0.05), _bayesian),
    Prior(
        "covariate_slopes",
        CAPTURE,
        "change in the logit of capture for a unit of a covariate",
        NORMAL,
        _normal("covariate", "The effect of one unit of any covariate", 0.0, 10.0),
        applies=lambda data: bool(data.covariates),
    ),
    _variation("run_curve", CURVE, "SD of the bends in the log run curve", (1, 0.05), (2, 0.2), _bayesian),
    _variation("run_noise", CURVE, "SD of a stratum's log run about the curve", (1, 0.05), (2, 0.1), _bayesian),
    Prior(
        "travel_mean",
        TRAVEL,
        "typical chance of arriving in a stratum",
        NORMAL,
        _normal("travel", "The mean logit of arriving in a stratum, for a fish that has not yet", 0.0, 1.225),
        LOGIT,
        lambda data: _travels(data) and not data.travel_counts,
    ),
    _variation("travel", TRAVEL, "SD of arrival between releases", (0.1, 0.1), (1, 0.25), _travels),
    AVAILABLE,
)
