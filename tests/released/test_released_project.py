"""A released project is checked and run, and its released reports folder is taken up with nothing lost."""

import zipfile

import nbformat
import pandas as pd
import papermill
import pytest
from bs4 import BeautifulSoup
from helpers import command
from released.support import CSV_STUDY, ESTIMATE, RELEASE, assert_kept, copy_of_project, run, run_json, stored

OWN_WORDS = "This paragraph is the project"
NEW_REPORT = "unstratified/sockeye-2019"


def unpack_reports(folder):
    with zipfile.ZipFile(RELEASE / "reports.zip") as archive:
        archive.extractall(folder)
    return folder / "reports"


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    """The reports folder as the release left it, with sockeye in 2020 and 2021."""
    return unpack_reports(tmp_path_factory.mktemp("before"))


@pytest.fixture(scope="module")
def after(tmp_path_factory):
    """The same folder once the project has been run for 2019."""
    project = copy_of_project(tmp_path_factory.mktemp("after"))
    reports = unpack_reports(project)
    done = command("run", "unstratified/sockeye", "--years", 2019, cwd=project)
    assert done.returncode == 0, done.stderr
    return reports


def index_rows(reports):
    """The text of each row of the index, with what its one table says of every row, by the address of its report."""
    page = BeautifulSoup((reports / "index.html").read_text(encoding="utf-8"), "html.parser")
    of_all = [each.text.removeprefix("Every report below: ") for each in page.select("main > p.caveat")]
    return {row.a["href"]: [*row.stripped_strings, *of_all] for row in page.select("tbody tr")}


def assert_rows_kept(found, released):
    earlier = found[found["report"] != NEW_REPORT].reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier[released.columns], released)


def test_commands_in_the_project_read_its_study(monkeypatch):
    monkeypatch.chdir(RELEASE / "project")
    printed = run("check").out
    assert "no problems, no warnings" in printed
    assert "unstratified: chinook 2021; coho 2021; sockeye 1994-2024; steelhead 2021" in printed
    record = run_json("fit", "unstratified", "--species", "sockeye", "--year", 2019)
    assert record["data_hash"] == stored("figures/project.json")["data_hash"]


def test_the_projects_own_notebook_gives_the_released_figures(after):
    released = stored("figures/project.json")
    report = (after / f"{NEW_REPORT}.html").read_text(encoding="utf-8")
    assert OWN_WORDS in report
    assert released["data_hash"] in report
    estimates = pd.read_csv(after / "estimates.csv").query("year == 2019").set_index("quantity")
    assert_kept(estimates[ESTIMATE].to_dict(orient="index"), released["quantities"])


def test_earlier_reports_are_left_as_they_were(before, after):
    files = sorted((before / "unstratified").iterdir())
    assert len(files) == 4
    for path in files:
        assert (after / "unstratified" / path.name).read_bytes() == path.read_bytes()


def test_the_index_keeps_all_that_it_said_of_earlier_reports(before, after):
    released, found = index_rows(before), index_rows(after)
    assert list(found) == [*released, f"{NEW_REPORT}.html"]
    for address, texts in released.items():
        assert not set(texts) - set(found[address])


def test_the_tables_of_estimates_keep_their_earlier_rows(before, after):
    assert_rows_kept(pd.read_csv(after / "estimates.csv"), pd.read_csv(before / "estimates.csv"))
    sheets = pd.read_excel(after / "estimates.xlsx", sheet_name=None, engine="calamine")
    for name, released in pd.read_excel(before / "estimates.xlsx", sheet_name=None, engine="calamine").items():
        assert_rows_kept(sheets[name], released)


def test_run_obeys_its_flags_and_a_released_scenario(tmp_path):
    (tmp_path / "look").mkdir()
    (tmp_path / "look" / "report.css").write_text("body { color: #123456 }")
    what = ["--scenario", RELEASE / "scenarios" / "unstratified.json", "--data", RELEASE / "project" / "study.xlsx"]
    how = ["--format", "html", "--out", "filed", "--templates", "look", "--jobs", 1, "--timeout", 600, "--force"]
    done = command("run", *what, *how, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "#123456" in (tmp_path / "filed" / f"{NEW_REPORT}.html").read_text(encoding="utf-8")
    estimates = pd.read_csv(tmp_path / "filed" / "estimates.csv").set_index("quantity")
    released = stored("figures/scenarios/unstratified.json")["fit"]
    assert_kept(estimates[ESTIMATE].to_dict(orient="index"), released["quantities"])


def test_plain_papermill_sets_every_parameter_of_a_released_notebook(tmp_path, monkeypatch):
    notebook = nbformat.read(RELEASE / "project" / "notebooks" / "unstratified" / "chinook.ipynb", as_version=4)
    fitted = "print(fit.species, fit.year, fit.priors['mortality.mean'], fit.options['bounded'], fit.seed)"
    notebook.cells = [*notebook.cells[:3], nbformat.v4.new_code_cell(fitted)]  # as far as the fit
    nbformat.write(notebook, tmp_path / "in.ipynb")
    parameters = {
        "species": "coho",
        "year": 2023,
        "data": str(CSV_STUDY),
        "priors": {"mortality.mean": -1.5},
        "options": {"bounded": True},
        "seed": 9,
    }
    monkeypatch.chdir(tmp_path)
    executed = papermill.execute_notebook("in.ipynb", "out.ipynb", parameters, progress_bar=False)
    assert executed.cells[-1].outputs[0].text == "coho 2023 -1.5 True 9\n"
