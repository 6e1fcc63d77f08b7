"""A design is removed by deleting its folder, notebooks, data, docs and tests. No other code has to change."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, command

from nbkit.model import registry

DESIGN, EXAMPLE = "gsi_cwt", "south_thompson"
FOLDERS = ("nbkit", "notebooks", "templates", "data", "docs", "tests", "benchmarks")

pytestmark = pytest.mark.skipif(DESIGN not in registry.names(), reason="that design has been removed")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the repository, less every file and folder that is named after the design or its example."""
    copy = tmp_path_factory.mktemp("checkout")
    left_out = shutil.ignore_patterns(DESIGN, f"{DESIGN}.*", EXAMPLE, "__pycache__", ".ipynb_checkpoints")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=left_out)
    shutil.copy(ROOT / "pyproject.toml", copy)
    return copy


def run_there(checkout, *arguments):
    """`python -m` looks in the current folder first, and the kernels of a batch look in PYTHONPATH."""
    return command(*arguments, cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)})


def test_no_code_that_is_left_names_it(checkout):
    code = [path for suffix in ("py", "ipynb", "toml", "html", "js") for path in checkout.rglob(f"*.{suffix}")]
    naming = {path.name for path in code if any(name in path.read_text("utf-8") for name in (DESIGN, EXAMPLE))}
    assert naming == {"test_removing_a_design.py"}


def test_it_is_no_longer_offered(checkout):
    refused = run_there(checkout, "fit", DESIGN)
    others = [name for name in registry.names() if name != DESIGN]
    assert refused.returncode == 2
    assert f"Choose from: {', '.join(others)}." in refused.stderr


def test_the_others_give_what_they_gave(checkout):
    arguments = "fit", "reverse", "--json", "--draws", 1000
    assert json.loads(run_there(checkout, *arguments).stdout) == json.loads(command(*arguments).stdout)


def test_a_project_is_still_made_checked_and_reported(checkout, tmp_path):
    assert run_there(checkout, "new", tmp_path, "--design", "pit").returncode == 0
    assert run_there(checkout, "check", tmp_path).returncode == 0
    made = run_there(checkout, "run", "--data", tmp_path / "study.xlsx", "--out", tmp_path / "reports")
    assert made.returncode == 0, made.stderr
    assert list((tmp_path / "reports" / "pit").glob("*.html"))


def test_the_tests_that_are_left_can_be_collected_and_the_reference_written(checkout):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        return subprocess.run(
            [sys.executable, *arguments], cwd=checkout, env=environment, capture_output=True, text=True
        )

    collected = python("-m", "pytest", "--collect-only", "-q", "-n0")
    assert collected.returncode == 0, collected.stdout[-2000:]
    assert DESIGN not in collected.stdout
    assert python("docs/generate.py").returncode == 0
    assert DESIGN not in (checkout / "docs" / "reference" / "README.md").read_text("utf-8")


def test_a_design_is_added_by_saving_one_file(checkout, tmp_path):
    page = (ROOT / "docs" / "adding-a-design.md").read_text("utf-8")
    added = checkout / "nbkit" / "designs" / "stream_walk.py"
    added.write_text(page.split("```python\n")[1].split("```")[0], "utf-8")
    (tmp_path / "stream_counts.csv").write_text("species,year,stream,seen,source\nchum,2020,a,800,simulated\n", "utf-8")
    try:
        record = json.loads(run_there(checkout, "fit", "stream_walk", "--data", tmp_path, "--json").stdout)
    finally:
        added.unlink()
    assert record["quantities"]["escapement"]["mean"] == pytest.approx(800 * 19 / 15, rel=0.002)
