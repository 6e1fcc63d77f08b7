"""Which neighbouring strata the stratified Petersen adds together.

Rows are release strata and columns recovery strata. A pooling gives each of them a group number, counted from 0.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from nbkit.designs.temporal.counts import Counts, Flags, Matrix
from nbkit.errors import InputError
from nbkit.stats import spas
from nbkit.stats.summary import Array

type Groups = NDArray[np.int64]

# SPAS's thresholds. A group of rows or of columns, and the season's recaptures, must have more than these.
FEWEST_RELEASED = 100
FEWEST_EXAMINED = 50
FEWEST_RECAPTURED = 50


@dataclass(frozen=True)
class Pooling:
    """The rows that have releases and the columns that have fish, with their groups."""

    unpooled: Matrix
    row_labels: list[str]
    column_labels: list[str]
    rows: Groups
    columns: Groups

    @property
    def row_names(self) -> list[str]:
        return _group_names(self.row_labels, self.rows)

    @property
    def column_names(self) -> list[str]:
        return _group_names(self.column_labels, self.columns)

    @property
    def is_stratified(self) -> bool:
        """Whether more than one group of rows is left."""
        return bool(self.rows.any())

    @cached_property
    def table(self) -> Matrix:
        """The counts after pooling."""
        rows_pooled = spas.pool(self.unpooled.recaptured, self.rows)
        return Matrix(
            released=spas.pool(self.unpooled.released, self.rows),
            recaptured=spas.pool(rows_pooled, self.columns, axis=1),
            unmarked=spas.pool(self.unpooled.unmarked, self.columns),
        )

    @cached_property
    def fit(self) -> spas.Spas:
        return spas.fit(*self.table)

    def logical(self) -> spas.Spas:
        """The same estimate with every row kept, so that its AIC can be set against other groupings of the rows."""
        columns_pooled = spas.pool(self.unpooled.recaptured, self.columns, axis=1)
        return spas.fit(self.unpooled.released, columns_pooled, self.table.unmarked, groups=self.rows)

    def joining(self, row: int) -> "Pooling":
        """This pooling, with one group of rows joined to the next."""
        return replace(self, rows=_join(self.rows, row))

    def coarser(self) -> list["Pooling"]:
        """This pooling, then each time with the two neighbours joined whose tagged shares are closest."""
        poolings = [self]
        while poolings[-1].is_stratified:
            fit = poolings[-1].fit
            cv = np.array([row.sd / row.mean for row in fit.by_row])
            difference = np.abs(np.diff(np.log(fit.tagged_share)))
            standard_error = np.hypot(cv[1:], cv[:-1]) + 1e-9
            closest = int(np.argmin(difference / standard_error))
            poolings.append(poolings[-1].joining(closest))
        return poolings


def choose_pooling(counts: Counts, automatic: bool = True, pool_rows: str = "", pool_columns: str = "") -> Pooling:
    """The pooling that the options ask for. What is not pooled by hand is pooled automatically, or not at all."""
    released, recaptured, unmarked = counts.complete()
    has_tags = released > 0
    has_fish = recaptured.sum(axis=0) + unmarked > 0
    matrix = Matrix(released[has_tags], recaptured[has_tags][:, has_fish], unmarked[has_fish])

    if pool_rows.strip():
        rows = _by_hand("pool_rows", pool_rows, counts.release_labels, kept=has_tags)
    elif not automatic:
        rows = np.arange(has_tags.sum())
    elif matrix.recaptured.sum() > FEWEST_RECAPTURED:
        rows = _inward(matrix.released, FEWEST_RELEASED)
    else:
        rows = np.zeros(has_tags.sum(), dtype=np.int64)

    if pool_columns.strip():
        columns = _by_hand("pool_columns", pool_columns, counts.recovery_labels, kept=has_fish)
    elif not automatic:
        columns = np.arange(has_fish.sum())
    else:
        columns = _inward(matrix.recaptured.sum(axis=0) + matrix.unmarked, FEWEST_EXAMINED)

    pooling = Pooling(
        unpooled=matrix,
        row_labels=list(compress(counts.release_labels, has_tags)),
        column_labels=list(compress(counts.recovery_labels, has_fish)),
        rows=rows,
        columns=columns,
    )
    if automatic and not pool_rows.strip():
        return _until_sound(pooling)
    if rows[-1] > columns[-1]:
        raise InputError(
            f"This pooling leaves {rows[-1] + 1} release strata and only {columns[-1] + 1} recovery "
            "strata, so their tagging rates cannot be told apart. Join more rows with pool_rows, or use pooling=auto."
        )
    return pooling


def _is_date(label: str) -> bool:
    return "-" in label


def _range_name(labels: Sequence[str]) -> str:
    """Such as `23-25`, in the form that the options take."""
    if len(labels) == 1:
        return labels[0]
    between = " to " if _is_date(labels[0]) else "-"
    return f"{labels[0]}{between}{labels[-1]}"


def _group_names(labels: Sequence[str], groups: Groups) -> list[str]:
    return [_range_name(list(compress(labels, groups == group))) for group in np.unique(groups)]


def _by_hand(option: str, typed: str, labels: list[str], kept: Flags) -> Groups:
    """The groups of the kept strata, from ranges such as `23-25, 30-31`. A stratum that is in none stands alone."""
    groups = np.arange(len(labels))
    taken = np.zeros(len(labels), dtype=bool)
    for part in re.split("[,;]", typed):
        text = part.strip()
        if not text:
            continue
        strata = _read_range(option, text, labels)
        if taken[strata].any():
            raise InputError(f"{option} has '{text}', which overlaps an earlier range. Name each stratum once.")
        groups[strata] = strata.start
        taken[strata] = True
    _, counted_from_zero = np.unique(groups[kept], return_inverse=True)
    return counted_from_zero


def _read_range(option: str, text: str, labels: list[str]) -> slice:
    """The positions among `labels` of one stratum, or of a range of them."""
    stratum = r"\d{4}-\d\d-\d\d" if _is_date(labels[0]) else r"\d+"
    match = re.fullmatch(rf"(?P<first>{stratum})(?:\s*(?:-|–|to|\.\.)\s*(?P<last>{stratum}))?", text)
    if match:
        first, last = match["first"], match["last"] or match["first"]
        if first in labels and last in labels and labels.index(first) <= labels.index(last):
            return slice(labels.index(first), labels.index(last) + 1)
    raise InputError(
        f"{option} has '{text}', which is not a range of this season's strata ({labels[0]} to {labels[-1]}). "
        f"Give ranges such as {_range_name(labels[:2])}, with commas between them."
    )


def _join(groups: Groups, group: int) -> Groups:
    """The groups, with this one joined to the next."""
    return np.where(groups > group, groups - 1, groups)


def _inward(sizes: Array, fewest: float) -> Groups:
    """Groups made by working in from both thin ends of the run, closing each once it is large enough."""
    starts_a_group = np.zeros(len(sizes), dtype=np.int64)
    early_total = late_total = 0.0
    for early in range(len(sizes) // 2):
        late = len(sizes) - 1 - early
        early_total += sizes[early]
        late_total += sizes[late]
        if early_total > fewest:
            starts_a_group[early + 1] = 1
            early_total = 0.0
        if late_total > fewest:
            starts_a_group[late] = 1
            late_total = 0.0
    return _without_thin_groups(starts_a_group.cumsum(), sizes, fewest)


def _without_thin_groups(groups: Groups, sizes: Array, fewest: float) -> Groups:
    """The groups, with each that is too small joined to its smaller neighbour."""
    while groups.any():
        totals = spas.pool(sizes, groups)
        thinnest = int(totals.argmin())
        if totals[thinnest] > fewest:
            break
        before = totals[thinnest - 1] if thinnest > 0 else np.inf
        after = totals[thinnest + 1] if thinnest + 1 < len(totals) else np.inf
        groups = _join(groups, thinnest - 1 if before < after else thinnest)
    return groups


def _until_sound(pooling: Pooling) -> Pooling:
    """The pooling with rows joined until its fit is well conditioned and off every boundary."""
    recaptures = pooling.unpooled.recaptured.sum(axis=1)
    pooling = replace(pooling, rows=_without_thin_groups(pooling.rows, recaptures, fewest=0))
    while pooling.is_stratified:
        row = _row_at_fault(pooling)
        if row is None:
            break
        neighbour = _most_similar_neighbour(pooling.table.recaptured, row)
        pooling = pooling.joining(min(row, neighbour))
    return pooling


def _row_at_fault(pooling: Pooling) -> int | None:
    """The pooled row that most keeps the fit from being sound, or None if it is sound."""
    recaptured = pooling.table.recaptured
    rows, columns = recaptured.shape
    if rows > columns or pooling.fit.condition > spas.NEAR_SINGULAR:
        # The row that counts most in the weakest combination of rows is tiny, or nearly a mixture of others.
        weakest_combination = np.linalg.svd(recaptured).U[:, -1]
        return int(np.abs(weakest_combination).argmax())
    return pooling.fit.boundary[0] if pooling.fit.boundary else None


def _most_similar_neighbour(recaptured: Array, row: int) -> int:
    """The row beside this one whose recaptures are spread most like its own. Of two alike, the smaller."""
    sizes = np.linalg.norm(recaptured, axis=1)
    likeness = recaptured @ recaptured[row] / sizes
    neighbours = [other for other in (row - 1, row + 1) if 0 <= other < len(recaptured)]
    return max(neighbours, key=lambda other: (likeness[other], -sizes[other]))
