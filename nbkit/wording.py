"""Numbers and lists as they read in a sentence."""

import math
from collections.abc import Iterable
from typing import Literal

type Unit = Literal["count", "share", "number"]

MINUS = "−"  # not a hyphen
NO_VALUE = "–"


def figure(value: float, unit: Unit = "count", spread: float = 0.0) -> str:
    """A value with no more digits than its uncertainty supports: down to the second digit of `spread`.

    Without a spread, counts are whole and other values have three significant digits.
    """
    if not math.isfinite(value):
        return NO_VALUE
    suffix = ""
    if unit == "share":
        value, spread, suffix = 100 * value, 100 * spread, "%"
    if abs(value) >= 1e12:
        text = f"{value:.1e}"
    else:
        places = _decimal_places(value, unit, spread)
        rounded = round(value, places) + 0.0  # adding zero turns -0 into 0
        text = f"{rounded:,.{max(places, 0)}f}"
        if not spread and "." in text:
            text = text.rstrip("0").rstrip(".")
    return text.replace("-", MINUS) + suffix


def _decimal_places(value: float, unit: Unit, spread: float) -> int:
    """The decimal places to which `figure` rounds. -2 rounds to hundreds."""
    if 0 < spread < math.inf:
        places = _places_for_digits(spread, digits=2)
        if places < 0 and 0 < abs(value) < spread:
            # A limit far below a wide interval keeps two digits, though no decimals.
            places = min(_places_for_digits(value, digits=2), 0)
    elif value:
        places = max(_places_for_digits(value, digits=3), 0)
    else:
        places = 0
    return min(places, 0 if unit == "count" else 6)


def _places_for_digits(value: float, digits: int) -> int:
    """The decimal places that show so many significant digits of a value."""
    return digits - 1 - math.floor(math.log10(abs(value)))


def chance(probability: float) -> str:
    """A probability from draws, which never claims certainty."""
    if probability < 0.01:
        return "under 1%"
    if probability > 0.99:
        return "over 99%"
    return f"{probability:.0%}"


def p_value(p: float) -> str:
    """`p = 0.034`, or `p < 0.001`."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def change(new: float, old: float) -> str:
    """The signed relative change from `old` to `new`."""
    if not old:
        return NO_VALUE
    percent = round(100 * (new - old) / abs(old), 1)
    return f"{percent:+,.1f}%".replace("-", MINUS) if percent else "0.0%"


def listed(items: Iterable[object], last: str = "and") -> str:
    """`a, b and c`."""
    words = [str(item) for item in items]
    if len(words) <= 1:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def plural(count: float, noun: str, irregular: str | None = None) -> str:
    """The noun as it reads after `count`: `report` for one, and `reports` for none or several.

    `irregular` is the plural of a word that does not just take an s, as in `plural(2, "stratum", "strata")`.
    """
    if count == 1:
        return noun
    return irregular or f"{noun}s"


def counted(count: int, noun: str, irregular: str | None = None) -> str:
    """`1 report`, or `1,200 reports`."""
    return f"{count:,} {plural(count, noun, irregular)}"


def year_ranges(years: Iterable[int]) -> str:
    """`1994-1996, 2021`."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def capital(text: str) -> str:
    """Capitalise the first letter and leave the rest."""
    return text[:1].upper() + text[1:]


def species_name(species: str) -> str:
    """A species in mid-sentence. Chinook is a proper name."""
    return species.replace("chinook", "Chinook")


def roughly(value: float, unit: Unit = "number") -> str:
    """A figure to two digits. A ratio near 1 has three, or it could not be told from its neighbours."""
    digits = 3 if unit == "number" and 0.9 < value < 1.5 else 2
    return figure(float(f"{value:.{digits}g}"), unit)
