"""Priors on shares, which several designs declare in the same way."""

from dataclasses import replace

from nbkit.model import Number, Prior
from nbkit.model.families import BETA, SHARE


def beta_prior(name: str, group: str, label: str, sides: tuple[str, str], each: float, most: float) -> Prior:
    """Beta(`each`, `each`), whose numbers count prior cases of two `sides`, and are plausible up to `most`."""
    number = Number("", "", "", each, (0.05, 1e6), (0.5, most), log=True)
    numbers = (
        replace(number, name=f"{name}.{key}", label=f"Prior {side}", description=f"It counts as this many {side}.")
        for key, side in zip("ab", sides, strict=True)
    )
    return Prior(name, group, label, BETA, tuple(numbers), SHARE)
