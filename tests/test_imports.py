"""The rules on imports that CONTRIBUTING.md states. An import inside a function, or for types only, counts too."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

from nbkit.model import registry

# A module may import from its own layer and from earlier ones. Names that share a line may not import each other.
LAYERS = [
    {"errors", "files", "startup", "wording"},
    {"workers"},
    {"tables", "stats"},
    {"model"},
    {"analysis"},
    {"views"},
    {"designs"},
    {"api", "project"},
    {"dashboards"},
    {"reports"},
    {"cli"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
STANDARD_FILES = {"tables", "data", "priors", "engine", "checks", "sections", "simulate"}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {module_name(path): ast.parse(path.read_bytes()) for path in (ROOT / "nbkit").rglob("*.py")}


def imported_by(module):
    """The modules that it imports. `from package import name` counts as the submodule, where there is one."""
    found = set()
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in SOURCES else node.module)
    return found


OWN_IMPORTS = {module: imported_by(module) & set(SOURCES) for module in SOURCES}


def within(module, package):
    return module == package or module.startswith(f"{package}.")


def layer(module):
    return module.split(".")[1]


def design_of(module):
    return next((name for name in registry.names() if within(module, f"nbkit.designs.{name}")), None)


def test_imports_run_one_way():
    backwards = set()
    for module in set(SOURCES) - {"nbkit", "nbkit.__main__"}:
        for other in OWN_IMPORTS[module]:
            if other == "nbkit" or (layer(other) != layer(module) and HEIGHT[layer(other)] >= HEIGHT[layer(module)]):
                backwards.add((module, other))
    assert backwards == {("nbkit.api", "nbkit.dashboards")}


@pytest.mark.parametrize("package", ["tables", "stats", "model", "analysis", "views"])
def test_no_imports_run_in_a_circle(package):
    graph = {module: others for module, others in OWN_IMPORTS.items() if within(module, f"nbkit.{package}")}
    assert len(graph) > 3
    TopologicalSorter(graph).prepare()  # it raises on a circle, and names it


def test_a_design_is_imported_by_nothing_outside_its_folder():
    """So a design imports no sibling, and designs/shared imports no design."""
    outside = [
        (module, other)
        for module, others in OWN_IMPORTS.items()
        for other in others
        if design_of(other) not in (None, design_of(module))
    ]
    assert not outside


def test_only_the_registry_imports_by_name():
    by_name = set()
    for module, tree in SOURCES.items():
        for node in ast.walk(tree):
            name = getattr(node, "id", None) or getattr(node, "attr", None)
            if name in ("import_module", "__import__"):
                by_name.add(module)
    assert by_name == {"nbkit.model.registry"}


@pytest.mark.parametrize("design", registry.names())
def test_loading_a_design_loads_no_other_and_no_slow_library(design):
    program = f"import sys; from nbkit.model import registry; registry.get({design!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {design_of(module) for module in loaded} == {design, None}
    assert not {"altair", "arviz", "bambi", "ipywidgets", "pymc", "scipy.stats"} & set(loaded)


def test_a_simulator_imports_nothing_of_an_estimator():
    simulators = [module for module in SOURCES if within(module, "nbkit.designs") and "simulate" in module.split(".")]
    assert len(simulators) >= len(registry.names())
    for module in simulators:
        for other in OWN_IMPORTS[module]:
            assert not within(other, "nbkit.stats") or other == "nbkit.stats.summary", (module, other)  # for `Array`
            assert not within(other, "nbkit.designs") or other in simulators, (module, other)


@pytest.mark.parametrize("design", registry.names())
def test_every_design_has_the_same_files(design):
    """The two fishwheel designs are one model, so they find the files that they lack in designs/shared/fishwheel."""
    package = f"nbkit.designs.{design}"
    homes = [package]
    if any(within(other, "nbkit.designs.shared.fishwheel") for other in OWN_IMPORTS[package]):
        homes.append("nbkit.designs.shared.fishwheel")
    assert {name for name in STANDARD_FILES for home in homes if f"{home}.{name}" in SOURCES} >= STANDARD_FILES
    declared = registry.get(design)
    assert declared.name == design
    assert declared.simulator is sys.modules[f"{package}.simulate"].SIMULATOR
    assert declared.sections()


def test_each_library_stays_in_its_layer():
    homes = {
        "altair": {"views", "designs", "dashboards", "reports"},
        "ipywidgets": {"dashboards"},
        "voila": {"dashboards"},
        "papermill": {"reports"},
        "typer": {"cli"},
    }
    for module in SOURCES:
        for library in {name.split(".")[0] for name in imported_by(module)} & set(homes):
            assert layer(module) in homes[library], (module, library)
