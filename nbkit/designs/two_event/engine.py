"""A fit by either method, and the classical estimates that stand beside it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from nbkit.designs.shared.priors import MARKED_FRACTION
from nbkit.designs.two_event import abundance, bayesian, chapman, composition
from nbkit.designs.two_event.abundance import Runs
from nbkit.designs.two_event.composition import SampledGroup
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.priors import BY_AGE_AND_SEX, COMPOSITION, LOST_MARKS, SMALL_SHARE
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model import Posterior, Request, Result
from nbkit.model.quantity import entry_name
from nbkit.stats.evidence import Count
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate


@dataclass(frozen=True)
class Details:
    """What a section needs in order to split the same draws by other traits."""

    runs: Runs
    streams: Streams
    prior_fish: float = 0.0  # of each group in a sample; Chapman's method has none


def exact(request: Request[Data]) -> Result[Details]:
    """Independent draws: from the posterior, or from the bootstrap of Chapman's estimate."""
    if request.data.is_bayesian:
        return _bayesian(request)
    return _chapman(request)


def _bayesian(request: Request[Data]) -> Result[Details]:
    data, streams = request.data, request.streams()
    lost_mean, lost_cv = LOST_MARKS.of(request.priors)
    a, b = MARKED_FRACTION.of(request.priors)
    prior_marks = request.priors.get("censored_marks.prior_marks") or 0.0
    prior_fish = request.priors.get("composition.concentration") or 0.0

    lost = bayesian.share_lost(lost_mean, lost_cv, streams)
    marks, fractions = {}, {}
    for size, experiment in data.experiments.items():
        marks[size] = bayesian.net_marks(experiment, lost, prior_marks, streams)
        fractions[size] = bayesian.marked_fractions(
            experiment, *bayesian.stratum_prior(data, experiment, a, b), streams
        )
    small_per_large = None
    if data.size_sample:
        small_a, small_b = SMALL_SHARE.of(request.priors)
        small_per_large = bayesian.small_per_large(*data.size_sample, small_a, small_b, streams)
    runs = bayesian.runs(data, marks, fractions, small_per_large, streams)

    samples = abundance.quantities(data, runs)
    samples["net_marks"] = marks[LARGE].sum(axis=0)
    samples |= _marked_fraction_quantities(data, fractions)
    samples |= composition.quantities(data, runs, streams, prior_fish)

    every_fraction = np.concatenate(list(fractions.values()))
    parameters = {MARKED_FRACTION.variable: every_fraction.T, LOST_MARKS.variable: lost}
    if small_per_large is not None:
        parameters[SMALL_SHARE.variable] = small_per_large / (1 + small_per_large)
    groups = composition.sampled_groups(data, runs, streams, prior_fish)
    if groups:
        parameters[COMPOSITION.variable] = np.array([group.share for group in groups]).T
    return Result(
        samples,
        parameters=parameters,
        log_likelihood=lambda: _log_likelihood(data, fractions, small_per_large, groups),
        details=Details(runs, streams, prior_fish),
    )


def _marked_fraction_quantities(data: Data, fractions: dict[str, Array]) -> dict[str, Array]:
    """Each stratum's marked fraction by its public name, which has no label where there is only one."""
    draws = {}
    for size, strata in fractions.items():
        for label, fraction in zip(data.stratum_labels(size), strata, strict=True):
            draws[entry_name("marked_fraction", label)] = fraction
    if len(draws) == 1:
        return {"marked_fraction": fractions[LARGE][0]}
    return draws


def _log_likelihood(
    data: Data, fractions: dict[str, Array], small_per_large: Array | None, groups: list[SampledGroup]
) -> dict[str, Array]:
    """For each variable and each draw, the log likelihood of the data that inform it, up to a constant."""
    terms = []
    for size, experiment in data.experiments.items():
        for counts, fraction in zip(experiment.counts, fractions[size], strict=True):
            terms.append(Count(counts.recaptured, counts.inspected).log_likelihood(special.logit(fraction)))
    found = {MARKED_FRACTION.variable: np.sum(terms, axis=0)}
    if small_per_large is not None and data.size_sample:
        small, large = data.size_sample
        found[SMALL_SHARE.variable] = Count(small, small + large).log_likelihood(np.log(small_per_large))
    if groups:
        found[COMPOSITION.variable] = np.sum([special.xlogy(group.fish, group.share) for group in groups], axis=0)
    return found


def _chapman(request: Request[Data]) -> Result[Details]:
    data, streams = request.data, chapman.bootstrap_streams(request.seed, request.draws)
    runs = chapman.bootstrap(data, streams)
    samples = abundance.quantities(data, runs) | composition.quantities(data, runs, streams)
    point = chapman.point_estimates(data)
    points = abundance.quantities(data, point) | composition.quantities(data, point, streams=None)
    return Result(samples, estimates=chapman.each_centred(points, samples), details=Details(runs, streams))


def bootstrapped(fit: Posterior[Data, Details]) -> dict[str, Estimate]:
    """The source's estimates of the runs and the escapements, from this fit's seed."""
    return chapman.bootstrap_estimates(fit.data, chapman.bootstrap_streams(fit.seed, fit.requested_draws))


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    """Chapman's estimate with its bootstrap, or with a Normal interval where the bootstrap is the fit itself."""
    if fit.data.is_bayesian:
        return {"Chapman": bootstrapped(fit)}
    run = chapman.normal_estimate(fit.data, "Chapman")
    return {"Chapman (Normal interval)": chapman.headlines(fit.data, run)}


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    """The part of each draw of the run that is due to the marks at large, and the rest, which the recaptures decide.

    The marks scale the fish that were not inspected. The run is split in two, and not worked out again with one
    source held still, because it has chance of its own beyond both: that of the unmarked fish that were never seen.
    """
    if not fit.data.is_bayesian:
        return {}
    counts = fit.data.large.samples.counts
    marks, run = fit.samples["net_marks"], fit.samples["inriver_run"]
    typical_not_inspected = np.median(run) - counts.inspected
    typical_not_found = max(marks.mean() - counts.recaptured, 1)
    due_to_marks = (marks - counts.recaptured) * typical_not_inspected / typical_not_found
    return {fit.headline: {"marked_fraction": run - due_to_marks, "net_marks": due_to_marks}}


def tails(fit: Posterior[Data, Details]) -> dict[str, float]:
    """The Pareto shape of each quantity's upper tail, which the stratum with fewest recaptures sets.

    A run goes as one over a marked fraction, and one over a Beta(a, b) variable has a tail of shape 1 / a.
    """
    data = fit.data
    if not data.is_bayesian:
        return {}
    by_size = {}
    for size, experiment in data.experiments.items():
        a, _ = bayesian.stratum_prior(data, experiment, *MARKED_FRACTION.of(fit.priors))
        by_size[size] = float(1 / (a + experiment.fewest_recaptures))
    large = by_size[LARGE]
    small = by_size.get(SMALL, large)  # small fish from their share are a multiple of the large
    heaviest = max(large, small)

    shapes = {
        "escapement": large,
        "escapement_small": small,
        "escapement_all": heaviest,
        "inriver_run": large,
        "inriver_run_small": small,
        "inriver_run_all": heaviest,
        "weir_expansion": large,
    }
    for quantity in BY_AGE_AND_SEX:
        for name in fit.by_label(quantity).values():
            shapes[name] = heaviest
    return {name: shape for name, shape in shapes.items() if name in fit.samples}
