import os

import pytest
from hypothesis import settings

from nbkit.startup import skip_slow_imports

skip_slow_imports()
os.environ["NBKIT_SAMPLING_SECONDS"] = "0"  # no result then depends on the speed of the machine
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

import nbkit  # noqa: E402
from nbkit.model import context  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Tests never read or fill the user's cache of fits. Parallel workers share one."""
    base = tmp_path_factory.getbasetemp()
    os.environ["NBKIT_CACHE"] = str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")


@pytest.fixture(autouse=True)
def own_context():
    """A test that serves a page leaves the process as it found it."""
    before = context.current()
    yield
    context.install(before)


@pytest.fixture(scope="session")
def nass():
    return nbkit.load("nass")
