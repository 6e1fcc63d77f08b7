"""How the sections of several designs show a share and a date."""

import math

from nbkit.wording import MINUS, NO_VALUE

# Arguments for an `alt.X` of days. The scale is UTC so that the reader's time zone cannot shift a date.
DAY_AXIS = {"scale": {"type": "utc"}, "title": None, "axis": {"format": "%b %-d", "tickCount": 8, "grid": False}}


def percent(share: float, places: int = 0) -> str:
    """A share as a percentage with this many decimal places."""
    if not math.isfinite(share):
        return NO_VALUE
    rounded = round(100 * share, places) + 0.0  # adding zero turns -0 into 0
    return f"{rounded:,.{places}f}%".replace("-", MINUS)
