import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from nbkit.tables import Study

ROOT = Path(__file__).parent.parent


def peer(name):
    """A folder of other people's data, which is read in place. The test skips where it is absent."""
    folder = ROOT.parent / "shared" / "peers" / name
    if not folder.is_dir():
        pytest.skip(f"the peer data {name} is not here")
    return folder


def case(name):
    """The folder of a small invented study in tests/cases, on which an estimate once misled."""
    return ROOT / "tests" / "cases" / name


def command(*arguments, cwd=None, env=None):
    """Run `nbkit` as a user would."""
    line = [sys.executable, "-m", "nbkit", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, encoding="utf-8", cwd=cwd, env=env, timeout=900)


def frames(name):
    """A bundled study's tables as text, to edit."""
    paths = (ROOT / "data" / name).glob("*.csv")
    return {path.stem: pd.read_csv(path, dtype=str, keep_default_na=False) for path in paths}


def study(base=None, **tables):
    """A study of a bundled one's tables, with some replaced by frames or lists of rows, or removed by None."""
    merged = (frames(base) if base else {}) | tables
    return Study.from_frames("test", {name: pd.DataFrame(rows) for name, rows in merged.items() if rows is not None})


def check(fit, name):
    return next(each for each in fit.checks if each.name == name)
