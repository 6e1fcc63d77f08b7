"""The setting by which a study states that its river has no such fishery or removal, so that no check asks for one."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from nbkit.tables.schema import Fault
from nbkit.tables.spelling import name_key, quoted

SETTING = "river_has_no"
KINDS = ("harvest", "domestic_harvest", "other_removals", "mortality", "tag_loss", "spawning")


class Absence(NamedTuple):
    kind: str
    species: str  # blank for all


def _absences(value: str) -> list[Absence]:
    """The items of a value such as `other_removals, spawning for sockeye`."""
    items = [item.strip() for item in re.split(r"[,;\n]", value.lower())]
    parts = [item.partition(" for ") for item in items if item]
    return [Absence(kind, species) for kind, _, species in parts]


def is_stated(value: str, kind: str, species: str) -> bool:
    """Whether a value of the setting rules out one of KINDS for a species. No harvest means no domestic harvest."""
    kinds = {name_key(each.kind) for each in _absences(value) if name_key(each.species) in ("", name_key(species))}
    return name_key(kind) in kinds or (kind == "domestic_harvest" and "harvest" in kinds)


def how_to_state(*kinds: str) -> str:
    """The remedy of a warning that some of KINDS have no rows."""
    return f"If the river has none, say so in the study table: the setting {SETTING}, with '{', '.join(kinds)}'."


def stated_in(rows: pd.DataFrame) -> Iterable[tuple[int, Absence]]:
    """Each item of the setting in the study table, with its row."""
    for row, value in rows.loc[rows["setting"].map(name_key) == name_key(SETTING), "value"].items():
        for absence in _absences(value):
            yield row, absence


def kinds_are_known(rows: pd.DataFrame) -> Iterable[Fault]:
    """A rule of the study table."""
    known = {name_key(kind) for kind in KINDS}
    for row, absence in stated_in(rows):
        if name_key(absence.kind) not in known:
            choices = f"Choose from: {', '.join(KINDS)}, with commas between."
            yield Fault(row, "value", f"{SETTING} cannot be {quoted(absence.kind)}. {choices}")
