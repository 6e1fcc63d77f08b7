"""The built wheel, away from the checkout, as an analyst on Windows meets it: a space in the path, and no UTF-8."""

import html
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import tarfile
import urllib.request
import venv
from pathlib import Path

import openpyxl
import pandas as pd
import psutil
import pytest
from helpers import ROOT
from processes import wait_until

RIVER = "Rivière Ts'oohl Ts'ap, Gitlax̱t'aamiks"


def build(source, target, out):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", target, "-d", out], cwd=source, check=True)
    return next(out.iterdir())


@pytest.fixture
def scripts(tmp_path):
    """Those of a new environment that holds the wheel, and borrows only the dependencies of this one."""
    with tarfile.open(build(ROOT, "sdist", tmp_path / "sdist")) as archive:
        archive.extractall(tmp_path / "source", filter="data")
    wheel = build(next((tmp_path / "source").iterdir()), "wheel", tmp_path / "wheel")
    home = tmp_path / "my tools"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    python = shutil.which("python", path=paths["scripts"])
    if uv := shutil.which("uv"):
        installer = [uv, "pip", "install", "--python", python, "--no-cache"]
    else:
        installer = [sys.executable, "-m", "pip", "--python", python, "install"]
    subprocess.run([*installer, "--no-deps", "--no-index", wheel], cwd=tmp_path, check=True)
    # A path in a .pth file does not bring that folder's own .pth files, so the checkout stays out of reach.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    found = subprocess.check_output([python, "-c", "import nbkit; print(nbkit.__file__)"], cwd=tmp_path, text=True)
    assert Path(found.strip()).is_relative_to(home)
    return paths["scripts"]


def test_from_an_empty_folder_to_a_supplement_and_a_dashboard(scripts, tmp_path):
    (folder := tmp_path / "my river").mkdir()
    program = shutil.which("nbkit", path=scripts)
    env = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONIOENCODING")}
    env |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    env["JUPYTER_PATH"] = str(Path(sys.prefix, "share", "jupyter"))  # the dependencies' own templates and scripts

    def nbkit(*arguments, status=0):
        done = subprocess.run([program, *arguments], cwd=folder, env=env, capture_output=True, timeout=600)
        said = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode == status and "Traceback" not in said, said
        return said

    def edit(sheet, cell, value):
        book = openpyxl.load_workbook(folder / "study.xlsx")
        book[sheet][cell] = value
        book.save(folder / "study.xlsx")

    nbkit("new", ".", "--design", "unstratified")
    edit("study", "B2", RIVER)
    edit("releases", "C2", RIVER)
    assert "releases, row 2 (cell C2)" in nbkit("check", status=2)
    edit("releases", "C2", "gw")
    assert "no problems" in nbkit("check")

    notebook = folder / "notebooks" / "unstratified" / "chinook.ipynb"
    notebook.write_bytes(notebook.read_bytes().replace(b"## Methods", "## Méthodes à nous".encode()))
    nbkit("run", "--jobs", "1")
    report = (folder / "reports" / "unstratified" / "chinook-2021.html").read_text(encoding="utf-8")
    assert "Gitlax̱t" in report and "Méthodes à nous" in report and "do not manage by it" in report
    assert "run_upper" in set(pd.read_csv(folder / "reports" / "estimates.csv")["quantity"])

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def page(path=""):
        try:
            with opener.open(f"http://127.0.0.1:{port}/{path}", timeout=300) as response:
                return html.unescape(response.read().decode())
        except OSError:
            return ""

    server = psutil.Popen([program, "serve", "--no-browser", "--port", str(port)], cwd=folder, env=env)
    try:
        wait_until(lambda: server.poll() is not None or page())
        assert "Gitlax̱t" in page()
        dashboard = page("voila/render/unstratified/chinook.ipynb")
        assert (
            "Méthodes à nous" in dashboard and dashboard.count("widget-view+json") > 5
        )  # no section shows without a fit
    finally:
        for process in [*server.children(recursive=True), server] if server.poll() is None else ():
            process.kill()
        server.wait()
