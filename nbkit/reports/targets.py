"""From the targets of `nbkit run` to the notebooks, studies and species that they mean."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nbkit.errors import InputError, unknown
from nbkit.model import Design, registry
from nbkit.model.case_cache import species_key
from nbkit.model.scenario import Scenario
from nbkit.project import folder as project
from nbkit.project.folder import REVIEW
from nbkit.reports.notebook import ReportNotebook
from nbkit.reports.studies import Studies
from nbkit.reports.wanted import Tell, Wanted

FIRST_STUDY = "nass"  # the example that a bare `nbkit run` reports outside a project


@dataclass(frozen=True)
class Series:
    """A notebook on one species of one study, before its years are chosen."""

    notebook: ReportNotebook
    data: str
    species: str
    target: str | None  # the review or the path that the user named, or None where the user named its design
    optional: bool = False  # it is one of all the species of a design, so it may lack the years that were asked for

    @property
    def design(self) -> Design:
        return registry.get(self.notebook.design)

    @property
    def label(self) -> str:
        """What names it on a command line."""
        return self.target or f"{self.notebook.design}/{self.species}"


class Targets:
    """Finds the series that a user wants. A target is DESIGN, DESIGN/SPECIES, review, review/NAME or a path."""

    def __init__(self, wanted: Wanted, scenario: Scenario | None, studies: Studies, tell: Tell) -> None:
        self._wanted = wanted
        self._scenario = scenario
        self._studies = studies
        self._tell = tell
        self._read_notebook = cache(ReportNotebook.read)
        self._data = project.own_data() if wanted.data is None else wanted.data  # None leaves it to each notebook
        self._species = wanted.species or (scenario.species if scenario else None)

    def series(self) -> list[Series]:
        """Each series once, however many targets name it."""
        found = {}
        for target in self._wanted.targets or self._default_targets():
            for series in self._of_target(target):
                found[series.notebook.path.resolve(), series.data, series.species] = series
        return list(found.values())

    def _default_targets(self) -> list[str]:
        if self._scenario:
            return [self._scenario.design]
        designs = registry.every_design()
        if self._data is None:
            first = [design for design in designs if design.example == FIRST_STUDY]
            first.sort(key=lambda design: len(design.tables))  # the simplest leads
            return [design.name for design in first]
        suited = [design.name for design in designs if self._suits(design, self._data)]
        return suited or [self._nearest_design(designs, self._data).name]

    def _suits(self, design: Design, data: str) -> bool:
        """Whether the design can fit the species that was asked for, or else any species."""
        present = self._studies.species(data, design)
        if self._species:
            return species_key(self._species) in present
        return bool(present)

    def _nearest_design(self, designs: list[Design], data: str) -> Design:
        """The design that a study comes closest to serving. Its error will say what the study lacks."""
        study = self._studies.get(data)

        def nearness(design: Design) -> tuple[bool, int]:
            fits_some_species = bool(design.available(study))
            return fits_some_species, sum(study.has(table) for table in design.tables)

        nearest = max(designs, key=nearness)
        if not any(nearness(nearest)):
            raise InputError(f"The study '{data}' has the tables of no design. See `nbkit check` and `nbkit new`.")
        return nearest

    def _of_target(self, target: str) -> list[Series]:
        if target.lower().endswith(".ipynb"):
            return [self._of_path(target)]
        folder, _, name = target.replace("\\", "/").partition("/")
        if folder == REVIEW:
            return self._of_reviews(name)
        if folder not in registry.names():
            raise InputError(f"{unknown('design', folder, registry.names())} Or give '{REVIEW}' or a notebook's path.")
        flagged = self._wanted.species
        if name and flagged and species_key(name) != species_key(flagged):
            raise InputError(f"'{target}' and --species {flagged} name different species. Keep one.")
        return list(self._of_design(registry.get(folder), name or self._species))

    def _of_path(self, path: str) -> Series:
        """A notebook that is named by its path keeps its own study, even in a project, unless --data names one."""
        notebook = self._read_notebook(Path(path))
        return self._series(notebook, self._wanted.data, self._species or notebook.parameter("species"), target=path)

    def _of_design(self, design: Design, named_species: str | None) -> Iterator[Series]:
        # With no study named, each bundled notebook reports its own.
        examples = {}
        if self._data is None:
            examples = {path.stem: path for path in project.bundled_notebooks(design.name)}
        study = design.example if self._data is None else self._data

        every_species: Sequence[str | None]
        if named_species:
            every_species = [named_species]
        elif examples:
            every_species = list(examples)
        else:
            every_species = self._species_to_try(study, design)

        for species in every_species:
            if species_key(species) in examples:
                data, path = None, examples[species_key(species)]
            else:
                species = self._studies.require_season(study, design, species).species
                data, path = study, project.notebook_for(design.name, species, study)
            notebook = self._read_notebook(path)
            if notebook.design != design.name:
                raise InputError(f"'{path}' fits the {notebook.design} design. Move it out of '{design.name}'.")
            yield self._series(notebook, data, species, target=None, optional=not named_species)

    def _of_reviews(self, name: str) -> list[Series]:
        """The series of one review or, with no name, of every review that suits the study."""
        paths = project.reviews(self._data)
        if name and name not in paths:
            raise unknown("review", name, paths)
        found = []
        for review in [name] if name else paths:
            target = f"{REVIEW}/{review}"
            notebook = self._read_notebook(paths[review])
            design = registry.get(notebook.design)
            data = self._data or _own_data(notebook)
            if not name and not self._suits(design, data):
                self._tell(f"{target} is left out: it needs data for the {design.name} design.")
            elif self._species or self._data is None:
                found.append(self._series(notebook, data, self._species or notebook.parameter("species"), target))
            else:
                for species in self._species_to_try(data, design):
                    found.append(self._series(notebook, data, species, target))
        if not found:
            raise InputError("No review suits this study and species. Name one to see what it lacks.")
        return found

    def _species_to_try(self, data: str, design: Design) -> Sequence[str | None]:
        """The species that a design can fit. If there are none, None is tried, and its error says why."""
        return self._studies.species(data, design) or [None]

    def _series(
        self, notebook: ReportNotebook, data: str | None, species: object, target: str | None, optional: bool = False
    ) -> Series:
        """A series that is known to have a season to fit. With no `data`, it reads the notebook's own study."""
        notebook.require("species", "year", "data")
        if data is None:
            data = _own_data(notebook)
        season = self._studies.require_season(data, registry.get(notebook.design), species)
        return Series(notebook, data, season.species, target, optional)


def _own_data(notebook: ReportNotebook) -> str:
    """The study that a notebook names. A path is tried from its own folder, as in JupyterLab, and then from here."""
    data = str(notebook.parameter("data"))
    beside = notebook.path.parent / data
    return os.path.normpath(beside) if beside.exists() else data
