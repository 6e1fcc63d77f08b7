"""The three widgets that ipywidgets lacks. Their script is templates/dashboard/widgets.js."""

from functools import cache
from importlib.metadata import version
from typing import Any

import anywidget
from traitlets import Bool, Dict, List, Unicode

from nbkit.dashboards.widgets import shared_layout
from nbkit.files import bundled, cache_folder, write_whole

FOLDER = bundled("templates") / "dashboard"


@cache
def vega_script() -> bytes:
    """Vega as one script, so that charts need no network. It takes seconds to make, so it is kept on disk."""
    try:
        path = cache_folder("scripts") / f"vega-{version('vl-convert-python')}.js"
        if not path.is_file():
            write_whole(path, _bundle_vega())
        return path.read_bytes()
    except OSError:
        return _bundle_vega()


def _bundle_vega() -> bytes:
    import vl_convert

    return vl_convert.javascript_bundle("window.nbkitEmbed = vegaEmbed;").encode()


class _Scripted(anywidget.AnyWidget):
    """A widget that the script's function of the same name draws. Traits tagged `sync` are shared with it."""

    _esm = (FOLDER / "widgets.js").read_text(encoding="utf-8")
    role = Unicode().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(role=type(self).__name__, layout=shared_layout(), **traits)
        self.on_msg(self._send_vega_if_asked)

    def _send_vega_if_asked(self, _widget: Any, message: Any, _buffers: Any) -> None:
        if message == {"want": "vega"}:
            self.send({"vega": True}, [vega_script()])


class Shell(_Scripted):
    """Carries the style sheet, keeps the address in step, saves files, and notices when the kernel falls silent."""

    _css = (FOLDER / "dashboard.css").read_text(encoding="utf-8")
    address = Unicode().tag(sync=True)  # the query of the page's link
    view = Unicode().tag(sync=True)

    def save_file(self, name: str, text: str) -> None:
        """Have the browser download some JSON."""
        self.send({"save": name, "text": text})


class Chart(_Scripted):
    """A chart that is drawn once. After that only its rows travel."""

    spec = Dict().tag(sync=True)
    rows: Any = List().tag(sync=True)
    note = Unicode().tag(sync=True)  # goes with a download


class Sheet(_Scripted):
    """HTML in parts, with its charts drawn in the browser and a download for each chart and table."""

    parts: Any = List().tag(sync=True)
    note = Unicode().tag(sync=True)  # goes with a download
    visible = Bool(False).tag(sync=True)  # the browser sets it while the sheet is on or near the screen
    stale = Bool(True).tag(sync=True)
    holds_estimate = Bool(False).tag(sync=True)  # its headline is the page's, and is struck out while stale
