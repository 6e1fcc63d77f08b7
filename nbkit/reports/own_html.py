"""Fits HTML that a user or a library wrote to a report: no scripts, pictures embedded, and tables like nbkit's."""

import re
from collections.abc import Mapping
from html import escape
from urllib.parse import unquote

from bs4 import BeautifulSoup, Tag

from nbkit.reports.pictures import SVG, data_uri

INTERACTIVE_TAGS = ["script", "iframe", "object", "embed", "video", "audio", "canvas", "input", "select", "button"]
TAG_TO_FIT = re.compile(rf"<(img|table|svg|style|{'|'.join(INTERACTIVE_TAGS)})\b", re.IGNORECASE)
EMBEDDED_PICTURE = re.compile(r"data:image/(png|jpeg|gif|svg\+xml);base64,[\w+/=\s]+")
NUMBER_OR_GAP = re.compile(r"[-−+]?[\d,.]+(e[-+]?\d+)?%?|–|\.\.\.|")
NOT_FINITE = re.compile(r"-?inf|nan|NaN|NaT|<NA>")
COLOURS_NOTE = '<div class="nbkit-note nbkit-paged"><p>Its colours show in the HTML report only.</p></div>'


def not_shown(what: str) -> str:
    """The warning that stands in the place of something that a report cannot hold."""
    note = f"Not shown here: {what}. Open the notebook of this report to see it."
    return f'<div class="nbkit-warning"><p>{escape(note)}</p></div>'


def figure(uri: str, caption: str) -> str:
    return f'<figure><img src="{uri}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'


def needs_fitting(html: str) -> bool:
    """Whether some HTML is more than text. Most prose is not, and need not be parsed."""
    return TAG_TO_FIT.search(html) is not None


def fit_for_report(html: str, picture_uris: Mapping[str, str], caption: str) -> str:
    """The HTML as every format can show it, and then a note of each thing that was left out.

    `picture_uris` has the data URI of each picture that it may name. `caption` is for a table that has none.
    """
    soup = BeautifulSoup(html, "html.parser")
    notes = _remove_interactive(soup)
    notes += _remove_plain_styles(soup)
    _svg_to_images(soup)
    notes += _embed_images(soup, picture_uris)
    for table in soup.find_all("table"):
        _frame_table(soup, table, caption)
        _dash_missing_values(table)
        _join_header_rows(table)
        _align_columns(table)
    return str(soup) + "".join(dict.fromkeys(notes))


def _remove_interactive(soup: BeautifulSoup) -> list[str]:
    """Take out whatever runs or reaches for the network, and return the notes to show for it."""
    interactive = soup.find_all(INTERACTIVE_TAGS)
    for tag in [*interactive, *soup.find_all(["link", "meta", "base"])]:
        tag.extract()
    return [not_shown("interactive content, which needs a browser or a network")] if interactive else []


def _remove_plain_styles(soup: BeautifulSoup) -> list[str]:
    """Take out the style that pandas gives every frame, and return a note for each that the user chose."""
    notes = []
    for style in soup.find_all("style"):
        if style.has_attr("scoped") or not style.get_text().strip():
            style.extract()
        else:
            notes.append(COLOURS_NOTE)
    return notes


def _svg_to_images(soup: BeautifulSoup) -> None:
    outermost = [svg for svg in soup.find_all("svg") if not svg.find_parent("svg")]
    for svg in outermost:
        svg["xmlns"] = "http://www.w3.org/2000/svg"
        source = str(svg).replace(" viewbox=", " viewBox=")  # the parser lowers the case, and SVG minds it
        svg.replace_with(soup.new_tag("img", src=data_uri(SVG, source.encode())))


def _embed_images(soup: BeautifulSoup, picture_uris: Mapping[str, str]) -> list[str]:
    """Put each picture inside the HTML, as a figure if it stands alone. Return a note for each that is not at hand."""
    notes = []
    for image in soup.find_all("img"):
        source = str(image.get("src", ""))
        uri = picture_uris.get(unquote(source), source)
        parent = image.parent
        if not EMBEDDED_PICTURE.fullmatch(uri):
            what = f"the picture {source[:200]}, which is not a PNG, JPEG or SVG file on this computer"
            notes.append(not_shown(what))
            image.extract()
        elif parent and parent.name == "p" and len(parent.contents) == 1:
            parent.replace_with(BeautifulSoup(figure(uri, str(image.get("alt", ""))), "html.parser"))
        else:
            image["src"] = re.sub(r"\s", "", uri)
    return notes


def _frame_table(soup: BeautifulSoup, table: Tag, caption: str) -> None:
    """Give a table a caption to be numbered, and the markup of nbkit's own."""
    own_caption = table.find("caption")
    if own_caption:
        caption = own_caption.extract().get_text().strip()
    table.insert(0, soup.new_tag("caption", string=caption))
    table.attrs = {name: value for name, value in table.attrs.items() if name == "id"}  # a Styler's colours need it
    table.wrap(soup.new_tag("div", attrs={"class": "nbkit-table"}))


def _dash_missing_values(table: Tag) -> None:
    for cell in table.find_all("td"):
        if NOT_FINITE.fullmatch(cell.get_text()):
            cell.string = "–"


def _join_header_rows(table: Tag) -> None:
    """pandas names the index on a row of its own, under the names of the columns. Make the two rows one."""
    rows = table.select("thead > tr")
    if len(rows) != 2:
        return
    upper_cells, lower_cells = rows[0].find_all("th"), rows[1].find_all("th")
    if len(upper_cells) != len(lower_cells):
        return
    pairs = list(zip(upper_cells, lower_cells, strict=True))
    if any(upper.get_text().strip() and lower.get_text().strip() for upper, lower in pairs):
        return
    for upper, lower in pairs:
        upper.string = f"{upper.get_text()}{lower.get_text()}".strip()
    rows[1].extract()


def _align_columns(table: Tag) -> None:
    """Set columns of numbers to the right, and the others to the left."""
    rows = [row.find_all(["td", "th"]) for row in table.find_all("tr")]
    body_rows = [cells for cells in rows if any(cell.name == "td" for cell in cells)]
    width = max((len(cells) for cells in body_rows), default=0)
    # Columns are counted from the right, since an index that spans rows shortens them on the left.
    for from_right in range(1, width + 1):
        values = [cells[-from_right].get_text().strip() for cells in body_rows if len(cells) >= from_right]
        side = "right" if all(NUMBER_OR_GAP.fullmatch(value) for value in values) else "left"
        for cells in rows:
            if len(cells) >= from_right:
                cells[-from_right].attrs.setdefault("style", f"text-align: {side}")
