"""The exact engine against PyMC, which shares neither its grids nor its arithmetic of the ledger."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from designs.shared.fishwheel.studies import fit, radio, river, strata
from scipy import special

FIFTY = [
    (int(k), 5000)
    for k in np.random.default_rng(5).binomial(5000, special.expit(np.random.default_rng(4).normal(-2, 0.3, 50)))
]
THREE = radio((13, 360), (21, 350), (16, 240))


def assert_same_posterior(exact, names):
    """At each of the exact quantiles, PyMC's distribution function is within 4.5 of its Monte Carlo errors."""
    sampled = exact.refit(engine="pymc", draws=None)
    assert not [check for check in sampled.result.checks if check.status == "fail"]
    for name in names:
        for cut in np.quantile(exact.samples[name], [0.025, 0.25, 0.5, 0.75, 0.975]):
            level = (exact.samples[name] <= cut).mean()
            below = (sampled.samples[name] <= cut).astype(float).reshape(4, -1)
            size = min(float(array_stats.ess(below, method="mean")), below.size)
            error = np.sqrt(level * (1 - level) * (1 / size + 1 / len(exact.samples[name])))
            assert abs(below.mean() - level) <= 4.5 * error, (name, level, below.mean())


@pytest.mark.parametrize(
    ("studies", "priors"),
    [
        (radio((12, 100)), {}),
        (radio((0, 100)), {"mortality.spread": 0.5}),
        (radio(*FIFTY), {}),
        (radio((0, 120), (9, 110), (14, 90)), {}),
        (THREE, {"mortality.mean": 1, "mortality.sd": 0.05}),
        (THREE, {"mortality.mean": 0, "mortality.sd": 0.02, "mortality.shape": 400, "mortality.rate": 16}),
    ],
    ids=["one study", "one with no deaths", "fifty large", "no deaths among others", "tight and far", "both tight"],
)
def test_other_rivers_and_priors(studies, priors):
    exact = fit(river(mortality_studies=studies), priors=priors, draws=100_000)
    assert_same_posterior(exact, ["p_mortality", "net_tags", "marked_fraction", "run_upper"])


def test_every_part_at_once_in_three_strata():
    counts = strata(f=(900, 800, 70), m=(700, 500, 20), jack=(200, 30, 0))
    counts["releases"] += [{"site": "B", "stratum": "f", "tags": 300}]
    data = river(
        **counts,
        mortality_studies=THREE,
        tag_loss_studies=[
            {"year": year, "untagged": 5000, "tagged": 150, "reinspected": 1500, "lost": lost}
            for year, lost in [(2018, 0), (2019, 5), (2020, 3)]
        ],
        spawning_studies=[{"year": 2017 + at, "proportion": p, "se": 0.03} for at, p in enumerate([0.2, 0.08, 0.15])],
        domestic_harvest=[
            {
                "reach": "x",
                "catch": 900,
                "catch_se": 200,
                "monitored": 40,
                "monitored_tags": 3,
                "prior_a": 1,
                "prior_b": 9,
            }
        ],
        harvest_strata=[{"stratum": "f", "tags": 9}, {"stratum": "m", "tags": 4}],
        tag_removals=[{"cause": "sport", "stratum": "m", "tags": 20, "se": 5}],
        harvest=[{"where": where, "fishery": "f", "fish": 900, "se": 200} for where in ("upper", "between", "lower")],
    )
    of_harvest = {"domestic_harvest.a": 4, "domestic_harvest.b": 20, "harvest_split.concentration": 4}
    exact = fit(data, "stratified", priors={"delta.sd": 0.7, "delta.mean": -0.2} | of_harvest, draws=100_000)
    assert_same_posterior(exact, list(exact.samples))
    assert_same_posterior(exact.refit(options={"bounded": True}), ["run_upper", "net_tags"])
