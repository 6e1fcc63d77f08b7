"""What an output folder stores is read back whole, whichever version of nbkit wrote it."""

import json
from dataclasses import replace

import pytest

import nbkit
from nbkit.reports.index import write_summaries
from nbkit.reports.output_folder import Entry, OutputFolder
from nbkit.reports.record import FitRecord
from nbkit.reports.theme import Theme

NAME = "review/hindcast-sockeye"


@pytest.fixture
def done():
    record = FitRecord.of(nbkit.fit("nass", "unstratified", species="sockeye", year=2021, options={"sites": "MF"}))
    return Entry(NAME, "unstratified", "sockeye", 2021, "hindcast", status="done", made="2026-01-01", record=record)


def reopened(path):
    folder = OutputFolder(path)
    folder.load()
    write_summaries(folder, Theme())
    return folder.entries, (path / "index.html").read_text(encoding="utf-8")


def edit_entry(path, change):
    file = path / ".nbkit" / f"{NAME}.json"
    saved = json.loads(file.read_bytes())
    change(saved)
    file.write_text(json.dumps(saved))


def test_a_record_without_a_subject_takes_it_from_its_title(tmp_path, done):
    OutputFolder(tmp_path).put(done, {"html": b"page"})
    before = reopened(tmp_path)
    assert before[0] == {NAME: replace(done, files=["html"])}
    assert ">Hindcast: Nass River sockeye<" in before[1]
    edit_entry(tmp_path, lambda saved: saved["record"].pop("subject"))
    assert reopened(tmp_path) == before


def test_outdated_files_may_be_listed_among_the_others(tmp_path, done):
    folder = OutputFolder(tmp_path)
    folder.put(done, {"html": b"page", "ipynb": b"cells"})
    folder.put(replace(done, status="failed", error="It broke.", record=None), {"ipynb": b"cells"})
    before = reopened(tmp_path)
    assert f'<a href="{NAME}.outdated.html">Outdated HTML</a>' in before[1]
    edit_entry(tmp_path, lambda saved: saved.update(files=["ipynb", f"outdated.{saved.pop('outdated')[0]}"]))
    assert reopened(tmp_path) == before


def test_a_damaged_entry_is_forgotten_and_partial_files_are_swept_up(tmp_path, done):
    OutputFolder(tmp_path).put(done, {"html": b"page"})
    edit_entry(tmp_path, lambda saved: saved["record"].pop("quantities"))
    for folder in ".", "review", ".nbkit/review":
        (tmp_path / folder / ".abc.partial").touch()
    assert reopened(tmp_path)[0] == {}
    assert not list(tmp_path.rglob("*.partial"))
