"""What the fishwheel model does, checks and refuses when it has strata."""

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, river, strata
from helpers import check, frames, study

import nbkit


def test_separate_rates_give_the_sd_of_table_3(nass):
    shared = nbkit.fit(nass, "stratified", species="sockeye", year=2021)
    assert shared.refit(options={"shared_rates": False}).estimate().sd == pytest.approx(49_200, rel=0.04)
    assert shared.estimate().sd > 55_000


def test_delta_pools_thin_strata_and_frees_rich_ones():
    def gap(times, sd):
        counts = strata(f=(900, 20 * times, 4 * times), m=(900, 20 * times, times), jack=(900, 20 * times, 2 * times))
        return fit(river(**counts), "stratified", priors={"delta.sd": sd}).estimate("delta[m]").median

    raw = np.log(1 / 19 / (4 / 16))
    assert gap(1, 0.05) == pytest.approx(0, abs=0.01)
    assert raw / 2 < gap(1, 1) < 0
    assert gap(200, 1) == pytest.approx(raw, rel=0.02)


def test_one_seed_gives_one_result_and_a_slider_moves_the_same_draws(nass):
    first = nbkit.fit(nass, "stratified", species="coho")
    assert first.summary().equals(nbkit.fit("nass", "stratified", species="coho").summary())
    assert not first.summary().equals(first.refit(seed=2).summary())
    nudged = first.with_priors({"mortality.mean": -2.45, "tag_loss.sd": 2.9, "delta.sd": 1.02})
    assert np.corrcoef(first.samples["run_upper"], nudged.samples["run_upper"])[0, 1] > 0.9995


def test_every_prior_and_option_changes_the_answer(nass):
    for species in "chinook", "coho":
        base = nbkit.fit(nass, "stratified", species=species, draws=2000)
        for name, default in base.priors.items():
            other = base.with_priors({name: base.design.numbers[name].reasonable(default)[1]})
            assert not other.summary().equals(base.summary()), name


def test_draws_are_in_arviz_format_whatever_its_settings(nass):
    from arviz_base import rc_context
    from arviz_stats import summary

    plain = nbkit.fit(nass, "stratified", species="coho")
    with rc_context({"stats.ci_prob": 0.5, "stats.ci_kind": "hdi"}):
        made = nbkit.fit(nass, "stratified", species="coho")
        assert made.summary().equals(plain.summary())
        theirs = summary(made.draws, var_names=["marked_fraction"], kind="stats", round_to="none")
    assert theirs.loc["marked_fraction[500+]", "mean"] == pytest.approx(made.estimate("marked_fraction[500+]").mean)
    assert made.draws.posterior["run_upper_by_stratum"].shape == (1, 20_000, 2)


def test_the_steelhead_strata_are_caught(nass):
    found = check(nbkit.fit(nass, "stratified", species="steelhead"), "strata_totals")
    assert found.status == "warn"
    assert "tagged at all adds up to 20, not 7" in found.message
    assert found.caveat
    assert check(nbkit.fit(nass, "stratified", species="chinook"), "strata_totals").status == "ok"


def test_a_removal_without_strata_is_split_and_not_dropped():
    made = fit(
        river(**strata(f=(1500, 900, 50), m=(500, 900, 50)), tag_removals=[{"cause": "net", "tags": 40, "se": 0}]),
        "stratified",
    )
    assert made.estimate("net_tags[f]").mean == 1470
    assert "split as the tags applied" in check(made, "strata_totals").message


def test_stand_ins_in_the_rows_by_stratum_are_flagged():
    counts = {name: rows for name, rows in frames("nass").items() if name in ("study", "releases", "recoveries")}
    assert "stand-in" in repr(nbkit.fit(study(**counts), "stratified", species="chinook"))


def test_one_stratum_is_refused():
    with pytest.raises(nbkit.InputError, match="only one stratum"):
        fit(river(**strata(f=(90, 90, 9))), "stratified")


def test_the_recoveries_must_have_the_strata_of_the_releases():
    tables = strata(f=(90, 90, 9), m=(90, 90, 9))
    tables["recoveries"] = strata(f=(0, 9, 1), x=(0, 9, 1))["recoveries"]
    with pytest.raises(nbkit.InputError, match=r"(?s)'x' is not a stratum.*no row for the stratum 'm'"):
        fit(river(**tables), "stratified")


def test_a_total_and_its_strata_must_agree_on_use():
    tables = strata(f=(900, 90, 9), m=(900, 90, 9))
    tables["recoveries"].append({"site": "weir", "stratum": "", "inspected": 180, "tagged": 18, "use": "no"})
    with pytest.raises(nbkit.InputError, match="only some rows of weir"):
        fit(river(**tables), "stratified")
