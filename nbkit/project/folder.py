"""The folder that a command runs in: a project made by `nbkit new`, or anywhere else."""

import tomllib
from pathlib import Path

from nbkit.errors import InputError
from nbkit.files import bundled
from nbkit.project.notebook import Notebook
from nbkit.tables.spelling import name_key
from nbkit.tables.study import locate

SETTINGS = "nbkit.toml"  # it makes a folder a project
REVIEW = "review"


def own_data(folder: Path | None = None) -> str | None:
    """The study of the project in this folder, if it is a project."""
    path = (folder or Path()) / SETTINGS
    if not path.is_file():
        return None
    remedy = "It holds one line, which names the study, such as: data = 'study.xlsx'"
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"'{path}' cannot be read: {error}. {remedy}") from None
    if list(settings) != ["data"] or not isinstance(settings["data"], str):
        raise InputError(f"'{path}' is not understood. {remedy}")
    data = path.parent / settings["data"]
    if not data.exists():  # never fall back on an example, which would pass for the project's own result
        raise InputError(f"'{path}' names the study '{settings['data']}', which is not there. Correct the name.")
    return str(data)


def notebook_for(design: str, species: str, data: str | None = None, folder: Path | None = None) -> Path:
    """The project's notebook, else the bundled one where the study is its example, else the design's starter."""
    data = own_data(folder) if data is None else data
    if own := _named(_own_folder("notebooks", data, folder), design).get(name_key(species)):
        return own
    example = _named(bundled("notebooks"), design).get(name_key(species))
    if example and (data is None or _written_for(example, data)):
        return example
    return _named(_own_folder("templates", data, folder), "starters").get(name_key(design)) or starter(design)


def starter(design: str) -> Path:
    """The design's notebook whose prose suits any river and species."""
    return bundled("templates") / "starters" / f"{design}.ipynb"


def reviews(data: str | None = None, folder: Path | None = None) -> dict[str, Path]:
    """The review notebooks by name: the bundled ones, and in their place the project's."""
    data = own_data(folder) if data is None else data
    roots = bundled("notebooks"), _own_folder("notebooks", data, folder)
    return {path.stem: path for root in roots for path in _named(root, REVIEW).values()}


def _own_folder(name: str, data: str | None, folder: Path | None) -> Path | None:
    """A project's prose is about its own river, so a bundled study does not get it."""
    folder = folder or Path()
    if data is None or not (folder / SETTINGS).is_file():
        return None
    return None if (path := _place(data)) and path.parent == bundled("data").resolve() else folder / name


def _named(root: Path | None, within: str) -> dict[str, Path]:
    """By listing, so that a species' name is never part of a path."""
    return {name_key(path.stem): path for path in sorted((root / within).glob("*.ipynb"))} if root else {}


def examples_of(design: str) -> list[str]:
    """The bundled studies that a design's notebooks open."""
    return sorted({name for path in _named(bundled("notebooks"), design).values() if (name := _example(path))})


def _example(notebook: Path) -> str | None:
    return Notebook.read(notebook).parameters().get("data")


def _written_for(notebook: Path, data: str) -> bool:
    """Whether `data` is the bundled study that a bundled notebook opens."""
    name = _example(notebook)
    return name is not None and _place(data) == (bundled("data") / name).resolve()


def _place(data: str) -> Path | None:
    try:
        return locate(data).resolve()
    except InputError:
        return None  # an upload, or frames
