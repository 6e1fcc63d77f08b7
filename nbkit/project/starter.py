"""A design's starter: its bundled notebooks, reworded to suit any river and species.

The code, the order of the sections and the methods are written once, in `notebooks/DESIGN/SPECIES.ipynb`. Beside
those, `starter.md` has a title with its opening words, and other words for each section that speaks of the example.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from nbkit.errors import unknown
from nbkit.project.cell import Cell

STARTER_FILE = "starter.md"
BEFORE_A_HEADING = re.compile(r"^(?=##? )", re.MULTILINE)


@dataclass
class _Section:
    """A Markdown cell that opens with a heading, and the cells under it."""

    heading: str
    paragraphs: list[str]
    cells: list[Cell] = field(default_factory=list)

    @classmethod
    def from_markdown(cls, text: str) -> "_Section":
        heading, *paragraphs = text.strip().split("\n\n")
        return cls(heading, paragraphs)

    @property
    def key(self) -> str:
        """What matches it to a section of another notebook: its heading, unless that is the notebook's own title."""
        return "# (the title)" if self.heading.startswith("# ") else self.heading

    def to_cells(self) -> list[Cell]:
        prose = Cell(kind="markdown", source="\n\n".join([self.heading, *self.paragraphs]), metadata={})
        return [prose, *self.cells]


def starter_cells(notebooks: Sequence[Sequence[Cell]], general_words: str) -> list[Cell]:
    """Every section of some notebooks, with the Markdown of `general_words` in the place of their own prose."""
    merged: list[_Section] = []
    for cells in notebooks:
        _merge_into(merged, _sections(cells))
    sections = {section.key: section for section in merged}

    _comment, *texts = BEFORE_A_HEADING.split(general_words)
    for text in texts:
        reworded = _Section.from_markdown(text)
        if reworded.key not in sections:  # the section was renamed, and would keep its words about the example
            raise unknown(f"heading in {STARTER_FILE}", reworded.heading, sections)
        reworded.cells = sections[reworded.key].cells
        sections[reworded.key] = reworded
    return [cell for section in sections.values() for cell in section.to_cells()]


def _sections(cells: Sequence[Cell]) -> list[_Section]:
    """A notebook that opens with its title, divided at its headings."""
    sections = []
    for cell in cells:
        if cell.kind == "markdown" and BEFORE_A_HEADING.match(cell.source):
            sections.append(_Section.from_markdown(cell.source))
        else:
            sections[-1].cells.append(cell)
    return sections


def _merge_into(merged: list[_Section], sections: list[_Section]) -> None:
    """Add the sections and paragraphs that `merged` lacks. A new section goes before the next one that both have."""
    position = len(merged)
    for section in reversed(sections):
        keys = [each.key for each in merged]
        if section.key in keys:
            position = keys.index(section.key)
            paragraphs = merged[position].paragraphs
            paragraphs += [paragraph for paragraph in section.paragraphs if paragraph not in paragraphs]
        else:
            merged.insert(position, section)
