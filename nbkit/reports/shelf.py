"""The output folder: its reports, and for each a record of what it was made from."""

import json
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypedDict

from nbkit.files import write_whole
from nbkit.reports.job import FORMATS

VERSION = 1  # of an entry. One of another version is forgotten, and its report made again


class Entry(TypedDict):
    name: str
    design: str
    species: str
    year: int
    review: str  # the review's name, or nothing
    status: str  # done, failed, or refused for a problem in its data
    error: str
    made: str
    files: list[str]  # suffixes
    inputs: str  # a hash of all that it was made from
    other_seasons: bool  # it reads more than its own species and year
    read: list[str]  # the user's own files that it opened
    record: dict[str, Any]


class Shelf:
    def __init__(self, folder: Path) -> None:
        self.folder, self.state = folder, folder / ".nbkit"
        self.entries: dict[str, Entry] = {}

    def path(self, name: str, suffix: str) -> Path:
        return self.folder / f"{name}.{suffix}"

    def present(self, entry: Entry) -> list[str]:
        return [suffix for suffix in entry["files"] if self.path(entry["name"], suffix).is_file()]

    def load(self) -> None:
        """Read the entries, and sweep up after a run that was killed. The caller holds the folder's lock."""
        for pattern in ".*.partial", "*/.*.partial", ".nbkit/*/.*.partial":
            for path in self.folder.glob(pattern):
                path.unlink()
        for path in sorted(self.state.glob("*/*.json")):
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(path.read_bytes())
                name = f"{path.parent.name}/{path.stem}"
                if (entry["version"], entry["name"]) == (VERSION, name) and (self.present(entry) or entry["error"]):
                    self.entries[name] = entry

    def put(self, entry: Entry, files: Mapping[str, bytes]) -> None:
        """Replace a report. Until all its files are on the disk, the earlier ones stay as they are."""
        name = entry["name"]
        record = self.state / f"{name}.json"
        with _staged({self.path(name, suffix): content for suffix, content in files.items()}) as ready:
            record.unlink(missing_ok=True)  # so that a stop among the renames cannot pass for a finished report
            self.entries.pop(name, None)
            for partial, path in ready.items():
                partial.replace(path)
        outdated = []
        for suffix in FORMATS:
            current, earlier = self.path(name, suffix), self.path(name, f"outdated.{suffix}")
            if not entry["error"]:
                earlier.unlink(missing_ok=True)
            elif current.exists():  # it would pass for the report that was asked for
                with suppress(PermissionError):
                    current.replace(earlier)
            outdated += [f"outdated.{suffix}"] * earlier.exists()
        entry["files"] = [*files, *outdated]
        self.entries[name] = entry
        write_whole(record, json.dumps({"version": VERSION, **entry}))


@contextmanager
def _staged(files: Mapping[Path, bytes]) -> Iterator[dict[Path, Path]]:
    ready = {path.with_name(f".{secrets.token_hex(6)}.partial"): path for path in files}
    try:
        for partial, path in ready.items():
            partial.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(files[path])
        yield ready
    finally:
        for partial in ready:
            partial.unlink(missing_ok=True)
