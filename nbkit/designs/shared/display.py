"""How the sections of several designs show a share and a date."""

from nbkit.wording import figure

# Arguments for an `alt.X` of days. The scale is UTC so that the reader's time zone cannot shift a date.
DAY_AXIS = {"scale": {"type": "utc"}, "title": None, "axis": {"format": "%b %-d", "tickCount": 8, "grid": False}}


def percent(share: float, places: int = 0) -> str:
    """A share as a percentage with this many decimal places."""
    # `figure` rounds to the second digit of a spread, so it is given a spread whose second digit is in that place.
    return figure(share, "share", spread=0.1 ** (places + 1) * 2)
