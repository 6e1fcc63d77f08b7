"""Every notebook that nbkit ships runs, and typesets."""

import json
import re
from dataclasses import replace

import pytest
from helpers import ROOT

import nbkit
from nbkit import designs
from nbkit.project.notebook import PARAMETERS
from nbkit.reports import press
from nbkit.reports.look import Look
from nbkit.reports.notebook import Notebook
from nbkit.reports.targets import Plan, Wanted

PATHS = sorted([*ROOT.glob("notebooks/*/*.ipynb"), *ROOT.glob("templates/starters/*.ipynb")])
every_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: f"{path.parent.name}/{path.stem}")


@pytest.fixture(scope="module")
def batch():
    """One warm kernel for them all."""
    yield "notebooks"
    press.stop("notebooks")


def test_every_design_has_a_notebook_and_a_starter():
    assert set(designs.names()) == {path.stem for path in PATHS if path.parent.name == "starters"}
    assert set(designs.names()) == {path.parent.name for path in PATHS} - {"starters", "review"}


@every_notebook
def test_it_has_its_parameters_and_no_outputs(path):
    saved, notebook = json.loads(path.read_bytes()), Notebook.read(path)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in saved["cells"])
    assert tuple(notebook.parameters) == PARAMETERS
    assert saved["metadata"]["nbkit"]["design"] == notebook.design
    assert notebook.tidy


@every_notebook
def test_it_runs(path, batch):
    design, example = designs.get(Notebook.read(path).design), {}
    if path.parent.name == "starters":
        example = {"data": design.example, "species": design.available(nbkit.load(design.example))[0][0]}
    plan = Plan(Wanted((str(path),), **example), print)
    (job,) = plan.jobs
    outcome = press.Press(plan.packed, Look(), "today", 900, batch)(replace(job, formats=("html", "pdf")))
    assert not outcome.error
    page = re.sub(r'<head>.*</head>|src="[^"]*"', "", outcome.files["html"].decode(), flags=re.S)
    assert not re.findall(r'Not shown here.{40}|class="math.{60}|.{20}\b(?:nan|NaN|inf)\b', page)
    cells = json.loads(outcome.files["ipynb"])["cells"]
    assert not [shown for cell in cells for shown in cell.get("outputs", []) if shown["output_type"] == "stream"]
    assert job.command.split()[-1] in page[page.rindex("<h2") :]
