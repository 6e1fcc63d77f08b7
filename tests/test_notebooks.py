"""Every notebook that nbkit ships runs, and typesets."""

import json
import re
from dataclasses import replace

import pytest
from helpers import ROOT

import nbkit
from nbkit.model import registry
from nbkit.project import folder as project
from nbkit.project.notebook import PARAMETERS, Notebook
from nbkit.reports.build_report import ReportBuilder, stop_kernels
from nbkit.reports.notebook import ReportNotebook
from nbkit.reports.plan import Plan
from nbkit.reports.theme import Theme
from nbkit.reports.wanted import Wanted

NOTEBOOKS = sorted(ROOT.glob("notebooks/*/*.ipynb"))
STARTERS = [project.starter(name) for name in registry.names()]
DRAWS = {"carcass": 6000, "temporal": 4000}  # as in those designs' own tests, whose fits are then read from the cache
every_notebook = pytest.mark.parametrize(
    "path", NOTEBOOKS + STARTERS, ids=lambda path: f"{path.parent.name}/{path.stem}"
)


@pytest.fixture(scope="module")
def batch_id():
    """One warm kernel for them all."""
    yield "notebooks"
    stop_kernels("notebooks")


def test_every_design_has_a_notebook_and_a_starter():
    assert {path.parent.name for path in NOTEBOOKS} - {"review"} == set(registry.names())
    assert sorted(ROOT.glob("notebooks/*/starter.md")) == STARTERS


@every_notebook
def test_it_has_its_parameters_and_no_outputs(path):
    notebook = ReportNotebook.read(path)
    saved = json.loads(notebook.text)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in saved["cells"])
    assert tuple(notebook.parameters) == PARAMETERS
    assert saved["metadata"]["nbkit"]["design"] == notebook.design
    assert notebook.can_share_kernel


@every_notebook
def test_it_runs(path, batch_id, tmp_path):
    wanted = Wanted((str(path),))
    if path in STARTERS:
        design = registry.get(path.parent.name)
        species, _year = design.available(nbkit.load(design.example))[0]
        written = tmp_path / "starter.ipynb"
        written.write_text(Notebook.read(path).text, encoding="utf-8")
        wanted = Wanted((str(written),), data=design.example, species=species)
    plan = Plan(wanted, print)
    (job,) = plan.jobs
    builder = ReportBuilder(plan.studies.pickled, Theme(), date="today", seconds=900, batch_id=batch_id)
    outcome = builder.build(replace(job, formats=("html", "pdf"), draws=DRAWS.get(job.design)))
    assert not outcome.error
    page = re.sub(r'<head>.*</head>|src="[^"]*"', "", outcome.files["html"].decode(), flags=re.S)
    assert not re.findall(r'Not shown here.{40}|class="math.{60}|.{20}\b(?:nan|NaN|inf)\b', page)
    cells = json.loads(outcome.files["ipynb"])["cells"]
    assert not [shown for cell in cells for shown in cell.get("outputs", []) if shown["output_type"] == "stream"]
    assert job.command.split()[-1] in page[page.rindex("<h2") :]
