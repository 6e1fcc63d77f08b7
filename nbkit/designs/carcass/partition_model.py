"""The model of the biological samples, for PyMC: the share of each run, origin and age at each survey.

It shares no variable with the model of the counts, so it is sampled apart. For run and for age:

    run_start  the logits of the classes at the middle survey
    run_step   the SD of the steps that those logits take between surveys
    run        the steps, in SDs

For origin:

    origin         the logit of the hatchery share by survey and group, a random walk like that of capture
    origin_step    how many SDs the log scale of its steps lies from the prior's mean
    origin_by_run  the logit by which each run's hatchery share differs from that

Where a coded-wire tag tells the run, a carcass of a stock that is seldom tagged is nearly always `tule or bright`. So:

    telling            for each run and origin, the log odds of a narrower label against the widest that it can have
    telling_by_survey  the SD of what each survey adds to all of those, as when a busy crew scans fewer snouts
    telling_effort     what each survey adds, in SDs

The samples of age are Multinomial, and so are those of run and origin together. A label has the summed chances of
the classes that it allows, each times the chance that a carcass of that class is given the label.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.model import walk_prior
from nbkit.model.priors import Values
from nbkit.stats.summary import Array


def build(data: Mapping[str, Any], traits: tuple[str, ...]) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    log_density = 0
    if "age" in traits:
        surveys, groups, _ = data["age"].shape
        odds = pt.exp(_class_logits(data, "age", surveys, groups))
        chance_of_label = (odds / odds.sum(axis=1)[:, None]) @ data["age allows"].T
        log_density += (data["age"].reshape((surveys * groups, -1)) * pt.log(chance_of_label)).sum()
    if "stocks" in data:
        log_density += _stocks(data, traits)
    pm.Potential("samples", log_density)


def _class_logits(data: Mapping[str, Any], name: str, surveys: Any, groups: Any) -> Any:
    """The logit of each run or age, with a row for each survey and group."""
    import pymc as pm

    _, classes = data[f"{name} allows"].shape
    start_sd, step_sd = data[f"{name} prior"][0], data[f"{name} prior"][1]

    start = pm.Normal(f"{name}_start", 0, start_sd, shape=(groups, classes - 1))
    step_size = pm.HalfNormal(f"{name}_step", step_sd)
    steps = step_size * pm.Normal(name, shape=(surveys - 1, groups * (classes - 1)))
    logits = start.ravel() + data["sums from middle"] @ steps
    return logits.reshape((-1, classes - 1)) @ data[f"{name} contrasts"]


def _stocks(data: Mapping[str, Any], traits: tuple[str, ...]) -> Any:
    """The log likelihood of the samples of run and origin, with the log prior of the walk of origin."""
    import pymc as pm
    import pytensor.tensor as pt

    from nbkit.designs.carcass import density, density_stocks
    from nbkit.designs.carcass.density_op import log_density

    surveys, groups, labels, origins = data["stocks"].shape
    _, runs = data["run allows"].shape
    # A part that these samples do not need stays at zero.
    run_logits = pt.zeros((surveys, runs))
    origin_logits = pt.zeros((surveys, groups))
    differences = pt.zeros(runs)
    label_logits = pt.zeros((surveys, labels * runs, origins))
    log_prior = 0

    if "run" in traits:
        # Runs are pooled over the groups, as in the report: few carcasses have their run determined.
        run_logits = _class_logits(data, "run", surveys, groups=1)
    if "origin" in traits:
        origin_logits = pm.Flat("origin", shape=(surveys, groups))
        step = pm.Flat("origin_step", shape=1)
        log_prior = log_density(density.walk, sampled=[origin_logits, step], fixed=[data["origin prior"]])
    if "run" in traits and "origin" in traits:
        difference_sd = data["origin prior"][4]  # after the four numbers of the walk
        differences = pm.Normal("origin_by_run", 0, difference_sd, shape=runs - 1) @ data["run contrasts"]
    if "narrower" in data:
        _, pairs = data["narrower"].shape
        telling = pm.Normal("telling", 0, data["telling prior"][0], shape=(pairs, origins))
        effort_sd = pm.HalfNormal("telling_by_survey", data["telling prior"][1])
        effort = effort_sd * pm.Normal("telling_effort", shape=surveys)
        label_logits = data["narrower"] @ telling + data["narrower"].sum(axis=1)[:, None] * effort[:, None, None]

    return log_prior + log_density(
        density_stocks.stocks,
        sampled=[run_logits, origin_logits, differences, label_logits],
        fixed=[data["stocks"], data["stocks of no origin"], data["run allows"]],
    )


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


def inputs(data: Data, priors: Values) -> dict[str, Array]:
    """Everything that `build` reads: the counts, the classes that each label allows, and the numbers of the priors."""
    traits = data.varying_traits
    given: dict[str, Any] = {}
    if "age" in traits:
        given["age"] = traits["age"].counts
        given["age allows"] = traits["age"].allows
        given["age prior"] = priors["age_start.sd"], priors["age_step.sd"]
    if data.stocks:
        given["stocks"] = data.stocks.counts
        given["stocks of no origin"] = data.stocks.of_no_origin
        given["run allows"] = data.stocks.allows
        if data.told_by_tags:
            given["narrower"] = data.stocks.narrower
            given["telling prior"] = priors["telling.sd"], priors["telling_by_survey.sd"]
    if "run" in traits:
        given["run prior"] = priors["run_start.sd"], priors["run_step.sd"]
    for name in sorted({"run", "age"} & set(traits)):
        given[f"{name} contrasts"] = contrasts(len(traits[name].classes))
        given["sums from middle"] = sums_from_middle(len(data.dates))
    if "origin" in traits:
        given["origin prior"] = *walk_prior("origin", priors), priors.get("origin_by_run.sd", 0)
    return {name: np.array(values, dtype=float) for name, values in given.items()}
