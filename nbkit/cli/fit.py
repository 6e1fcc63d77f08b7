"""The commands that answer from one fit: `fit`, `sensitivity` and `plan`."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from nbkit import api, designs
from nbkit.cli.shared import Data, Json, Options, Priors, ScenarioFile, Seed, Settings, Species, Year, app, pairs
from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.model.options import to_number
from nbkit.model.record import to_record
from nbkit.model.scenario import Scenario
from nbkit.project import folder as project
from nbkit.views.blocks import Block, Grid, Text

DesignName = Annotated[str | None, typer.Argument(metavar="DESIGN", help="It may be left out with --scenario.")]
Engine = Annotated[str | None, typer.Option("--engine", help="Such as exact or pymc. By default the design's first.")]
Draws = Annotated[int | None, typer.Option("--draws", help="By default 20,000 exact draws, or 4,000 by MCMC.")]


def _fit(
    design: str | None,
    data: str | None,
    scenario: Path | None,
    priors: list[str] | None,
    options: list[str] | None,
    **flags: Any,
) -> Fit:
    """A flag overrides the scenario."""
    saved = Scenario.read(scenario) if scenario else None
    if design is None and saved is None:
        raise InputError(f"Name a design. Choose from: {', '.join(designs.names())}.")
    declared = designs.get(design or getattr(saved, "design", ""))
    if saved and saved.design != declared.name:
        raise InputError(f"'{scenario}' is a scenario of the {saved.design} design, not of {declared.name}.")
    settings = {name: getattr(saved, name, None) if value is None else value for name, value in flags.items()}
    made = api.fit(
        data or project.own_data() or declared.example,
        declared,
        priors=getattr(saved, "priors", {}) | pairs("--prior", priors),
        options=getattr(saved, "options", {}) | pairs("--option", options),
        **{name: value for name, value in settings.items() if value is not None},
    )
    if saved and saved.data_hash and saved.data_hash != made.case.digest:
        print(
            "Warning: these are not the rows that the scenario was saved from, so its numbers may differ.",
            file=sys.stderr,
        )
    for check in made.checks:
        if check.status in ("warn", "fail"):
            print(
                f"{'Warning' if check.status == 'warn' else 'Failed'} ({check.name}): {check.message}", file=sys.stderr
            )
    return made


def _print(fit: Fit, blocks: Iterator[Block] | list[Block]) -> None:
    from nbkit.views import summary, terminal

    heading = Text(f"{fit.title}: {fit.design.title}", "lead")
    terminal.show([heading, *summary.headline(fit), *blocks])


@app.command()
def fit(
    design: DesignName = None,
    species: Species = None,
    year: Year = None,
    data: Data = None,
    prior: Priors = None,
    option: Options = None,
    scenario: ScenarioFile = None,
    seed: Seed = None,
    engine: Engine = None,
    draws: Draws = None,
    as_json: Json = False,
) -> None:
    """Estimate one species in one year."""
    from nbkit.views import summary

    made = _fit(
        design, data, scenario, prior, option, species=species, year=year, seed=seed, engine=engine, draws=draws
    )
    if as_json:
        print(json.dumps(to_record(made), indent=1, allow_nan=False))
    else:
        _print(made, [summary.estimates_table(made, made.samples, "The estimates."), *summary.checks(made)])


@app.command()
def sensitivity(
    design: DesignName = None,
    species: Species = None,
    year: Year = None,
    threshold: Annotated[str | None, typer.Option(metavar="X", help="Find the tipping points of 'above X'.")] = None,
    quantity: Annotated[str | None, typer.Option(help="By default the headline, or that of the study's goal.")] = None,
    data: Data = None,
    prior: Priors = None,
    option: Options = None,
    scenario: ScenarioFile = None,
    seed: Seed = None,
    draws: Draws = None,
    as_json: Json = False,
) -> None:
    """Show whether an estimate depends on its priors."""
    from nbkit.analysis import goals
    from nbkit.analysis.sensitivity import to_record as analysed

    limit = None if threshold is None else to_number("--threshold", threshold)
    made = _fit(design, data, scenario, prior, option, species=species, year=year, seed=seed, engine=None, draws=draws)
    if as_json:
        name, goal = goals.subject(made, quantity, limit)
        print(json.dumps(to_record(made) | analysed(made, name, goal and goal.value), indent=1, allow_nan=False))
    else:
        _print(made, api.show(made, "sensitivity", threshold=limit, quantity=quantity).blocks())


@app.command()
def plan(
    design: DesignName = None,
    species: Species = None,
    year: Year = None,
    settings: Settings = None,
    data: Data = None,
    prior: Priors = None,
    option: Options = None,
    scenario: ScenarioFile = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Show what more effort would buy next season, starting from one year's fit."""
    from nbkit.model.options import spell
    from nbkit.views.sections import SectionOutput, sections

    if design and "plan" not in sections(designs.get(design)):
        offered = [name for name in designs.names() if "plan" in sections(designs.get(name))]
        raise InputError(
            f"The {design} design has no plan. Choose from: {', '.join(offered)}. "
            f"Or try an effort with: nbkit simulate {design} --replicates 100 --set NAME=VALUE"
        )
    made = _fit(design, data, scenario, prior, option, species=species, year=year, seed=seed, engine=None, draws=None)
    shown = SectionOutput(made, "plan", pairs("--set", settings))
    blocks = shown.blocks()
    if as_json:
        tables = [
            {"caption": b.caption, "columns": list(b.rows.columns), "rows": b.cells()}
            for b in blocks
            if isinstance(b, Grid)
        ]
        findings = [block.text for block in blocks if isinstance(block, Text)]
        record = {"settings": shown.settings, "caveats": made.caveats, "findings": findings, "tables": tables}
        print(json.dumps({"design": made.design.name, "species": made.species, "year": made.year} | record, indent=1))
    else:
        listing = ", ".join(f"{name}={spell(value)}" for name, value in shown.settings.items())
        _print(made, [*blocks, Text(f"Change any of these with --set: {listing}", "note")])
