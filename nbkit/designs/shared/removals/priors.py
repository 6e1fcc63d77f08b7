"""The priors on what removes tags: the three rates, and the domestic harvest (A.1.1 to A.1.4)."""

from dataclasses import replace
from typing import Protocol

from nbkit.designs.shared.priors import beta_prior, gamma_prior, half_to_double, normal_prior, one_number_prior, within
from nbkit.designs.shared.removals.data import Moments, Rate, Reach, Removals
from nbkit.model import Number, Prior
from nbkit.model.families import BETA_MOMENTS, DIRICHLET, LOGIT, SHARE
from nbkit.model.priors import Range


class HasRemovals(Protocol):
    """The data of any design that takes removals off its tags. They are None in a season that has none."""

    @property
    def removals(self) -> Removals | None: ...


def _rate_in(data: HasRemovals, name: str) -> Rate | None:
    return data.removals.rates.get(name) if data.removals else None


def _hierarchy_priors(name: str, group: str, noun: str, mean: float, sd: float) -> list[Prior[HasRemovals]]:
    """The priors on the mean and SD of a rate's logit over years. They apply where the rate comes from studies."""

    def from_studies(data: HasRemovals) -> bool:
        rate = _rate_in(data, name)
        return rate is not None and rate.literature is None

    variation = f"year-to-year variation in {noun}"
    what_it_is = "The variation is the SD of the logit: at 0.3, a small rate differs by about 30% of itself."

    typical = normal_prior(
        name,
        variable=f"{name}_mean",
        group=group,
        label=f"typical {noun}",
        scale=LOGIT,
        mean=mean,
        plausible_mean=within(2),
        mean_bounds=(-15, 15),
        sd=sd,
        plausible_sd=(0.5, 5),
        sd_bounds=(0.001, 10),
        note="It is the mean logit over years.",
        applies=from_studies,
    )
    gamma_between_years = gamma_prior(
        name,
        variable=f"{name}_sd",
        group=group,
        label=variation,
        on_precision=True,
        shape=0.001,
        plausible_shape=(0.001, 1),
        rate=0.001,
        plausible_rate=(0.001, 0.3),
        note=what_it_is,
        applies=from_studies,
    )
    half_normal_between_years = one_number_prior(
        f"{name}.spread",
        variable=f"{name}_sd",
        group=group,
        label=variation,
        slider="Likely size, if set",
        description=f"If set, a HalfNormal replaces the Gamma. {what_it_is}",
        default=None,
        plausible=(0.1, 1.5),
        bounds=(0.001, 20),
        applies=from_studies,
    )
    return [typical, gamma_between_years, half_normal_between_years]


def _near_a_share(default: float) -> Range:
    """From half the default to double it, but no further than halfway to 1, and at least as far as 2%."""
    highest = min(2 * default, (1 + default) / 2)
    return default / 2, max(highest, 0.02)


def _literature_prior(name: str, group: str, noun: str) -> Prior[HasRemovals]:
    """The prior on a year's rate itself. It applies where the rates table gives that rate."""

    def from_literature(data: HasRemovals) -> bool:
        rate = _rate_in(data, name)
        return rate is not None and rate.literature is not None

    def given(data: HasRemovals) -> Moments:
        rate = _rate_in(data, name)
        assert rate and rate.literature  # a default is read only where its prior applies
        return rate.literature

    expected: Number[HasRemovals] = Number(
        f"{name}_rate.mean",
        label="Expected rate",
        description=f"The expected {noun}. By default, that of the rates table.",
        default=lambda data: given(data).mean,
        bounds=(0, 0.99),
        plausible=_near_a_share,
    )
    doubt: Number[HasRemovals] = Number(
        f"{name}_rate.sd",
        label="Doubt about it (SD)",
        description="Its standard deviation. By default, that of the rates table.",
        default=lambda data: given(data).sd,
        bounds=(0, 0.5),
        plausible=_near_a_share,
    )
    return Prior(
        f"{name}_rate",
        group=group,
        label=noun,
        family=BETA_MOMENTS,
        numbers=(expected, doubt),
        scale=SHARE,
        applies=from_literature,
    )


def _rate_priors(name: str, *, group: str, noun: str, mean: float, sd: float) -> list[Prior[HasRemovals]]:
    """Every prior of one rate. `mean` and `sd` are those of the Normal on its typical logit."""
    return [*_hierarchy_priors(name, group, noun, mean, sd), _literature_prior(name, group, noun)]


def _has_domestic_harvest(data: HasRemovals) -> bool:
    return data.removals is not None and bool(data.removals.reaches)


def _splits_domestic_harvest(data: HasRemovals) -> bool:
    return data.removals is not None and bool(data.removals.reaches) and len(data.removals.tags) > 1


def _main_reach(data: HasRemovals) -> Reach:
    assert data.removals  # a default is read only where its prior applies
    return data.removals.main_reach


TAGGED_SHARE: Prior[HasRemovals] = replace(
    beta_prior(
        "domestic_harvest",
        group="Domestic harvest",
        label="tagged share of the domestic catch",
        counts_of=("tagged fish", "untagged fish"),
        a=lambda data: _main_reach(data).prior_a,
        b=lambda data: _main_reach(data).prior_b,
        plausible=half_to_double,
        bounds=(1e-6, 1e9),
        note="By default, that of the reach with the largest catch. Those of other reaches move in proportion.",
        applies=_has_domestic_harvest,
    ),
    variable="harvest_tagged_share",
)

# Only a design that reads its removals by stratum declares this one.
HARVEST_SPLIT: Prior[HasRemovals] = one_number_prior(
    "harvest_split.concentration",
    variable="harvest_split",
    group="Domestic harvest",
    label="split of the domestic catch's tags between any two strata",
    family=DIRICHLET,
    scale=SHARE,
    slider="Prior tags in each stratum",
    description="The prior counts as this many tags of each stratum, beside those of the table harvest_strata. "
    "With no such sample, its tags are split as those applied are.",
    default=1.0,
    plausible=(0.5, 5),
    bounds=(0.05, 1e4),
    applies=_splits_domestic_harvest,
)

REMOVAL_PRIORS = (
    *_rate_priors("mortality", group="Initial mortality", noun="mortality", mean=-2.5, sd=3.0),
    *_rate_priors("tag_loss", group="Tag loss", noun="tag loss", mean=-3.0, sd=3.0),
    *_rate_priors("spawning", group="Spawning between the sites", noun="spawning share", mean=-1.5, sd=1.0),
    TAGGED_SHARE,
)
