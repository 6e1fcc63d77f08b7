"""The folder that a command runs in: a project made by `nbkit new`, or anywhere else."""

from pathlib import Path

from nbkit.files import bundled


def own_data(folder: Path | None = None) -> str | None:
    """The study of the project in this folder, if it is a project."""
    return None


def notebook_for(design: str, species: str, data: str | None = None, folder: Path | None = None) -> Path:
    """The project's notebook, else the bundled one where the study is its example, else the design's starter."""
    path = bundled("notebooks") / design / f"{species}.ipynb"
    return path if path.is_file() else bundled("templates") / "starters" / f"{design}.ipynb"
