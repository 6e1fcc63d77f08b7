"""A document as HTML, PDF and Word, with no LaTeX, browser or network."""

import base64
import itertools
import json
import re
import tempfile
from functools import cache
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from nbkit.reports.document import Document
from nbkit.reports.job import Failure
from nbkit.reports.pandoc import PAGE_FILTER, pandoc
from nbkit.reports.theme import Theme

if TYPE_CHECKING:
    import typst

EMBEDDED_PICTURE = re.compile(r'src="data:image/(?P<suffix>\w+)[^;]*;base64,(?P<content>[^"]*)"')
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # XML cannot hold these
WORD_PIXELS_PER_INCH = 240
POINTS_PER_PIXEL = 72 / 96
TYPST_PREAMBLE = b'#import "report.typ": *\n#show: report.with(..json(bytes(sys.inputs.front)))\n'


def render(document: Document, theme: Theme, kind: str) -> bytes:
    """The content of a report's file. `kind` is html, pdf or docx."""
    if kind == "html":
        return theme.page("report.html", **vars(document)).encode(errors="replace")
    with tempfile.TemporaryDirectory(prefix="nbkit-", ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        for name, content in theme.files.items():
            (folder / name).write_bytes(content)
        if kind == "pdf":
            return _pdf(document, theme, folder)
        return _word(document, theme, folder)


def _pdf(document: Document, theme: Theme, folder: Path) -> bytes:
    import typst

    main = folder / "nbkit-main.typ"
    main.write_bytes(TYPST_PREAMBLE + _convert(document.body, folder, "typst-smart"))
    front = {"title": document.title, "subtitle": document.subtitle, "byline": document.byline, "logo": theme.logo}
    has_own_fonts = any(name.lower().endswith((".ttf", ".otf")) for name in theme.files)
    try:
        fonts = [str(folder)] if has_own_fonts else _system_fonts()
        pdf = typst.compile(str(main), root=str(folder), font_paths=fonts, sys_inputs={"front": json.dumps(front)})
    except typst.TypstError as error:
        raise Failure(f"The PDF could not be typeset: {error.diagnostic.strip()}") from None
    assert isinstance(pdf, bytes)
    return pdf


@cache
def _system_fonts() -> "typst.Fonts":
    """The fonts of this machine, which are slow to search for."""
    import typst

    return typst.Fonts()


def _word(document: Document, theme: Theme, folder: Path) -> bytes:
    front = f'<div custom-style="Logo"><p><img src="{theme.logo_uri}" height="44" alt="Logo"></p></div>'
    for style, text in ("Title", document.title), ("Subtitle", document.subtitle), ("Date", document.byline):
        if text:
            front += f'<div custom-style="{style}"><p>{escape(text)}</p></div>'
    return _convert(front + document.body, folder, "docx", "--reference-doc=reference.docx", "--metadata=lang:en-CA")


def _convert(html: str, folder: Path, to: str, *arguments: str) -> bytes:
    """HTML in another of pandoc's formats. Each heading rises a level, since the title stands apart."""
    html = _move_pictures_to_files(html, folder, svg_as_png=to == "docx")  # Word cannot be counted on to show SVG
    html = CONTROL_CHARACTER.sub("", html)
    layout = ["--shift-heading-level-by=-1", f"--lua-filter={PAGE_FILTER}"]
    return pandoc(html, "--from=html", f"--to={to}", "--output=-", *layout, *arguments, folder=folder)


def _move_pictures_to_files(html: str, folder: Path, svg_as_png: bool) -> str:
    """The HTML with a file's name in the place of each embedded picture. Pandoc parses long attributes slowly."""
    numbers = itertools.count(1)

    def save(picture: re.Match[str]) -> str:
        suffix, content = picture["suffix"], base64.b64decode(picture["content"])
        if suffix == "svg" and svg_as_png:
            import vl_convert

            suffix = "png"
            content = vl_convert.svg_to_png(content.decode(), scale=POINTS_PER_PIXEL, ppi=WORD_PIXELS_PER_INCH)
        name = f"picture-{next(numbers)}.{suffix}"
        (folder / name).write_bytes(content)
        return f'src="{name}"'

    return EMBEDDED_PICTURE.sub(save, html)
