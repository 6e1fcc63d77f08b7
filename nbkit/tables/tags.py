"""Tag numbers that are probably one tag written in two ways, which would lose a recapture."""

import re
from collections.abc import Iterable, Iterator

READS_AS_NUMBER = re.compile(r"\d+(\.\d+)?(E\d{1,2})?", re.IGNORECASE)


def missing_zeros(tags: Iterable[str]) -> dict[str, str]:
    """Tags of digits that are shorter than those with leading zeros, and what each would be with its zeros."""
    numeric = [tag for tag in tags if tag.isdecimal()]
    padded_widths = {len(tag) for tag in numeric if tag.startswith("0") and len(tag) > 1}
    if len(padded_widths) != 1:
        return {}
    width = padded_widths.pop()
    return {tag: tag.zfill(width) for tag in numeric if len(tag) < width}


def twins(tags: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each suspect tag, with the one that it may have been: `417` with `00417`, `12000` with `12E3`."""
    distinct = dict.fromkeys(tags)  # unlike a set, it keeps their order
    first_spellings: dict[str, str] = {}
    for tag in distinct:
        first_spelling = first_spellings.setdefault(tag.casefold().replace(" ", ""), tag)
        if first_spelling != tag:
            yield tag, first_spelling
        elif READS_AS_NUMBER.fullmatch(tag):
            as_excel_shows = f"{float(tag):.15g}"
            if as_excel_shows != tag and as_excel_shows in distinct:
                yield as_excel_shows, tag
