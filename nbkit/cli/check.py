"""`nbkit check`: every problem in a study's files."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from nbkit.cli.shared import Data, app
from nbkit.errors import InputError
from nbkit.project import folder as project
from nbkit.tables import load


@app.command()
def check(
    path: Annotated[
        str | None,
        typer.Argument(metavar="[PATH]", help="A workbook, a folder of CSV files, a project or a bundled study."),
    ] = None,
    data: Data = None,
) -> None:
    """List every problem in a study's files, and say what can be fitted. By default the project's study."""
    from nbkit.analysis import validate

    if path is not None and data is not None:
        raise InputError("Name the study once: as PATH or with --data.")
    source = path if data is None else data
    source = project.own_data(None if source is None else Path(source)) or source
    if source is None:
        raise InputError("This folder is not a project. Name a study, as in: nbkit check study.xlsx")
    found = validate.check(load(source))
    for message in [*found.problems, *(f"Warning: {warning}" for warning in found.warnings)]:
        print(message, file=sys.stderr)
    for heading, lines in {
        "Not read": found.unread,
        "Not field data": found.invented,
        "Ready to fit": [f"{name}: {validate.by_species(seasons)}" for name, seasons in found.ready.items()],
        "Stopped by a problem": [f"{name}: {validate.by_species(seasons)}" for name, seasons in found.stopped.items()],
    }.items():
        if lines:
            print(f"{heading}:", *lines, sep="\n  ")
    problems, warnings = _count(found.problems, "problem"), _count(found.warnings, "warning")
    again = " Mend them and check again: a row that cannot be read may hide a conflict between tables."
    print(f"{source}: {problems}, {warnings}.{again if len(found.problems) > 1 else ''}")
    raise typer.Exit(2 if found.problems else 0)


def _count(messages: list[str], noun: str) -> str:
    return f"{len(messages) or 'no'} {noun}{'' if len(messages) == 1 else 's'}"
