"""What a fit of a two-event study starts from: its size classes, each tested and stratified."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from nbkit.designs.shared.stratum_priors import SHARED
from nbkit.designs.two_event.reading import read_large_length, read_samples
from nbkit.designs.two_event.samples import Samples
from nbkit.designs.two_event.splits import Split, marks_lead, splits_of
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
# For each grouping of the composition, the traits by which a sample that selects would bias it.
BIASED_BY = {"age": ("length",), "sex": ("sex",), "age and sex": ("length", "sex"), "length": ("length",)}


@dataclass(frozen=True, eq=False)
class Data:
    classes: Mapping[str, Experiment]  # by size, large first
    # How small fish are estimated: `experiment`, `share` or `marked`. None if there are none, or there is no way.
    small_fish_method: str | None
    large_length: float  # mm
    weir_count: float | None
    has_harvest: bool  # whether it has rows in this season
    river_has_no_harvest: bool  # as the study states
    harvest_in_other_years: bool
    is_bayesian: bool
    shares_priors: bool  # whether the prior's fish count once over all the strata, and not again in each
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

    @property
    def splits(self) -> tuple[Split, ...]:
        return _splits(self.classes)

    @property
    def size_split(self) -> Split | None:
        """Small against large fish, where the marked fish and the spawners can be compared in that."""
        return next((split for split in self.splits if split.trait == "size"), None)

    @property
    def size_sample(self) -> tuple[float, float] | None:
        """The small and the large fish of the sample that gives the share that is small, where one does."""
        if self.small_fish_method not in ("share", "marked"):
            return None
        small, large = self.classes[SMALL].samples, self.large.samples
        if self.small_fish_method == "share":
            return small.spawners_inspected, large.spawners_inspected
        return small.counts.marks, large.counts.marks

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

    tests_spawners = options["spawner_sample"] == "tested"
    small_fish_method = _small_fish_method(classes, options["small_fish"], tests_spawners)
    if small_fish_method in ("share", "marked"):  # their strata are for their own experiment, which is then not used
        classes[SMALL] = stratified(samples[SMALL], "none", ())
    if tests_spawners:
        splits = _splits(classes)
        classes = {size: _with_lead(experiment, splits) for size, experiment in classes.items()}

    return Data(
        classes=classes,
        small_fish_method=small_fish_method,
        large_length=large_length,
        weir_count=_weir_count(season),
        has_harvest=not season.peek(HARVEST).empty,
        river_has_no_harvest=season.river_has_no("harvest"),
        harvest_in_other_years=season.species in set(season.study.read(HARVEST).rows["species"]),
        is_bayesian=options["model"] == "bayesian",
        shares_priors=options["stratum_priors"] == SHARED,
        stratify=options["stratify"],
        breaks=breaks,
        bootstrap=options["bootstrap"],
    )


def _splits(classes: Mapping[str, Experiment]) -> tuple[Split, ...]:
    large = classes[LARGE]
    return splits_of(large.samples, large.strata, classes[SMALL].samples if SMALL in classes else None)


@lru_cache(maxsize=16)  # so that the fits of a verdict share one class, and what is cached for it
def _with_lead(experiment: Experiment, splits: tuple[Split, ...]) -> Experiment:
    leads = {by: marks_lead(splits, traits) for by, traits in BIASED_BY.items()}
    return replace(experiment, marks_lead={by: lead for by, lead in leads.items() if lead is not None})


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


def _small_fish_method(classes: Mapping[str, Experiment], asked: str, tests_spawners: bool) -> str | None:
    """`experiment` for their own recaptures, `share` or `marked` for their share of that sample, or None for no way."""
    if SMALL not in classes:
        return None
    has_recaptures = classes[SMALL].samples.counts.recaptured > 0
    has_spawners = classes[LARGE].samples.spawners_inspected > 0
    if asked == "experiment" and not has_recaptures:
        raise InputError("small_fish is experiment, but no small fish was recaptured. Set it to auto.")
    if asked == "share" and not has_spawners:
        raise InputError("small_fish is share, but no large spawner was inspected. Set it to auto.")
    has_marks = classes[SMALL].samples.counts.marks >= 1
    if asked == "marked" and not has_marks:
        raise InputError("small_fish is marked, but no small fish was marked. Set it to auto.")
    if asked != "auto":
        return asked
    if is_precise_enough(classes[SMALL]):
        return "experiment"
    if has_spawners:
        return "marked" if tests_spawners and has_marks and _marks_give_the_sizes(classes) else "share"
    return "experiment" if has_recaptures else None


def _marks_give_the_sizes(classes: Mapping[str, Experiment]) -> bool:
    """They do if the recaptures blame the spawners' sample for a difference, or with none, in case II by length."""
    splits = _splits(classes)
    if any(split.trait == "size" and split.samples_differ for split in splits):
        return bool(marks_lead(splits, ["size"]))
    return "length" in classes[LARGE].second_selects_by and not classes[LARGE].first_selects_by


def _weir_count(season: Season) -> float | None:
    every_year = season.peek(WEIR)
    this_year = season.use(WEIR, every_year[every_year["year"] == season.year])
    return None if this_year.empty else float(this_year["count"].iloc[0])
