import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nbkit.stats.streams import Streams

STREAMS = Streams(1, 40_000)
LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]


@given(st.floats(0.2, 5000), st.floats(0.2, 300_000))
def test_beta_draws_have_the_betas_quantiles(a, b):
    assert stats.beta.cdf(np.quantile(STREAMS.beta(a, b), LEVELS), a, b) == pytest.approx(LEVELS, abs=5e-4)


def test_streams_are_independent_and_repeat():
    first, second = (STREAMS / "a").scores(), (STREAMS / "b").scores()
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02
    assert np.array_equal(first, (Streams(1, 40_000) / "a").scores())
    assert not np.array_equal(first, (Streams(2, 40_000) / "a").scores())
