"""The checks of a fishwheel season: first of its data, and then of its fit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import pandas as pd
from scipy import special

from nbkit.designs.shared.checks import as_one
from nbkit.designs.shared.fishwheel.data import ENOUGH_RECAPTURES, Data
from nbkit.designs.shared.fishwheel.engine import Details, fraction_posterior
from nbkit.designs.shared.fishwheel.tables import HARVEST, RECOVERIES, RELEASES
from nbkit.designs.shared.removals.checks import ledger_checks, missing_removal, predictive_check, replaced_studies
from nbkit.designs.shared.removals.ledger import CHECK_DRAWS
from nbkit.designs.shared.removals.tables import TAG_REMOVALS
from nbkit.model import Check, Posterior, flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.model.quantity import figures
from nbkit.stats.petersen import independence
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Estimate
from nbkit.tables import Season, Table
from nbkit.tables.absences import how_to_state
from nbkit.wording import figure, listed, p_value

LEAST_MEASURED = 0.98  # some fish go unmeasured, so strata may add up to as little as this share of their total
SERIOUS_GAP = 0.1  # between strata and their total, as a share of it, past which the estimate carries a caveat


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_recaptures(data)
    yield as_one(
        missing_removal(data.season, data.removals, data.tags_found / data.tags_applied), *_missing_catch(data)
    )
    yield from replaced_studies(data.season, data.removals)
    yield _strata_totals(data)
    yield _sites_differ(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    yield _impossible_draws(fit)
    yield _predictive_recoveries(fit)
    yield from ledger_checks(fit.data.removals, fit.priors, fit.seed)


def _few_recaptures(data: Data) -> Check:
    if data.tags_found < ENOUGH_RECAPTURES:
        finding = f"Only {data.tags_found} of the tags came back"
    elif data.thin_strata:
        thin = listed(f"'{label}' ({found})" for label, found in data.thin_strata.items())
        finding = f"Few tags came back in {thin}"
    else:
        message = f"{data.tags_found:,} tags were recovered, which is enough for an estimate."
        return Check("few_recaptures", "ok", message)
    return Check(
        "few_recaptures",
        "warn",
        f"{finding}, so the priors on the marked fraction carry much of this estimate.",
        caveat="So few tagged fish were seen again that this is only a rough figure.",
    )


def _missing_catch(data: Data) -> Iterator[Check]:
    """What `missing_removal` has to say of the fish that are added back, if anything."""
    season, catches = data.season, data.catches
    flaw = partial(flaw_found, "missing_removal", figure=f"the run at {data.lower_site_name}")
    lower_run = data.rough_run + sum(catch.fish for catch in catches.by_place.values())
    unlisted = f"No rows of harvest match the {catches.unlisted:,.0f} fish caught in domestic_harvest"
    remedy = "Give that catch the same figure in both tables."
    if catches.unlisted_added and not catches.unmatched:
        yield Check("missing_removal", "warn", f"{unlisted}, so they are added back too. {remedy}")
    elif catches.unlisted_added:
        yield flaw(
            f"{unlisted}, so they are added back too. Its rows between the sites may have up to "
            f"{catches.unmatched:,.0f} of the same fish.",
            cause="Part of the catch may be counted twice",
            bias="high",
            at_stake=catches.unmatched / lower_run,
            remedy=remedy,
            always_warn=True,
        )
    elif catches.unlisted:
        yield flaw(
            f"{unlisted}. They are taken to be among its {catches.unmatched:,.0f} fish between the sites.",
            cause="The domestic catch may not have been added back",
            bias="low",
            at_stake=catches.unlisted / lower_run,
            remedy=remedy,
        )
    elif not catches.by_place and not season.river_has_no("harvest"):
        finding = f"There are no rows of harvest for {season.year}, so no catch is added back."
        remedy = how_to_state("harvest")
        if season.species in set(season.study.read(HARVEST).rows["species"]):
            yield flaw(
                finding,
                cause="The study has no figure for the catch this year",
                bias="low",
                at_stake=UNKNOWN,
                remedy=remedy,
            )
        else:  # nothing shows that this species is fished
            message = f"{finding} If fish were caught, the run at the lower site is too low. {remedy}"
            yield Check("missing_removal", "warn", message, bias="low")


@dataclass
class _Tally:
    """What has been found so far in setting the rows by stratum against their totals."""

    notes: list[str] = field(default_factory=list)
    compared: bool = False  # whether any count was given in both ways
    largest_gap: float = 0.0  # as a share of the total, in releases or recoveries

    def compare(self, table: Table, name: str, rows: pd.DataFrame, columns: list[str]) -> None:
        """Set the strata of one site or cause against its total, if it has both."""
        totals, strata = rows[rows["stratum"] == ""], rows[rows["stratum"] != ""]
        if totals.empty or strata.empty:
            return
        self.compared = True
        for column in columns:
            total, summed = totals[column].sum(), strata[column].sum()
            if LEAST_MEASURED * total <= summed <= total + 1e-6:
                continue
            self.notes.append(f"in {table.name}, {column} at {name} adds up to {summed:,.0f}, not {total:,.0f}")
            if table is not TAG_REMOVALS:
                self.largest_gap = max(self.largest_gap, abs(summed - total) / max(total, 1))


def _tally_strata(data: Data) -> _Tally:
    season, tally = data.season, _Tally()
    for site, rows in season.peek(RELEASES).groupby("site", sort=False):
        tally.compare(RELEASES, site, rows, ["tags"])

    for site, rows in season.peek(RECOVERIES).groupby("site", sort=False):
        if site in data.sites:
            tally.compare(RECOVERIES, site, rows, ["inspected", "tagged"])
        elif data.strata and _has_no_strata(rows) and (rows["use"].all() or site in data.named_sites):
            tally.notes.append(f"{site} has no recoveries by stratum, so it is left out")

    for cause, rows in season.peek(TAG_REMOVALS).groupby("cause", sort=False):
        tally.compare(TAG_REMOVALS, cause, rows, ["tags"])
        if data.strata and _has_no_strata(rows) and rows["tags"].sum():
            tally.notes.append(f"the tags removed by {cause} have no strata, so they are split as the tags applied are")

    if not data.strata:
        tally.notes.extend(_perhaps_counted_twice(season))
    elif data.removals.reaches and not sum(data.removals.harvest_sample):
        tally.notes.append("harvest_strata has no sample, so its prior alone splits the domestic harvest's tags")
    return tally


def strata_contradict_totals(data: Data) -> bool:
    """Whether the counts by stratum are so far from their totals that a fit of them carries a caveat."""
    return _tally_strata(data).largest_gap > SERIOUS_GAP


def _has_no_strata(rows: pd.DataFrame) -> bool:
    return (rows["stratum"] == "").all()


def _perhaps_counted_twice(season: Season) -> Iterator[str]:
    """A note for each table that adds one name's strata to another's total, since the two may be the same fish."""
    for table, column in (RECOVERIES, "site"), (TAG_REMOVALS, "cause"):
        rows = season.used[table]
        has_stratum = rows["stratum"] != ""
        if has_stratum.any() and not has_stratum.all():
            totals = listed(rows.loc[~has_stratum, column].unique())
            strata = listed(rows.loc[has_stratum, column].unique())
            yield f"in {table.name}, {strata} (strata only) is added to {totals}; if they are the same, name them alike"


def _strata_totals(data: Data) -> Check:
    tally = _tally_strata(data)
    if tally.notes:
        message = f"The strata do not match the totals: {'; '.join(tally.notes)}."
        caveat = ""
        if not data.strata:
            message += " This estimate uses the totals."
        elif tally.largest_gap > SERIOUS_GAP:
            caveat = "The counts by stratum do not add up to the year's totals, so this figure may be wrong."
        return Check("strata_totals", "warn", message, caveat)
    if not tally.compared:
        return Check("strata_totals", "skipped", "No count is given both by stratum and in total.")
    return Check("strata_totals", "ok", "The strata add up to their totals, to within 2% of unmeasured fish.")


def _sites_differ(data: Data) -> Check:
    """A chi-square test of equal marked fractions at the sites, made in each stratum and then summed."""
    tests = []
    for counts_of_stratum in zip(*data.recoveries_by_site.values(), strict=True):
        test = independence([(count.some, count.total - count.some) for count in counts_of_stratum])
        if test:
            tests.append(test)
    if not tests:
        reason = "Comparing marked fractions between sites needs two sites in use, and some tags found."
        return Check("sites_differ", "skipped", reason)

    p = special.chdtrc(sum(test.df for test in tests), sum(test.statistic for test in tests))
    verdict = f"chi-square {p_value(p)}"
    if min(test.smallest_expected for test in tests) < 5:
        verdict += ", rough with so few tags"
    evidence = f"{_fractions_by_site(data)} ({verdict})"
    if p < 0.05:
        advice = "The model takes them as one, so the stocks may not have been tagged alike."
        return Check("sites_differ", "warn", f"The marked fractions differ between sites: {evidence}. {advice}")
    return Check("sites_differ", "ok", f"The marked fractions of the sites agree: {evidence}.")


def _fractions_by_site(data: Data) -> str:
    """Such as `1.69% at MF and 0.94% at KW`."""
    parts = []
    for site, counts in data.recoveries_by_site.items():
        tagged = sum(count.some for count in counts)
        inspected = sum(count.total for count in counts)
        if inspected:
            parts.append(f"{figure(tagged / inspected, 'share')} at {site}")
    return listed(parts)


def _predictive_recoveries(fit: Posterior[Data, Details]) -> Check:
    streams = Streams(fit.seed, CHECK_DRAWS) / "recoveries"
    logits = special.logit(fraction_posterior(fit.data, fit.priors).draw(streams))
    rng = (streams / "replicates").rng()
    misfits = []
    for counts in fit.data.recoveries_by_site.values():
        for count, logit in zip(counts, logits, strict=True):
            misfits.append(count.misfit(logit, rng))
    return predictive_check("recoveries", "tags found at the recovery sites", misfits)


def _impossible_draws(fit: Posterior[Data, Details]) -> Check:
    """The published model does not know that the run is at least what was counted. This says how much that matters."""
    data, details = fit.data, fit.result.details
    share = details.impossible_share
    within = " (judged in each stratum)" if data.strata else ""
    finding = (
        f"{share:.1%} of the published model's draws are impossible: they have fewer net tags than the "
        f"{data.tags_found:,} recovered, or a smaller run than the {data.inspected:,} fish inspected{within}."
    )
    if data.bounded:
        return Check("impossible_draws", "ok", f"{finding} This estimate leaves them out.")
    if share <= 0.01:
        return Check("impossible_draws", "ok", f"{finding} That is too few to matter.")

    # The run comes from the details and not from `fit.samples`, which reweighting would have put in another order.
    possible_runs = details.draws.runs().upper[details.draws.possible(data)]
    if share > 0.5 or len(possible_runs) < 20:
        return Check(
            "impossible_draws",
            "fail",
            f"{finding} The removals or their priors contradict the recoveries.",
            caveat="This estimate conflicts with what was counted upriver, so it cannot be right.",
        )
    median, interval = figures(Estimate.of(possible_runs))
    without_them = f"{median} (95% interval {interval})"
    below = "below zero, and more of it less than" if fit.estimate("run_upper").q025 < 0 else "less than"
    return Check(
        "impossible_draws",
        "warn",
        f"{finding} Without them (option bounded) the {fit.label('run_upper')} is {without_them}.",
        caveat=f"Part of this range is {below} was counted upriver. Without that part the estimate is {without_them}.",
    )
