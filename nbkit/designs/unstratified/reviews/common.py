"""What the reviews across years have in common: two charts, and what they say of their data."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from nbkit.designs.unstratified.reviews.hindcast import Review, Year
from nbkit.model import Fit
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, listed, species_name, year_ranges

# The tables that hold a year's own catch: their subject, and what follows where a year has no rows.
YEARLY = {
    "harvest": ("harvest", "no catch is added back, which makes the run at the lower site too low"),
    "domestic_harvest": ("tags in the catch", "no tags are removed for the catch, which makes both runs too high"),
    "tag_removals": ("other removals of tags", "no other tags are removed"),
}
WORDED_HERE = ("missing_removal", "impossible_draws")  # checks whose caveats are put once for all years


def count_of(number: int, noun: str = "year") -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def times(ratio: float) -> str:
    """A ratio, with the digits that tell it from 1."""
    return f"{ratio:,.{2 if ratio < 2 else 1 if ratio < 100 else 0}f}" if math.isfinite(ratio) else "–"


def typically(years: Collection[int]) -> str:
    """The start of a title about an average over these years."""
    return f"In {year_ranges(years)}" if len(years) == 1 else f"Over {count_of(len(years))}"


def marked(invented: Iterable[Iterable[str]], *blocks: Block) -> Iterator[Block]:
    """A chart or table may be copied out alone, so each says for itself that its data are not from the field."""
    words = listed(sorted({word for each in invented for word in each}))
    for block in blocks:
        if words and isinstance(block, Figure | Grid):
            block = replace(block, caption=f"{block.caption} Rests on {words} data.")
        yield block


def of_recoveries(invented: Iterable[Mapping[str, list[str]]]) -> list[list[str]]:
    """For `marked`, where a result rests on the recoveries alone."""
    return [[word for word, tables in each.items() if "recoveries" in tables] for each in invented]


def nothing_to_show(fit: Fit, review: Review[Any], needs: str) -> Iterator[Block]:
    yield Text(f"No year of {species_name(fit.species)} has {needs}, so there is nothing to compare.", "note")
    yield from left_out(review)


def left_out(review: Review[Any]) -> Iterator[Block]:
    reasons: dict[str, list[int]] = {}
    for year, reason in sorted(review.left_out.items()):
        reasons.setdefault(reason, []).append(year)
    if reasons:
        rows = pd.DataFrame([[year_ranges(years), why] for why, years in reasons.items()], columns=["Years", "Reason"])
        yield Grid(rows, "The years that are left out here.")


def flagged(years: Mapping[int, Year], but: Mapping[int, Year] = {}) -> Iterator[Block]:
    """The checks that warn or fail, less those that do so in the same year of `but`."""
    found: dict[str, dict[int, str]] = {}
    for year, each in years.items():
        known = {check.name for check in but[year].flagged} if year in but else ()
        for check in each.flagged:
            if check.name not in known:
                found.setdefault(check.name, {})[year] = check.message
    if found:
        rows = [[name, year_ranges(said), f"{max(said)}: {said[max(said)]}"] for name, said in found.items()]
        table = pd.DataFrame(rows, columns=["Check", "Years", "Its latest finding"])
        yield Grid(table, "Checks that need a look. Each year's own supplement gives that year's finding.")


def about_the_data(years: Mapping[int, Year]) -> Iterator[Block]:
    """What must stand beside any finding from these years."""
    tables: dict[str, dict[str, None]] = {}
    for each in years.values():
        for word, names in each.invented.items():
            tables.setdefault(word, {}).update(dict.fromkeys(names))
    if tables:
        named = "; ".join(
            f"{word} rows in " + ("every table" if _all_of(years, names) else listed(names))
            for word, names in tables.items()
        )
        yield Text(f"This review rests on {named}. They are not field data, so do not manage by it.", "warning")
    gaps: dict[tuple[int, ...], list[str]] = {}
    for table in YEARLY:
        known = tuple(year for year, each in years.items() if table in each.tables)
        if len(known) < len(years) and (known or table != "tag_removals"):  # many fisheries remove no other tags
            gaps.setdefault(known, []).append(table)
    for known, names in gaps.items():
        subject = capital(YEARLY[names[0]][0])
        verb = "is" if names[0] == "harvest" else "are"
        when = f"known for {year_ranges(known)} only" if known else "not known for any year shown"
        others = f"In the other {count_of(len(years) - len(known))}" if known else "So"
        effects = ", and ".join(YEARLY[name][1] for name in names)
        unlike = " Those years cannot be compared directly with the rest." * bool(known)
        yield Text(f"{subject} {verb} {when}. {others} {effects}.{unlike}", "warning")
    doubts: dict[str, list[int]] = {}
    for year, each in years.items():
        said = [c.caveat for c in each.flagged if c.name not in WORDED_HERE or c.status == "fail"]
        if "mortality" not in each.removals:
            said.append("The study has no figure for initial mortality, so the run may be too high.")
        for caveat in filter(None, said):
            doubts.setdefault(caveat, []).append(year)
    for caveat, affected in doubts.items():
        yield Text(f"{year_ranges(affected)}: {caveat}", "warning")
    if below := [year for year, each in years.items() if each.estimates["run_upper"].q025 < each.inspected]:
        yield Text(
            f"In {year_ranges(below)} the interval starts below the number of fish that were counted upriver, "
            "which the run cannot be. The option bounded leaves out such values.",
            "warning",
        )


def _all_of(years: Mapping[int, Year], names: Iterable[str]) -> bool:
    return all(each.tables - {"study", "priors"} <= set(names) for each in years.values())


def before_the_headline(fit: Fit) -> Text:
    return Text(f"For reference, this is the usual estimate for {fit.year}, with its own warnings.", "note")
