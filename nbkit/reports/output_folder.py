"""The output folder: its reports, and under `.nbkit` an entry for each that says what it was made from."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from nbkit.files import PARTIAL_FILES, write_together, write_whole
from nbkit.reports.job import FORMATS
from nbkit.reports.record import FitRecord

VERSION = 1  # of an entry. One of another version is forgotten, and its report made again

type Status = Literal["done", "failed", "refused"]  # a report is refused for a problem in its data


@dataclass(frozen=True)
class Entry:
    """What is known of one report. Its fields are the keys of its JSON file, which users keep from year to year."""

    name: str  # the report's path in the folder, without a suffix
    design: str
    species: str
    year: int
    review: str  # the review's name, or "" for the report of one season
    status: Status
    made: str  # the date
    error: str = ""
    files: list[str] = field(default_factory=list)  # the suffixes that its last run wrote
    outdated: list[str] = field(default_factory=list)  # the formats that are left from before it failed

    # Only a report that is done has these.
    record: FitRecord | None = None
    inputs: str = ""  # a hash of all that it was made from
    other_seasons: bool = False  # it reads more than its own species and year
    read: list[str] = field(default_factory=list)  # the user's own files that it opened

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Entry":
        """An entry from any version of nbkit. A field that earlier ones did not store needs a fallback here."""
        files, outdated = saved["files"], saved.get("outdated")
        if outdated is None:  # nbkit 0.1.0 lists these among the files, as `outdated.html`
            outdated = [kind for kind in FORMATS if f"outdated.{kind}" in files]
            files = [suffix for suffix in files if not suffix.startswith("outdated.")]
        return cls(
            name=saved["name"],
            design=saved["design"],
            species=saved["species"],
            year=saved["year"],
            review=saved["review"],
            status=saved["status"],
            made=saved["made"],
            error=saved["error"],
            files=files,
            outdated=outdated,
            record=FitRecord.from_json(saved["record"]) if saved["record"] else None,
            inputs=saved["inputs"],
            other_seasons=saved["other_seasons"],
            read=saved["read"],
        )

    def to_json(self) -> dict[str, Any]:
        return {"version": VERSION, **vars(self), "record": self.record.to_json() if self.record else {}}


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries_folder = path / ".nbkit"
        self.entries: dict[str, Entry] = {}  # by the report's name

    def file(self, name: str, suffix: str) -> Path:
        return self.path / f"{name}.{suffix}"

    def outdated_file(self, name: str, suffix: str) -> Path:
        """Where a report's file is set aside when it could not be made again."""
        return self.path / f"{name}.outdated.{suffix}"

    def present(self, entry: Entry) -> list[str]:
        """The suffixes of an entry's files that the user has not deleted."""
        return [suffix for suffix in entry.files if self.file(entry.name, suffix).is_file()]

    def has_format(self, name: str, kind: str) -> bool:
        """Whether the folder holds a report in this format, outdated or not."""
        return self.file(name, kind).exists() or self.outdated_file(name, kind).exists()

    def load(self) -> None:
        """Read the entries, and sweep up after a run that was killed. The caller holds the folder's lock."""
        for folders in ".", "*", ".nbkit/*":
            for path in self.path.glob(f"{folders}/{PARTIAL_FILES}"):
                path.unlink()
        for path in sorted(self.entries_folder.glob("*/*.json")):
            entry = _read_entry(path)
            if entry is None or path != self._entry_file(entry.name):
                continue
            if self.present(entry) or entry.error:  # a user drops a report by deleting its files
                self.entries[entry.name] = entry

    def put(self, entry: Entry, files: Mapping[str, bytes]) -> None:
        """Replace a report with these files, by suffix. Until all are on the disk, the earlier ones stay."""
        name = entry.name

        def forget() -> None:
            """Drop the earlier entry, so that a stop among the renames cannot pass for a finished report."""
            self._entry_file(name).unlink(missing_ok=True)
            self.entries.pop(name, None)

        write_together({self.file(name, suffix): content for suffix, content in files.items()}, forget)
        for kind in FORMATS:
            current, set_aside = self.file(name, kind), self.outdated_file(name, kind)
            if not entry.error:
                set_aside.unlink(missing_ok=True)
            elif current.exists():  # it would pass for the report that was asked for
                with suppress(PermissionError):
                    current.replace(set_aside)
        outdated = [kind for kind in FORMATS if self.outdated_file(name, kind).exists()]
        self.entries[name] = replace(entry, files=list(files), outdated=outdated)
        write_whole(self._entry_file(name), json.dumps(self.entries[name].to_json()))

    def _entry_file(self, name: str) -> Path:
        return self.entries_folder / f"{name}.json"


def _read_entry(path: Path) -> Entry | None:
    """The entry in a file, or None if it is damaged or of another version."""
    try:
        saved = json.loads(path.read_bytes())
        return Entry.from_json(saved) if saved["version"] == VERSION else None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
