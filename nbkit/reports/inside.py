"""The part of a batch that runs inside a kernel, before and after each notebook."""

import gc
import json
import os
import pickle
import sys
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any
from unittest import mock

import altair as alt
import pandas as pd
import vl_convert
from IPython import get_ipython
from IPython.display import display

import nbkit
from nbkit.model import Fit, context
from nbkit.model.quantity import figures
from nbkit.model.record import to_record
from nbkit.tables import Study
from nbkit.views import charts, html
from nbkit.views.sections import SectionOutput
from nbkit.wording import capital

_order: dict[str, Any] = {}
_opened: set[str] = set()


def prepare(folder: str) -> None:
    """Once for a kernel: make what users display fit for a document."""
    alt.renderers.register("supplement", _draw)
    alt.renderers.enable("supplement")
    alt.utils.schemapi.disable_debug_mode()  # a user's chart is still validated, once, when it is shown
    alt.data_transformers.disable_max_rows()
    pd.set_option("display.max_rows", 5000, "display.max_colwidth", None, "styler.format.escape", "html")
    _measure_text_in_memory(Path(folder))
    gc.freeze()  # each reset collects garbage, and need not look at the libraries again


def _measure_text_in_memory(folder: Path) -> None:
    """Have vl-convert load no system fonts, so that it lays charts out with the Liberation Sans that it carries.

    Where Linux has that font too, it opens the file again for every letter, which is most of the time a chart takes.
    """
    settings = folder / "fonts.conf"
    settings.write_bytes(f"<fontconfig><dir>{escape(str(folder))}</dir></fontconfig>".encode())
    with mock.patch.dict(os.environ, FONTCONFIG_FILE=str(settings)):
        vl_convert.svg_to_png('<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>')


def _draw(spec: dict[str, Any], **settings: Any) -> tuple[dict[str, str], dict[str, Any]]:
    """A user's own Altair chart as a picture. Altair's default needs a browser and a network."""
    spec = spec | {"config": charts.CONFIG | spec.get("config", {})}
    try:
        return {"image/svg+xml": vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])}, {}
    except ValueError as error:
        return {"text/plain": "alt.Chart"}, {"nbkit": {"unshown": f"a chart ({str(error).splitlines()[-1].strip()})"}}


@lru_cache(maxsize=2)
def _unpack(path: str) -> Study:
    return pickle.loads(Path(path).read_bytes())


def _watch(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and isinstance(arguments[0], str | os.PathLike) and arguments[1] == "r":
        _opened.add(os.path.abspath(arguments[0]))  # noqa: PTH100  (Path.resolve would touch the disk on every open)


def begin(order: str) -> None:
    _order.update(json.loads(order))
    get_ipython().reset()
    study = _unpack(_order["study"])
    report = context.Report(_order["data"], study, _order["design"], _order["command"], **_order["sampling"])
    context.install(context.RunContext(report=report))
    if not _order["tidy"]:
        sys.path.insert(0, _order["folder"])  # as in JupyterLab, a module beside the notebook can be imported
        sys.addaudithook(_watch)


def finish(missing: list[str]) -> None:
    """Send back the notebook's `fit`, what it read, and the sections that no supplement may lack."""
    fit = get_ipython().user_ns.get("fit")
    if not isinstance(fit, Fit):
        raise nbkit.InputError("The notebook has no variable `fit`. Keep the result of nbkit.fit under that name.")
    study = _unpack(_order["study"])
    record = to_record(fit) | {
        "title": fit.title,
        "labels": {name: capital(fit.label(name)) for name in fit.samples},
        "figures": figures(fit.estimate(), fit.quantity(fit.headline).unit),
        "changed": fit.changed_priors | fit.changed_options,
    }
    seasons = context.current().cases.seasons_read.get(study.name, set())
    result = {
        "record": record,
        "data": _order["data"] if fit.study is study else fit.study.name,
        "other_seasons": bool(seasons - {(fit.species, fit.year)}),
        "files": [] if _order["tidy"] else _own_files(),
        "sections": {name: html.render(SectionOutput(fit, name, {}).blocks()) for name in missing},
    }
    display({"text/plain": json.dumps(result, default=lambda value: value.item())}, raw=True)


def _own_files() -> list[str]:
    """The user's files that the notebook read or imported: those under its folder or the current one."""
    modules = [vars(module).get("__file__") for module in list(sys.modules.values()) if hasattr(module, "__dict__")]
    paths = {Path(name).absolute() for name in [*_opened, *modules] if isinstance(name, str)}
    own = {Path(_order["cwd"]), Path(_order["folder"])}
    installed = {Path(sys.prefix), Path(sys.base_prefix), Path(nbkit.__file__).parent, Path(_order["study"]).parent}
    found = [p for p in paths if own & set(p.parents) and not installed & set(p.parents) and p.suffix != ".pyc"]
    return sorted(str(path) for path in found if path.is_file())
