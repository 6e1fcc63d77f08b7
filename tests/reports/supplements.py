"""Small notebooks and studies for the tests of `nbkit run`."""

import shutil

import nbformat
import pandas as pd
from helpers import ROOT
from nbformat import v4
from typer.testing import CliRunner

from nbkit.cli import fit as _fit  # noqa: F401  (with one command alone, Typer would not take its name)
from nbkit.cli import run as _run  # noqa: F401
from nbkit.cli.shared import app
from nbkit.stats.summary import Estimate

PARAMETERS = 'species = "sockeye"\nyear = 2021\ndata = "nass"\npriors = {}\noptions = {}\nseed = 1'
FIT = (
    "import nbkit\n"
    'fit = nbkit.fit(data, "unstratified", species=species, year=year, priors=priors, options=options, seed=seed)'
)


def notebook(path, *cells, parameters=PARAMETERS, fit=FIT, tags=("parameters",)):
    """A notebook that fits and shows its headline, then has `cells`: code as text, or cells."""
    first = [v4.new_markdown_cell("# A test supplement"), v4.new_code_cell(parameters, metadata={"tags": list(tags)})]
    first += [v4.new_code_cell(fit), v4.new_markdown_cell("## Summary")]
    rest = [v4.new_code_cell(c) if isinstance(c, str) else c for c in ('nbkit.show(fit, "headline")', *cells)]
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(v4.new_notebook(cells=first + rest), path)
    return path


def own_study(folder):
    shutil.copytree(ROOT / "data" / "nass", folder)
    return folder


def edit(folder, table, column, value, **where):
    """Change the first row of a study's table that matches."""
    rows = pd.read_csv(folder / f"{table}.csv", dtype=str, keep_default_na=False)
    chosen = rows.index[(rows[list(where)] == pd.Series(where).astype(str)).all(axis=1)][0]
    rows.loc[chosen, column] = value
    rows.to_csv(folder / f"{table}.csv", index=False)


def run(*arguments):
    """`nbkit run` in this process, which spares the imports. Bad input raises."""
    return CliRunner().invoke(app, ["run", *map(str, arguments)], catch_exceptions=False)


def estimates(folder, quantity="run_upper"):
    rows = pd.read_csv(
        folder / "estimates.csv", keep_default_na=False, converters=dict.fromkeys(Estimate._fields, float)
    )
    return rows[rows["quantity"] == quantity].set_index("year").sort_index()


def stamps(folder):
    """When each HTML report was written."""
    return {path.stem: path.stat().st_mtime_ns for path in folder.glob("*/*.html")}
