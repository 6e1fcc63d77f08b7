"""What a server offers. An address is only ever looked up here, and never becomes a path."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import nbformat

from nbkit import api
from nbkit.errors import InputError
from nbkit.model import Design, context, registry
from nbkit.project import folder as project
from nbkit.project.notebook import Notebook
from nbkit.tables import Season, Study, load
from nbkit.wording import capital, species_name, year_ranges

# It runs after a notebook's parameters cell. Each value is filled in as a Python literal.
OPENING_CELL = """\
import nbkit.dashboards.served

species = {species!a}
data = {data!a}
year = nbkit.dashboards.served.open_page({query!a}, data, {design!a}, species, year, globals().get("options"))
"""


class Group(NamedTuple):
    """What the list of dashboards says above the species of one design or review."""

    title: str
    description: str


@dataclass(frozen=True)
class Entry:
    """One page: a notebook, with the study and the species that it is run for."""

    route: str
    river: str
    group: Group
    design: str
    data: str
    species: str
    years: tuple[int, ...]
    notebook: Path
    review: bool = False

    @property
    def species_in_words(self) -> str:
        return capital(species_name(self.species))

    @property
    def years_in_words(self) -> str:
        return year_ranges(self.years)

    @property
    def needs_compiling(self) -> bool:
        return not self.review and not registry.get(self.design).has_exact_engine

    def fit_ahead(self) -> None:
        """Fit the page's own season, so that its model is compiled and its fit is kept before a viewer comes."""
        silent = context.RunContext(progress=lambda fraction, text: None)
        with suppress(InputError, OSError), context.using(silent):  # the page will say what is wrong
            parameters = Notebook.read(self.notebook).parameters()
            year = parameters["year"] if parameters.get("year") in self.years else self.years[-1]
            settings = {name: parameters[name] for name in ("priors", "options", "seed") if name in parameters}
            api.fit(self.data, self.design, species=self.species, year=year, **settings)

    def notebook_to_run(self, query: str, home: str) -> nbformat.NotebookNode:
        """The notebook, with a cell that gives it this entry's parameters, and with what the page's template needs.

        A link's query goes in as text, for the dashboard to check. `home` is the address of the list of dashboards.
        """
        saved = Notebook.read(self.notebook)
        if not saved.parameters_positions:
            raise InputError(f"{self.notebook.name} has no cell tagged 'parameters', so it cannot be given a study.")
        notebook = nbformat.reads(saved.text, as_version=4)
        opening = OPENING_CELL.format(species=self.species, data=self.data, design=self.design, query=query)
        notebook.cells.insert(saved.parameters_positions[0] + 1, nbformat.v4.new_code_cell(opening))
        notebook.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": "Python 3"}
        notebook.metadata.nbkit = {"title": self.group.title, "home": home, "dashboard": _dashboard_position(notebook)}
        return notebook


def _dashboard_position(notebook: nbformat.NotebookNode) -> int | None:
    """The position of the cell that shows the dashboard. The page hides the others until the full report is chosen."""
    for position, cell in enumerate(notebook.cells):
        if cell.cell_type == "code" and "dashboard(" in cell.source:
            return position
    return None


def entries(data: str | None) -> dict[str, Entry]:
    """The pages by route: every design that one study can serve or, with none, every design on its examples."""
    own_study = load(data) if data else None
    found = {}
    for design in sorted(registry.every_design(), key=_place_in_list):
        studies = [own_study] if own_study else [load(name) for name in project.examples_of(design.name)]
        for study in studies:
            for entry in _entries_of(study, design):
                found[entry.route] = entry
    if own_study and not found:
        raise InputError(f"No design can be fitted to '{data}'. To see why, run: nbkit check \"{data}\"")
    return found


def _place_in_list(design: Design) -> tuple[bool, str, str]:
    """Designs are listed by their example, beginning with the Nass."""
    return design.example != "nass", design.example, design.title


def _entries_of(study: Study, design: Design) -> Iterator[Entry]:
    """For each species, the design's own page and then its reviews."""
    years_by_species: dict[str, list[int]] = {}
    for species, year in design.available(study):
        years_by_species.setdefault(species, []).append(year)
    reviews = _live_reviews(study, design)
    for species, years in years_by_species.items():
        entry = Entry(
            route=f"{design.name}/{species}.ipynb",
            river=Season(study, species, years[-1]).setting("river", default=Path(study.name).name),
            group=Group(design.title, design.description),
            design=design.name,
            data=study.name,
            species=species,
            years=tuple(years),
            notebook=project.notebook_for(design.name, species, study.name),
        )
        yield entry
        for name, review in reviews.items():
            yield replace(
                entry,
                route=f"review/{name}/{species}.ipynb",
                group=Group(review.title, "A review, with sliders of its own."),
                notebook=review.path,
                review=True,
            )


def _live_reviews(study: Study, design: Design) -> dict[str, Notebook]:
    """The design's review notebooks that are marked to be served, by name."""
    reviews = {}
    for name, path in project.reviews(study.name).items():
        review = Notebook.read(path)
        if review.metadata.get("design") == design.name and review.metadata.get("live"):
            reviews[name] = review
    return reviews
