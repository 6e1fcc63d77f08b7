"""SPAS's estimates, split into the tagged fish, which are known, and the untagged ones, which are not."""

from typing import NamedTuple

from nbkit.designs.temporal.counts import Counts
from nbkit.designs.temporal.pooling import Pooling
from nbkit.model.quantity import entry_name
from nbkit.stats.summary import Estimate


class Part(NamedTuple):
    """The whole run, or the part of it that goes with one pooled release."""

    tagged: float  # none at one trap
    untagged: float
    se: float
    untagged_seen: float
    seen: float  # at the recovery site, tagged or not

    def estimate(self) -> Estimate:
        return Estimate.classical(self.tagged + self.untagged, self.se, floor=self.tagged + self.untagged_seen)


def spas_parts(counts: Counts, pooling: Pooling) -> dict[str, Part]:
    """The parts by the name of their quantity. Tags that were set aside are in the whole run, but in no row."""
    released, recaptured, unmarked = pooling.table
    whole = pooling.fit.abundance
    untagged = whole.mean - released.sum()
    parts = {"abundance": Part(counts.tags_in_run, untagged, whole.sd, unmarked.sum(), counts.handled)}
    for name, row, tags, seen in zip(pooling.row_names, pooling.fit.by_row, released, recaptured, strict=True):
        tagged = 0.0 if counts.one_trap else tags
        parts[entry_name("abundance", name)] = Part(tagged, row.mean - tags, row.sd, 0.0, min(seen.sum(), tagged))
    return parts
