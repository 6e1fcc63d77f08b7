"""What can be known of a notebook without running it."""

import ast
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from nbkit.errors import InputError
from nbkit.project import notebook as reader

PICTURE = re.compile(r"""!\[[^\]]*\]\(\s*(?:<([^>]+)>|([^)\s]+))|<img\s[^>]*?src=["']([^"']+)""")
PICTURE_TYPES = {".svg": "image/svg+xml", ".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg"}
PICTURE_TYPES[".gif"] = "image/gif"
WAYS_OUT = {"eval", "exec", "get_ipython", "getattr", "globals", "open", "setattr", "vars"}


@dataclass(frozen=True)
class Notebook:
    path: Path
    text: str
    design: str
    parameters: dict[str, Any]  # the values in its parameters cell
    pictures: dict[str, bytes]  # the files that its prose shows
    tidy: bool  # its code leaves nothing behind in a kernel and reads no file of its own

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        saved = reader.Notebook.read(path)
        trees = [cell.syntax_tree() for cell in saved.cells if cell.kind == "code"]
        nodes = [node for tree in trees if tree for node in ast.walk(tree)]
        parameters = saved.parameters()
        if not (design := _fitted_design(nodes) or saved.metadata.get("design")):
            raise InputError(
                f"'{path}' fits no design, so it cannot be a supplement. "
                'Give it a cell such as fit = nbkit.fit(data, "unstratified", species=species, year=year).'
            )
        prose = "\n".join(cell.source for cell in saved.cells if cell.kind == "markdown")
        files = {name: path.parent / name for name in (unquote("".join(found)) for found in PICTURE.findall(prose))}
        pictures = {
            name: file.read_bytes()
            for name, file in files.items()
            if file.suffix.lower() in PICTURE_TYPES and "//" not in name and file.is_file()
        }
        return cls(path, saved.text, str(design), parameters, pictures, all(trees) and _tidy(nodes))

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.parameters:
                raise InputError(f"The parameters cell of '{self.path}' does not set {name}. Add it, and fit with it.")


def _fitted_design(nodes: list[ast.AST]) -> Any:
    """The design named by `fit = nbkit.fit(...)`. It outranks the metadata, which an editor does not see."""
    for node in nodes:
        match node:
            case ast.Assign([ast.Name("fit")], ast.Call(ast.Attribute(ast.Name("nbkit"), "fit"), arguments, named)):
                for design in [*arguments[1:2], *(each.value for each in named if each.arg == "design")]:
                    if isinstance(design, ast.Constant):
                        return design.value
    return None


def _tidy(nodes: list[ast.AST]) -> bool:
    """Whether code only calls nbkit, builds Altair charts and pandas frames, and sets its own variables."""
    imported = [alias for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    if any(alias.name not in ("nbkit", "altair", "pandas") for alias in imported):
        return False
    libraries = {alias.asname or alias.name for alias in imported if alias.name != "nbkit"}
    for node in nodes:
        match node:
            case ast.ImportFrom() | ast.Attribute(ctx=ast.Store() | ast.Del()):
                return False
            case ast.Name(name) | ast.Attribute(attr=name) if name in WAYS_OUT or name.startswith("__"):
                return False
            case ast.Attribute(ast.Name(owner), name) if owner in libraries and not name[0].isupper():
                return False  # such as pd.set_option, pd.read_csv or alt.theme
            case ast.Attribute(attr="plot" | "hist" | "boxplot" | "data" | "study" | "season" | "case" | "design"):
                return False  # matplotlib keeps state, and fits share their study
    return True
