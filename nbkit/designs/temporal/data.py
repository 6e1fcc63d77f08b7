"""What a fit reads: the counts, and the form of model that they and the options call for."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nbkit.designs.shared.fishwheel import tables as fishwheel
from nbkit.designs.shared.removals.data import Removals, read_removals, strata_or_totals
from nbkit.designs.shared.removals.tables import REMOVAL_TABLES
from nbkit.designs.temporal import strata
from nbkit.designs.temporal.counts import Counts, read_counts
from nbkit.designs.temporal.passage import Passage, without_false_zeros
from nbkit.designs.temporal.pooling import Pooling, choose_pooling
from nbkit.designs.temporal.tables import COVARIATES, FALL_BACK, UNMARKED
from nbkit.errors import InputError
from nbkit.model import registry
from nbkit.model.context import case_for
from nbkit.model.options import to_number
from nbkit.stats.summary import Array
from nbkit.tables import Season

SQUARED = "^2"  # after a covariate's name, in the option `covariates`
MODEL_PHRASES = {
    "btspas": "smooth the run over the season (BTSPAS)",
    "spas": "estimate each part of the season on its own, with no smoothing (SPAS)",
}


class FallBack(NamedTuple):
    """Radio-tagged fish, by whether they reached the recovery site."""

    went_on: int
    fell_back: int


@dataclass(frozen=True)
class Data:
    """A fish's lag is the number of strata that it takes from release to the recovery site."""

    season: Season
    options: Mapping[str, Any]
    counts: Counts
    # What is known of tags that leave the run. At most one of these is used.
    removals: Removals | None
    fall_back: FallBack | None
    # The rest is for the Bayesian model alone.
    possible_lags: tuple[int, ...] = (0,)
    pieces: tuple[int, ...] = ()  # the lengths of the run curve's smooth pieces
    covariates: Mapping[str, Array] = field(default_factory=dict)  # each term's value in every recovery stratum
    travel_counts: tuple[float, ...] = ()  # the fish of an earlier study, by lag

    @property
    def bayesian(self) -> bool:
        return self.options["model"] == "btspas"

    @property
    def lags(self) -> int:
        """How many lags are possible."""
        return len(self.possible_lags)

    @property
    def form(self) -> str:
        """Which of BTSPAS's models these data call for."""
        if self.fall_back:
            return "fall-back"
        return "non-diagonal" if self.lags > 1 else "diagonal"

    @cached_property
    def passage(self) -> Passage:
        return Passage(self.counts)

    @cached_property
    def pooling(self) -> Pooling:
        """The strata that SPAS joins. Beside a Bayesian fit, they are joined automatically."""
        if self.bayesian:
            return choose_pooling(self.counts)
        return choose_pooling(
            self.counts,
            automatic=self.options["pooling"] == "auto",
            pool_rows=self.options["pool_rows"],
            pool_columns=self.options["pool_columns"],
        )

    @cached_property
    def arrival(self) -> NDArray[np.int64]:
        """For each release and lag, the recovery stratum's position; one past the last where there is none."""
        recovery_strata = len(self.counts.unmarked)
        lag_to_first_stratum = self.counts.lags[:, :1]
        position = np.array(self.possible_lags) - lag_to_first_stratum
        return np.where((position >= 0) & (position < recovery_strata), position, recovery_strata)

    def by_lag(self, by_recovery: Array) -> Array:
        """Values whose last axis is the recovery strata, for each release and lag. Zero outside the study."""
        outside = np.zeros_like(by_recovery[..., :1])
        return np.concatenate([by_recovery, outside], axis=-1)[..., self.arrival]

    @cached_property
    def recaptured(self) -> Array:
        """The recaptures by release and lag."""
        with_zero_outside = np.pad(self.counts.recaptured, ((0, 0), (0, 1)))
        return np.take_along_axis(with_zero_outside, self.arrival, axis=1)


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    counts = read_counts(season, options)
    if options["doubt_zeros"]:
        counts = without_false_zeros(counts)
    fall_back = removals = None
    if options["net_tags"]:
        fall_back = _fall_back(season)
        if not fall_back and has_removals(season):
            removals = _removals(season, int(counts.applied.sum()))
    data = Data(season, options, counts, removals, fall_back)
    if not data.bayesian:
        _ = data.pooling  # so that a pooling which cannot be fitted is refused with the other faults of the input
        return data
    travel_counts = _travel_counts(options["travel_prior"])
    return replace(
        data,
        travel_counts=travel_counts,
        possible_lags=_possible_lags(counts, options, travel_counts),
        pieces=_pieces(season, counts, options["jump_after"]),
        covariates=_covariates(season, counts, options["covariates"]),
    )


def defensible_models(data: Data) -> dict[str, str]:
    """The estimators that these counts allow."""
    season = data.season
    allowed = {}
    for model, phrase in MODEL_PHRASES.items():
        with suppress(InputError):
            case_for(
                season.study, registry.get("temporal"), season.species, season.year, {**data.options, "model": model}
            )
            allowed[model] = phrase
    return allowed


def has_removals(season: Season) -> bool:
    return any(len(season.peek(table)) for table in REMOVAL_TABLES)


def has_lost_tags(season: Season) -> bool:
    """Whether the study says anything of tags that leave the run."""
    return has_removals(season) or len(season.peek(FALL_BACK)) > 0


def fishwheel_releases(season: Season) -> pd.DataFrame:
    """The season's tags by site, if the study also has the fishwheel designs' table of releases."""
    return strata_or_totals(season.peek(fishwheel.RELEASES), "site", stratified=False)


def _fall_back(season: Season) -> FallBack | None:
    rows = season.use(FALL_BACK)
    if rows.empty:
        return None
    followed, went_on = rows[["radio_tagged", "available"]].iloc[0].tolist()
    return FallBack(went_on=went_on, fell_back=followed - went_on)


def _removals(season: Season, tags: int) -> Removals:
    # Only fish tagged at the lower site can spawn below the upper one. Without the sites' counts, all were.
    lower_tags = tags
    sites = fishwheel_releases(season)
    lower_site = season.setting("lower_site") if sites["tags"].sum() else ""
    if lower_site:
        season.use(fishwheel.RELEASES, sites)
        at_lower_site = sites.loc[sites["site"].str.casefold() == lower_site.casefold(), "tags"].sum()
        lower_tags = round(tags * at_lower_site / sites["tags"].sum())
    return read_removals(season, (tags,), (lower_tags,))


def _travel_counts(typed: str) -> tuple[float, ...]:
    words = typed.replace(",", " ").split()
    return tuple(to_number("A count in travel_prior", word, (0.001, 1e6)) for word in words)


def _possible_lags(counts: Counts, options: Mapping[str, Any], travel_counts: tuple[float, ...]) -> tuple[int, ...]:
    """The lags that were seen, and any longer ones up to `max_lag`. An earlier study makes every lag possible."""
    seen = np.unique(counts.lags[counts.recaptured > 0]).tolist()
    longest_seen, max_lag = seen[-1], options["max_lag"]
    if max_lag is None:
        max_lag = max(longest_seen, len(travel_counts) - 1)
    if max_lag < longest_seen:
        raise InputError(f"max_lag is {max_lag}, but some fish took {longest_seen} strata to be recaptured. Raise it.")
    lags = max_lag + 1
    if travel_counts and len(travel_counts) != lags:
        raise InputError(
            f"travel_prior has {len(travel_counts)} counts, but needs {lags}: one for each lag from 0 to {max_lag}."
        )
    if travel_counts or options["unseen_lags"]:
        return tuple(range(lags))
    return (*seen, *range(longest_seen + 1, lags))


def _pieces(season: Season, counts: Counts, jump_after: tuple[str, ...]) -> tuple[int, ...]:
    """The number of strata in each piece of the run curve, which breaks at every jump."""
    labels = counts.recovery_labels
    after_jumps = [labels.index(stratum) + 1 for stratum in jump_after if stratum in labels]
    breaks = sorted({0, *after_jumps, len(labels)})
    for start, end in pairwise(breaks):
        if np.count_nonzero(counts.unmarked[start:end]) < 2:
            remedy = "Remove a stratum from jump_after" if jump_after else "Use model=spas"
            message = f"from {labels[start]} to {labels[end - 1]} fewer than two strata have untagged fish"
            season.fault(UNMARKED, None, "unmarked", f"{message}, too few to draw a run curve through. {remedy}.")
    return tuple(np.diff(breaks).tolist())


def offered_covariates(season: Season) -> list[str]:
    """The terms that the option `covariates` may name."""
    terms = []
    for name in season.peek(COVARIATES)["covariate"].unique():
        terms += [name, name + SQUARED]
    return [*terms, "none"]


def _covariates(season: Season, counts: Counts, chosen: tuple[str, ...] | None) -> dict[str, Array]:
    """Each term's value in every recovery stratum. By default, every covariate of the table, as a straight line."""
    rows = season.peek(COVARIATES)
    if chosen is None:
        chosen = tuple(rows["covariate"].unique())
    terms = [term for term in chosen if term != "none"]
    names = terms + [term.removesuffix(SQUARED) for term in terms]
    rows = season.use(COVARIATES, rows[rows["covariate"].isin(names)])
    rows = rows.sort_values("species", kind="stable")  # so a species' own value replaces one for every species

    by_term = {}
    for term in terms:
        by_term[term] = _term_values(season, counts, rows, term)
        if not _vary_independently(list(by_term.values())):
            remedy = "Leave it out of the option covariates."
            message = f"{term} is constant, or follows from the other covariates. {remedy}"
            season.fault(COVARIATES, None, "value", message)
            season.verify()
    return by_term


def _term_values(season: Season, counts: Counts, rows: pd.DataFrame, term: str) -> Array:
    """A covariate or its square in each recovery stratum. One in which the trap was not fishing takes the mean."""
    is_square = term not in set(rows["covariate"])
    name = term.removesuffix(SQUARED) if is_square else term
    rows = rows[rows["covariate"] == name]
    by_stratum = dict(zip(map(strata.label, rows["recovery_stratum"]), rows["value"], strict=True))
    values = np.array([by_stratum.get(label, np.nan) for label in counts.recovery_labels])
    if is_square:
        values = values**2
    gaps = np.array(counts.recovery_labels)[np.isnan(values) & counts.fishing]
    if len(gaps):
        message = f"{name} has no value for stratum {', '.join(gaps)}. Add the rows, or set covariates=none."
        season.fault(COVARIATES, None, "value", message)
        season.verify()
    return np.where(counts.fishing, values, values[counts.fishing].mean())


def _vary_independently(terms: list[Array]) -> bool:
    """Whether a regression can tell these terms from each other, and from its intercept."""
    columns = np.column_stack([np.ones(len(terms[0])), *terms])
    scaled = columns / np.abs(columns).max(axis=0).clip(1e-300)
    return bool(np.linalg.matrix_rank(scaled) > len(terms))
