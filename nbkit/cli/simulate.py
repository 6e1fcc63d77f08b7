"""`nbkit simulate`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from nbkit.cli.shared import Jobs, Json, Options, Priors, Scheduler, Seed, Settings, app, pairs, year_list
from nbkit.errors import InputError
from nbkit.files import write_whole
from nbkit.model.options import spell, to_whole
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
    from nbkit.analysis import simulation
    from nbkit.views import terminal

    river, chosen = simulation.simulator_of(design), pairs("--set", settings)
    seed = to_whole("seed", 1 if seed is None else seed, (0, 2**32 - 1))
    if sum([out is not None, replicates is not None, listing]) != 1:
        raise InputError("Give one of --out DIR, --replicates N and --settings.")
    only_for: dict[str, tuple[object, dict[str, object]]] = {
        "--out": (out, {"--species": species, "--years": years}),
        "--replicates": (
            replicates,
            {"--prior": prior, "--option": option, "--jobs": jobs, "--scheduler": scheduler, "--json": as_json},
        ),
    }
    for mode, (given, flags) in only_for.items():
        if given is None and (idle := [flag for flag, value in flags.items() if value]):
            raise InputError(f"{idle[0]} goes with {mode}.")

    if listing:
        rows = [[each.name, spell(each.default), each.description] for each in river.settings]
        terminal.show([Grid(pd.DataFrame(rows, columns=["Setting", "Default", "Meaning"]), f"Settings of {design}.")])
    elif out is not None:
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(f"'{out}' already holds something. Give a new or empty folder.")
        names = list(dict.fromkeys(name.strip().lower() for name in (species or "").split(",") if name.strip()))
        tables = simulation.study_files(design, chosen, names, year_list(years) or [simulation.YEAR], seed)
        for name, table in tables.items():
            write_whole(out / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
        needs = simulation.simulate(design, chosen, next(iter(names), None), simulation.YEAR, seed).options
        flags_text = "".join(f" --option {name}={spell(value)}" for name, value in needs.items())
        print(f'Wrote a simulated study, with its truth.csv. Fit it: nbkit fit {design} --data "{out}"{flags_text}')
    else:
        count = to_whole("--replicates", replicates, (2, 100_000))
        with typer.progressbar(
            length=count, label="Replicates", file=sys.stderr, hidden=not sys.stderr.isatty()
        ) as bar:
            report = simulation.calibrate(
                design,
                chosen,
                count,
                priors=pairs("--prior", prior),
                options=pairs("--option", option),
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                progress=lambda: bar.update(1),
            )
        if report.refusals:
            print(
                f"Warning: {len(report.refusals)} studies were refused. The first: {report.refusals[0]}",
                file=sys.stderr,
            )
        if as_json:
            record = {"design": design, "replicates": count, "refused": len(report.refusals), "seed": seed}
            print(json.dumps(record | {"settings": chosen, "quantities": report.rows}, indent=1, allow_nan=False))
        else:
            columns = ["Quantity", "Replicates", "Bias of the median", "Coverage of the 95% interval"]
            table = pd.DataFrame([[name, *report.cells(name)] for name in report.rows], columns=columns)
            terminal.show([Grid(table, f"{design} on simulated studies."), Text("Each ± is one Monte Carlo error.")])
