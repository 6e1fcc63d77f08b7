"""An executed notebook as a document: no code, a summary first, contents, and numbered tables and figures."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape, unescape
from typing import Any, NamedTuple

from nbkit.reports import outputs

HEADING = re.compile(r"<h([1-3])(?: [^>]*)?>(.*?)</h\1>", re.S)
MARKS = re.compile(rf"{HEADING.pattern}|<(caption|figcaption)>(\s*</\3>)?", re.S)


class Piece(NamedTuple):
    html: str
    section: str = ""  # nbkit's name for it
    prose: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    byline: str
    body: str  # HTML, from which every format is made


def compose(
    notebook: Any, result: Mapping[str, Any], pictures: Mapping[str, bytes], review: bool, date: str
) -> Document:
    """`result` is what `inside.finish` found."""
    record, pieces = result["record"], list(_pieces(notebook, pictures))
    heading = ""
    if pieces and (first := HEADING.match(pieces[0].html)) and first[1] == "1":
        heading = _text(first[2])
        pieces[0] = pieces[0]._replace(html=pieces[0].html[first.end() :])
    if summary := result["sections"].get("headline"):
        pieces.insert(0, Piece(_summary(pieces, summary, record, review), "headline"))
    pieces = _ending_with_provenance(pieces, result["sections"].get("provenance", ""))
    title = record["title"].removesuffix(f", {record['year']}") if review else record["title"]
    lead = next(at for at, piece in enumerate(pieces) if piece.section == "headline") + 1
    lead = lead if lead <= 6 else 0
    front, rest = ("\n".join(piece.html for piece in part) for part in (pieces[:lead], pieces[lead:]))
    start = found.start() if (found := HEADING.search(rest)) else 0
    body = _numbered(f"{front}{rest[:start]}\n<!--contents-->\n{rest[start:]}", heading or title)
    return Document(title, heading, f"Supplement made on {date}", body)


def _summary(pieces: list[Piece], headline: str, record: Mapping[str, Any], review: bool) -> str:
    """For a notebook that does not show its headline. Its caveats and changed settings must still come first."""
    taken = any(_text(found[2]) == "Summary" for piece in pieces for found in HEADING.finditer(piece.html))
    title = f"The estimate for {record['year']}" if review or taken else "Summary"
    return f"<h2>{title}</h2>{headline}"


def _pieces(notebook: Any, pictures: Mapping[str, bytes]) -> Iterator[Piece]:
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and cell.source.strip():
            yield Piece(outputs.prose(cell.source, pictures, cell.get("attachments", {})).strip(), prose=True)
        elif cell.cell_type == "raw":
            yield Piece(outputs.verbatim(cell.source))
        for output in cell.get("outputs", []):
            if section := output.get("metadata", {}).get("nbkit", {}).get("section"):
                yield Piece(output.data["text/html"], section)
            else:
                yield Piece(outputs.output(output, str(cell.metadata.get("caption", ""))))


def _ending_with_provenance(pieces: list[Piece], spare: str) -> list[Piece]:
    places = [at for at, piece in enumerate(pieces) if piece.section == "provenance"]
    if not places:
        return [*pieces, Piece(f"<h2>What made this report</h2>{spare}", "provenance")]
    at = places[-1]
    own_heading = at > 0 and pieces[at - 1].prose and HEADING.match(pieces[at - 1].html)
    start = at - 1 if own_heading else at
    heading = [] if own_heading else [Piece("<h2>What made this report</h2>")]
    return [*pieces[:start], *pieces[at + 1 :], *heading, *pieces[start : at + 1]]


def _text(html: str) -> str:
    return unescape(re.sub(r"<annotation.*?</annotation>|<[^>]*>", "", html, flags=re.S)).strip()


def _slug(text: str) -> str:
    return re.sub(r"\W|_|%20", "", text).lower()


def _numbered(body: str, heading: str) -> str:
    """Number the captions and list the headings. A table or figure with no caption takes its heading's words."""
    counts: Counter[str] = Counter()
    entries: list[str] = []
    anchors: dict[str, str] = {}

    def mark(match: re.Match[str]) -> str:
        nonlocal heading
        if match[3]:
            kind = "Table" if match[3] == "caption" else "Figure"
            counts[kind] += 1
            empty = f"{escape(heading)}</{match[3]}>" if match[4] else ""
            return f"<{match[3]}><strong>{kind} {counts[kind]}.</strong> {empty}"
        level, heading, anchor = max(int(match[1]), 2), _text(match[2]), f"section_{len(entries) + 1}"
        anchors.setdefault(_slug(heading), anchor)
        entries.append(f'<li class="level-{level}"><a href="#{anchor}">{escape(heading)}</a></li>')
        return f'<h{level} id="{anchor}">{match[2]}</h{level}>'

    body = MARKS.sub(mark, body)
    body = re.sub(r'(?<=href="#)[^"]+', lambda link: anchors.get(_slug(link[0]), link[0]), body)
    contents = f'<div class="nbkit-contents" role="navigation"><p>Contents</p><ul>{"".join(entries)}</ul></div>'
    return body.replace("<!--contents-->", contents, 1)
