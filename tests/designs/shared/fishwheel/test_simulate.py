"""The generator of the fishwheel designs, and the study that it made."""

import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, frames

import nbkit
from nbkit.analysis import simulation, validate
from nbkit.designs.shared.fishwheel.simulate import MOSTLY_COUNTED, SETTINGS
from nbkit.designs.shared.fishwheel.simulate.migration import SHED, TAGGED, Migration
from nbkit.model.options import settle
from nbkit.tables import Study

HUGE = {"run": 50_000_000, "variation": 0}


def migration(seed=1, **settings):
    return Migration(np.random.default_rng(seed), settle(SETTINGS, settings))


@pytest.mark.parametrize("seed", range(3))
def test_every_fish_and_every_tag_meets_one_fate(seed):
    year = migration(seed, unequal_capture=0.3, length_selection=0.2)
    taken = year.lower_catch + year.spawned + year.domestic + year.sport + year.upper_catch
    assert year.run_lower == taken.sum() + year.killed + year.upriver.sum()
    applied = sum(tags.sum() for tags in year.tags.values())
    assert applied == taken[TAGGED].sum() + year.killed + year.upriver[SHED].sum() + year.truth()["net_tags"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 1),
        ({"unequal_capture": 0.4}, 1 / (1 + 0.4**2)),  # one over one plus the product of the two CVs
        ({"unreported_loss": 0.1}, 1 / 0.9),
    ],
)
def test_a_broken_assumption_biases_petersen_as_theory_says(settings, expected):
    year = migration(**HUGE, mortality=0, tag_loss=0, spawning=0, harvest=0, upper_tagging=0, weir=0, **settings)
    tags = year.tags["lower"].sum() - year.sport[TAGGED].sum() - year.upper_catch[TAGGED].sum()
    seen = year.inspected["Fishway"]
    assert tags * seen.sum() / seen[TAGGED].sum() / year.upriver.sum() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("design", ["unstratified", "stratified"])
@pytest.mark.parametrize("settings", [{}, MOSTLY_COUNTED], ids=["default", "mostly counted"])
def test_a_fit_finds_the_true_runs(design, settings):
    found = simulation.replicate(design, settings | {"own_radio_study": True}, {}, {}, 0).found
    for name in "run_upper", "run_lower", "net_tags":
        truth, estimate = found[name]
        assert abs(estimate.median - truth) < 3 * estimate.spread < 0.5 * truth


def test_the_model_runs_low_by_the_removals_that_overlap():
    """It takes shed tags from all that were applied, among them those on fish that died."""
    settings = HUGE | {"mortality": 0.2, "tag_loss": 0.2, "spawning": 0, "harvest": 0, "upper_tagging": 0}
    made = simulation.simulate("unstratified", settings, None, 2024, 1)
    rates = pd.DataFrame({"species": "chinook", "rate": ["mortality", "tag_loss"], "mean": 0.2, "sd": 0})
    fit = nbkit.fit(Study.from_frames("test", made.tables | {"rates": rates}), "unstratified", draws=1000)
    kept = 0.8 * 0.985  # alive, and past the sport fishery and the upper fishwheel
    assert fit.estimate().median / made.truth["run_upper"] == pytest.approx((kept - 0.2) / (kept * 0.8), abs=0.01)


def test_no_season_of_several_takes_another_rivers_study_for_its_own():
    tables = simulation.study_files("unstratified", {}, ["coho"], range(2019, 2022), 1)
    assert tables["tag_loss_studies"]["year"].min() == tables["spawning_studies"]["year"].min() == 2021
    assert tables["mortality_studies"]["year"].min() > 2021


@pytest.mark.parametrize("end", [0, 1])
def test_the_ends_of_every_setting_make_a_study(end):
    for setting in simulation.simulator_of("stratified").settings:
        if setting.kind not in ("flag", "choice"):
            made = simulation.simulate("stratified", {"studies": 1, setting.name: setting.bounds[end]}, None, 2024, 1)
            assert np.isfinite(list(made.truth.values())).all()


def test_the_simulated_river_is_what_its_script_makes_and_passes_its_check():
    made = runpy.run_path(str(ROOT / "data" / "simulated_river" / "remake.py"))["tables"]()
    shipped = frames("simulated_river")
    assert set(made) == set(shipped)
    for name, rows in made.items():
        assert rows.to_csv(index=False) == shipped[name].to_csv(index=False), name
        assert set(rows["source"]) == {"simulated"}
    found = validate.check(nbkit.load("simulated_river"))
    assert not found.problems + found.warnings
    assert [len(found.ready[design]) for design in ("unstratified", "stratified")] == [48, 48]
