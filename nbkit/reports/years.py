"""The years to report for each series."""

from collections.abc import Iterator

from nbkit.model.options import to_year
from nbkit.reports.studies import Studies
from nbkit.reports.targets import Series
from nbkit.reports.wanted import Tell, Years
from nbkit.wording import year_ranges


def choose_years(all_series: list[Series], wanted: Years, studies: Studies, tell: Tell) -> Iterator[tuple[Series, int]]:
    """Each series with each year to report. A review covers all years, so it comes once, with the last of them."""

    def years_of(series: Series) -> list[int]:
        return studies.years(series.data, series.design, series.species)

    def refuse(series: Series, lacking_year: int) -> None:
        """Raise the InputError that lists the years which the series has."""
        studies.require_season(series.data, series.design, series.species, lacking_year)

    if not wanted:
        for series in all_series:
            yield series, _own_year(series, years_of(series))
        return

    in_any_series = {year for series in all_series for year in years_of(series)}
    asked = in_any_series if wanted == "all" else set(wanted)
    for year in sorted(asked - in_any_series):
        # A range may span years with no study, but one that ends on such a year is probably a typo.
        inside_a_range = year - 1 in asked and year + 1 in asked
        if not inside_a_range:
            longest = max(all_series, key=lambda series: len(years_of(series)))
            refuse(longest, year)

    for series in all_series:
        chosen = [year for year in years_of(series) if year in asked]
        lacking = asked.difference(chosen)
        if not chosen and not series.optional:
            refuse(series, min(asked))
        if series.notebook.is_review:
            chosen = chosen[-1:]
        elif lacking and wanted != "all":
            tell(f"{series.label} has no data for {year_ranges(lacking)}.")
        for year in chosen:
            yield series, year


def _own_year(series: Series, available: list[int]) -> int:
    """The notebook's own year if the study has it, or else the study's last."""
    own = series.notebook.parameter("year")
    if own is not None and to_year(own) in available:
        return to_year(own)
    return available[-1]
