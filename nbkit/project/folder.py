"""The folder that a command runs in: a project made by `nbkit new`, or anywhere else.

Each `folder` below is by default the current one, and each `data` is by default the study of the project there.
"""

import tomllib
from collections.abc import Iterable
from pathlib import Path

from nbkit.errors import InputError
from nbkit.files import bundled
from nbkit.project.notebook import Notebook
from nbkit.project.starter import STARTER_FILE
from nbkit.tables.spelling import name_key
from nbkit.tables.study import locate

SETTINGS = "nbkit.toml"  # it makes a folder a project
REVIEW = "review"  # the folder, under `notebooks`, of the reports that cover all years


def own_data(folder: Path | None = None) -> str | None:
    """The path of the project's study, or None if the folder is not a project."""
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
    """The notebook that reports a species of a study, for `Notebook.read`. It is the first of these that exists:

    1. The project's `notebooks/DESIGN/SPECIES.ipynb`.
    2. The bundled notebook of that name, if it was written for this study.
    3. The project's `templates/starters/DESIGN.ipynb`.
    4. The design's starter.
    """
    if data is None:
        data = own_data(folder)
    own = _find(species, _project_notebooks(Path("notebooks", design), data, folder))
    if own:
        return own
    example = _find(species, bundled_notebooks(design))
    if example and (data is None or _is_written_for(example, data)):
        return example
    own_starter = _find(design, _project_notebooks(Path("templates", "starters"), data, folder))
    return own_starter or starter(design)


def starter(design: str) -> Path:
    """The file from which `Notebook.read` makes the design's notebook for any river and species."""
    return bundled("notebooks") / design / STARTER_FILE


def reviews(data: str | None = None, folder: Path | None = None) -> dict[str, Path]:
    """The review notebooks by name: the bundled ones and the project's, which replace any of the same name."""
    if data is None:
        data = own_data(folder)
    paths = bundled_notebooks(REVIEW) + _project_notebooks(Path("notebooks", REVIEW), data, folder)
    return {path.stem: path for path in paths}


def bundled_notebooks(design: str) -> list[Path]:
    """The notebooks that nbkit has for a design. Each is named after its species."""
    return sorted((bundled("notebooks") / design).glob("*.ipynb"))


def examples_of(design: str) -> list[str]:
    """The bundled studies that a design's notebooks open."""
    return sorted({_study_of(path) for path in bundled_notebooks(design)})


def _project_notebooks(subfolder: Path, data: str | None, folder: Path | None) -> list[Path]:
    """The notebooks in one folder of a project. Their prose is about its own river, so a bundled study gets none."""
    folder = folder or Path()
    if data is None or not (folder / SETTINGS).is_file() or _is_bundled(data):
        return []
    return sorted((folder / subfolder).glob("*.ipynb"))


def _find(name: str, notebooks: Iterable[Path]) -> Path | None:
    """The notebook of this name. It is looked up in a listing, so that a species' name is never part of a path."""
    by_name = {name_key(path.stem): path for path in notebooks}
    return by_name.get(name_key(name))


def _study_of(example: Path) -> str:
    return Notebook.read(example).parameters()["data"]


def _is_written_for(example: Path, data: str) -> bool:
    return _path_of(data) == (bundled("data") / _study_of(example)).resolve()


def _is_bundled(data: str) -> bool:
    path = _path_of(data)
    return path is not None and path.parent == bundled("data").resolve()


def _path_of(data: str) -> Path | None:
    """Where a study is on the disk, or None for one that was uploaded or made from frames."""
    try:
        return locate(data).resolve()
    except InputError:
        return None
