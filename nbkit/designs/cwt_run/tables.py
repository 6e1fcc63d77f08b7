"""The tables of a terminal run estimated from coded-wire tags."""

from nbkit.tables import SPECIES, YEAR, Column, Table

STOCKS = Table(
    "terminal_stocks",
    description="The two tagged hatchery stocks: the indicator, which returns to a counted hatchery, and the other.",
    columns=(
        SPECIES,
        YEAR,
        Column("stock", "label", "The stock's name."),
        Column("indicator", "flag", "Yes for the stock whose spawners are counted at the hatchery.", blank=True),
        Column("released", "count", "Clipped and tagged smolts released from this return's brood.", minimum=1),
        Column("released_unclipped", "count", "Smolts of that brood released without a clip."),
        Column("hatchery", "count", "Its clipped adults counted at the hatchery, with a tag or without."),
        Column("creel_tags", "count", "Its tags in heads from the terminal sport fishery."),
        Column("carcass_tags", "count", "Its tags in carcasses on the spawning grounds."),
        Column(
            "preterminal_tags", "count", "Its tags from fisheries at sea; blank if unused.", blank=True, optional=True
        ),
    ),
    key=("species", "year", "stock"),
    required=True,
)
SURVEYS = Table(
    "terminal_surveys",
    description="The season's creel survey and carcass survey.",
    columns=(
        SPECIES,
        YEAR,
        Column("harvest", "number", "Clipped fish kept in the terminal sport fishery, from the creel.", minimum=0),
        Column("harvest_se", "number", "Its standard error.", minimum=0),
        Column("creel_no_pin", "count", "Heads of clipped fish from that fishery that held no tag."),
        Column("carcass_no_pin", "count", "Clipped carcasses that held no tag."),
        Column("carcass_unclipped", "count", "Carcasses with an adipose fin."),
    ),
    key=("species", "year"),
    required=True,
)
