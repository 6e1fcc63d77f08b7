import numpy as np
import pytest
from scipy import stats

from nbkit.stats.power import detectable_difference


def test_the_detectable_difference_is_found_four_times_in_five():
    n1, n2, share = 300, 300, 0.3
    gap = detectable_difference(n1, n2, share)
    rng = np.random.default_rng(1)
    x1, x2 = rng.binomial(n1, share + gap / 2, 20_000), rng.binomial(n2, share - gap / 2, 20_000)
    pooled = (x1 + x2) / (n1 + n2)
    z = (x1 / n1 - x2 / n2) / np.sqrt(pooled * (1 - pooled) * (1 / n1 + 1 / n2))
    assert np.mean(2 * stats.norm.sf(abs(z)) < 0.05) == pytest.approx(0.8, abs=0.02)


def test_an_empty_sample_detects_nothing():
    assert detectable_difference(0, 100, 0.3) == np.inf
