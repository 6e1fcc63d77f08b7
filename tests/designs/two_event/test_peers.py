"""The two-event design against answers that other software, or its source, has published."""

from math import ceil

import numpy as np
import pandas as pd
import pytest
from helpers import check, peer, study
from scipy import stats

import nbkit
from nbkit.designs.two_event import chapman
from nbkit.designs.two_event import plan as plans
from nbkit.designs.two_event.huggins import MODELS, design_matrices, fit_models, histories_by
from nbkit.designs.two_event.mixing import pooling_tests
from nbkit.stats.huggins import huggins
from nbkit.stats.selectivity import compare_lengths, compare_sexes

SEASON = {"species": "trout", "year": 2020}
SITE = SEASON | {"site": "lake", "sample": "escapement"}


def closed_cases():
    folder = peer("closed_two_sample")
    expected = pd.read_csv(folder / "expected.csv")
    for case, marked, examined, recaptured in pd.read_csv(folder / "counts.csv").to_numpy():
        counts = study(
            marked_fish=[SEASON | {"marked": marked}],
            inspected_fish=[SITE | {"inspected": examined, "recaptured": recaptured}],
        )
        options = {"model": "chapman", "bootstrap": "recaptures"}
        yield nbkit.fit(counts, "two_event", options=options, draws=200_000), expected[expected["case"] == case]


def test_closed_estimates_match_recapr_and_the_petersen_package():
    compared = 0
    for fit, expected in closed_cases():
        for row in expected[expected["quantity"] == "N"].itertuples():
            name = row.method.split(";")[0].split()[0]
            if name == "Huggins":
                ours = fit_models(fit.data.large.samples)["event"].estimate
            elif "bootstrap" not in row.method:
                ours = chapman.normal_estimate(fit.data, name)
            elif name == "Chapman":
                ours = fit.estimate("inriver_run")
            else:
                continue  # only Chapman's estimate is bootstrapped
            pairs = zip([ours.mean, ours.sd, ours.q025, ours.q975], row[2:6], strict=True)
            assert all(a == pytest.approx(b, rel=1e-5) for a, b in pairs if pd.notna(b)), row
            compared += 1
    assert compared == 18


def test_consistency_tests_match_recapr():
    folder = peer("recapr_consistency")
    releases, recaptures, unmarked = (
        pd.read_csv(folder / f"{name}.csv") for name in ("releases", "recaptures", "unmarked")
    )
    inspected = [SITE | {"site": s, "period": p, "inspected": n, "recaptured": n} for p, s, n in recaptures.to_numpy()]
    inspected += [SITE | {"site": s, "period": "", "inspected": n, "recaptured": 0} for s, n in unmarked.to_numpy()]
    marked = [SEASON | {"period": p, "marked": n} for p, n in releases.to_numpy()]
    fit = nbkit.fit(study(marked_fish=marked, inspected_fish=inspected), "two_event", draws=500)
    found = pooling_tests(fit.data.large.samples)
    expected = pd.read_csv(folder / "expected.csv").set_index("quantity")["estimate"]
    for name in "mixing", "equal_proportions":
        assert getattr(found, name)[:3] == pytest.approx(
            list(expected[[f"{name}_{x}" for x in ("chisq", "df", "p")]]), rel=1e-5
        )

    # R corrects a 2 by 2 table for continuity, and we do not. SciPy gives both.
    caught = recaptures.groupby("release_stratum")["recaptured"].sum().to_numpy()
    table = np.column_stack([caught, releases["released"] - caught])
    assert stats.chi2_contingency(table).statistic == pytest.approx(expected["complete_mixing_chisq"], rel=1e-5)
    assert found.complete_mixing.statistic == pytest.approx(stats.chi2_contingency(table, correction=False).statistic)
    assert check(fit, "equal_fractions").status == "warn"


def test_huggins_models_match_the_northern_pike():
    folder = peer("huggins_northern_pike")
    fish = pd.read_csv(folder / "fish.csv")
    rows = pd.DataFrame({"tag": "T" + fish.index.astype(str), "sex": fish["sex"], "length": 25.4 * fish["length_in"]})
    first, second = fish["caught_event1"] == 1, fish["caught_event2"] == 1
    pike = study(
        marked_fish=rows[first].assign(**SEASON),
        inspected_fish=rows.assign(tag=rows["tag"].where(first, ""), **SITE)[second],
    )
    samples = nbkit.fit(pike, "two_event", draws=500).data.large.samples
    expected = pd.read_csv(folder / "expected.csv").set_index(["case", "quantity"]).sort_index()
    cases = ["event", "length_additive", "length_by_event", "quadratic_additive", "quadratic_by_event", "event_by_sex"]

    def assert_matches(ours, case, quantity):
        theirs = expected.loc[(case, quantity), ["estimate", "se_or_sd", "lower", "upper"]].tolist()
        assert [ours.mean, ours.sd, ours.q025, ours.q975] == pytest.approx(theirs, rel=2e-3), case

    for case, model in zip(cases, fit_models(samples).values(), strict=True):
        assert_matches(model.estimate, case, "N")
        assert model.log_likelihood == pytest.approx(expected.at[(case, "cond_loglik"), "estimate"], abs=1e-3)
        assert model.parameters == expected.at[(case, "n_parameters"), "estimate"]
    by_sex = histories_by(samples, "sex")
    for sex in "female", "male":
        model = huggins(*design_matrices(by_sex, MODELS["event × sex"]), by_sex.to_numpy(), among=by_sex.index == sex)
        assert_matches(model.estimate, "event_by_sex", f"N_Sex{sex[0].upper()}")


def test_selectivity_tests_match_scipy():
    rng = np.random.default_rng(1)
    one, other = rng.normal(750, 60, 900).round(-1), rng.normal(760, 60, 500).round(-1)
    ours, theirs = compare_lengths(one, other), stats.ks_2samp(one, other)
    assert ours.statistic == pytest.approx(theirs.statistic)
    assert ours.p == pytest.approx(theirs.pvalue, rel=0.15)  # SciPy's is exact
    sexes = compare_sexes(np.arange(100) < 40, np.arange(60) < 35)
    assert sexes.p == pytest.approx(stats.chi2_contingency([[40, 60], [35, 25]], correction=False).pvalue)


def test_robson_regier_sizes_match_recapr():
    folder = peer("robson_regier")
    rows = pd.read_csv(folder / "expected.csv").merge(pd.read_csv(folder / "inputs.csv"))
    assert len(rows) == 84
    for row in rows.itertuples():
        target = row.relative_accuracy, row.confidence
        given = row.quantity == "n2_given_n1"
        ours = plans.other_sample(row.N, row.n1, *target) if given else plans.equal_samples(row.N, *target)
        assert ceil(ours) == row.estimate, row


def test_the_stikine_plans_sample_sizes():
    assert round(plans.other_sample(30_332, 3_300, 0.25, 0.95)) == 561
    assert round(plans.readable_scales(0.05, 0.95)) == 509
    fit = nbkit.fit("stikine", "two_event", draws=500)
    blocks = nbkit.show(fit, "plan", run=30_332, inspected=3_300).blocks()
    assert blocks[0].text.startswith("Mark 562 fish")
    assert ["5", "510", "637"] in blocks[-1].cells()
    with pytest.raises(nbkit.InputError, match="must be less than the run"):
        nbkit.show(fit, "plan", run=1000).blocks()


def test_the_planned_samples_reach_their_precision():
    marked = ceil(plans.other_sample(30_000, 3_000, 0.15, 0.9))
    recaptured = np.random.default_rng(1).hypergeometric(marked, 30_000 - marked, 3_000, 100_000)
    assert np.mean(np.abs(marked * 3_000 / recaptured / 30_000 - 1) <= 0.15) == pytest.approx(0.9, abs=0.01)
