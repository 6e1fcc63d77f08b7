"""What can be known of a notebook without running it."""

import ast
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from nbkit.errors import InputError

PARAMETERS = ("species", "year", "data", "priors", "options", "seed")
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
        try:
            text = path.read_text(encoding="utf-8-sig")
            saved = json.loads(text)
            cells = [(c["cell_type"], "".join(c["source"]), c["metadata"].get("tags", [])) for c in saved["cells"]]
            design = saved["metadata"].get("nbkit", {}).get("design")
        except OSError as error:
            raise InputError(f"Cannot open the notebook '{path}': {error.strerror}.") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"'{path}' is not a Jupyter notebook. Open it in JupyterLab and save it again.") from None
        trees = [_parse(source) for kind, source, _ in cells if kind == "code"]
        nodes = [node for tree in trees if tree for node in ast.walk(tree)]
        parameters = _parameters(path, [s for kind, s, tags in cells if kind == "code" and "parameters" in tags])
        if not (design := _fitted_design(nodes) or design):
            raise InputError(
                f"'{path}' fits no design, so it cannot be a supplement. "
                'Give it a cell such as fit = nbkit.fit(data, "unstratified", species=species, year=year).'
            )
        prose = "\n".join(source for kind, source, _ in cells if kind == "markdown")
        files = {name: path.parent / name for name in (unquote("".join(found)) for found in PICTURE.findall(prose))}
        pictures = {
            name: file.read_bytes()
            for name, file in files.items()
            if file.suffix.lower() in PICTURE_TYPES and "//" not in name and file.is_file()
        }
        return cls(path, text, str(design), parameters, pictures, all(trees) and _tidy(nodes))

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.parameters:
                raise InputError(f"The parameters cell of '{self.path}' does not set {name}. Add it, and fit with it.")


def _parse(source: str) -> ast.Module | None:
    """None for a cell that is not plain Python. IPython's magic lines stand as calls to IPython."""
    try:
        return ast.parse(re.sub(r"(?m)^([ \t]*)[%!].*", r"\1get_ipython()", source))
    except (SyntaxError, ValueError):
        return None


def _parameters(path: Path, tagged: list[str]) -> dict[str, Any]:
    if len(tagged) != 1:
        raise InputError(
            f"'{path}' has {len(tagged) or 'no'} cells tagged 'parameters', so it cannot be told which year to report. "
            "In JupyterLab, add that tag to the one cell that sets species, year and data (Property Inspector)."
        )
    if not (tree := _parse(tagged[0])):
        raise InputError(f"The parameters cell of '{path}' is not valid Python. Run it in JupyterLab to see why.")
    given = {
        target.id: line.value
        for line in tree.body
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value
        for target in (line.targets if isinstance(line, ast.Assign) else [line.target])
        if isinstance(target, ast.Name)
    }
    values, absent = {}, [name for name in PARAMETERS if name not in given]
    for name, value in given.items():
        if name in PARAMETERS:
            try:
                values[name] = ast.literal_eval(value)
            except (ValueError, TypeError):
                raise InputError(
                    f"The parameters cell of '{path}' computes {name}. Write a plain value there, such as 2021."
                ) from None
        elif near := get_close_matches(name.lower(), absent, n=1, cutoff=0.7):
            raise InputError(f"Unknown parameter '{name}' in '{path}'. Did you mean '{near[0]}'?")
    return values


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
