"""The Bayesian time-stratified Petersen of Bonner and Schwarz (2011), in a form that NUTS samples well.

The posterior is BTSPAS's, but for a run size that is continuous. Three things make it quick: the
spline's coefficients are integrated out, the run is sampled on the scale of the catch, and each
stratum's random effect is centred only as far as its own data pin it down.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from nbkit.designs.temporal.data import Data
from nbkit.model.priors import Values
from nbkit.stats.summary import Array

SAMPLED_PRIORS = ("capture", "covariate", "run_curve", "run_noise", "travel", "available")


def build(data: Mapping[str, Any]) -> None:
    logit_p, level = _capture(data)
    _run(data, logit_p, level)
    _recaptures(data, logit_p)


def _sd(data: Mapping[str, Any], name: str) -> Any:
    import pymc as pm

    precision = pm.Gamma(f"_{name}_precision", data[f"{name}.shape"], data[f"{name}.rate"], initval=4.0)
    return pm.Deterministic(f"{name}_sd", precision**-0.5)


def _around(name: str, mean: Any, sd: Any, centring: Any, guess: Any) -> Any:
    """Normal(mean, sd), partly centred (Gorinova, Moore and Hoffman 2020) and started near a guess."""
    import pymc as pm
    import pytensor.tensor as pt

    log_sd = pt.log(sd)
    score = (pm.Flat(f"_{name}", shape=centring.type.shape) + centring * (guess - mean)) * pt.exp(-centring * log_sd)
    pm.Potential(f"{name}_prior", -(score**2).sum() / 2 - centring.sum() * log_sd)
    return mean + sd * score


def _capture(data: Mapping[str, Any]) -> tuple[Any, Any]:
    """The logit of capture in each recovery stratum, and its mean over strata."""
    import pymc as pm

    level = intercept = mean = pm.Flat("_capture_level") + data["capture_guess"].mean()
    if "covariate_axes" in data:
        # Sampled along the covariates' orthogonal axes; the priors are on the covariates as they were given.
        along = pm.Flat("_covariate_axes", shape=data["covariate_means"].type.shape)
        slopes = pm.Deterministic("covariate_slopes", (data["covariate_rotation"] * along).sum(axis=1))
        pm.Potential("slopes_prior", -(((slopes - data["covariate.mean"]) / data["covariate.sd"]) ** 2).sum() / 2)
        intercept = level - (data["covariate_means"] * slopes).sum()
        mean = level + (data["covariate_axes"] * along).sum(axis=1)
    pm.Deterministic("capture_mean", intercept)
    pm.Potential("intercept_prior", -(((intercept - data["capture.mean"]) / data["capture.sd"]) ** 2) / 2)
    logit_p = _around("capture", mean, _sd(data, "capture"), data["capture_centring"], data["capture_guess"])
    return pm.Deterministic("capture_logit", logit_p), level


def _run(data: Mapping[str, Any], logit_p: Any, level: Any) -> None:
    """Untagged fish in each recovery stratum: log-Normal about a penalised spline, and caught as a Binomial."""
    import pymc as pm
    import pytensor.tensor as pt

    caught, counted = data["unmarked"], data["counted"]
    log_missed = pm.Flat("_missed", shape=caught.type.shape) + data["log_catch"] - level - counted * (logit_p - level)
    # A whole number of fish is a rounded continuous one, so the run may lie half a fish below the catch.
    run = pt.maximum(caught - 0.5, 0) + pt.exp(log_missed)
    log_run = pm.Deterministic("log_untagged", pt.log(run))
    pm.Potential("jacobian", (log_missed - log_run).sum())
    variance = data["roughness"] * _sd(data, "run_curve") ** 2 + _sd(data, "run_noise") ** 2
    bends = (data["bend_axes"] * log_run).sum(axis=1)
    pm.Potential("curve", -(bends**2 / variance + data["bending"] * pt.log(variance)).sum() / 2)
    ways = pt.gammaln(run + 1) - pt.gammaln(run - caught + 1)
    pm.Potential("catch", (counted * (ways + caught * logit_p - run * pt.softplus(logit_p))).sum())


def _recaptures(data: Mapping[str, Any], logit_p: Any) -> None:
    """Each release is a Multinomial: recaptured after 0, 1, ... strata, or never."""
    import pymc as pm
    import pytensor.tensor as pt

    log_cell = -pt.softplus(-logit_p)[data["arrival"]]
    if "travel_centring" in data:
        typical = pm.Normal(
            "travel_mean", data["travel_centre"], data["travel_doubt"], shape=data["travel_centre"].type.shape
        )
        logit = _around("travel", typical, _sd(data, "travel"), data["travel_centring"], data["travel_guess"])
        pm.Deterministic("travel_logit", logit)
        # At lag d a fish has not arrived at any earlier lag and arrives now. At the last lag, all that are left arrive.
        lags = log_cell.type.shape[1]
        waits = pt.cumsum(pt.softplus(logit), axis=1)
        log_cell += pt.concatenate([logit - waits, -waits[:, lags - 2 :]], axis=1)
    if "available.a" in data:
        log_cell += pt.log(pm.Beta("available", data["available.a"], data["available.b"]))
    seen = (pt.exp(log_cell) * data["open"]).sum(axis=1)
    pm.Potential("recaptures", (data["recaptured"] * log_cell).sum() + (data["unseen"] * pt.log1p(-seen)).sum())


def inputs(data: Data, priors: Values) -> dict[str, Any]:
    """Everything that `build` reads. The priors on net tags are not among them, so those never resample."""
    counts, recaptured = data.counts, data.recaptured
    size, position = len(counts.unmarked), np.arange(len(counts.unmarked))
    by_lag = (recaptured.sum(axis=0) + 0.5) / (recaptured.sum() + data.lags / 2)
    passing = np.bincount(data.arrival.ravel(), np.outer(counts.released, by_lag).ravel(), size + 1)[:size]
    found = counts.recaptured.sum(axis=0)
    centring, guess = _centring(found, np.maximum(passing * counts.fishing, found))
    given: dict[str, Any] = {
        "unmarked": counts.unmarked,
        "counted": counts.counted.astype(float),
        "log_catch": np.interp(position, position[counts.counted], np.log1p(counts.unmarked[counts.counted])),
        "capture_centring": centring,
        "capture_guess": guess,
        "arrival": data.arrival.clip(max=size - 1),
        "open": data.by_lag(counts.fishing.astype(float)),
        "recaptured": recaptured,
        "unseen": counts.released - recaptured.sum(axis=1),
        **_curve(data.pieces),
        **{name: float(x) for name, x in priors.items() if name.partition(".")[0] in SAMPLED_PRIORS and x is not None},
    }
    if data.lags > 1:
        waiting = recaptured[:, ::-1].cumsum(axis=1)[:, ::-1]
        given["travel_centring"], given["travel_guess"] = _centring(recaptured[:, :-1], waiting[:, :-1])
        centre, doubt = (np.full(data.lags - 1, given.pop(name, 0.0)) for name in ("travel.mean", "travel.sd"))
        if data.travel_counts:
            arriving, left = np.array(data.travel_counts[:-1]), np.cumsum(data.travel_counts[::-1])[:0:-1]
            centre, doubt = special.logit(arriving / left), (arriving * (1 - arriving / left)) ** -0.5
        given |= {"travel_centre": centre, "travel_doubt": doubt}
    if data.covariates:
        values = np.column_stack(list(data.covariates.values()))
        axes, triangle = np.linalg.qr(values - values.mean(axis=0))
        given |= {"covariate_means": values.mean(axis=0), "covariate_axes": axes}
        given["covariate_rotation"] = np.linalg.inv(triangle)
    return given


def _centring(some: Array, trials: Array) -> tuple[Array, Array]:
    """How far each logit is set by its own counts and not by the others', and a guess at it.

    The spread between strata is DerSimonian and Laird's. This steers the sampler and leaves the posterior alone.
    """
    overall = (some.sum(axis=0) + 0.5) / (trials.sum(axis=0) + 1)
    logit = special.logit((some + overall) / (trials + 1))
    weight = trials * overall * (1 - overall)
    excess = (weight * (logit - special.logit(overall)) ** 2).sum() - np.count_nonzero(trials)
    variance = max(excess / max(weight.sum(), 1), 0.01)
    share = weight * variance / (1 + weight * variance)
    return share, special.logit(overall) + share * (logit - special.logit(overall))


def basis(length: int) -> Array:
    """Cubic B-splines at a piece's strata, with a knot every fourth stratum (Cox and de Boor's recursion)."""
    inner = np.arange(5, length, 4) / (length + 1) if length > 7 else [0.5]
    knots, x = np.r_[np.zeros(4), inner, np.ones(4)], np.arange(1, length + 1)[:, None] / (length + 1)
    splines = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
    for degree in 1, 2, 3:
        rising = (x - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], 1e-12)
        splines = (rising * splines)[:, :-1] + ((1 - rising) * splines)[:, 1:]
    return splines


def _curve(pieces: tuple[int, ...]) -> dict[str, Array]:
    """Axes along which the log run is independent Normals, once the spline's coefficients are integrated out.

    Each piece's coefficients are a line, which is free, plus twice-summed Normal steps. The line's two
    axes are left as zeros, so that jumps do not change the shape of the data.
    """
    size = sum(pieces)
    axes, roughness, start = np.zeros((size, size)), np.zeros(size), 0
    for length in pieces:
        splines = basis(length)
        summed = splines @ np.linalg.matrix_power(np.tri(splines.shape[1]), 2)
        off_line = np.linalg.svd(summed[:, :2])[0][:, 2:]
        steps = off_line.T @ summed[:, 2:]
        variances, rotation = np.linalg.eigh(steps @ steps.T)
        end = start + length
        axes[start + 2 : end, start:end], roughness[start + 2 : end] = (off_line @ rotation).T, variances.clip(0)
        start = end
    return {"bend_axes": axes, "roughness": roughness, "bending": axes.any(axis=1).astype(float)}


def travel_shares(logit: Array) -> Array:
    """From the logits of arriving at each lag but the last, the share of fish that take each lag."""
    waits = np.logaddexp(0, logit).cumsum(axis=-1)
    return np.exp(np.concatenate([logit - waits, -waits[..., -1:]], axis=-1))
