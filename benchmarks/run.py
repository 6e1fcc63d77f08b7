"""Run benchmarks, each beside its baseline, and write the table in docs/benchmarks.md.

Usage: python benchmarks/run.py [NAME ...]. With no name, all are run. Each is a module here that has
`measure() -> list[Row]`, and runs in a process of its own with an empty cache.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"


class Row(NamedTuple):
    """Figures are text with their units. `met` says whether ours meets the target."""

    what: str
    ours: str
    baseline: str
    target: str
    met: bool


def replace_section(page: Path, name: str, body: str) -> None:
    """Rewrite the part of a page under `## name`, and keep the sections in order."""
    head, *parts = page.read_text(encoding="utf-8").split("\n## ")
    sections = dict(part.split("\n", 1) for part in parts) | {name: f"\n{body}\n"}
    text = head + "".join(f"\n## {key}\n{value}" for key, value in sorted(sections.items()))
    page.write_text(text, encoding="utf-8")


def table(header, rows) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def measure_apart(name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        subprocess.run(
            [sys.executable, __file__, "--alone", name, result], env=os.environ | {"NBKIT_CACHE": folder}, check=True
        )
        method, rows = json.loads(result.read_text(encoding="utf-8"))
    cells = [[*row[:4], "yes" if row[4] else "**no**"] for row in rows]
    machine = f"Measured on {os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}."
    return f"{' '.join(method.split())} {machine}\n\n{table(['What', 'nbkit', 'Baseline', 'Target', 'Met'], cells)}"


def main(names: list[str]) -> int:
    if names[:1] == ["--alone"]:
        module = import_module(names[1])
        rows = [[*row[:4], bool(row[4])] for row in module.measure()]
        Path(names[2]).write_text(json.dumps([module.__doc__.split("\n\n")[0], rows]), encoding="utf-8")
        return 0
    found = [path.stem for path in sorted(HERE.glob("*.py")) if "\ndef measure(" in path.read_text(encoding="utf-8")]
    failed = []
    for name in names or found:
        try:
            body = measure_apart(name)
        except subprocess.CalledProcessError:
            failed.append(name)
            continue
        print(f"## {name}\n{body}\n", flush=True)
        replace_section(PAGE, name, body)
    if failed:
        print(f"These did not run: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
