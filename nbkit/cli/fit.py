"""The commands that answer from one fit: `fit`, `sensitivity` and `plan`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from nbkit import api
from nbkit.cli.shared import Data, Draws, Json, Options, Priors, ScenarioFile, Seed, Settings, Species, Year, app, pairs
from nbkit.errors import InputError
from nbkit.model import Design, Fit, registry
from nbkit.model.context import case_for
from nbkit.model.options import spell, to_number, to_share
from nbkit.model.record import to_record
from nbkit.model.scenario import Scenario
from nbkit.project.folder import own_data
from nbkit.views.blocks import Block, Grid, Text

DesignName = Annotated[str | None, typer.Argument(metavar="DESIGN", help="It may be left out with --scenario.")]
Engine = Annotated[
    str | None,
    typer.Option("--engine", help="exact, pymc or auto: each design has one or two. By default the design's first."),
]


def _fit(
    design: str | None,
    *,
    species: str | None,
    year: int | None,
    data: str | None,
    prior: list[str] | None,
    option: list[str] | None,
    scenario: Path | None,
    seed: int | None,
    engine: str | None = None,
    draws: int | None = None,
) -> Fit:
    """The fit that the flags ask for, with its warnings printed. A flag overrides the scenario."""
    saved = Scenario.read(scenario) if scenario else None
    declared = _design_meant(design, saved, scenario)
    priors, options = pairs("--prior", prior), pairs("--option", option)
    study = api.load(data or own_data() or declared.example)
    if saved:
        priors = saved.priors_for(species, None if year is None else [year]) | priors
        if saved.notice:
            print(f"Note: {saved.notice}", file=sys.stderr)
        species = saved.species if species is None else species
        year = saved.year if year is None else year
        seed = saved.seed if seed is None else seed
        engine = saved.engine if engine is None else engine
        draws = saved.draws if draws is None else draws
        case = case_for(study, declared, species, year, saved.options | options)
        options = saved.without_idle_defaults(saved.options | options, case, flags=options)
    fitted = api.fit(
        study,
        declared,
        species=species,
        year=year,
        priors=priors,
        options=options,
        seed=1 if seed is None else seed,
        engine=engine,
        draws=draws,
    )
    if saved and saved.data_hash and saved.data_hash != fitted.case.digest:
        message = "these are not the rows that the scenario was saved from, so its numbers may differ."
        print(f"Warning: {message}", file=sys.stderr)
    for check in fitted.checks:
        if check.needs_a_look:
            word = "Warning" if check.status == "warn" else "Failed"
            print(f"{word} ({check.name}): {check.message}", file=sys.stderr)
    return fitted


def _design_meant(name: str | None, saved: Scenario | None, scenario_file: Path | None) -> Design:
    if saved is None:
        if name is None:
            raise InputError(f"Name a design. Choose from: {', '.join(registry.names())}.")
        return registry.get(name)
    design = registry.get(name or saved.design)
    if design.name != saved.design:
        raise InputError(f"'{scenario_file}' is a scenario of the {saved.design} design, not of {design.name}.")
    return design


def _print_under_headline(fit: Fit, blocks: Iterable[Block]) -> None:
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

    fitted = _fit(
        design,
        species=species,
        year=year,
        data=data,
        prior=prior,
        option=option,
        scenario=scenario,
        seed=seed,
        engine=engine,
        draws=draws,
    )
    if as_json:
        print(json.dumps(to_record(fitted), indent=1, allow_nan=False))
    else:
        estimates = summary.estimates_table(fitted, fitted.samples, "The estimates.")
        _print_under_headline(fitted, [estimates, *summary.checks(fitted)])


@app.command()
def sensitivity(
    design: DesignName = None,
    species: Species = None,
    year: Year = None,
    threshold: Annotated[str | None, typer.Option(metavar="X", help="Judge 'above X'. By default the goal.")] = None,
    chance: Annotated[
        str | None, typer.Option(metavar="P", help="How sure one must be, such as 80%. By default the goal's, or 50%.")
    ] = None,
    thorough: Annotated[bool, typer.Option("--thorough", help="Try every alternative in full. It is slow.")] = False,
    mapped: Annotated[str | None, typer.Option("--map", metavar="NAME,NAME", help="The two priors to map.")] = None,
    quantity: Annotated[str | None, typer.Option(help="By default the headline, or that of the study's goal.")] = None,
    data: Data = None,
    prior: Priors = None,
    option: Options = None,
    scenario: ScenarioFile = None,
    seed: Seed = None,
    engine: Engine = None,
    draws: Draws = None,
    as_json: Json = False,
) -> None:
    """Show whether an estimate, or a decision, depends on the priors or on the choice of model."""
    from nbkit.analysis import goals
    from nbkit.analysis.record import sensitivity_record
    from nbkit.analysis.sensitivity import Sensitivity

    limit = None if threshold is None else to_number("--threshold", threshold)
    certainty = None if chance is None else to_share("--chance", chance, goals.CHANCE_BOUNDS)
    across, up = _two_names(mapped) if mapped is not None else (None, None)
    if mapped is not None and as_json:
        raise InputError("--map draws a table, which --json does not print. Leave one of them out.")
    fitted = _fit(
        design,
        species=species,
        year=year,
        data=data,
        prior=prior,
        option=option,
        scenario=scenario,
        seed=seed,
        engine=engine,
        draws=draws,
    )
    if as_json:
        analysis = Sensitivity(fitted, *goals.subject(fitted, quantity, limit, certainty), thorough)
        print(json.dumps(to_record(fitted) | sensitivity_record(analysis), indent=1, allow_nan=False))
    else:
        section = api.show(
            fitted,
            "sensitivity",
            threshold=limit,
            chance=certainty,
            quantity=quantity,
            map_across=across,
            map_up=up,
            thorough=thorough,
        )
        _print_under_headline(fitted, section.blocks())


def _two_names(text: str) -> tuple[str, str]:
    names = [name.strip() for name in text.split(",")]
    if len(names) != 2 or not all(names):
        raise InputError(f"--map '{text}' must name two priors, as in mortality.mean,mortality.sd.")
    return names[0], names[1]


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
    from nbkit.views.sections import SectionOutput

    if design and "plan" not in registry.get(design).sections():
        offered = [each.name for each in registry.every_design() if "plan" in each.sections()]
        raise InputError(
            f"The {design} design has no plan. Choose from: {', '.join(offered)}. "
            f"Or try an effort with: nbkit simulate {design} --replicates 100 --set NAME=VALUE"
        )
    fitted = _fit(
        design, species=species, year=year, data=data, prior=prior, option=option, scenario=scenario, seed=seed
    )
    section = SectionOutput(fitted, "plan", pairs("--set", settings))
    blocks = section.blocks()
    if as_json:
        tables = [block for block in blocks if isinstance(block, Grid)]
        record = {
            "design": fitted.design.name,
            "species": fitted.species,
            "year": fitted.year,
            "settings": section.settings,
            "caveats": fitted.caveats,
            "findings": [block.text for block in blocks if isinstance(block, Text)],
            "tables": [
                {"caption": table.caption, "columns": list(table.rows.columns), "rows": table.cells()}
                for table in tables
            ],
        }
        print(json.dumps(record, indent=1))
    else:
        listing = ", ".join(f"{name}={spell(value)}" for name, value in section.settings.items())
        _print_under_headline(fitted, [*blocks, Text(f"Change any of these with --set: {listing}", "note")])
