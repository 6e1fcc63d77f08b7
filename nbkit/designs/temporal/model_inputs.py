"""Everything that model.py reads: the counts, the numbers of the priors, and some guides for the sampler."""

from typing import Any

import numpy as np
from scipy import special

from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.priors import PRIORS
from nbkit.model.priors import Values
from nbkit.stats.summary import Array

LINE_TERMS = 2  # a straight line has a level and a slope


def inputs(data: Data, priors: Values) -> dict[str, Any]:
    """The inputs by name. The priors on tag removals are not among them, so a change of those needs no new sample."""
    counts = data.counts
    strata = np.arange(len(counts.unmarked))
    capture_centring, capture_guess = _capture_guides(data)
    given: dict[str, Any] = {
        # By recovery stratum:
        "unmarked": counts.unmarked,
        "counted": counts.counted.astype(float),
        "log_catch": np.interp(strata, strata[counts.counted], np.log1p(counts.unmarked[counts.counted])),
        "capture_centring": capture_centring,
        "capture_guess": capture_guess,
        # By release and lag: the stratum that a fish reaches, 1 if it could be caught there, and how many were.
        "arrival": data.arrival.clip(max=len(strata) - 1),
        "open": data.by_lag(counts.fishing.astype(float)),
        "recaptured": data.recaptured,
        # By release:
        "unseen": counts.released - data.recaptured.sum(axis=1),
    }
    given |= _curve(data.pieces)
    numbers = _prior_numbers(priors)
    travel_mean, travel_sd = numbers.pop("travel.mean", 0.0), numbers.pop("travel.sd", 0.0)
    widening = numbers.pop("travel_study.sd", 1.0)
    given |= numbers
    if data.lags > 1:
        given |= _travel(data, travel_mean, travel_sd, widening)
    if data.covariates:
        given |= _covariates(data)
    return given


def _prior_numbers(priors: Values) -> dict[str, float]:
    of_this_model = {number.name for prior in PRIORS for number in prior.numbers}
    return {name: float(value) for name, value in priors.items() if name in of_this_model and value is not None}


def _capture_guides(data: Data) -> tuple[Array, Array]:
    """The centring and the guess for capture, from each stratum's recaptures and a rough count of the tags passing."""
    counts = data.counts
    strata = len(counts.unmarked)
    share_by_lag = (data.recaptured.sum(axis=0) + 0.5) / (data.recaptured.sum() + data.lags / 2)
    tags_by_lag = np.outer(counts.released, share_by_lag)
    passing = np.bincount(data.arrival.ravel(), weights=tags_by_lag.ravel(), minlength=strata + 1)[:strata]
    recaptured = counts.recaptured.sum(axis=0)
    return _centring_and_guess(recaptured, np.maximum(passing * counts.fishing, recaptured))


def _travel(data: Data, mean: float, sd: float, widening: float) -> dict[str, Array]:
    """For each lag but the last: the guides for each release, and the Normal prior on the typical logit of arriving."""
    at_this_lag_or_later = data.recaptured[:, ::-1].cumsum(axis=1)[:, ::-1]
    centring, guess = _centring_and_guess(data.recaptured[:, :-1], at_this_lag_or_later[:, :-1])
    if data.travel_counts:
        centre, standard_error = earlier_travel(data)
        doubt = standard_error * widening
    else:
        centre, doubt = np.full(data.lags - 1, mean), np.full(data.lags - 1, sd)
    return {"travel_centring": centring, "travel_guess": guess, "travel_centre": centre, "travel_doubt": doubt}


def earlier_travel(data: Data) -> tuple[Array, Array]:
    """The logits of arriving at each lag but the last in an earlier study, and their Binomial standard errors."""
    arriving = np.array(data.travel_counts[:-1])
    still_travelling = np.cumsum(data.travel_counts[::-1])[::-1][:-1]
    share = arriving / still_travelling
    return special.logit(share), (arriving * (1 - share)) ** -0.5


def _covariates(data: Data) -> dict[str, Array]:
    """The covariates' means, orthogonal axes that span them, and the matrix that turns those axes into slopes."""
    values = np.column_stack(list(data.covariates.values()))
    means = values.mean(axis=0)
    axes, triangle = np.linalg.qr(values - means)
    return {"covariate_means": means, "covariate_axes": axes, "covariate_rotation": np.linalg.inv(triangle)}


def _centring_and_guess(successes: Array, trials: Array) -> tuple[Array, Array]:
    """How far each logit is set by its own counts and not by the others', from 0 to 1, and a guess at it.

    The variance between strata is DerSimonian and Laird's. This steers the sampler and leaves the posterior alone.
    """
    overall = (successes.sum(axis=0) + 0.5) / (trials.sum(axis=0) + 1)
    own_logit = special.logit((successes + overall) / (trials + 1))
    departure = own_logit - special.logit(overall)
    precision = trials * overall * (1 - overall)
    beyond_chance = (precision * departure**2).sum() - np.count_nonzero(trials)
    variance = max(beyond_chance / max(precision.sum(), 1), 0.01)
    centring = precision * variance / (1 + precision * variance)
    return centring, special.logit(overall) + centring * departure


def spline_basis(length: int) -> Array:
    """Cubic B-splines at a piece's strata, with a knot every fourth stratum (Cox and de Boor's recursion)."""
    # This equals SciPy's `BSpline.design_matrix`, but a fit that is read from the disk comes through here too, and
    # would wait a quarter of a second for `scipy.interpolate` to load.
    inner_knots = np.arange(5, length, 4) / (length + 1) if length > 7 else np.array([0.5])
    knots = np.concatenate([np.zeros(4), inner_knots, np.ones(4)])
    strata = np.arange(1, length + 1)[:, None] / (length + 1)
    splines = ((knots[:-1] <= strata) & (strata < knots[1:])).astype(float)
    for degree in 1, 2, 3:  # each spline is a blend of two neighbours of the degree below
        rising = (strata - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], 1e-12)
        splines = (rising * splines)[:, :-1] + ((1 - rising) * splines)[:, 1:]
    return splines


def _curve(pieces: tuple[int, ...]) -> dict[str, Array]:
    """Axes along which the log run is independent Normals, once the spline's coefficients are integrated out.

    `roughness` is the variance along each axis when the bends have an SD of 1. Each piece's straight line is free.
    Its two axes are left as zeros, and `bending` is 0 for them, so that jumps do not change the shape of the data.
    """
    strata = sum(pieces)
    axes, roughness = np.zeros((strata, strata)), np.zeros(strata)
    start = 0
    for length in pieces:
        end = start + length
        first_bend = start + LINE_TERMS
        axes[first_bend:end, start:end], roughness[first_bend:end] = _bends(length)
        start = end
    return {"bend_axes": axes, "roughness": roughness, "bending": axes.any(axis=1).astype(float)}


def _bends(length: int) -> tuple[Array, Array]:
    """One piece's axes, a row for each, and the variance of its curve along them when the bends have an SD of 1.

    The curve is `splines @ coefficients`, and a bend is a second difference of the coefficients:

        coefficient[k] = 2 * coefficient[k - 1] - coefficient[k - 2] + bend[k],    bend[k] ~ Normal(0, 1)

    So the coefficients are a running sum of a running sum. Its first two terms set a straight line, which has a flat
    prior, and the rest are the bends: curve = of_line @ line + of_bends @ bends. In the directions at right angles
    to `of_line` only the bends are left, and the eigenvectors of their covariance are independent axes.
    """
    splines = spline_basis(length)
    running_sum = np.tri(splines.shape[1])  # ones on and below the diagonal
    twice_summed = splines @ (running_sum @ running_sum)
    of_line, of_bends = twice_summed[:, :LINE_TERMS], twice_summed[:, LINE_TERMS:]
    # The first columns of a singular value decomposition's U span the line. The rest are at right angles to it.
    directions = np.linalg.svd(of_line).U
    off_line = directions[:, LINE_TERMS:]
    bends_off_line = off_line.T @ of_bends
    variances, rotation = np.linalg.eigh(bends_off_line @ bends_off_line.T)
    return (off_line @ rotation).T, variances.clip(0)  # rounding can leave a variance just below zero
