"""A fit by either method, and the classical estimates that stand beside it."""

import numpy as np
from scipy import special

from nbkit.designs.shared.priors import MARKED_FRACTION
from nbkit.designs.two_event import abundance, composition
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model import Number, Posterior, Prior, Request, Result
from nbkit.model.families import BETA_CV, SHARE, beta_shapes
from nbkit.stats.evidence import Count
from nbkit.stats.petersen import chapman
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

BOOTSTRAP_DRAWS = 10_000


LOST_MARKS = Prior(
    "lost_marks",
    "Marks lost unseen",
    "share of marks lost",
    BETA_CV,
    (
        Number(
            "lost_marks.mean",
            "Share lost",
            "Marks that die, drop back uncensored or go unrecognised. The source assumes none.",
            0.0,
            (0, 0.5),
            (0, 0.05),
        ),
        Number("lost_marks.cv", "Its CV", "How uncertain that share is.", 0.5, (0, 0.95), (0.2, 0.9)),
    ),
    SHARE,
    applies=lambda data: data.bayesian,
)


def engine(request: Request) -> Result:
    return _bayesian(request) if request.data.bayesian else _chapman(request)


def _bayesian(request: Request) -> Result:
    data, streams = request.data, request.streams()
    mean, cv = LOST_MARKS.of(request.priors)
    lost = np.full(streams.size, mean)
    if mean * cv > 1e-7:
        lost = (streams / "lost").beta(*beta_shapes(mean, mean * cv))
    marks = {size: abundance.net_marks(each, lost, streams) for size, each in data.experiments.items()}
    a, b = MARKED_FRACTION.of(request.priors)
    fraction = abundance.marked_fractions(data, a, b, streams)
    runs = abundance.posterior(data, marks, fraction, streams)

    samples = runs.samples(data) | {"net_marks": marks[LARGE].sum(axis=0)}
    labels = [label for size in fraction for label in data.labels(size)]
    rows = np.concatenate(list(fraction.values()))
    names = [f"marked_fraction[{label}]" for label in labels] if len(labels) > 1 else ["marked_fraction"]
    samples |= dict(zip(names, rows, strict=True)) | composition.samples(data, runs, streams)

    def log_likelihood() -> dict[str, Array]:
        counts = np.concatenate([each.counts for each in data.experiments.values()])
        each = [Count(r, c).log_likelihood(special.logit(row)) for (_, c, r), row in zip(counts, rows, strict=True)]
        return {MARKED_FRACTION.variable: np.sum(each, axis=0)}

    parameters = {MARKED_FRACTION.variable: rows.T, LOST_MARKS.variable: lost}
    return Result(samples, parameters, log_likelihood, details=(runs, streams))


def _chapman(request: Request) -> Result:
    data, streams = request.data, Streams(request.seed, request.draws or BOOTSTRAP_DRAWS)
    runs, point = abundance.bootstrap(data, streams), abundance.point(data)
    samples = runs.samples(data) | composition.samples(data, runs, streams)
    values = point.samples(data) | composition.samples(data, point, None)
    return Result(samples, estimates=_centred(values, samples), details=(runs, streams))


def _centred(values: dict[str, Array], draws: dict[str, Array]) -> dict[str, Estimate]:
    return {name: abundance.centred(value, draws[name]) for name, value in values.items()}


def bootstrapped(fit: Posterior) -> dict[str, Estimate]:
    """The source's estimates. They depend on no prior, so they are worked out once."""
    data: Data = fit.data
    streams = Streams(fit.seed, fit.requested_draws or BOOTSTRAP_DRAWS)
    if (key := ("bootstrap", streams)) not in data.memo:
        draws = abundance.bootstrap(data, streams).samples(data)
        data.memo[key] = _centred(abundance.point(data).samples(data), draws)
    return data.memo[key]


def classical(fit: Posterior) -> dict[str, dict[str, Estimate]]:
    if fit.data.bayesian:
        return {"Chapman": bootstrapped(fit)}
    return {"Chapman (Normal interval)": large_fish(fit.data, normal(fit.data, "Chapman"))}


def normal(data: Data, name: str) -> Estimate:
    """The run of large fish by Chapman's, Petersen's or Bailey's formula, with its textbook variance (Seber 1982)."""
    marked, inspected, recaptured = counts = data.classes[LARGE].counts.T
    if name == "Chapman":
        run, sd = np.array([chapman(*row)[:2] for row in counts.T]).T
    else:
        extra = name == "Bailey"
        run = marked * (inspected + extra) / (recaptured + extra)
        sd = run * np.sqrt((inspected - recaptured) / ((inspected + extra) * (recaptured + 2 * extra)))
    return Estimate.classical(run.sum(), np.hypot.reduce(sd), abundance.counted(data, LARGE))


def large_fish(data: Data, run: Estimate) -> dict[str, Estimate]:
    """Both headlines from an estimate of the run. The harvest is taken as known (equation 3)."""
    mean, _, low, median, high = np.maximum(run, abundance.counted(data, LARGE)).tolist()
    harvest = data.classes[LARGE].samples.harvest
    escapement = Estimate(mean - harvest, run.sd, low - harvest, median - harvest, high - harvest)
    return {"escapement": escapement, "inriver_run": Estimate(mean, run.sd, low, median, high)}


def effects(fit: Posterior) -> dict[str, dict[str, Array]]:
    """The marks at large scale the fish that were not inspected. The recaptures account for the rest."""
    if not fit.data.bayesian:
        return {}
    _, inspected, recaptured = fit.data.classes[LARGE].samples.counts
    marks, run = fit.samples["net_marks"], fit.samples["inriver_run"]
    by_marks = (marks - recaptured) * (np.median(run) - inspected) / max(marks.mean() - recaptured, 1)
    sources = {"marked_fraction": run - by_marks, "net_marks": by_marks}
    return {fit.headline: sources}


def tails(fit: Posterior) -> dict[str, float]:
    """The Pareto shape of one over a Beta is one over its first parameter."""
    data: Data = fit.data
    if not data.bayesian:
        return {}
    a = MARKED_FRACTION.of(fit.priors)[0]
    shapes = {size: 1 / (a + each.counts[:, 2].min()) for size, each in data.experiments.items()}
    small = shapes.get(SMALL, shapes[LARGE])
    by_ending = {"": shapes[LARGE], "_small": small, "_all": max(small, shapes[LARGE])}
    found = {f"{name}{end}": shape for name in ("escapement", "inriver_run") for end, shape in by_ending.items()}
    found["weir_expansion"] = shapes[LARGE]
    found |= {
        name: by_ending["_all"]
        for name in fit.samples
        if name.startswith(("escapement_", "inriver_run_")) and "[" in name
    }
    return {name: float(shape) for name, shape in found.items() if name in fit.samples}
