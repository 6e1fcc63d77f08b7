"""The files of a new project."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template

from nbkit.errors import InputError
from nbkit.files import bundled
from nbkit.model import Design, registry
from nbkit.project import example_rows
from nbkit.project import folder as project
from nbkit.project.notebook import Notebook
from nbkit.tables.workbook import to_workbook
from nbkit.wording import listed

WORKBOOK = "study.xlsx"
FILLING_IN = (
    "Type or paste your own rows over the examples, and delete the examples that are left. A new season is new rows "
    "in the same sheets. Point at a column's name to see what it holds. A pale column may be left out.",
    "A shaded row is not field data, because its source begins with stand-in or simulated. Every result that uses "
    "one says so. When a row holds your own figures, change its source to say where they come from, or empty it.",
    "A blank is never read as zero. Leave out Total rows. Titles above a header, and sheets and columns of your "
    "own, do no harm.",
    "Save the workbook, and run nbkit check in this folder to list anything that needs mending.",
)


def project_files(design_names: Sequence[str], example: str | None = None) -> dict[str, bytes]:
    """The content of each file, by its path in the project. With `example`, the workbook holds that bundled study."""
    designs = [registry.get(name) for name in dict.fromkeys(design_names)]
    if example is not None:
        contents = example_rows.whole_study(example, designs)
    elif designs:
        contents = example_rows.one_season_each(designs)
    else:
        choices = [f"  {design.name}: {design.description}" for design in registry.every_design()]
        raise InputError("Name a design with --design. Choose from:", *choices)
    designs = designs or list(contents.species)

    notebooks = {}
    for design in designs:
        for species in contents.species[design]:
            notebooks[f"notebooks/{design.name}/{species}.ipynb"] = _notebook(design, species)

    title = listed(dict.fromkeys(design.title for design in designs))
    files = {WORKBOOK: to_workbook(contents.rows, contents.tables, (title, *FILLING_IN))}
    files |= _filled_templates(
        title=title,
        workbook=WORKBOOK,
        rows=f"the bundled study `{example}`" if example else "shaded example rows, which are not field data",
        notebook=next(iter(notebooks)),
        design=designs[0].name,
    )
    if example:
        sources = bundled("data") / example / "README.md"
        if sources.is_file():
            files["SOURCES.md"] = sources.read_bytes()
    return files | notebooks


def create(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all of the files or none, and never over one that is there."""
    taken = [name for name in files if (folder / name).exists(follow_symlinks=False)]
    if taken:
        raise InputError(f"'{folder}' already has {listed(taken)}, and nothing was written. Choose another folder.")
    written = []
    try:
        for name, content in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except BaseException:
        for path in written:
            path.unlink()
        raise


def _filled_templates(**words: str) -> dict[str, bytes]:
    """The files of `templates/project`, with these words in the place of their `$names`."""
    files = {}
    for path in sorted((bundled("templates") / "project").iterdir()):
        template = Template(path.read_text(encoding="utf-8"))
        files[path.name] = template.substitute(words).encode()
    return files


def _notebook(design: Design, species: str) -> bytes:
    """The design's starter, pointed at the project's workbook from the notebook's own folder."""
    starter = Notebook.read(project.starter(design.name))
    parameters = {"species": json.dumps(species), "year": "None  # the study's last", "data": f'"../../{WORKBOOK}"'}
    return starter.with_parameters(parameters).text.encode()
