"""What `nbkit run` chooses to make, and the input that stops it before any kernel starts."""

import shlex
from pathlib import Path

import pytest
from helpers import command
from reports.supplements import PARAMETERS, edit, notebook, own_study, run

import nbkit
from nbkit.model import registry
from nbkit.model.scenario import Scenario
from nbkit.reports.kernel import Kernel
from nbkit.reports.notebook import ReportNotebook
from nbkit.reports.plan import Plan, file_name
from nbkit.reports.wanted import Wanted

SPECIES = ("chinook", "coho", "sockeye", "steelhead")


@pytest.fixture(autouse=True)
def no_kernel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Kernel, "start", lambda self: pytest.fail("a kernel started"))


def plan(*targets, notes=None, **wanted):
    return Plan(Wanted(targets, **wanted), ([] if notes is None else notes).append).jobs


def names(*targets, **wanted):
    return [job.name for job in plan(*targets, **wanted)]


def test_no_arguments_means_the_eight_nass_supplements():
    assert names() == [f"{design}/{each}-2021" for design in ("unstratified", "stratified") for each in SPECIES]


def test_data_alone_means_every_design_that_it_can_serve(tmp_path):
    of_example = {design.name for design in registry.every_design() if design.example == "lower_fraser"}
    assert {job.design for job in plan(data="lower_fraser")} >= of_example
    study = own_study(tmp_path / "river")
    assert {job.design for job in plan(data=str(study))} == {"unstratified", "stratified"}
    (study / "releases.csv").unlink()
    with pytest.raises(nbkit.InputError, match="no table 'releases'"):
        plan(data=str(study))


def test_years_that_a_species_lacks_are_told():
    notes = []
    assert names("unstratified", years=[2019, 2020], notes=notes) == [f"unstratified/sockeye-{y}" for y in (2019, 2020)]
    assert "unstratified/coho has no data for 2019-2020." in notes
    assert len(names("unstratified/sockeye", years="all")) == 31
    assert names("unstratified", "unstratified/sockeye", species="Sockeye") == ["unstratified/sockeye-2021"]


def test_a_study_without_the_notebooks_year_gives_its_last(tmp_path):
    path = notebook(tmp_path / "mine.ipynb", parameters=PARAMETERS.replace("2021", "1950"))
    assert names(str(path)) == ["unstratified/sockeye-2024"]


def test_a_review_is_one_report_a_species(tmp_path):
    notebook(tmp_path / "notebooks" / "review" / "mine.ipynb")
    assert names("notebooks/review/mine.ipynb", years=[2019, 2020, 2021]) == ["review/mine-sockeye"]
    own_study(tmp_path / "river")
    (tmp_path / "nbkit.toml").write_text("data = 'river'")
    assert names("review/mine") == [f"review/mine-{each}" for each in SPECIES]
    assert "review/mine-coho" in names("review", species="coho")
    assert {job.parameters["data"] for job in plan()} == {"river"}
    notes = []
    with pytest.raises(nbkit.InputError, match="No review suits"):
        plan("review", species="pink", notes=notes)
    assert any("review/mine is left out" in note for note in notes)


def test_a_setting_goes_to_the_designs_that_declare_it_in_its_declared_type():
    priors = {"delta.sd": "007", "count_error.sd": "0.1"}
    jobs = plan("stratified/coho", "sonar", priors=priors, options={"bounded": "false"})
    assert [job.parameters["priors"] for job in jobs] == [{"delta.sd": 7.0}, {"count_error.sd": 0.1}]
    assert [job.parameters["options"] for job in jobs] == [{"bounded": False}, {}]
    assert {"delta.sd=7", "bounded=false"} <= set(shlex.split(jobs[0].command))


def test_a_misspelt_prior_gives_one_error_from_a_flag_a_scenario_and_a_notebook(tmp_path):
    with pytest.raises(nbkit.InputError) as expected:
        nbkit.fit("nass", "unstratified", species="sockeye", priors={"mortality.men": -2})
    saved = tmp_path / "scenario.json"
    saved.write_text(Scenario("unstratified", "sockeye", 2021, {"mortality.men": -2}).to_json())
    path = notebook(tmp_path / "a.ipynb", parameters=PARAMETERS.replace("{}", '{"mortality.men": -2}', 1))
    for arguments in ["unstratified", "--prior", "mortality.men=-2"], ["--scenario", saved], [path]:
        with pytest.raises(nbkit.InputError) as raised:
            run(*arguments)
        assert str(raised.value) == str(expected.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("unstratifed", "Did you mean 'unstratified'"),
        ("unstratified/sokeye", "Did you mean 'sockeye'"),
        ("unstratified/coho --species sockeye", "different species"),
        ("unstratified/coho --years 2019", "no data for coho in year 2019. Choose from: 2021"),
        ("unstratified --years 2019-2030", "year 2030. Choose from: 1994-2024"),
        ("--years 2021-2019", "is not understood"),
        ("--years last", "is not understood"),
        ("--format html,pfd", "Did you mean 'pdf'"),
        ("--option bounded=maybe", "true or false"),
        ("--option bonded=true", "Did you mean 'bounded'"),
        ("--prior marked_fraction.a=[1,2]", "must be a number"),
        ("--seed -1", "seed is '-1'"),
        ("review/nothing", "Unknown review"),
        ("absent.ipynb", "Cannot open the notebook"),
        ("--templates absent", "not a folder"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(nbkit.InputError, match=message):
        run(*arguments.split())
    assert not Path("reports").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tags": ()}, "no cells tagged 'parameters'"),
        ({"parameters": PARAMETERS.replace("year", "yeer")}, "'yeer'.*Did you mean 'year'"),
        ({"parameters": PARAMETERS.replace("year = 2021", "")}, "does not set year"),
        ({"parameters": PARAMETERS.replace("2021", "2000 + 21")}, "computes year"),
        ({"parameters": PARAMETERS.replace("2021", "[2020, 2021]")}, "must be a number"),
        ({"parameters": PARAMETERS.replace("{}", "[1]", 1)}, "must be a mapping"),
        ({"fit": "print(year)"}, "fits no design"),
    ],
)
def test_bad_notebooks(tmp_path, changes, message):
    with pytest.raises(nbkit.InputError, match=message):
        run(notebook(tmp_path / "mine.ipynb", **changes))


def test_bad_input_exits_2_with_no_traceback(tmp_path):
    (tmp_path / "mine.ipynb").write_text("not JSON")
    done = command("run", "mine.ipynb", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "not a Jupyter notebook" in done.stderr


def test_outputs_never_land_on_inputs(tmp_path):
    study = own_study(tmp_path / "river")
    with pytest.raises(nbkit.InputError, match="an input"):
        run("unstratified", "--data", study, "--out", study)
    with pytest.raises(nbkit.InputError, match="an input"):
        run(notebook(tmp_path / "reports" / "unstratified" / "sockeye-2021.ipynb"))


def test_a_bad_template_is_refused(tmp_path):
    for name, message in ("reference.docx", "not a Word document"), ("reprot.css", "Did you mean 'report.css'"):
        (folder := tmp_path / name[:3]).mkdir()
        (folder / name).write_text("text")
        with pytest.raises(nbkit.InputError, match=message):
            run("--templates", folder)


def test_a_scenario_on_other_data_warns(tmp_path):
    saved, study, notes = tmp_path / "scenario.json", own_study(tmp_path / "river"), []
    saved.write_text(Scenario.of(nbkit.fit("nass", "unstratified", species="sockeye", year=2020)).to_json())
    assert names(scenario=saved, data=str(study), notes=notes) == ["unstratified/sockeye-2020"]
    assert not notes
    edit(study, "recoveries", "tagged", "77", species="sockeye", year=2020)
    plan(scenario=saved, data=str(study), notes=notes)
    assert "differ from those of" in notes[0]


def test_names_stay_apart_and_inside_the_folder(tmp_path):
    paths = [str(notebook(tmp_path / f"{name}.ipynb")) for name in "ab"]
    assert names(*paths) == ["unstratified/sockeye-2021-a", "unstratified/sockeye-2021-b"]
    safe = [file_name(text) for text in ("../x", "..\\x", "<b>", "a:b", "x" * 300, "x" * 301)]
    assert len(set(safe)) == len(safe)
    assert all(len(name) < 80 and not set(name) & set("./\\<>:") for name in safe)


@pytest.mark.parametrize(
    ("code", "can_share"),
    [
        ("print(fit.summary())", True),
        ("import altair as alt\nalt.Chart(fit.summary()).mark_bar()", True),
        ("import pandas as pd\npd.set_option('display.precision', 1)", False),
        ("import os", False),
        ("nbkit.show = print", False),
        ("%cd ..", False),
        ("open('notes.txt').read()", False),
    ],
)
def test_which_notebooks_may_share_a_kernel(tmp_path, code, can_share):
    assert ReportNotebook.read(notebook(tmp_path / "mine.ipynb", code)).can_share_kernel is can_share
