import numpy as np
import pytest
from scipy import stats

from nbkit.designs.shared.run_ends import missed_at_ends, whole_run_check


def counted(curve, first, last, periods):
    """The passage between two quantiles of a run."""
    return np.diff(curve.cdf(np.linspace(curve.ppf(first), curve.ppf(last), periods + 1)))


@pytest.mark.parametrize("periods", [12, 60])
@pytest.mark.parametrize(("first", "last"), [(0.001, 0.8), (0.2, 0.999), (0.1, 0.9), (0.001, 0.6)])
def test_the_fish_beyond_each_end_of_a_logistic_run_are_recovered(first, last, periods):
    missed = missed_at_ends(counted(stats.logistic, first, last, periods))
    truth = first / (last - first), (1 - last) / (last - first)
    assert missed == pytest.approx(truth, rel=0.3, abs=0.01)


@pytest.mark.parametrize("curve", [stats.norm, stats.gamma(4), stats.logistic])
def test_a_count_cut_short_at_either_end_has_a_caveat_and_a_whole_one_has_none(curve):
    early, late = whole_run_check(counted(curve, 0.001, 0.75, 30)), whole_run_check(counted(curve, 0.25, 0.999, 30))
    assert early.bias == late.bias == "low"
    assert early.caveat.startswith("Fish were passing in numbers when counting stopped, so the estimate may be too low")
    assert late.caveat.startswith("Fish were passing in numbers when counting started, so")
    whole = whole_run_check(counted(curve, 0.002, 0.998, 30))
    assert (whole.status, whole.caveat) == ("ok", "")


@pytest.mark.parametrize("passage", [[50, 60], [100, 101, 99, 100, 100]])
def test_a_count_that_shows_no_curve_cannot_size_the_rest(passage):
    assert whole_run_check(passage).caveat.endswith("too low, by an amount that the data cannot show.")
