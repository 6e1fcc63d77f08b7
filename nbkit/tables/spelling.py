"""Names as people type them: what counts as the same, and what as a near miss."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, time
from difflib import SequenceMatcher
from typing import Any

CONTROL_CHARACTERS = "".join(chr(code) for code in (*range(32), 127) if chr(code) not in "\t\n\r")
ZERO_WIDTH_CHARACTERS = "\ufeff\u200b\u200e\u200f\u2060\u00ad"
# A no-break space becomes a plain one, and the characters that do not show are deleted.
INVISIBLE = str.maketrans("\u00a0", " ", CONTROL_CHARACTERS + ZERO_WIDTH_CHARACTERS)
# Autocorrect swaps these, so that Nisga'a and 500-754 each come in several spellings.
PUNCTUATION = str.maketrans("’‘ʼ`´‐‑–—−", "'''''-----")
NEAR_MISS = 0.75  # the least likeness of two names, from 0 to 1, at which one may be a typo for the other


def text(cell: Any) -> str:
    """A cell as the text that a spreadsheet shows for it."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = unicodedata.normalize("NFC", cell.translate(INVISIBLE).replace("\r\n", "\n"))
        return cell.strip()
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)


def quoted(cell: Any) -> str:
    """A cell's value for a message: on one line, and short."""
    one_line = "".join(letter if letter.isprintable() else " " for letter in text(cell)[:61])
    if len(one_line) > 60:
        return f"'{one_line[:57]}...'"
    return f"'{one_line}'"


def name_key(name: Any) -> str:
    """A key that is the same for a sheet's or a column's name in any case or spacing.

    It keeps only letters, digits and `%`, which changes a column's meaning.
    """
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", text(name)).casefold())


def label_key(label: str) -> str:
    """A key that is the same for labels that differ by case, spacing, or the shape of a dash or an apostrophe."""
    plain = unicodedata.normalize("NFKC", label.translate(PUNCTUATION)).casefold()
    key = "".join(plain.split())
    return re.sub(r"^(\d+)\.0+$", r"\1", key)  # the stratum 7.0 is the stratum 7


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` is probably a typo for, or None if none is near it."""
    key = name_key(name)[:100]
    words = {name_key(word) for word in re.split(r"[\W_]+", name)}
    likeness = {choice: _likeness(key, words, name_key(choice)) for choice in choices}
    if not key or not likeness:
        return None
    best = max(likeness, key=lambda choice: likeness[choice])
    return best if likeness[best] >= NEAR_MISS else None


def _likeness(key: str, words: set[str], choice: str) -> float:
    """How alike a name and a choice are, from 0 to 1. The name is given as its key and the keys of its words."""
    ratio = SequenceMatcher(None, key, choice).ratio()
    one_holds_the_other = min(len(key), len(choice)) >= 4 and (key in choice or choice in key)
    same_letters = sorted(key) == sorted(choice)
    if choice in words or one_holds_the_other or same_letters:
        return max(ratio, NEAR_MISS + ratio / 100)  # near enough, and the ratio still breaks ties
    return ratio
