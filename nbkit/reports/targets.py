"""From what was asked for to the reports to make. All input is checked here, before any kernel starts."""

import hashlib
import os
import pickle
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nbkit import designs
from nbkit.errors import InputError, unknown
from nbkit.files import bundled
from nbkit.model import Design, Fit, context
from nbkit.model import priors as declared
from nbkit.model.context import case_for
from nbkit.model.options import settle, to_mapping, to_whole
from nbkit.model.scenario import Scenario
from nbkit.project import folder as project
from nbkit.project.folder import REVIEW
from nbkit.reports.job import Job
from nbkit.reports.notebook import Notebook
from nbkit.tables import Study, load
from nbkit.views.command import run_command
from nbkit.wording import year_ranges

FIRST_RUN = ("unstratified", "stratified")  # what a bare `nbkit run` makes outside a project


@dataclass(frozen=True)
class Wanted:
    """The arguments of `nbkit run` that choose reports and their settings."""

    targets: tuple[str, ...] = ()
    data: str | None = None
    species: str | None = None
    years: list[int] | Literal["all"] | None = None
    priors: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    seed: int | None = None
    scenario: Path | None = None


class Series(NamedTuple):
    """A notebook on one species of one study, before its years are chosen."""

    target: str  # what names it on a command line
    notebook: Notebook
    data: str
    species: str
    named: bool  # the user asked for this species

    @property
    def review(self) -> bool:
        return self.notebook.path.absolute().parent.name == REVIEW


class Plan:
    """`jobs`, with the `studies` that they read. Bad settings raise; bad data marks only the jobs that read it."""

    def __init__(self, wanted: Wanted, note: Callable[[str], None]) -> None:
        self.wanted, self.note = wanted, note
        self.scenario = Scenario.read(wanted.scenario) if wanted.scenario else None
        self.studies: dict[str, Study] = {}
        self.packed: dict[str, bytes] = {}  # each study as it was read, for kernels
        self._read = cache(Notebook.read)
        self._data = wanted.data if wanted.data is not None else project.own_data()
        self._species = wanted.species or (self.scenario.species if self.scenario else None)
        found = [each for target in wanted.targets or self._everything() for each in self._series(target)]
        series = list({(each.notebook.path.resolve(), each.data, each.species): each for each in found}.values())
        self._check_settings(series)
        self.jobs = _named_apart([self._job(each, year) for each, years in self._years(series) for year in years])
        for warning in dict.fromkeys(text for study in self.studies.values() for text in study.warnings):
            note(f"Warning: {warning}")
        if all(job.problems for job in self.jobs):
            raise InputError(*dict.fromkeys(problem for job in self.jobs for problem in job.problems))

    def _study(self, data: str) -> Study:
        if data not in self.studies:
            self.studies[data] = load(data)
            self.packed[data] = pickle.dumps(self.studies[data])
        return self.studies[data]

    def _species_in(self, design: str, data: str) -> list[str]:
        return sorted({species for species, _ in designs.get(design).available(self._study(data))})

    def _suits(self, design: str, data: str) -> bool:
        present = self._species_in(design, data)
        return _plain(self._species) in present if self._species else bool(present)

    def _everything(self) -> list[str]:
        if self.scenario:
            return [self.scenario.design]
        if self._data is None:
            return list(FIRST_RUN)
        if suited := [name for name in designs.names() if self._suits(name, self._data)]:
            return suited
        study = self._study(self._data)

        def nearness(name: str) -> tuple[bool, int]:
            return bool(self._species_in(name, study.name)), sum(map(study.has, designs.get(name).tables))

        if any(nearness(nearest := max(designs.names(), key=nearness))):
            return [nearest]  # its error says what the study lacks
        raise InputError(f"The study '{self._data}' has the tables of no design. See `nbkit check` and `nbkit new`.")

    def _series(self, target: str) -> Iterator[Series]:
        if target.lower().endswith(".ipynb"):
            notebook = self._read(Path(target))
            yield self._one(target, notebook, self.wanted.data, self._species or self._own(notebook, "species"))
            return
        first, _, second = target.replace("\\", "/").partition("/")
        if first == REVIEW:
            yield from self._reviews(second)
            return
        if first not in designs.names():
            raise InputError(f"{unknown('design', first, designs.names())} Or give '{REVIEW}' or a notebook's path.")
        if second and self.wanted.species and _plain(second) != _plain(self.wanted.species):
            raise InputError(f"'{target}' and --species {self.wanted.species} name different species. Keep one.")
        named, example = second or self._species, designs.get(first).example
        own = {path.stem: path for path in sorted((bundled("notebooks") / first).glob("*.ipynb"))}
        if self._data is None and own and not named:
            present: list[Any] = list(own)
        else:
            present = [named] if named else self._species_in(first, self._data or example) or [None]
        for species in present:
            if self._data is None and _plain(species) in own:
                notebook, data = self._read(own[_plain(species)]), None
            else:
                data = example if self._data is None else self._data
                species = (
                    context.current().cases.find_season(self._study(data), designs.get(first), species, None).species
                )
                notebook = self._read(project.notebook_for(first, species, data))
            if notebook.design != first:
                raise InputError(f"'{notebook.path}' fits the {notebook.design} design. Move it out of '{first}'.")
            each = self._one(first, notebook, data, species)
            yield each._replace(target=f"{first}/{each.species}", named=bool(named))

    def _reviews(self, name: str) -> Iterator[Series]:
        paths = project.reviews(self._data)
        if name and name not in paths:
            raise unknown("review", name, paths)
        found = False
        for stem in [name] if name else paths:
            notebook = self._read(paths[stem])
            data = self._data or self._own_data(notebook)
            if not name and not self._suits(notebook.design, data):
                self.note(f"{REVIEW}/{stem} is left out: it needs data for the {notebook.design} design.")
                continue
            if self._species or self._data is None:
                present: list[Any] = [self._species or self._own(notebook, "species")]
            else:
                present = self._species_in(notebook.design, data) or [None]
            for species in present:
                found = True
                yield self._one(f"{REVIEW}/{stem}", notebook, data, species)
        if not found:
            raise InputError("No review suits this study and species. Name one to see what it lacks.")

    def _own(self, notebook: Notebook, name: str) -> Any:
        notebook.require([name])
        return notebook.parameters[name]

    def _own_data(self, notebook: Notebook) -> str:
        """A notebook's relative path is meant from its own folder, as JupyterLab reads it, or from this one."""
        data = str(self._own(notebook, "data"))
        beside = notebook.path.parent / data
        return os.path.normpath(beside) if beside.exists() else data

    def _one(self, target: str, notebook: Notebook, data: str | None, species: Any) -> Series:
        notebook.require(["species", "year", "data"])
        data = self._own_data(notebook) if data is None else data
        season = context.current().cases.find_season(self._study(data), designs.get(notebook.design), species, None)
        return Series(target, notebook, data, season.species, True)

    def _check_settings(self, series: list[Series]) -> None:
        used = [designs.get(name) for name in dict.fromkeys(each.notebook.design for each in series)]
        if self.scenario and (others := [d.name for d in used if d.name != self.scenario.design]):
            raise InputError(f"'{self.wanted.scenario}' is a scenario for {self.scenario.design}, not {others[0]}.")
        for kind, given, names in (
            ("prior", self.wanted.priors, dict.fromkeys(name for design in used for name in design.numbers)),
            ("option", self.wanted.options, dict.fromkeys(each.name for design in used for each in design.options)),
        ):
            for name in given:
                if name not in names:
                    raise unknown(kind, name, names)
        for each in series:
            design, settings = designs.get(each.notebook.design), self._settings(each.notebook)
            declared.convert_priors(design.priors, settings["priors"])
            settle(design.options, settings["options"])
            each.notebook.require(name for name in ("priors", "options") if settings[name])
            each.notebook.require(["seed"] if settings["seed"] != 1 else [])

    def _settings(self, notebook: Notebook) -> dict[str, Any]:
        """The notebook's settings or else the scenario's, and over them the flags that its design declares."""
        design = designs.get(notebook.design)
        base = vars(self.scenario) if self.scenario else notebook.parameters
        priors = {name: value for name, value in self.wanted.priors.items() if name in design.numbers}
        options = {o.name: self.wanted.options[o.name] for o in design.options if o.name in self.wanted.options}
        seed = base.get("seed", 1) if self.wanted.seed is None else self.wanted.seed
        return {
            "priors": to_mapping("priors", base.get("priors")) | priors,
            "options": to_mapping("options", base.get("options")) | options,
            "seed": to_whole("seed", seed, (0, 2**32 - 1)),
        }

    def _years(self, series: list[Series]) -> Iterator[tuple[Series, list[int]]]:
        have = [[year for species, year in self._seasons(each) if species == each.species] for each in series]
        spec = self.wanted.years or ([self.scenario.year] if self.scenario else None)
        if spec is None:
            for each, years in zip(series, have, strict=True):
                own = each.notebook.parameters["year"]
                own = years[-1] if own is None else to_whole("year", own, (0, 9999))
                yield each, [own if own in years else years[-1]]
            return
        anywhere = {year for years in have for year in years}
        asked = anywhere if spec == "all" else set(spec)
        # A range may span years with no study, but one that ends on such a year is a slip.
        for year in sorted(asked - anywhere):
            if not {year - 1, year + 1} <= asked:
                self._refuse(series[max(range(len(series)), key=lambda at: len(have[at]))], year)
        for each, years in zip(series, have, strict=True):
            chosen, lacking = sorted(asked & set(years)), asked - set(years)
            if each.named and not chosen:
                self._refuse(each, min(asked))
            if lacking and spec != "all" and not each.review:
                self.note(f"{each.target} has no data for {year_ranges(lacking)}.")
            yield each, chosen[-1:] if each.review else chosen

    def _seasons(self, series: Series) -> list[tuple[str, int]]:
        return designs.get(series.notebook.design).available(self.studies[series.data])

    def _refuse(self, series: Series, year: int) -> None:
        context.current().cases.find_season(
            self.studies[series.data], designs.get(series.notebook.design), series.species, year
        )

    def _job(self, series: Series, year: int) -> Job:
        notebook, design = series.notebook, designs.get(series.notebook.design)
        if series.review:
            name = f"{REVIEW}/{file_name(notebook.path.stem)}-{file_name(series.species)}"
        else:
            name = f"{design.name}/{file_name(series.species)}-{year}"
        where = {"species": series.species, "year": year, "data": series.data}
        job, settings = Job(name, notebook, series.species, year, series.review, where), self._settings(notebook)
        draws, engine = (self.scenario.draws, self.scenario.engine) if self.scenario else (None, None)
        try:
            case = case_for(self.studies[series.data], design, series.species, year, settings["options"])
            fit = Fit(case, settings["priors"], settings["seed"], draws, engine)
        except InputError as error:
            return replace(job, problems=error.problems)
        digest = case.season.digest()
        if self.scenario and self.scenario.data_hash not in ("", digest):
            self.note(f"The data for {name} differ from those of '{self.wanted.scenario}', so the answer may differ.")
        options = {name: fit.options[name] for name in settings["options"]}
        typed = {
            "priors": fit.given,
            "options": {k: list(v) if isinstance(v, tuple) else v for k, v in options.items()},
        }
        parameters = {k: v for k, v in (where | typed | {"seed": fit.seed}).items() if k in notebook.parameters}
        sampling = _sampling(design, fit)
        command = self._command(series, fit, options, bool(sampling))
        return replace(job, parameters=parameters, sampling=sampling, command=command, checked=(digest, *case.warnings))

    def _command(self, series: Series, fit: Fit, options: dict[str, Any], sampled: bool) -> str:
        notebook = series.notebook
        by_design = series.target == f"{notebook.design}/{series.species}"
        names_data = (
            not by_design or project.notebook_for(notebook.design, series.species, series.data) == notebook.path
        )
        needs_scenario = sampled or notebook.parameters.get("priors") or notebook.parameters.get("options")
        return run_command(
            fit,
            data=series.data if names_data else None,
            priors=fit.given,
            options=options,
            target=None if by_design else series.target,
            scenario=self.wanted.scenario if needs_scenario else None,
        )


def _sampling(design: Design, fit: Fit) -> dict[str, Any]:
    draws = {} if fit.requested_draws is None else {"draws": fit.requested_draws}
    return draws | ({} if fit.engine == next(iter(design.engines)) else {"engine": fit.engine})


def _plain(species: object) -> str:
    return " ".join(str(species).lower().split())


def file_name(text: str) -> str:
    """Text as part of a file's name on any system. Different texts stay different."""
    safe = re.sub(r"[^\w -]", "_", text)[:60]
    return safe if safe == text else f"{safe}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _named_apart(jobs: Iterable[Job]) -> list[Job]:
    """Where two notebooks report on one season, the name of each is added to its report's."""
    jobs = list(jobs)
    counts = Counter(job.name for job in jobs)
    jobs = [
        replace(job, name=f"{job.name}-{file_name(job.notebook.path.stem)}") if counts[job.name] > 1 else job
        for job in jobs
    ]
    for name, count in Counter(job.name.lower() for job in jobs).items():
        if count > 1:
            raise InputError(f"Two of these notebooks would both be written as '{name}'. Rename one, or use two --out.")
    return jobs
