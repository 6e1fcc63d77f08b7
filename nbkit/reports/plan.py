"""From what was asked for to the reports to make. All input is checked here, before any kernel starts."""

import hashlib
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.model.context import case_for
from nbkit.model.scenario import Scenario
from nbkit.project import folder as project
from nbkit.reports.job import Job
from nbkit.reports.settings import Settings, check_flags, settings_for
from nbkit.reports.studies import Studies
from nbkit.reports.targets import Series, Targets
from nbkit.reports.wanted import Tell, Wanted
from nbkit.reports.years import choose_years
from nbkit.views.command import run_command

LONGEST_NAME = 60  # characters of a species or a notebook in a file's name


class Plan:
    """`jobs`, with the `studies` that they read.

    A bad setting raises InputError. A problem in the data marks only the jobs that read it, unless that is all of them.
    """

    def __init__(self, wanted: Wanted, tell: Tell) -> None:
        self._wanted = wanted
        self._tell = tell
        self._scenario = Scenario.read(wanted.scenario) if wanted.scenario else None
        if self._scenario and self._scenario.notice:
            tell(f"Note: {self._scenario.notice}")
        self.studies = Studies()

        all_series = Targets(wanted, self._scenario, self.studies, tell).series()
        check_flags(wanted, self._scenario, [series.design for series in all_series])
        settings = {
            (each.notebook.path, each.species): settings_for(each.notebook, each.species, wanted, self._scenario)
            for each in all_series
        }
        years = wanted.years
        if not years and self._scenario:
            years = [self._scenario.year]

        jobs = []
        for series, year in choose_years(all_series, years, self.studies, tell):
            jobs.append(self._job(series, year, settings[series.notebook.path, series.species]))
        self.jobs = _named_apart(jobs)

        warnings = [warning for study in self.studies.loaded.values() for warning in study.warnings]
        for warning in dict.fromkeys(warnings):
            tell(f"Warning: {warning}")
        if all(job.problems for job in self.jobs):
            raise InputError(*self.problems)

    @property
    def problems(self) -> list[str]:
        """Each problem in the jobs' data, once."""
        return list(dict.fromkeys(problem for job in self.jobs for problem in job.problems))

    def _job(self, series: Series, year: int, settings: Settings) -> Job:
        """One report. Its fit is set up but not run, which checks its rows and converts its settings."""
        job = Job(_report_name(series, year), series.notebook, series.data, series.species, year)
        scenario = self._scenario
        draws = scenario.draws if scenario and self._wanted.draws is None else self._wanted.draws
        engine = scenario.engine if scenario else None
        options = settings.options
        try:
            case_under = partial(case_for, self.studies.get(series.data), series.design, series.species, year)
            if scenario:
                options = scenario.without_idle_defaults(options, case_under(options), flags=self._wanted.options)
            case = case_under(options)
            fit = Fit(case, settings.priors, settings.seed, draws, engine)
        except InputError as error:
            return replace(job, problems=error.problems)

        if scenario and scenario.data_hash not in ("", case.digest):
            path = self._wanted.scenario
            self._tell(f"The data for {job.name} differ from those of '{path}', so the answer may differ.")
        options = {name: fit.options[name] for name in options}
        return replace(
            job,
            parameters=_parameters(series, fit, options),
            draws=fit.requested_draws,
            engine=None if fit.engine == series.design.default_engine else fit.engine,
            command=self._command(series, fit, options),
            data_hash=case.digest,
            file_warnings=tuple(case.warnings),
        )

    def _command(self, series: Series, fit: Fit, options: dict[str, Any]) -> str:
        """The command that makes this one report again."""
        notebook = series.notebook
        data: str | None = series.data
        if series.target is None and project.notebook_for(notebook.design, series.species, data) != notebook.path:
            data = None  # naming the study would choose another notebook

        # No flag sets the engine, or takes away a notebook's own priors and options.
        own_engine = fit.engine != fit.design.default_engine
        own_settings = notebook.parameters.get("priors") or notebook.parameters.get("options")
        scenario = self._wanted.scenario if own_engine or own_settings else None
        return run_command(fit, target=series.target, data=data, scenario=scenario, priors=fit.given, options=options)


def _parameters(series: Series, fit: Fit, options: dict[str, Any]) -> dict[str, Any]:
    """The values for those parameters that the notebook has. papermill can write a list into a cell, but no tuple."""
    values = {
        "species": fit.species,
        "year": fit.year,
        "data": series.data,
        "priors": fit.given,
        "options": {name: list(value) if isinstance(value, tuple) else value for name, value in options.items()},
        "seed": fit.seed,
    }
    return {name: value for name, value in values.items() if name in series.notebook.parameters}


def _report_name(series: Series, year: int) -> str:
    species = file_name(series.species)
    if series.notebook.is_review:
        return f"{project.REVIEW}/{file_name(series.notebook.name)}-{species}"
    return f"{series.design.name}/{species}-{year}"


def file_name(text: str) -> str:
    """Text as part of a file's name on any system. If it has to change, a hash keeps it apart from similar texts."""
    safe = re.sub(r"[^\w -]", "_", text)[:LONGEST_NAME]
    if safe == text:
        return text
    return f"{safe}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _named_apart(jobs: list[Job]) -> list[Job]:
    """The jobs under names that differ. Where two notebooks report one season, each one's name joins its report's."""
    counts = Counter(job.name for job in jobs)
    renamed = []
    for job in jobs:
        if counts[job.name] > 1:
            job = replace(job, name=f"{job.name}-{file_name(job.notebook.name)}")
        renamed.append(job)
    for name, count in Counter(job.name.lower() for job in renamed).items():  # some disks ignore case
        if count > 1:
            raise InputError(f"Two of these notebooks would both be written as '{name}'. Rename one, or use two --out.")
    return renamed
