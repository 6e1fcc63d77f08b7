"""What a batch must know of a notebook before it runs it."""

import ast
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from nbkit.errors import InputError
from nbkit.project.folder import REVIEW
from nbkit.project.notebook import Notebook
from nbkit.reports.pictures import is_picture

PICTURE_IN_PROSE = re.compile(
    r"""
    !\[ [^\]]* \] \( \s* (?: <([^>]+)> | ([^)\s]+) )    # ![Caption](<my weir.png>) or ![Caption](weir.png)
    | <img \s [^>]*? src=["'] ([^"']+)                  # <img src="weir.png">
    """,
    re.VERBOSE,
)

# Code may share a kernel if it imports only these libraries, and uses none of these names.
HARMLESS_LIBRARIES = {"nbkit", "altair", "pandas"}
OPEN_ENDED_FUNCTIONS = {"eval", "exec", "get_ipython", "getattr", "globals", "open", "setattr", "vars"}
MATPLOTLIB_METHODS = {"plot", "hist", "boxplot"}  # matplotlib remembers its figures and settings
SHARED_BY_FITS = {"data", "study", "season", "case", "design"}  # a change to one would reach the next notebook's fit


@dataclass(frozen=True)
class ReportNotebook:
    path: Path
    name: str
    text: str  # its JSON
    design: str
    parameters: dict[str, Any]  # the values in its parameters cell
    pictures: dict[str, bytes]  # the files that its prose shows
    can_share_kernel: bool  # its code leaves nothing behind in a kernel, and reads no file of its own

    @classmethod
    def read(cls, path: Path) -> "ReportNotebook":
        """The notebook at a path. One that cannot be a supplement raises InputError."""
        notebook = Notebook.read(path)
        parameters = notebook.parameters()
        trees = [cell.syntax_tree() for cell in notebook.cells if cell.kind == "code"]
        code = [node for tree in trees if tree for node in ast.walk(tree)]
        # The code outranks the metadata, which someone who edits the notebook does not see.
        design = _fitted_design(code) or notebook.metadata.get("design")
        if not design:
            raise InputError(
                f"'{path}' fits no design, so it cannot be a supplement. "
                'Give it a cell such as fit = nbkit.fit(data, "DESIGN", species=species, year=year).'
            )
        return cls(
            path=path,
            name=notebook.name,
            text=notebook.text,
            design=str(design),
            parameters=parameters,
            pictures=_pictures(notebook),
            can_share_kernel=None not in trees and _leaves_nothing_behind(code),
        )

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def is_review(self) -> bool:
        """Whether it covers all years, and so gives one report for each species."""
        return self.folder.name == REVIEW

    def require(self, *names: str) -> None:
        """Raise InputError unless its parameters cell sets each of these names."""
        for name in names:
            if name not in self.parameters:
                raise InputError(f"The parameters cell of '{self.path}' does not set {name}. Add it, and fit with it.")

    def parameter(self, name: str) -> Any:
        """The notebook's own value of a parameter that it must have."""
        self.require(name)
        return self.parameters[name]


def _pictures(notebook: Notebook) -> dict[str, bytes]:
    """The picture files that its prose shows, by the names that it calls them."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.kind == "markdown")
    pictures = {}
    for alternatives in PICTURE_IN_PROSE.findall(prose):
        name = unquote("".join(alternatives))  # all but one are empty
        path = notebook.path.parent / name
        on_the_web = "//" in name
        if is_picture(name) and not on_the_web and path.is_file():
            pictures[name] = path.read_bytes()
    return pictures


def _fitted_design(code: list[ast.AST]) -> object:
    """The design that `fit = nbkit.fit(data, "DESIGN")` names, or None if there is no such line."""
    for node in code:
        match node:
            case ast.Assign(
                targets=[ast.Name(id="fit")],
                value=ast.Call(func=ast.Attribute(value=ast.Name(id="nbkit"), attr="fit")) as call,
            ):
                by_position = call.args[1:2]
                by_keyword = [keyword.value for keyword in call.keywords if keyword.arg == "design"]
                for argument in by_position + by_keyword:
                    if isinstance(argument, ast.Constant):
                        return argument.value
    return None


def _leaves_nothing_behind(code: list[ast.AST]) -> bool:
    """Whether code only calls nbkit, builds Altair charts and pandas frames, and sets its own variables."""
    imports = [alias for node in code if isinstance(node, ast.Import) for alias in node.names]
    if any(alias.name not in HARMLESS_LIBRARIES for alias in imports):
        return False
    libraries = {alias.asname or alias.name for alias in imports if alias.name != "nbkit"}
    return not any(_may_leave_a_trace(node, libraries) for node in code)


def _may_leave_a_trace(node: ast.AST, libraries: set[str]) -> bool:
    """Whether a piece of code might change its kernel or read a file. `libraries` are names such as `pd` and `alt`."""
    match node:
        case ast.ImportFrom():
            return True
        case ast.Attribute(ctx=ast.Store() | ast.Del()):  # nbkit.show = print
            return True
        case ast.Name(id=name) | ast.Attribute(attr=name) if name in OPEN_ENDED_FUNCTIONS or name.startswith("__"):
            return True
        case ast.Attribute(value=ast.Name(id=owner), attr=name) if owner in libraries:
            return not name[0].isupper()  # a class such as pd.DataFrame is harmless, and pd.set_option is not
        case ast.Attribute(attr=name):
            return name in MATPLOTLIB_METHODS or name in SHARED_BY_FITS
    return False
