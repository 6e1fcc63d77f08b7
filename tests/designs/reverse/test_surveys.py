"""When the designs that give the escapements are read, and when they are fitted."""

import subprocess
import sys

import pytest
from helpers import frames, study

import nbkit
from nbkit.analysis import validate
from nbkit.errors import InputError
from nbkit.model import registry
from nbkit.model.context import case_for

SURVEYS = ["pit", "sonar", "cwt_run"]


@pytest.fixture
def engines_run(monkeypatch):
    """The name of the design, each time that an engine of `reverse` or of a survey runs."""
    names = []

    def watch(name):
        engines = registry.get(name).engines
        engine = engines["exact"]

        def watched(request):
            names.append(name)
            return engine(request)

        monkeypatch.setitem(engines, "exact", watched)

    for name in [*SURVEYS, "reverse"]:
        watch(name)
    return names


def read(tables):
    return case_for(tables, registry.get("reverse"))


def too_many_released(**cells):
    """The example with more Lillooet fish released than its sonar counted, and with other cells of that group."""
    tables = frames("lower_fraser")
    catch, groups = tables["assessment_catch"], tables["assessment_groups"]
    catch.loc[catch["group"] == "unclipped Lillooet", "caught"] = "10000"
    for column, value in cells.items():
        groups.loc[groups["group"] == "unclipped Lillooet", column] = value
    return study(**tables)


def test_checking_a_study_runs_no_engine(engines_run):
    found = validate.check(study("lower_fraser"))
    assert found.ready["reverse"] == [("coho", 2024)]
    assert engines_run == []


def test_reading_notes_the_rows_of_the_surveys_and_runs_no_engine(engines_run):
    case = read(study("lower_fraser"))
    assert {"pit_detections", "sonar_files", "terminal_stocks"} <= set(case.season.invented()["simulated"])
    assert engines_run == []


def test_reading_reports_a_fault_in_a_survey():
    stocks = frames("lower_fraser")["terminal_stocks"].assign(hatchery="0")
    with pytest.raises(InputError, match=r"(?s)from the cwt_run design.*terminal_stocks, row 2.*cannot be 0"):
        read(study("lower_fraser", terminal_stocks=stocks))


def test_each_survey_is_fitted_once_however_the_priors_and_the_seed_change(engines_run):
    fit = nbkit.fit(study("lower_fraser"), "reverse", draws=200)
    for other in fit.with_priors({"catchability.sd": 0.2}), fit.refit(seed=2):
        assert other.checks
        assert nbkit.show(other, "marks").blocks()
    assert [name for name in engines_run if name != "reverse"] == SURVEYS


def test_a_typed_escapement_below_the_fish_released_is_refused_on_reading():
    with pytest.raises(InputError, match=r"assessment_groups, row 3.*30000 of this group were released"):
        read(too_many_released(design="", escapement="500", se="50"))


def test_a_fitted_escapement_below_the_fish_released_is_refused_by_every_fit():
    tables = too_many_released()
    read(tables)
    for _ in range(2):
        with pytest.raises(InputError, match=r"assessment_groups, row 3.*30000 of this group were released") as error:
            nbkit.fit(tables, "reverse")
        assert len(error.value.problems) == 1


def test_loading_the_design_loads_no_survey():
    code = "import sys, nbkit.designs.reverse; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "nbkit.designs.reverse" in loaded
    assert not {f"nbkit.designs.{name}" for name in SURVEYS} & set(loaded)


def test_a_survey_is_fitted_again_only_when_its_own_priors_change(engines_run):
    fit = nbkit.fit(study("lower_fraser"), "reverse", draws=200)
    engines_run.clear()
    for catchability in 0.1, 0.2:
        assert fit.with_priors({"pit.tagged_fraction.a": 2, "catchability.sd": catchability}).checks
    assert engines_run == ["reverse", "pit", "reverse"]


def test_a_rough_fit_shares_the_surveys_fit_under_one_changed_prior(engines_run):
    priors = {"pit.tagged_fraction.a": 2, "pit.tagged_fraction.b": 3}
    full = nbkit.fit(study("lower_fraser"), "reverse", priors=priors, draws=4000)
    engines_run.clear()
    rough = full.refit(draws=200)
    assert engines_run == ["reverse"]
    assert rough.result.details.fishery.upriver.tolist() == full.result.details.fishery.upriver.tolist()
