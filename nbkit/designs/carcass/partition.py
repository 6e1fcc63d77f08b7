"""The split of abundance by run, origin and age. No variable is shared with the tags, so it is sampled apart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from nbkit.designs.carcass.data import Data, Trait
from nbkit.designs.carcass.model import walk_prior
from nbkit.stats.summary import Array

HATCHERY = np.array([0.5, -0.5])  # a logit of the hatchery share, as log odds of the two origins


def varying(data: Data) -> dict[str, Trait]:
    """The traits that have more than one class."""
    return {name: trait for name, trait in data.traits.items() if len(trait.classes) > 1}


def origin_by_run(data: Data) -> bool:
    return {"run", "origin"} <= set(varying(data))


def _origins(data: Data) -> tuple[Array, Array]:
    """Counts by survey, group, label of run and origin; and the runs that each of those labels allows."""
    origin = data.traits["origin"]
    if origin.by_run is None or not origin_by_run(data):
        return (origin.counts @ origin.allows)[:, :, None], np.ones((1, 1))
    allows = data.traits["run"].allows
    return origin.by_run, np.vstack([allows, np.ones(allows.shape[1])])


def inputs(data: Data, priors: Mapping[str, Any]) -> dict[str, Array]:
    found = {}
    for name, trait in varying(data).items():
        if name == "origin":
            found[name], found["origin allows"] = _origins(data)
            found["origin prior"] = np.array(
                [*walk_prior(name, priors), priors.get("origin_by_run.sd", 0)], dtype=float
            )
        else:
            # Runs are pooled over the groups, as in the report: few carcasses have their run determined.
            found[name] = trait.counts.sum(axis=1, keepdims=True) if name == "run" else trait.counts
            found[f"{name} allows"] = trait.allows
            found[f"{name} prior"] = np.array([priors[f"{name}_start.sd"], priors[f"{name}_step.sd"]], dtype=float)
    return found


def contrasts(classes: int) -> Array:
    """An orthonormal basis of the logits that sum to 0, under which no class is special."""
    rows = np.tri(classes - 1, classes) - np.diag(np.arange(1.0, classes), 1)[:-1]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def build(data: Mapping[str, Any], traits: tuple[str, ...]) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    from nbkit.designs.carcass import density

    total, chances = 0, {}
    for name in (name for name in traits if name != "origin"):
        counts, allows, prior = data[name], data[f"{name} allows"], data[f"{name} prior"]
        (surveys, groups, _), classes = counts.type.shape, allows.type.shape[1]
        start = pm.Normal(f"{name}_start", 0, prior[0], shape=(groups, classes - 1))
        steps = pm.HalfNormal(f"{name}_step", prior[1]) * pm.Normal(name, shape=(surveys - 1, groups * (classes - 1)))
        logits = start.ravel() + _from_middle(surveys) @ steps
        odds = pt.exp(logits.reshape((-1, classes - 1)) @ contrasts(classes))
        chances[name] = odds / odds.sum(axis=1)[:, None]
        total += (counts.reshape((surveys * groups, -1)) * pt.log(chances[name] @ allows.T)).sum()
    if "origin" in traits:
        counts, allows, prior = data["origin"], data["origin allows"], data["origin prior"]
        logit = pm.Flat("origin", shape=counts.type.shape[:2])
        total += density.Density(density.walk, 2)(logit, pm.Flat("origin_step", shape=1), prior)[0][0]
        share = pt.sigmoid(logit)[:, :, None]
        if "run" in traits:
            runs = allows.type.shape[1]
            by_run = pt.sigmoid(
                logit[:, :, None] + pm.Normal("origin_by_run", 0, prior[4], shape=runs - 1) @ contrasts(runs)
            )
            mixed = (by_run * chances["run"][:, None]).reshape((-1, runs)) @ allows.T
            share = mixed.reshape(counts.type.shape[:3]) / (chances["run"] @ allows.T)[:, None]
        total += (counts[..., 0] * pt.log(share) + counts[..., 1] * pt.log1p(-share)).sum()
    pm.Potential("samples", total)


def _from_middle(surveys: int) -> Array:
    """Sums steps into a walk that is 0 at the middle survey. Anchored where the samples are, it mixes well."""
    sums = np.tri(surveys, surveys - 1, -1)
    return sums - sums[surveys // 2]


def shares(data: Data, posterior: Mapping[str, Array], size: int) -> dict[str, Array]:
    """For each trait, by draw, survey, group and class. Origin has an axis of runs before its class."""
    found = {}
    for name, trait in data.traits.items():
        classes = len(trait.classes)
        if classes == 1:
            logits = np.zeros(1)
        elif name == "origin":
            by_run = np.zeros((size, 1))
            if origin_by_run(data):
                by_run = posterior["origin_by_run"] @ contrasts(len(data.traits["run"].classes))
            logits = (posterior[name][..., None] + by_run[:, None, None])[..., None] * HATCHERY
        else:
            start = posterior[f"{name}_start"][:, None]
            walk = _from_middle(len(data.dates)) @ posterior[name] * posterior[f"{name}_step"][:, None, None]
            logits = (start + walk.reshape(size, -1, *start.shape[2:])) @ contrasts(classes)
        found[name] = special.softmax(logits, axis=-1)
        if name != "origin":
            found[name] = np.broadcast_to(found[name], (size, *data.maidens.shape, classes))
    return found


def log_likelihood(data: Data, name: str, shares: Mapping[str, Array]) -> Array:
    if name != "origin":
        return special.xlogy(data.traits[name].counts, shares[name] @ data.traits[name].allows.T).sum(axis=(1, 2, 3))
    counts, allows = _origins(data)
    joint = allows @ (shares[name] * (shares["run"][..., None] if origin_by_run(data) else 1))
    return special.xlogy(counts, joint / joint.sum(axis=-1, keepdims=True)).sum(axis=(1, 2, 3, 4))


def split(data: Data, stood_for: Array, shares: Mapping[str, Array], rng: np.random.Generator) -> dict[str, Array]:
    """Deal the carcasses among the classes. `stood_for` weighs the samples of each survey and group."""
    size, whole = len(stood_for), np.ones((*stood_for.shape, 1))
    run, origin, age = shares.get("run", whole), shares.get("origin", whole[..., None]), shares.get("age", whole)
    by_run_origin = (stood_for[..., None] * run)[..., None] * origin
    cells = stood_for[0].size
    expected = by_run_origin.reshape(size, cells, -1).transpose(0, 2, 1) @ age.reshape(size, cells, -1)
    chances = expected.reshape(size, -1) / expected.sum(axis=(1, 2))[:, None]
    fish = rng.multinomial(stood_for.sum(axis=(1, 2)).round().astype(np.int64), chances).astype(float)
    fish, expected = (x.reshape(size, run.shape[-1], origin.shape[-1], -1) for x in (fish, expected))

    labels = {name: data.traits[name].classes if name in data.traits else [] for name in ("run", "origin", "age")}
    labels["age"] = [f"age {each}" for each in labels["age"]]
    samples: dict[str, Array] = {}
    for axis, (name, classes) in enumerate(labels.items(), start=1):
        for at, each in enumerate(classes):
            samples[f"abundance_of_{name}[{each}]"] = np.moveaxis(fish, axis, 0)[at].sum(axis=(1, 2))
    if labels["origin"]:
        # A trace of the expected fish, so that a run with none in some draw still has a share.
        by_run = (fish + 1e-9 * expected).sum(axis=3)
        samples["hatchery_share"] = by_run[..., 0].sum(axis=1) / by_run.sum(axis=(1, 2))
        for at, each in enumerate(labels["run"]):
            samples[f"hatchery_share[{each}]"] = by_run[:, at, 0] / by_run[:, at].sum(axis=1).clip(1e-300)
    named = list(labels.values())
    # As in the report's Tables 2 to 4: run by origin, then each of those by age.
    for depth in 2, 3:
        if sum(map(bool, named[:depth])) > 1 and named[depth - 1]:
            table = fish.sum(axis=3) if depth == 2 else fish
            for cell in np.ndindex(table.shape[1:]):
                label = ", ".join(classes[at] for classes, at in zip(named, cell, strict=False) if classes)
                samples[f"composition[{label}]"] = table[:, *cell]
    return samples
