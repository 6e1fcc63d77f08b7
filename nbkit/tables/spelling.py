"""Names as people type them: what counts as the same, and what as a near miss."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, time
from difflib import SequenceMatcher
from typing import Any

CONTROLS = [code for code in (*range(32), 127) if chr(code) not in "\t\n\r"]
INVISIBLE = dict.fromkeys([*CONTROLS, *map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad")], "") | {0xA0: " "}
# Autocorrect swaps these, so that Nisga'a and 500-754 each come in several spellings.
PUNCTUATION = str.maketrans("’‘ʼ`´‐‑–—−", "'''''-----")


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
    words = "".join(letter if letter.isprintable() else " " for letter in text(cell)[:61])
    return f"'{words[:57]}...'" if len(words) > 60 else f"'{words}'"


def name_key(name: Any) -> str:
    """Equal for a sheet's or a column's name in any case or spacing. `%` stays, since it changes the meaning."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", text(name)).casefold())


def label_key(label: str) -> str:
    """Equal for labels that differ by case, spacing, or the shape of a dash or an apostrophe."""
    key = "".join(unicodedata.normalize("NFKC", label.translate(PUNCTUATION)).casefold().split())
    return re.sub(r"^(\d+)\.0+$", r"\1", key)


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` is probably a slip for: nearly the same letters, or one holds the other."""
    key = name_key(name)[:100]
    words = {name_key(word) for word in re.split(r"[\W_]+", name)}

    def likeness(choice: str) -> float:
        other = name_key(choice)
        ratio = SequenceMatcher(None, key, other).ratio()
        holds = other in words or (min(len(key), len(other)) >= 4 and (key in other or other in key))
        return max(ratio, 0.75 + ratio / 100) if holds or sorted(key) == sorted(other) else ratio

    best = max(choices, key=likeness, default=None)
    return best if best and key and likeness(best) >= 0.75 else None
