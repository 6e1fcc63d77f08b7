"""What the package and its docs offer."""

import re
import tomllib

import pytest
import yaml
from helpers import ROOT, study

import nbkit
from nbkit.dashboards.page import Page
from nbkit.dashboards.settings import Key
from nbkit.model import registry


def test_the_public_names_are_those_that_a_notebook_needs():
    assert nbkit.__all__ == ["Fit", "InputError", "Study", "dashboard", "fit", "load", "show"]
    assert callable(nbkit.dashboard)


def test_the_conda_environment_takes_its_dependencies_from_pyproject():
    python, *rest = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert rest == ["pip", {"pip": ["--editable ."]}]
    assert python.replace("python=", ">=") == project["requires-python"]


def test_links_in_the_docs_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), *(ROOT / "data").rglob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


def code_of(page):
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)[1], names)
    return names


def test_the_worked_example_is_a_whole_design():
    counts = [{"species": "chum", "year": 2020, "stream": name, "seen": 400} for name in "ab"]
    fit = nbkit.fit(study(stream_counts=counts), code_of("adding-a-design.md")["DESIGN"])
    assert fit.estimate().mean == pytest.approx(800 * 19 / 15, rel=0.002)  # the mean of 800 / Beta(16, 4)
    for section in "headline", "inputs", "estimates", "priors", "checks", "sensitivity", "manager", "provenance":
        assert nbkit.show(fit, section).blocks()
    page = Page(fit)
    page.sidebar.controls[Key("prior", "efficiency.b")].text.value = "16"
    assert page.state.fit.estimate().mean == pytest.approx(800 * 31 / 15, rel=0.002)


def test_the_analysts_example_runs():
    assert code_of("analyst.md")["fit"].summary().loc["run_upper", "q025"] > 273_955


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert (citation["version"], citation["license"]) == (project["version"], project["license"])


def test_the_docs_list_each_designs_engines():
    page = (ROOT / "docs" / "engines.md").read_text(encoding="utf-8")
    rows = [line.split("|") for line in page.split("\n## ")[0].splitlines() if line.startswith("| ")]
    for design in registry.every_design():
        (engines,) = [row[2] for row in rows if f"`{design.name}`" in row[1]]
        assert re.findall(r"`(\w+)`", engines) == list(design.engines)


def test_the_docs_list_each_design_that_has_a_plan():
    part = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8").split("## Plan")[1].split("## ")[0]
    for design in registry.every_design():
        assert (f"`{design.name}`" in part) == ("plan" in design.sections())
