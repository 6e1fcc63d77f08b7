"""Reading one season of a fishwheel study, and the checks that need no fit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from scipy.special import chdtrc

from nbkit.designs.shared.fishwheel import tables
from nbkit.designs.shared.removals.checks import removal_checks
from nbkit.designs.shared.removals.data import Removals, check_strata, read_removals, strata_or_totals
from nbkit.designs.shared.removals.tables import TAG_LOSS_STUDIES, TAG_REMOVALS
from nbkit.model import Check
from nbkit.stats.evidence import Count
from nbkit.stats.petersen import independence
from nbkit.tables import Season, Study
from nbkit.wording import figure, listed, p_value

FEW_RECAPTURES, FEW_IN_A_STRATUM = 11, 4  # the report shows no estimate from fewer (Figures 9 and 12)


@dataclass(frozen=True)
class Data:
    season: Season
    strata: tuple[str, ...]  # empty for the unstratified design
    removals: Removals
    by_site: Mapping[tuple[str, int], Count]  # tagged of inspected, by recovery site and stratum number
    counts: tuple[Count, ...]  # the same over all sites, for each stratum
    harvest: Mapping[str, tuple[float, float]]  # fish and standard error, by where they were caught
    names: Mapping[str, str]
    bounded: bool
    shared_rates: bool


def stratified_seasons(study: Study) -> set[tuple[str, int]]:
    """Those with rows by stratum in both tables, or with a row that cannot be read and might be one."""
    found = []
    for table in tables.RELEASES, tables.RECOVERIES:
        rows, problems = study.read(table)
        rows = rows[rows["stratum"] != ""]
        doubtful = {(p.species, p.year) for p in problems if p.species and p.year}
        found.append({*zip(rows["species"], rows["year"].tolist(), strict=True), *doubtful})
    return found[0] & found[1]


def recovery_sites(season: Season, stratified: bool) -> list[str]:
    rows = season.peek(tables.RECOVERIES)
    return list(rows.loc[(rows["stratum"] != "") | (not stratified), "site"].unique())


def prepare(season: Season, options: Mapping[str, Any], stratified: bool) -> Data:
    releases, lower = _releases(season, stratified)
    strata = tuple(label for label in releases["stratum"].unique() if label) if stratified else ()
    recoveries = _recoveries(season, options["sites"], strata)
    season.verify()

    def total(rows: pd.DataFrame, column: str) -> tuple[int, ...]:
        return tuple(int(rows.loc[rows["stratum"] == s, column].sum()) for s in strata) or (int(rows[column].sum()),)

    def counts(rows: pd.DataFrame) -> tuple[Count, ...]:
        return tuple(map(Count, total(rows, "tagged"), total(rows, "inspected")))

    tags, pooled = total(releases, "tags"), counts(recoveries)
    for label, applied, count in zip(strata or ("",), tags, pooled, strict=True):
        within = f" in stratum '{label}'" if label else ""
        if not applied:
            season.fault(tables.RELEASES, None, "tags", f"no tags were applied{within}, so no run can be estimated.")
        elif count.some > applied:
            rows = recoveries[recoveries["stratum"] == label] if label else recoveries
            message = f"{count.some} tags were found{within} but releases has only {applied}. Correct one of them."
            season.fault(tables.RECOVERIES, rows["tagged"].idxmax(), "tagged", message)
    if not recoveries["inspected"].sum():
        season.fault(tables.RECOVERIES, None, "inspected", "no fish were inspected, so no run can be estimated.")
    lower_tags = total(releases[releases["site"].str.casefold() == lower.casefold()], "tags")
    removals = read_removals(season, tags, lower_tags, strata, _unused_sites(season, options["sites"]))
    harvest = season.use(tables.HARVEST)
    return Data(
        season,
        strata,
        removals,
        {(site, k): c for site, rows in recoveries.groupby("site", sort=False) for k, c in enumerate(counts(rows))},
        pooled,
        {where: (rows["fish"].sum(), (rows["se"] ** 2).sum() ** 0.5) for where, rows in harvest.groupby("where")},
        {
            end: season.setting(f"{end}_site_name", season.setting(f"{end}_site", f"the {end} site"))
            for end in ("lower", "upper")
        },
        options["bounded"],
        options.get("shared_rates", True),
    )


def _releases(season: Season, stratified: bool) -> tuple[pd.DataFrame, str]:
    season.use(tables.STUDY)
    rows = season.use(tables.RELEASES, strata_or_totals(season.peek(tables.RELEASES), "site", stratified))
    sites = [site for site in (season.setting("lower_site"), season.setting("upper_site")) if site]
    if not season.setting("lower_site"):
        season.fault(tables.STUDY, None, "value", "lower_site is not set. Add a row that names the first tagging site.")
        season.verify()
    for row, site in rows.loc[~rows["site"].str.casefold().isin([s.casefold() for s in sites]), "site"].items():
        message = f"the study table does not name the site '{site}'. Choose from: {', '.join(sites)}."
        season.fault(tables.RELEASES, row, "site", message)
    if stratified:
        for row in rows.index[(rows["stratum"] == "") & (rows["tags"] > 0)]:
            season.fault(tables.RELEASES, row, "stratum", "this site's tags are not split by stratum. Add those rows.")
        if rows.loc[rows["stratum"] != "", "stratum"].nunique() < 2:
            message = "there is only one stratum. Add another, or use the unstratified design."
            season.fault(tables.RELEASES, None, "stratum", message)
    return rows, sites[0]


def _in_use(rows: pd.DataFrame, sites: tuple[str, ...] | None) -> pd.DataFrame:
    return rows[rows["site"].isin(sites) if sites else rows["use"]]


def _recoveries(season: Season, sites: tuple[str, ...] | None, strata: tuple[str, ...]) -> pd.DataFrame:
    rows = strata_or_totals(season.peek(tables.RECOVERIES), "site", bool(strata))
    if not sites:
        for site, each in season.peek(tables.RECOVERIES).groupby("site"):
            if each["use"].nunique() > 1:
                message = f"only some rows of {site} are in use (blank is yes). Give them all the same answer."
                season.fault(tables.RECOVERIES, each.index[0], "use", message)
    offered = ", ".join(rows["site"].unique())
    rows = _in_use(rows, sites)
    rows = season.use(tables.RECOVERIES, rows[rows["stratum"] != ""] if strata else rows)
    if rows.empty:
        season.fault(tables.RECOVERIES, None, "use", f"no site is in use. Set the option sites from: {offered}.")
    elif strata:
        check_strata(season, tables.RECOVERIES, rows, strata)
        for label in (label for label in strata if label not in set(rows["stratum"])):
            message = f"there is no row for the stratum '{label}' of releases. Add one, with 0 if none were inspected."
            season.fault(tables.RECOVERIES, None, "stratum", message)
    return rows


def _unused_sites(season: Season, sites: tuple[str, ...] | None) -> set[str]:
    """The species' recovery sites whose studies of tag loss are left out with them."""
    rows = season.study.read(tables.RECOVERIES).rows
    rows = rows[rows["species"] == season.species]
    studies = season.peek(TAG_LOSS_STUDIES)
    for row, site in studies.loc[~studies["site"].isin([*rows["site"], ""]), "site"].items():
        message = f"'{site}' is not a site of recoveries. Choose from: {', '.join(rows['site'].unique())}."
        season.fault(TAG_LOSS_STUDIES, row, "site", message)
    now = season.peek(tables.RECOVERIES)
    deciding = pd.concat([now, rows[~rows["site"].isin(now["site"])]])  # other years speak only for an absent site
    return set(rows["site"]) - set(_in_use(deciding, sites)["site"])


def data_checks(data: Data) -> Iterator[Check]:
    yield _few_recaptures(data)
    yield from removal_checks(data.season, data.removals, no_harvest=not data.harvest)
    yield _strata_totals(data)
    yield _sites_differ(data)


def _few_recaptures(data: Data) -> Check:
    found = int(sum(count.some for count in data.counts))
    thin = [f"'{s}' ({c.some})" for s, c in zip(data.strata, data.counts, strict=False) if c.some < FEW_IN_A_STRATUM]
    if found >= FEW_RECAPTURES and not thin:
        return Check("few_recaptures", "ok", f"{found:,} tags were recovered, which is enough for an estimate.")
    where = f"Only {found} of the tags came back" if found < FEW_RECAPTURES else f"Few tags came back in {listed(thin)}"
    return Check(
        "few_recaptures",
        "warn",
        f"{where}, so the priors on the marked fraction carry much of this estimate.",
        "So few tagged fish were seen again that this is only a rough figure.",
    )


def _strata_totals(data: Data) -> Check:
    """Some fish go unmeasured, so strata may fall a little short of their total, but never exceed it."""
    season, notes, worst, compared = data.season, [], 0.0, False
    for table, by, columns in (
        (tables.RELEASES, "site", ["tags"]),
        (tables.RECOVERIES, "site", ["inspected", "tagged"]),
        (TAG_REMOVALS, "cause", ["tags"]),
    ):
        for name, rows in season.peek(table).groupby(by, sort=False):
            whole, parts = rows[rows["stratum"] == ""], rows[rows["stratum"] != ""]
            if table is tables.RECOVERIES and name not in {site for site, _ in data.by_site}:
                if data.strata and parts.empty and rows["use"].all():
                    notes.append(f"{name} has no recoveries by stratum, so it is left out")
            elif data.strata and parts.empty and whole["tags"].sum():
                notes.append(f"the tags removed by {name} have no strata, so they are split as the tags applied are")
            elif len(whole) and len(parts):
                compared = True
                for column in columns:
                    total, summed = whole[column].sum(), parts[column].sum()
                    if summed > total + 1e-6 or summed < 0.98 * total:
                        notes.append(f"in {table.name}, {column} at {name} adds up to {summed:,.0f}, not {total:,.0f}")
                        worst = max(worst, abs(summed - total) / max(total, 1) * (table is not TAG_REMOVALS))
    if not data.strata:
        notes += _counted_twice(season)
    if data.strata and data.removals.reaches and not sum(data.removals.harvest_sample):
        notes.append("harvest_strata has no sample, so any split of the domestic harvest's tags is equally likely")
    if notes:
        message = f"The strata do not match the totals: {'; '.join(notes)}."
        if not data.strata:
            return Check("strata_totals", "warn", f"{message} This estimate uses the totals.")
        caveat = "The counts by stratum do not add up to the year's totals, so this figure may be wrong."
        return Check("strata_totals", "warn", message, caveat if worst > 0.1 else "")
    if not compared:
        return Check("strata_totals", "skipped", "No count is given both by stratum and in total.")
    return Check("strata_totals", "ok", "The strata add up to their totals, to within 2% of unmeasured fish.")


def _counted_twice(season: Season) -> Iterator[str]:
    """A total and its strata under two names would be added together."""
    for table, by in (tables.RECOVERIES, "site"), (TAG_REMOVALS, "cause"):
        rows = season.used[table]
        split = rows["stratum"] != ""
        if split.any() and not split.all():
            totals, parts = (listed(rows.loc[chosen, by].unique()) for chosen in (~split, split))
            yield f"in {table.name}, {parts} (strata only) is added to {totals}; if they are the same, name them alike"


def _sites_differ(data: Data) -> Check:
    tests = [
        independence([(c.some, c.total - c.some) for (_, stratum), c in data.by_site.items() if stratum == k])
        for k in range(len(data.counts))
    ]
    done = [test for test in tests if test]
    if not done:
        reason = "Comparing marked fractions between sites needs two sites in use, and some tags found."
        return Check("sites_differ", "skipped", reason)
    p = chdtrc(sum(test.df for test in done), sum(test.statistic for test in done))
    totals: dict[str, Count] = {}
    for (site, _), count in data.by_site.items():
        before = totals.get(site, Count(0, 0))
        totals[site] = Count(before.some + count.some, before.total + count.total)
    shown = listed(f"{figure(c.observed, 'share')} at {site}" for site, c in totals.items() if c.total)
    test = f"chi-square {p_value(p)}"
    test += ", rough with so few tags" * (min(each.smallest_expected for each in done) < 5)
    if p < 0.05:
        advice = "The model takes them as one, so the stocks may not have been tagged alike."
        return Check("sites_differ", "warn", f"The marked fractions differ between sites: {shown} ({test}). {advice}")
    return Check("sites_differ", "ok", f"The marked fractions of the sites agree: {shown} ({test}).")
