"""One cell of a notebook, without its outputs."""

import ast
import re
from dataclasses import dataclass
from typing import Any

MAGIC_LINE = re.compile(r"^([ \t]*)[%!].*", re.MULTILINE)  # such as `%cd ..` or `!ls`


@dataclass(frozen=True)
class Cell:
    kind: str  # code, markdown or raw
    source: str
    metadata: dict[str, Any]

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Cell":
        return cls(kind=saved["cell_type"], source="".join(saved["source"]), metadata=dict(saved["metadata"]))

    def to_json(self, cell_id: str) -> dict[str, Any]:
        """The cell as a notebook's file holds it."""
        saved: dict[str, Any] = {
            "cell_type": self.kind,
            "id": cell_id,
            "metadata": self.metadata,
            "source": self.source.splitlines(keepends=True),
        }
        if self.kind == "code":
            saved.update(execution_count=None, outputs=[])
        return saved

    @property
    def tags(self) -> list[str]:
        return self.metadata.get("tags") or []

    def syntax_tree(self) -> ast.Module | None:
        """The cell's code, parsed, or None if it is not Python. Each of IPython's magic lines stands as a call."""
        try:
            return ast.parse(MAGIC_LINE.sub(r"\1get_ipython()", self.source))
        except (SyntaxError, ValueError):
            return None
