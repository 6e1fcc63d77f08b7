"""Summary counts from the crew's list, by following each tag through the season."""

from collections import Counter
from typing import Any, NamedTuple

import pandas as pd

from nbkit.designs.carcass.tables import CARCASSES, COUNTS
from nbkit.tables import Season


class Handling(NamedTuple):
    row: int
    survey: pd.Timestamp
    tag: str
    group: str
    fate: str
    fish: float


def summarise(season: Season, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[int]]:
    """Rows like those of `surveys`; and the rows at which a carcass found again was put in another group."""
    rows = rows.assign(survey=rows["survey"].fillna(rows["date"]), fish=rows["fish"].fillna(1))
    rows = rows.assign(fate=rows["fate"].str.lower(), found_again=rows["fate"].str.lower() != "tagged")
    ordered = rows.sort_values(["survey", "found_again"], kind="stable")[list(Handling._fields[1:])]
    counts: Counter[tuple[str, Any, str]] = Counter()
    last: dict[str, Handling] = {}  # by tag, in the group that it was tagged in
    regrouped = []
    for now in map(Handling._make, ordered.itertuples()):
        before = last.get(now.tag)
        if problem := _problem(now, before, last):
            season.fault(CARCASSES, now.row, *problem)
            continue
        if before:
            if now.group not in ("", before.group):
                regrouped.append(now.row)
            now = now._replace(group=before.group)
            counts[before.group, before.survey, "later_recaptured"] += 1
        counts[now.group, now.survey, "recaptured" if before else "maidens"] += int(now.fish)
        counts[now.group, now.survey, "released"] += now.fate in ("tagged", "rereleased")
        if now.tag:
            last[now.tag] = now
    season.verify()
    groups = [group for group in rows["group"].unique() if group and group in {key[0] for key in counts}]
    table = [
        [group, survey, *(counts[group, survey, column] for column in COUNTS)]
        for group in groups
        for survey in rows["survey"].unique()
    ]
    return pd.DataFrame(table, columns=["group", "date", *COUNTS]), regrouped


def _problem(now: Handling, before: Handling | None, known: dict[str, Handling]) -> tuple[str, str] | None:
    """The column at fault and the message, if this row cannot be true."""
    if now.fate in ("chopped", "tagged") and now.fish and not now.group:
        return "group", "a new carcass needs its group. Fill it in."
    if now.fate == "chopped":
        message = f"a chopped carcass has no tag, but this has {now.tag}. If it was found with one, write recaptured."
        return ("fate", message) if now.tag else None
    if not now.tag:
        return "tag", f"a {now.fate} carcass needs its tag number. Fill it in."
    if now.fish != 1:
        return "fish", f"tag {now.tag} is on one carcass, not {now.fish:.0f}. Leave fish blank."
    if before is None:
        if now.fate == "tagged":
            return None
        alike = next((each for tag, each in known.items() if _damaged(tag) == _damaged(now.tag)), None)
        remedy = "Correct the number or the date, or add the row in which it was tagged."
        if alike:
            remedy = f"If it is {alike.tag} of row {alike.row}, write both the same way, in a column formatted as text."
        return "tag", f"tag {now.tag} was found, but was not released at an earlier survey. {remedy}"
    if before.survey == now.survey:
        return "tag", f"tag {now.tag} is listed twice in one survey, here and in row {before.row}. Keep one row."
    if now.fate == "tagged":
        return "tag", f"tag {now.tag} was already used in row {before.row}. Give each carcass a number of its own."
    if before.fate == "recaptured":
        return "tag", f"tag {now.tag} was chopped in row {before.row}. If it was put back there, write rereleased."
    return None


def _damaged(tag: str) -> float | str:
    """What a spreadsheet may make of a tag number: 00417 becomes 417, and 12E3 becomes 12000."""
    try:
        return float(f"{float(tag):.12g}")
    except ValueError:
        return tag.casefold()
