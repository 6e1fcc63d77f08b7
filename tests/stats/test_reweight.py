import numpy as np
import pytest

from nbkit.stats.reweight import resample


def test_reweighting_moves_a_normal_and_knows_its_limit():
    draws = np.random.default_rng(1).normal(size=4000)
    chosen, k = resample(0.5 * draws)
    assert draws[chosen].mean() == pytest.approx(0.5, abs=0.07)
    assert k < 0.7 < resample(6 * draws)[1]
