import numpy as np
import pytest
from scipy import special, stats

from nbkit.model import families
from nbkit.stats.evidence import Count, Proportion, Reinspection
from nbkit.stats.hierarchy import Hierarchy, Surface
from nbkit.stats.streams import Streams

STREAMS = Streams(1, 40_000)
LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]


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
