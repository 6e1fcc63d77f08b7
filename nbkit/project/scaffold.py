"""The files of a new project."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from string import Template

import pandas as pd

from nbkit import designs
from nbkit.errors import InputError, unknown
from nbkit.files import bundled
from nbkit.model import Design
from nbkit.model.context import case_for
from nbkit.project import folder as project
from nbkit.project.notebook import Notebook
from nbkit.tables import Season, Table, load
from nbkit.tables.common import COMMON, GOALS, PUBLISHED, STUDY
from nbkit.tables.study import examples
from nbkit.tables.workbook import to_workbook
from nbkit.wording import listed

WORKBOOK = "study.xlsx"
EXAMPLE_ROW = "stand-in: example row"
FILLING_IN = (
    "Type or paste your own rows over the examples, and delete the examples that are left. A new season is new rows "
    "in the same sheets. Point at a column's name to see what it holds. A pale column may be left out.",
    "A shaded row is not field data, because its source begins with stand-in or simulated. Every result that uses "
    "one says so. When a row holds your own figures, change its source to say where they come from, or empty it.",
    "A blank is never read as zero. Leave out Total rows. Titles above a header, and sheets and columns of your "
    "own, do no harm.",
    "Save the workbook, and run nbkit check in this folder to list anything that needs mending.",
)

type Contents = tuple[dict[str, pd.DataFrame], dict[Design, list[str]]]  # the sheets, and each design's species


def project_files(names: Sequence[str], example: str | None = None) -> dict[str, bytes]:
    """By their paths in the project. With `example`, the workbook holds the whole of that bundled study."""
    named = [designs.get(name) for name in dict.fromkeys(names)]
    if example is None and not named:
        lines = [f"  {name}: {designs.get(name).description}" for name in designs.names()]
        raise InputError("Name a design with --design. Choose from:", *lines)
    frames, species = _example_rows(named) if example is None else _whole_study(example, named)
    chosen = named or list(species)
    title = listed(dict.fromkeys(design.title for design in chosen))
    notebooks = {
        f"notebooks/{design.name}/{name}.ipynb": _notebook(design, name)
        for design in chosen
        for name in species[design]
    }
    words = {
        "title": title,
        "workbook": WORKBOOK,
        "rows": f"the bundled study `{example}`" if example else "shaded example rows, which are not field data",
        "notebook": next(iter(notebooks)),
        "design": chosen[0].name,
    }
    files = {WORKBOOK: to_workbook(frames, _tables(species).values(), (title, *FILLING_IN))}
    for path in sorted((bundled("templates") / "project").iterdir()):
        files[path.name] = Template(path.read_text(encoding="utf-8")).substitute(words).encode()
    if example and (origin := bundled("data") / example / "README.md").is_file():
        files["SOURCES.md"] = origin.read_bytes()
    return files | notebooks


def create(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all of the files or none."""
    if taken := [name for name in files if (folder / name).exists(follow_symlinks=False)]:
        raise InputError(f"'{folder}' already has {listed(taken)}, and nothing was written. Choose another folder.")
    written = []
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except BaseException:
        for path in written:
            path.unlink()
        raise


def _tables(chosen: Iterable[Design]) -> dict[str, Table]:
    """The study's names first, and then the required tables. Of two declarations of one table, a design's own."""
    declared = [table for design in chosen for table in design.all_tables]
    tables: dict[str, Table] = {}
    for table in sorted(declared, key=lambda table: (table.name != STUDY.name, not table.required, table in COMMON)):
        tables.setdefault(table.name, table)
    return tables


def _whole_study(name: str, named: list[Design]) -> Contents:
    if name not in examples():
        raise unknown("bundled study", name, examples())
    study = load(bundled("data") / name)
    served = [design for design in map(designs.get, designs.names()) if design.available(study)]
    for design in named:
        if design not in served:
            names = ", ".join(each.name for each in served)
            raise InputError(f"The study '{name}' has no data for the {design.name} design. Choose from: {names}.")
    frames = {table.name: study.read(table).rows for table in _tables(served).values()}
    return frames, {design: sorted({species for species, _ in design.available(study)}) for design in served}


def _example_rows(named: list[Design]) -> Contents:
    """One season of each design's example, which fits as it is, with every row marked as a stand-in."""
    seasons = {design: _example_season(design) for design in named}
    # An example may rest on another design's estimate, and then needs that design's tables too.
    borrowed = {table for design, season in seasons.items() for table in season.used if table not in design.all_tables}
    for design in map(designs.get, designs.names()) if borrowed else ():
        if design not in seasons and any(table.required and table in borrowed for table in design.tables):
            seasons[design] = _example_season(design)
    frames = {}
    for name, table in _tables(seasons).items():
        parts = {
            design: season.used[own] if own in season.used and name != STUDY.name else season.peek(own)
            for design, season in seasons.items()
            for own in design.all_tables
            if own.name == name
        }
        rows = pd.concat(parts.values(), keys=[design.example for design in parts])
        rows = rows.drop_duplicates(list(table.key)) if table.key else rows[~rows.index.duplicated()]
        if name == STUDY.name:
            river = pd.DataFrame({"setting": ["river"], "value": ["Example River"]})
            rows = pd.concat([river, rows[rows["setting"] != "river"]])
        # Goals and earlier estimates enter no fit, so no stand-in warning would follow them into a report.
        frames[name] = rows.iloc[: 0 if table in (GOALS, PUBLISHED) else None].assign(source=EXAMPLE_ROW, note="")
    return frames, {design: [season.species] for design, season in seasons.items()}


def _example_season(design: Design) -> Season:
    """The season that fills most tables, and of those the latest."""
    study = load(bundled("data") / design.example)

    def rank(season: tuple[str, int]) -> tuple[int, int]:
        return sum(len(Season(study, *season).peek(table)) > 0 for table in design.tables), season[1]

    species, year = max(design.available(study), key=rank)
    return case_for(study, design, species, year, None).season


def _notebook(design: Design, species: str) -> bytes:
    """The design's starter, pointed at the project's workbook from the notebook's own folder."""
    notebook = Notebook.read(project.starter(design.name))
    values = {
        "species": json.dumps(species),
        "year": "None  # the study's last",
        "data": f'"../../{WORKBOOK}"',
    }
    return notebook.with_parameters(values).text.encode()
