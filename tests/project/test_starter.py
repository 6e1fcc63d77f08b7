"""A starter is made from its design's notebooks, and says nothing of their river."""

import re

import nbformat
import pytest
from nbformat import v4

import nbkit
from nbkit.model import registry
from nbkit.project import folder as project
from nbkit.project.notebook import Notebook
from nbkit.tables.common import STUDY


def write_notebook(path, title, **sections):
    parameters = v4.new_code_cell('species = "chum"\nyear = 2021', metadata={"tags": ["parameters"]})
    cells = [v4.new_markdown_cell(title), parameters]
    for heading, words in sections.items():
        cells += [v4.new_markdown_cell(f"## {heading}\n\n{words}"), v4.new_code_cell(f"show('{heading}')")]
    nbformat.write(v4.new_notebook(cells=cells), path)


@pytest.fixture
def starter(tmp_path):
    write_notebook(tmp_path / "chum.ipynb", "# Bear River chum\n\nBears.", Weir="At Bear Lake.", Methods="Counts.")
    write_notebook(tmp_path / "pink.ipynb", "# Bear River pink", Flights="By air.", Methods="Counts.\n\nCurves.")
    return tmp_path / "starter.md"


def test_it_has_the_sections_of_all_the_notebooks_in_its_own_words(starter):
    starter.write_text("<!-- A comment. -->\n\n# Spawners\n\nAny river.\n\n## Weir\n\nAny weir.\n")
    assert [cell.source for cell in Notebook.read(starter).cells] == [
        "# Spawners\n\nAny river.",
        'species = "chum"\nyear = None',
        "## Weir\n\nAny weir.",
        "show('Weir')",
        "## Flights\n\nBy air.",
        "show('Flights')",
        "## Methods\n\nCounts.\n\nCurves.",
        "show('Methods')",
    ]


def test_words_under_a_heading_that_no_notebook_has_are_refused(starter):
    starter.write_text("# Spawners\n\n## Weirs\n\nAny weir.\n")
    with pytest.raises(nbkit.InputError, match="Did you mean '## Weir'"):
        Notebook.read(starter)


def test_a_design_without_the_words_has_no_starter(starter):
    with pytest.raises(nbkit.InputError, match="has no starter"):
        Notebook.read(starter)


@pytest.mark.parametrize("name", registry.names())
def test_it_names_no_place_of_the_example_except_to_cite_a_source(name):
    starter = Notebook.read(project.starter(name))
    nbformat.validate(nbformat.reads(starter.text, as_version=4))
    cells = [cell for cell in starter.cells if cell.kind == "markdown" and not cell.source.startswith("## Methods")]
    prose = "\n".join(cell.source for cell in cells)
    assert "bundled" not in prose
    for example in project.examples_of(name):
        settings = nbkit.load(example).read(STUDY).rows.set_index("setting")["value"]
        for place in settings.filter(["river", "lower_site", "upper_site"]):
            assert not re.search(rf"{re.escape(place.removesuffix(' River'))}(?! report)", prose)
