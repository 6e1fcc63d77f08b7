"""The one reader of notebooks: what can be known of one without running it.

It reads plain JSON, because `nbformat` takes longer to import than most fits take to run.
"""

import ast
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from nbkit.errors import InputError
from nbkit.project.cell import Cell
from nbkit.project.starter import STARTER_FILE, starter_cells

PARAMETERS = ("species", "year", "data", "priors", "options", "seed")


@dataclass(frozen=True)
class Notebook:
    path: Path
    text: str  # its JSON, for `nbformat.reads`
    cells: tuple[Cell, ...]
    metadata: dict[str, Any]  # what it holds under the key `nbkit`: its `design`, and whether a review is `live`

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        """The notebook in a file, or the starter that a `starter.md` describes. A bad file raises InputError."""
        if path.name == STARTER_FILE:
            return cls._read_starter(path)
        try:
            return cls._from_json(path, path.read_text(encoding="utf-8-sig"))
        except OSError as error:
            raise InputError(f"Cannot open the notebook '{path}': {error.strerror}.") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"'{path}' is not a Jupyter notebook. Open it in JupyterLab and save it again.") from None

    @classmethod
    def _from_json(cls, path: Path, text: str) -> "Notebook":
        saved = json.loads(text)
        cells = tuple(Cell.from_json(cell) for cell in saved["cells"])
        return cls(path, text, cells, metadata=dict(saved["metadata"].get("nbkit", {})))

    @classmethod
    def _read_starter(cls, path: Path) -> "Notebook":
        examples = [cls.read(example) for example in sorted(path.parent.glob("*.ipynb"))]
        if not examples or not path.is_file():
            raise InputError(
                f"The {path.parent.name} design has no starter. It needs '{path}' and a notebook beside it."
            )
        cells = starter_cells([example.cells for example in examples], path.read_text(encoding="utf-8"))
        starter = replace(examples[0], path=path)._with_cells(cells)
        return starter.with_parameters({"year": "None"})

    @property
    def name(self) -> str:
        """Its file's name without the suffix. A starter goes by the name of its design."""
        return self.path.parent.name if self.path.name == STARTER_FILE else self.path.stem

    @property
    def title(self) -> str:
        """The first line of its first cell, without the marks of a heading."""
        first_line = self.cells[0].source.partition("\n")[0] if self.cells else ""
        return first_line.lstrip("# ")

    @property
    def parameters_positions(self) -> list[int]:
        """The position of each code cell that is tagged `parameters`. There should be one."""
        return [at for at, cell in enumerate(self.cells) if cell.kind == "code" and "parameters" in cell.tags]

    def parameters(self) -> dict[str, Any]:
        """The values that its parameters cell gives to any of `PARAMETERS`. A misspelt one raises InputError."""
        assigned = self._assignments()
        absent = [name for name in PARAMETERS if name not in assigned]
        values = {}
        for name, expression in assigned.items():
            if name in PARAMETERS:
                values[name] = self._plain_value(name, expression)
                continue
            similar = get_close_matches(name.lower(), absent, n=1, cutoff=0.7)
            if similar:
                raise InputError(f"Unknown parameter '{name}' in '{self.path}'. Did you mean '{similar[0]}'?")
        return values

    def with_parameters(self, code: Mapping[str, str]) -> "Notebook":
        """A copy whose parameters cell sets some names anew. `code` has the Python to write after each `name =`."""
        position = self._parameters_position()
        lines = []
        for line in self.cells[position].source.splitlines():
            name = line.partition(" = ")[0]
            lines.append(f"{name} = {code[name]}" if name in code else line)
        cells = list(self.cells)
        cells[position] = replace(cells[position], source="\n".join(lines))
        return self._with_cells(cells)

    def _with_cells(self, cells: list[Cell]) -> "Notebook":
        """A copy that has these cells in the place of its own, with no outputs."""
        saved = json.loads(self.text)
        saved["cells"] = [cell.to_json(f"cell-{position}") for position, cell in enumerate(cells)]
        return self._from_json(self.path, json.dumps(saved, indent=1, ensure_ascii=False, sort_keys=True) + "\n")

    def _parameters_position(self) -> int:
        positions = self.parameters_positions
        if len(positions) != 1:
            raise InputError(
                f"'{self.path}' has {len(positions) or 'no'} cells tagged 'parameters', "
                "so it cannot be told which year to report. "
                "In JupyterLab, add that tag to the one cell that sets species, year and data (Property Inspector)."
            )
        return positions[0]

    def _assignments(self) -> dict[str, ast.expr]:
        """Each name that the parameters cell sets, with the expression that it is set to."""
        tree = self.cells[self._parameters_position()].syntax_tree()
        if tree is None:
            raise InputError(
                f"The parameters cell of '{self.path}' is not valid Python. Run it in JupyterLab to see why."
            )
        assigned = {}
        for statement in tree.body:
            match statement:
                case ast.Assign(targets=targets, value=expression):  # year = 2021
                    for target in targets:
                        if isinstance(target, ast.Name):
                            assigned[target.id] = expression
                case ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as expression):  # year: int = 2021
                    assigned[name] = expression
        return assigned

    def _plain_value(self, name: str, expression: ast.expr) -> Any:
        try:
            return ast.literal_eval(expression)
        except (ValueError, TypeError):
            raise InputError(
                f"The parameters cell of '{self.path}' computes {name}. Write a plain value there, such as 2021."
            ) from None
