"""The fishwheel estimates against the published ones and against closed forms."""

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, radio, river, strata
from helpers import check
from scipy import stats

import nbkit

TABLE_1 = {
    "chinook": (10_800, 1_100),
    "coho": (108_900, 14_000),
    "sockeye": (381_600, 60_700),
    "steelhead": (2_400, 1_000),
}


@pytest.mark.parametrize("species", TABLE_1)
def test_2021_agrees_with_table_1(nass, species):
    run = nbkit.fit(nass, "unstratified", species=species, year=2021).summary().loc["run_upper"]
    assert run["mean"] == pytest.approx(TABLE_1[species][0], rel=0.03)
    assert run["sd"] == pytest.approx(TABLE_1[species][1], rel=0.08)


def test_the_lower_run_divides_by_the_share_that_passes(nass):
    assert nbkit.fit(nass, "unstratified", species="chinook").estimate("run_lower").mean == pytest.approx(
        13_500, rel=0.01
    )


def test_without_removals_the_run_is_tags_over_a_beta():
    run = fit(river(), priors={"marked_fraction.a": 2, "marked_fraction.b": 30}).estimate()
    assert run[2:] == pytest.approx(2000 / stats.beta.ppf([0.975, 0.5, 0.025], 152, 2880), rel=1e-3)


def test_every_removal_and_harvest_enters_where_it_should():
    made = fit(
        river(
            releases=[{"site": "A", "tags": 1000}, {"site": "B", "tags": 1000}],
            rates=[
                {"rate": name, "mean": p, "sd": 0}
                for name, p in [("mortality", 0.1), ("tag_loss", 0.05), ("spawning", 0.2)]
            ],
            tag_removals=[{"cause": "wheel", "tags": 30, "se": 0}, {"cause": "sport", "tags": 20, "se": 4}],
            domestic_harvest=[
                {
                    "reach": r,
                    "catch": 500,
                    "catch_se": 50,
                    "monitored": 100,
                    "monitored_tags": 9,
                    "prior_a": 1,
                    "prior_b": 99,
                }
                for r in "xy"
            ],
            harvest=[
                {"where": w, "fishery": "f", "fish": n, "se": 0}
                for w, n in [("upper", 100), ("between", 1000), ("lower", 7)]
            ],
        )
    )
    means = made.summary()["mean"]
    expected = {
        "tags_mortality": 200,
        "tags_lost": 100,
        "tags_spawned": 200,
        "tags_other": 50,
        "tags_domestic_harvest": 50,
    }
    assert means[list(expected)].to_dict() == pytest.approx(expected, rel=0.005)
    assert means["net_tags"] == pytest.approx(1400, rel=0.001)
    assert made.estimate("tags_other").sd == pytest.approx(4, rel=0.02)
    assert means["run_upper"] == pytest.approx(1400 * 3005 / 150 + 100, rel=0.002)
    assert means["run_lower"] == pytest.approx((means["run_upper"] + 1000) / 0.8 + 7)
    classical = made.design.classical(made)["Chapman"]["run_upper"]
    assert classical.mean == pytest.approx(1401 * 3001 / 151 - 1 + 100, rel=0.001)


def test_a_year_uses_its_own_study():
    studies = [
        row | {"year": year}
        for row, year in zip(radio((300, 1000), (50, 1000), (60, 1000)), (2020, 2018, ""), strict=True)
    ]
    assert fit(river(mortality_studies=studies)).estimate("p_mortality").median == pytest.approx(0.3, abs=0.01)
    assert (
        fit(river(mortality_studies=radio((300, 1000), (50, 1000), (60, 1000)))).estimate("p_mortality").median < 0.15
    )


def test_a_published_rate_has_priors_of_its_own():
    rates = [{"rate": "mortality", "mean": 0.3, "sd": 0.02, "year": ""}, {"rate": "mortality", "mean": 0.1, "sd": 0.03}]
    made = fit(river(rates=rates, mortality_studies=radio((5, 100))))
    assert made.estimate("p_mortality")[:2] == pytest.approx((0.1, 0.03), rel=0.01)
    assert check(made, "rate_replaces_studies").status == "warn"
    assert "mortality.mean" not in made.priors
    assert made.with_priors({"mortality_rate.mean": 0.2}).estimate("p_mortality").mean == pytest.approx(0.2, rel=0.01)
    with pytest.raises(nbkit.InputError, match="needs an SD below"):
        made.with_priors({"mortality_rate.sd": 0.4})


def test_the_unstratified_design_adds_up_strata_where_there_is_no_total():
    split = fit(river(**strata(f=(1200, 1000, 50), m=(800, 2000, 100))))
    assert split.summary().equals(fit(river()).summary())


def test_sites_are_pooled_as_asked(nass):
    alone = nbkit.fit(nass, "unstratified", species="sockeye", year=2021)
    both = alone.refit(options={"sites": "mf, KW"})
    assert alone.estimate("marked_fraction").mean == pytest.approx(4640 / 273_961, rel=1e-4)
    assert both.estimate("marked_fraction").mean == pytest.approx(4720 / 282_439, rel=1e-4)
    assert (check(alone, "sites_differ").status, check(both, "sites_differ").status) == ("skipped", "warn")


def test_bounded_is_the_published_model_given_the_counts(nass):
    plain = nbkit.fit(nass, "unstratified", species="sockeye", year=2021)
    bounded = plain.refit(options={"bounded": True})
    run, net = plain.samples["run_upper"], plain.samples["net_tags"]
    kept = run[(run >= 273_955) & (net >= 4639)]
    assert len(bounded.samples["run_upper"]) == 20_000
    assert bounded.samples["run_upper"].min() >= 273_955
    assert bounded.estimate().q025 == pytest.approx(np.quantile(kept, 0.025), rel=0.003)
    assert f"{1 - len(kept) / len(run):.1%}" in check(plain, "impossible_draws").message
    assert (check(plain, "impossible_draws").status, check(bounded, "impossible_draws").status) == ("warn", "ok")


def test_a_studys_priors_come_between_ours_and_the_callers(nass):
    assert nbkit.fit(nass, "unstratified", species="chinook").priors["spawning.mean"] == -1.5
    assert nbkit.fit(nass, "unstratified", species="steelhead").priors["spawning.mean"] == -4
    assert (
        nbkit.fit(nass, "unstratified", species="steelhead", priors={"spawning.mean": "-2"}).priors["spawning.mean"]
        == -2
    )


VAGUE = {"marked_fraction.a": 0.01}


def test_no_tag_under_a_vague_prior_is_refused():
    with pytest.raises(nbkit.InputError, match="more fish than any river holds"):
        fit(river(50, 40, 0), priors=VAGUE)


@pytest.mark.parametrize(("tagged", "priors"), [(0, {}), (1, {}), (40, {}), (1, VAGUE), (40, VAGUE)])
def test_the_thinnest_data_give_finite_answers_and_every_section(tagged, priors):
    made = fit(river(50, 40, tagged, mortality_studies=radio((0, 30))), priors=priors, draws=2000)
    assert np.isfinite(made.summary().to_numpy()).all()
    assert made.design.classical(made)["Chapman"]["run_upper"].q025 >= 40
    assert (check(made, "few_recaptures").status == "warn") == (tagged < 11)
    for section in "headline", "ledger", "hierarchies", "marked_fraction", "run", "priors", "published", "estimates":
        for block in nbkit.show(made, section).blocks():
            words = {
                *str(block.cells() if hasattr(block, "rows") else getattr(block, "text", "")).replace("'", " ").split()
            }
            assert not words & {"nan", "inf", "nan%", "inf%"}
