"""The priors of the Bayesian model, whose defaults are BTSPAS's, and one that both estimators have."""

from collections.abc import Callable

from scipy import special

from nbkit.designs.shared.priors import ABOUT_ZERO, beta_prior, gamma_prior, normal_prior, one_number_prior, within
from nbkit.designs.temporal.data import Data
from nbkit.model import Prior
from nbkit.model.families import LOG, LOGIT, NORMAL_OR_FIXED

CAPTURE_GROUP = "Capture at the recovery site"
CURVE_GROUP = "Run curve"
TRAVEL_GROUP = "Travel time"
MEAN_BOUNDS = (-15, 15)
SD_BOUNDS = (0.01, 100)


def _is_bayesian(data: Data) -> bool:
    return data.bayesian


def _has_travel(data: Data) -> bool:
    return data.lags > 1


def _logit_of_share_recaptured(data: Data) -> float:
    recaptured, released = data.counts.recaptured.sum(), data.counts.released.sum()
    share = min(recaptured, released - 0.5) / released  # a share of 1 has no logit
    return round(float(special.logit(share)), 3)


def _capture_doubt(data: Data) -> float:
    """In the diagonal model, the SD of the strata's own logits; but never so small that the data count twice."""
    has_tags = data.counts.released > 0
    if data.form != "diagonal" or has_tags.sum() < 2:
        return 2.0
    logits = special.logit((data.recaptured[has_tags, 0] + 0.5) / (data.counts.released[has_tags] + 1))
    return round(max(float(logits.std(ddof=1)), 0.5), 3)


# A Beta cannot take a count of 0, so each of these is at least half a fish.
def _fish_that_went_on(data: Data) -> float:
    return max(data.fall_back.went_on, 0.5) if data.fall_back else 1.0


def _fish_that_fell_back(data: Data) -> float:
    return max(data.fall_back.fell_back, 0.5) if data.fall_back else 1.0


def _sd_prior(
    name: str,
    *,
    group: str,
    label: str,
    shape: float,
    highest_plausible_shape: float,
    rate: float,
    highest_plausible_rate: float,
    applies: Callable[[Data], bool] = _is_bayesian,
) -> Prior[Data]:
    """A Gamma on the precision behind the variable `name_sd`."""
    return gamma_prior(
        name,
        variable=f"{name}_sd",
        group=group,
        label=label,
        on_precision=True,
        shape=shape,
        plausible_shape=(shape / 2, highest_plausible_shape),
        rate=rate,
        plausible_rate=(rate / 2, highest_plausible_rate),
        applies=applies,
    )


AVAILABLE: Prior[Data] = beta_prior(
    "available",
    group="Fall-back",
    label="share of tagged fish that go on to the recovery site",
    counts_of=("fish that went on", "fish that fell back"),
    a=_fish_that_went_on,
    b=_fish_that_fell_back,
    plausible=lambda count: (0.85 * count, 1.15 * count),
    bounds=(0.1, 1e6),
    note="By default, the radio-tagged fish of the fall_back table.",
    applies=lambda data: data.fall_back is not None,
)
TRAVEL_STUDY: Prior[Data] = one_number_prior(
    "travel_study.sd",
    variable="travel_study",
    group=TRAVEL_GROUP,
    label="number of standard errors from the earlier study's travel times",
    family=ABOUT_ZERO,
    slider="Room for it (SD)",
    description="How far this season's typical logits of arriving may be from those of travel_prior, in that study's "
    "standard errors. At 2, its fish count a quarter as much.",
    default=1.0,
    plausible=(1, 3),
    bounds=(0.1, 100),
    applies=lambda data: _has_travel(data) and bool(data.travel_counts),
)
TAG_RECOVERY: Prior[Data] = normal_prior(
    "tag_recovery",
    group="Tags that no table accounts for",
    label="tagged fish's chance of being recorded, over an untagged fish's",
    scale=LOG,
    family=NORMAL_OR_FIXED,
    mean=0.0,
    plausible_mean=within(0.05),
    mean_bounds=(-2, 2),
    sd=0.0,
    plausible_sd=(0, 0.05),
    sd_bounds=(0, 1),
    note="It is beyond what the removal tables allow for. At -0.1, about a tenth of the tags are shed or overlooked.",
)
PRIORS: tuple[Prior[Data], ...] = (
    normal_prior(
        "capture",
        variable="capture_mean",
        group=CAPTURE_GROUP,
        label="typical chance of capture",
        scale=LOGIT,
        mean=_logit_of_share_recaptured,
        plausible_mean=within(0.5),
        mean_bounds=MEAN_BOUNDS,
        sd=_capture_doubt,
        sd_bounds=SD_BOUNDS,
        note="It is the mean over strata, where any covariates are 0. "
        "By default, the logit of the share of all tags that were recaptured.",
        applies=_is_bayesian,
    ),
    _sd_prior(
        "capture",
        group=CAPTURE_GROUP,
        label="SD of capture between strata",
        shape=0.001,
        highest_plausible_shape=1,
        rate=0.001,
        highest_plausible_rate=0.05,
    ),
    normal_prior(
        "covariate",
        variable="covariate_slopes",
        group=CAPTURE_GROUP,
        label="change in the logit of capture for a unit of a covariate",
        mean=0.0,
        plausible_mean=within(0.5),
        mean_bounds=MEAN_BOUNDS,
        sd=10.0,
        sd_bounds=SD_BOUNDS,
        note="Every covariate has this prior.",
        applies=lambda data: bool(data.covariates),
    ),
    _sd_prior(
        "run_curve",
        group=CURVE_GROUP,
        label="SD of the bends in the log run curve",
        shape=1,
        highest_plausible_shape=2,
        rate=0.05,
        highest_plausible_rate=0.2,
    ),
    _sd_prior(
        "run_noise",
        group=CURVE_GROUP,
        label="SD of a stratum's log run about the curve",
        shape=1,
        highest_plausible_shape=2,
        rate=0.05,
        highest_plausible_rate=0.1,
    ),
    normal_prior(
        "travel",
        variable="travel_mean",
        group=TRAVEL_GROUP,
        label="typical chance of arriving in a stratum",
        scale=LOGIT,
        mean=0.0,
        plausible_mean=within(0.5),
        mean_bounds=MEAN_BOUNDS,
        sd=1.225,
        sd_bounds=SD_BOUNDS,
        note="It is for a fish that has not yet arrived.",
        applies=lambda data: _has_travel(data) and not data.travel_counts,
    ),
    TRAVEL_STUDY,
    _sd_prior(
        "travel",
        group=TRAVEL_GROUP,
        label="SD of arrival between releases",
        shape=0.1,
        highest_plausible_shape=1,
        rate=0.1,
        highest_plausible_rate=0.25,
        applies=_has_travel,
    ),
    AVAILABLE,
)
