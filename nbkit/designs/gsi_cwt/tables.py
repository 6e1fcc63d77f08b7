"""The tables of a genetic stock ID and coded-wire-tag study."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from nbkit.tables import SPECIES, YEAR, Column, Fault, Table, at_most

EVERY_FISHERY = "all"
OTHER_AGE = "other"  # fish that the indicator does not stand for

FISHERY = Column("fishery", "label", "The fishery that was sampled.")
CATCH_STRATUM = Column("stratum", "label", "A time or area of that fishery.")
SPAWNER_STRATUM = Column("stratum", "label", "A part of the indicator's mark-recapture study, such as male or female.")
AGE = Column("age", "label", "The age that the tag gives.")


def _catch_rows_are_clear(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[rows["genotyped"].isna() != rows["assigned"].isna()]:
        yield Fault(row, "assigned", "only one of genotyped and assigned is given. Give both, or neither.")
    for row in rows.index[rows["fishery"].str.casefold() == EVERY_FISHERY]:
        yield Fault(row, "fishery", f"'{EVERY_FISHERY}' stands for every fishery together. Use another name.")


def _recaptures_are_among_the_carcasses(rows: pd.DataFrame) -> Iterable[Fault]:
    carcasses = rows["clipped"] + rows["unclipped"] + rows["clip_unknown"]
    for row in rows.index[rows["recaptured"] > carcasses]:
        message = f"more marks were recaptured than the {carcasses[row]} carcasses that were handled."
        yield Fault(row, "recaptured", f"{message} Check clipped, unclipped and clip_unknown.")


CATCH = Table(
    "catch",
    description="Each fishery's catch of all stocks, and its genetic sample, by stratum.",
    columns=(
        SPECIES,
        YEAR,
        FISHERY,
        CATCH_STRATUM,
        Column("catch", "count", "Fish caught, of all stocks."),
        Column("genotyped", "count", "Fish genotyped. Blank where `genotypes` lists them.", blank=True, optional=True),
        Column("assigned", "count", "Those assigned to the aggregate.", blank=True, optional=True),
        Column(
            "mature", "flag", "Yes if the fishery takes only mature fish, as in a river.", blank=True, optional=True
        ),
    ),
    key=("species", "year", "fishery", "stratum"),
    required=True,
    rules=(
        at_most("genotyped", "catch", "fish were caught"),
        at_most("assigned", "genotyped", "fish were genotyped"),
        _catch_rows_are_clear,
    ),
)
CATCH_AGES = Table(
    "catch_ages",
    description="Scale ages of the fish that were assigned to the aggregate.",
    columns=(
        SPECIES,
        YEAR,
        FISHERY,
        CATCH_STRATUM,
        Column("age", "label", "The age as read, or 'other' for fish that the indicator does not stand for."),
        Column("fish", "count", "Fish of that age."),
    ),
    key=("species", "year", "fishery", "stratum", "age"),
)
GENOTYPES = Table(
    "genotypes",
    description="A row for each genotyped fish, in place of a stratum's counts in `catch` and `catch_ages`.",
    columns=(
        SPECIES,
        YEAR,
        FISHERY,
        CATCH_STRATUM,
        Column("probability", "share", "The probability that the fish belongs to the aggregate."),
        Column("age", "label", "Its age as read, or 'other'. Blank if it was not aged.", blank=True),
    ),
)
AGEING = Table(
    "ageing",
    description="Scale ages of fish whose true age is known. Without it, ages are taken as read.",
    columns=(
        replace(SPECIES, description="The species; blank for every species.", blank=True, optional=True),
        Column("read_age", "label", "The age read from the scale."),
        Column("true_age", "label", "The age that the fish's tag gave."),
        Column("fish", "count", "Fish of this aggregate."),
        Column("prior_fish", "count", "Fish of other stocks, which form the prior.", blank=True, optional=True),
    ),
    key=("species", "read_age", "true_age"),
)
INDICATOR = Table(
    "indicator",
    description="The indicator stock's mark-recapture study on the spawning grounds.",
    columns=(
        SPECIES,
        YEAR,
        SPAWNER_STRATUM,
        Column("marked", "count", "Live fish given a Petersen mark."),
        Column("recaptured", "count", "Those found as carcasses."),
        Column("clipped", "count", "Carcasses with a clipped adipose fin."),
        Column("unclipped", "count", "Carcasses with a whole adipose fin."),
        Column("clip_unknown", "count", "Carcasses whose fin could not be judged."),
        Column(
            "decoding_rate", "share", "The share of clipped carcasses whose head was taken and read.", minimum=0.001
        ),
    ),
    key=("species", "year", "stratum"),
    required=True,
    rules=(at_most("recaptured", "marked", "fish were marked"), _recaptures_are_among_the_carcasses),
)
ESCAPEMENT_TAGS = Table(
    "escapement_tags",
    description="The indicator's coded-wire tags that were decoded from the spawning grounds.",
    columns=(SPECIES, YEAR, SPAWNER_STRATUM, AGE, Column("tags", "count", "Tags decoded, before any expansion.")),
    key=("species", "year", "stratum", "age"),
    required=True,
)
FISHERY_TAGS = Table(
    "fishery_tags",
    description="The indicator's coded-wire tags that were decoded from each fishery.",
    columns=(
        SPECIES,
        YEAR,
        FISHERY,
        AGE,
        Column("tags", "count", "Tags decoded, before any expansion."),
        Column("sampling_rate", "share", "The chance that a tag in the catch was found and decoded.", minimum=0.001),
    ),
    key=("species", "year", "fishery", "age"),
    required=True,
)
TABLES = (CATCH, CATCH_AGES, GENOTYPES, AGEING, INDICATOR, ESCAPEMENT_TAGS, FISHERY_TAGS)
