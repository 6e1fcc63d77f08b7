"""The model of the biological samples, for PyMC: the share of each run, origin and age at each survey.

It shares no variable with the model of the counts, so it is sampled apart. For run and for age:

    run_start  the logits of the classes at the middle survey
    run_step   the SD of the steps that those logits take between surveys
    run        the steps, in SDs

A sample is Multinomial, and one that says `tule or bright` has the sum of those two chances. For origin:

    origin         the logit of the hatchery share by survey and group, a random walk like that of capture
    origin_step    how many SDs the log scale of its steps lies from the prior's mean
    origin_by_run  the logit by which each run's hatchery share differs from that

A sample is Binomial, at the hatchery share of the runs that it may belong to.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.model import walk_prior
from nbkit.model.priors import Values
from nbkit.stats.summary import Array

HATCHERY, WILD = 0, 1  # along an axis of origins


def build(data: Mapping[str, Any], traits: tuple[str, ...]) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    log_density = 0
    shares = {}
    for name in traits:
        if name == "origin":
            continue
        shares[name] = _class_shares(data, name)
        surveys, groups, _ = data[name].type.shape
        counts = data[name].reshape((surveys * groups, -1))
        chance_of_label = shares[name] @ data[f"{name} allows"].T
        log_density += (counts * pt.log(chance_of_label)).sum()

    if "origin" in traits:
        logit, log_prior = _hatchery_walk(data)
        log_density += log_prior
        if "run" in traits:
            hatchery_share = _hatchery_share_by_run_label(data, logit, shares["run"])
        else:
            hatchery_share = pt.sigmoid(logit)[:, :, None]
        hatchery, wild = data["origin"][..., HATCHERY], data["origin"][..., WILD]
        log_density += (hatchery * pt.log(hatchery_share) + wild * pt.log1p(-hatchery_share)).sum()
    pm.Potential("samples", log_density)


def _class_shares(data: Mapping[str, Any], name: str) -> Any:
    """The share of each run or age, with a row for each survey and group."""
    import pymc as pm
    import pytensor.tensor as pt

    surveys, groups, _ = data[name].type.shape
    _, classes = data[f"{name} allows"].type.shape
    start_sd, step_sd = data[f"{name} prior"][0], data[f"{name} prior"][1]

    start = pm.Normal(f"{name}_start", 0, start_sd, shape=(groups, classes - 1))
    step_size = pm.HalfNormal(f"{name}_step", step_sd)
    steps = step_size * pm.Normal(name, shape=(surveys - 1, groups * (classes - 1)))
    logits = start.ravel() + sums_from_middle(surveys) @ steps
    odds = pt.exp(logits.reshape((-1, classes - 1)) @ contrasts(classes))
    return odds / odds.sum(axis=1)[:, None]


def _hatchery_walk(data: Mapping[str, Any]) -> tuple[Any, Any]:
    """The logit of the hatchery share by survey and group, and the log density of its prior."""
    import pymc as pm

    from nbkit.designs.carcass import density
    from nbkit.designs.carcass.density_op import log_density

    logit = pm.Flat("origin", shape=data["origin"].type.shape[:2])
    step = pm.Flat("origin_step", shape=1)
    return logit, log_density(density.walk, sampled=[logit, step], fixed=[data["origin prior"]])


def _hatchery_share_by_run_label(data: Mapping[str, Any], logit: Any, run_shares: Any) -> Any:
    """The hatchery share by survey, group and label of run: that of the runs which the label allows, by their size."""
    import pymc as pm
    import pytensor.tensor as pt

    allows = data["origin allows"]
    _, runs = allows.type.shape
    difference_sd = data["origin prior"][4]  # after the four numbers of the walk
    differences = pm.Normal("origin_by_run", 0, difference_sd, shape=runs - 1) @ contrasts(runs)
    by_run = pt.sigmoid(logit[:, :, None] + differences)
    hatchery_and_label = (by_run * run_shares[:, None]).reshape((-1, runs)) @ allows.T
    return hatchery_and_label.reshape(data["origin"].type.shape[:3]) / (run_shares @ allows.T)[:, None]


def contrasts(classes: int) -> Array:
    """An orthonormal basis of the logits that sum to 0 (Helmert's), under which no class is special."""
    rows = np.tri(classes - 1, classes) - np.diag(np.arange(1.0, classes), 1)[:-1]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def sums_from_middle(surveys: int) -> Array:
    """A matrix that sums steps into a walk which is 0 at the middle survey.

    That is where most of the samples are, and a walk that is anchored there mixes well.
    """
    sums = np.tri(surveys, surveys - 1, -1)
    return sums - sums[surveys // 2]


class OriginSamples(NamedTuple):
    counts: Array  # by survey, group, label of run, and origin
    allows: Array  # for each of those labels, 1 under every run that it may be


def origin_samples(data: Data) -> OriginSamples:
    """The samples of origin. Where runs are not told apart, all have one label."""
    origin = data.traits["origin"]
    if origin.by_run is None or not data.has_origin_by_run:
        by_origin = origin.counts @ origin.allows
        return OriginSamples(by_origin[:, :, None], np.ones((1, 1)))
    allows = data.traits["run"].allows
    any_run = np.ones(allows.shape[1])  # for a carcass whose run was not determined
    return OriginSamples(origin.by_run, np.vstack([allows, any_run]))


def inputs(data: Data, priors: Values) -> dict[str, Array]:
    """Everything that `build` reads: each trait's counts, the classes that each label allows, and its prior."""
    given = {}
    for name, trait in data.varying_traits.items():
        counts, allows = trait.counts, trait.allows
        if name == "origin":
            counts, allows = origin_samples(data)
            prior = [*walk_prior(name, priors), priors.get("origin_by_run.sd", 0)]
        else:
            prior = [priors[f"{name}_start.sd"], priors[f"{name}_step.sd"]]
        if name == "run":
            # Runs are pooled over the groups, as in the report: few carcasses have their run determined.
            counts = counts.sum(axis=1, keepdims=True)
        given[name] = counts
        given[f"{name} allows"] = allows
        given[f"{name} prior"] = np.array(prior, dtype=float)
    return given
