"""Priors on shares, which several designs declare in the same way."""

from dataclasses import replace

from nbkit.model import Number, Prior
from nbkit.model.families import BETA, NORMAL, SHARE, Family

ABOUT_ZERO = Family(
    "Normal(0, {})",
    lambda x, sd: NORMAL.logpdf(x, 0, sd),
    lambda q, sd: NORMAL.quantile(q, 0, sd),
    lambda low, high: NORMAL.from_range(-max(-low, high), max(-low, high))[1:],
)
MARKED_FRACTION = Prior(
    "first_marked_fraction",
    "Marked fraction",
    "share of fish with a tag",
    BETA,
    (
        Number(
            "marked_fraction.a",
            "Tagged fish (a)",
            "The prior counts as this many tagged fish.",
            1.0,
            (0.01, 1e6),
            (0.5, 3),
            True,
        ),
        Number(
            "marked_fraction.b",
            "Untagged fish (b)",
            "The prior counts as this many untagged fish.",
            5.0,
            (0.01, 1e7),
            (1, 30),
            True,
        ),
    ),
    SHARE,
)


def beta_prior(name: str, group: str, label: str, sides: tuple[str, str], each: float, most: float) -> Prior:
    """Beta(`each`, `each`), whose numbers count prior cases of two `sides`, and are plausible up to `most`."""
    number = Number("", "", "", each, (0.05, 1e6), (0.5, most), log=True)
    numbers = (
        replace(number, name=f"{name}.{key}", label=f"Prior {side}", description=f"It counts as this many {side}.")
        for key, side in zip("ab", sides, strict=True)
    )
    return Prior(name, group, label, BETA, tuple(numbers), SHARE)
