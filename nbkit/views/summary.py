"""The sections that are only text and tables. They load no chart library."""

import platform
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import version

import pandas as pd

from nbkit.model import Fit, context
from nbkit.model.options import spell
from nbkit.model.quantity import figures
from nbkit.tables import Season
from nbkit.tables.common import PRIORS, STUDY
from nbkit.views.blocks import Block, Grid, Headline, Text
from nbkit.views.command import command_for
from nbkit.wording import capital, figure, listed

MOST_ROWS = 40  # of an input table that a report prints
STATUS = {"fail": "Failed", "warn": "Warning", "ok": "OK", "skipped": "Skipped"}


def estimates_table(fit: Fit, names: Iterable[str], caption: str) -> Grid:
    """The median, interval, mean and SD of some quantities."""
    rows = []
    for name in names:
        estimate, unit = fit.estimate(name), fit.quantity(name).unit
        moments = [figure(value, unit, estimate.spread) for value in estimate[:2]]
        shown = ["unstable"] * 2 if name in fit.unstable else moments
        rows.append([capital(fit.label(name)), *figures(estimate, unit), *shown])
    return Grid(pd.DataFrame(rows, columns=["Quantity", "Median", "95% interval", "Mean", "SD"]), caption)


def changes(fit: Fit) -> list[str]:
    """The priors and options that are not at their defaults."""
    defaults = fit.case.defaults | {option.name: option.default for option in fit.design.options}
    changed = fit.changed_priors | fit.changed_options
    return [f"{name} = {spell(value)} (default {spell(defaults[name]) or 'unset'})" for name, value in changed.items()]


def headline(fit: Fit) -> Iterator[Block]:
    for name in fit.headlines:
        median, interval = figures(fit.estimate(name), fit.quantity(name).unit)
        yield Headline(capital(fit.label(name)), median, f"95% interval {interval}")
    for caveat in fit.caveats:
        yield Text(caveat, "warning")
    if changed := changes(fit):
        yield Text(f"Changed from the defaults: {'; '.join(changed)}.", "warning")
    notes: list[str] = []
    for method, estimates in fit.design.classical(fit).items():
        if name := next((name for name in fit.headlines if name in estimates), ""):
            median, interval = figures(estimates[name], fit.quantity(name).unit)
            subject = f" of the {fit.label(name)}" * (not notes or name != fit.headline)
            notes.append(f"the {method} estimate{subject} is {median} ({interval})")
    notes = [f"For comparison, {listed(notes)}."] if notes else []
    if more := sum(check.status in ("warn", "fail") and not check.caveat for check in fit.checks):
        notes.append(f"{'One more check needs' if more == 1 else f'{more} more checks need'} a look: see the checks.")
    if notes:
        yield Text(" ".join(notes), "note")


def _cell(value: object, column: str) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return value.isoformat(sep=" ", timespec="minutes").removesuffix(" 00:00")
    if isinstance(value, int | float):
        return f"{value:.0f}" if column.endswith("year") else f"{value:,.10g}"
    return str(value)


def inputs(fit: Fit) -> Iterator[Block]:
    """Every row that the fit read, with its source."""
    for table, rows in fit.season.used.items():
        if not len(rows) or table.name in (STUDY.name, PRIORS.name):
            continue
        caption = f"{table.description} From the table {table.name}."
        idle = [name for name in ("species", *["year"] * (not table.all_years)) if name in rows]
        shown = rows.head(MOST_ROWS if len(rows) <= MOST_ROWS else 10).drop(columns=idle).astype(object)
        text = pd.DataFrame({name: [_cell(value, name) for value in shown[name]] for name in shown})
        if len(sources := list(rows["source"].unique())) == 1 or len(shown) < len(rows):
            named = [source for source in sources if source]
            caption += f" Its source column says: {'; '.join(named[:5])}{' and others' * (len(named) > 5)}." * bool(
                named
            )
            text = text.drop(columns="source")
        if len(shown) < len(rows):
            caption += f" The first {len(shown)} of {len(rows):,} rows; the fit uses all."
        text = text.loc[:, (text != "").any()]
        yield Grid(
            text.rename(
                columns=lambda name: capital(
                    re.sub(r"\b(se|sd|cv|id)\b", lambda word: word[0].upper(), name.replace("_", " "))
                )
            ),
            caption,
        )


def beside_classical(fit: Fit) -> Iterator[Block]:
    rows = []
    for method, estimates in fit.design.classical(fit).items():
        for name, theirs in estimates.items():
            unit = fit.quantity(name).unit
            ours = figures(fit.estimate(name), unit) if name in fit.samples else ("–", "–")
            rows.append([capital(fit.label(name)), *ours, capital(method), *figures(theirs, unit)])
    if rows:
        columns = ["Quantity", "This fit", "95% interval", "Method", "Its estimate", "Its 95% interval"]
        yield Grid(pd.DataFrame(rows, columns=columns), "This fit beside classical estimates from the same counts.")


def checks(fit: Fit) -> Iterator[Block]:
    ordered = sorted(fit.checks, key=lambda check: list(STATUS).index(check.status))
    rows = pd.DataFrame(
        [[STATUS[c.status], c.name, c.message] for c in ordered], columns=["Status", "Check", "Finding"]
    )
    yield Grid(rows, "Checks of the data and of the fit.")


def _every_year(fit: Fit) -> str:
    whole = Season(fit.study, fit.species, fit.year)
    for table in fit.design.all_tables:
        rows = fit.study.read(table).rows
        whole.use(table, rows[rows["species"].isin([fit.species, ""])] if "species" in rows else rows)
    return whole.digest()


@cache
def _versions() -> str:
    libraries = ("salmon-nbkit", "numpy", "scipy", "pandas", "pymc", "nutpie", "arviz", "bambi", "altair")
    return ", ".join([*(f"{name} {version(name)}" for name in libraries), f"Python {platform.python_version()}"])


def provenance(fit: Fit, every_year: bool) -> Iterator[Block]:
    def settings(values: dict) -> str:
        return ", ".join(f"{name} = {spell(value)}" for name, value in values.items() if value is not None) or "none"

    facts = {
        "Study": f"{fit.study.name}, {fit.species} {fit.year}",
        "Data hash (SHA-256 of the rows used)": fit.case.digest,
        **({"Hash of every year's rows": _every_year(fit)} if every_year else {}),
        "Design": f"{fit.design.name}, engine {fit.engine}, {len(fit.samples[fit.headline]):,} draws, seed {fit.seed}",
        "Priors": settings(fit.priors),
        "Options": settings(fit.options),
        "Changed from the defaults": "; ".join(changes(fit)) or "nothing",
        "Versions": _versions(),
    }
    yield Grid(pd.DataFrame(facts.items(), columns=["Item", "Value"]), "What this report was made from.")
    yield Text("This command repeats it:")
    report = context.current().report
    yield Text(report.command if report else command_for(fit), "code")
    if not report and (fit.requested_draws or fit.engine != next(iter(fit.design.engines))):
        yield Text("The notebook must also ask for the engine and the number of draws above.", "note")
