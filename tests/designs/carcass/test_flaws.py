"""Studies that once misled, and the checks and formulas on rivers whose answer is known without sampling."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import case, check, study
from scipy import special, stats

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.carcass import DESIGN, allowances, blind_spots, density_stocks, jolly_seber, partition
from nbkit.designs.carcass.jolly_seber import Rates
from nbkit.model.context import case_for

pytestmark = pytest.mark.xdist_group("carcass")

WEEKLY = np.arange(0, 113, 7)


def prepared(source, **options):
    return case_for(source, DESIGN, None, None, options)


def test_runs_that_only_a_tag_tells_apart_keep_their_wild_fish():
    fit = nbkit.fit(case("run-told-by-tags"), "carcass", draws=1000)
    tules, hatchery_share = fit.estimate("abundance_of_run[tule]"), fit.estimate("hatchery_share[tule]")
    assert tules.median == pytest.approx(1375, rel=0.1)
    assert hatchery_share.median == pytest.approx(0.56, abs=0.06)
    assert tules.q975 - tules.q025 < 800


def test_a_group_without_recaptures_is_a_caveat():
    fit = nbkit.fit(case("group-without-recaptures"), "carcass", draws=400)
    found = check(fit, "few_recaptures")
    assert "group jack" in found.caveat
    assert found.bias == "high"
    # With its recaptures, this season comes to 11,500.
    assert fit.estimate().median * (1 - found.doubt.at_stake) == pytest.approx(11_500, rel=0.1)


def run_told(source):
    return next(each for each in prepared(source, run_told="at_random").checks if each.name == "run_told")


def test_runs_that_are_not_told_at_random_are_a_caveat_where_they_are_taken_to_be():
    assert "run's share" in run_told(nbkit.load(case("run-told-by-tags"))).caveat
    assert "could have detected" in run_told(nbkit.load("simulated_carcass")).message


def samples(*rows):
    sample = {"species": "chinook", "year": 2023, "date": "2023-11-14", "group": "female"}
    return study("lewis", carcass_samples=[sample | {"run": r, "origin": o, "fish": n} for r, o, n in rows])


def test_the_test_of_telling_at_one_survey_is_the_chi_square_of_its_table():
    for told in 33, 35:
        rows = [("tule", "hatchery", told), ("", "hatchery", 100 - told), ("bright", "wild", 32), ("", "wild", 118)]
        p = stats.chi2_contingency([[told, 100 - told], [32, 118]], correction=False).pvalue
        assert p < 0.05
        assert f"should have given {(told + 32) * 0.4:.0f}" in run_told(samples(*rows)).message
        assert run_told(samples(*rows)).caveat
    rows = [("tule", "hatchery", 32), ("", "hatchery", 68), ("bright", "wild", 32), ("", "wild", 118)]
    assert stats.chi2_contingency([[32, 68], [32, 118]], correction=False).pvalue > 0.05
    assert not run_told(samples(*rows)).caveat
    share_told = 64 / 250
    detectable = 2.8 * np.sqrt(share_told * (1 - share_told) * (1 / 100 + 1 / 150)) / share_told
    assert f"an error of about {round(detectable, 1):.0%}" in run_told(samples(*rows)).message


def test_a_blank_run_is_untold_unless_run_and_origin_never_share_a_row():
    assert prepared(samples(("tule", "hatchery", 5), ("bright", "wild", 5), ("", "wild", 50))).data.told_by_tags
    assert not prepared(samples(("tule", "", 5), ("bright", "", 5), ("", "wild", 50))).data.told_by_tags
    assert not prepared(samples(("tule", "hatchery", 5), ("bright", "wild", 5))).data.told_by_tags


def test_only_tagged_stocks_have_their_run_told_in_the_simulated_river():
    rows = simulation.simulate("carcass", {"sampled": 1}, None, 2024, 1).tables["carcass_samples"]
    fish = rows.groupby(["run", "origin"])["fish"].sum()
    assert ("tule", "wild") not in fish
    assert fish["tule", "hatchery"] / fish["tule or bright", "hatchery"] == pytest.approx(0.15 / 0.85, rel=0.35)


def test_the_likelihood_of_run_and_origin_is_the_stated_one_and_its_gradient_is_right():
    rows = [("tule", "hatchery", 5), ("bright", "wild", 7), ("tule or bright", "wild", 30), ("spring", "", 4)]
    rows += [("", "hatchery", 9), ("tule or bright", "", 6)]
    data, rng = prepared(samples(*rows)).data, np.random.default_rng(1)
    stocks, survey, group = data.stocks, data.days.index("2023-11-14"), data.groups.index("female")
    runs, labels = ["tule", "bright", "spring"], ["tule", "bright", "tule or bright", "spring", ""]
    point = [rng.normal(size=shape) for shape in ((16, 3), (16, 3), 3, (16, 15, 2))]

    def stated(run_logits, origin_logits, differences, label_logits):
        value = 0
        for label, origin, fish in rows:
            chance = 0
            for r, run in enumerate(runs):
                hatchery = special.expit(origin_logits[survey, group] + differences[r])
                for o, (name, share) in enumerate([("hatchery", hatchery), ("wild", 1 - hatchery)]):
                    odds = {each: np.exp(label_logits[survey, 3 * at + r, o]) for at, each in enumerate(labels)}
                    odds = {each: odds[each] * (run in each or not each) for each in labels}
                    if origin in (name, ""):
                        chance += special.softmax(run_logits[survey])[r] * share * odds[label] / sum(odds.values())
            value += fish * np.log(chance)
        return value

    value, *gradients = density_stocks.stocks(*point, stocks.counts, stocks.of_no_origin, stocks.allows)
    assert value[0] == pytest.approx(stated(*point))
    for at, gradient in enumerate(gradients):
        nudge = 1e-5 * rng.normal(size=gradient.shape)
        up, down = ([x + sign * nudge if k == at else x for k, x in enumerate(point)] for sign in (1, -1))
        assert (gradient * nudge).sum() == pytest.approx((stated(*up) - stated(*down)) / 2, rel=1e-4)

    telling, effort = rng.normal(size=(5, 2)), rng.normal(size=16)
    hatchery = special.expit(point[1][..., None] + point[2])
    shares = {
        "run": special.softmax(point[0], axis=1)[None, :, None],
        "origin": np.stack([hatchery, 1 - hatchery], axis=-1)[None],
    }
    posterior = {"telling": telling[None], "telling_by_survey": np.array([0.5]), "telling_effort": effort[None]}
    label_logits = np.zeros((16, 15, 2))
    label_logits[:, [0, 4, 6, 7, 11]] = telling + 0.5 * effort[:, None, None]  # every label but the blank
    assert partition.log_likelihood(data, "run", shares, posterior) == pytest.approx(stated(*point[:3], label_logits))


def river(days=WEEKLY, capture=0.5, persistence=0.6, tag_loss=0.0, overlooked=0.0, fish=(10_000,), peak=56):
    """The expected counts of a river that is followed hour by hour, and its true rates. Deaths are Normal in time."""
    fish = np.array(fish, float)
    capture = np.broadcast_to(capture, (len(days), len(fish)))
    weekly = np.broadcast_to(persistence, len(days))
    untagged, tagged, rows = 0 * fish, 0 * fish, []
    for t, (start, day) in enumerate(zip([days[0] - 70, *days], days, strict=False)):
        hours = np.linspace(start, day, 24 * (day - start) + 1)
        deaths = np.diff(stats.norm.cdf(hours, peak, 16))
        lasts, stays_on = np.array([weekly[t], 1 - tag_loss]) ** ((day - start) / 7)
        fresh = fish * (deaths @ weekly[t] ** ((day - hours[1:]) / 7))
        untagged = (untagged + tagged * (1 - stays_on)) * lasts + fresh
        tagged = tagged * lasts * stays_on
        maidens, found = untagged * capture[t], tagged * capture[t]
        seen = found * (1 - overlooked * (day == peak))
        rows.append(
            [maidens + found - seen, seen, 0.4 * maidens, fish * deaths.sum() if t else fresh, lasts + 0 * fish]
        )
        untagged, tagged = untagged - maidens, tagged - found + 0.4 * maidens
    maidens, recaptured, released, arrivals, lasts = np.moveaxis(rows, 1, 0)
    data = replace(
        prepared(nbkit.load("lewis")).data,
        dates=pd.Timestamp("2024-09-01") + pd.to_timedelta(days, "D"),
        groups=["female", "jack"][: len(fish)],
        maidens=maidens,
        recaptured=recaptured,
        released=released,
    )
    return data, Rates(capture[None], lasts[None, 1:], arrivals[None])


def typical(**settings):
    return blind_spots.Typical.of(*river(**settings))


def test_a_sound_river_passes_and_says_what_could_have_been_found():
    for test in blind_spots.whole_run, blind_spots.long_gap, blind_spots.odd_survey:
        assert test(typical()).status == "ok"
    # The peak week has 17% of the deaths, and must seem three times as many.
    assert "detected an error of about 35%" in blind_spots.odd_survey(typical()).message
    assert blind_spots.odd_survey(typical(fish=[100])).status == "skipped"


@pytest.mark.parametrize(("days", "end"), [(WEEKLY[7:], "first"), (WEEKLY[:9], "last"), (WEEKLY[:11], "last")])
def test_surveys_that_start_late_or_stop_early_are_a_caveat_of_about_the_right_size(days, end):
    fitted = typical(days=days)
    found = blind_spots.whole_run(fitted)
    assert f"at the {end} survey" in found.caveat
    assert found.bias == "low"
    assert 0.6 < found.doubt.at_stake / (10_000 / fitted.arrivals.sum() - 1) < 2


def test_a_long_gap_is_a_caveat_at_the_peak_but_not_in_the_tail():
    found = blind_spots.long_gap(typical(days=np.delete(WEEKLY, [7, 8, 9])))
    lasts, deaths = 0.6**4, np.diff(stats.norm.cdf([42, 70], 56, 16))[0]
    evenly = np.mean(lasts ** np.linspace(0, 1, 1001))
    assert (found.bias, found.doubt.at_stake) == ("either", pytest.approx(deaths * (evenly / 0.6**2 - 1), rel=0.02))
    assert blind_spots.long_gap(typical(days=np.delete(WEEKLY, [1, 2, 3]))).status == "ok"


def test_overlooked_tags_and_a_flood_are_told_apart():
    overlooked = typical(overlooked=0.9)
    true_total = overlooked.arrivals.sum()
    overlooked.arrivals[8] *= 3  # as a fit answers
    found = blind_spots.odd_survey(overlooked)
    at_stake = 1 - true_total / overlooked.arrivals.sum()
    assert (found.bias, found.doubt.at_stake) == ("high", pytest.approx(at_stake, abs=0.03))
    assert f"(about {typical().data.recaptured[8, 0]:.0f})" in found.message  # what a careful crew finds

    found = blind_spots.odd_survey(typical(persistence=np.where(WEEKLY == 56, 0.05, 0.6)))
    # Of that week's 17% of the deaths, 32% last to the survey and not the usual 78%.
    assert (found.bias, found.doubt.at_stake) == ("either", pytest.approx(0.169 * (1 - 0.317 / 0.783), rel=0.02))


def test_few_recaptures_are_judged_by_the_other_groups_rates():
    def found(**settings):
        return blind_spots.few_recaptures(*river(**settings))

    assert found(fish=(10_000, 1000), capture=(0.5, 0.3)).status == "ok"
    assert found(fish=(10_000, 50), capture=(0.5, 0.3)).status == "ok"  # few, but little is at stake
    data, rates = river(fish=(10_000, 30_000), capture=(0.5, 0.04))
    assert data.recaptured[:, 1].sum() > 10
    females, jacks = data.maidens.sum(axis=0)
    doubt = blind_spots.few_recaptures(data, rates).doubt
    assert (doubt.bias, doubt.at_stake) == ("high", pytest.approx((30_000 - 10_000 * jacks / females) / 40_000, 0.01))

    data, rates = river(fish=[80])
    draws = rates._replace(
        arrivals=rates.arrivals * stats.norm.ppf(np.linspace(0, 1, 401)[1:-1], 1, 0.3)[:, None, None]
    )
    doubt = blind_spots.few_recaptures(data, draws).doubt
    assert (doubt.bias, doubt.at_stake) == ("either", pytest.approx(0.3, abs=0.02))


def test_the_recursions_give_the_counts_of_a_river_followed_hour_by_hour():
    data, rates = river(capture=np.linspace(0.2, 0.7, 17)[:, None], persistence=np.linspace(0.8, 0.4, 17))
    assert jolly_seber.expected(rates).maidens[0] == pytest.approx(
        data.maidens, rel=0.05, abs=6
    )  # deaths are not even within a week


def test_the_samples_of_each_survey_stand_for_their_share_of_each_run():
    rates = {"capture": np.linspace(0.2, 0.7, 17)[:, None], "persistence": 0.7}
    (early, early_rates), (late, late_rates) = (
        river(**rates, fish=[3000], peak=42),
        river(**rates, fish=[7000], peak=63),
    )
    both = early_rates._replace(arrivals=early_rates.arrivals + late_rates.arrivals)
    weights = jolly_seber.sample_weights(both, jolly_seber.expected(both))[0]
    assert (weights * early.maidens / (early.maidens + late.maidens)).sum() == pytest.approx(3000, rel=0.02)


def test_the_allowances_give_back_the_true_run():
    data, rates = river(tag_loss=0.2)
    # A fit finds the persistence of a tag, and then the arrivals that would leave so many untagged carcasses.
    lasts, untagged = 0.6 * 0.8, data.maidens / 0.5
    arrivals = untagged.copy()
    arrivals[1:] = (untagged[1:] - untagged[:-1] * 0.5 * lasts) * np.log(lasts) / (lasts - 1)
    fitted = Rates(rates.capture, np.full_like(rates.persistence, lasts), arrivals[None])
    assert arrivals.sum() > 11_500
    factor = allowances.factor(data, fitted, tag_loss=np.array([0.2]), out_of_reach=np.array([0.2]))
    assert arrivals.sum() * factor.item() == pytest.approx(10_000 / 0.8, rel=0.005)
