"""Scenario files and links, when a default has changed."""

import json
from dataclasses import replace

import pytest
from designs.shared.fishwheel.studies import fit, river
from released.support import run

import nbkit
from nbkit.dashboards.link import read_link, write_link
from nbkit.dashboards.page import Page
from nbkit.dashboards.settings import with_settings
from nbkit.model import context, registry
from nbkit.model.options import FormerDefault
from nbkit.model.scenario import Scenario, rows_of
from nbkit.reports.plan import Plan
from nbkit.reports.wanted import Wanted


@pytest.fixture
def changed(monkeypatch):
    """The unstratified design, as if `bounded` had once been true by default."""
    design = registry.get("unstratified")
    former = FormerDefault(True, "It is only a test.")
    options = [replace(each, former_default=former if each.name == "bounded" else None) for each in design.options]
    design = replace(design, options=options)
    monkeypatch.setattr(registry, "get", lambda name: design)
    return design


def saved(tmp_path, **entries):
    path = tmp_path / "s.json"
    season = {"design": "unstratified", "species": "coho", "year": 2020}
    path.write_text(json.dumps({"format": "nbkit-scenario", "version": 1, **season, **entries}))
    return Scenario.read(path)


def test_an_old_file_keeps_the_defaults_that_it_was_made_under_and_says_so(changed, tmp_path):
    old = saved(tmp_path)
    assert old.options == {"bounded": True}
    assert "keeps the defaults that it was made under: bounded = true" in old.notice
    for scenario in saved(tmp_path, options={"bounded": False}), saved(tmp_path, version=2):
        assert not scenario.options.get("bounded")
        assert not scenario.notice


def test_a_former_default_that_has_no_effect_is_warned_of_only_if_someone_set_it(tmp_path):
    path = tmp_path / "s.json"
    design = registry.get("forecast")
    made = nbkit.fit(design.example, design)
    idle = next(option for option in design.options if option.former_default and not option.applies(made.data))
    season = {"design": "forecast", "species": made.species, "year": made.year}
    path.write_text(json.dumps({"format": "nbkit-scenario", "version": 1, **season}))
    assert "has no effect" not in run("fit", "--scenario", path).err
    flag = f"{idle.name}={idle.former_default.value}"
    assert f"Setting {idle.name} has no effect" in run("fit", "--scenario", path, "--option", flag).err
    (job,) = Plan(Wanted(scenario=path), lambda line: None).jobs
    assert idle.name not in job.parameters["options"]


def test_a_new_file_records_every_setting_but_another_season_takes_only_the_changes(nass, tmp_path):
    made = nbkit.fit(nass, "unstratified", species="coho", year=2021, priors={"mortality.mean": -2})
    path = tmp_path / "s.json"
    path.write_text(Scenario.of(made).to_json())
    scenario = Scenario.read(path)
    assert set(scenario.options) == set(made.options)
    assert scenario.priors_for(None, None) == scenario.priors_for("Coho", [2021]) == made.priors
    for species, years in ("sockeye", None), (None, [2020, 2021]), (None, "all"):
        assert scenario.priors_for(species, years) == {"mortality.mean": -2}


def opened(start, query):
    context.install(replace(context.current(), query=query))
    return Page(start)


def test_an_old_link_says_which_defaults_have_changed_and_a_new_one_has_nothing_to_say(changed):
    start = fit(river(), changed)
    page = opened(start, f"species=coho&year=2020&seed=1&rows={rows_of(start)}")
    assert "made under other defaults: bounded = true. The page uses bounded = false" in page.answer.status.value
    for name in start.priors:
        assert f"prior.{name}=" in page.shell.address
    assert opened(start, page.shell.address).answer.status.value == ""


@pytest.mark.parametrize("design", registry.names())
def test_a_link_and_its_pins_read_back_to_the_same_settings(design):
    declared = registry.get(design)
    study = nbkit.load(declared.example)
    species, year = declared.available(study)[-1]
    start = nbkit.Fit(context.case_for(study, declared, species, year))
    name = next(name for name, value in start.priors.items() if value and start.case.ranges[name][1] != value)
    moved = start.variant(priors={name: start.case.ranges[name][1]}, seed=5)

    for shown, pinned in (start, moved), (moved, start):
        query = write_link(shown, start=start, view="priors", section_settings={}, pinned={"a": pinned})
        link = read_link(query, views=["priors"], section_keys=[])
        assert not link.problems
        for settings, wanted in (link.settings, shown), (link.pins[0].settings, pinned):
            again = with_settings(moved, settings)
            assert (again.given, again.options, again.seed) == (wanted.given, wanted.options, wanted.seed)
