"""The tables of the fishwheel designs. Those of the tag removals are in `shared/removals`."""

from dataclasses import replace

from nbkit.designs.shared.removals.tables import STRATUM
from nbkit.tables import SPECIES, YEAR, Column, Table, at_most, common

STUDY = replace(
    common.STUDY,
    description="The river and its tagging sites: river, lower_site, lower_site_name, upper_site, upper_site_name. "
    "In river_has_no, the fisheries and removals that it lacks.",
    required=True,
)
RELEASES = Table(
    "releases",
    "Tags applied, by site.",
    columns=(
        SPECIES,
        YEAR,
        Column("site", "label", "Where they were applied: the study's lower_site or upper_site."),
        STRATUM,
        Column("tags", "count", "Fish tagged and released."),
    ),
    key=("species", "year", "site", "stratum"),
    required=True,
)
RECOVERIES = Table(
    "recoveries",
    "Fish inspected upriver and the tags found on them, by site.",
    columns=(
        SPECIES,
        YEAR,
        Column("site", "label", "The fishway, weir or stream."),
        STRATUM,
        Column("inspected", "count", "Fish looked at, with or without a tag."),
        Column("tagged", "count", "Those of them that had a tag."),
        Column(
            "use",
            "flag",
            "No leaves the site out unless the option sites names it.",
            blank=True,
            optional=True,
            default=True,
        ),
    ),
    key=("species", "year", "site", "stratum"),
    required=True,
    rules=(at_most("tagged", "inspected", "fish were inspected"),),
)
HARVEST = Table(
    "harvest",
    "Fish that were caught, and are added back to the run.",
    columns=(
        SPECIES,
        YEAR,
        Column(
            "where",
            "text",
            "At the upper site, between the sites, or at the lower.",
            choices=("upper", "between", "lower"),
        ),
        Column("fishery", "label", "Who caught them."),
        Column("fish", "number", "The catch, counted or estimated.", minimum=0),
        Column("se", "number", "The standard error; 0 for an exact count.", minimum=0),
    ),
    key=("species", "year", "where", "fishery"),
)
