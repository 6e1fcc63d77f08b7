import numpy as np

from nbkit.stats.discrepancy import freeman_tukey


def test_freeman_tukey_by_hand():
    observed, expected = np.array([[0, 9], [4, 25]]), np.array([1.0, 4.0])
    assert freeman_tukey(observed, expected, axis=()).tolist() == [[1, 1], [1, 9]]
    assert freeman_tukey(observed, expected).tolist() == [2, 10]
    assert freeman_tukey(observed, expected, axis=(0, 1)) == 12
