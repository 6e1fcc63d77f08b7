"""Tag numbers that are probably one tag written in two ways, which would lose a recapture."""

import re
from collections.abc import Iterable, Iterator

NUMBER = re.compile(r"\d+(\.\d+)?(E\d{1,2})?", re.I)


def unpadded(tags: Iterable[str]) -> dict[str, str]:
    """Tags of digits that are shorter than those with leading zeros, and what each would be with its zeros."""
    digits = [tag for tag in tags if tag.isdecimal()]
    widths = {len(tag) for tag in digits if tag[0] == "0" and len(tag) > 1}
    width = widths.pop() if len(widths) == 1 else 0
    return {tag: tag.zfill(width) for tag in digits if len(tag) < width}


def twins(tags: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each suspect tag, with the one that it may have been: `417` with `00417`, `12000` with `12E3`."""
    distinct = dict.fromkeys(tags)
    spellings: dict[str, str] = {}
    for tag in distinct:
        if (first := spellings.setdefault(tag.casefold().replace(" ", ""), tag)) != tag:
            yield tag, first
        elif NUMBER.fullmatch(tag) and (damaged := f"{float(tag):.15g}") != tag and damaged in distinct:
            yield damaged, tag
