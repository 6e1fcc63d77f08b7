"""A batch on deadline day: reruns, failures, interruptions and clusters."""

import errno
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import ROOT, command
from processes import alive, cluster, wait_until
from reports.supplements import FIT, edit, estimates, notebook, own_study, run, stamps

import nbkit
from nbkit.model.scenario import Scenario
from nbkit.project import kernel
from nbkit.reports import inputs
from nbkit.reports.batch import Batch
from nbkit.reports.kernel import Kernel
from nbkit.reports.plan import Plan
from nbkit.reports.theme import Theme
from nbkit.reports.wanted import Wanted

OUT = Path("reports")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def starts(monkeypatch):
    """The kernels that have been started."""
    started, start = [], Kernel.start
    monkeypatch.setattr(Kernel, "start", lambda self: (started.append(self), start(self)))
    return started


def text(name):
    return (OUT / name).read_text(encoding="utf-8")


def median(year, **settings):
    return nbkit.fit("nass", "unstratified", species="sockeye", year=year, **settings).estimate().median


def test_with_no_arguments_it_makes_the_eight_supplements_and_says_where(tmp_path):
    done = command("run", cwd=tmp_path, env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"})
    assert done.returncode == 0, done.stderr
    assert done.stdout == f"8 reports made. Open {tmp_path / OUT / 'index.html'}\n"
    assert "stand-in" in done.stderr
    assert len(list(OUT.glob("*/*-2021.html"))) == len(list(OUT.glob("*/*-2021.ipynb"))) == len(estimates(OUT)) == 8


def test_a_rerun_redoes_only_what_changed(tmp_path, starts, monkeypatch):
    path, study = notebook(Path("mine.ipynb")), own_study(Path("river"))
    arguments = path, "--data", study, "--jobs", 1, "--years"

    def due(formats=("html",), force=False, **changes):
        plan = Plan(Wanted((str(path),), str(study), years=[2019, 2020, 2021], **changes), print)
        batch = Batch(plan, Theme(), OUT, formats)
        batch.folder.load()
        return [job.year for job in batch.due(force)]

    assert run(*arguments, "2019-2021").exit_code == 0
    assert estimates(OUT)["median"].to_dict() == {year: median(year) for year in (2019, 2020, 2021)}
    first = stamps(OUT)
    assert "0 reports made, 3 up to date" in run(*arguments, "2019-2021").stdout
    assert (stamps(OUT), len(starts)) == (first, 1)

    edit(study, "recoveries", "tagged", "777", species="sockeye", year=2020)
    assert due() == [2020]
    assert run(*arguments, "2020").exit_code == 0
    assert [name for name, stamp in stamps(OUT).items() if stamp != first[name]] == ["sockeye-2020"]
    assert [row.median == median(row.Index) for row in estimates(OUT).itertuples()] == [True, False, True]

    (OUT / "unstratified" / "sockeye-2019.html").unlink()
    assert due() == [2019]
    everything = [2019, 2020, 2021]
    assert due(force=True) == due(("pdf",)) == due(seed=2) == due(priors={"marked_fraction.a": "2"}) == everything
    with monkeypatch.context() as patch:
        patch.setattr(inputs, "code_hash", lambda: "newer")
        assert due() == everything
    (styles := tmp_path / "templates" / "report").mkdir(parents=True)
    (styles / "report.css").write_text("")
    assert due() == everything
    (styles / "report.css").unlink()
    assert due() == [2019]
    notebook(path, "1")
    assert due() == everything


def test_a_report_follows_the_other_years_and_the_files_that_its_notebook_reads():
    study, notes = own_study(Path("river")), Path("notes.txt")
    notes.write_text("low water")
    years = (
        notebook(Path("years.ipynb"), "fit.refit(year=2019)"),
        notebook(Path("notes.ipynb"), "open('notes.txt').read()"),
    )
    arguments = *years, "--data", study, "--jobs", 1
    assert run(*arguments).exit_code == 0
    notes.write_text("high water")
    assert "1 report made, 1 up to date" in run(*arguments).stdout
    assert "high water" in text("unstratified/sockeye-2021-notes.html")
    edit(study, "recoveries", "tagged", "777", species="sockeye", year=2019)
    batch = Batch(Plan(Wanted(tuple(map(str, years)), str(study)), print), Theme(), OUT, ("html",))
    batch.folder.load()
    assert len(batch.due(force=False)) == 2


def test_a_problem_in_one_years_data_stops_that_year_alone():
    study = own_study(Path("river"))
    arguments = notebook(Path("mine.ipynb")), "--data", study, "--years", "2019-2020", "--jobs", 1
    run(*arguments)
    edit(study, "recoveries", "tagged", "9999999", species="sockeye", year=2019)
    done = run(*arguments)
    assert done.exit_code == 2
    assert "recoveries, row" in done.stderr
    assert "recoveries, row" in text("index.html")
    assert list(estimates(OUT).index) == [2020]
    assert set(stamps(OUT)) == {"sockeye-2019.outdated", "sockeye-2020"}


def test_failed_hung_and_killed_notebooks_are_kept_while_the_rest_finish():
    trouble = "import os, time\nif year == 2017: 1 / 0\nif year == 2018: time.sleep(999)\nif year == 2019: os._exit(1)"
    path = notebook(Path("mine.ipynb"), trouble, "if year == 2020: raise SystemExit")
    done = run(path, "--years", "2017-2021", "--timeout", 15, "--jobs", 2)
    assert done.exit_code == 1
    assert list(stamps(OUT)) == ["sockeye-2021"]
    for year, cause in (2017, "ZeroDivisionError"), (2018, "timed out"), (2019, "kernel died"), (2020, "exits before"):
        assert re.search(rf"sockeye-{year} failed\. .*{cause}", done.stderr)
        assert cause in text("index.html")
        assert year == 2020 or cause in text(f"unstratified/sockeye-{year}.ipynb")


def test_default_data_never_appears_under_another_name():
    fixed_year = notebook(Path("year.ipynb"), fit=FIT.replace("year=year", "year=2021"))
    fixed_data = notebook(Path("data.ipynb"), fit=FIT.replace("(data,", '("nass",'))
    no_priors = notebook(Path("priors.ipynb"), fit=FIT.replace("priors=priors,", ""))
    arguments = "--data", own_study(Path("river")), "--years", 2019, "--prior", "marked_fraction.a=2", "--jobs", 1
    done = run(fixed_year, fixed_data, no_priors, *arguments)
    assert (done.exit_code, stamps(OUT)) == (1, {})
    for words in "year 2021, but 2019", "data nass, but river", "but {'marked_fraction.a': 2.0}":
        assert words in done.stderr


def test_nothing_leaks_from_one_notebook_to_the_next(starts):
    variable = notebook(Path("a.ipynb"), "left = 1")
    looks = "print('left' in dir(), hasattr(nbkit, 'left'), 'LEFT' in os.environ, os.path.exists('a.ipynb'))"
    meddler = notebook(Path("b.ipynb"), "import os", looks, "nbkit.left = os.environ['LEFT'] = '1'\nos.chdir('..')")
    assert run(variable, meddler, "--years", "2020-2021", "--jobs", 1).exit_code == 0
    assert all("False False False True" in text(f"unstratified/sockeye-{year}-b.html") for year in (2020, 2021))
    assert len(starts) == 2


def test_a_kernel_that_fails_to_start_is_tried_again(monkeypatch, starts):
    failing = "import os, sys; os.path.exists('tried') or (open('tried', 'w'), sys.exit(1)); "
    monkeypatch.setattr(kernel, "LAUNCH", failing + kernel.LAUNCH)
    assert run(notebook(Path("mine.ipynb"))).exit_code == 0
    assert len(starts) == 2
    monkeypatch.setattr(kernel, "LAUNCH", "raise SystemExit('No ipykernel')")
    done = run("mine.ipynb", "--force")
    assert done.exit_code == 1
    assert "No kernel would start in 3 tries: No ipykernel" in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_batch_leaves_no_kernel_and_carries_on(name):
    hang = "import os, time\nif year == 2021 and not os.path.exists('hung'): open('hung', 'w').close(); time.sleep(999)"
    arguments = [str(notebook(Path("mine.ipynb"), hang)), "--years", "2020-2021", "--jobs", "1"]
    line = [sys.executable, "-m", "nbkit", "run", *arguments]
    # A job started in the background inherits an ignored SIGINT.
    with subprocess.Popen(line, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)) as batch:
        try:
            assert wait_until(lambda: Path("hung").exists() and stamps(OUT))
            kernels = psutil.Process(batch.pid).children(recursive=True)
            batch.send_signal(getattr(signal, name))
            errors = batch.communicate(timeout=120)[1]
        finally:
            batch.kill()
    assert kernels
    assert wait_until(lambda: not any(map(alive, kernels)))
    if name == "SIGINT":
        assert (batch.returncode, b"Traceback" in errors, list(estimates(OUT).index)) == (130, False, [2020])
    assert sorted(path.name for path in (OUT / "unstratified").iterdir()) == ["sockeye-2020.html", "sockeye-2020.ipynb"]
    assert "1 report made, 1 up to date" in run(*arguments).stdout


def test_a_full_disk_leaves_the_earlier_report_whole(monkeypatch, starts):
    path, write = notebook(Path("mine.ipynb")), Path.write_bytes
    run(path)
    before = {file: file.read_bytes() for file in OUT.rglob("*.*") if file.is_file() and file.suffix != ".xlsx"}

    def fill(self, content):
        if self.parts[0] == OUT.name and b'"cells"' in content:
            write(self, content[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(self, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk is full"):
        patch.setattr(Path, "write_bytes", fill)
        run(path, "--seed", 2)
    assert {file: file.read_bytes() for file in OUT.rglob("*.*") if file.is_file() and file.suffix != ".xlsx"} == before
    assert all(each.stopped and not each.folder.exists() for each in starts)


def test_a_scenario_and_the_command_in_its_report_reproduce_the_fit():
    settings = {"priors": {"marked_fraction.a": 2.125}, "options": {"bounded": True}, "seed": 9, "draws": 3000}
    fit = nbkit.fit("nass", "unstratified", species="sockeye", year=2018, **settings)
    Path("saved.json").write_text(Scenario.of(fit).to_json())
    assert run(notebook(Path("mine.ipynb")), "--scenario", "saved.json").exit_code == 0
    repeat = re.search(r"<code>nbkit run (.*?)</code>", text("unstratified/sockeye-2018.html"))[1]
    assert run(*shlex.split(repeat), "--out", "again").exit_code == 0
    for folder in OUT, Path("again"):
        assert tuple(estimates(folder).loc[2018, list(fit.summary().columns)]) == fit.estimate()


def test_the_flag_for_draws_reaches_the_fit_and_the_command_that_repeats_it():
    assert run(notebook(Path("mine.ipynb")), "--years", 2018, "--draws", 2500).exit_code == 0
    assert "--draws 2500" in text("unstratified/sockeye-2018.html")
    fit = nbkit.fit("nass", "unstratified", species="sockeye", year=2018, draws=2500)
    assert tuple(estimates(OUT).loc[2018, list(fit.summary().columns)]) == fit.estimate()


def test_plain_papermill_works_too():
    source = ROOT / "notebooks" / "unstratified" / "sockeye.ipynb"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    line = [sys.executable, "-m", "papermill", source, "out.ipynb", "-p", "year", "2019"]
    subprocess.run(line, check=True, capture_output=True, env=os.environ | {"PATH": path})
    cells = json.loads(Path("out.ipynb").read_bytes())["cells"]
    headline = next(cell for cell in cells if '"headline"' in "".join(cell["source"]))
    assert f"{round(median(2019), -3):,.0f}" in str(headline["outputs"])


def test_a_cluster_with_no_shared_disk_and_a_lost_worker_gives_the_same_reports(tmp_path):
    study, lost = own_study(Path("river")), tmp_path / "lost"
    edit(study, "recoveries", "tagged", "777", species="sockeye", year=2020)
    lose_worker = (
        f"import os\nif year == 2021 and 'worker-' in os.getcwd() and not os.path.exists({str(lost)!r}):\n"
        f"    open({str(lost)!r}, 'w').close(); os.kill(os.getppid(), 9)"
    )
    arguments = notebook(Path("mine.ipynb"), lose_worker), "--data", study, "--years", "2020-2021"
    assert run(*arguments, "--out", "local").exit_code == 0
    with cluster(tmp_path, workers=2) as address:  # relative paths name nothing in the workers' folders
        assert run(*arguments, "--scheduler", address).exit_code == 0
    assert lost.exists()
    for name in "estimates.csv", "unstratified/sockeye-2020.html", "unstratified/sockeye-2021.html":
        assert (OUT / name).read_bytes() == Path("local", name).read_bytes()
