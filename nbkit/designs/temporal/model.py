"""The Bayesian time-stratified Petersen of Bonner and Schwarz (2011), in a form that NUTS samples well.

The priors, whose numbers priors.py declares, are:

    capture    The logit of each recovery stratum's chance of capture is Normal, about a regression on any covariates.
    run        The log of each stratum's untagged fish is Normal, about a spline whose bends are Normal too.
    travel     For each release and lag, the logit of the chance that a fish still on its way arrives is Normal,
               about a typical value for that lag.
    available  In the fall-back form, the share of tagged fish that go on to the recovery site is Beta.

Each SD has a Gamma prior on its precision. The likelihood has two terms:

    catch       The untagged fish that are seen in a stratum are Binomial(run, capture).
    recaptures  Each release is Multinomial: recaptured at a lag of 0, 1, ... strata, or never.

The posterior is BTSPAS's, but for a run size that is continuous. Three things make it quick: the spline's
coefficients are integrated out, the run is sampled on the scale of the catch, and each stratum's random effect is
centred only as far as its own data pin it down. So the sampler often moves a stand-in for a variable. That is a
`Flat` whose name begins with `_`, and the variable's own prior is then added as a `Potential`. With it
goes a Jacobian, the log of how fast the variable changes with its stand-in, which turns a density of the one into a
density of the other. Where the stand-in only shifts or rotates the variable, that is a constant and is left out.

model_inputs.py says what each entry of `data` is.
"""

from collections.abc import Mapping
from typing import Any


def build(data: Mapping[str, Any]) -> None:
    logit_capture, mean_logit_capture = _capture(data)
    run, log_run = _untagged_run(data, logit_capture, mean_logit_capture)
    _run_curve_prior(data, log_run)
    _catch_likelihood(data, run, logit_capture)
    _recapture_likelihood(data, logit_capture)


def _capture(data: Mapping[str, Any]) -> tuple[Any, Any]:
    """The logit of capture in each recovery stratum, and the mean over strata that they vary about."""
    import pymc as pm

    mean_logit = pm.Flat("_capture_level") + data["capture_guess"].mean()
    intercept = expected_logit = mean_logit
    if "covariate_axes" in data:
        # Sampled along the covariates' orthogonal axes; the priors are on the covariates as they were given.
        along_axes = pm.Flat("_covariate_axes", shape=data["covariate_means"].shape)
        slopes = pm.Deterministic("covariate_slopes", (data["covariate_rotation"] * along_axes).sum(axis=1))
        slope_scores = (slopes - data["covariate.mean"]) / data["covariate.sd"]
        pm.Potential("slopes_prior", -(slope_scores**2).sum() / 2)  # Normal
        intercept = mean_logit - (data["covariate_means"] * slopes).sum()
        expected_logit = mean_logit + (data["covariate_axes"] * along_axes).sum(axis=1)
    pm.Deterministic("capture_mean", intercept)
    intercept_score = (intercept - data["capture.mean"]) / data["capture.sd"]
    pm.Potential("intercept_prior", -(intercept_score**2) / 2)  # Normal
    logit = _random_effects(data, "capture", mean=expected_logit)
    return pm.Deterministic("capture_logit", logit), mean_logit


def _untagged_run(data: Mapping[str, Any], logit_capture: Any, mean_logit_capture: Any) -> tuple[Any, Any]:
    """The untagged fish that pass in each recovery stratum, and their log."""
    import pymc as pm
    import pytensor.tensor as pt

    # The fish missed are about the catch over the odds of capture, so the sampler moves only the difference from that.
    # A stratum with no count takes the mean odds.
    caught = data["unmarked"]
    difference = pm.Flat("_missed", shape=caught.shape)
    above_mean = data["counted"] * (logit_capture - mean_logit_capture)
    log_missed = difference + data["log_catch"] - mean_logit_capture - above_mean
    # A whole number of fish is a rounded continuous one, so the run may lie half a fish below the catch.
    run = pt.maximum(caught - 0.5, 0) + pt.exp(log_missed)
    log_run = pm.Deterministic("log_untagged", pt.log(run))
    # The prior is on log_run, but the sampler moves log_missed, and d log_run / d log_missed = missed / run.
    pm.Potential("jacobian", (log_missed - log_run).sum())
    return run, log_run


def _run_curve_prior(data: Mapping[str, Any], log_run: Any) -> None:
    """With the spline integrated out, the log run is independent Normals about 0 along the axes of its bends."""
    import pymc as pm
    import pytensor.tensor as pt

    curve_sd = _sd(data, "run_curve")
    noise_sd = _sd(data, "run_noise")
    variance = data["roughness"] * curve_sd**2 + noise_sd**2
    bends = (data["bend_axes"] * log_run).sum(axis=1)
    pm.Potential("curve", -(bends**2 / variance + data["bending"] * pt.log(variance)).sum() / 2)


def _catch_likelihood(data: Mapping[str, Any], run: Any, logit_capture: Any) -> None:
    """Binomial(run, capture) in each stratum that was counted. It is written out because the run is not whole."""
    import pymc as pm
    import pytensor.tensor as pt

    caught = data["unmarked"]
    log_ways = pt.gammaln(run + 1) - pt.gammaln(run - caught + 1)
    log_binomial = log_ways + caught * logit_capture - run * pt.softplus(logit_capture)
    pm.Potential("catch", (data["counted"] * log_binomial).sum())


def _recapture_likelihood(data: Mapping[str, Any], logit_capture: Any) -> None:
    """A tag is recaptured at a lag if it stays in the run, takes that long, and is caught in the stratum it reaches."""
    import pymc as pm
    import pytensor.tensor as pt

    log_chance = -pt.softplus(-logit_capture)[data["arrival"]]  # of capture, by release and lag
    if "travel_centring" in data:
        log_chance += _log_travel_shares(data)
    if "available.a" in data:
        log_chance += pt.log(pm.Beta("available", data["available.a"], data["available.b"]))
    ever_recaptured = (pt.exp(log_chance) * data["open"]).sum(axis=1)
    of_recaptured = (data["recaptured"] * log_chance).sum()
    of_unseen = (data["unseen"] * pt.log1p(-ever_recaptured)).sum()
    pm.Potential("recaptures", of_recaptured + of_unseen)


def _log_travel_shares(data: Mapping[str, Any]) -> Any:
    """The log of the share of each release that takes each lag.

    A fish takes a lag if it has not arrived at any earlier one, and arrives at this one. With `p` the chance that a
    fish still on its way arrives, and `still_travelling[k]` the product of 1 - p over the lags up to and including k:

        share[k] = p[k] * still_travelling[k - 1] = odds[k] * still_travelling[k]

    The last lag has no `p`, since all the rest arrive then. Its share is those still travelling after the lag before.
    """
    import pymc as pm
    import pytensor.tensor as pt

    typical = pm.Normal("travel_mean", data["travel_centre"], data["travel_doubt"], shape=data["travel_centre"].shape)
    logit = _random_effects(data, "travel", mean=typical)
    pm.Deterministic("travel_logit", logit)
    minus_log_still_travelling = pt.cumsum(pt.softplus(logit), axis=1)  # softplus(logit) is -log(1 - p)
    at_earlier_lags = logit - minus_log_still_travelling
    at_last_lag = -minus_log_still_travelling[:, -1:]
    return pt.concatenate([at_earlier_lags, at_last_lag], axis=1)


def _sd(data: Mapping[str, Any], name: str) -> Any:
    """An SD whose precision has a Gamma prior."""
    import pymc as pm

    precision = pm.Gamma(f"_{name}_precision", data[f"{name}.shape"], data[f"{name}.rate"], initval=4.0)
    return pm.Deterministic(f"{name}_sd", precision**-0.5)


def _random_effects(data: Mapping[str, Any], name: str, mean: Any) -> Any:
    """Logits that are Normal about `mean`, with an SD of their own, partly centred (Gorinova, Moore and Hoffman 2020).

    Where `centring` is 0 the sampler moves a logit's Normal score, and where it is 1 the logit's distance from a
    guess. The prior is the same for any centring and any guess.
    """
    import pymc as pm
    import pytensor.tensor as pt

    centring, guess = data[f"{name}_centring"], data[f"{name}_guess"]
    sd = _sd(data, name)
    log_sd = pt.log(sd)
    sampled = pm.Flat(f"_{name}", shape=centring.shape)
    score = (sampled + centring * (guess - mean)) * pt.exp(-centring * log_sd)
    # The score is standard Normal. The last term is the Jacobian: d score / d sampled = sd ** -centring.
    pm.Potential(f"{name}_prior", -(score**2).sum() / 2 - centring.sum() * log_sd)
    return mean + sd * score
