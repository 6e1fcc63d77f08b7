import numpy as np
import pytest
from scipy import integrate

from nbkit.model import families


@pytest.mark.parametrize(
    ("family", "ends"),
    [
        (families.NORMAL, (-3, -1)),
        (families.BETA, (0.05, 0.15)),
        (families.BETA_MOMENTS, (0.01, 0.4)),
        (families.GAMMA, (0.5, 9)),
        (families.GAMMA_PRECISION, (0.1, 0.8)),
    ],
)
def test_a_prior_from_a_range_holds_95_percent_there(family, ends):
    numbers = family.from_range(*ends)
    assert family.quantile(np.array([0.025, 0.975]), *numbers) == pytest.approx(ends, rel=1e-4)
    x = np.linspace(*ends, 20_001)
    assert integrate.trapezoid(np.exp(family.logpdf(x, *numbers)), x) == pytest.approx(0.95, abs=1e-4)
