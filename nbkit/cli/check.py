"""`nbkit check`: every problem in a study's files."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from nbkit.cli.shared import Data, app
from nbkit.errors import InputError
from nbkit.project.folder import own_data
from nbkit.tables import load
from nbkit.wording import plural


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

    source = _study_meant(path, data)
    found = validate.check(load(source))
    for problem in found.problems:
        print(problem, file=sys.stderr)
    for warning in found.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    _print_list("Not read", found.unread)
    _print_list("Not field data", found.invented)
    for heading, designs in ("Ready to fit", found.ready), ("Stopped by a problem", found.stopped):
        _print_list(heading, [f"{name}: {validate.by_species(seasons)}" for name, seasons in designs.items()])

    summary = f"{source}: {_how_many(found.problems, 'problem')}, {_how_many(found.warnings, 'warning')}."
    if len(found.problems) > 1:
        summary += " Mend them and check again: a row that cannot be read may hide a conflict between tables."
    print(summary)
    raise typer.Exit(2 if found.problems else 0)


def _study_meant(path: str | None, data: str | None) -> str:
    """The study that was named. A project's folder, or none, means that project's study."""
    if path is not None and data is not None:
        raise InputError("Name the study once: as PATH or with --data.")
    named = path if data is None else data
    if named is not None:
        return own_data(Path(named)) or named
    own = own_data()
    if own is None:
        raise InputError("This folder is not a project. Name a study, as in: nbkit check study.xlsx")
    return own


def _print_list(heading: str, lines: Sequence[str]) -> None:
    if lines:
        print(f"{heading}:", *lines, sep="\n  ")


def _how_many(messages: Sequence[str], noun: str) -> str:
    return f"{len(messages) or 'no'} {plural(len(messages), noun)}"
