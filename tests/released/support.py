"""The released files, and ways to use nbkit that need nothing but its public names and commands."""

import io
import json
import re
import runpy
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pytest

import nbkit
from nbkit import designs
from nbkit.model import Result

RELEASE = Path(__file__).parent / "a384c1b"
CSV_STUDY = RELEASE / "csv_study"
DESIGNS = sorted(path.stem for path in (RELEASE / "workbooks").glob("*.xlsx"))
ESTIMATE = ["mean", "sd", "q025", "median", "q975"]


def stored(name):
    """The contents of one of the release's JSON files."""
    return json.loads((RELEASE / name).read_text(encoding="utf-8"))


def workbook(design):
    return RELEASE / "workbooks" / f"{design}.xlsx"


def copy_of_project(folder):
    """The path of a copy of the released project, in which commands may write."""
    return shutil.copytree(RELEASE / "project", folder / "project")


class Printed(NamedTuple):
    out: str
    err: str


def run(*arguments, status=0):
    """What `python -m nbkit` prints. It runs in this process, which spares each call a second or two of imports."""
    out, err = io.StringIO(), io.StringIO()
    line = ["nbkit", *map(str, arguments)]
    found = 0
    with patch.object(sys, "argv", line), redirect_stdout(out), redirect_stderr(err):
        try:
            runpy.run_module("nbkit", run_name="__main__")
        except SystemExit as stop:
            found = stop.code or 0
    assert found == status, err.getvalue()
    return Printed(out.getvalue(), err.getvalue())


def run_json(*arguments):
    return json.loads(run(*arguments, "--json").out)


def invented_rows(printed):
    """The number of stand-in or simulated rows that `nbkit check` counted in each table."""
    counts = re.findall(r"(\w+): ([\d,]+) (?:stand-in|simulated) row", printed)
    return {table: int(count.replace(",", "")) for table, count in counts}


def assert_kept(found, released, tolerance=1e-6, place="result"):
    """Every released key and value is still there. Keys may have been added."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in found, f"{place} has lost {key}"
            assert_kept(found[key], value, tolerance, f"{place}.{key}")
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=tolerance, abs=1e-9), place
    else:
        assert found == released, place


def assert_same_fit(record, released):
    """What `nbkit fit --json` printed has the released settings, data hash, figures and verdicts."""
    statuses = {check["name"]: check["status"] for check in record["checks"]}
    # SPAS finds its estimate by an optimiser, which may stop a step sooner on another processor.
    tolerance = 1e-4 if released["options"].get("model") == "spas" else 1e-6
    assert_kept(record | {"checks": statuses}, released, tolerance)


def fit_without_sampling(design):
    """A fit of a design's released workbook, which reads every row but whose draws are made up.

    It has the design's data hash and sections, without the minute that MCMC takes.
    """
    declared = designs.get(design)
    draws = {name: np.linspace(1000, 2000, 100) for name in declared.headlines}
    engines = {name: lambda request: Result(draws) for name in declared.engines}
    return nbkit.fit(workbook(design), replace(declared, engines=engines))


def displayed(thing):
    """As text, all that a notebook is sent when a cell ends in `thing`."""
    printed = io.StringIO()
    with redirect_stdout(printed):  # outside a kernel, IPython's `display` prints what it is given
        thing._ipython_display_()
    return printed.getvalue()
