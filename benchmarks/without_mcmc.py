"""A pytest plugin that skips each test as it comes to sample. `mutants.py` tries the quick tests first with it."""

import pytest

from nbkit.stats import nuts


def pytest_configure():
    nuts.sample = lambda *arguments: pytest.skip("It needs MCMC.")
