"""The part of a batch that runs inside a kernel. Each hook is given the kernel's own temporary folder."""

import gc
import os
import pickle
import sys
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any

import altair as alt
import pandas as pd
import vl_convert
from IPython import get_ipython

from nbkit.errors import InputError
from nbkit.files import PACKAGE
from nbkit.model import Fit, context
from nbkit.reports.messages import FINDINGS_FILE, INSTRUCTIONS_FILE, Findings, Instructions
from nbkit.reports.pictures import SVG
from nbkit.reports.record import FitRecord
from nbkit.tables import Study
from nbkit.views import charts, html
from nbkit.views.sections import SectionOutput

_opened_files: set[str] = set()  # by a notebook that has this kernel to itself


def prepare(kernel_folder: str) -> None:
    """Once for a kernel: make the charts and tables of a user's own cells fit for a document."""
    alt.renderers.register("supplement", _draw_chart)
    alt.renderers.enable("supplement")
    alt.utils.schemapi.disable_debug_mode()  # a user's chart is still validated, once, when it is shown
    alt.data_transformers.disable_max_rows()
    pd.set_option("display.max_rows", 5000)
    pd.set_option("display.max_colwidth", None)
    pd.set_option("styler.format.escape", "html")
    _skip_system_fonts(Path(kernel_folder))
    gc.freeze()  # each reset collects garbage, and need not look at the libraries again


def before_notebook(kernel_folder: str) -> None:
    """Forget the last notebook's variables, and install the run context of the next."""
    instructions = _instructions(kernel_folder)
    get_ipython().reset()
    report = context.Report(
        data=instructions.data,
        study=_study(instructions.study_file),
        design=instructions.design,
        command=instructions.command,
        draws=instructions.draws,
        engine=instructions.engine,
    )
    context.install(context.RunContext(report=report))
    if not instructions.can_share_kernel:
        sys.path.insert(0, str(instructions.notebook_folder))  # as in JupyterLab, a module beside it can be imported
        sys.addaudithook(_note_opened_file)


def after_notebook(kernel_folder: str, missing_sections: list[str]) -> None:
    """Write the `Findings`: the notebook's `fit`, what it read, and the sections that it should have shown."""
    fit = get_ipython().user_ns.get("fit")
    if not isinstance(fit, Fit):
        raise InputError("The notebook has no variable `fit`. Keep the result of nbkit.fit under that name.")
    instructions = _instructions(kernel_folder)
    study = _study(instructions.study_file)
    record = FitRecord.of(fit)
    seasons_read = context.current().cases.seasons_read.get(study.name, set())
    findings = Findings(
        record=record,
        data=instructions.data if fit.study is study else fit.study.name,
        read_other_seasons=bool(seasons_read - {(fit.species, fit.year)}),
        files_read=[] if instructions.can_share_kernel else _own_files_read(instructions, Path(kernel_folder)),
        missing_sections={name: html.render(SectionOutput(fit, name, {}).blocks()) for name in missing_sections},
    )
    Path(kernel_folder, FINDINGS_FILE).write_bytes(pickle.dumps(findings))


def _instructions(kernel_folder: str) -> Instructions:
    return pickle.loads(Path(kernel_folder, INSTRUCTIONS_FILE).read_bytes())


@lru_cache(maxsize=2)
def _study(pickled: Path) -> Study:
    """A study, kept from one notebook to the next so that its tables are parsed once."""
    return pickle.loads(pickled.read_bytes())


def _skip_system_fonts(empty_folder: Path) -> None:
    """Have vl-convert load no system fonts, so that it lays charts out with the Liberation Sans that it carries.

    Where Linux has that font too, it opens the file again for every letter, which is most of the time a chart takes.
    It looks for fonts only on its first use, so the variable is put back for the other libraries.
    """
    settings = empty_folder / "fonts.conf"
    settings.write_bytes(f"<fontconfig><dir>{escape(str(empty_folder))}</dir></fontconfig>".encode())
    users_own = os.environ.get("FONTCONFIG_FILE")
    os.environ["FONTCONFIG_FILE"] = str(settings)
    try:
        vl_convert.svg_to_png('<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>')
    finally:
        if users_own is None:
            del os.environ["FONTCONFIG_FILE"]
        else:
            os.environ["FONTCONFIG_FILE"] = users_own


def _draw_chart(spec: dict[str, Any], **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
    """The data and the metadata that show a user's chart as a picture. Altair's own need a browser and a network."""
    styled = spec | {"config": charts.CONFIG | spec.get("config", {})}
    try:
        return {SVG: vl_convert.vegalite_to_svg(styled, allowed_base_urls=[])}, {}
    except ValueError as error:
        reason = str(error).splitlines()[-1].strip()
        return {"text/plain": "alt.Chart"}, {"nbkit": {"unshown": f"a chart ({reason})"}}


def _note_opened_file(event: str, arguments: tuple[Any, ...]) -> None:
    """An audit hook, which Python calls whenever a file is opened, and for many other events."""
    if event != "open":
        return
    path, mode = arguments[:2]
    if isinstance(path, str | os.PathLike) and mode == "r":
        _opened_files.add(os.path.abspath(path))  # noqa: PTH100  (Path.resolve would touch the disk on every open)


def _own_files_read(instructions: Instructions, kernel_folder: Path) -> list[str]:
    """The user's files that the notebook opened or imported: those under its folder or the working one."""
    own_folders = {instructions.working_folder, instructions.notebook_folder}
    software_folders = {Path(sys.prefix), Path(sys.base_prefix), PACKAGE, kernel_folder}
    found = set()
    for name in [*_opened_files, *_imported_files()]:
        path = Path(name).absolute()
        is_own = not own_folders.isdisjoint(path.parents) and software_folders.isdisjoint(path.parents)
        if is_own and path.suffix != ".pyc" and path.is_file():
            found.add(str(path))
    return sorted(found)


def _imported_files() -> list[str]:
    files = []
    for module in list(sys.modules.values()):
        file = getattr(module, "__dict__", {}).get("__file__")  # asking for the attribute would wake a lazy module
        if isinstance(file, str):
            files.append(file)
    return files
