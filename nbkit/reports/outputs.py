"""A user's own prose and outputs as the HTML that nbkit's sections use, or as a note of what cannot be shown."""

import base64
import json
import re
from collections.abc import Mapping
from html import escape
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

from bs4 import BeautifulSoup, Tag

from nbkit.reports.look import data_uri
from nbkit.reports.notebook import PICTURE_TYPES
from nbkit.reports.pandoc import from_markdown

ANSI = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
ACTIVE = ["script", "iframe", "object", "embed", "video", "audio", "canvas", "input", "select", "button"]
NUMBER = re.compile(r"[-−+]?[\d,.]+(e[-+]?\d+)?%?|–|\.\.\.|")
NOT_FINITE = re.compile(r"-?inf|nan|NaN|NaT|<NA>")


def unshown(what: str) -> str:
    note = f"Not shown here: {what}. Open the notebook of this report to see it."
    return f'<div class="nbkit-warning"><p>{escape(note)}</p></div>'


def verbatim(text: str) -> str:
    text = ANSI.sub("", text).strip("\n")
    return f"<pre><code>{escape(text)}</code></pre>" if text.strip() else ""


def prose(source: str, pictures: Mapping[str, bytes], attachments: Mapping[str, Any]) -> str:
    known = {name: data_uri(PICTURE_TYPES[PurePath(name).suffix.lower()], file) for name, file in pictures.items()}
    known |= {f"attachment:{name}": uri for name, bundle in attachments.items() if (uri := _picture(bundle))}
    html = from_markdown(source)
    return _adopt(html, known, "") if re.search(rf"(?i)<(img|table|svg|style|{'|'.join(ACTIVE)})\b", html) else html


def output(shown: Mapping[str, Any], caption: str) -> str:
    """The richest form of an output that needs no script and no network."""
    if shown["output_type"] == "stream":
        return verbatim(shown["text"])
    if shown["output_type"] == "error":
        return verbatim(f"{shown['ename']}: {shown['evalue']}")
    data = shown["data"]
    if what := shown["metadata"].get("nbkit", {}).get("unshown"):
        return unshown(what)
    if uri := _picture(data):
        return _figure(uri, caption or _chart_title(data.get("image/svg+xml", "")))
    if "text/html" in data:
        return _adopt(data["text/html"], {}, caption)
    for kind in "text/markdown", "text/latex":
        if kind in data:
            return prose(data[kind], {}, {})
    if "application/json" in data:
        return verbatim(json.dumps(data["application/json"], indent=2, ensure_ascii=False))
    if kinds := sorted(set(data) - {"text/plain"}):
        return unshown("an interactive widget" if "widget" in kinds[0] else f"an output of type {kinds[0]}")
    return verbatim(data.get("text/plain", ""))


def _picture(bundle: Mapping[str, str]) -> str:
    for kind in PICTURE_TYPES.values():
        if content := bundle.get(kind):
            return data_uri(kind, content.encode() if "<" in content else base64.b64decode(content))
    return ""


def _chart_title(svg: str) -> str:
    title = re.search(r"""aria-label="Title text '([^"]*)'" """, svg)
    return BeautifulSoup(f"<p>{title[1]}</p>", "html.parser").get_text() if title else ""


def _figure(uri: str, caption: str) -> str:
    return f'<figure><img src="{uri}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'


def _adopt(html: str, pictures: Mapping[str, str], caption: str) -> str:
    soup, notes = BeautifulSoup(html, "html.parser"), []
    if active := soup.find_all(ACTIVE):
        notes.append(unshown("interactive content, which needs a browser or a network"))
    for tag in [*active, *soup.find_all(["link", "meta", "base"])]:
        tag.extract()
    for style in soup.find_all("style"):
        if style.has_attr("scoped") or not style.get_text().strip():  # pandas' own, which ours replaces
            style.extract()
        else:
            notes.append('<div class="nbkit-note nbkit-paged"><p>Its colours show in the HTML report only.</p></div>')
    for svg in [tag for tag in soup.find_all("svg") if not tag.find_parent("svg")]:
        svg["xmlns"] = "http://www.w3.org/2000/svg"
        source = str(svg).replace(" viewbox=", " viewBox=")
        svg.replace_with(soup.new_tag("img", src=data_uri("image/svg+xml", source.encode())))
    for image in soup.find_all("img"):
        source = str(image.get("src", ""))
        uri = pictures.get(unquote(source), source)
        if not re.fullmatch(r"data:image/(png|jpeg|gif|svg\+xml);base64,[\w+/=\s]+", uri):
            notes.append(unshown(f"the picture {source[:200]}, which is not a PNG, JPEG or SVG file on this computer"))
            image.extract()
        elif (parent := image.parent) and parent.name == "p" and not parent.get_text().strip() and len(parent) == 1:
            parent.replace_with(BeautifulSoup(_figure(uri, str(image.get("alt", ""))), "html.parser"))
        else:
            image["src"] = re.sub(r"\s", "", uri)
    for table in soup.find_all("table"):
        _adopt_table(soup, table, caption)
    return str(soup) + "".join(dict.fromkeys(notes))


def _adopt_table(soup: BeautifulSoup, table: Tag, caption: str) -> None:
    own = table.find("caption")
    title = soup.new_tag("caption", string=own.extract().get_text().strip() if own else caption)
    table.insert(0, title)
    table.attrs = {name: value for name, value in table.attrs.items() if name == "id"}
    table.wrap(soup.new_tag("div", attrs={"class": "nbkit-table"}))
    for cell in table.find_all("td"):
        if NOT_FINITE.fullmatch(cell.get_text()):
            cell.string = "–"
    match [row.find_all("th") for row in table.select("thead > tr")]:
        # pandas names the index on a row of its own, under the names of the columns.
        case [above, below] if len(above) == len(below) and not any(
            upper.get_text().strip() and lower.get_text().strip() for upper, lower in zip(above, below, strict=True)
        ):
            for upper, lower in zip(above, below, strict=True):
                upper.string = f"{upper.get_text()}{lower.get_text()}".strip()
            table.select("thead > tr")[1].extract()
    rows = [row.find_all(["td", "th"]) for row in table.find_all("tr")]
    body = [cells for cells in rows if any(cell.name == "td" for cell in cells)]
    # Counted from the right, since a spanning index shortens rows on the left.
    for at in range(1, max(map(len, body), default=0) + 1):
        numeric = all(NUMBER.fullmatch(cells[-at].get_text().strip()) for cells in body if len(cells) >= at)
        for cell in (cells[-at] for cells in rows if len(cells) >= at):
            cell.attrs.setdefault("style", f"text-align: {'right' if numeric else 'left'}")
