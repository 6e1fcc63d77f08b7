import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from nbkit.model import families
from nbkit.stats.evidence import Count, Proportion, Reinspection
from nbkit.stats.fractions import Fractions
from nbkit.stats.hierarchy import Hierarchy, Surface
from nbkit.stats.petersen import chapman, independence
from nbkit.stats.reweight import resample
from nbkit.stats.streams import Streams, binomial_quantile
from nbkit.stats.summary import Estimate, tail_index
from nbkit.wording import figure, year_ranges

STREAMS = Streams(1, 40_000)
LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]


@pytest.mark.parametrize("trials", [0, 1, 3, 10, 104, 2000, 300_000])
def test_binomial_quantiles_are_scipys(trials):
    scores, p = STREAMS.scores(), special.expit(np.random.default_rng(0).normal(-2, 4, STREAMS.size))
    assert np.array_equal(binomial_quantile(scores, trials, p), stats.binom.ppf(special.ndtr(scores), trials, p))


def test_binomial_at_certainty():
    assert set(STREAMS.binomial(50, 0.0)) == {0}
    assert set(STREAMS.binomial(50, 1.0)) == {50}


@given(st.floats(0.2, 5000), st.floats(0.2, 300_000))
def test_beta_draws_have_the_betas_quantiles(a, b):
    assert stats.beta.cdf(np.quantile(STREAMS.beta(a, b), LEVELS), a, b) == pytest.approx(LEVELS, abs=5e-4)


def test_streams_are_independent_and_repeat():
    first, second = (STREAMS / "a").scores(), (STREAMS / "b").scores()
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.02
    assert np.array_equal(first, (Streams(1, 40_000) / "a").scores())
    assert not np.array_equal(first, (Streams(2, 40_000) / "a").scores())


@pytest.mark.parametrize(
    "study", [Count(13, 360), Count(0, 100), Count(100, 100), Count(900, 9000), Reinspection(((3, 1500, 0.02),))]
)
@pytest.mark.parametrize(("mean", "sd"), [(-3, 0.01), (-3, 1), (2, 0.5), (-10, 60)])
def test_a_studys_rate_is_integrated_out(study, mean, sd):
    logit = np.linspace(min(mean - 8 * sd, -8), max(mean + 8 * sd, 8), 400_001)
    logs = study.log_likelihood(logit) + stats.norm.logpdf(logit, mean, sd)
    expected = logs.max() + np.log(integrate.trapezoid(np.exp(logs - logs.max()), logit))
    assert study.given(np.array(mean, dtype=float), sd).log_integral() == pytest.approx(expected, abs=0.005)


def normal_hierarchy(studies, mean, sd, family, numbers):
    """With Normal studies everything but the SD has a closed form. Gives the CDFs of the mean and of study 0."""
    y, v = np.array([study.rough for study in studies]).T
    sigma = np.geomspace(1e-4, 100, 20_001)
    total = v + sigma[:, None] ** 2
    precision = sd**-2 + (1 / total).sum(axis=1)
    centre = (mean / sd**2 + (y / total).sum(axis=1)) / precision
    logs = -0.5 * (np.log(total).sum(axis=1) + np.log(precision) + ((y - centre[:, None]) ** 2 / total).sum(axis=1))
    logs += -0.5 * ((centre - mean) / sd) ** 2 + family.logpdf(sigma, *numbers) + np.log(sigma)
    weights, shrink = special.softmax(logs), v[0] / total[:, 0]
    own = shrink * centre + (1 - shrink) * y[0], np.sqrt(shrink * sigma**2 + shrink**2 / precision)
    return [
        lambda x: weights @ stats.norm.cdf(x, centre, precision**-0.5),
        lambda x: weights[sigma <= x].sum(),
        lambda x: weights @ stats.norm.cdf(x, *own),
        lambda x: weights @ stats.norm.cdf(x, centre, np.sqrt(sigma**2 + 1 / precision)),
    ]


def genetic_studies(count, se):
    shares = special.expit(np.random.default_rng(3).normal(-2, 0.4, count))
    return tuple(Proportion(share, se) for share in shares)


@pytest.mark.parametrize(
    ("studies", "mean", "sd", "family", "numbers"),
    [
        (genetic_studies(1, 0.03), -1.5, 1, families.GAMMA_PRECISION, (0.001, 0.001)),
        (genetic_studies(5, 0.03), -1.5, 1, families.HALF_NORMAL, (0.5,)),
        (genetic_studies(300, 0.002), -1.5, 3, families.GAMMA_PRECISION, (0.001, 0.001)),
        (genetic_studies(5, 0.01), 3, 0.01, families.GAMMA_PRECISION, (0.001, 0.001)),
        (genetic_studies(5, 0.005), -9, 0.05, families.GAMMA_PRECISION, (5000, 5)),
    ],
    ids=["one", "half-normal", "hundreds", "tight and far", "both tight and far"],
)
def test_the_hierarchy_matches_its_closed_form(studies, mean, sd, family, numbers):
    drawn = Hierarchy(studies, mean, sd, family.logpdf, numbers).draw(STREAMS, studies[0], None)
    for draws, cdf in zip(drawn, normal_hierarchy(studies, mean, sd, family, numbers), strict=True):
        assert [cdf(x) for x in np.quantile(draws, LEVELS)] == pytest.approx(LEVELS, abs=0.012)


@pytest.mark.parametrize(
    ("counts", "delta_sd"),
    [(((59, 256), (224, 1308)), 1), (((0, 12), (9, 80)), 0.2), (((3115, 170782), (1524, 103173)), 0.02)],
)
def test_two_strata_match_a_plain_grid(counts, delta_sd):
    first, second = (Count(*count) for count in counts)
    drawn = special.logit(Fractions((first, second), 1, 5, 0.1, delta_sd).draw(STREAMS))
    axes = [np.linspace(row.min() - row.std(), row.max() + row.std(), 900) for row in drawn]
    x, y = np.meshgrid(*axes, indexing="ij")
    f, g = special.expit(x), special.expit(y)
    logs = stats.beta.logpdf(f, 1, 5) + np.log(f * (1 - f)) + stats.norm.logpdf(y - x, 0.1, delta_sd)
    weights = special.softmax(logs + stats.binom.logpmf(*counts[0], f) + stats.binom.logpmf(*counts[1], g))
    for draws, exact in (drawn[0], x), (drawn[1], y), (drawn[1] - drawn[0], y - x):
        mean = (weights * exact).sum()
        sd = np.sqrt((weights * (exact - mean) ** 2).sum())
        assert draws.mean() == pytest.approx(mean, abs=0.02 * sd)
        assert draws.std() == pytest.approx(sd, rel=0.02)


@pytest.mark.parametrize("recaptured", [0, 1, 40])
def test_no_classical_limit_is_below_the_fish_handled(recaptured):
    assert chapman(50, 40, recaptured).q025 >= 90 - recaptured


def test_chapman_and_chi_square_by_hand():
    assert chapman(99, 49, 9)[:2] == pytest.approx((499, np.sqrt(100 * 50 * 90 * 40 / (100 * 11))))
    table = [[30, 70], [10, 90], [0, 0]]
    assert independence(table).p == pytest.approx(stats.chi2_contingency(table[:2], correction=False).pvalue)
    assert independence([[3, 4]]) is None


def test_reweighting_moves_a_normal_and_knows_its_limit():
    draws = np.random.default_rng(1).normal(size=4000)
    chosen, k = resample(0.5 * draws)
    assert draws[chosen].mean() == pytest.approx(0.5, abs=0.07)
    assert k < 0.7 < resample(6 * draws)[1]


def test_summaries():
    draws = np.random.default_rng(1).normal(10, 2, 5001)
    assert Estimate.of(draws)[2:] == pytest.approx(np.quantile(draws, [0.025, 0.5, 0.975]))
    assert tail_index(stats.pareto.ppf(special.ndtr(STREAMS.scores()), 2)) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("family", "ends"),
    [
        (families.NORMAL, (-3, -1)),
        (families.BETA, (0.05, 0.15)),
        (families.BETA_MOMENTS, (0.01, 0.4)),
        (families.GAMMA, (0.5, 9)),
        (families.GAMMA_PRECISION, (0.1, 0.8)),
    ],
)
def test_a_prior_from_a_range_holds_95_percent_there(family, ends):
    numbers = family.from_range(*ends)
    assert family.quantile(np.array([0.025, 0.975]), *numbers) == pytest.approx(ends, rel=1e-4)
    x = np.linspace(*ends, 20_001)
    assert integrate.trapezoid(np.exp(family.logpdf(x, *numbers)), x) == pytest.approx(0.95, abs=1e-4)


def test_figures_show_supported_digits():
    assert figure(394_830, spread=55_000) == "395,000"
    assert figure(0.016934, "share", 0.00025) == "1.693%"
    assert figure(16, spread=600) == "16"
    assert figure(-0.2, spread=5) == "0"
    assert figure(np.inf) == figure(np.nan) == "–"
    assert year_ranges([2021, 1994, 1995]) == "1994-1995, 2021"


def some_studies(seed):
    """One to four studies of 20 to 10,000 fish, of mortality for an even seed and of tag loss for an odd one."""
    rng = np.random.default_rng(seed)
    sizes, ratio = (10 ** rng.uniform(1.3, 4, rng.integers(1, 5))).astype(int).tolist(), 10 ** rng.uniform(-2.3, -0.5)
    odds = np.exp(rng.normal(rng.uniform(-6, -0.5), 0.5, len(sizes)))
    if seed % 2:
        return [
            Reinspection(((rng.binomial(n, min(ratio * x, 1)), n, ratio),)) for n, x in zip(sizes, odds, strict=True)
        ]
    return [Count(rng.binomial(n, x / (1 + x)), n) for n, x in zip(sizes, odds, strict=True)]


# In the last, half of a small sample had lost a tag, so the posterior lies against the cliff where pieces are linear.
SURFACES = [*((some_studies(seed), 0.005) for seed in range(30)), ([Reinspection(((10, 20, 0.5),))], 0.02)]


@pytest.mark.parametrize(("studies", "misplaced"), SURFACES)
def test_the_surface_is_right_where_it_matters_and_has_no_false_peak(studies, misplaced):
    rng, made = np.random.default_rng(0), Surface(tuple(studies))
    log_sd = rng.uniform(-9, 4.6, 60)
    mean = made.centre + np.sinh(rng.uniform(-3.5, 3.5, (60, 80)))
    direct = sum(study.log_marginal(mean, np.exp(log_sd)[:, None]) for study in studies)
    found = made.rows(log_sd)(mean)
    assert np.abs(special.softmax(found) - special.softmax(direct)).sum() / 2 < misplaced
    assert (found[direct < direct.max() - 40] < found.max() - 20).all()


def test_the_answer_is_continuous_in_the_priors():
    looks = [(9, 3000, 0.044), (6, 4000, 0.02), (2, 3500, 0.019), (7, 4000, 0.018), (16, 6600, 0.017), (9, 7000, 0.014)]
    studies = tuple(Reinspection((look,)) for look in looks)
    for family, sweep in [
        (families.GAMMA_PRECISION, [(0.001, rate) for rate in np.geomspace(0.001, 0.3, 60)]),
        (families.HALF_NORMAL, [(spread,) for spread in np.geomspace(0.1, 1.5, 60)]),
    ]:
        drawn = [Hierarchy(studies, -3, 3, family.logpdf, numbers).draw(Streams(1, 500))[0] for numbers in sweep]
        assert np.abs(np.diff(np.median(drawn, axis=1))).max() < 0.01
