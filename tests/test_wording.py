import numpy as np

from nbkit.wording import counted, figure, plural, year_ranges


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
