"""The server behind its pages: its token, its kernels and its catalogue."""

import asyncio
import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from helpers import ROOT

import nbkit
from nbkit import workers
from nbkit.dashboards import served
from nbkit.dashboards.server import catalogue, kernels, server
from nbkit.project.kernel import OwnPython


@pytest.fixture
def server_on(monkeypatch):
    """Makes the server of `nbkit serve` for a host, and does not start it."""
    made = []
    monkeypatch.setattr(server.Server, "initialize", lambda self, argv: None)
    monkeypatch.setattr(server.Server, "start", lambda self: made.append(self))

    def make(host):
        server.serve("nass", host=host, port=8866, open_browser=False, token=None, base_url="/", most_viewers=1)
        return made.pop()

    return make


@pytest.mark.parametrize(
    ("host", "needs"),
    [("127.0.0.1", False), ("::1", False), ("localhost", False), ("0.0.0.0", True), ("fish.example", True)],
)
def test_any_other_address_than_loopback_gets_a_token(server_on, host, needs):
    assert (len(server_on(host).token or "") >= 32) == needs


def test_the_kernels_are_given_code_that_warms_them_up(server_on, monkeypatch):
    warmed = []
    monkeypatch.setattr(served, "warm_up", lambda data, design: warmed.append(data))
    exec(kernels.Kernels(parent=server_on("127.0.0.1")).warm_up_code, {})
    assert warmed == ["nass"]


def test_only_a_page_that_needs_mcmc_is_fitted_ahead_and_its_viewer_then_waits_for_no_sampler(monkeypatch):
    assert not any(entry.needs_compiling for entry in catalogue.entries("nass").values())
    (entry,) = [each for each in catalogue.entries("lewis").values() if each.needs_compiling]
    entry.fit_ahead()
    monkeypatch.setattr("nbkit.stats.nuts.sample", None)
    assert nbkit.fit("lewis", "carcass").estimate().median == pytest.approx(11_521, rel=0.03)


def test_work_in_the_background_is_done_in_another_process_that_ends_with_the_block(tmp_path):
    earlier = set(multiprocessing.active_children())
    with workers.in_background(Path.touch, [tmp_path / "done"]):
        (process,) = set(multiprocessing.active_children()) - earlier
        process.join(120)
    assert (tmp_path / "done").exists()
    with workers.in_background(time.sleep, [600]):
        (process,) = set(multiprocessing.active_children()) - earlier
    process.join(120)
    assert process.exitcode == 0


def test_idle_kernels_are_culled_and_spare_ones_are_not(tmp_path):
    async def scenario():
        manager = kernels.Kernels(spare_count=1, kernel_spec_manager=OwnPython(), connection_dir=str(tmp_path))
        try:
            viewer = await manager.start_kernel()
            manager.refill()
            spare = await manager._spares[0]
            await manager.cull_kernels()
            assert manager.viewers() == 1
            for each in viewer, spare:
                manager.get_kernel(each).last_activity = datetime.now(UTC) - timedelta(minutes=5)
                manager.get_kernel(each).execution_state = "idle"
            await manager.cull_kernels()
            return manager.list_kernel_ids() == [spare]
        finally:
            await manager.shutdown_all(now=True)

    with ThreadPoolExecutor() as apart:  # Playwright may hold this thread's event loop
        assert apart.submit(asyncio.run, scenario()).result()


def test_every_bundled_notebook_of_a_design_is_served():
    served_notebooks = {entry.notebook for entry in catalogue.entries(None).values() if not entry.review}
    assert served_notebooks == {path for path in ROOT.glob("notebooks/*/*.ipynb") if path.parent.name != "review"}
