"""What a page does behind its widgets, on a model small enough to know the answer."""

import threading
from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, river
from helpers import frames
from processes import wait_until

import nbkit
from nbkit.dashboards import controls, served
from nbkit.dashboards.page import Page
from nbkit.dashboards.settings import WHOLE_PAGE, YEAR, Key
from nbkit.dashboards.state import State
from nbkit.model import context, registry


@pytest.fixture
def slow():
    """The unstratified design passed off as MCMC. A refit waits at `gate`, reporting progress."""
    design, gate, runs = registry.get("unstratified"), threading.Event(), []

    def engine(request):
        runs.append(request.priors["marked_fraction.a"])
        while (report := context.current().progress) and not gate.wait(0.02):
            report(0.4, "Sampling")
        return replace(design.engines["exact"](request), chains=4)

    return fit(river(), replace(design, engines={"slow": engine}), draws=4000), gate, runs


def test_a_small_move_is_reweighted_and_labelled(slow):
    start, gate, runs = slow
    page = Page(start)
    page.sidebar.controls[Key("prior", "marked_fraction.a")].text.value = "6"
    assert runs == [1]
    assert page.state.fit.estimate().median == pytest.approx(
        fit(river(), priors={"marked_fraction.a": 6}).estimate().median, rel=0.003
    )
    assert "Approximate" in page.answer.headline.value
    gate.set()
    page.state.sample_again()
    assert wait_until(lambda: page.state.current and "Approximate" not in page.answer.headline.value)


def test_a_large_move_refits_in_the_background_and_the_last_one_wins(slow):
    start, gate, runs = slow
    page = Page(start)
    for value in "200", "300":
        page.sidebar.controls[Key("prior", "marked_fraction.a")].text.value = value
        assert wait_until(lambda: '<progress value="0.40">' in page.answer.status.value)
        assert "nbkit-stale" in page.answer.headline._dom_classes
    gate.set()
    assert wait_until(lambda: page.state.current)
    assert (runs, page.state.fit.priors["marked_fraction.a"], page.state.fit.pareto_k) == ([1, 200, 300], 300, None)
    page.sidebar.controls[Key("prior", "marked_fraction.a")].text.value = "302"
    assert page.state.current
    assert len(runs) == 3


def test_a_reset_cancels_a_refit(slow):
    start, gate, _ = slow
    state = State(start)
    state.change({Key("prior", "marked_fraction.a"): 200})
    threads = threading.active_count()
    state.reset()
    assert wait_until(lambda: threading.active_count() < threads)
    gate.set()
    assert state.current
    assert state.fit.result is start.result


def test_a_refused_range_is_forgotten_once_its_prior_is_set(nass):
    page = Page(nbkit.fit(nass, "unstratified", species="coho", draws=500))
    page.sidebar.cards[Key("range", "mortality.mean")].range.value = "5 to 15"
    assert "5% to 15%" in page.sidebar.cards[Key("range", "mortality.mean")].message.value
    assert not page.state.current
    page.sidebar.controls[Key("prior", "mortality.sd")].slider.value += 1
    assert page.state.current


def test_every_sliders_stops_are_allowed_and_hold_the_default():
    for design in registry.every_design():
        for number in design.numbers.values():
            if not callable(number.default):
                slider = controls.for_number(
                    number, number.default, number.reasonable(number.default), lambda value: None
                )
                assert len(slider.stops) > 30, number.name
                assert np.all(np.diff([number.convert(value) for value in slider.stops]) > 0)
                assert number.default in (None, *slider.stops)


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
    assert wait_until(lambda: "contradict the recoveries" in page.answer.status.value)
    assert not page.state.current


def test_a_page_writes_the_link_that_opened_it(nass, monkeypatch):
    start = nbkit.fit(nass, "unstratified", species="coho", year=2021, draws=500)
    query = (
        "species=coho&year=2021&prior.mortality.mean=-1&option.bounded=true&seed=2&view=manager&manager.goal=90000"
        "&pin=name%3DLow%26species%3Dsockeye%26year%3D2020%26prior.mortality.sd%3D0.5%26seed%3D1"
    )
    page = served_page(monkeypatch, start, f"{query}&utm_source=mail")
    assert not page.state.errors
    asked, written = dict(parse_qsl(query)), dict(parse_qsl(page.shell.address))
    assert dict(parse_qsl(asked.pop("pin"))).items() <= dict(parse_qsl(written["pin"])).items()
    assert asked.items() <= written.items()
    assert "utm_source" not in written
    assert served_page(monkeypatch, start, page.shell.address).shell.address == page.shell.address


def test_what_a_link_gets_wrong_is_shown_and_the_rest_is_applied(nass, monkeypatch):
    start = nbkit.fit(nass, "unstratified", species="coho", draws=500)
    query = "view=nowhere&data=lewis&pin=colour%3Dred&seed=x&prior.mortality.sd=y&prior.mortality.mean=-1"
    state = served_page(monkeypatch, start, query).state
    assert set(state.errors) == {Key("prior", "mortality.sd"), WHOLE_PAGE}
    for words in "view 'nowhere'", "parameter 'data'", "parameter 'colour'", "seed is 'x'":
        assert words in state.errors[WHOLE_PAGE]
    assert state.wanted.priors["mortality.mean"] == -1


def test_a_served_notebook_is_given_the_study_that_its_page_has_read():
    served.open_page("", "nass", "unstratified", "coho", 2021)
    assert nbkit.load("nass") is context.current().served_study
    assert nbkit.load("stikine").name == "stikine"


def test_a_bad_year_does_not_close_the_others(tmp_path):
    tables = frames("nass")
    tables["recoveries"].loc[tables["recoveries"]["year"] == "2024", "tagged"] = "many"
    for name, rows in tables.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    year = served.open_page("", str(tmp_path), "unstratified", "sockeye", None)
    start = nbkit.fit(tmp_path, "unstratified", species="sockeye", year=year, draws=500)
    page = Page(start)
    assert year == 2023
    assert "many" in page.state.errors[YEAR]
