"""The pandoc that comes in a wheel. A copy on the user's PATH may be years older, so it is never used."""

import os
import re
import subprocess
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from nbkit.reports.job import Failure

PAGE_FILTER = Path(__file__).with_name("paged.lua")  # fits a report's HTML to the pages of a PDF or of Word

# Pandoc's Markdown, less what Jupyter would read as plain text, so that a supplement says what its notebook shows.
MARKDOWN = (
    "markdown+lists_without_preceding_blankline+autolink_bare_uris-auto_identifiers-blank_before_header"
    "-blank_before_blockquote-citations-example_lists-fancy_lists-footnotes-inline_notes-implicit_figures"
    "-multiline_tables-pandoc_title_block-raw_tex-simple_tables-subscript-superscript-yaml_metadata_block"
)
CODE_OR_MATH = re.compile(
    r"""
    ```.*?``` | `[^`\n]*`       # code, which is matched only so that nothing inside it is
    | \$\$.*?\$\$               # an equation on a line of its own
    | \$[^$\n]*\$               # mathematics in a sentence
    | (?P<environment> \\begin\{ (?P<name>[a-z]+\*?) \} .*? \\end\{ (?P=name) \} )
    """,
    re.DOTALL | re.VERBOSE,
)
EQUATION_TAG = re.compile(r"\\tag\{([^{}]*)\}")
PLAIN_HEADING = re.compile(r"(?P<marks>#{1,6}) (?P<words>[A-Za-z ,]+)")


def pandoc(text: str, *arguments: str, folder: Path | None = None) -> bytes:
    """What pandoc makes of some text. It looks for pictures and templates in `folder`."""
    command = [str(_program()), "--wrap=none", "--quiet", "--syntax-highlighting=none", *arguments]
    process = subprocess.run(command, input=text.encode(errors="replace"), capture_output=True, cwd=folder)
    if process.returncode:
        raise Failure(f"Pandoc could not convert it: {process.stderr.decode(errors='replace').strip()}")
    return process.stdout


def _program() -> Path:
    package = find_spec("pypandoc")
    assert package and package.origin
    return Path(package.origin).parent / "files" / ("pandoc.exe" if os.name == "nt" else "pandoc")


@lru_cache(maxsize=512)
def from_markdown(text: str) -> str:
    """Markdown as HTML with MathML. Prose is the same in every year's report, so it is converted once."""
    heading = PLAIN_HEADING.fullmatch(text.strip())
    if heading:  # many cells hold no more, and starting pandoc is slow
        level = len(heading["marks"])
        return f"<h{level}>{heading['words']}</h{level}>"
    text = CODE_OR_MATH.sub(_as_pandoc_reads_it, text)
    return pandoc(text, f"--from={MARKDOWN}", "--to=html", "--mathml", "--columns=9999").decode()


def _as_pandoc_reads_it(match: re.Match[str]) -> str:
    """Jupyter typesets an environment that has no dollar signs, and shows an equation's tag. Pandoc does neither."""
    text = match[0]
    if match["environment"]:
        text = f"$${text}$$"
    if text.startswith("$$"):
        text = EQUATION_TAG.sub(r"\\qquad\\text{(\1)}", text)
    return text
