"""What a supplement holds, in each format."""

import base64
import io
import re
import zipfile
from html import unescape

import openpyxl
import pandas as pd
import pypdf
import pytest
import vl_convert
from helpers import ROOT
from nbformat import v4
from reports.supplements import edit, notebook, own_study, run

import nbkit
from nbkit.reports import formats, outputs
from nbkit.reports.document import Document
from nbkit.reports.theme import Theme

RIVER = '=1+1 <b>$x$ #import "a" @b'
DOT = vl_convert.svg_to_png('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="9"/></svg>')
CELLS = [
    v4.new_markdown_cell("## Estimates"),
    'nbkit.show(fit, "estimates")',
    v4.new_markdown_cell("## Field notes\nOwn prose, [a dead link](#nowhere).\n\n![The weir](weir.png)"),
    v4.new_markdown_cell("![Far](https://example.invalid/far.png)\n\n$$\\hat N = \\frac{M C}{R}$$"),
    'import pandas as pd\npd.DataFrame({"reach": ["- canyon", "1. --mouth"], "fish": [4321, None]})',
    'pd.DataFrame({"crew": ["<i>styled</i>"], "n": [1]}).style.highlight_max("n").set_caption("The crews")',
    'print("printed <u>")',
    'import altair as alt\nalt.Chart(pd.DataFrame({"x": [1, 2]}), title="Own chart").mark_tick().encode(x="x")',
    v4.new_code_cell("import matplotlib.pyplot as plt\nplt.plot([1, 2]);", metadata={"caption": "Own plot"}),
    "import ipywidgets\nipywidgets.IntSlider()",
]


def read(kind, content):
    """A report's text, and how many pictures it has besides the logo (None in a PDF, where they are drawn)."""
    if kind == "pdf":
        text, pictures = "\n".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages), None
    else:
        markup = (
            content if kind == "html" else zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml")
        ).decode()
        pictures = len(re.findall("<img |<w:drawing>", markup)) - 1
        text = unescape(re.sub(r"<head>.*</head>|<[^>]*>", "", markup, flags=re.S))
    return " ".join(text.split()), pictures


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("Nisga'a é {x}")
    study = own_study(home / "study")
    edit(study, "study", "value", RIVER, setting="river")
    (home / "weir.png").write_bytes(DOT)
    arguments = "--data", study, "--out", home / "out", "--prior", "marked_fraction.a=2.5", "--seed", "007"
    done = run(notebook(home / "mine.ipynb", *CELLS), *arguments, "--format", "html,pdf,docx")
    assert done.exit_code == 0, done.output
    return home / "out"


@pytest.fixture(scope="module")
def fit(folder):
    settings = {"species": "sockeye", "year": 2021, "priors": {"marked_fraction.a": 2.5}, "seed": 7}
    return nbkit.fit(folder.parent / "study", "unstratified", **settings)


def report(folder, kind):
    return (folder / "unstratified" / f"sockeye-2021.{kind}").read_bytes()


@pytest.mark.parametrize("kind", ["html", "pdf", "docx"])
def test_every_format_has_everything_in_order_and_no_code(folder, fit, kind):
    text, pictures = read(kind, report(folder, kind))
    text = re.sub(r"- ?- ?seed", "--seed", text)  # the length of the folder's name decides where the command wraps
    expected = [f"{RIVER} sockeye, 2021", "A test supplement", "Summary", "do not manage by it", "Contents", "Table 1."]
    expected += ["Own prose, a dead link", "The weir", "Not shown here: the picture https", "- canyon", "4321"]
    expected += ["1. --mouth", "The crews", "<i>styled</i>", "printed <u>", "Own chart", "Own plot"]
    expected += ["Not shown here: an interactive widget", "What made this report", fit.season.digest()[:12], "--seed 7"]
    at = 0
    for words in expected:
        assert words in text[at:]
        at = text.index(words, at)
    assert "2.5" in text[: text.index("Contents")]
    assert not re.search(r"import (nbkit|pandas)|\b(nan|NaN|inf)\b", text)
    figures = [int(number) for number in re.findall(r"Figure (\d+)\.", text)]
    assert figures == list(range(1, len(figures) + 1))
    assert len(figures) >= 3
    assert pictures in (None, len(figures))


def test_html_needs_no_network_or_script(folder):
    page = report(folder, "html").decode()
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)', page))
    assert not re.search(r"<script|<link|@import|url\(", page)
    assert "<mfrac>" in page
    assert set(re.findall(r'<li[^>]*><a href="#(\w+)', page)) == set(re.findall(r'<h[23] id="(\w+)', page))


def test_word_has_real_tables_equations_and_page_numbers(folder):
    word = zipfile.ZipFile(io.BytesIO(report(folder, "docx")))
    body = word.read("word/document.xml").decode()
    assert body.count("<w:tbl>") == report(folder, "html").count(b"<table") >= 3
    assert "<m:f>" in body
    assert set(re.findall(r"PAGEREF (\w+)", body)) <= set(re.findall(r'bookmarkStart[^>]*w:name="(\w+)', body))
    assert "footerReference" in body
    assert b"PAGE" in word.read("word/footer1.xml")


def test_pdf_has_page_numbers_and_typeset_equations(folder):
    text = read("pdf", report(folder, "pdf"))[0]
    assert re.search(r"Page (\d+) of \1\b", text)
    assert "frac" not in text.replace("fraction", "")
    assert "\N{MATHEMATICAL ITALIC CAPITAL M}" in text


def test_the_index_and_the_tables_hold_the_fit_with_its_caveats(folder, fit):
    for rows in pd.read_csv(folder / "estimates.csv"), pd.read_excel(folder / "estimates.xlsx", engine="calamine"):
        assert rows.iloc[0, :3].to_dict() == {"design": "unstratified", "species": "sockeye", "year": 2021}
        pd.testing.assert_frame_equal(
            rows.set_index("quantity")[fit.summary().columns], fit.summary(), check_dtype=False
        )
        assert rows["caveats"].str.contains("stand-in").all()
        assert set(rows["changed"]) == {"marked_fraction.a=2.5"}
    book = openpyxl.load_workbook(folder / "estimates.xlsx")
    assert book["classical"].max_row > 1
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert f"{round(fit.estimate().median, -3):,.0f}" in page
    assert "do not manage by it" in page
    links = set(re.findall(r'href="([^"]*)', page))
    assert len(links) == 6
    assert all((folder / link).is_file() for link in links)


def test_a_user_replaces_the_logo_the_styles_and_the_reference_document(tmp_path):
    standard = ROOT / "templates" / "report"
    (tmp_path / "logo.png").write_bytes(DOT)
    (tmp_path / "report.css").write_text("h1 { color: teal }")
    (tmp_path / "report.typ").write_bytes((standard / "report.typ").read_bytes().replace(b"us-letter", b"a4"))
    with zipfile.ZipFile(standard / "reference.docx") as old, zipfile.ZipFile(tmp_path / "reference.docx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"Times New Roman", b"Garamond"))
    document = Document("Title", "", "Made today", "<p>Text</p>")
    page, pdf, word = (formats.render(document, Theme(tmp_path), kind) for kind in ("html", "pdf", "docx"))
    assert b"color: teal" in page
    assert base64.b64encode(DOT) in page
    first = pypdf.PdfReader(io.BytesIO(pdf)).pages[0]
    assert (round(first.mediabox.width), len(first.images)) == (595, 1)
    word = zipfile.ZipFile(io.BytesIO(word))
    assert b"Garamond" in word.read("word/styles.xml")
    assert DOT in map(word.read, word.namelist())


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"text/html": "<p>Kept</p><script>draw()</script>"}, "Kept.*Not shown here: interactive"),
        ({"text/markdown": "**Bold**", "text/plain": "object"}, "<strong>Bold"),
        ({"text/latex": r"\begin{align} a &= b \end{align}"}, "<mtable>"),
        ({"application/json": {"a": "<"}, "text/plain": "object"}, "&lt;"),
        ({"application/vnd.plotly.v1+json": {}}, "Not shown here: .*plotly"),
    ],
)
def test_other_outputs_are_shown_or_noted(data, expected):
    assert re.search(expected, outputs.to_html({"output_type": "display_data", "data": data, "metadata": {}}, ""))
