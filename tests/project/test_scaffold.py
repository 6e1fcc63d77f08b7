import json
import runpy
import shutil

import nbformat
import openpyxl
import pytest
from helpers import ROOT, command

import nbkit
from nbkit import InputError
from nbkit.analysis import validate
from nbkit.model import registry
from nbkit.model.context import case_for
from nbkit.project import folder as project
from nbkit.project import scaffold
from nbkit.tables.study import examples, from_upload

NOT_OF_NASS = next(design.name for design in registry.every_design() if design.example != "nass")


@pytest.fixture
def folder(tmp_path):
    scaffold.create(tmp_path / "my river", scaffold.project_files(["unstratified"]))
    return tmp_path / "my river"


@pytest.mark.parametrize("name", registry.names())
def test_a_new_project_is_clean_and_cannot_pass_for_field_data(name):
    design, files = registry.get(name), scaffold.project_files([name])
    study = from_upload("study.xlsx", files["study.xlsx"])
    found = validate.check(study)
    assert name in found.ready and not (found.problems or found.warnings)
    for table in design.all_tables:
        assert study.has(table) and study.read(table).rows["source"].str.startswith("stand-in").all()
    (path,) = (path for path in files if path.endswith(".ipynb"))
    notebook, values = nbformat.reads(files[path].decode(), 4), {}
    exec(next(cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())), values)
    assert values["data"] == "../../study.xlsx" and path == f"notebooks/{name}/{values['species']}.ipynb"
    case = case_for(study, design, values["species"], values["year"], values["options"])
    assert next(check for check in case.checks if check.name == "stand_in").status == "warn"


@pytest.mark.parametrize("name", examples())
def test_a_bundled_study_written_out_holds_the_same_data(name):
    original, copy = nbkit.load(name), from_upload("study.xlsx", scaffold.project_files([], name)["study.xlsx"])
    served = [design for design in registry.every_design() if design.available(original)]
    assert served
    for design in served:
        assert design.available(copy) == design.available(original)
        first, second = (case_for(study, design, *design.available(study)[-1], None) for study in (original, copy))
        assert first.season.digest() == second.season.digest()


def test_the_workbook_explains_and_guards_its_columns(folder):
    book = openpyxl.load_workbook(folder / "study.xlsx")
    for table in registry.get("unstratified").all_tables:
        for cell, column in zip(book[table.name][1], table.all_columns, strict=True):
            assert cell.value == column.name and column.description in cell.comment.text
    lists = {rule.formula1 for rule in book["harvest"].data_validations.dataValidation if rule.type == "list"}
    assert '"upper,between,lower"' in lists
    assert book["releases"].column_dimensions["C"].number_format == "@"
    assert book["published"].max_row == book["goals"].max_row == book["rates"].max_row == 1


def test_new_never_overwrites(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    done = command("new", tmp_path, "--design", "unstratified")
    assert done.returncode == 2 and "already has README.md" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_failed_project_leaves_no_file(tmp_path):
    (tmp_path / "notebooks").write_text("in the way")
    with pytest.raises(OSError):
        scaffold.create(tmp_path, {"a.txt": b"", "notebooks/b/c.ipynb": b""})
    assert [path.name for path in tmp_path.iterdir()] == ["notebooks"]


@pytest.mark.parametrize(
    ("names", "example", "cause"),
    [
        ([], None, "Name a design"),
        (["stratifed"], None, "Did you mean 'stratified'"),
        ([], "../data/nass", "Unknown bundled study"),
        ([NOT_OF_NASS], "nass", f"no data for the {NOT_OF_NASS} design"),
    ],
)
def test_bad_requests(names, example, cause):
    with pytest.raises(InputError, match=cause):
        scaffold.project_files(names, example)


def test_which_notebook_a_study_gets(folder, tmp_path):
    starter, nass = project.starter("unstratified"), ROOT / "notebooks" / "unstratified" / "chinook.ipynb"
    own = folder / "notebooks" / "unstratified" / "chinook.ipynb"
    copy = str(shutil.copytree(ROOT / "data" / "nass", tmp_path / "copy" / "nass"))
    assert project.notebook_for("unstratified", "chinook", None, folder) == own
    assert project.notebook_for("unstratified", "chinook", copy, folder) == own
    assert project.notebook_for("unstratified", "chinook", "nass", folder) == nass
    assert project.notebook_for("unstratified", "chinook", None, tmp_path) == nass
    assert project.notebook_for("unstratified", "chinook", copy, ROOT) == starter
    for species in "coho", "../stratified/coho":
        assert project.notebook_for("unstratified", species, None, folder) == starter
    (folder / "templates" / "starters").mkdir(parents=True)
    mine = shutil.copy(own, folder / "templates" / "starters" / "unstratified.ipynb")
    assert str(project.notebook_for("unstratified", "coho", None, folder)) == str(mine)


def test_a_projects_reviews_join_the_bundled_ones(folder, tmp_path):
    (folder / "notebooks" / "review").mkdir()
    (mine := folder / "notebooks" / "review" / "mine.ipynb").write_text(json.dumps({}))
    assert project.reviews(None, folder) == project.reviews(None, tmp_path) | {"mine": mine}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [("data = 'gone.xlsx'", "not there"), ("data = ", "cannot be read"), ("date = 'study.xlsx'", "not understood")],
)
def test_a_broken_project_never_falls_back_on_an_example(folder, settings, cause):
    assert project.own_data(folder) == str(folder / "study.xlsx")
    (folder / "nbkit.toml").write_text(settings)
    with pytest.raises(InputError, match=cause):
        project.own_data(folder)


def test_the_reference_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]()
    folder = ROOT / "docs" / "reference"
    names = [*(path.name for path in folder.glob("*.md")), "../upgrading.md"]
    written = {name: (folder / name).read_text(encoding="utf-8") for name in names}
    stale = sorted(name for name in pages | written if pages.get(name) != written.get(name))
    assert not stale, "run: python docs/generate.py"
