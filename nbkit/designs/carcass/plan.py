"""How precision would have fallen had fewer carcasses been tagged: thin the tags, and fit again."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbkit.designs.carcass import engine
from nbkit.designs.carcass.data import Data
from nbkit.model import Fit, Request
from nbkit.stats.summary import Estimate


class Thinned(NamedTuple):
    share: float
    tags: int
    recaptures: int
    estimate: Estimate
    converged: bool

    @property
    def cv(self) -> float:
        return self.estimate.sd / self.estimate.mean


def thin(data: Data, share: float, rng: np.random.Generator) -> Data:
    """The counts had only this share of the tags been put out, and the other carcasses chopped.

    The new carcasses are the same either way. Under the model, which of the tags at large turn up at a survey does
    not depend on when they were released, so the summary counts are enough to follow them.
    """
    recaptured, released, later = (np.zeros_like(data.released) for _ in range(3))
    # Tags at large that will be found again, by group: those that we keep, and those that we pretend away.
    kept, dropped = np.zeros((2, len(data.groups)), int)
    for at in range(len(data.dates)):
        found, out, again = (x[at].astype(int) for x in (data.recaptured, data.released, data.later_recaptured))
        ours = rng.hypergeometric(kept, dropped, found)
        tagged = np.minimum(np.floor(share * out + rng.random(len(out))), data.maidens[at] + ours).astype(int)
        to_find = rng.hypergeometric(again, out - again, tagged)
        kept, dropped = kept - ours + to_find, dropped - (found - ours) + (again - to_find)
        recaptured[at], released[at], later[at] = ours, tagged, to_find
    return replace(data, recaptured=recaptured, released=released, later_recaptured=later, traits={})


def curve(fit: Fit, shares: Iterable[float], repeats: int) -> list[Thinned]:
    """`repeats` thinnings at each share, and then the fit itself."""
    points = []
    for share in shares:
        for repeat in range(repeats):
            data = thin(fit.data, share, np.random.default_rng([fit.seed, repeat]))
            result = engine.sample(Request(data, fit.priors, fit.seed, fit.requested_draws))
            converged = all(check.status != "fail" for check in result.checks)
            points.append(_point(share, data, Estimate.of(result.samples["abundance"]), converged))
    return [*points, _point(1.0, fit.data, fit.estimate(), all(check.status != "fail" for check in fit.result.checks))]


def _point(share: float, data: Data, estimate: Estimate, converged: bool) -> Thinned:
    return Thinned(share, int(data.released.sum()), int(data.recaptured.sum()), estimate, converged)
