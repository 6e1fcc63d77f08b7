"""The three widgets that ipywidgets lacks. Their script is templates/dashboard/widgets.js."""

from functools import cache
from importlib.metadata import version
from typing import Any

import anywidget
import ipywidgets as w
import traitlets as t

from nbkit.files import bundled, cache_folder, write_whole

FOLDER = bundled("templates") / "dashboard"


@cache
def vega() -> bytes:
    """Vega as one script, so that charts need no network. It takes seconds to make, so it is kept on disk."""
    try:
        path = cache_folder("scripts") / f"vega-{version('vl-convert-python')}.js"
        if not path.is_file():
            write_whole(path, _bundle())
        return path.read_bytes()
    except OSError:
        return _bundle()


def _bundle() -> bytes:
    import vl_convert

    return vl_convert.javascript_bundle("window.nbkitEmbed = vegaEmbed;").encode()


@cache
def layout() -> w.Layout:
    """Style sheets do all the laying out, and one shared Layout saves the browser a model for each widget."""
    return w.Layout()


class _Scripted(anywidget.AnyWidget):
    _esm = (FOLDER / "widgets.js").read_text(encoding="utf-8")
    role = t.Unicode().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(role=type(self).__name__, layout=layout(), **traits)
        self.on_msg(self._asked)

    def _asked(self, _: Any, message: Any, buffers: Any) -> None:
        if message == {"want": "vega"}:
            self.send({"vega": True}, [vega()])


class Shell(_Scripted):
    """Carries the style sheet, keeps the address in step, saves files, and notices when the kernel falls silent."""

    _css = (FOLDER / "dashboard.css").read_text(encoding="utf-8")
    address = t.Unicode().tag(sync=True)
    view = t.Unicode().tag(sync=True)


class Chart(_Scripted):
    """A chart that is drawn once. After that only its rows travel."""

    spec = t.Dict().tag(sync=True)
    rows: Any = t.List().tag(sync=True)
    note = t.Unicode().tag(sync=True)  # goes with a download


class Sheet(_Scripted):
    """HTML in parts, with its charts drawn in the browser and a download for each chart and table."""

    parts: Any = t.List().tag(sync=True)
    note = t.Unicode().tag(sync=True)
    visible = t.Bool(False).tag(sync=True)
    stale = t.Bool(True).tag(sync=True)
