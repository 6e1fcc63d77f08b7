"""Summary counts from the table `carcasses`, by following the history of each tag through the season."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from nbkit.designs.carcass.tables import CARCASSES, COUNTS
from nbkit.tables import Fault, Season


class Handling(NamedTuple):
    """A row of `carcasses`: one event in a tag's history, or some carcasses that were chopped with no tag."""

    row: int
    survey: pd.Timestamp
    tag: str
    group: str
    fate: str
    fish: float


class Summary(NamedTuple):
    surveys: pd.DataFrame  # rows like those of the table `surveys`
    regrouped: list[int]  # the rows at which a carcass found again was put in another group


def summarise(season: Season, rows: pd.DataFrame) -> Summary:
    """The four counts of each group and survey. A carcass stays in the group in which it was tagged."""
    rows = rows.assign(survey=rows["survey"].fillna(rows["date"]), fate=rows["fate"].str.lower())
    counts: dict[tuple[str, pd.Timestamp], Counter[str]] = defaultdict(Counter)  # by group and survey
    latest: dict[str, Handling] = {}  # the last event so far in each tag's history
    regrouped = []
    for handling in _in_order(rows):
        fault = _fault(handling, latest)
        if fault:
            season.fault(CARCASSES, fault.row, fault.column, fault.message)
            continue
        previous = latest.get(handling.tag)
        if previous:
            if handling.group not in ("", previous.group):
                regrouped.append(handling.row)
            handling = handling._replace(group=previous.group)
            counts[previous.group, previous.survey]["later_recaptured"] += 1
        this_survey = counts[handling.group, handling.survey]
        this_survey["recaptured" if previous else "maidens"] += int(handling.fish)
        if handling.fate in ("tagged", "rereleased"):
            this_survey["released"] += 1
        if handling.tag:
            latest[handling.tag] = handling
    season.verify()

    counted_groups = {group for group, _ in counts if group}
    table = []
    for group in rows["group"].unique():
        if group in counted_groups:
            for survey in rows["survey"].unique():
                table.append([group, survey, *(counts[group, survey][column] for column in COUNTS)])
    return Summary(pd.DataFrame(table, columns=["group", "date", *COUNTS]), regrouped)


def _in_order(rows: pd.DataFrame) -> list[Handling]:
    """The rows by survey. Within one, tagging comes first, so that a tag listed twice is reported as that."""
    rows = rows.assign(fish=rows["fish"].fillna(1), after_tagging=rows["fate"] != "tagged")
    ordered = rows.sort_values(["survey", "after_tagging"], kind="stable")
    return [Handling(*values) for values in ordered[["survey", "tag", "group", "fate", "fish"]].itertuples()]


def _fault(handling: Handling, latest: Mapping[str, Handling]) -> Fault | None:
    """Why this row cannot be true, if it cannot."""
    row, tag, fate = handling.row, handling.tag, handling.fate
    if fate in ("chopped", "tagged") and handling.fish and not handling.group:
        return Fault(row, "group", "a new carcass needs its group. Fill it in.")
    if fate == "chopped":
        message = f"a chopped carcass has no tag, but this has {tag}. If it was found with one, write recaptured."
        return Fault(row, "fate", message) if tag else None
    if not tag:
        return Fault(row, "tag", f"a {fate} carcass needs its tag number. Fill it in.")
    if handling.fish != 1:
        return Fault(row, "fish", f"tag {tag} is on one carcass, not {handling.fish:.0f}. Leave fish blank.")
    conflict = _conflict_with_history(handling, latest)
    return Fault(row, "tag", conflict) if conflict else None


def _conflict_with_history(handling: Handling, latest: Mapping[str, Handling]) -> str:
    """A message if this event cannot follow the earlier ones of its tag, or else nothing."""
    tag = handling.tag
    previous = latest.get(tag)
    if previous is None:
        if handling.fate == "tagged":
            return ""
        return f"tag {tag} was found, but was not released at an earlier survey. {_remedy_for_unknown(tag, latest)}"
    if previous.survey == handling.survey:
        return f"tag {tag} is listed twice in one survey, here and in row {previous.row}. Keep one row."
    if handling.fate == "tagged":
        return f"tag {tag} was already used in row {previous.row}. Give each carcass a number of its own."
    if previous.fate == "recaptured":
        return f"tag {tag} was chopped in row {previous.row}. If it was put back there, write rereleased."
    return ""


def _remedy_for_unknown(tag: str, latest: Mapping[str, Handling]) -> str:
    for known in latest.values():
        if _as_a_spreadsheet_reads(known.tag) == _as_a_spreadsheet_reads(tag):
            return f"If it is {known.tag} of row {known.row}, write both the same way, in a column formatted as text."
    return "Correct the number or the date, or add the row in which it was tagged."


def _as_a_spreadsheet_reads(tag: str) -> float | str:
    """What a spreadsheet may make of a tag number: 00417 becomes 417, and 12E3 becomes 12000."""
    try:
        return float(f"{float(tag):.12g}")
    except ValueError:
        return tag.casefold()
