"""A user's own prose and outputs as the HTML of a report, or as a note of what cannot be shown."""

import base64
import json
import re
from collections.abc import Mapping
from html import escape
from typing import Any

from bs4 import BeautifulSoup

from nbkit.reports.own_html import figure, fit_for_report, needs_fitting, not_shown
from nbkit.reports.pandoc import from_markdown
from nbkit.reports.pictures import PICTURE_TYPES, SVG, data_uri, file_uri

TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
CHART_TITLE = re.compile(r"""aria-label="Title text '([^"]*)'" """)  # as Vega writes it in an SVG

type Output = Mapping[str, Any]  # one output of a cell, as nbformat has it
type Bundle = Mapping[str, Any]  # the forms of one thing, by media type


def section_of(output: Output) -> str:
    """The name of the section that `nbkit.show` displayed, or "" for any other output."""
    return _nbkit_metadata(output).get("section", "")


def verbatim(text: str) -> str:
    """Text as it was printed, less its colours."""
    text = TERMINAL_COLOUR.sub("", text).strip("\n")
    return f"<pre><code>{escape(text)}</code></pre>" if text.strip() else ""


def prose(markdown: str, pictures: Mapping[str, bytes], attachments: Mapping[str, Bundle]) -> str:
    """A Markdown cell, with the picture files and the attachments that it shows embedded."""
    html = from_markdown(markdown)
    if not needs_fitting(html):
        return html
    uris = {name: file_uri(name, content) for name, content in pictures.items()}
    for name, bundle in attachments.items():
        uri = _picture_uri(bundle)
        if uri:
            uris[f"attachment:{name}"] = uri
    return fit_for_report(html, picture_uris=uris, caption="")


def to_html(output: Output, caption: str) -> str:
    """The richest form of an output that needs no script and no network."""
    if output["output_type"] == "stream":
        return verbatim(output["text"])
    if output["output_type"] == "error":
        return verbatim(f"{output['ename']}: {output['evalue']}")
    undrawn_chart = _nbkit_metadata(output).get("unshown")
    if undrawn_chart:
        return not_shown(undrawn_chart)
    return _bundle_to_html(output["data"], caption)


def _nbkit_metadata(output: Output) -> Mapping[str, str]:
    return output.get("metadata", {}).get("nbkit", {})


def _bundle_to_html(bundle: Bundle, caption: str) -> str:
    uri = _picture_uri(bundle)
    if uri:
        return figure(uri, caption or _chart_title(bundle.get(SVG, "")))
    if "text/html" in bundle:
        return fit_for_report(bundle["text/html"], picture_uris={}, caption=caption)
    for media_type in "text/markdown", "text/latex":
        if media_type in bundle:
            return prose(bundle[media_type], pictures={}, attachments={})
    if "application/json" in bundle:
        return verbatim(json.dumps(bundle["application/json"], indent=2, ensure_ascii=False))
    other_types = sorted(set(bundle) - {"text/plain"})
    if not other_types:
        return verbatim(bundle.get("text/plain", ""))
    if "widget" in other_types[0]:
        return not_shown("an interactive widget")
    return not_shown(f"an output of type {other_types[0]}")


def _picture_uri(bundle: Bundle) -> str:
    """The sharpest picture in a bundle as a data URI, or "" if it has none."""
    for media_type in PICTURE_TYPES.values():
        content = bundle.get(media_type)
        if content:
            is_markup = "<" in content  # an SVG may be stored as it is, and every other picture is in base 64
            return data_uri(media_type, content.encode() if is_markup else base64.b64decode(content))
    return ""


def _chart_title(svg: str) -> str:
    title = CHART_TITLE.search(svg)
    return BeautifulSoup(f"<p>{title[1]}</p>", "html.parser").get_text() if title else ""
