"""A running `nbkit serve`, and Chromium with no network beyond it."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 120_000  # milliseconds; nothing here is timed
expect.set_options(timeout=PATIENCE)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    def __init__(self, process, port, printed):
        self.process = psutil.Process(process.pid)
        self.printed = printed
        self.url = f"http://127.0.0.1:{port}/"

    def page(self, route, query=""):
        address = f"{self.url}voila/render/{route}.ipynb"
        return f"{address}?{query}" if query else address


@contextmanager
def serving(*arguments, cwd=None):
    port = free_port()
    line = [sys.executable, "-m", "nbkit", "serve", "--no-browser", "--port", str(port), *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, encoding="utf-8", cwd=cwd) as process:
        try:
            yield Server(process, port, process.stdout.readline())
        finally:
            process.terminate()
            process.wait(60)


class Browser:
    def __init__(self, chromium):
        self.chromium, self.faults = chromium, []

    def open(self, url, width=1280, height=860):
        page = self.chromium.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        local = ("http://127.0.0.1", "blob:", "data:")
        page.on("request", lambda request: request.url.startswith(local) or self.faults.append(request.url))
        page.goto(url)
        return page


@contextmanager
def browsing():
    path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed; set CHROMIUM to its path")
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-background-networking"]
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=offline)
        try:
            yield Browser(chromium)
        finally:
            chromium.close()


def prior(page, name):
    return page.locator(f".nbkit-prior-{name.replace('.', '-')}")


def enter(control, text):
    control.locator("input").last.fill(text)
    control.locator("input").last.press("Enter")


def drag(page, control, *shares):
    """Take the handle through some shares of its track."""
    control.scroll_into_view_if_needed()
    track, handle = control.locator(".noUi-base").bounding_box(), control.get_by_role("slider").bounding_box()
    y = handle["y"] + handle["height"] / 2
    page.mouse.move(handle["x"] + handle["width"] / 2, y)
    page.mouse.down()
    for share in shares:
        page.mouse.move(track["x"] + share * track["width"], y, steps=12)
