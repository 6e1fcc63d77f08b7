"""The checks of the marked fraction: whether sites or strata differ in it, and which stratum its prior is on."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.shared.fishwheel.rows import release_strata
from nbkit.designs.shared.fishwheel.tables import RECOVERIES, RELEASES
from nbkit.designs.shared.removals.ledger import CHECK_DRAWS
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.stats.evidence import Count
from nbkit.stats.fractions import fractions
from nbkit.stats.petersen import independence
from nbkit.stats.power import detectable
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array
from nbkit.wording import figure, listed, p_value

SIGNIFICANT = 0.05


def _test(groups: list[tuple[Count, ...]]) -> tuple[float, str] | None:
    """The p-value of one marked fraction within each group, and that in words. Each group's chi-square is summed."""
    tests = [independence([(count.some, count.total - count.some) for count in group]) for group in groups]
    made = [test for test in tests if test]
    if not made:
        return None
    p = float(special.chdtrc(sum(test.df for test in made), sum(test.statistic for test in made)))
    rough = ", rough with so few tags" if min(test.smallest_expected for test in made) < 5 else ""
    return p, f"chi-square {p_value(p)}{rough}"


def _shares(names: list[str], tagged: Array, inspected: Array) -> str:
    """Such as `1.69% at MF and 0.94% at KW`."""
    counts = zip(names, tagged, inspected, strict=True)
    return listed(f"{figure(some / total, 'share')} {name}" for name, some, total in counts if total)


def sites_differ(data: Data) -> Check:
    """Fish that nobody inspected may be like those of any site, so the site furthest from the rest sizes the flaw."""
    test = _test(list(zip(*data.recoveries_by_site.values(), strict=True)))
    if not test:
        reason = "Comparing marked fractions between sites needs two sites in use, and some tags found."
        return Check("sites_differ", "skipped", reason)
    p, verdict = test

    # Each has a row for a site, and a column for a stratum.
    tagged = np.array([[count.some for count in counts] for counts in data.recoveries_by_site.values()])
    inspected = np.array([[count.total for count in counts] for counts in data.recoveries_by_site.values()])
    expected = inspected @ (tagged.sum(axis=0) / inspected.sum(axis=0).clip(1))
    found = tagged.sum(axis=1)
    not_inspected = 1 - data.share_found
    evidence = f"{_shares([f'at {site}' for site in data.sites], found, inspected.sum(axis=1))} ({verdict})"
    if p >= SIGNIFICANT:
        second_largest = np.sort(expected)[-2]
        se = math.sqrt(1 / second_largest - 1 / expected.sum())  # of its tags found over those expected
        finding = f"No difference was found between the sites' marked fractions: {evidence}."
        return no_flaw_found("sites_differ", finding, detectable=not_inspected * detectable(se))
    return flaw_found(
        "sites_differ",
        f"The marked fractions differ between sites: {evidence}. The model takes them as one.",
        cause="The recovery sites found different shares of tagged fish",
        bias="either",
        at_stake=not_inspected * np.abs((expected + 0.5) / (found + 0.5) - 1).max(),
        remedy="Ask whether tagging missed part of the run or a crew missed tags, and try the option sites.",
        always_warn=True,
    )


def _by_stratum(data: Data) -> tuple[list[str], Array]:
    """The strata of the releases, and rows of their tags, and of the fish tagged and inspected at the sites in use."""
    releases, recoveries = data.season.peek(RELEASES), data.season.peek(RECOVERIES)
    labels = release_strata(data.season)
    column = np.array(labels, object)[:, None]
    released = releases["stratum"].to_numpy(object) == column
    recovered = (recoveries["stratum"].to_numpy(object) == column) & recoveries["site"].isin(data.sites).to_numpy()
    counts = [(released, releases["tags"]), (recovered, recoveries["tagged"]), (recovered, recoveries["inspected"])]
    return labels, np.array([of_stratum @ fish.to_numpy(float) for of_stratum, fish in counts])


def strata_differ(data: Data) -> Check:
    """For a fit of all fish together: what the sum of its strata's Petersen estimates would give instead."""
    labels, (tags, tagged, inspected) = _by_stratum(data)
    test = _test([tuple(map(Count, tagged, inspected))]) if tags.any() else None
    if not test:
        return Check("strata_differ", "skipped", "Comparing strata needs releases and recoveries by stratum.")
    p, verdict = test

    evidence = f"{_shares([f'in {label}' for label in labels], tagged, inspected)} ({verdict})"
    if p >= SIGNIFICANT:
        # A difference matters as far as the strata's shares of the tags and of the fish inspected differ.
        seen = inspected > 0
        imbalance = (tags / tags.sum() - inspected / inspected.sum())[seen]
        se = math.sqrt((imbalance**2 / (inspected[seen] * tagged.sum() / inspected.sum())).sum())
        finding = f"No difference was found between the strata's marked fractions: {evidence}."
        return no_flaw_found("strata_differ", finding, detectable=detectable(se))
    pooled = (inspected.sum() + 1) / (tagged.sum() + 1)  # fish for each tag
    by_stratum = np.where(inspected > 0, (inspected + 1) / (tagged + 1), pooled)
    ratio = np.average(by_stratum, weights=tags) / pooled
    return flaw_found(
        "strata_differ",
        f"The marked fractions differ between strata: {evidence}. This estimate takes them as one.",
        cause="Some kinds of fish were tagged and inspected more than others",
        bias="low" if ratio > 1 else "high",
        at_stake=ratio - 1,
        remedy="Set by_stratum=true.",
    )


@lru_cache(maxsize=16)
def _fish_per_tag(recoveries: tuple[Count, ...], reference: int, a: float, b: float, delta_sd: float) -> Array:
    """Draws for each stratum, with the Beta prior on the one at `reference` and no difference expected."""
    order = np.roll(np.arange(len(recoveries)), -reference)
    posterior = fractions(tuple(recoveries[position] for position in order), a, b, 0.0, delta_sd)
    return 1 / np.roll(posterior.draw(Streams(1, CHECK_DRAWS)), reference, axis=0)


def reference_stratum(fit: Posterior[Data, Details]) -> Check:
    """The published model puts its Beta prior on one stratum, which the order of the rows should not choose unseen."""
    data, priors = fit.data, fit.priors
    other = data.other_reference
    net_tags = fit.result.details.draws.ledger.net.mean(axis=1).clip(1)

    def run(reference: int) -> float:
        numbers = priors["marked_fraction.a"], priors["marked_fraction.b"], priors["delta.sd"]
        return float(np.median(net_tags @ _fish_per_tag(data.recoveries, reference, *numbers)))

    ratio = run(data.strata.index(other)) / run(0)
    estimate = fit.estimate("run_upper")
    chosen = "" if data.reading.reference else ", since it is the first in releases"
    return flaw_found(
        "reference_stratum",
        f"The reference stratum, which has the prior on the marked fraction, is '{data.strata[0]}'{chosen}. With "
        f"'{other}' the {fit.label('run_upper')} is about {figure(ratio * estimate.median, spread=estimate.spread)}.",
        cause=f"The figure depends on taking '{data.strata[0]}' as the reference stratum, and not '{other}'",
        bias="low" if ratio > 1 else "high",
        at_stake=ratio - 1,
        remedy="Set the option reference_stratum. One with many tags found leaves the least to the prior.",
    )
