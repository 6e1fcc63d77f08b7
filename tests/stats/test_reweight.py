import numpy as np
import pytest

from nbkit.stats.reweight import effective_share, figure_error, resample


def test_reweighting_moves_a_normal_and_knows_its_limit():
    draws = np.random.default_rng(1).normal(size=4000)
    chosen, k = resample(0.5 * draws)
    assert draws[chosen].mean() == pytest.approx(0.5, abs=0.07)
    assert k < 0.7 < resample(6 * draws)[1]


def test_heavy_draws_that_are_neighbours_are_worth_less():
    draws = np.random.default_rng(1).normal(size=4000)
    assert effective_share(resample(0.5 * draws)[0]) == pytest.approx(np.exp(-0.25), abs=0.1)
    assert effective_share(resample(0.5 * draws[:200].repeat(20))[0]) < 0.25


@pytest.mark.parametrize("repeats", [1, 4])
def test_the_error_of_a_limit_is_that_of_the_independent_draws(repeats):
    """A Normal's 2.5% point has a standard error of 2.67 SDs over the root of their number."""
    draws = np.random.default_rng(1).normal(size=40_000 // repeats).repeat(repeats)
    expected = 2.67 / np.sqrt(40_000 / repeats) / 3.92
    assert figure_error(draws, np.arange(40_000)) == pytest.approx(expected, rel=0.3)


def test_a_slight_change_leaves_nearly_every_draw_in_its_place():
    kept, _ = resample(0.02 * np.random.default_rng(1).normal(size=4000))
    assert 0.98 < np.mean(kept == np.arange(4000)) < 1
