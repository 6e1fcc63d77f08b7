import numpy as np
import pytest
from scipy import integrate, stats

from nbkit.stats.evidence import Count, Reinspection


@pytest.mark.parametrize(
    "study", [Count(13, 360), Count(0, 100), Count(100, 100), Count(900, 9000), Reinspection(((3, 1500, 0.02),))]
)
@pytest.mark.parametrize(("mean", "sd"), [(-3, 0.01), (-3, 1), (2, 0.5), (-10, 60)])
def test_a_studys_rate_is_integrated_out(study, mean, sd):
    logit = np.linspace(min(mean - 8 * sd, -8), max(mean + 8 * sd, 8), 400_001)
    logs = study.log_likelihood(logit) + stats.norm.logpdf(logit, mean, sd)
    expected = logs.max() + np.log(integrate.trapezoid(np.exp(logs - logs.max()), logit))
    assert study.given(np.array(mean, dtype=float), sd).log_integral() == pytest.approx(expected, abs=0.005)
