"""Capture as a smooth function of a fish's traits: Huggins's estimates, and selectivity curves in Bambi."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.shared import bambi as _bambi
from nbkit.designs.two_event.samples import Samples, known, spread, total
from nbkit.model import Check, Request
from nbkit.model.mcmc import convergence
from nbkit.stats.huggins import Huggins, huggins
from nbkit.stats.summary import Array

# The trait, the highest power of it, and whether each event has its own coefficients.
MODELS = {
    "event": ("", 0, False),
    "event + length": ("length", 1, False),
    "event × length": ("length", 1, True),
    "event + length + length²": ("length", 2, False),
    "event × (length + length²)": ("length", 2, True),
    "event × sex": ("sex", 1, True),
}
BINS = 24  # of length. A fixed number lets one compiled model serve every study


def histories(samples: Samples, trait: str) -> pd.DataFrame | None:
    """Fish caught in the `first` event only, the `second` only and `both`, at each value of a trait."""
    traits = [trait] if trait else []
    marked, matched = spread(samples.marked, traits), spread(samples.matched, traits)
    groups = {"first": marked, "second": matched[~matched["recaptured"]], "both": matched[matched["recaptured"]]}
    if any(rows.empty for rows in groups.values()):
        return None
    sums = {name: rows["fish"].groupby(rows[trait or "size"]).sum() for name, rows in groups.items()}
    fish = pd.DataFrame(sums).fillna(0).sort_index()
    # Taking recaptures from the marked fish needs no tag numbers, since the likelihood is linear in the counts.
    unfound, (net, _, recaptured) = fish["first"] - fish["both"], samples.counts
    return fish.assign(first=unfound * (net - recaptured) / max(total(marked) - recaptured, 1))


def huggins_models(samples: Samples) -> dict[str, Huggins | None]:
    """Each model whose trait was recorded. One that the data do not determine is None."""
    found = {}
    for name, (trait, degree, separate) in MODELS.items():
        if (fish := histories(samples, trait)) is not None:
            found[name] = huggins(*design_matrices(fish, degree, separate), fish.to_numpy())
    return found


def design_matrices(fish: pd.DataFrame, degree: int, separate: bool) -> tuple[Array, Array]:
    x = fish.index.to_numpy(float) if fish.index.name == "length" else (fish.index == "female").astype(float)
    powers = np.vander((x - x.mean()) / (x.std() or 1), degree + 1, increasing=True)
    own, shared = np.hsplit(powers, [degree + 1 if separate else 1])
    return np.hstack([own, 0 * own, shared]), np.hstack([0 * own, own, shared])


class Curve(NamedTuple):
    """The chance of capture in one event against length."""

    lengths: Array
    caught: Array  # in each bin, of the `fish` that the other event shows were there
    fish: Array
    chance: Array  # a row for each draw
    ends: tuple[int, int]  # the bins of the 10th and 90th percentiles of length


def curves(classes: list[Samples], prior_sd: float, request: Request) -> tuple[dict[str, Curve], list[Check]]:
    """Logistic regressions on length and its square, over all size classes. Empty where lengths are lacking.

    Recapture among the marked fish shows the second event's selectivity, and marks among the
    inspected fish show the first's.
    """
    tables = [fish for samples in classes if (fish := histories(samples, "length")) is not None]
    if not tables or not any(known(samples.recaptured, ["length"]).sum() > 2 for samples in classes):
        return {}, []
    fish = pd.concat(tables)
    lengths, weights = fish.index.to_numpy(float), fish.sum(axis=1).clip(lower=0).to_numpy()
    low, high = np.quantile(lengths, [0.002, 0.998], weights=weights, method="inverted_cdf")
    if low == high:
        return {}, []
    edges = np.linspace(low, high, BINS + 1)
    binned = fish.groupby(np.digitize(lengths, edges[1:-1])).sum().reindex(range(BINS), fill_value=0)
    middles, mean = (edges[1:] + edges[:-1]) / 2, np.average(lengths, weights=weights)
    z = (middles - mean) / np.sqrt(np.average((lengths - mean) ** 2, weights=weights))
    found, checks = {}, []
    for event, missed in ("first", "second"), ("second", "first"):
        caught = binned["both"].round().to_numpy(int)
        trials = caught + binned[missed].round().clip(lower=0).to_numpy(int)
        chains = _bambi.sample(
            "p(caught, fish) ~ length + square",
            {"caught": caught, "fish": trials, "length": z, "square": z**2},
            {"Intercept": (-2.0, 2.5), "length": (0.0, prior_sd), "square": (0.0, prior_sd)},
            request,
            family="binomial",
        )
        logits = chains["Intercept"][:, None] + np.outer(chains["length"], z) + np.outer(chains["square"], z**2)
        first, last = np.searchsorted(trials.cumsum() / trials.sum(), [0.1, 0.9]).tolist()
        found[event] = Curve(middles, caught, trials, special.expit(logits), (first, last))
        checks += convergence(chains.run.diagnostics)
    return found, checks
