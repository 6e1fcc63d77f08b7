"""A model is compiled once on a computer, for inputs of any length."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

from nbkit.stats import model as hashes
from nbkit.stats import nuts, programs
from nbkit.stats.model import Model

IN_ANOTHER_PROCESS = f"""
import sys
sys.path.append("tests")
import {__name__} as tests
print(tests.means([1.0, 2.0, 6.0], lambda fraction, text: print(text)).round(1).tolist(), "pymc" in sys.modules)
"""


def shrunk(data):
    """The posterior mean is half of each observation."""
    import pymc as pm

    mean = pm.Normal("mean", 0, pm.Data("its own", 1.0), shape=data["seen"].shape, initval="prior")
    pm.Normal("observed", mean, 1, observed=data["seen"])


def means(seen, progress):
    run = nuts.sample(Model(shrunk, {"seen": seen}, any_shape=True), nuts.Settings(seed=1), progress)
    return run.posterior["mean"].mean(axis=0)


def compiles():
    """Whether a process that has fitted nothing yet must compile. Either way its answer is right."""
    programs._in_process.clear()
    steps = []
    assert means([2.0, -4.0], lambda fraction, text: steps.append(text)) == pytest.approx([1, -2], abs=0.05)
    return any("Compiling" in step for step in steps)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NBKIT_CACHE", str(tmp_path))
    return tmp_path / "models"


def test_of_two_processes_one_compiles_and_the_other_needs_no_pymc_for_another_length(folder):
    programs._in_process.clear()
    others = []

    def start_the_other_while_compiling(fraction, text):
        if not others:
            assert "only once" in text
            line = [sys.executable, "-u", "-c", IN_ANOTHER_PROCESS]
            others.append(subprocess.Popen(line, cwd=ROOT, stdout=subprocess.PIPE, text=True, bufsize=1))
            assert "Waiting" in others[0].stdout.readline()

    assert means([4.0], start_the_other_while_compiling) == pytest.approx([2], abs=0.05)
    printed = others[0].communicate(timeout=120)[0]
    assert printed.splitlines()[-1] == "[0.5, 1.0, 3.0] False" and "Compiling" not in printed


def test_it_is_compiled_again_after_damage_or_a_change_of_code_or_of_a_library(folder, monkeypatch):
    assert compiles() and not compiles()

    largest = max(folder.rglob("*.nbc"), key=lambda path: path.stat().st_size)
    content = np.fromfile(largest, np.uint8)
    content[len(content) // 2] ^= 1
    content.tofile(largest)
    assert compiles() and not compiles()

    monkeypatch.setattr("nbkit.files.code_hash", lambda: "another nbkit")
    assert compiles()
    monkeypatch.setattr(programs, "KEPT_ON_DISK", 1)
    monkeypatch.setattr(programs, "code_version", hashes.code_version.__wrapped__)
    monkeypatch.setattr(hashes, "version", lambda library: "99")
    assert compiles()
    assert len(list(folder.glob("*/about.json"))) == 2  # the oldest of the three has been dropped


def test_no_promise_is_made_of_a_model_that_cannot_be_kept(folder):
    folder.touch()
    programs._in_process.clear()
    steps = []
    assert means([2.0], lambda fraction, text: steps.append(text)) == pytest.approx([1], abs=0.05)
    assert steps[0] == "Compiling the model"
