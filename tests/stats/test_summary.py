import numpy as np
import pytest
from scipy import special, stats

from nbkit.stats.streams import Streams
from nbkit.stats.summary import Estimate, tail_index

STREAMS = Streams(1, 40_000)


def test_summaries():
    draws = np.random.default_rng(1).normal(10, 2, 5001)
    assert Estimate.of(draws)[2:] == pytest.approx(np.quantile(draws, [0.025, 0.5, 0.975]))
    assert tail_index(stats.pareto.ppf(special.ndtr(STREAMS.scores()), 2)) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("size", [1, 2, 41, 100, 2001])
def test_an_estimate_has_numpys_figures_and_leaves_the_draws_in_their_order(size):
    draws = np.random.default_rng(size).lognormal(size=size)
    before = draws.copy()
    expected = [draws.mean(), draws.std(), *np.quantile(draws, [0.025, 0.5, 0.975])]
    assert list(Estimate.of(draws)) == pytest.approx(expected, rel=1e-12)
    assert (draws == before).all()
