"""What could make a time-stratified estimate wrong."""

from collections.abc import Iterator

from nbkit.designs.shared.removals.checks import ledger_checks, removal_checks
from nbkit.designs.temporal.checks import gaps, odd_strata, pooling, tags
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.engine import Details
from nbkit.model import Check, Posterior


def data_checks(data: Data) -> Iterator[Check]:
    if not data.bayesian:
        yield pooling.boundary(data.pooling)
        yield pooling.near_singular(data.pooling.fit)
        yield pooling.goodness_of_fit(data.pooling)
        yield gaps.untested_strata(data)
    yield tags.few_recaptures(data)
    yield gaps.missing_strata(data)
    yield pooling.consistency(data)
    yield tags.one_trap(data)
    yield tags.net_tags(data)
    if data.removals:
        yield from removal_checks(data.season, data.removals)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    data, replicated = fit.data, fit.result.details.replicated
    if replicated:
        yield replicated.check()
    run = gaps.run_by_stratum(fit)
    yield gaps.whole_run(data, run)
    yield gaps.reconstructed(data, run)
    yield odd_strata.odd_strata(fit, run.estimated)
    if data.lags > 1:
        yield tags.unseen_lags(data, [share.mean for share in fit.estimates_by_label("travel_share").values()])
    if "abundance_unadjusted" in fit.samples:
        yield tags.impossible_draws(fit)
    if data.removals:
        yield from ledger_checks(data.removals, fit.priors, fit.seed)
