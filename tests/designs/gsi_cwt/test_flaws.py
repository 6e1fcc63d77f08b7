"""Studies on which the source's method misleads, the size of each flaw by hand, and the mishaps of the simulator."""

import numpy as np
import pandas as pd
import pytest
from helpers import case, check, study
from scipy import stats

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.gsi_cwt import analytic
from nbkit.designs.gsi_cwt.simulate import SIMULATOR

GROUNDS = {"stratum": "river", "marked": 2000, "recaptured": 1000, "clipped": 1000, "unclipped": 4000}
GROUNDS |= {"clip_unknown": 0, "decoding_rate": 1}
STRATUM = {"fishery": "troll", "stratum": 1, "catch": 10_000, "genotyped": 1000, "assigned": 200}


def fit(source, draws=2000, priors=None, **options):
    return nbkit.fit(source, "gsi_cwt", options=options, priors=priors, draws=draws)


def season(catch=(STRATUM,), aged=(100, 100), found=None, grounds=(GROUNDS,), spawned=(500, 500), rate=0.5, **more):
    """By default 2,000 of the aggregate were caught with 200 tags, and 2,000 tags spawned: an escapement of 20,000."""
    found = found or {"troll": (50, 50)}
    tables = {"catch": catch, "indicator": grounds, "catch_ages": [], "fishery_tags": [], "escapement_tags": []}
    for position, age in enumerate([3, 4]):
        for row in catch:
            fish = row["assigned"] * aged[position] // sum(aged)
            tables["catch_ages"].append(
                {"fishery": row["fishery"], "stratum": row["stratum"], "age": age, "fish": fish}
            )
        for fishery, tags in found.items():
            tables["fishery_tags"].append(
                {"fishery": fishery, "age": age, "tags": tags[position], "sampling_rate": rate}
            )
        for row in grounds:
            tags = row.get("tags", row["clipped"]) * spawned[position] // sum(spawned)
            tables["escapement_tags"].append({"stratum": row["stratum"], "age": age, "tags": tags})
    frames = {name: pd.DataFrame(rows).assign(species="chinook", year=2020) for name, rows in tables.items()}
    return study(**frames | more | {"indicator": frames["indicator"].drop(columns="tags", errors="ignore")})


def doubt_of(made, name):
    doubt = check(made, name).doubt
    return doubt.bias, pytest.approx(doubt.at_stake, rel=0.01)


def test_one_fishery_counts_the_luck_of_its_ten_tags():
    made = fit(case("one-fishery"), fishery="River")
    assert made.estimate().q025 < 149_878 < made.estimate().q975
    sources = fit(case("one-fishery"), fishery="River", tag_chance=False)
    assert sources.estimate().q025 > 200_000
    cv = np.log(sources.samples["escapement"]).std()
    assert check(sources, "few_tags").doubt.at_stake == pytest.approx(1.96 * (np.hypot(cv, 0.1**0.5) - cv), rel=0.04)


def test_a_scarce_aggregate_is_not_inflated_by_a_prior_in_each_stratum():
    made = fit(case("scarce-aggregate"), draws=10_000)
    assert made.estimate().median == pytest.approx(21_600, rel=0.03)
    assert [each.name for each in made.checks if each.caveat] == ["stand_in"]
    # The 24 samples are alike in size, so together they are one of 1,440 with 43 fish of the aggregate.
    share, pooled = made.result.parameters["stock_share"], stats.beta(43 + 1, 1397 + 1)
    assert (share.mean(), share.std()) == pytest.approx((pooled.mean(), pooled.std()), rel=0.03)
    each = fit(case("scarce-aggregate"), stratum_priors="each")
    assert each.estimate("aggregate_catch[troll]").mean == pytest.approx(3000 * (43 + 24) / 62, rel=0.01)


def test_a_small_sample_leans_on_the_whole_catch_and_a_rare_age_is_not_inflated():
    thin = STRATUM | {"stratum": 2, "catch": 30_000, "genotyped": 4, "assigned": 0}
    made = fit(season([STRATUM, thin]), draws=10_000, priors={"stock_share.b": 3})
    lent = 1 / 2 + 4 / 2 * 2000 / 40_000  # half of the prior's own fish, and half of its weight from the fishery
    expected = 10_000 * (200 + lent) / 1004 + 30_000 * lent / 8
    assert made.estimate("aggregate_catch[troll]").mean == pytest.approx(expected, rel=0.03)
    heavy = made.with_priors({"stock_share.a": 10, "stock_share.b": 10})
    lent = 10 / 2 + 20 / 2 * 2000 / 40_000
    expected = 10_000 * (200 + lent) / 1020 + 30_000 * lent / 24
    assert heavy.estimate("aggregate_catch[troll]").mean == pytest.approx(expected, rel=0.03)

    many = [STRATUM | {"stratum": number, "genotyped": 50, "assigned": 10} for number in range(20)]
    young = fit(season(many, aged=(1, 9)), draws=10_000).result.parameters["age_shares"][:, 0]
    assert young.mean() == pytest.approx((20 + 1) / (200 + 2), rel=0.02)
    assert young.std() == pytest.approx(np.sqrt(0.1 * 0.9 / 200), rel=0.1)


def test_many_strata_of_carcasses_add_up_as_chapmans_estimates_do():
    grounds = [GROUNDS | {"stratum": number, "marked": 40, "recaptured": 8, "clipped": 50} for number in range(10)]
    assert fit(season(grounds=grounds)).estimate("spawner_tags").mean == pytest.approx(500 * 41 / 8.9, rel=0.01)
    each = fit(season(grounds=grounds), stratum_priors="each")
    assert each.estimate("spawner_tags").mean == pytest.approx(500 * 41 / 8, rel=0.01)


def test_the_analytic_variance_has_every_term():
    grounds = [GROUNDS | {"unclipped": 600, "clip_unknown": 400, "decoding_rate": 0.8, "tags": 800}]
    made = fit(season(grounds=grounds))
    estimate = analytic.estimates(made.data)["escapement[age 3]"]
    assert estimate.mean == pytest.approx(1000 * (400 / 0.5 / 0.8 / 0.8) / 100)
    terms = [0.8 / 200, 0.5 / 100, 1 / 50, 1 / 400, 0.5 / 1000, 0.2 / 1600]
    assert estimate.sd / estimate.mean == pytest.approx(np.sqrt(sum(terms)), rel=1e-3)
    assert np.log(made.samples["escapement[age 3]"]).std() == pytest.approx(np.sqrt(sum(terms) + 1 / 1000), rel=0.04)
    assert made.design.tails(made)["escapement"] == 1 / 100


def test_the_analytic_catch_by_age_has_the_error_of_ageing():
    ageing = [
        {"read_age": read, "true_age": true, "fish": 80 if read == true else 20} for read in "34" for true in "34"
    ]
    data = fit(season(ageing=ageing)).data
    catch = analytic.aggregate_catch(data, data.fisheries[0])
    from_stocks, from_ages, from_ageing = 5000**2 * 0.16 / 1000, 1200**2 * 0.25 / 200, 2 * 1000**2 * 0.16 / 100
    assert np.diag(catch.covariance) == pytest.approx(from_stocks + from_ages + from_ageing)


def test_a_sound_season_has_no_caveat_and_says_what_it_could_have_seen():
    made = fit(season([STRATUM, STRATUM | {"fishery": "nets"}], found={"troll": (50, 50), "nets": (50, 50)}))
    assert made.estimate().median == pytest.approx(20_000, rel=0.01)
    assert not made.caveats
    # Half of the tags are in a fishery that could be off by 2.8 √(2 / 100) on the log scale.
    assert "could have detected an error of about 20%" in check(made, "fisheries_agree").message
    assert "could have detected an error of about 4%" in check(made, "pooled_ages").message  # 2.8² / 200


def test_fisheries_that_disagree_put_the_distance_to_each_at_stake():
    made = fit(season([STRATUM, STRATUM | {"fishery": "nets"}], found={"troll": (50, 50), "nets": (25, 25)}))
    assert doubt_of(made, "fisheries_agree") == ("either", 75 / 50 - 1)


@pytest.mark.parametrize(("spawned", "bias", "summed"), [((100, 900), "high", 16_250), ((500, 500), "low", 31_250)])
def test_pooled_ages_are_set_against_their_sum(spawned, bias, summed):
    made = fit(season(found={"troll": (20, 80)}, spawned=spawned))
    assert analytic.estimates(made.data)["escapement_summed"].mean == pytest.approx(summed)
    assert doubt_of(made, "pooled_ages") == (bias, abs(summed / 20_000 - 1))


def test_a_river_fishery_may_catch_every_age_alike():
    river = [STRATUM | {"mature": "yes"}]
    assert check(fit(season(river, found={"troll": (20, 80)}, spawned=(260, 740))), "pooled_ages").status == "ok"
    assert check(fit(season(river, found={"troll": (20, 80)})), "pooled_ages").bias == "low"


def test_an_age_with_no_tag_is_a_caveat_only_beyond_chance():
    assert doubt_of(fit(season(aged=(1, 4), found={"troll": (0, 30)})), "ages_without_data") == ("either", 0.2)
    assert not check(fit(season(aged=(1, 4), found={"troll": (0, 15)})), "ages_without_data").caveat


def test_lost_heads_put_the_missing_tags_at_stake():
    males = GROUNDS | {"stratum": "male", "tags": 900}
    females = GROUNDS | {"stratum": "female", "recaptured": 500, "clipped": 500, "decoding_rate": 0.8}
    lost = fit(season(grounds=[males, females | {"tags": 180}]))
    assert doubt_of(lost, "heads_decoded") == ("low", 2 / 1.5 - 1)  # the sexes are equal, and one has half its tags
    assert check(fit(season(grounds=[males, females | {"tags": 360}])), "heads_decoded").status == "ok"
    by_chance = fit(season(grounds=[males, females | {"tags": 346}]))  # p is 0.06
    assert "could have detected" in check(by_chance, "heads_decoded").message


def test_few_recaptures_on_the_spawning_grounds_are_a_caveat_and_make_the_mean_unstable():
    made = fit(season(grounds=[GROUNDS, GROUNDS | {"stratum": "creek", "marked": 2, "recaptured": 1}]))
    assert doubt_of(made, "strata_without_data") == ("either", 0.5 / 2)
    assert made.design.tails(made)["escapement"] == 1 / (1 + 1.5)


@pytest.mark.parametrize("mishap", [each for each in SIMULATOR.mishaps if not each.assumption], ids=lambda m: m.name)
def test_a_mishap_gets_a_caveat_on_the_side_of_its_error(mishap):
    report = simulation.calibrate("gsi_cwt", mishap.settings, 3, jobs=1)
    assert report.honesty()["warned"] > 0.5
