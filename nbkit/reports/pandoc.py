"""The pandoc that comes in a wheel. A copy on the user's PATH may be years older, so it is never used."""

import os
import re
import subprocess
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from nbkit.reports.job import Failure

# Pandoc's Markdown, less what Jupyter would read as plain text, so that a supplement says what its notebook shows.
MARKDOWN = (
    "markdown+lists_without_preceding_blankline+autolink_bare_uris-auto_identifiers-blank_before_header"
    "-blank_before_blockquote-citations-example_lists-fancy_lists-footnotes-inline_notes-implicit_figures"
    "-multiline_tables-pandoc_title_block-raw_tex-simple_tables-subscript-superscript-yaml_metadata_block"
)
MATH = re.compile(
    r"```.*?```|`[^`\n]*`|\$\$.*?\$\$|\$[^$\n]*\$|(?P<bare>\\begin\{(?P<name>[a-z]+\*?)\}.*?\\end\{(?P=name)\})", re.S
)


def pandoc(text: str, *arguments: str, folder: Path | None = None) -> bytes:
    package = find_spec("pypandoc")
    assert package and package.origin
    program = Path(package.origin).parent / "files" / ("pandoc.exe" if os.name == "nt" else "pandoc")
    line = [str(program), "--wrap=none", "--quiet", *arguments]
    done = subprocess.run(line, input=text.encode(errors="replace"), capture_output=True, cwd=folder)
    if done.returncode:
        raise Failure(f"Pandoc could not convert it: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


@lru_cache(maxsize=512)
def from_markdown(text: str) -> str:
    """HTML with MathML. Prose is the same in every year's report, so it is converted once."""

    def equation(match: re.Match[str]) -> str:
        math = f"$${match[0]}$$" if match["bare"] else match[0]
        return re.sub(r"\\tag\{([^{}]*)\}", r"\\qquad\\text{(\1)}", math) if math.startswith("$$") else math

    if heading := re.fullmatch(r"(#{1,6}) ([A-Za-z ,]+)", text.strip()):
        return f"<h{len(heading[1])}>{heading[2]}</h{len(heading[1])}>"
    arguments = f"--from={MARKDOWN}", "--to=html", "--mathml", "--syntax-highlighting=none", "--columns=9999"
    return pandoc(MATH.sub(equation, text), *arguments).decode()
