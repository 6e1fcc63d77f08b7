"""The checks of a fishwheel fit, and the counts that it refuses."""

import pytest
from designs.shared.fishwheel.studies import fit, radio, river, strata
from helpers import check, frames, study

import nbkit


def test_heavy_tail_does_not_change_with_the_seed(nass):
    for seed in range(6):
        for species, runs in ("steelhead", {"run_lower"}), ("chinook", set()):
            made = nbkit.fit(nass, "unstratified", species=species, seed=seed, draws=500)
            assert set(made.unstable) & set(made.headlines) == runs
    tamed = nbkit.fit(nass, "unstratified", species="steelhead", priors={"spawning.spread": 0.5})
    assert check(tamed, "heavy_tail").status == "ok"
    assert [check(fit(river(tagged=n)), "heavy_tail").status for n in (1, 2)] == ["warn", "ok"]


def test_a_missing_removal_is_named_with_its_bias(nass):
    made = nbkit.fit(nass, "unstratified", species="sockeye", year=2019)
    assert "domestic harvest this year, so the estimate may be too high" in check(made, "missing_removal").caveat
    assert "the run at Gitwinksihlkw may be too low" in check(made, "missing_removal_2").caveat
    assert check(nbkit.fit(nass, "unstratified", species="sockeye", year=2021), "missing_removal").status == "ok"


def test_stand_ins_are_flagged_only_where_they_are_used(nass):
    assert "mortality_studies" in check(nbkit.fit(nass, "unstratified", species="coho"), "stand_in").message
    real = {name: rows for name, rows in frames("nass").items() if name in ("study", "releases", "recoveries")}
    assert check(nbkit.fit(study(**real), "unstratified", species="chinook"), "stand_in").status == "ok"


def test_predictive_checks_notice_a_misfit():
    studies = radio((5, 200), (60, 200), (8, 200))
    assert check(fit(river(mortality_studies=studies)), "predictive_mortality").status == "ok"
    alike = fit(river(mortality_studies=studies), priors={"mortality.spread": 0.001})
    assert check(alike, "predictive_mortality").status == "warn"
    assert check(alike, "predictive_tag_loss").status == "skipped"
    sure = fit(river(), priors={"marked_fraction.a": 5000, "marked_fraction.b": 5000})
    assert check(sure, "predictive_recoveries").status == "warn"
    assert check(alike, "predictive_recoveries").status == "skipped"  # one count could not have failed it
    two_sites = [{"site": site, "inspected": 1500, "tagged": 75} for site in ("weir", "creek")]
    assert check(fit(river(recoveries=two_sites)), "predictive_recoveries").status == "ok"


def test_one_study_cannot_tell_how_years_differ():
    data = river(mortality_studies=radio((10, 100)))
    assert "mortality.spread" in check(fit(data), "mortality_between_years").message
    assert "mortality_between_years" not in [c.name for c in fit(data, priors={"mortality.spread": 0.5}).checks]


def test_a_prior_that_does_not_apply_is_reported(nass):
    made = nbkit.fit(nass, "unstratified", species="chinook", priors={"tag_loss.mean": -1})
    assert "tag_loss.mean" in check(made, "unused_setting").message


def test_removals_that_contradict_the_recoveries():
    data = river(rates=[{"rate": "mortality", "mean": 0.99, "sd": 0}])
    assert check(fit(data), "impossible_draws").status == "fail"
    with pytest.raises(nbkit.InputError, match="contradict the recoveries"):
        fit(data, options={"bounded": True})


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"releases": [{"site": "C", "tags": 500}]}, "does not name the site 'C'. Choose from: A, B"),
        ({"releases": [{"site": "A", "tags": 20}]}, "150 tags were found but releases has only 20"),
        ({"recoveries": [{"site": "w", "inspected": 4, "tagged": 5}]}, "only 4 fish were inspected"),
        ({"recoveries": [{"site": "w", "inspected": 9, "tagged": 5, "use": "no"}]}, "no site is in use"),
        ({"tag_removals": [{"cause": "net", "tags": 9000, "se": 0}]}, "only 2000 were applied"),
        ({"priors": [{"prior": "mortality.men", "value": 1}]}, "priors, row 2.*'mortality.mean'"),
    ],
)
def test_counts_that_cannot_be_true_are_refused(tables, words):
    with pytest.raises(nbkit.InputError, match=words):
        fit(river(**tables))


def test_a_sites_tag_loss_counts_only_while_the_site_is_in_use():
    seen = {"inspected": 400, "tagged": 10}
    recoveries = [{"site": "weir", "use": "", **seen}, {"site": "far", "use": "no", **seen}]
    recoveries.append({"site": "far", "use": "yes", "year": 2019, **seen})
    looks = [
        {"site": site, "untagged": 390, "tagged": 10, "reinspected": 390, "lost": n}
        for site, n in [("", 1), ("far", 8)]
    ]
    made = fit(river(recoveries=recoveries, tag_loss_studies=looks))
    assert made.summary().equals(made.refit(options={"sites": "weir"}).summary())
    assert (
        made.refit(options={"sites": "weir,far"}).estimate("p_tag_loss").median > 2 * made.estimate("p_tag_loss").median
    )


def test_a_total_and_its_strata_under_two_names_are_noticed():
    tables = strata(f=(900, 90, 9), m=(900, 90, 9))
    tables["recoveries"].append({"site": "the weir", "stratum": "", "inspected": 180, "tagged": 18})
    assert "weir (strata only) is added to the weir" in check(fit(river(**tables)), "strata_totals").message


def test_with_no_strata_there_are_none_to_add_up():
    assert check(fit(river()), "strata_totals").status == "skipped"


def test_a_prior_at_its_default_does_not_follow_to_another_species(nass):
    chinook = nbkit.fit(nass, "unstratified", species="chinook", priors={"spawning.mean": -1.5}, draws=500)
    assert chinook.refit(species="steelhead").priors["spawning.mean"] == -4
