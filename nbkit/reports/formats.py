"""A document as HTML, PDF and Word, with no LaTeX, browser or network."""

import base64
import json
import re
import tempfile
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from nbkit.reports.document import Document
from nbkit.reports.job import Failure
from nbkit.reports.look import Look
from nbkit.reports.pandoc import pandoc

FILTER = Path(__file__).with_name("paged.lua")
PICTURE = re.compile(r'src="data:image/(\w+)[^;]*;base64,([^"]*)"')
CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # XML cannot hold them
PPI = 240  # of Word's pictures


def render(document: Document, look: Look, kind: str) -> bytes:
    if kind == "html":
        return look.page("report.html", **vars(document)).encode(errors="replace")
    with tempfile.TemporaryDirectory(prefix="nbkit-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for file, content in look.files.items():
            (folder / file).write_bytes(content)
        return (_pdf if kind == "pdf" else _word)(document, look, folder)


def _convert(html: str, folder: Path, to: str, *arguments: str) -> bytes:
    """Pictures go to files, since pandoc parses long attributes slowly and Word cannot count on SVG."""
    count = 0

    def save(match: re.Match[str]) -> str:
        nonlocal count
        count += 1
        suffix, content = match[1], base64.b64decode(match[2])
        if suffix == "svg" and to == "docx":
            import vl_convert

            suffix, content = "png", vl_convert.svg_to_png(content.decode(), scale=72 / 96, ppi=PPI)
        (folder / f"picture-{count}.{suffix}").write_bytes(content)
        return f'src="picture-{count}.{suffix}"'

    html = CONTROL.sub("", PICTURE.sub(save, html))
    settings = "--from=html", f"--to={to}", "--shift-heading-level-by=-1", f"--lua-filter={FILTER}", "--output=-"
    return pandoc(html, *settings, "--syntax-highlighting=none", *arguments, folder=folder)


@cache
def _fonts() -> Any:
    import typst

    return typst.Fonts()


def _pdf(document: Document, look: Look, folder: Path) -> bytes:
    import typst

    main = folder / "nbkit-main.typ"
    head = '#import "report.typ": *\n#show: report.with(..json(bytes(sys.inputs.front)))\n'
    main.write_bytes(head.encode() + _convert(document.body, folder, "typst-smart"))
    front = {"title": document.title, "subtitle": document.subtitle, "byline": document.byline, "logo": look.logo}
    own_fonts = any(name.lower().endswith((".ttf", ".otf")) for name in look.files)
    try:
        fonts = [str(folder)] if own_fonts else _fonts()
        made = typst.compile(str(main), root=str(folder), font_paths=fonts, sys_inputs={"front": json.dumps(front)})
    except typst.TypstError as error:
        raise Failure(f"The PDF could not be typeset: {error.diagnostic.strip()}") from None
    assert isinstance(made, bytes)
    return made


def _word(document: Document, look: Look, folder: Path) -> bytes:
    lines = {"Title": document.title, "Subtitle": document.subtitle, "Date": document.byline}
    front = f'<div custom-style="Logo"><p><img src="{look.logo_uri}" height="44" alt="Logo"></p></div>'
    front += "".join(
        f'<div custom-style="{style}"><p>{escape(text)}</p></div>' for style, text in lines.items() if text
    )
    return _convert(front + document.body, folder, "docx", "--reference-doc=reference.docx", "--metadata=lang:en-CA")
