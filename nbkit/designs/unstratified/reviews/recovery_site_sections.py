"""The sections of the review of an added recovery site: Figures 19, 21 and 22 of Schwarz and others (2026)."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.unstratified.reviews import notes
from nbkit.designs.unstratified.reviews.notes import invented_recoveries, invented_words, over_years, resting_on, times
from nbkit.designs.unstratified.reviews.recovery_site import (
    Addition,
    TagLoss,
    additions,
    observed_share,
    run_ratio,
    split_sites,
    tag_loss,
)
from nbkit.designs.unstratified.reviews.years import Ratio, geometric_mean, with_logs
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.stats.evidence import Count
from nbkit.stats.petersen import ChiSquare
from nbkit.views import year_charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import p_cell
from nbkit.wording import change, counted, figure, listed, species_name, year_ranges

NOTHING = Text("There is no year in which to compare sites.", "note")


def summary(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The findings of the other sections, in a paragraph."""
    review, sites = additions(fit), split_sites(fit)
    if not sites.added:
        only = f"{sites.main[0]} is the only recovery site for {species_name(fit.species)}"
        yield Text(f"There is no site to add: {only}. Give another its own rows in recoveries.", "note")
    elif not review.shown:
        needs = f"enough recoveries from {listed(sites.main)} and {listed(sites.added)}"
        yield from notes.nothing_to_show(fit, review, needs)
    else:
        yield Text(f"{_alone_against_all(fit)}.", "lead")
        yield Text(" ".join(f"{sentence}." for sentence in _summary_sentences(fit)))
        yield from notes.about_the_data({year: addition.together for year, addition in review.shown.items()})
    yield notes.before_the_headline(fit)


def _summary_sentences(fit: Fit[Data, Details]) -> Iterator[str]:
    years, sites = additions(fit).shown, split_sites(fit)
    main, added = listed(sites.main), listed(sites.added)

    most_changed = max(years, key=lambda year: abs(years[year].together.run.median / years[year].alone.run.median - 1))
    largest_change = change(years[most_changed].together.run.median, years[most_changed].alone.run.median)
    sd_ratio = geometric_mean(Ratio(addition.together.run.sd, addition.alone.run.sd) for addition in years.values())
    yield (
        f"Adding {added} changes the {fit.label('run_upper')} most in {most_changed}, by {largest_change}, "
        f"and multiplies its SD by {times(sd_ratio)} on average"
    )
    for site, its_years in _by_added_site(years).items():
        differing = sum(addition.differs(site) for addition in its_years.values())
        yield _main_against_site(main, site, its_years)
        yield f"They clearly differ in {differing or 'none'} of the {counted(len(its_years), 'year')} with both sites"
    yield f"The usual estimate {'includes' if sites.added_are_in_use else 'leaves out'} {added}"


def _alone_against_all(fit: Fit[Data, Details]) -> str:
    review, sites = additions(fit), split_sites(fit)
    return (
        f"{over_years(review.shown)} the estimate from {listed(sites.main)} alone is {times(run_ratio(review))} times "
        f"that with {listed(sites.added)}"
    )


def _by_added_site(years: Mapping[int, Addition]) -> dict[str, dict[int, Addition]]:
    """For each added site, the years in which it inspected fish."""
    by_site: dict[str, dict[int, Addition]] = {}
    for year, addition in years.items():
        for site in addition.added:
            by_site.setdefault(site, {})[year] = addition
    return by_site


def _fraction_ratios(site: str, years: Mapping[int, Addition]) -> dict[int, Ratio]:
    """The marked fraction at the main sites over that at an added one, in the years when both found tags."""
    ratios = {year: Ratio(addition.main.observed, addition.added[site].observed) for year, addition in years.items()}
    return with_logs(ratios)


def _main_against_site(main: str, site: str, years: Mapping[int, Addition]) -> str:
    ratios = _fraction_ratios(site, years)
    if not ratios:
        return f"No year has a marked fraction above zero at both {main} and {site}"
    ratio = times(geometric_mean(ratios.values()))
    return f"{over_years(ratios)} the marked fraction at {main} is {ratio} times that at {site}"


def site_fractions(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The marked fraction at each added site beside that at the main ones."""
    years = additions(fit).shown
    if not years:
        yield NOTHING
        return
    main = listed(split_sites(fit).main)
    invented = invented_recoveries(addition.together.invented for addition in years.values())
    for site, its_years in _by_added_site(years).items():
        yield from resting_on(
            invented, _fractions_figure(main, site, its_years), _fractions_table(main, site, its_years)
        )


def _fractions_figure(main: str, site: str, years: Mapping[int, Addition]) -> Figure:
    series = {
        main: {year: observed_share(addition.main) for year, addition in years.items()},
        site: {year: observed_share(addition.added[site]) for year, addition in years.items()},
    }
    differing = [year for year, addition in years.items() if addition.differs(site)]
    title = _main_against_site(main, site, years)
    chart = year_charts.by_year(series, title, "Marked fraction", "share", crosses=differing)

    caption = "The share of fish with a tag, with 95% intervals. A cross marks a year in which the sites differ."
    without_tags = set(years) - set(_fraction_ratios(site, years))
    if without_tags:
        caption += f" The ratio leaves out {year_ranges(without_tags)}, when a site found no tag."
    return Figure(chart, caption)


def _count_cells(count: Count) -> list[str]:
    return [f"{figure(count.total)} ({figure(count.some)})", f"{count.observed:.2%}"]


def _is_rough(test: ChiSquare | None) -> bool:
    return test is not None and test.smallest_expected < 5


def _test_cell(test: ChiSquare | None) -> str:
    if test is None:
        return "–"
    return f"{p_cell(test.p)} †" if _is_rough(test) else p_cell(test.p)


def _fractions_table(main: str, site: str, years: Mapping[int, Addition]) -> Grid:
    rows: list[list[str]] = []
    strong = []
    for year, addition in years.items():
        if addition.differs(site):
            strong.append(len(rows))
        counts = _count_cells(addition.main) + _count_cells(addition.added[site])
        rows.append([str(year), *counts, _test_cell(addition.test(site))])
    columns = ["Year", f"Fish (tags), {main}", "Marked", f"Fish (tags), {site}", "Marked ", "p"]
    caption = "Fish inspected and tags found. The p is of a chi-square test of equal fractions; bold is below 0.05."
    if any(_is_rough(addition.test(site)) for addition in years.values()):
        caption += " A dagger marks a test that is rough, with so few tags."
    return Grid(pd.DataFrame(rows, columns=columns), caption, strong=strong)


def site_tag_loss(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The studies of tag loss at each site, if two sites have any."""
    studies = tag_loss(fit)
    if studies.years_without_site:
        yield Text(
            f"The studies of tag loss in {year_ranges(studies.years_without_site)} name no site, so they cannot be "
            "compared here. They count in the estimates both with and without the added site.",
            "note",
        )
    if len(studies.by_site) < 2:
        known = f"was studied at {listed(studies.by_site)} only" if studies.by_site else "has no study by site"
        remedy = "To compare sites, give each its rows in tag_loss_studies."
        yield Text(f"Tag loss of {species_name(fit.species)} {known}. {remedy}", "note")
        return
    sites = split_sites(fit)
    studied = [site for site in sites.main + sites.added if site in studies.by_site]
    yield from resting_on(studies.invented, _tag_loss_figure(studies, studied), _tag_loss_table(studies, studied))


def _tag_loss_title(studies: TagLoss, first: str, second: str) -> str:
    """It compares means and not ratios by year, since a small study often finds no lost tag."""
    years = [year for year in studies.by_site[first] if year in studies.by_site[second]]
    if not years:
        return f"Tag loss was not studied at {first} and {second} in the same year"

    def mean_rate(site: str) -> str:
        rates = [studies.by_site[site][year].rate.median for year in years]
        return figure(sum(rates) / len(rates), "share", spread=0.05)

    return f"{over_years(years)} tag loss averaged {mean_rate(first)} at {first} and {mean_rate(second)} at {second}"


def _tag_loss_figure(studies: TagLoss, sites: list[str]) -> Figure:
    rates = {}
    for site in sites:
        rates[site] = {year: study.rate for year, study in studies.by_site[site].items()}
    return Figure(
        year_charts.by_year(rates, _tag_loss_title(studies, sites[0], sites[1]), "Tags lost", "share"),
        "Each study of tag loss alone, with a 95% interval that takes the site's marked fraction as known.",
    )


def _tag_loss_table(studies: TagLoss, sites: list[str]) -> Grid:
    rows = []
    for site in sites:
        for year, (lost, rate) in studies.by_site[site].items():
            rows.append([str(year), site, figure(lost.total), figure(lost.some), *figures(rate, "share")])
    table = pd.DataFrame(rows, columns=["Year", "Site", "Reinspected", "Had lost a tag", "Tag loss", "95% interval"])
    return Grid(table.sort_values("Year", kind="stable", ignore_index=True), "The studies of tag loss by site.")


def site_runs(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run in every year, without the added sites and with them."""
    review, sites = additions(fit), split_sites(fit)
    years = review.shown
    if not years:
        yield NOTHING
        return
    added = listed(sites.added)
    subject = f"The {fit.label('run_upper')} from {listed(sites.main)} alone and with {added}"
    runs = {
        f"Without {added}": {year: addition.alone.run for year, addition in years.items()},
        f"With {added}": {year: addition.together.run for year, addition in years.items()},
    }
    chart = year_charts.by_year(runs, _alone_against_all(fit), "Fish")

    rows = [
        [str(year), *figures(addition.alone.run), *figures(addition.together.run), f"{addition.runs.value:.3f}"]
        for year, addition in years.items()
    ]
    rows.append(["Geometric mean", "", "", "", "", f"{run_ratio(review):.3f}"])
    columns = ["Year", f"Without {added}", "95% interval", f"With {added}", "95% interval ", "Ratio"]

    together = {year: addition.together for year, addition in years.items()}
    yield from resting_on(
        invented_words(together.values()),
        Figure(chart, f"{subject}: medians and 95% intervals."),
        Grid(pd.DataFrame(rows, columns=columns), f"{subject}, and the first over the second.", strong=[len(rows) - 1]),
    )
    yield from notes.left_out(review)
    yield from notes.flagged(together)


SECTIONS = {
    "recovery_site": Section(summary),
    "site_fractions": Section(site_fractions),
    "site_tag_loss": Section(site_tag_loss),
    "site_runs": Section(site_runs),
}
