"""The choices of model that a reviewer could defend for a season's data, each with its phrase for a manager."""

from nbkit.designs.two_event.data import ENOUGH_RECAPTURES, Data, stratified_classes
from nbkit.designs.two_event.splits import DECISIVE
from nbkit.designs.two_event.strata import Experiment, Stratum
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.errors import InputError

WAYS_TO_STRATIFY = {
    "none": "pool the fish whatever their length or sex",
    "length": "estimate shorter and longer fish separately",
    "sex": "estimate females and males separately",
    "length_and_sex": "estimate shorter and longer fish of each sex separately",
    "auto": "separate the fish by length or sex only where the tests call for it",
}


def models(data: Data) -> dict[str, str]:
    """Both methods, but not Chapman's where there is no recapture, since its bootstrap has then none to resample."""
    offered = {"bayesian": "use the Bayesian estimate"}
    if data.large.fewest_recaptures:
        offered["chapman"] = "use Chapman's classical estimate"
    return offered


def bootstraps(data: Data) -> dict[str, str]:
    """Both bootstraps where Chapman's estimate leads. Neither touches the Bayesian one."""
    if data.is_bayesian:
        return {}
    return {
        "histories": "allow for chance in the numbers marked and inspected, as well as in the recaptures",
        "recaptures": "allow for chance in the recaptures alone",
    }


def small_fish_methods(data: Data) -> dict[str, str]:
    """The ways of estimating small fish that are not in effect, as far as the data can bear them."""
    if SMALL not in data.classes:
        return {}
    offered = {}
    if data.classes[SMALL].samples.counts.recaptured >= ENOUGH_RECAPTURES:
        offered["experiment"] = "estimate the small fish from their own marks"
    split = data.size_split
    favour_for_marks = split.favour_for_marks if split and split.samples_differ else 0
    if data.large.samples.spawners_inspected and favour_for_marks < DECISIVE:
        offered["share"] = "estimate the small fish from their share of the spawners"
    if split and favour_for_marks > -DECISIVE and "length" not in data.large.first_selects_by:
        offered["marked"] = "estimate the small fish from their share of the marked fish"
    return {method: phrase for method, phrase in offered.items() if method != data.small_fish_method}


def stratifications(data: Data) -> dict[str, str]:
    """One value of `stratify` for each other set of strata in which the large fish have enough recaptures."""
    offered = {}
    already_found = [_strata_in_use(data, dict(data.classes))]
    for stratify, phrase in WAYS_TO_STRATIFY.items():
        classes = _restratified(data, stratify, data.breaks)
        if classes is None:
            continue
        too_thin = classes[LARGE].stratified_by and classes[LARGE].fewest_recaptures < ENOUGH_RECAPTURES
        strata = _strata_in_use(data, classes)
        if not too_thin and strata not in already_found:
            already_found.append(strata)
            offered[stratify] = phrase
    return offered


def length_breaks(data: Data) -> dict[tuple[str, ...], str]:
    """No breaks in place of the user's own, if that can go with every value of `stratify` that is tried."""
    if not data.breaks:
        return {}
    for stratify in (data.stratify, *stratifications(data)):
        if _restratified(data, stratify, breaks=()) is None:
            return {}
    return {(): "let the data decide where to separate the fish by length, if at all"}


def _restratified(data: Data, stratify: str, breaks: tuple[float, ...]) -> dict[str, Experiment] | None:
    """The size classes under other options, or None where a fit would refuse those."""
    samples = {size: experiment.samples for size, experiment in data.classes.items()}
    try:
        return stratified_classes(samples, stratify, breaks, data.large_length)
    except InputError:
        return None


def _strata_in_use(data: Data, classes: dict[str, Experiment]) -> list[tuple[Stratum, ...]]:
    """The strata of each class that is estimated from its own marks."""
    return [classes[size].strata for size in data.experiments]
