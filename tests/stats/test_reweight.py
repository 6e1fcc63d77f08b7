import numpy as np
import pytest

from nbkit.stats.reweight import figure_error, resample, weight_error


def test_reweighting_moves_a_normal_and_knows_its_limit():
    draws = np.random.default_rng(1).normal(size=4000)
    chosen, k = resample(0.5 * draws)
    assert draws[chosen].mean() == pytest.approx(0.5, abs=0.07)
    assert k < 0.7 < resample(6 * draws)[1]


def test_heavy_draws_that_are_neighbours_are_worth_less():
    """Lognormal weights have a squared CV of exp(variance) - 1."""
    draws = np.random.default_rng(1).normal(size=4000)
    for distinct in 4000, 200:
        kept, _ = resample(0.5 * draws[:distinct].repeat(4000 // distinct))
        assert weight_error(kept) == pytest.approx(np.sqrt(np.expm1(0.25) / distinct), rel=0.3)


@pytest.mark.parametrize("repeats", [1, 4])
def test_the_error_of_a_limit_is_that_of_the_independent_draws(repeats):
    """A Normal's 2.5% point has a standard error of 2.67 SDs over the root of their number."""
    draws = np.random.default_rng(1).normal(size=40_000 // repeats).repeat(repeats)
    expected = 2.67 / np.sqrt(40_000 / repeats) / 3.92
    assert figure_error(draws, np.arange(40_000)) == pytest.approx(expected, rel=0.3)


def test_the_error_of_a_long_tail_under_weights_is_the_scatter_of_repeated_trials():
    rng = np.random.default_rng(1)
    right = np.exp(0.6 * (0.5 + np.array([-1.96, 1.96])))
    limits, errors = [], []
    for _ in range(200):
        scores = rng.normal(size=4000)
        kept, _ = resample(0.5 * scores)
        draws = np.exp(0.6 * scores[kept])
        limits.append(np.quantile(draws, 0.975))
        errors.append(figure_error(draws, kept))
    scatter = np.sqrt(np.mean((limits - right[1]) ** 2)) / np.ptp(right)
    assert np.mean(errors) == pytest.approx(scatter, rel=0.15)


def test_a_slight_change_leaves_nearly_every_draw_in_its_place():
    kept, _ = resample(0.02 * np.random.default_rng(1).normal(size=4000))
    assert 0.98 < np.mean(kept == np.arange(4000)) < 1
