"""What a page does behind its widgets, on a model small enough to know the answer."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, river
from helpers import ROOT, frames
from processes import wait_until

import nbkit
from nbkit import designs
from nbkit.dashboards import controls, served
from nbkit.dashboards.page import Page
from nbkit.dashboards.server import catalogue, kernels, server
from nbkit.dashboards.state import State
from nbkit.model import context
from nbkit.project.kernel import OwnPython


@pytest.fixture
def slow():
    """The unstratified design passed off as MCMC. A refit waits at `gate`, reporting progress."""
    design, gate, runs = designs.get("unstratified"), threading.Event(), []

    def engine(request):
        runs.append(request.priors["marked_fraction.a"])
        while (report := context.current().progress) and not gate.wait(0.02):
            report(0.4, "Sampling")
        return replace(design.engines["exact"](request), chains=4)

    return fit(river(), replace(design, engines={"slow": engine}), draws=4000), gate, runs


def test_a_small_move_is_reweighted_and_labelled(slow):
    start, gate, runs = slow
    page = Page(start)
    page.sidebar.controls["prior.marked_fraction.a"].text.value = "6"
    assert runs == [1]
    assert page.state.fit.estimate().median == pytest.approx(
        fit(river(), priors={"marked_fraction.a": 6}).estimate().median, rel=0.003
    )
    assert "Approximate" in page._headline.value
    gate.set()
    page.state.sample_again()
    assert wait_until(lambda: page.state.current and "Approximate" not in page._headline.value)


def test_a_large_move_refits_in_the_background_and_the_last_one_wins(slow):
    start, gate, runs = slow
    page = Page(start)
    for value in "200", "300":
        page.sidebar.controls["prior.marked_fraction.a"].text.value = value
        assert wait_until(lambda: '<progress value="0.40">' in page._status.value)
        assert "nbkit-stale" in page._headline._dom_classes
    gate.set()
    assert wait_until(lambda: page.state.current)
    assert (runs, page.state.fit.priors["marked_fraction.a"], page.state.fit.pareto_k) == ([1, 200, 300], 300, None)
    page.sidebar.controls["prior.marked_fraction.a"].text.value = "302"
    assert page.state.current
    assert len(runs) == 3


def test_a_reset_cancels_a_refit(slow):
    start, gate, _ = slow
    state = State(start)
    state.change({"prior.marked_fraction.a": 200})
    threads = threading.active_count()
    state.reset()
    assert wait_until(lambda: threading.active_count() < threads)
    gate.set()
    assert state.current
    assert state.fit.result is start.result


def test_a_refused_range_is_forgotten_once_its_prior_is_set(nass):
    page = Page(nbkit.fit(nass, "unstratified", species="coho", draws=500))
    page.sidebar.cards["range.mortality.mean"].range.value = "5 to 15"
    assert "5% to 15%" in page.sidebar.cards["range.mortality.mean"].message.value
    assert not page.state.current
    page.sidebar.controls["prior.mortality.sd"].slider.value += 1
    assert page.state.current


def test_every_sliders_rungs_are_allowed_and_hold_the_default():
    for design in map(designs.get, designs.names()):
        for number in design.numbers.values():
            if not callable(number.default):
                slider = controls.for_number(number, number.default, lambda value: None)
                assert len(slider._values) > 30, number.name
                assert np.all(np.diff([number.convert(value) for value in slider._values]) > 0)
                assert number.default in (None, *slider._values)


@pytest.mark.parametrize(
    ("host", "needs"),
    [("127.0.0.1", False), ("::1", False), ("localhost", False), ("0.0.0.0", True), ("fish.example", True)],
)
def test_any_other_address_than_loopback_gets_a_token(monkeypatch, host, needs):
    started = []
    monkeypatch.setattr(server.Server, "initialize", lambda self, argv: None)
    monkeypatch.setattr(server.Server, "start", lambda self: started.append(self))
    server.serve("nass", host, 8866, False, None, "/", 1)
    assert (len(started[0].token or "") >= 32) == needs


def test_idle_kernels_are_culled_and_spare_ones_are_not(monkeypatch, tmp_path):
    monkeypatch.setattr(kernels, "SPARE", 1)

    async def scenario():
        manager = kernels.Kernels(kernel_spec_manager=OwnPython(), connection_dir=str(tmp_path))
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


def served_page(monkeypatch, start, query):
    monkeypatch.setenv("VOILA_KERNEL_ID", "test")
    monkeypatch.setenv("QUERY_STRING", query)
    return Page(start)


def test_a_link_keeps_its_quantity(nass, monkeypatch):
    query = "view=sensitivity&sensitivity.quantity=marked_fraction&sensitivity.threshold=0.18"
    page = served_page(monkeypatch, nbkit.fit(nass, "unstratified", species="chinook", draws=500), query)
    sheet = page.panels["sensitivity"].sheet
    sheet.visible = True
    assert wait_until(lambda: sheet.parts)
    assert "the marked fraction is above the goal of 18%" in sheet.parts[0]


def test_a_link_that_the_model_refuses_leaves_a_page_and_a_reason(monkeypatch):
    page = served_page(
        monkeypatch, fit(river(), options={"bounded": True}, draws=500), "view=manager&prior.marked_fraction.a=1e6"
    )
    assert wait_until(lambda: "contradict the recoveries" in page._status.value)
    assert not page.state.current


def test_a_bad_year_does_not_close_the_others(tmp_path):
    tables = frames("nass")
    tables["recoveries"].loc[tables["recoveries"]["year"] == "2024", "tagged"] = "many"
    for name, rows in tables.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    year = served.open_page("", str(tmp_path), "unstratified", "sockeye", None)
    start = nbkit.fit(tmp_path, "unstratified", species="sockeye", year=year, draws=500)
    page = Page(start)
    assert year == 2023
    assert "many" in page.state.errors["year"]


def test_every_bundled_notebook_of_a_design_is_served():
    served_notebooks = {entry.notebook for entry in catalogue.entries(None).values() if not entry.review}
    assert served_notebooks == {path for path in ROOT.glob("notebooks/*/*.ipynb") if path.parent.name != "review"}
