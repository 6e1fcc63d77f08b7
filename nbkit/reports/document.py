"""An executed notebook as a document: no code, a summary first, contents, and numbered tables and figures."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from html import escape, unescape

from nbformat import NotebookNode

from nbkit.reports import outputs
from nbkit.reports.messages import Findings

HEADING = re.compile(r"<h(?P<level>[1-3])(?: [^>]*)?>(?P<words>.*?)</h(?P=level)>", re.DOTALL)
CAPTION_START = r"<(?P<tag>caption|figcaption)>(?P<empty>\s*</(?P=tag)>)?"
HEADING_OR_CAPTION = re.compile(f"{HEADING.pattern}|{CAPTION_START}", re.DOTALL)
LINK_WITHIN_PAGE = re.compile(r'(?<=href="#)[^"]+')
MARKUP = re.compile(r"<annotation.*?</annotation>|<[^>]*>", re.DOTALL)  # an annotation is an equation's LaTeX
CONTENTS_PLACE = "<!--contents-->"
MOST_PIECES_BEFORE_CONTENTS = 6  # a headline that comes later than this does not hold the contents back
PROVENANCE_HEADING = "<h2>What made this report</h2>"


@dataclass(frozen=True)
class Piece:
    """What a Markdown cell, or one output of a code cell, shows."""

    html: str
    section: str = ""  # its name, if it is one of nbkit's sections
    is_prose: bool = False


@dataclass(frozen=True)
class Document:
    """A report before it is typeset. A user's own `report.html` reads these names."""

    title: str
    subtitle: str
    byline: str
    body: str  # HTML, from which every format is made


def compose(
    notebook: NotebookNode, findings: Findings, pictures: Mapping[str, bytes], is_review: bool, date: str
) -> Document:
    """The document of a notebook that has run. Its title comes from the fit, and the notebook's is its subtitle."""
    record = findings.record
    title = record.subject if is_review else record.title
    subtitle, pieces = _split_off_title(list(_pieces(notebook, pictures)))
    headline = findings.missing_sections.get("headline")
    if headline:  # its caveats and changed settings must come first, though the notebook does not show them
        heading = f"The estimate for {record.year}" if is_review or _has_summary(pieces) else "Summary"
        pieces.insert(0, Piece(f"<h2>{heading}</h2>{headline}", section="headline"))
    pieces = _ending_with_provenance(pieces, findings.missing_sections.get("provenance", ""))
    body = _Outline(first_heading=subtitle or title).apply(_joined_around_contents(pieces))
    return Document(title, subtitle, byline=f"Supplement made on {date}", body=body)


def _pieces(notebook: NotebookNode, pictures: Mapping[str, bytes]) -> Iterator[Piece]:
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and cell.source.strip():
            yield Piece(outputs.prose(cell.source, pictures, cell.get("attachments", {})).strip(), is_prose=True)
        elif cell.cell_type == "raw":
            yield Piece(outputs.verbatim(cell.source))
        for output in cell.get("outputs", []):
            section = outputs.section_of(output)
            if section:
                yield Piece(output.data["text/html"], section=section)
            else:
                yield Piece(outputs.to_html(output, caption=str(cell.metadata.get("caption", ""))))


def _split_off_title(pieces: list[Piece]) -> tuple[str, list[Piece]]:
    """The words of the title that a notebook opens with, if it does, and the pieces without that title."""
    heading = HEADING.match(pieces[0].html) if pieces else None
    if heading is None or heading["level"] != "1":
        return "", pieces
    first = replace(pieces[0], html=pieces[0].html[heading.end() :])
    return _plain_text(heading["words"]), [first, *pieces[1:]]


def _has_summary(pieces: list[Piece]) -> bool:
    headings = [heading for piece in pieces for heading in HEADING.finditer(piece.html)]
    return any(_plain_text(heading["words"]) == "Summary" for heading in headings)


def _ending_with_provenance(pieces: list[Piece], spare_provenance: str) -> list[Piece]:
    """The pieces with the provenance last, under a heading. The spare is for a notebook that does not show it."""
    positions = [at for at, piece in enumerate(pieces) if piece.section == "provenance"]
    if not positions:
        return [*pieces, Piece(PROVENANCE_HEADING + spare_provenance, section="provenance")]
    at = positions[-1]
    before, provenance, after = pieces[:at], pieces[at], pieces[at + 1 :]
    if before and before[-1].is_prose and HEADING.match(before[-1].html):
        heading = before.pop()
    else:
        heading = Piece(PROVENANCE_HEADING)
    return [*before, *after, heading, provenance]


def _joined_around_contents(pieces: list[Piece]) -> str:
    """The pieces as one text, with a place for the contents before the first heading that follows the headline."""
    front_length = [piece.section for piece in pieces].index("headline") + 1
    if front_length > MOST_PIECES_BEFORE_CONTENTS:
        front_length = 0
    front = "\n".join(piece.html for piece in pieces[:front_length])
    rest = "\n".join(piece.html for piece in pieces[front_length:])
    next_heading = HEADING.search(rest)
    at = next_heading.start() if next_heading else 0
    return f"{front}{rest[:at]}\n{CONTENTS_PLACE}\n{rest[at:]}"


class _Outline:
    """Reads a body once from the top, numbering its captions and listing its headings."""

    def __init__(self, first_heading: str) -> None:
        self._latest_heading = first_heading
        self._counts: Counter[str] = Counter()  # of tables, and of figures
        self._contents: list[str] = []
        self._anchors: dict[str, str] = {}  # by the `_link_key` of the heading

    def apply(self, body: str) -> str:
        """The body with its numbers and its contents, and with the user's links leading to their headings."""
        body = HEADING_OR_CAPTION.sub(
            lambda found: self._caption(found) if found["tag"] else self._heading(found), body
        )
        body = LINK_WITHIN_PAGE.sub(lambda link: self._anchors.get(_link_key(link[0]), link[0]), body)
        items = "".join(self._contents)
        contents = f'<div class="nbkit-contents" role="navigation"><p>Contents</p><ul>{items}</ul></div>'
        return body.replace(CONTENTS_PLACE, contents, 1)

    def _caption(self, caption: re.Match[str]) -> str:
        """The start of a caption, with its number. An empty caption takes the words of the heading above it."""
        tag = caption["tag"]
        kind = "Table" if tag == "caption" else "Figure"
        self._counts[kind] += 1
        numbered = f"<{tag}><strong>{kind} {self._counts[kind]}.</strong> "
        if caption["empty"]:
            return f"{numbered}{escape(self._latest_heading)}</{tag}>"
        return numbered

    def _heading(self, heading: re.Match[str]) -> str:
        """A heading, with an anchor that the contents link to."""
        level = max(int(heading["level"]), 2)  # only the document's title is of the first level
        words = _plain_text(heading["words"])
        anchor = f"section_{len(self._contents) + 1}"
        self._latest_heading = words
        self._anchors.setdefault(_link_key(words), anchor)
        self._contents.append(f'<li class="level-{level}"><a href="#{anchor}">{escape(words)}</a></li>')
        return f'<h{level} id="{anchor}">{heading["words"]}</h{level}>'


def _plain_text(html: str) -> str:
    return unescape(MARKUP.sub("", html)).strip()


def _link_key(text: str) -> str:
    """Only the letters and digits, so that `#Field-notes` and `#field%20notes` both find the heading Field notes."""
    return re.sub(r"\W|_|%20", "", text).lower()
