"""What a server offers. An address is only ever looked up here, and never becomes a path."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from nbkit import designs
from nbkit.errors import InputError
from nbkit.model import Design
from nbkit.project import folder as project
from nbkit.project.notebook import Notebook
from nbkit.tables import Season, Study, load
from nbkit.wording import capital, species_name, year_ranges


@dataclass(frozen=True)
class Entry:
    route: str
    river: str
    group: tuple[str, str]  # a heading and a sentence
    design: str
    data: str
    species: str
    seasons: tuple[int, ...]
    notebook: Path
    review: bool = False

    @property
    def label(self) -> str:
        return capital(species_name(self.species))

    @property
    def years(self) -> str:
        return year_ranges(self.seasons)

    def read(self, query: str) -> Any:
        """The notebook with this entry's parameters. A link's query goes in as text, for the dashboard to check."""
        saved = Notebook.read(self.notebook)
        notebook = nbformat.reads(saved.text, as_version=4)
        cells = notebook.cells
        if not saved.parameters_positions:
            raise InputError(f"{self.notebook.name} has no cell tagged 'parameters', so it cannot be given a study.")
        lines = [
            f"species, data = {self.species!a}, {self.data!a}",
            "from nbkit.dashboards.served import open_page as _open",
            f"year = _open({query!a}, data, {self.design!a}, species, year, globals().get('options'))",
        ]
        cells.insert(saved.parameters_positions[0] + 1, nbformat.v4.new_code_cell("\n".join(lines)))
        code = [at for at, cell in enumerate(cells) if cell.cell_type == "code" and "dashboard(" in cell.source]
        notebook.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": "Python 3"}
        notebook.metadata.nbkit = {"title": self.group[0], "dashboard": code[0] if code else None}
        return notebook


def entries(data: str | None) -> dict[str, Entry]:
    """For one study every design that it can serve; with none, every design on its bundled examples."""
    own = load(data) if data else None
    found: dict[str, Entry] = {}
    for design in sorted(map(designs.get, designs.names()), key=lambda d: (d.example != "nass", d.example, d.title)):
        for study in [own] if own else map(load, project.examples_of(design.name)):
            found |= {entry.route: entry for entry in _of_design(study, design)}
    if own and not found:
        raise InputError(f"No design can be fitted to '{data}'. To see why, run: nbkit check \"{data}\"")
    return found


def _of_design(study: Study, design: Design) -> Iterator[Entry]:
    years: dict[str, list[int]] = {}
    for species, year in design.available(study):
        years.setdefault(species, []).append(year)
    reviews = {name: Notebook.read(path) for name, path in project.reviews(study.name).items()}
    for species, each in years.items():
        river = Season(study, species, each[-1]).setting("river", Path(study.name).name)
        about = river, design.name, study.name, species, tuple(each)
        notebook = project.notebook_for(design.name, species, study.name)
        yield Entry(
            f"{design.name}/{species}.ipynb", about[0], (design.title, design.description), *about[1:], notebook
        )
        for name, review in reviews.items():
            if review.metadata.get("design") == design.name and review.metadata.get("live"):
                group = review.title, "A review, with sliders of its own."
                yield Entry(
                    f"review/{name}/{species}.ipynb",
                    about[0],
                    group,
                    *about[1:],
                    review.path,
                    True,
                )
