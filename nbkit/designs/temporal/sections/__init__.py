"""The sections of the time-stratified design."""

from dataclasses import replace

from nbkit.designs.temporal import POOLING_OPTIONS
from nbkit.designs.temporal.reviews import years
from nbkit.designs.temporal.sections import estimates, pooling
from nbkit.model import Section

# With no default, a control that is left alone follows the fit's own option.
POOLING_CONTROLS = tuple(replace(option, default=None) for option in POOLING_OPTIONS)

SECTIONS = {
    "matrix": Section(estimates.matrix),
    "run": Section(estimates.run),
    "capture": Section(estimates.capture),
    "travel": Section(estimates.travel),
    "net_tags": Section(estimates.net_tags),
    "pooled": Section(pooling.pooled_petersen),
    "predictive": Section(estimates.predictive),
    "pooling": Section(pooling.spas_pooling, controls=POOLING_CONTROLS),
    "years": Section(years, slow=True),
}
