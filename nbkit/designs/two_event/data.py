"""What a fit of a two-event study starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from nbkit.designs.two_event import samples
from nbkit.designs.two_event.strata import TRAITS, Experiment, arrange
from nbkit.designs.two_event.tables import LARGE, SMALL, WEIR
from nbkit.errors import InputError
from nbkit.model.options import to_number
from nbkit.stats.petersen import chapman
from nbkit.stats.summary import Z95
from nbkit.tables import Season
from nbkit.wording import listed

PRECISE = 0.5  # the relative precision that the source asks of the small fish's own experiment
UNBIASED = 7  # recaptures; with fewer, Chapman's estimate and its variance are too low (Seber 1982)


@dataclass(frozen=True, eq=False)
class Data:
    classes: Mapping[str, Experiment]
    small_by: str  # `experiment` or `share`; empty where there are no small fish, or no way to estimate them
    weir: float | None
    boundary: float
    has_harvest: bool
    options: Mapping[str, Any]
    memo: dict[Any, Any] = field(default_factory=dict)  # draws that no prior moves

    @property
    def bayesian(self) -> bool:
        return self.options["model"] == "bayesian"

    @cached_property
    def experiments(self) -> dict[str, Experiment]:
        """The classes that are estimated from their own marks."""
        return {size: each for size, each in self.classes.items() if size == LARGE or self.small_by == "experiment"}

    def fish(self, size: str) -> str:
        return f"{size} fish" if len(self.classes) > 1 else "all fish"

    def labels(self, size: str) -> list[str]:
        """A name for each stratum of a class."""
        first = [size] if len(self.classes) > 1 else []
        return [" ".join(first + stratum.words) or "all fish" for stratum in self.classes[size].strata]


def relative_precision(experiment: Experiment) -> float:
    """Half the width of the Normal 95% interval, as a share of the estimate."""
    parts = [chapman(*row) for row in experiment.counts]
    return Z95 * sum(part.sd**2 for part in parts) ** 0.5 / max(sum(part.mean for part in parts), 1)


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    read, boundary = samples.read(season), samples.boundary(season)
    breaks = sorted({to_number("breaks", length, (1, 5000)) for length in options["breaks"]} - {boundary})
    if breaks and options["stratify"] in ("none", "sex"):
        raise InputError(f"breaks divides fish by length, but stratify is {options['stratify']}. Unset one of them.")
    divided = boundary if SMALL in read else 0
    classes = {
        size: arrange(each, options["stratify"], [at for at in breaks if (at > divided) == (size == LARGE)])
        for size, each in read.items()
    }
    asked = [trait for trait in TRAITS if trait in options["stratify"]]
    if missing := [trait for trait in asked if trait not in classes[LARGE].traits]:
        raise InputError(
            f"stratify is {options['stratify']}, but too few recaptures have a known {listed(missing)} to form strata. "
            "Set it to auto, or choose lengths with breaks."
        )
    small_by = _small_by(classes, options["small_fish"])
    if small_by == "share":
        classes[SMALL] = Experiment(read[SMALL], classes[SMALL].tests)
    weirs = season.peek(WEIR)
    weir = season.use(WEIR, weirs[weirs["year"] == season.year])["count"]
    has_harvest = not season.peek(samples.HARVEST).empty
    return Data(classes, small_by, float(weir.iloc[0]) if len(weir) else None, boundary, has_harvest, options)


def _small_by(classes: Mapping[str, Experiment], asked: str) -> str:
    if SMALL not in classes:
        return ""
    recaptured = classes[SMALL].samples.counts[2]
    possible = {"experiment": recaptured > 0, "share": classes[LARGE].samples.spawners > 0}
    if asked != "auto":
        if not possible[asked]:
            lack = "no small fish was recaptured" if asked == "experiment" else "no large spawner was inspected"
            raise InputError(f"small_fish is {asked}, but {lack}. Set it to auto.")
        return asked
    if recaptured >= UNBIASED and relative_precision(classes[SMALL]) <= PRECISE:
        return "experiment"
    return next((way for way in ("share", "experiment") if possible[way]), "")
