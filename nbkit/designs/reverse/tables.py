"""The groups of a run, their catch in the assessment fishery, and the escapements that serve as marks."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs import cwt_run, pit, sonar
from nbkit.errors import InputError, unknown
from nbkit.model import Fit
from nbkit.model.context import case_for
from nbkit.stats.summary import Array
from nbkit.tables import SPECIES, YEAR, Column, Fault, Season, Table
from nbkit.tables.common import PRIORS

SURVEYS = {module.DESIGN.name: module.DESIGN for module in (pit, sonar, cwt_run)}
GROUP = Column("group", "label", "A group that the samples tell apart, such as clipped Chilliwack.")
AMOUNTS = ("escapement", "se", "harvest", "harvest_se")


def _one_source_of_marks(rows: pd.DataFrame) -> Iterable[Fault]:
    marked, fitted = rows["role"] == "marked", rows["design"] != ""
    for name in "escapement", "se":
        for row in rows.index[marked & ~fitted & rows[name].isna()]:
            yield Fault(row, name, f"{name} is blank for a marked group. Fill it in, or name the design that fits it.")
        for row in rows.index[marked & fitted & rows[name].notna()]:
            yield Fault(row, name, f"both {name} and design are given. Leave one of them blank.")
    for row in rows.index[~marked & (fitted | rows[list(AMOUNTS)].notna().any(axis=1))]:
        yield Fault(row, "role", "only a marked group has an escapement or harvest. Clear them, or change its role.")
    for name, error in ("escapement", "se"), ("harvest", "harvest_se"):
        for row in rows.index[rows[error] > 3 * rows[name].fillna(0 if name == "harvest" else np.inf)]:
            yield Fault(row, error, f"{error} is over three times {name}. Give a standard error, not a variance.")
    for row in rows.index[marked & (rows["escapement"] == 0)]:
        yield Fault(row, "escapement", "a group with no escapement cannot serve as marks. Make its role unmarked.")


def _amount(name: str, description: str) -> Column:
    return Column(name, "number", description, blank=True, optional=True, minimum=0)


GROUPS = Table(
    "assessment_groups",
    "The groups in the assessment fishery's catch. A marked one has an escapement, fitted or typed in.",
    (
        SPECIES,
        YEAR,
        GROUP,
        Column(
            "role",
            "label",
            "marked if its escapement is known, excluded if it is not of this run, and otherwise unmarked.",
            choices=("marked", "unmarked", "excluded"),
        ),
        Column("released", "flag", "Yes if its fish are released alive, no if they are killed for samples."),
        Column("design", "label", "The design whose fit gives the escapement.", True, True, choices=tuple(SURVEYS)),
        _amount("escapement", "Fish that reached their own river, if no design is named."),
        _amount("se", "Its standard error."),
        _amount("harvest", "Fish taken between the assessment fishery and that river; blank for none."),
        _amount("harvest_se", "Its standard error; blank for none."),
    ),
    key=("species", "year", "group"),
    required=True,
    rules=(_one_source_of_marks,),
)
CATCH = Table(
    "assessment_catch",
    "The assessment fishery's catch of each group in each period, 0 where there was none.",
    (
        SPECIES,
        YEAR,
        Column("period", "period", "The period's number or first day."),
        GROUP,
        Column("caught", "number", "Fish of the group; a fraction may come from genetic assignment.", minimum=0),
        _amount("se", "The standard error from identifying them, not from chance in the catch; blank for none."),
    ),
    key=("species", "year", "period", "group"),
    required=True,
)
EXPECTED = Table(
    "assessment_shares",
    "Each group's expected share of the catch. It serves to plan a fishery, and never enters an estimate.",
    (SPECIES, GROUP, Column("share", "share", "Its share of all fish caught.")),
    key=("species", "group"),
)


@dataclass(frozen=True, eq=False)
class Fishery:
    """Arrays are by marked stock, then period. The catch has a last row for all unmarked fish."""

    stocks: tuple[str, ...]
    upriver: Array  # escapement and harvest, E + F
    upriver_se: Array
    released: NDArray[np.bool_]
    catch: Array
    catch_se: Array
    periods: tuple[str, ...] = ()
    excluded: float = 0.0
    surveys: tuple[Fit | None, ...] = ()  # the fit that gave each escapement
    model: str = "bayesian"
    chance: bool = True

    @property
    def recaptured(self) -> Array:
        return self.catch[:-1].sum(axis=1)

    @property
    def unmarked(self) -> float:
        return float(self.catch[-1].sum())

    @property
    def marks(self) -> Array:
        """Equation 2. A released fish is already in its escapement; a killed one is not."""
        return self.upriver + self.recaptured * ~self.released


def prepare(season: Season, options: Mapping[str, Any]) -> Fishery:
    groups, catch = season.use(GROUPS), season.use(CATCH)
    periods = _check_catch(season, groups, catch)
    marked = groups[groups["role"] == "marked"]
    surveys = tuple(_survey(season, name) if name else None for name in marked["design"])
    escapement, se, harvest, harvest_se = marked[list(AMOUNTS)].fillna(0).to_numpy(copy=True).T
    for at, survey in enumerate(surveys):
        if survey:
            estimate = survey.estimate("abundance")
            unstable = "abundance" in survey.unstable
            escapement[at], se[at] = (estimate.median, estimate.spread) if unstable else estimate[:2]

    def by_role(values: pd.Series) -> Array:
        table = values.groupby([catch["group"].str.casefold(), catch["period"].map(periods.index)]).sum().unstack()
        table = table.reindex(groups["group"].str.casefold()).fillna(0).to_numpy()
        return np.vstack([table[groups["role"] == "marked"], table[groups["role"] == "unmarked"].sum(axis=0)])

    caught = by_role(catch["caught"])
    fishery = Fishery(
        tuple(marked["group"]),
        escapement + harvest,
        np.hypot(se, harvest_se),
        marked["released"].to_numpy(),
        caught,
        np.sqrt(by_role(catch["se"].fillna(0) ** 2)),
        tuple(f"{period:%Y-%m-%d}" if isinstance(period, pd.Timestamp) else str(period) for period in periods),
        max(float(catch["caught"].sum() - caught.sum()), 0),
        surveys,
        options["model"],
        options["chance"],
    )
    for row, fish, released in zip(marked.index, fishery.upriver, fishery.recaptured * fishery.released, strict=True):
        if fish <= 0 or fish < released:
            message = f"{released:g} of this group were released, but escapement and harvest come to {fish:,.0f}."
            season.fault(GROUPS, row, "escapement", f"{message} Correct one of them.")
    if not caught.any():
        season.fault(CATCH, None, "caught", "no fish of this run was caught, so there is nothing to estimate from.")
    elif fishery.model != "bayesian" and not fishery.recaptured.any():
        season.fault(
            CATCH, None, "caught", "no marked fish was caught, so only the option model=bayesian has an answer."
        )
    return fishery


def _check_catch(season: Season, groups: pd.DataFrame, catch: pd.DataFrame) -> list[Any]:
    """The periods in order, once every group is known to have its rows."""
    for role in "marked", "unmarked":
        if not (groups["role"] == role).any():
            season.fault(GROUPS, None, "role", f"no group is {role}. The estimate needs at least one that is.")
    for row in groups.index[(groups["design"] != "") & groups["design"].duplicated()]:
        season.fault(GROUPS, row, "design", "another group has this design, and a fit counts one stock. Type it in.")
    names = catch["group"].str.casefold()
    for row, name in catch.loc[~names.isin(groups["group"].str.casefold()), "group"].items():
        season.fault(CATCH, row, "group", str(unknown("group", name, groups["group"])))
    for row in catch.index[catch["se"] > 3 * catch["caught"].clip(lower=1)]:
        season.fault(CATCH, row, "se", "se is over three times caught. Give a standard error, in fish.")
    if catch["period"].map(lambda period: isinstance(period, pd.Timestamp)).nunique() > 1:
        season.fault(CATCH, None, "period", "some periods are numbers and some are dates. Use one kind.")
    season.verify()
    periods, present = sorted(set(catch["period"])), set(zip(names, catch["period"], strict=True))
    for name in groups.loc[groups["role"] != "excluded", "group"]:
        for period in periods:
            if (name.casefold(), period) not in present:
                message = f"{name} has no row for period {str(period)[:10]}. Add one, with 0 if none was caught."
                season.fault(CATCH, None, "group", message)
    season.verify()
    return periods


def _survey(season: Season, name: str) -> Fit:
    """Another design's fit under the study's own priors. Its rows count as this season's."""
    try:
        case = case_for(season.study, SURVEYS[name], season.species, season.year, None)
    except InputError as error:
        asked = f"{GROUPS.name} takes an escapement from the {name} design, which cannot be fitted."
        raise InputError(f"{asked} Mend what follows, or type in escapement and se.", *error.problems) from None
    for table, rows in case.season.used.items():
        # Each design uses its own rows of the priors table, so they are kept apart.
        season.use(replace(table, name=f"priors of {name}") if table is PRIORS else table, rows)
    return Fit(case, None, 1, None, None).run()
