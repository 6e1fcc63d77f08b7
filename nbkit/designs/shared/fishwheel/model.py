"""The fishwheel model in PyMC: its readable statement, the check on the exact engine, and the place to extend it.

NUTS samples `model`, which has the rates and the marked fractions. No data bear on the counts of tags and fish that
follow from those, and the domestic harvest's shares have conjugate posteriors, so `counts` draws them afterwards.
`pymc_engine.py` makes the inputs and says what each one is.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.removals.data import Removals
from nbkit.designs.shared.removals.domestic import reaches_under, split_under
from nbkit.designs.shared.removals.ledger import HIGHEST_RATE, overall_rate, stratum_shares
from nbkit.model.priors import Values
from nbkit.stats.hierarchy import SD_LIMITS
from nbkit.stats.summary import Array

type Tensor = Any  # a PyMC variable, or an expression of some
type Inputs = Mapping[str, Tensor]


def submodel_name(rate: str, copy: int) -> str:
    return f"{rate} {copy}"


def model(inputs: Inputs, studied_rates: tuple[str, ...], copies: int) -> None:
    """A hierarchy for each rate that has studies, and the marked fractions.

    There is one copy of each hierarchy if the strata share their rates, and otherwise one for each stratum.
    """
    import pymc as pm

    for rate in studied_rates:
        for copy in range(copies):
            with pm.Model(submodel_name(rate, copy)):
                logits = yearly_logits(rate, inputs)
                STUDY_LIKELIHOODS[rate](logits, inputs)
    marked_fractions(inputs)


def yearly_logits(rate: str, inputs: Inputs) -> Tensor:
    """A.1.1 to A.1.3: the logit of a rate in each year is Normal around a mean.

    There is a logit for each study, and then one for a year with no study.
    """
    import pymc as pm

    sd = sd_between_years(rate, inputs)
    rough_logits, rough_variances = inputs[f"{rate}.rough_logits"], inputs[f"{rate}.rough_variances"]

    # The studies put the mean near their average, weighted by their precisions.
    variances = rough_variances + sd**2
    precision = (1 / variances).sum()
    rough_mean = (rough_logits / variances).sum() / precision

    mean = normal("mean", inputs[f"{rate}.mean"], inputs[f"{rate}.sd"], near=rough_mean, precision=precision)
    logits = normal("logit", mean, sd, near=rough_logits, precision=1 / rough_variances)
    pm.Deterministic("year", logits[inputs[f"{rate}.this_year"]])
    return logits


def sd_between_years(rate: str, inputs: Inputs) -> Tensor:
    """The SD of a rate's logit. Its prior is a Gamma on 1 / SD², or a HalfNormal on the SD where `spread` is set.

    The sampler moves the log of the SD, so each density has the Jacobian of that change added.
    """
    import pymc as pm
    import pytensor.tensor as pt

    spread = inputs[f"{rate}.spread"]
    log_sd = pm.Uniform("log_sd", *np.log(SD_LIMITS), initval=-1)
    sd = pt.exp(log_sd)
    gamma = pm.logp(pm.Gamma.dist(inputs[f"{rate}.shape"], inputs[f"{rate}.rate"]), sd**-2) - 2 * log_sd
    half_normal = pm.logp(pm.HalfNormal.dist(pt.maximum(spread, 1e-9)), sd) + log_sd
    pm.Potential("sd_prior", pt.switch(spread > 0, half_normal, gamma))
    return sd


def radio_tag_studies(logits: Tensor, inputs: Inputs) -> None:
    """A.1.1: the deaths among the radio-tagged fish are Binomial."""
    import pymc as pm

    pm.Binomial("deaths", inputs["mortality.released"], logit_p=logits[:-1], observed=inputs["mortality.lost"])


def genetic_studies(logits: Tensor, inputs: Inputs) -> None:
    """A.1.2: the logit of each estimate of the spawning share is Normal, with a known variance."""
    import pymc as pm
    import pytensor.tensor as pt

    se = pt.sqrt(inputs["spawning.rough_variances"][:-1])
    pm.Normal("genetics", logits[:-1], se, observed=inputs["spawning.rough_logits"][:-1])


def reinspections(logits: Tensor, inputs: Inputs) -> None:
    """A.1.3: the share of untagged fish that once had a tag is the odds of loss times tagged over untagged fish."""
    import pymc as pm
    import pytensor.tensor as pt

    odds_of_loss = pt.exp(logits[inputs["tag_loss.study"]])
    share_lost = pt.minimum(inputs["tag_loss.tagged_per_untagged"] * odds_of_loss, HIGHEST_RATE)
    pm.Binomial("lost", inputs["tag_loss.reinspected"], share_lost, observed=inputs["tag_loss.lost"])


STUDY_LIKELIHOODS = {"mortality": radio_tag_studies, "spawning": genetic_studies, "tag_loss": reinspections}


def marked_fractions(inputs: Inputs) -> None:
    """A.2: a Beta prior on the first stratum, and a Normal difference in logit for each other."""
    import pymc as pm
    import pytensor.tensor as pt

    first = pm.Beta("first", inputs["marked_fraction.a"], inputs["marked_fraction.b"])
    logits = pm.math.logit(first)[None]
    if "delta.sd" in inputs:
        others = normal(
            "others",
            logits + inputs["delta.mean"],
            inputs["delta.sd"],
            near=inputs["rough_logits"],
            precision=1 / inputs["rough_variances"],
        )
        logits = pt.concatenate([logits, others])
    fraction = pm.Deterministic("fraction", pt.sigmoid(logits))
    pm.Binomial("recovered", inputs["inspected"], fraction[inputs["stratum"]], observed=inputs["tagged"])


def normal(name: str, mean: Tensor, sd: Tensor, *, near: Tensor, precision: Tensor) -> Tensor:
    """A Normal(mean, sd) variable, which the data are thought to put `near` some value with some `precision`.

    The sampler moves its distance from the posterior that those two would give. The model is the same whatever
    they are, but good ones remove the funnel that a hierarchy has, whether its studies are large or small.
    """
    import pymc as pm
    import pytensor.tensor as pt

    scale = (sd**-2 + precision) ** -0.5
    centre = (mean * sd**-2 + near * precision) * scale**2
    value = centre + scale * pm.Flat(f"{name}_z", shape=near.shape)
    pm.Potential(f"{name}_prior", (pm.logp(pm.Normal.dist(mean, sd), value) + pt.log(scale)).sum())
    return pm.Deterministic(name, value)


def counts(data: Data, priors: Values, rates: Mapping[str, Array], marked_fraction: Array) -> dict[str, Tensor]:
    """A.3 and A.4: the tags removed by each source, the harvest at each place, and the two runs, by name.

    The domestic harvest's shares are there too. The rates and the marked fraction are posterior draws, with a
    row for each stratum.
    """
    _, size = marked_fraction.shape
    shares = harvest_shares(data.removals, priors, size)
    removed = tags_removed(data.removals, rates, shares, size)
    net_tags = np.array(data.removals.tags)[:, None] - sum(removed.values())

    harvest = {}
    for where in "upper", "between", "lower":
        catch = data.catch(where)
        harvest[where] = surveyed(catch.fish, catch.se, size)

    share_passing = 1 - overall_rate(rates["spawning"], data.removals.lower_tags)
    run_upper = priors["tags_seen.ratio"] * (net_tags / marked_fraction).sum(axis=0) + harvest["upper"]
    run_lower = (run_upper + harvest["between"]) / share_passing + harvest["lower"]
    return shares | removed | harvest | {"run_upper": run_upper, "run_lower": run_lower}


def harvest_shares(removals: Removals, priors: Values, size: int) -> dict[str, Tensor]:
    """A.1.4: the tagged share of each reach's domestic catch, and each stratum's share of those tags, in columns."""
    import pymc as pm

    shares = {}
    if removals.reaches:
        a, b = np.transpose([reach.posterior_shapes for reach in reaches_under(removals, priors)])
        shares["tagged_shares"] = pm.Beta.dist(a, b, size=(size, len(a)))
    shapes = split_under(removals, priors)
    if shapes:
        shares["split"] = pm.Dirichlet.dist(np.array(shapes), size=size)
    return shares


def tags_removed(removals: Removals, rates: Mapping[str, Array], shares: Inputs, size: int) -> dict[str, Tensor]:
    """A.1: the tags that each source removes, with a row for each stratum."""
    import pymc as pm
    import pytensor.tensor as pt

    removed = {}
    for name, rate in rates.items():
        exposed = np.array(removals.tags_exposed_to(name))[:, None]
        removed[name] = pm.Binomial.dist(exposed, rate)

    caught = pt.zeros(size, dtype="int64")
    for position, reach in enumerate(removals.reaches):
        catch = pt.maximum(pt.round(surveyed(reach.catch, reach.catch_se, size)), 0).astype("int64")
        caught += pm.Binomial.dist(catch, shares["tagged_shares"][:, position])
    if "split" in shares:
        removed["domestic_harvest"] = pm.Multinomial.dist(caught, shares["split"]).T
    else:  # there is one stratum, or no catch
        removed["domestic_harvest"] = pt.broadcast_to(caught, (len(removals.tags), size))

    removed["other_removals"] = pt.zeros((len(removals.tags), size))
    for other in removals.others:
        tags = pt.round(surveyed(other.tags, other.se, size)) if other.se else other.tags
        removed["other_removals"] += stratum_shares(other, removals.tags)[:, None] * tags
    return removed


def surveyed(estimate: float, se: float, size: int) -> Tensor:
    """A number of fish that is known from a survey, with a Normal error."""
    import pymc as pm

    return estimate + se * pm.Normal.dist(size=size)
