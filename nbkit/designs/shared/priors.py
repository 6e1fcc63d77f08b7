"""One builder for each kind of prior that several designs declare. Each names and describes the prior's numbers.

A prior that fits none of them is written out as a `Prior`, as `MARKED_FRACTION` is below. The arguments that the
builders have in common are those of `Prior` and `Number`:

- `name` begins the names of the numbers, as in `mortality.mean`. It is the model's variable too, unless that is given.
- A default is a number, or a function of the design's data.
- A plausible range is a pair of numbers, or a function of the default, such as `half_to_double`.
- Bounds are the limits outside which a value is refused.
"""

from collections.abc import Callable
from typing import Any

from nbkit.model import Number, Prior
from nbkit.model.families import (
    BETA,
    GAMMA,
    GAMMA_PRECISION,
    HALF_NORMAL,
    LOG,
    LOGIT,
    NORMAL,
    PLAIN,
    SHARE,
    Family,
    Scale,
    spike,
)
from nbkit.model.priors import Range
from nbkit.model.types import DataRead
from nbkit.wording import capital

type Default[Data] = float | Callable[[Data], float]
type Plausible = Range | Callable[[float], Range]


def always(data: Any) -> bool:
    return True


def half_to_double(default: float) -> Range:
    return default / 2, default * 2


def within(distance: float) -> Callable[[float], Range]:
    """The plausible range that reaches this far on either side of the default."""
    return lambda default: (default - distance, default + distance)


def _about_zero_from_range(low: float, high: float) -> tuple[float]:
    furthest = max(-low, high)
    _, sd = NORMAL.from_range(-furthest, furthest)
    return (sd,)


ABOUT_ZERO = Family(
    "Normal(0, {})",
    logpdf=lambda x, sd: NORMAL.logpdf(x, 0, sd),
    quantile=lambda share, sd: NORMAL.quantile(share, 0, sd),
    from_range=_about_zero_from_range,
)


def _on_scale(label: str, scale: Scale) -> str:
    """A variable in words, on the scale that the model gives it."""
    if scale is LOGIT:
        return f"logit of the {label}"
    if scale is LOG:
        return f"log of the {label}"
    return label


def _sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)


def normal_prior(
    name: str,
    *,
    group: str,
    label: str,
    scale: Scale = PLAIN,
    mean: Default[DataRead],
    plausible_mean: Plausible,
    mean_bounds: Range,
    sd: Default[DataRead],
    plausible_sd: Plausible = half_to_double,
    sd_bounds: Range,
    note: str = "",
    variable: str = "",
    applies: Callable[[DataRead], bool] = always,
    family: Family = NORMAL,
) -> Prior[DataRead]:
    """A Normal, with the numbers `name.mean` and `name.sd`. `note` adds a sentence to what is said of the mean."""
    subject = _on_scale(label, scale)
    scale_word = {LOGIT: " (logit)", LOG: " (log)"}.get(scale, "")
    expected = Number(
        f"{name}.mean",
        label=f"Expected value{scale_word}",
        description=_sentences(f"The {subject}.", note),
        default=mean,
        bounds=mean_bounds,
        plausible=plausible_mean,
    )
    doubt = Number(
        f"{name}.sd",
        label="Doubt about it (SD)",
        description=f"How far the {subject} may be from its expected value.",
        default=sd,
        bounds=sd_bounds,
        plausible=plausible_sd,
        log=sd_bounds[0] > 0,
    )
    return Prior(variable or name, group, label, family, (expected, doubt), scale, applies)


def ratio_prior(
    name: str,
    *,
    group: str,
    label: str,
    sd: Default[DataRead],
    plausible_size: float,
    applies: Callable[[DataRead], bool] = always,
) -> Prior[DataRead]:
    """A Normal on the log of a ratio that the method takes to be 1, and that may be `plausible_size` from it."""
    return normal_prior(
        name,
        group=group,
        label=label,
        scale=LOG,
        mean=0.0,
        plausible_mean=(-plausible_size, plausible_size),
        mean_bounds=(-3, 3),
        sd=sd,
        plausible_sd=(0.01, plausible_size),
        sd_bounds=(0.001, 2),
        note="A value of 0.1 is about 10% more.",
        applies=applies,
    )


def _weaker_or_stronger(count: float) -> Range:
    return min(count / 4, 10), count * 5


def beta_prior(
    name: str,
    *,
    group: str,
    label: str,
    counts_of: tuple[str, str],
    a: Default[DataRead],
    b: Default[DataRead],
    plausible: Plausible = _weaker_or_stronger,
    bounds: Range = (0.05, 100_000),
    note: str = "",
    applies: Callable[[DataRead], bool] = always,
) -> Prior[DataRead]:
    """A Beta on a share, with the numbers `name.a` and `name.b`.

    `counts_of` names the two kinds of fish that those numbers stand for, such as tags read and tags missed.
    """

    def count(letter: str, kind: str, default: Default[DataRead]) -> Number[DataRead]:
        return Number(
            f"{name}.{letter}",
            label=f"{capital(kind)} ({letter})",
            description=_sentences(f"The prior counts as this many {kind}.", note),
            default=default,
            bounds=bounds,
            plausible=plausible,
            log=True,
        )

    successes, failures = counts_of
    return Prior(name, group, label, BETA, (count("a", successes, a), count("b", failures, b)), SHARE, applies)


def gamma_prior(
    name: str,
    *,
    group: str,
    label: str,
    shape: Default[DataRead],
    plausible_shape: Plausible,
    shape_bounds: Range = (1e-4, 1e4),
    rate: Default[DataRead],
    plausible_rate: Plausible,
    rate_bounds: Range = (1e-4, 1e4),
    on_precision: bool = False,
    scale: Scale = PLAIN,
    note: str = "",
    variable: str = "",
    applies: Callable[[DataRead], bool] = always,
) -> Prior[DataRead]:
    """A Gamma, with the numbers `name.shape` and `name.rate`. `note` adds a sentence to what is said of the rate.

    With `on_precision` the variable is an SD, and the Gamma is on 1 / SD², as models written for JAGS have it.
    """
    if on_precision:
        of_shape = f"A larger shape makes the {label} smaller. The Gamma is on 1 / SD²."
        of_rate = f"A larger rate makes the {label} larger. The Gamma is on 1 / SD²."
    else:
        of_shape = "A larger shape is surer. Near 0, the prior is even on the log scale."
        of_rate = "The prior's mean is shape / rate. Near 0, it sets no upper limit."
    shape_pulls, rate_pulls = ("down", "up") if on_precision else ("up", "down")
    shape_label, rate_label = f"Pull {shape_pulls} (Gamma shape)", f"Pull {rate_pulls} (Gamma rate)"
    numbers = (
        Number(f"{name}.shape", shape_label, of_shape, shape, shape_bounds, plausible_shape, log=True),
        Number(f"{name}.rate", rate_label, _sentences(of_rate, note), rate, rate_bounds, plausible_rate, log=True),
    )
    return Prior(variable or name, group, label, GAMMA_PRECISION if on_precision else GAMMA, numbers, scale, applies)


def one_number_prior(
    number: str,
    *,
    variable: str,
    group: str,
    label: str,
    family: Family = HALF_NORMAL,
    scale: Scale = PLAIN,
    slider: str,
    description: str,
    default: float | None,
    plausible: Plausible = half_to_double,
    bounds: Range,
    applies: Callable[[DataRead], bool] = always,
) -> Prior[DataRead]:
    """A HalfNormal on an SD, or another family that one number sets, such as `ABOUT_ZERO` or `DIRICHLET`.

    `number` is that number's whole name, and `slider` the label beside its slider.
    """
    only: Number[DataRead] = Number(number, slider, description, default, bounds, plausible, log=True)
    return Prior(variable, group, label, family, (only,), scale, applies)


# A Gamma(shape, 0) on the mean of a Poisson count adds `shape` fish to that count. It is improper and has no range
# to show, so its variable is the number added, which is fixed.
ADDED_FISH = spike("Adds {} to the count")


def added_fish_prior(
    name: str,
    *,
    group: str,
    count: str,
    default: float,
    plausible: Range,
    bounds: Range,
    note: str = "Near 0 it is flat on the log scale, 0.5 is Jeffreys's prior, and 1 is flat.",
    applies: Callable[[DataRead], bool] = always,
    affects: tuple[str, ...] | None = None,
) -> Prior[DataRead]:
    """A prior that adds the number `name.added` to a count. `count` says of what, as in `the tags read`."""
    added: Number[DataRead] = Number(
        f"{name}.added",
        label="Added to the count",
        description=f"The prior adds this many to {count}. {note}",
        default=default,
        bounds=bounds,
        plausible=plausible,
    )
    return Prior(name, group, f"number added to {count}", ADDED_FISH, (added,), applies=applies, affects=affects)


MARKED_FRACTION: Prior = Prior(
    "first_marked_fraction",
    group="Marked fraction",
    label="share of fish with a tag",
    family=BETA,
    numbers=(
        Number(
            "marked_fraction.a",
            label="Tagged fish (a)",
            description="The prior counts as this many tagged fish.",
            default=1.0,
            bounds=(0.01, 1e6),
            plausible=(0.5, 3),
            log=True,
        ),
        Number(
            "marked_fraction.b",
            label="Untagged fish (b)",
            description="The prior counts as this many untagged fish.",
            default=5.0,
            bounds=(0.01, 1e7),
            plausible=(1, 30),
            log=True,
        ),
    ),
    scale=SHARE,
)
