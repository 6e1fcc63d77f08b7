import numpy as np
import pytest
from scipy import special, stats

from nbkit.stats.binomial import binomial_quantile
from nbkit.stats.streams import Streams

STREAMS = Streams(1, 40_000)


@pytest.mark.parametrize("trials", [0, 1, 3, 10, 104, 2000, 300_000])
def test_binomial_quantiles_are_scipys(trials):
    scores, p = STREAMS.scores(), special.expit(np.random.default_rng(0).normal(-2, 4, STREAMS.size))
    assert np.array_equal(binomial_quantile(scores, trials, p), stats.binom.ppf(special.ndtr(scores), trials, p))


def test_binomial_at_certainty():
    assert set(STREAMS.binomial(50, 0.0)) == {0}
    assert set(STREAMS.binomial(50, 1.0)) == {50}
