import numpy as np
import pytest
from scipy import integrate

from nbkit.model import families
from nbkit.wording import counted, figure, plural, year_ranges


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


def test_figures_show_supported_digits():
    assert figure(394_830, spread=55_000) == "395,000"
    assert figure(0.016934, "share", 0.00025) == "1.693%"
    assert figure(16, spread=600) == "16"
    assert figure(-0.2, spread=5) == "0"
    assert figure(np.inf) == figure(np.nan) == "–"
    assert year_ranges([2021, 1994, 1995]) == "1994-1995, 2021"


def test_a_noun_agrees_with_its_count():
    assert [counted(count, "report") for count in (0, 1, 1200)] == ["0 reports", "1 report", "1,200 reports"]
    assert [plural(count, "stratum", "strata") for count in (1, 2)] == ["stratum", "strata"]
