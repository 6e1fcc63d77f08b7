"""`nbkit simulate`: a study of known truth, or a test of a design on many."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from nbkit.cli.shared import Jobs, Json, Options, Priors, Scheduler, Seed, Settings, app, pairs, year_list
from nbkit.errors import InputError
from nbkit.files import write_whole
from nbkit.model import registry
from nbkit.model.options import spell, to_seed, to_whole
from nbkit.views.blocks import Grid, Text


@app.command()
def simulate(
    design: Annotated[str, typer.Argument(metavar="DESIGN")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write a study here, as CSV files.")] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Report bias and coverage from N studies.")
    ] = None,
    listing: Annotated[bool, typer.Option("--settings", help="List what --set can change.")] = False,
    settings: Settings = None,
    species: Annotated[str | None, typer.Option(help="For --out: one, or several with commas between.")] = None,
    years: Annotated[str | None, typer.Option(help="For --out: such as 2019-2021,2024.")] = None,
    prior: Priors = None,
    option: Options = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Make a study of known truth, or test a design on many."""
    registry.get(design)  # an unknown design is the first thing to say
    chosen = pairs("--set", settings)
    seed = to_seed(1 if seed is None else seed)
    if [out is not None, replicates is not None, listing].count(True) != 1:
        raise InputError("Give one of --out DIR, --replicates N and --settings.")
    if out is None:
        _refuse_any({"--species": species, "--years": years}, goes_with="--out")
    if replicates is None:
        flags = {"--prior": prior, "--option": option, "--jobs": jobs, "--scheduler": scheduler, "--json": as_json}
        _refuse_any(flags, goes_with="--replicates")

    if listing:
        _list_settings(design)
    elif out is not None:
        _write_study(design, chosen, out, species, years, seed)
    else:
        _test_design(
            design,
            chosen,
            to_whole("--replicates", replicates, (2, 100_000)),
            seed,
            as_json,
            priors=pairs("--prior", prior),
            options=pairs("--option", option),
            jobs=jobs,
            scheduler=scheduler,
        )


def _refuse_any(flags: Mapping[str, object], goes_with: str) -> None:
    for flag, value in flags.items():
        if value:
            raise InputError(f"{flag} goes with {goes_with}.")


def _list_settings(design: str) -> None:
    from nbkit.analysis.simulation import simulator_of
    from nbkit.views import terminal

    rows = [[setting.name, spell(setting.default), setting.description] for setting in simulator_of(design).settings]
    tables = [Grid(pd.DataFrame(rows, columns=["Setting", "Default", "Meaning"]), f"Settings of {design}.")]
    mishaps = [
        [mishap.name, " ".join(f"--set {name}={spell(value)}" for name, value in mishap.settings.items())]
        for mishap in simulator_of(design).mishaps
    ]
    if mishaps:
        tables.append(Grid(pd.DataFrame(mishaps, columns=["Mishap", "Flags"]), "What can go wrong in the field."))
    terminal.show(tables)


def _write_study(
    design: str, settings: Mapping[str, str], out: Path, species: str | None, years: str | None, seed: int
) -> None:
    from nbkit.analysis import simulation

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"'{out}' already holds something. Give a new or empty folder.")
    typed = [name.strip().lower() for name in (species or "").split(",")]
    names = [name for name in dict.fromkeys(typed) if name]
    tables = simulation.study_files(design, settings, names, year_list(years) or [simulation.YEAR], seed)
    for name, table in tables.items():
        write_whole(out / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))

    one_season = simulation.simulate(design, settings, names[0] if names else None, simulation.YEAR, seed)
    options = "".join(f" --option {name}={spell(value)}" for name, value in one_season.options.items())
    print(f'Wrote a simulated study, with its truth.csv. Fit it: nbkit fit {design} --data "{out}"{options}')


def _test_design(
    design: str, settings: Mapping[str, str], replicates: int, seed: int, as_json: bool, **fitting: Any
) -> None:
    """Print the bias and coverage. `fitting` holds the other arguments of `calibrate`."""
    from nbkit.analysis.simulation import calibrate
    from nbkit.views import terminal

    hidden = not sys.stderr.isatty()
    with typer.progressbar(length=replicates, label="Replicates", file=sys.stderr, hidden=hidden) as bar:
        found = calibrate(design, settings, replicates, seed=seed, progress=lambda: bar.update(1), **fitting)
    if replicates - len(found.refusals) < 2:
        raise InputError(f"The design refused the simulated studies. The first reason: {found.refusals[0]}")
    if found.refusals:
        print(f"Warning: {len(found.refusals)} studies were refused. The first: {found.refusals[0]}", file=sys.stderr)
    honesty = found.honesty()
    if as_json:
        record = {
            "design": design,
            "replicates": replicates,
            "refused": len(found.refusals),
            "seed": seed,
            "settings": settings,
            "quantities": found.rows,
            "headline": honesty,
        }
        print(json.dumps(record, indent=1, allow_nan=False))
    else:
        columns = ["Quantity", "Replicates", "Bias of the median", "Coverage of the 95% interval"]
        table = pd.DataFrame([[name, *found.cells(name)] for name in found.rows], columns=columns)
        told = (
            f"The headline's interval held the truth in {honesty['held']:.0%} of studies, a caveat or a refusal "
            f"pointed the right way in {honesty['warned']:.0%}, and neither happened in {honesty['neither']:.0%}."
        )
        terminal.show(
            [Grid(table, f"{design} on simulated studies."), Text(f"Each ± is one Monte Carlo error. {told}")]
        )
