import numpy as np
import pytest
from scipy import special, stats

from nbkit.stats.evidence import Count
from nbkit.stats.fractions import Fractions
from nbkit.stats.streams import Streams

STREAMS = Streams(1, 40_000)


@pytest.mark.parametrize(
    ("counts", "delta_sd"),
    [(((59, 256), (224, 1308)), 1), (((0, 12), (9, 80)), 0.2), (((3115, 170782), (1524, 103173)), 0.02)],
)
def test_two_strata_match_a_plain_grid(counts, delta_sd):
    first, second = (Count(*count) for count in counts)
    drawn = special.logit(Fractions((first, second), 1, 5, 0.1, delta_sd).draw(STREAMS))
    axes = [np.linspace(row.min() - row.std(), row.max() + row.std(), 900) for row in drawn]
    x, y = np.meshgrid(*axes, indexing="ij")
    f, g = special.expit(x), special.expit(y)
    logs = stats.beta.logpdf(f, 1, 5) + np.log(f * (1 - f)) + stats.norm.logpdf(y - x, 0.1, delta_sd)
    weights = special.softmax(logs + stats.binom.logpmf(*counts[0], f) + stats.binom.logpmf(*counts[1], g))
    for draws, exact in (drawn[0], x), (drawn[1], y), (drawn[1] - drawn[0], y - x):
        mean = (weights * exact).sum()
        sd = np.sqrt((weights * (exact - mean) ** 2).sum())
        assert draws.mean() == pytest.approx(mean, abs=0.02 * sd)
        assert draws.std() == pytest.approx(sd, rel=0.02)
