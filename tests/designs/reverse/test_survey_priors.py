"""The priors and options of the surveys, as `reverse` takes them on."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import check, frames, study

import nbkit
from nbkit.analysis.departures import Change, model_departures, moved
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.trials import Trials

SURVEYS = ["pit", "sonar", "cwt_run"]  # in the order of the example's stocks
HARVEST = np.array([332.7, 434.3, 66.0])


@pytest.fixture(scope="module")
def example():
    return nbkit.fit("lower_fraser", "reverse")


def escapements(fit):
    return fit.result.details.fishery.upriver - HARVEST


def test_every_prior_of_every_survey_is_there_with_its_default_and_range(example):
    for design in SURVEYS:
        survey = nbkit.fit("lower_fraser", design, draws=100)
        for name, default in survey.priors.items():
            assert example.priors[f"{design}.{name}"] == default
            assert example.case.ranges[f"{design}.{name}"] == survey.case.ranges[name]
    assert len({prior.label for prior in example.in_force}) == len(example.in_force)


@pytest.mark.parametrize(
    ("design", "name", "value"),
    [("pit", "tagged_fraction.a", 5), ("sonar", "outage_rate.mean", 0.7), ("cwt_run", "stock_survival.mean", -0.3)],
)
def test_an_escapement_is_that_of_its_survey_under_the_same_prior(example, design, name, value):
    expected = escapements(example)
    expected[SURVEYS.index(design)] = nbkit.fit("lower_fraser", design, priors={name: value}).estimate().mean
    assert escapements(example.with_priors({f"{design}.{name}": value})) == pytest.approx(expected)


@pytest.mark.parametrize("model", ["bayesian", "pooled", "spas"])
def test_a_survey_prior_counts_under_every_estimator_as_a_typed_escapement_would(model):
    options = {"model": model}
    fit = nbkit.fit("lower_fraser", "reverse", priors={"sonar.count_error.mean": 0.15}, options=options, draws=2500)
    sonar = nbkit.fit("lower_fraser", "sonar").estimate()
    groups = frames("lower_fraser")["assessment_groups"].assign(escapement="", se="")
    scaled = [str(np.exp(0.15) * figure) for figure in (sonar.mean, sonar.sd)]
    groups.loc[groups["design"] == "sonar", ["design", "escapement", "se"]] = ["", *scaled]
    typed = nbkit.fit(study("lower_fraser", assessment_groups=groups), "reverse", options=options, draws=2500)
    assert fit.estimate() == pytest.approx(typed.estimate(), rel=1e-5)
    assert {name.split(".")[0] for name in typed.priors} & set(SURVEYS) == {"pit", "cwt_run"}
    assert "sonar.count_error.mean" in check(typed.with_priors(fit.given), "unused_setting").message


def test_the_number_of_draws_does_not_move_the_default_escapements(example):
    assert list(escapements(example.refit(draws=100))) == list(escapements(example))


def test_rows_of_the_priors_table_count_under_either_name():
    rows = [
        {"prior": "count_error.mean", "value": 0.1, "low": 0.05, "high": 0.4},
        {"prior": "sonar.count_error.mean", "high": 0.2},
        {"prior": "pulse.spread", "value": 0.3},
        {"prior": "sonar.pulse.spread", "value": 0.2},
    ]
    tables = study("lower_fraser", priors=[{"species": "coho"} | row for row in rows])
    fit, sonar = nbkit.fit(tables, "reverse"), nbkit.fit(tables, "sonar")
    assert fit.priors["sonar.count_error.mean"] == 0.1
    assert fit.case.ranges["sonar.count_error.mean"] == (0.05, 0.2)
    assert (fit.priors["sonar.pulse.spread"], sonar.priors["pulse.spread"]) == (0.2, 0.3)
    assert escapements(fit)[1] == pytest.approx(sonar.with_priors({"pulse.spread": 0.2}).estimate().mean)


def test_checks_and_sections_follow_the_priors_in_force(example):
    other = example.with_priors({"sonar.count_error.mean": 1.5, "cwt_run.stock_survival.mean": -1.5})
    for name in "equal_capture", "escapement_fits":
        assert check(other, name).message != check(example, name).message
        assert check(other, name).needs_a_look
    shown = nbkit.show(other, "marks").blocks()[0].rows["Escapement and harvest"][1]
    expected = np.exp(1.5) * escapements(example)[1] + HARVEST[1]
    assert float(shown.replace(",", "")) == pytest.approx(expected, rel=0.01)


def test_a_survey_option_is_passed_on_and_tried(example):
    other = example.refit(options={"cwt_run.no_pin": "carcasses"})
    survey = nbkit.fit("lower_fraser", "cwt_run", options={"no_pin": "carcasses"})
    assert escapements(other)[2] == pytest.approx(survey.estimate().mean, rel=1e-9)
    assert ("cwt_run.no_pin", "carcasses") in [(choice.option, choice.value) for choice in model_departures(example)]


def test_the_draws_of_a_survey_go_with_those_of_its_stock(example):
    priors = {"sonar.count_error.sd": 0.15}
    fit = example.with_priors(priors)
    count_error = fit.result.parameters["sonar.count_error"]
    assert count_error.std() == pytest.approx(0.15, rel=0.05)
    assert np.corrcoef(count_error, fit.samples["marks[unclipped Lillooet]"])[0, 1] > 0.7


def test_a_prior_that_its_survey_contradicts_is_found_to_be(example):
    trials = Trials(example, "abundance", None)
    (prior,) = (prior for prior in example.in_force if prior.variable == "pit.hatchery_efficiency")
    assert trials.contradicted(Change.of(moved(example, prior, {"pit.hatchery_efficiency.b": 2.5}))) is False
    row = {"species": "coho", "prior": "hatchery_efficiency.b", "value": "", "high": 200}
    wide = nbkit.fit(study("lower_fraser", priors=[row]), "reverse")
    far = Change.of(moved(wide, prior, {"pit.hatchery_efficiency.b": 200}))
    assert Trials(wide, "abundance", None).contradicted(far)


def test_the_verdict_tries_every_survey(example):
    verdict = Sensitivity(example.refit(draws=1000), None, Goal("abundance", 48_000)).verdict
    tried = {subject for alternative in verdict.alternatives for subject in alternative.change.subjects}
    assert tried >= {prior.variable for prior in example.in_force if prior.can_move("abundance")}
    assert tried >= {"option model", "option cwt_run.no_pin", "sonar.count_error"}
    assert not verdict.untried


def test_it_fits_typed_escapements_without_the_other_designs():
    program = """
import sys
import nbkit
from nbkit.model import registry
from helpers import study

for name in "pit", "sonar", "cwt_run":
    registry.names().remove(name)
    sys.modules[f"nbkit.designs.{name}"] = None
season = {"species": "coho", "year": 2024, "released": "yes"}
groups = [{"group": "A", "role": "marked", "escapement": 900, "se": 9}, {"group": "B", "role": "unmarked"}]
catch = [{"species": "coho", "year": 2024, "period": 1, "group": name, "caught": 400} for name in "AB"]
fit = nbkit.fit(study(assessment_groups=[season | row for row in groups], assessment_catch=catch), "reverse")
print(fit.estimate().median)
"""
    program = f"import sys; sys.path[:] = {sys.path!r}" + program
    assert float(subprocess.check_output([sys.executable, "-c", program])) == pytest.approx(1800, rel=0.01)
