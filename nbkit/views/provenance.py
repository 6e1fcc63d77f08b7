"""The section `provenance`: what a report was made from, and the command that repeats it."""

import platform
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import version

import pandas as pd

from nbkit.model import Fit, Option, Section, context
from nbkit.model.options import spell
from nbkit.tables import Season
from nbkit.views.blocks import Block, Grid, Text
from nbkit.views.command import command_for
from nbkit.views.summary import changes

LIBRARIES = ("salmon-nbkit", "numpy", "scipy", "pandas", "pymc", "nutpie", "arviz", "bambi", "altair")


def provenance(fit: Fit, every_year: bool) -> Iterator[Block]:
    facts = {
        "Study": f"{fit.study.name}, {fit.species} {fit.year}",
        "Data hash (SHA-256 of the rows used)": fit.case.digest,
    }
    if every_year:
        facts["Hash of every year's rows"] = _hash_of_every_year(fit)
    draws = len(fit.samples[fit.headline])
    facts["Design"] = f"{fit.design.name}, engine {fit.engine}, {draws:,} draws, seed {fit.seed}"
    facts["Priors"] = _settings(fit.priors)
    facts["Options"] = _settings(fit.options)
    facts["Changed from the defaults"] = "; ".join(changes(fit)) or "nothing"
    facts["Versions"] = _versions()
    yield Grid(pd.DataFrame(facts.items(), columns=["Item", "Value"]), "What this report was made from.")

    yield Text("This command repeats it:")
    report = context.current().report
    if report:
        yield Text(report.command, "code")
        return
    yield Text(command_for(fit), "code")
    if fit.requested_draws or fit.engine != fit.design.default_engine:
        yield Text("The notebook must also ask for the engine and the number of draws above.", "note")


def _settings(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {spell(value)}" for name, value in values.items() if value is not None) or "none"


def _hash_of_every_year(fit: Fit) -> str:
    whole = Season(fit.study, fit.species, fit.year)
    for table in fit.design.all_tables:
        rows = fit.study.read(table).rows
        if "species" in rows:
            rows = rows[rows["species"].isin([fit.species, ""])]
        whole.use(table, rows)
    return whole.digest()


@cache
def _versions() -> str:
    libraries = [f"{name} {version(name)}" for name in LIBRARIES]
    return ", ".join([*libraries, f"Python {platform.python_version()}"])


EVERY_YEAR = Option(
    "every_year",
    "flag",
    default=False,
    label="Hash every year",
    description="For a review, which reads more than its fit's year.",
)
SECTION = Section(provenance, controls=(EVERY_YEAR,))
