"""A slider on a fit by MCMC. Exact draws are passed off as chains, so that the right answer is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, river
from helpers import check

from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.errors import InputError
from nbkit.model import Number, Prior, Result, registry, reweighting
from nbkit.model.families import NORMAL

DESIGN = registry.get("unstratified")


def as_chains(request):
    return replace(DESIGN.engines["exact"](request), chains=4)


def sampled(study, engine=as_chains, **other_engines):
    return fit(study, replace(DESIGN, engines={"chains": engine, **other_engines}), draws=4000)


def with_mortality(sd):
    return river(rates=[{"rate": "mortality", "mean": 0.1, "sd": sd, "source": "simulated"}])


@pytest.mark.parametrize(
    ("sd", "priors"),
    [(0, {"mortality_rate.mean": 0.2}), (0, {"mortality_rate.sd": 0.01}), (0.01, {"mortality_rate.sd": 0})],
)
def test_a_variable_that_is_fixed_under_either_prior_is_not_reweighted(sd, priors):
    moved = sampled(with_mortality(sd)).with_priors(priors)
    assert not moved.reliable and check(moved, "reweighted").caveat


def test_a_fixed_variable_does_not_hinder_another():
    assert sampled(with_mortality(0)).with_priors({"marked_fraction.a": 2}).reliable


def test_a_variable_with_no_draws_is_not_reweighted():
    start = sampled(river(), lambda request: replace(as_chains(request), parameters={}))
    assert not start.with_priors({"marked_fraction.a": 2}).reliable


def test_a_reweighted_fit_is_moved_from_the_draws_that_were_sampled():
    start = sampled(river())
    far = start.with_priors({"marked_fraction.a": 60})
    assert not far.reliable and not far.with_priors(far.given).reliable
    assert not far.with_priors({"marked_fraction.a": 61}).reliable
    assert far.with_priors({}).result is start.result
    back, direct = (each.with_priors({"marked_fraction.a": 3}) for each in (far, start))
    assert back.reliable and back.summary().equals(direct.summary())


def test_an_exact_engine_that_refuses_is_asked_once():
    asked = []

    def refuse(request):
        asked.append(request)
        raise InputError("It has no exact form.")

    moved = sampled(river(), exact=refuse)
    for value in 2, 3, 4:
        moved = moved.with_priors({"marked_fraction.a": value})
    assert len(asked) == 1 and moved.pareto_k is not None


def test_every_answer_that_is_trusted_is_near_the_refit():
    start, trusted = sampled(river()), []
    for value in np.geomspace(0.1, 100, 25):
        moved, right = (
            start.with_priors({"marked_fraction.a": value}),
            fit(river(), priors={"marked_fraction.a": value}).estimate(),
        )
        trusted.append(moved.reliable)
        assert not moved.reliable or right.furthest_move(moved.estimate()) < 0.05 * (right.q975 - right.q025)
    assert all(trusted[:14]) and not trusted[-1]


def shifted(by, draws, seed):
    """Whether a lognormal run is trusted once the mean of its log is moved, and how far its figures are then out."""
    numbers = tuple(Number(name, name, name, 1.0, bounds=(0, 9), plausible=(0, 2)) for name in ("mean", "sd"))
    prior = Prior("log_run", "Run", "log of the run", NORMAL, numbers)
    log_run = np.random.default_rng(seed).normal(0, 0.4, draws)
    result = Result({"run": np.exp(log_run)}, parameters={"log_run": log_run}, chains=4)
    start = SimpleNamespace(result=result, samples=result.samples, headlines=["run"], priors={"mean": 0, "sd": 0.4})
    moved = reweighting.move(start, (prior,), {"mean": by, "sd": 0.4})
    right = np.exp(by + 0.4 * np.array([-1.96, 0, 1.96]))
    found = np.quantile(moved.result.samples["run"], [0.025, 0.5, 0.975])
    return moved.reliable, np.abs(found - right).max() / np.ptp(right)


def test_a_long_tail_is_refused_where_it_may_be_5_percent_out_and_trusted_with_more_draws():
    trusted, errors = np.array([shifted(0.25, 4000, seed) for seed in range(40)]).T
    assert not trusted.any() and 0.05 < errors.max() < 0.15
    trusted, errors = np.array([shifted(0.25, 40_000, seed) for seed in range(40)]).T
    assert trusted.mean() > 0.8 and errors.max() < 0.05


def test_a_fit_with_few_draws_is_trusted_for_a_move_that_leaves_it_as_precise():
    assert shifted(-0.02, 500, seed=1)[0] and not shifted(0.15, 500, seed=1)[0]


def test_with_pymc_a_fixed_rate_reverses_the_verdict_as_it_does_with_exact_draws():
    by_pymc, exact = (fit(with_mortality(0), engine=engine) for engine in ("pymc", "exact"))
    priors = {"mortality_rate.mean": 0.2}
    assert by_pymc.with_priors(priors).estimate() == exact.refit(priors=priors).estimate()
    for each in by_pymc, exact:
        verdict = Sensitivity(each, goal=Goal(each.headline, 33_000)).verdict
        reversing = [set(each.change.priors) for each in verdict.alternatives if verdict.reverses(each.answer)]
        assert verdict.holds is False and {"mortality_rate.mean"} in reversing
