"""The sections of the review of an added recovery site: Figures 19, 21 and 22 of Schwarz and others (2026)."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nbkit.designs.unstratified.reviews import common as shared
from nbkit.designs.unstratified.reviews.common import count_of, marked, times, typically
from nbkit.designs.unstratified.reviews.hindcast import geometric_mean
from nbkit.designs.unstratified.reviews.recovery_sites import Addition, additions, run_ratio, share, sites, tag_loss
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.stats.evidence import Count
from nbkit.stats.petersen import ChiSquare
from nbkit.views import year_charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import p_cell
from nbkit.wording import change, figure, listed, species_name, year_ranges

NOTHING = Text("There is no year in which to compare sites.", "note")


def _invented(years: Mapping[int, Addition]) -> list[Mapping[str, list[str]]]:
    return [each.together.invented for each in years.values()]


def _alone_against_all(fit: Fit) -> str:
    review, (main, added, _) = additions(fit), sites(fit)
    return (
        f"{typically(review.shown)} the estimate from {listed(main)} alone is {times(run_ratio(review))} times "
        f"that with {listed(added)}"
    )


def _fractions(fit: Fit) -> dict[str, dict[int, tuple[float, float]]]:
    """The main sites' marked fraction and an added site's, by added site and year."""
    found: dict[str, dict[int, tuple[float, float]]] = {}
    for year, each in additions(fit).shown.items():
        for site, count in each.added.items():
            found.setdefault(site, {})[year] = each.main.observed, count.observed
    return found


def _against(what: str, main: str, site: str, pairs: Mapping[int, tuple[float, float]]) -> str:
    if not (usable := {year: pair for year, pair in pairs.items() if min(pair) > 0}):
        return f"No year has a {what} above zero at both {main} and {site}"
    ratio = times(geometric_mean(usable.values()))
    return f"{typically(usable)} the {what} at {main} is {ratio} times that at {site}"


def summary(fit: Fit) -> Iterator[Block]:
    review, (main, added, in_use) = additions(fit), sites(fit)
    if not added:
        only = f"{main[0]} is the only recovery site for {species_name(fit.species)}"
        yield Text(f"There is no site to add: {only}. Give another its own rows in recoveries.", "note")
    elif not (years := review.shown):
        yield from shared.nothing_to_show(fit, review, f"enough recoveries from {listed(main)} and {listed(added)}")
    else:
        yield Text(f"{_alone_against_all(fit)}.", "lead")
        furthest = max(years, key=lambda year: abs(years[year].ratio[1] / years[year].ratio[0] - 1))
        spread = geometric_mean(
            (each.together.estimates["run_upper"].sd, each.alone.estimates["run_upper"].sd) for each in years.values()
        )
        findings = [
            f"Adding {listed(added)} changes the {fit.label('run_upper')} most in {furthest}, by "
            f"{change(*years[furthest].ratio[::-1])}, and multiplies its SD by {times(spread)} on average"
        ]
        for site, pairs in _fractions(fit).items():
            differ = sum(years[year].differs(site) for year in pairs)
            findings.append(_against("marked fraction", listed(main), site, pairs))
            findings.append(f"They clearly differ in {differ or 'none'} of the {count_of(len(pairs))} with both sites")
        findings.append(f"The usual estimate {'includes' if in_use else 'leaves out'} {listed(added)}")
        yield Text(" ".join(f"{finding}." for finding in findings))
        yield from shared.about_the_data({year: each.together for year, each in years.items()})
    yield shared.before_the_headline(fit)


def _counted(count: Count) -> tuple[str, str]:
    return f"{figure(count.total)} ({figure(count.some)})", f"{count.observed:.2%}"


def _p(test: ChiSquare | None) -> str:
    return p_cell(test.p) + " †" * (test.smallest_expected < 5) if test else "–"


def site_fractions(fit: Fit) -> Iterator[Block]:
    if not (years := additions(fit).shown):
        yield NOTHING
        return
    main, blocks = listed(sites(fit).main), list[Block]()
    for site, pairs in _fractions(fit).items():
        series = {
            main: {year: share(years[year].main) for year in pairs},
            site: {year: share(years[year].added[site]) for year in pairs},
        }
        differ = [year for year in pairs if years[year].differs(site)]
        caption = "The share of fish with a tag, with 95% intervals. A cross marks a year in which the sites differ."
        if none := [year for year, pair in pairs.items() if not min(pair)]:
            caption += f" The ratio leaves out {year_ranges(none)}, when a site found no tag."
        title = _against("marked fraction", main, site, pairs)
        blocks.append(Figure(year_charts.by_year(series, title, "Marked fraction", "share", crosses=differ), caption))
        rows = [
            [str(year), *_counted(years[year].main), *_counted(years[year].added[site]), _p(years[year].test(site))]
            for year in pairs
        ]
        columns = ["Year", f"Fish (tags), {main}", "Marked", f"Fish (tags), {site}", "Marked ", "p"]
        caption = "Fish inspected and tags found. The p is of a chi-square test of equal fractions; bold is below 0.05."
        caption += " A dagger marks a test that is rough, with so few tags." * any("†" in row[-1] for row in rows)
        strong = [at for at, year in enumerate(pairs) if year in differ]
        blocks.append(Grid(pd.DataFrame(rows, columns=columns), caption, strong))
    yield from marked(shared.of_recoveries(_invented(years)), *blocks)


def site_tag_loss(fit: Fit) -> Iterator[Block]:
    found, species = tag_loss(fit), species_name(fit.species)
    if found.unplaced:
        yield Text(
            f"The studies of tag loss in {year_ranges(found.unplaced)} name no site, so they cannot be compared here. "
            "They count in the estimates both with and without the added site.",
            "note",
        )
    if len(found.by_site) < 2:
        known = f"was studied at {listed(found.by_site)} only" if found.by_site else "has no study by site"
        remedy = "To compare sites, give each its rows in tag_loss_studies."
        yield Text(f"Tag loss of {species} {known}. {remedy}", "note")
        return
    order = [site for site in sites(fit).main + sites(fit).added if site in found.by_site]
    rates = {site: {year: rate for year, (_, rate) in found.by_site[site].items()} for site in order}
    first, second = order[:2]
    title = f"Tag loss was not studied at {first} and {second} in the same year"
    caption = "Each study of tag loss alone, with a 95% interval that takes the site's marked fraction as known."
    if both := [year for year in rates[first] if year in rates[second]]:
        # Means and not ratios by year, since a small study often finds no lost tag.
        means = [figure(sum(rates[site][y].median for y in both) / len(both), "share", 0.05) for site in order[:2]]
        title = f"{typically(both)} tag loss averaged {means[0]} at {first} and {means[1]} at {second}"
    rows = [
        [str(year), site, figure(count.total), figure(count.some), *figures(rate, "share")]
        for site in order
        for year, (count, rate) in found.by_site[site].items()
    ]
    columns = ["Year", "Site", "Reinspected", "Had lost a tag", "Tag loss", "95% interval"]
    yield from marked(
        [found.invented],
        Figure(year_charts.by_year(rates, title, "Tags lost", "share"), caption),
        Grid(pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=columns), "The studies of tag loss by site."),
    )


def site_runs(fit: Fit) -> Iterator[Block]:
    review = additions(fit)
    if not (years := review.shown):
        yield NOTHING
        return
    main, added = map(listed, sites(fit)[:2])
    runs = {
        f"Without {added}": {year: each.alone.estimates["run_upper"] for year, each in years.items()},
        f"With {added}": {year: each.together.estimates["run_upper"] for year, each in years.items()},
    }
    rows = [
        [
            str(year),
            *(text for series in runs.values() for text in figures(series[year])),
            f"{each.ratio[0] / each.ratio[1]:.3f}",
        ]
        for year, each in years.items()
    ]
    rows.append(["Geometric mean", "", "", "", "", f"{run_ratio(review):.3f}"])
    columns = ["Year", f"Without {added}", "95% interval", f"With {added}", "95% interval ", "Ratio"]
    subject = f"The {fit.label('run_upper')} from {main} alone and with {added}"
    yield from marked(
        _invented(years),
        Figure(year_charts.by_year(runs, _alone_against_all(fit), "Fish"), f"{subject}: medians and 95% intervals."),
        Grid(pd.DataFrame(rows, columns=columns), f"{subject}, and the first over the second.", [len(rows) - 1]),
    )
    yield from shared.left_out(review)
    yield from shared.flagged({year: each.together for year, each in years.items()})


SECTIONS = {"recovery_site": Section(summary)} | {
    build.__name__: Section(build) for build in (site_fractions, site_tag_loss, site_runs)
}
