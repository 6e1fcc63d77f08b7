"""Selectivity on simulated rivers whose capture depends on length or sex."""

from itertools import combinations

import numpy as np
import pytest
from helpers import check

import nbkit
from nbkit.analysis import simulation
from nbkit.analysis.departures import model_departures
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.designs.two_event import composition, huggins, model
from nbkit.stats import programs
from nbkit.stats.selectivity import Comparison, Selectivity
from nbkit.tables import Study

EFFORT = {"run": 20_000, "marked": 0.15, "spawners_inspected": 0.12}


def river(seed=1, options=None, **settings):
    made = simulation.simulate("two_event", EFFORT | settings, None, 2020, seed)
    return nbkit.fit(Study.from_frames("test", made.tables), "two_event", options=options, draws=2000), made.truth


def covers(fit, truth, name):
    return fit.estimate(name).q025 <= truth[name] <= fit.estimate(name).q975


@pytest.mark.parametrize(("trait", "effect"), [("length", 0.8), ("sex", 1.2)])
@pytest.mark.parametrize(
    ("case", "first", "second"), [("I", 0, 0), ("II", 0, 1), ("III", 1, 0), ("IV", 1, -1), ("IV", 1, 1)]
)
def test_each_case_is_named_and_its_prescription_applied(trait, effect, case, first, second):
    fit, truth = river(**{f"first_{trait}": first * effect, f"second_{trait}": second * effect})
    large = fit.data.large
    name = "size_selectivity" if trait == "length" else "sex_selectivity"
    assert f"Large fish are in case {case}:" in check(fit, name).message
    assert (trait in large.stratified_by) == (case == "IV")
    assert composition.from_first_event(large, "age") == (case == "II")
    for name in "escapement", "escapement_age[1.3]", "escapement_sex[female]":
        assert fit.estimate(name).median == pytest.approx(truth[name], abs=3 * fit.estimate(name).sd)


def test_case_v_is_slight_selection_that_only_the_two_large_samples_reveal():
    fit, _ = river(run=400_000, marked=0.012, harvested=0, spawners_inspected=0.012, first_length=0.2)
    assert "Large fish are in case V:" in check(fit, "size_selectivity").message


@pytest.mark.parametrize(
    ("recaptures", "second", "first", "treated_as"),
    [(200, 0.1, 0.1, "I"), (20, 0.15, 0.6, "II"), (20, 0.6, 0.15, "III"), (20, 0.15, 0.15, "IV"), (20, 0.6, 0.6, "I")],
)
def test_case_v_follows_the_sources_readings_a_to_d(recaptures, second, first, treated_as):
    tests = (Comparison(0, p, (1000, recaptures)) for p in (second, first))
    found = Selectivity(*tests, Comparison(0, 0.01, (1000, 1000)))
    assert (found.case, found.treated_as) == ("V", treated_as)


def test_stratifying_and_huggins_remove_the_bias_that_pooling_leaves():
    fit, truth = river(first_length=1, second_length=1)
    pooled = fit.refit(options={"stratify": "none"})
    assert pooled.estimate("inriver_run").q975 < truth["inriver_run"]
    assert "left uncorrected" in " ".join(pooled.caveats)
    assert covers(fit, truth, "inriver_run")
    assert np.sum(fit.data.large.counts, axis=0) == pytest.approx(pooled.data.large.counts[0])
    models = huggins.fit_models(fit.data.large.samples)
    assert models["event + length"].estimate.q025 < truth["inriver_run"] < models["event + length"].estimate.q975
    assert models["event + length"].aic < models["event"].aic - 10
    chosen = fit.refit(options={"breaks": "750,850"})
    assert list(chosen.by_label("stratum_run"))[1] == "large 750 to under 850 mm"
    assert nbkit.show(chosen, "run").blocks()[2].cells()[0][0] == "Large under 750 mm"


def test_unreported_tag_loss_inflates_the_run_until_its_prior_allows_for_it():
    fit, truth = river(tag_loss=0.25)
    assert fit.estimate().q025 > truth["escapement"]
    assert covers(fit.with_priors({"lost_marks.mean": 0.25, "lost_marks.cv": 0.1}), truth, "escapement")


def test_bambi_recovers_each_events_selectivity_and_compiles_once():
    fit, _ = river(first_length=0.8, second_length=0)
    classes = [each.samples for each in fit.data.classes.values()]
    curves = model.selectivity_curves(classes, prior_sd=1.0, seed=1)
    for event, slope in ("first", 0.8), ("second", 0):
        curve = curves[event]
        assert {each.status for each in curve.convergence} == {"ok"}
        ends = [curve.short_bin, curve.long_bin]
        odds = curve.chance[:, ends] / (1 - curve.chance[:, ends])
        drawn = 100 * np.diff(np.log(odds))[:, 0] / np.diff(curve.lengths[ends])
        assert drawn.mean() == pytest.approx(slope, abs=3 * drawn.std()) and drawn.std() < 0.12
    compiled = set(programs._in_process)
    flat = nbkit.show(fit, "selectivity_curves", prior_sd=0.01).blocks()[0]
    assert "was 1." in " ".join(flat.chart.title["text"])
    assert set(programs._in_process) == compiled


def test_pooling_is_offered_and_is_contradicted_only_where_both_events_select():
    def pooled_in_verdict(fit):
        alternatives = Sensitivity(fit, "inriver_run").verdict.alternatives
        (pooled,) = [each for each in alternatives if len(each.change) == 1 and "none" in each.change.options.values()]
        return pooled

    fit, _ = river(first_length=1, second_length=1)
    pooled = pooled_in_verdict(fit)
    marks, inspected, recaptured = fit.data.large.samples.counts
    assert pooled.answer.estimate.median == pytest.approx(marks * inspected / recaptured, rel=0.01)
    assert pooled.contradicted
    assert check(fit.refit(options={"stratify": "none"}), "size_selectivity").status == "fail"
    assert check(fit, "size_selectivity").status != "fail"
    assert not pooled_in_verdict(river(options={"stratify": "length"})[0]).contradicted


@pytest.mark.parametrize("options", [{}, {"model": "chapman"}, {"stratify": "sex"}, {"breaks": "780"}])
@pytest.mark.parametrize("settings", [{"first_length": 1, "second_length": 1}, {"run": 2000}])
def test_each_choice_is_another_fit_and_any_two_can_be_made_together(options, settings):
    fit, _ = river(options=options, **settings)
    choices = model_departures(fit)
    assert len({choice.option for choice in choices}) > 1
    summaries = [fit.summary().to_csv()]
    for choice in choices:
        summaries.append(fit.refit(options=fit.options | {choice.option: choice.value}).summary().to_csv())
    assert len(set(summaries)) == len(summaries)
    for one, other in combinations(choices, 2):
        pair = fit.refit(options=fit.options | {one.option: one.value, other.option: other.value}, draws=200)
        assert np.isfinite(pair.estimate()).all()
