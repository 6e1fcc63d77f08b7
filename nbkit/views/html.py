"""Blocks as HTML, which JupyterLab shows, a live page embeds and the exporter converts."""

import base64
import json
from collections.abc import Callable, Iterable
from functools import lru_cache
from html import escape

from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Headline, Link, Text


@lru_cache(maxsize=64)
def _svg(spec: str) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])


def picture(figure: Figure) -> str:
    """The chart as an image that needs neither scripts nor a network."""
    svg = _svg(json.dumps(charts.spec(figure.chart)))
    data = base64.b64encode(svg.encode()).decode()
    return f'<img src="data:image/svg+xml;base64,{data}" alt="{escape(figure.caption)}">'


def _table(grid: Grid) -> str:
    alignments = ["right" if numeric else "left" for numeric in grid.numeric()]

    def row(values: Iterable[object], tag: str, strong: bool = False) -> str:
        cells = []
        for value, alignment in zip(values, alignments, strict=True):
            text = escape(str(value))
            if strong:
                text = f"<strong>{text}</strong>"
            cells.append(f'<{tag} style="text-align: {alignment}">{text}</{tag}>')
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(row(values, "td", position in grid.strong) for position, values in enumerate(grid.cells()))
    return (
        f'<div class="nbkit-table"><table><caption>{escape(grid.caption)}</caption>'
        f"<thead>{row(grid.rows.columns, 'th')}</thead><tbody>{body}</tbody></table></div>"
    )


def render(blocks: Iterable[Block], draw: Callable[[Figure], str] = picture) -> str:
    """The blocks as one section. `draw` gives the HTML of a chart."""
    parts = []
    for block in blocks:
        match block:
            case Text(text, "code"):
                parts.append(f"<pre><code>{escape(text)}</code></pre>")
            case Text(text, style):
                parts.append(f'<div class="nbkit-{style}"><p>{escape(text)}</p></div>')
            case Link(text, address):
                parts.append(f'<div class="nbkit-link"><p><a href="{escape(address)}">{escape(text)}</a></p></div>')
            case Headline(label, figure, interval):
                parts.append(
                    f'<div class="nbkit-headline"><p><span class="nbkit-label">{escape(label)}</span> '
                    f'<strong class="nbkit-figure">{escape(figure)}</strong> '
                    f'<span class="nbkit-interval">{escape(interval)}</span></p></div>'
                )
            case Grid():
                parts.append(_table(block))
            case Figure():
                parts.append(f"<figure>{draw(block)}<figcaption>{escape(block.caption)}</figcaption></figure>")
    # The two classes keep Jupyter from reading dollar signs in users' text as mathematics.
    return f'<div class="nbkit-section tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
