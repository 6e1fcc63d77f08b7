"""Which neighbouring strata the stratified Petersen adds together. A pooling is a group number for each stratum."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nbkit.designs.temporal.counts import Counts
from nbkit.errors import InputError
from nbkit.stats import spas
from nbkit.stats.summary import Array

type Groups = NDArray[np.int64]

# SPAS's thresholds: a group must have more than these.
FEWEST_RELEASED, FEWEST_EXAMINED, FEWEST_RECAPTURED = 100, 50, 50


@dataclass(frozen=True)
class Pooling:
    """The rows that have releases and the columns that have fish, with their groups."""

    released: Array
    recaptured: Array
    unmarked: Array
    row_labels: list[str]
    column_labels: list[str]
    rows: Groups
    columns: Groups

    @property
    def row_names(self) -> list[str]:
        return names(self.row_labels, self.rows)

    @property
    def column_names(self) -> list[str]:
        return names(self.column_labels, self.columns)

    @cached_property
    def table(self) -> tuple[Array, Array, Array]:
        """Releases, recaptures and untagged fish after pooling."""
        matrix = spas.pool(spas.pool(self.recaptured, self.rows), self.columns, axis=1)
        return spas.pool(self.released, self.rows), matrix, spas.pool(self.unmarked, self.columns)

    @cached_property
    def fit(self) -> spas.Spas:
        return spas.fit(*self.table)

    def with_rows(self, rows: Groups) -> "Pooling":
        counts = self.released, self.recaptured, self.unmarked
        return Pooling(*counts, self.row_labels, self.column_labels, rows, self.columns)

    def logical(self) -> spas.Spas:
        """The same estimate with every row kept, so that its AIC can be set against other groupings of the rows."""
        return spas.fit(self.released, spas.pool(self.recaptured, self.columns, axis=1), self.table[2], self.rows)

    def coarser(self) -> list["Pooling"]:
        """This pooling, then each time with the two neighbours joined whose tagged shares are closest."""
        path = [self]
        while path[-1].rows.any():
            rows = path[-1].fit.by_row
            cv = np.array([row.sd / row.mean for row in rows])
            distance = np.abs(np.diff(np.log(path[-1].fit.tagged_share))) / (np.hypot(cv[1:], cv[:-1]) + 1e-9)
            path.append(self.with_rows(_join(path[-1].rows, int(distance.argmin()))))
        return path


def names(labels: Sequence[str], groups: Groups) -> list[str]:
    """Such as `23-25`, in the form that the options take."""
    members = [[label for label, at in zip(labels, groups, strict=True) if at == group] for group in np.unique(groups)]
    dash = " to " if "-" in labels[0] else "-"
    return [each[0] if len(each) == 1 else f"{each[0]}{dash}{each[-1]}" for each in members]


def choose(counts: Counts, options: Mapping[str, Any]) -> Pooling:
    """Rows or columns that are not pooled by hand follow the option `pooling`."""
    n, m, u = counts.complete()
    rows, columns = n > 0, m.sum(axis=0) + u > 0
    n, m, u = n[rows], m[rows][:, columns], u[columns]
    automatic = options["pooling"] == "auto"

    def groups(option: str, labels: list[str], kept: Any, by_rule: Groups) -> tuple[list[str], Groups]:
        if options[option].strip():
            by_rule = np.unique(_by_hand(option, options[option], labels)[kept], return_inverse=True)[1]
        elif not automatic:
            by_rule = np.arange(kept.sum())
        return [label for label, keep in zip(labels, kept, strict=True) if keep], by_rule

    by_rule = _inward(n, FEWEST_RELEASED) * (m.sum() > FEWEST_RECAPTURED)
    row_labels, row_groups = groups("pool_rows", counts.release_labels, rows, by_rule)
    by_rule = _inward(m.sum(axis=0) + u, FEWEST_EXAMINED)
    column_labels, column_groups = groups("pool_columns", counts.recovery_labels, columns, by_rule)
    pooling = Pooling(n, m, u, row_labels, column_labels, row_groups, column_groups)
    if automatic and not options["pool_rows"].strip():
        return _until_sound(pooling)
    if row_groups[-1] > column_groups[-1]:
        raise InputError(
            f"This pooling leaves {row_groups[-1] + 1} release strata and only {column_groups[-1] + 1} recovery "
            "strata, so their tagging rates cannot be told apart. Join more rows with pool_rows, or use pooling=auto."
        )
    return pooling


def _by_hand(option: str, text: str, labels: list[str]) -> Groups:
    """From ranges such as `23-25, 30-31`. A stratum that is in none stands alone."""
    position = {label: at for at, label in enumerate(labels)}
    stratum = r"\d{4}-\d\d-\d\d" if "-" in labels[0] else r"\d+"
    groups, taken = np.arange(len(labels)), np.zeros(len(labels), dtype=bool)
    for part in filter(None, map(str.strip, re.split("[,;]", text))):
        found = re.fullmatch(rf"({stratum})(?:\s*(?:-|–|to|\.\.)\s*({stratum}))?", part)
        first, last = (position.get(found[1], -1), position.get(found[2] or found[1], -1)) if found else (-1, -1)
        if not 0 <= first <= last:
            example = names(labels[:2], np.zeros(len(labels[:2]), dtype=int))[0]
            raise InputError(
                f"{option} has '{part}', which is not a range of this season's strata ({labels[0]} to {labels[-1]}). "
                f"Give ranges such as {example}, with commas between them."
            )
        if taken[first : last + 1].any():
            raise InputError(f"{option} has '{part}', which overlaps an earlier range. Name each stratum once.")
        groups[first : last + 1], taken[first : last + 1] = first, True
    return groups


def _join(groups: Groups, group: int) -> Groups:
    """Join a group and the next."""
    return groups - (groups > group)


def _inward(sizes: Array, fewest: float) -> Groups:
    """Work in from both thin ends of the run, closing a group once it is large enough."""
    starts = np.zeros(len(sizes), dtype=np.int64)
    top = bottom = 0.0
    for low in range(len(sizes) // 2):
        high = len(sizes) - 1 - low
        top, bottom = top + sizes[low], bottom + sizes[high]
        if top > fewest:
            starts[low + 1], top = 1, 0.0
        if bottom > fewest:
            starts[high], bottom = 1, 0.0
    return _absorb(starts.cumsum(), sizes, fewest)


def _absorb(groups: Groups, sizes: Array, fewest: float) -> Groups:
    """Join each group that is too small to its smaller neighbour."""
    while groups.any() and (totals := spas.pool(sizes, groups)).min() <= fewest:
        thin, padded = int(totals.argmin()), np.r_[np.inf, totals, np.inf]
        groups = _join(groups, thin - int(padded[thin] < padded[thin + 2]))
    return groups


def _until_sound(pooling: Pooling) -> Pooling:
    """Join the row at fault to its most similar neighbour, until the fit is off every boundary and well conditioned."""
    pooling = pooling.with_rows(_absorb(pooling.rows, pooling.recaptured.sum(axis=1), 0))
    while pooling.rows.any():
        matrix = pooling.table[1]
        # The row that counts most in the weakest combination of rows is tiny, or nearly a mixture of others.
        row = int(np.abs(np.linalg.svd(matrix)[0][:, -1]).argmax())
        if len(matrix) <= matrix.shape[1] and pooling.fit.condition <= spas.NEAR_SINGULAR:
            if not pooling.fit.boundary:
                break
            row = pooling.fit.boundary[0]
        sizes = np.linalg.norm(matrix, axis=1)
        likeness = matrix @ matrix[row] / sizes
        other = max(
            (at for at in (row - 1, row + 1) if 0 <= at < len(matrix)), key=lambda at: (likeness[at], -sizes[at])
        )
        pooling = pooling.with_rows(_join(pooling.rows, min(row, other)))
    return pooling
