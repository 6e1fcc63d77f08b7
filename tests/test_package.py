"""The shape of the package."""

import ast
import re
import tomllib

import pytest
import yaml
from helpers import ROOT, study

import nbkit
from nbkit.dashboards.page import Page

# A module may import from its own layer and from earlier ones. Names that share a line may not import each other.
LAYERS = [
    {"errors", "files", "startup", "wording"},
    {"workers"},
    {"tables", "stats"},
    {"model"},
    {"designs"},
    {"analysis"},
    {"views"},
    {"project"},
    {"live"},
    {"api"},
    {"publish", "serve", "scaffold"},
    {"cli"},
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    height = {name: at for at, names in enumerate(LAYERS) for name in names}
    backwards = []
    for path in (ROOT / "nbkit").rglob("*.py"):
        own = path.relative_to(ROOT / "nbkit").parts[0].removesuffix(".py")
        if not own.startswith("__"):
            others = {name.split(".")[1] for name in imports(path) if name.startswith("nbkit.")} - {own}
            backwards += [
                (str(path.relative_to(ROOT)), o) for o in others if height[own] and height.get(o, 99) >= height[own]
            ]
    assert not backwards


def test_only_views_draw_and_only_the_dashboard_has_widgets():
    homes = {"altair": {"views", "live", "publish"}, "ipywidgets": {"live"}, "voila": {"serve"}, "typer": {"cli"}}
    for path in (ROOT / "nbkit").rglob("*.py"):
        for library in {name.split(".")[0] for name in imports(path)} & set(homes):
            assert path.relative_to(ROOT / "nbkit").parts[0] in homes[library], (path, library)


def test_the_public_names_are_those_that_a_notebook_needs():
    assert nbkit.__all__ == ["Fit", "InputError", "Study", "dashboard", "fit", "load", "show"]
    assert callable(nbkit.dashboard)


def test_the_conda_environment_takes_its_dependencies_from_pyproject():
    python, *rest = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert rest == ["pip", {"pip": ["--editable ."]}]
    assert python.replace("python=", ">=") == project["requires-python"]


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "data").rglob("*.md")]:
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
    page.sidebar.controls["prior.efficiency.b"].text.value = "16"
    assert page.state.fit.estimate().mean == pytest.approx(800 * 31 / 15, rel=0.002)


def test_the_analysts_example_runs():
    assert code_of("analyst.md")["fit"].summary().loc["run_upper", "q025"] > 273_955
