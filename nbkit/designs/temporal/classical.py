"""The estimates that are set beside a fit: with the net tags taken as known, and with one error at a time."""

from nbkit.designs.shared.removals import ledger
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.engine import Details
from nbkit.designs.temporal.spas_parts import spas_parts
from nbkit.model import Posterior
from nbkit.stats.petersen import chapman
from nbkit.stats.summary import Array, Estimate


def median_share_left(fit: Posterior[Data, Details]) -> float:
    """The share of the tags that stayed in the run, for a method that takes it as known."""
    return fit.estimate("available").median if "available" in fit.samples else 1.0


def with_net_tags_known(fit: Posterior[Data, Details]) -> Estimate:
    """The abundance with no doubt about the removals, as the pooled Petersen and both R packages give it."""
    if "abundance_unadjusted" not in fit.samples:
        return fit.estimate()
    share = median_share_left(fit)
    return Estimate(*(value * share for value in fit.estimate("abundance_unadjusted")))


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    """The pooled Petersen, and SPAS beside the Bayesian fit. As is usual, they take the median net tags as known."""
    counts = fit.data.counts
    released, recaptured, unmarked = (float(each.sum()) for each in counts.complete())
    share = median_share_left(fit)
    net_tags = max(released * share, recaptured)
    pooled = chapman(net_tags, recaptured + unmarked, recaptured)
    # Chapman's estimate holds the tags that it was given, which are not those of the run at one trap.
    tagged = 0.0 if counts.one_trap else net_tags + (counts.tags_in_run - released) * share
    floor = tagged + unmarked
    methods = {"pooled Chapman": {"abundance": Estimate.classical(pooled.mean - net_tags + tagged, pooled.sd, floor)}}
    if fit.data.bayesian:
        spas = spas_parts(counts, fit.data.pooling)["abundance"].estimate()
        methods["SPAS"] = {"abundance": Estimate.classical(spas.mean * share, spas.sd * share, floor)}
    return methods


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    """The abundance with one source of error varying at a time.

    It is a product of the net tags and the fish for each tag, so each of those varies with the other at its mean.
    """
    if "abundance_unadjusted" not in fit.samples:
        return {}
    unadjusted, share = fit.samples["abundance_unadjusted"], fit.samples["available"]
    sources = {}
    if fit.data.removals:
        fish_per_tag = unadjusted.mean() / fit.data.counts.applied.sum()
        for source in fit.data.removals.sources:
            sources[source] = -fit.samples[ledger.TAGS_QUANTITY[source]] * fish_per_tag
    else:
        sources["fall_back"] = share * unadjusted.mean()
    sources["recaptures"] = unadjusted * share.mean()
    return {"abundance": sources}
