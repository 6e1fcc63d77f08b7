"""The Kalman filter and its draws, against the multivariate Normal that they stand for."""

import numpy as np
import pytest
from designs.sonar.test_estimates import files, fit
from scipy import special, stats

from nbkit.designs.sonar.levels import SD_GRID, Observations, draw_levels, observations_of
from nbkit.designs.sonar.passage import usual_passage
from nbkit.stats.streams import Streams

OBSERVED = Observations(
    log_level=np.array([2.0, 3.1, 0.0, 4.5, 3.6, 1.9]),
    variance=np.array([0.4, 0.1, np.inf, 0.05, 0.2, 0.6]),
    season_log_level=3.0,
    start_variance=1.5,
)
SEEN = np.isfinite(OBSERVED.variance)


def covariance(trend_sd, pulse_sd, days=6, start_variance=1.5):
    day = np.arange(1, days + 1)
    return start_variance + trend_sd**2 * np.minimum.outer(day, day) + pulse_sd**2 * np.eye(days)


@pytest.mark.parametrize(("row", "column"), [(50, 20), (20, 50), (45, 45)])
def test_the_likelihood_is_that_of_a_random_walk_with_pulses(row, column):
    of_counts = covariance(SD_GRID[row], SD_GRID[column])[SEEN][:, SEEN] + np.diag(OBSERVED.variance[SEEN])
    expected = stats.multivariate_normal(np.full(5, 3.0), of_counts).logpdf(OBSERVED.log_level[SEEN])
    assert OBSERVED.log_likelihood[row, column] == pytest.approx(expected + 5 / 2 * np.log(2 * np.pi))


def test_the_levels_are_drawn_from_the_conditional_normal():
    draws = 40_000
    drawn = np.log(draw_levels(OBSERVED, Streams(1, draws), np.full(draws, 0.6), np.full(draws, 0.4)).by_day)
    posterior = np.linalg.inv(np.linalg.inv(covariance(0.6, 0.4)) + np.diag(1 / OBSERVED.variance))
    mean = 3 + posterior @ ((OBSERVED.log_level - 3) / OBSERVED.variance)
    assert drawn.mean(axis=1) == pytest.approx(mean, abs=0.012)
    assert np.cov(drawn) == pytest.approx(posterior, abs=0.012)


def test_days_far_apart_in_size_each_have_the_gamma_posterior_of_their_own_count():
    rows = files(days=8, halves=[("whole", 0, 0)])
    rows["upstream"] = np.repeat([1, 30, 2, 50, 1, 40, 3, 20], 24)
    counts = rows["upstream"].to_numpy().reshape(8, 24).sum(axis=1)
    observed = observations_of(usual_passage(fit(rows, draws=100).data), 10.0)
    assert observed.log_level == pytest.approx(special.digamma(counts) + np.log(6), abs=0.005)
    # A day's precision is its expected count, which its neighbours pull by a fish or so.
    assert 1 / observed.variance == pytest.approx(counts, abs=2)


def test_the_sds_of_daily_change_have_the_posterior_of_prior_times_likelihood():
    rows = files(days=8, halves=[("whole", 0, 0)])
    rows["upstream"] = np.repeat([4, 9, 7, 20, 15, 30, 12, 8], 24)
    found = fit(rows, {"trend.spread": 0.3, "pulse.spread": 0.8}, draws=8000)
    likelihood = np.exp(observations_of(usual_passage(found.data), 10.0).log_likelihood)
    widths = np.gradient(SD_GRID)
    mass = likelihood * np.outer(stats.norm.pdf(SD_GRID, 0, 0.3) * widths, stats.norm.pdf(SD_GRID, 0, 0.8) * widths)
    for name, others in ("trend", 1), ("pulse", 0):
        expected = np.average(SD_GRID, weights=mass.sum(axis=others))
        assert found.result.parameters[name].mean() == pytest.approx(expected, rel=0.02)
