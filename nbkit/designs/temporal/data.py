"""What a fit reads: the counts, and the form of model that they and the options call for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from nbkit.designs.shared.fishwheel import tables as fishwheel
from nbkit.designs.shared.removals.data import Removals, read_removals, strata_or_totals
from nbkit.designs.shared.removals.tables import REMOVAL_TABLES
from nbkit.designs.temporal import counts as matrix
from nbkit.designs.temporal import pooling
from nbkit.designs.temporal.tables import COVARIATES, FALL_BACK, UNMARKED
from nbkit.errors import InputError
from nbkit.model.options import to_number
from nbkit.stats.summary import Array
from nbkit.tables import Season


@dataclass(frozen=True)
class Data:
    season: Season
    options: Mapping[str, Any]
    counts: matrix.Counts
    removals: Removals | None
    fall_back: tuple[int, int] | None  # fish that reached the recovery site, and fish that did not
    # The rest is for the Bayesian model alone.
    lags: int = 1  # travel times of 0 to lags - 1 strata
    pieces: tuple[int, ...] = ()  # the lengths of the run curve's smooth pieces
    covariates: Mapping[str, Array] | None = None
    travel_counts: tuple[float, ...] = ()

    @property
    def bayesian(self) -> bool:
        return self.options["model"] == "btspas"

    @property
    def form(self) -> str:
        return "fall-back" if self.fall_back else "non-diagonal" if self.lags > 1 else "diagonal"

    @cached_property
    def pooling(self) -> pooling.Pooling:
        """Beside a Bayesian fit, the automatic one."""
        automatic = {"pooling": "auto", "pool_rows": "", "pool_columns": ""}
        return pooling.choose(self.counts, automatic if self.bayesian else self.options)

    @cached_property
    def arrival(self) -> np.ndarray:
        """For each release and lag, the recovery stratum's position; one past the last where there is none."""
        first, size = self.counts.lags[:, 0], len(self.counts.unmarked)
        column = np.arange(self.lags) - first[:, None]
        return np.where((column >= 0) & (column < size), column, size)

    def by_lag(self, by_column: Array) -> Array:
        """Values whose last axis is the recovery strata, for each release and lag. Zero outside the study."""
        return np.concatenate([by_column, np.zeros_like(by_column[..., :1])], axis=-1)[..., self.arrival]

    @cached_property
    def recaptured(self) -> Array:
        """By release and lag."""
        return np.take_along_axis(np.pad(self.counts.recaptured, ((0, 0), (0, 1))), self.arrival, axis=1)


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    counts = matrix.read(season, options)
    fall_back = removals = None
    if options["net_tags"]:
        if len(rows := season.use(FALL_BACK)):
            followed, available = rows[["radio_tagged", "available"]].iloc[0].tolist()
            fall_back = available, followed - available
        else:
            removals = _removals(season, int(counts.applied.sum()))
    if options["model"] == "spas":
        data = Data(season, options, counts, removals, fall_back)
        _ = data.pooling  # a pooling that cannot be fitted is refused now
        return data
    longest = int(counts.lags[counts.recaptured > 0].max())
    travel_counts = tuple(
        to_number("A count in travel_prior", word, (0.001, 1e6))
        for word in options["travel_prior"].replace(",", " ").split()
    )
    lags = max(longest + 1, len(travel_counts)) if options["max_lag"] is None else options["max_lag"] + 1
    if lags <= longest:
        raise InputError(f"max_lag is {lags - 1}, but some fish took {longest} strata to be recaptured. Raise it.")
    if travel_counts and len(travel_counts) != lags:
        raise InputError(
            f"travel_prior has {len(travel_counts)} counts, but needs {lags}: one for each lag from 0 to {lags - 1}."
        )
    pieces = _pieces(season, counts, options["jump_after"])
    covariates = _covariates(season, counts, options["covariates"])
    return Data(season, options, counts, removals, fall_back, lags, pieces, covariates, travel_counts)


def has_removals(season: Season) -> bool:
    return any(len(season.peek(table)) for table in REMOVAL_TABLES)


def fishwheel_releases(season: Season) -> Any:
    """The season's rows in the `unstratified` design's table of releases, if it has any."""
    return strata_or_totals(season.peek(fishwheel.RELEASES), "site", stratified=False)


def _removals(season: Season, tags: int) -> Removals | None:
    if not has_removals(season):
        return None
    # Only fish tagged at the lower site can spawn below the upper one. Without the sites' counts, all were.
    lower, sites = tags, fishwheel_releases(season)
    if sites["tags"].sum() and (name := season.setting("lower_site")):
        season.use(fishwheel.RELEASES, sites)
        lower = round(
            tags * sites.loc[sites["site"].str.casefold() == name.casefold(), "tags"].sum() / sites["tags"].sum()
        )
    return read_removals(season, (tags,), (lower,))


def _pieces(season: Season, counts: matrix.Counts, jumps: tuple[str, ...]) -> tuple[int, ...]:
    labels = counts.recovery_labels
    ends = sorted({0, *(labels.index(jump) + 1 for jump in jumps), len(labels)})
    for start, end in pairwise(ends):
        if np.count_nonzero(counts.unmarked[start:end]) < 2:
            remedy = "Remove a stratum from jump_after" if jumps else "Use model=spas"
            message = f"from {labels[start]} to {labels[end - 1]} fewer than two strata have untagged fish"
            season.fault(UNMARKED, None, "unmarked", f"{message}, too few to draw a run curve through. {remedy}.")
    return tuple(np.diff(ends).tolist())


def offered_covariates(season: Season) -> list[str]:
    names = season.peek(COVARIATES)["covariate"].unique()
    return [*(f"{name}{power}" for name in names for power in ("", "^2")), "none"]


def _covariates(season: Season, counts: matrix.Counts, chosen: tuple[str, ...] | None) -> dict[str, Array]:
    """Each term's value in every recovery stratum. By default, every covariate of the table, as a straight line."""
    rows = season.peek(COVARIATES)
    terms = [term for term in (rows["covariate"].unique() if chosen is None else chosen) if term != "none"]
    rows = season.use(COVARIATES, rows[rows["covariate"].isin([*terms, *(term.removesuffix("^2") for term in terms)])])
    rows = rows.sort_values("species", kind="stable")  # so a species' own value replaces one for every species
    found = {}
    for term in terms:
        name = term if term in set(rows["covariate"]) else term.removesuffix("^2")
        own = rows[rows["covariate"] == name]
        known = dict(zip(map(matrix.label, own["recovery_stratum"]), own["value"], strict=True))
        values = np.array([known.get(label, np.nan) for label in counts.recovery_labels]) ** (1 if name == term else 2)
        if len(gaps := np.array(counts.recovery_labels)[np.isnan(values) & counts.fishing]):
            message = f"{name} has no value for stratum {', '.join(gaps)}. Add the rows, or set covariates=none."
            season.fault(COVARIATES, None, "value", message)
            season.verify()
        found[term] = np.where(counts.fishing, values, values[counts.fishing].mean())
        columns = np.column_stack([np.ones(len(values)), *found.values()])
        if np.linalg.matrix_rank(columns / np.abs(columns).max(axis=0).clip(1e-300)) <= len(found):
            message = (
                f"{term} is constant, or follows from the other covariates. Leave it out of the option covariates."
            )
            season.fault(COVARIATES, None, "value", message)
            season.verify()
    return found
