"""What a fit of a two-event study starts from: its size classes, each tested and stratified."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nbkit.designs.two_event.reading import read_large_length, read_samples
from nbkit.designs.two_event.samples import Samples
from nbkit.designs.two_event.strata import Experiment
from nbkit.designs.two_event.stratify import TRAITS_ASKED, stratified
from nbkit.designs.two_event.tables import HARVEST, LARGE, SMALL, WEIR
from nbkit.errors import InputError
from nbkit.model.options import to_number
from nbkit.stats.petersen import chapman
from nbkit.stats.summary import Z95
from nbkit.tables import Season
from nbkit.wording import listed

PRECISION_LIMIT = 0.5  # the relative precision that the source asks of the small fish's own experiment
ENOUGH_RECAPTURES = 7  # with fewer, Chapman's estimate and its variance are too low (Seber 1982)


@dataclass(frozen=True, eq=False)
class Data:
    classes: Mapping[str, Experiment]  # by size, large first
    # How small fish are estimated: `experiment` or `share`. It is None where there are none, or there is no way.
    small_fish_method: str | None
    large_length: float  # mm
    weir_count: float | None
    has_harvest: bool  # it has rows, or the study states that there is none
    is_bayesian: bool
    stratify: str  # the option of that name
    breaks: tuple[float, ...]  # mm; the lengths at which the user wants strata to begin
    bootstrap: str  # the option of that name

    @property
    def large(self) -> Experiment:
        """The large fish, which are all the fish where the study has one class."""
        return self.classes[LARGE]

    @cached_property
    def experiments(self) -> dict[str, Experiment]:
        """The classes that are estimated from their own marks."""
        if self.small_fish_method == "experiment":
            return dict(self.classes)
        return {LARGE: self.large}

    def was_tested(self, trait: str) -> bool:
        """Whether any class could be tested for selection by this trait."""
        return any(experiment.tests[trait] for experiment in self.classes.values())

    def is_stratified_by(self, trait: str) -> bool:
        return any(trait in experiment.stratified_by for experiment in self.classes.values())

    def class_name(self, size: str) -> str:
        """Such as `large fish`, or `all fish` where the study has one class."""
        return f"{size} fish" if SMALL in self.classes else "all fish"

    def stratum_labels(self, size: str) -> list[str]:
        """A name for each stratum of a class, such as `large female under 750 mm`."""
        labels = []
        for stratum in self.classes[size].strata:
            words = [size, *stratum.words] if SMALL in self.classes else stratum.words
            labels.append(" ".join(words) or "all fish")
        return labels


def label_words(data: Data) -> dict[str, str]:
    """The words that say, in the label of a quantity, which sizes of fish it counts."""
    large = " of large fish" if SMALL in data.classes else ""
    return {"large": large, "all": " of all sizes" if data.small_fish_method else large}


def relative_precision(experiment: Experiment) -> float:
    """Half the width of the Normal 95% interval of Chapman's estimate, as a share of that estimate."""
    strata = [chapman(*counts) for counts in experiment.counts]
    run = sum(stratum.mean for stratum in strata)
    variance = sum(stratum.sd**2 for stratum in strata)
    return Z95 * variance**0.5 / max(run, 1)


def is_precise_enough(small: Experiment) -> bool:
    """Whether small fish can be estimated from their own marks."""
    return small.samples.counts.recaptured >= ENOUGH_RECAPTURES and relative_precision(small) <= PRECISION_LIMIT


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    large_length = read_large_length(season)
    samples = read_samples(season, large_length)
    breaks = tuple(sorted({to_number("breaks", length, (1, 5000)) for length in options["breaks"]} - {large_length}))
    classes = stratified_classes(samples, options["stratify"], breaks, large_length)

    small_fish_method = _small_fish_method(classes, options["small_fish"])
    if small_fish_method == "share":  # their strata are for their own marks, which are then not used
        classes[SMALL] = stratified(samples[SMALL], "none", ())

    return Data(
        classes=classes,
        small_fish_method=small_fish_method,
        large_length=large_length,
        weir_count=_weir_count(season),
        has_harvest=not season.peek(HARVEST).empty or season.river_has_no("harvest"),
        is_bayesian=options["model"] == "bayesian",
        stratify=options["stratify"],
        breaks=breaks,
        bootstrap=options["bootstrap"],
    )


def stratified_classes(
    samples: Mapping[str, Samples], stratify: str, breaks: tuple[float, ...], large_length: float
) -> dict[str, Experiment]:
    """Each size class with its tests and its strata. Options that these fish cannot bear raise InputError."""
    if breaks and stratify in ("none", "sex"):
        raise InputError(f"breaks divides fish by length, but stratify is {stratify}. Unset one of them.")
    if SMALL in samples:
        large_breaks = tuple(length for length in breaks if length > large_length)
        small_breaks = tuple(length for length in breaks if length < large_length)
        classes = {
            LARGE: stratified(samples[LARGE], stratify, large_breaks),
            SMALL: stratified(samples[SMALL], stratify, small_breaks),
        }
    else:
        classes = {LARGE: stratified(samples[LARGE], stratify, breaks)}

    missing = [trait for trait in TRAITS_ASKED[stratify] if trait not in classes[LARGE].stratified_by]
    if missing:
        raise InputError(
            f"stratify is {stratify}, but too few recaptures have a known {listed(missing)} to form strata. "
            "Set it to auto, or choose lengths with breaks."
        )
    return classes


def _small_fish_method(classes: Mapping[str, Experiment], asked: str) -> str | None:
    """`experiment` for their own marks, `share` for their share of the spawners, or None where neither can be used."""
    if SMALL not in classes:
        return None
    has_recaptures = classes[SMALL].samples.counts.recaptured > 0
    has_spawners = classes[LARGE].samples.spawners_inspected > 0
    if asked == "experiment" and not has_recaptures:
        raise InputError("small_fish is experiment, but no small fish was recaptured. Set it to auto.")
    if asked == "share" and not has_spawners:
        raise InputError("small_fish is share, but no large spawner was inspected. Set it to auto.")
    if asked != "auto":
        return asked
    if is_precise_enough(classes[SMALL]):
        return "experiment"
    if has_spawners:
        return "share"
    return "experiment" if has_recaptures else None


def _weir_count(season: Season) -> float | None:
    every_year = season.peek(WEIR)
    this_year = season.use(WEIR, every_year[every_year["year"] == season.year])
    return None if this_year.empty else float(this_year["count"].iloc[0])
