"""The priors of `carcass`. The report prints no hyperparameters, so those of its random walks are our own."""

from collections.abc import Callable
from dataclasses import replace

from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.partition import origin_by_run, varying
from nbkit.designs.shared.priors import ABOUT_ZERO
from nbkit.designs.shared.shares import beta_prior
from nbkit.model import Number, Prior
from nbkit.model.families import DIRICHLET, GAMMA, HALF_NORMAL, LOG, LOGIT, NORMAL, SHARE, Scale

type Applies = Callable[[Data], bool]


def _walking(data: Data) -> bool:
    return data.model == "random_walk"


def _older(data: Data) -> bool:
    return not _walking(data)


def _sampled(trait: str) -> Applies:
    return lambda data: trait in varying(data)


def _walk(name: str, start: str, scale: Scale, applies: Applies = _walking) -> tuple[Prior, Prior]:
    on, group = "logit" if scale is LOGIT else "log", name.capitalize()
    first = (
        Number(f"{name}_start.mean", "Start", f"The {on} of the {start}.", 0.0, (-10, 10), (-1, 1)),
        Number(f"{name}_start.sd", "Doubt about the start", f"The SD of that {on}.", 2.0, (0.05, 10), (1.5, 2.5), True),
    )
    step = (
        Number(
            f"{name}_step.mean",
            "Change between surveys",
            f"The log of the scale of the walk's steps, in {on}s. Lower is smoother.",
            0.0,
            (-4, 3),
            (-0.5, 0.5),
        ),
        Number(f"{name}_step.sd", "Doubt about the change", "The SD of that log.", 0.5, (0.01, 2), (0.25, 0.6), True),
    )
    return (
        Prior(f"{name}_step", group, f"scale of the steps in {name}", NORMAL, step, LOG, applies),
        Prior(f"{name}_start", group, start, NORMAL, first, scale, applies),
    )


def _beta(name: str, label: str, yes: str, no: str) -> Prior:
    return replace(beta_prior(name, name.capitalize(), label, (yes, no), 0.5, 1), applies=_older)


def _classes(name: str, step: float) -> tuple[Prior, Prior]:
    change = f"The scale of the SD of the steps in the logits of each {name}."
    spread = f"The SD of those logits in mid-season. Larger lets one {name} take nearly all."
    steps = Number(f"{name}_step.sd", "Change between surveys", change, step, (0.01, 10), (step / 2, step * 1.5), True)
    start = Number(f"{name}_start.sd", "Unevenness", spread, 3.0, (0.1, 10), (2.5, 3.5), True)
    group, applies = name.capitalize(), _sampled(name)
    return (
        Prior(f"{name}_step", group, f"SD of the steps in {name}", HALF_NORMAL, (steps,), applies=applies),
        Prior(f"{name}_start", group, f"logit of one {name} in mid-season", ABOUT_ZERO, (start,), applies=applies),
    )


PRIORS = (
    *_walk("capture", "chance of capture at the first survey", LOGIT),
    *_walk("persistence", "chance of lasting the first week", LOGIT),
    *_walk("entry", "first week's entry over the carcasses already there", LOG),
    Prior(
        "expected_abundance",
        "Abundance",
        "each group's abundance",
        GAMMA,
        (
            Number(
                "abundance.shape", "Shape", "Near 0 is even on the log scale.", 0.001, (1e-3, 1e4), (0.001, 1), True
            ),
            Number(
                "abundance.rate", "Rate", "The prior's mean is shape / rate.", 1e-7, (1e-9, 100), (1e-7, 1e-5), True
            ),
        ),
        Scale("count"),
        _walking,
    ),
    _beta("capture", "chance of capture", "carcasses found", "carcasses missed"),
    _beta("persistence", "chance of lasting to the next survey", "carcasses that lasted", "carcasses lost"),
    Prior(
        "entry",
        "Entry",
        "one period's share of any two",
        DIRICHLET,
        (
            Number(
                "entry.concentration",
                "Prior carcasses in each period",
                "The prior counts as this many carcasses entering before each survey.",
                1.0,
                (0.2, 1e3),
                (0.7, 1.5),
                log=True,
            ),
        ),
        SHARE,
        _older,
    ),
    *_classes("run", 2.0),
    *_walk("origin", "hatchery share at the first survey", LOGIT, _sampled("origin")),
    Prior(
        "origin_by_run",
        "Origin",
        "logit by which a run's hatchery share differs",
        ABOUT_ZERO,
        (
            Number(
                "origin_by_run.sd",
                "Difference between runs",
                "Near 0, runs that are found together share one hatchery share, as in the Lewis report.",
                2.0,
                (0.01, 10),
                (1.5, 3),
                log=True,
            ),
        ),
        applies=origin_by_run,
    ),
    *_classes("age", 0.5),
)
