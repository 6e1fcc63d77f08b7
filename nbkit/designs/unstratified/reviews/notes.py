"""What all the reviews say: of ratios, of the years that they leave out, and of the data that they rest on."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.shared.removals.checks import NO_FIGURE
from nbkit.designs.unstratified.reviews.years import NO_STRATIFIED_DESIGN, Invented, Review, Year
from nbkit.model import Check, Fit
from nbkit.model.bias import said_once
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, counted, listed, species_name, year_ranges

CANNOT_STRATIFY = Text(f"{NO_STRATIFIED_DESIGN}, so the study's own strata cannot be compared.", "note")


class _CatchTable(NamedTuple):
    """A table that holds a year's own catch, and how to say that some years have no rows of it."""

    name: str
    kind: str  # the word for it in the setting river_has_no
    subject: str  # with its verb
    without_it: str
    expected: bool = True  # whether to say so even if no year has rows


CATCH_TABLES = (
    _CatchTable(
        "harvest",
        kind="harvest",
        subject="Harvest is",
        without_it="no catch is added back, which makes the run at the lower site too low",
    ),
    _CatchTable(
        "domestic_harvest",
        kind="domestic_harvest",
        subject="Tags in the catch are",
        without_it="no tags are removed for the catch, which makes both runs too high",
    ),
    _CatchTable(
        "tag_removals",
        kind="other_removals",
        subject="Other removals of tags are",
        without_it="no other tags are removed",
        expected=False,  # many rivers have none
    ),
)


def times(ratio: float) -> str:
    """A ratio as text, with the digits that tell it from 1."""
    if not math.isfinite(ratio):
        return "–"
    if ratio < 2:
        return f"{ratio:,.2f}"
    if ratio < 100:
        return f"{ratio:,.1f}"
    return f"{ratio:,.0f}"


def odds_cell(odds: Estimate) -> str:
    """An odds ratio with its interval, such as `1.2 (0.9 to 1.6)`."""
    median, interval = figures(odds, "number")
    return f"{median} ({interval})"


def over_years(years: Collection[int]) -> str:
    """The start of a sentence about an average: `Over 12 years`, or `In 2021` for just one."""
    if len(years) == 1:
        return f"In {year_ranges(years)}"
    return f"Over {counted(len(years), 'year')}"


def invented_words(years: Iterable[Year]) -> set[str]:
    """Which of `stand-in` and `simulated` describe any rows of these years."""
    words: set[str] = set()
    for year in years:
        words.update(year.invented)
    return words


def invented_recoveries(of_each_year: Iterable[Invented]) -> set[str]:
    """The same words for a result that rests on the recoveries alone."""
    words: set[str] = set()
    for invented in of_each_year:
        words.update(word for word, tables in invented.items() if "recoveries" in tables)
    return words


def resting_on(invented: Collection[str], *blocks: Block) -> Iterator[Block]:
    """The blocks, with each caption saying that its data are invented, if they are.

    A chart or a table may be copied out alone, so each has to say it for itself.
    """
    for block in blocks:
        if invented and isinstance(block, Figure | Grid):
            yield replace(block, caption=f"{block.caption} Rests on {listed(sorted(invented))} data.")
        else:
            yield block


def before_the_headline(fit: Fit[Data, Details]) -> Text:
    return Text(f"For reference, this is the usual estimate for {fit.year}, with its own warnings.", "note")


def nothing_to_show[T](fit: Fit[Data, Details], review: Review[T], needs: str) -> Iterator[Block]:
    """A note that no year has what a review `needs`, and then each year's reason."""
    yield Text(f"No year of {species_name(fit.species)} has {needs}, so there is nothing to compare.", "note")
    yield from left_out(review)


def left_out[T](review: Review[T]) -> Iterator[Block]:
    """A table of the years that are left out, with a row for each reason, if there are any."""
    years_by_reason = defaultdict(list)
    for year, reason in sorted(review.left_out.items()):
        years_by_reason[reason].append(year)
    if years_by_reason:
        rows = [[year_ranges(years), reason] for reason, years in years_by_reason.items()]
        yield Grid(pd.DataFrame(rows, columns=["Years", "Reason"]), "The years that are left out here.")


def flagged(years: Mapping[int, Year], already_shown: Mapping[int, Year] | None = None) -> Iterator[Block]:
    """A table of the checks that need a look, if any do, less those that the same year of `already_shown` has."""
    messages: dict[str, dict[int, str]] = defaultdict(dict)  # by check and then by year
    for year, fitted in years.items():
        shown = {check.name for check in already_shown[year].flagged} if already_shown else set()
        for check in fitted.flagged:
            if check.name not in shown:
                messages[check.name][year] = check.message
    rows = []
    for name, by_year in messages.items():
        latest = max(by_year)
        rows.append([name, year_ranges(by_year), f"{latest}: {by_year[latest]}"])
    if rows:
        table = pd.DataFrame(rows, columns=["Check", "Years", "Its latest finding"])
        yield Grid(table, "Checks that need a look. Each year's own supplement gives that year's finding.")


def about_the_data(years: Mapping[int, Year]) -> Iterator[Block]:
    """The warnings that must stand beside any finding from these years."""
    for warnings in _invented_rows, _unknown_catches, _caveats, _runs_below_the_count:
        for warning in warnings(years):
            yield Text(warning, "warning")
    unstable = [year for year, fitted in years.items() if fitted.unstable]
    if unstable:
        stand_ins = "The median stands for it here, with the SD that the 95% interval suggests."
        yield Text(f"In {year_ranges(unstable)} the mean of a run or of the net tags is unstable. {stand_ins}", "note")


def _invented_rows(years: Mapping[int, Year]) -> Iterator[str]:
    tables_by_word: dict[str, list[str]] = defaultdict(list)
    data_tables: set[str] = set()
    for year in years.values():
        data_tables |= year.tables - {"study", "priors"}
        for word, tables in year.invented.items():
            tables_by_word[word] += [table for table in tables if table not in tables_by_word[word]]
    parts = []
    for word, tables in tables_by_word.items():
        where = "every table" if data_tables <= set(tables) else listed(tables)
        parts.append(f"{word} rows in {where}")
    if parts:
        yield f"This review rests on {'; '.join(parts)}. They are not field data, so do not manage by it."


def _unknown_catches(years: Mapping[int, Year]) -> Iterator[str]:
    """A warning for the catch tables that some years lack. Those that cover the same years share one."""
    tables_by_known_years = defaultdict(list)
    for table in CATCH_TABLES:
        known = tuple(
            year for year, fitted in years.items() if table.name in fitted.tables or table.kind in fitted.stated_absent
        )
        if len(known) < len(years) and (known or table.expected):
            tables_by_known_years[known].append(table)

    for known, tables in tables_by_known_years.items():
        subject = tables[0].subject
        effects = ", and ".join(table.without_it for table in tables)
        if known:
            others = counted(len(years) - len(known), "year")
            yield (
                f"{subject} known for {year_ranges(known)} only. In the other {others} {effects}. "
                "Those years cannot be compared directly with the rest."
            )
        else:
            yield f"{subject} not known for any year shown. So {effects}."


def _worded_here(check: Check) -> bool:
    """Whether another of these warnings puts its caveat for all years at once."""
    return check.caveat.startswith(NO_FIGURE) or (check.name == "impossible_draws" and check.status != "fail")


def _caveats(years: Mapping[int, Year]) -> Iterator[str]:
    """Each caveat of the years' own checks once, with the years that have it."""
    own = {year: [check for check in fitted.flagged if not _worded_here(check)] for year, fitted in years.items()}
    for caveat in said_once(own):
        yield f"{year_ranges(caveat.labels)}: {caveat.sentence}"
    unknown = [year for year, each in years.items() if "mortality" not in {*each.removal_sources, *each.stated_absent}]
    if unknown:
        yield f"{year_ranges(unknown)}: {NO_FIGURE} initial mortality, so the run may be too high."


def _runs_below_the_count(years: Mapping[int, Year]) -> Iterator[str]:
    below = [year for year, fitted in years.items() if fitted.run.q025 < fitted.inspected]
    if below:
        yield (
            f"In {year_ranges(below)} the interval starts below the number of fish that were counted upriver, "
            "which the run cannot be. The option bounded leaves out such values."
        )


class Finding(NamedTuple):
    """A claim about an average, and the years that the average is over."""

    years: Collection[int]
    claim: str  # in lower case, with no full stop

    @property
    def title(self) -> str:
        return f"{over_years(self.years)} {self.claim}"

    def among(self, years: Collection[int]) -> str:
        """The finding in a paragraph about `years`. It names its own years only where they would read otherwise."""
        return capital(self.claim) if over_years(self.years) == over_years(years) else self.title
