"""The table of a sonar count."""

from collections.abc import Iterable

import pandas as pd

from nbkit.tables import SPECIES, YEAR, Column, Fault, Table


def _both_directions_or_neither(rows: pd.DataFrame) -> Iterable[Fault]:
    for blank, other in (("upstream", "downstream"), ("downstream", "upstream")):
        for row in rows.index[rows[blank].isna() & rows[other].notna()]:
            message = f"{blank} is blank but {other} is not. Put 0 for no fish, or blank both for an outage."
            yield Fault(row, blank, message)


FILES = Table(
    "sonar_files",
    description=(
        "A row for each reviewed file. An hour with no row, or with blank counts, is filled in and never read as zero."
    ),
    columns=(
        SPECIES,
        YEAR,
        Column("time", "time", "When the file starts, in standard time."),
        Column("half", "label", "The part of the river in view: whole if it is all.", choices=("near", "far", "whole")),
        Column(
            "minutes", "number", "The file's length; blank for 10.", blank=True, optional=True, minimum=0.1, maximum=60
        ),
        Column("upstream", "count", "Fish that moved upstream; blank if the file could not be read.", blank=True),
        Column("downstream", "count", "Fish that moved downstream; blank likewise.", blank=True),
    ),
    key=("species", "year", "time", "half"),
    required=True,
    rules=(_both_directions_or_neither,),
)
