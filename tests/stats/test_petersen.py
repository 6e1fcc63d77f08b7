import numpy as np
import pytest
from scipy import stats

from nbkit.stats.petersen import chapman, independence


@pytest.mark.parametrize("recaptured", [0, 1, 40])
def test_no_classical_limit_is_below_the_fish_handled(recaptured):
    assert chapman(50, 40, recaptured).q025 >= 90 - recaptured


def test_chapman_and_chi_square_by_hand():
    assert chapman(99, 49, 9)[:2] == pytest.approx((499, np.sqrt(100 * 50 * 90 * 40 / (100 * 11))))
    table = [[30, 70], [10, 90], [0, 0]]
    assert independence(table).p == pytest.approx(stats.chi2_contingency(table[:2], correction=False).pvalue)
    assert independence([[3, 4]]) is None
