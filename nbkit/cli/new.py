"""`nbkit new`: a project of one's own."""

from pathlib import Path
from typing import Annotated

import typer

from nbkit.cli.shared import app


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder, which may exist already.")],
    design_names: Annotated[
        list[str] | None,
        typer.Option("--design", metavar="DESIGN", help="The kind of field study. Repeat it for several."),
    ] = None,
    example: Annotated[
        str | None,
        typer.Option("--data", metavar="STUDY", help="A bundled study to write out whole, in place of example rows."),
    ] = None,
) -> None:
    """Start a project: a workbook to fill in, notebooks to edit and a README. No file is ever overwritten."""
    from nbkit.project import scaffold

    files = scaffold.project_files(design_names or [], example)
    scaffold.create(folder, files)
    print(f"Made in {folder.absolute()}:", *files, sep="\n  ")
    first_step = "Read" if example else "Put your rows in"
    print(f"{first_step} {scaffold.WORKBOOK}. Then, in that folder: nbkit check, nbkit run, nbkit serve.")
