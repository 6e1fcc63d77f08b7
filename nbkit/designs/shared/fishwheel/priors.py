"""The priors of the fishwheel designs. Their `applies` read `data.removals`."""

from typing import Any

from nbkit.model import Number, Prior
from nbkit.model.families import BETA_MOMENTS, GAMMA_PRECISION, HALF_NORMAL, LOG, LOGIT, NORMAL, SHARE

DELTA = Prior(
    "delta",
    "Difference between strata",
    "odds of a tag against the first stratum",
    NORMAL,
    (
        Number(
            "delta.mean",
            "Expected difference",
            "The logit of a stratum's marked fraction less the first's.",
            0.0,
            (-10, 10),
            (-1, 1),
        ),
        Number(
            "delta.sd",
            "Freedom (SD)",
            "Small values pool the strata; large ones let each go its own way.",
            1.0,
            (0.001, 100),
            (0.1, 3),
            True,
        ),
    ),
    LOG,
)


def _rate_priors(name: str, group: str, noun: str, mean: float, sd: float) -> tuple[Prior, ...]:
    """A hierarchy's priors, and the one that stands in for them where the study has only a published rate."""

    def literature(data: Any) -> Any:
        rate = data.removals and data.removals.rates.get(name)
        return rate and rate.literature

    def studied(data: Any) -> bool:
        return bool(data.removals) and name in data.removals.rates and not literature(data)

    def near(default: float) -> tuple[float, float]:
        return default / 2, max(min(2 * default, (1 + default) / 2), 0.02)

    typical = (
        Number(
            f"{name}.mean",
            "Typical rate (logit)",
            f"The mean logit of {noun} over years.",
            mean,
            (-15, 15),
            lambda m: (m - 2, m + 2),
        ),
        Number(
            f"{name}.sd",
            "Doubt about it (SD)",
            "How far the mean logit may be from that.",
            sd,
            (0.001, 10),
            (0.5, 5),
            True,
        ),
    )
    precision = (
        Number(
            f"{name}.shape",
            "Gamma shape",
            "A larger shape of the prior on the precision makes years more alike.",
            0.001,
            (1e-4, 1e4),
            (0.001, 1),
            True,
        ),
        Number(
            f"{name}.rate",
            "Gamma rate",
            "A larger rate of the prior on the precision lets years differ more.",
            0.001,
            (1e-4, 1e4),
            (0.001, 0.3),
            True,
        ),
    )
    spread = Number(
        f"{name}.spread",
        "Half-Normal scale",
        "If set, a HalfNormal on the SD between years replaces the Gamma.",
        None,
        (0.001, 20),
        (0.1, 1.5),
        True,
    )
    given = (
        Number(
            f"{name}_rate.mean",
            "Expected rate",
            f"The expected {noun}. By default, that of the rates table.",
            lambda data: literature(data)[0],
            (0, 0.99),
            near,
        ),
        Number(
            f"{name}_rate.sd",
            "Doubt about it (SD)",
            "Its standard deviation. By default, that of the rates table.",
            lambda data: literature(data)[1],
            (0, 0.5),
            near,
        ),
    )
    between = f"SD of {noun} between years"
    return (
        Prior(f"{name}_mean", group, f"typical {noun}", NORMAL, typical, LOGIT, studied),
        Prior(f"{name}_sd", group, between, GAMMA_PRECISION, precision, applies=studied),
        Prior(f"{name}_sd", group, between, HALF_NORMAL, (spread,), applies=studied),
        Prior(f"{name}_rate", group, noun, BETA_MOMENTS, given, SHARE, lambda data: bool(literature(data))),
    )


REMOVAL_PRIORS = (
    *_rate_priors("mortality", "Initial mortality", "mortality", -2.5, 3.0),
    *_rate_priors("tag_loss", "Tag loss", "tag loss", -3.0, 3.0),
    *_rate_priors("spawning", "Spawning between the sites", "spawning share", -1.5, 1.0),
)
