"""The stratified Petersen, its pooling, and the tests beside it."""

import numpy as np
import pandas as pd
import pytest
from designs.temporal.studies import SEASON, peer_answers, peer_tables, simulated, tables
from helpers import check, peer, study
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.temporal import pooling
from nbkit.errors import InputError
from nbkit.stats import spas
from nbkit.stats.consistency import consistency

WIDE = [300, 400, 250], [[30, 22, 5, 0], [0, 41, 35, 6], [0, 0, 18, 29]], [700, 1150, 1300, 1050]


def fit(frames, **options):
    return nbkit.fit(study(**frames), "temporal", options={"model": "spas"} | options)


def arrays(name):
    n, m, u = peer_tables(name).values()
    m = m.pivot(index="release_stratum", columns="recovery_stratum", values="recaptured").fillna(0)
    return n["released"].to_numpy(), m.to_numpy(), u["unmarked"].to_numpy()


def by_hand(frames, pools):
    """A peer's pooling, which is a label for each stratum, as our ranges."""
    strata = frames["weekly_releases"]["release_stratum"], frames["weekly_unmarked"]["recovery_stratum"]
    return {
        option: ", ".join(f"{group.min()}-{group.max()}" for _, group in each.groupby(np.array(labels.split())))
        for option, each, labels in zip(("pool_rows", "pool_columns"), strata, pools, strict=True)
    }


@pytest.mark.parametrize("name", ["spas_conne_1991", "spas_conne_1992", "nass_2014"])
def test_every_sound_pooling_matches_spas(name):
    frames = peer_tables(name)
    for case, rows, columns, kind in pd.read_csv(peer(name) / "poolings.csv").itertuples(index=False):
        if (name, case) == ("spas_conne_1991", "pool1"):
            continue
        ours, theirs = fit(frames, **by_hand(frames, (rows, columns))), peer_answers(name, case)
        assert ours.estimate().mean == ours.estimate().median == pytest.approx(theirs.estimate["N_total"], rel=0.001)
        assert ours.estimate().sd == pytest.approx(theirs.se_or_sd["N_total"], rel=0.01)
        found = ours.data.pooling.logical() if kind == "logical" else ours.data.pooling.fit
        assert found.goodness[:2] == pytest.approx(theirs.estimate[["gof_chisq", "gof_df"]].tolist(), abs=0.01)
        assert found.by_row[0][:2] == pytest.approx(theirs.loc["N_row_1", ["estimate", "se_or_sd"]].tolist(), rel=0.001)
        if "cond_loglik" in theirs.index:
            assert found.log_likelihood == pytest.approx(theirs.estimate["cond_loglik"], abs=0.06)
    chapman = ours.design.classical(ours)["pooled Chapman"]["abundance"]
    assert chapman[:2] == pytest.approx(peer_answers(name, "chapman").iloc[0, :2].tolist(), rel=1e-6)


def test_fractional_counts_match_spas_on_the_nass_with_unread_tags():
    name = "nass_1995_unread_tags"
    n, m, u = arrays(name)
    read = m.sum(axis=0) / (m.sum(axis=0) + pd.read_csv(peer(name) / "unread.csv").iloc[:, 1])
    ours, theirs = spas.fit(n, m, u * read), peer_answers(name, "thin_unmarked")
    assert ours.abundance[:2] == pytest.approx(theirs.loc["N_total", ["estimate", "se_or_sd"]].tolist(), rel=0.001)


@pytest.mark.parametrize("name", ["spas_conne_1991", "spas_conne_1992"])
def test_the_default_pooling_matches_the_automatic_one_of_spas(name):
    theirs = peer_answers(name, "autopool").loc["N_total", ["estimate", "se_or_sd"]].tolist()
    assert fit(peer_tables(name)).estimate()[:2] == pytest.approx(theirs, rel=0.001)


def test_unpooled_conne_1991_warns():
    found = fit(peer_tables("spas_conne_1991"), pooling="none")
    assert "stratum 6 has no recapture" in check(found, "boundary").message
    assert check(found, "near_singular").status == "warn"
    assert "cannot be trusted" in repr(found)
    assert np.isfinite(found.summary()).all(axis=None)


def test_darroch_and_the_consistency_tests_match_recapr():
    # recapr's figure is that of a table in which every fish examined, recaptures included, is untagged.
    n, m, u = arrays("recapr_darroch")
    found = spas.fit(n, m, u + m.sum(axis=0))
    assert found.abundance.mean == pytest.approx(peer_answers("recapr_darroch", "").estimate["N_total"], rel=1e-6)
    tests = consistency(*arrays("recapr_consistency"))
    theirs = peer_answers("recapr_consistency", "").estimate
    for name in "mixing", "equal_proportions":
        assert getattr(tests, name)[:3] == pytest.approx(
            [theirs[f"{name}_{x}"] for x in ("chisq", "df", "p")], rel=1e-5
        )
    assert tests.holding() == ["complete_mixing"]


def test_a_diagonal_table_is_a_sum_of_petersen_estimates():
    n, m, u = np.array([200, 300.0]), np.array([40, 25.0]), np.array([900, 1100.0])
    found = fit(tables(n, np.diag(m).astype(int), u), pooling="none")
    assert found.estimate().mean == pytest.approx((n * (m + u) / m).sum())
    assert found.estimate().sd == pytest.approx(np.sqrt((n * (m + u) * (n - m) * u / m**3).sum()), rel=1e-4)
    assert check(found, "goodness_of_fit").status == "skipped"


@given(st.integers(0, 10**6))
def test_no_general_optimiser_finds_a_higher_likelihood(seed):
    rng = np.random.default_rng(seed)
    m, u = rng.poisson(np.array(WIDE[1]) / 3) + np.eye(3, 4), rng.poisson(rng.uniform(100, 900, 4))
    unseen = WIDE[0] - m.sum(axis=1)

    def loss(x):
        odds, means = np.exp(x[:3]), np.exp(x[3:]).reshape(3, 4)
        excess = u / (odds @ means) - 1
        slope = np.r_[odds * (means @ excess), (m - means + means * np.outer(odds, excess)).ravel()]
        return special.kl_div(m, means).sum() + special.kl_div(u, odds @ means).sum(), -slope

    general = optimize.minimize(loss, np.r_[3, 3, 3, np.log(m + 0.1).ravel()], jac=True, bounds=[(-15, 12)] * 15)
    counts = np.r_[m.ravel(), u, unseen]
    perfect = (special.xlogy(counts, counts) - counts).sum()
    assert perfect >= spas.fit(WIDE[0], m, u).log_likelihood >= perfect - general.fun - 1e-3


def test_a_stack_of_tables_gives_what_each_gives_alone():
    rng = np.random.default_rng(1)
    for columns in 3, 4:
        m, u = rng.poisson(WIDE[1], (20, 3, 4))[..., :columns], rng.poisson(WIDE[2], (20, 4))[:, :columns]
        alone = [spas.fit(WIDE[0], *table).tagged_share for table in zip(m, u, strict=True)]
        assert 1 / (1 + spas.untagged_per_tag(m, u)) == pytest.approx(np.array(alone), abs=1e-4)


@pytest.mark.parametrize(("odds", "best"), [((20, 20, 60), ["1-2", "3"]), ((30, 30, 30), ["1-3"])])
def test_aic_finds_the_rows_that_share_a_rate(odds, best):
    path = fit(tables(WIDE[0], WIDE[1], np.array(odds) @ WIDE[1]), pooling="none").data.pooling.coarser()
    assert min(path, key=lambda each: each.logical().aic).row_names == best
    assert [each.logical().abundance[:2] for each in path] == [pytest.approx(x.fit.abundance[:2]) for x in path]


def test_each_kind_of_unsound_fit_warns_and_the_default_avoids_it():
    proportional = tables([900, 900], [[0, 100, 101], [0, 99, 104]], [0, 4000, 4120])
    all_tagged = tables([300, 300], [[0, 60, 20], [0, 10, 70]], [0, 1800, 300])
    for frames, name in (proportional, "near_singular"), (all_tagged, "boundary"):
        assert check(fit(frames, pooling="none"), name).status == "warn"
        assert check(fit(frames), name).status == "ok"
    assert check(fit(all_tagged), "goodness_of_fit").status == "warn"


def test_one_thin_row_does_not_make_the_default_pool_everything():
    recaptured = np.diag([400, 300, 200, 5, 150, 100])
    found = fit(tables([1000] * 6, recaptured, [9000] * 6))
    assert found.data.pooling.row_names == ["1", "2", "3", "4-5", "6"]


@given(st.lists(st.integers(1, 400), min_size=1, max_size=25))
def test_automatic_pooling_leaves_no_thin_group(sizes):
    groups = pooling._inward(np.array(sizes, dtype=float), 100)
    assert groups[0] == 0 and set(np.diff(groups)) <= {0, 1}
    assert spas.pool(sizes, groups).min() > 100 or not groups.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pool_rows": "1-9"}, "'1-9', which is not a range"),
        ({"pool_rows": "3-1"}, "'3-1', which is not a range"),
        ({"pool_columns": "1-2, 2-3"}, "overlaps"),
        ({"pool_columns": "1-3", "pooling": "none"}, "3 release strata and only 2 recovery"),
    ],
)
def test_a_pooling_that_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(tables(*WIDE), **options)


def test_intervals_cover_simulated_truth_only_when_removals_are_allowed_for():
    row = simulation.calibrate("temporal", {"model": "spas"}, 40, jobs=1).rows["abundance"]
    assert row["coverage"] >= 0.88 and abs(row["bias"]) < 0.02
    made, season = simulated(1, mortality=0.25)
    assert (
        nbkit.fit(made, "temporal", options={"model": "spas", "net_tags": False}).estimate().q025
        > 1.1 * season.truth["abundance"]
    )


def test_fall_back_scales_the_estimate_and_widens_it():
    plain = fit(tables(*WIDE)).estimate()
    found = fit(tables(*WIDE) | {"fall_back": [SEASON | {"radio_tagged": 50, "available": 30}]}).estimate()
    share_cv2 = 20 / (30 * 51)
    assert found.mean == pytest.approx(0.6 * plain.mean, rel=0.003)
    assert (found.sd / found.mean) ** 2 == pytest.approx(
        (1 + share_cv2) * (1 + (plain.sd / plain.mean) ** 2) - 1, rel=0.03
    )
