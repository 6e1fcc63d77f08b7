"""The released routes are served, and links that the released dashboard wrote open the same settings."""

import os
import shutil
import socket
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright
from released.support import DESIGNS, assert_kept, copy_of_project, stored

LINKS = stored("links.json")
PATIENCE = 120_000  # milliseconds; nothing here is timed


@contextmanager
def serving(folder, *flags, **variables):
    """The address of `nbkit serve`, started on loopback in a folder."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    line = [sys.executable, "-m", "nbkit", "serve", "--no-browser", "--host", "127.0.0.1", "--port", str(port), *flags]
    environment = os.environ | variables
    environment.pop("NBKIT_BATCH", None)
    with subprocess.Popen(line, stdout=subprocess.PIPE, encoding="utf-8", cwd=folder, env=environment) as process:
        try:
            address = f"http://127.0.0.1:{port}/"
            assert address in process.stdout.readline()
            yield address
        finally:
            process.terminate()
            process.wait(60)


# What the release showed, and the words in which the same thing is now shown.
REWORDED = {"Across tag_loss.sd": "across one number of the prior on the typical tag loss"}


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """The bundled examples, served as docs/serving.md has them behind a proxy."""
    flags = "--base-url", "/salmon/", "--viewers", "2"
    with serving(tmp_path_factory.mktemp("empty"), *flags, NBKIT_TOKEN="for-the-test") as address:
        yield f"{address}salmon/"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    with serving(copy_of_project(tmp_path_factory.mktemp("served"))) as address:
        yield address


@pytest.fixture(scope="module")
def chromium():
    installed = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    path = os.environ.get("CHROMIUM") or next(installed, None)
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed; set CHROMIUM to its path")
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-background-networking"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=offline)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    page = chromium.new_page(viewport={"width": 1280, "height": 860})
    page.set_default_timeout(PATIENCE)
    yield page
    page.close()


def read(address):
    with urllib.request.urlopen(address) as answer:
        return answer.read().decode()


def settings_of(query):
    """A link's parameters, with each pinned scenario as a mapping of its own."""
    settings = dict(parse_qsl(query, keep_blank_values=True))
    if "pin" in settings:
        settings["pin"] = settings_of(settings["pin"])
    return settings


@pytest.mark.parametrize("design", DESIGNS)
def test_the_home_page_links_each_released_route(examples, design):
    home = BeautifulSoup(read(f"{examples}?token=for-the-test"), "html.parser")
    linked = {urlsplit(link["href"]).path for link in home.select("a[href]")}
    released = {f"/salmon/voila/render/{route}" for route in stored(f"inventory/designs/{design}.json")["routes"]}
    assert not released - linked


def test_nbkit_token_guards_the_pages(examples):
    with pytest.raises(urllib.error.HTTPError, match="403"):
        read(examples)


def test_the_route_of_a_review_opens(examples, page):
    page.goto(f"{examples}voila/render/review/stratification/sockeye.ipynb?token=for-the-test")
    page.get_by_role("heading", name="Sample size and the prior").evaluate("heading => heading.scrollIntoView()")
    expect(page.get_by_role("slider").first).to_be_attached(timeout=PATIENCE)


@pytest.mark.parametrize("view", LINKS)
def test_a_link_opens_its_settings(project, page, view):
    released = LINKS[view]
    # The page rewrites its address from the settings that it holds, and leaves out what a mail program added.
    page.goto(f"{project}{released['link']}&utm_source=mail")
    page.wait_for_url(lambda address: "utm_source" not in address)
    assert_kept(settings_of(urlsplit(page.url).query), settings_of(urlsplit(released["link"]).query))
    for text in released["estimate"], *released["shows"]:
        expect(page.get_by_text(REWORDED.get(text, text)).filter(visible=True).first).to_be_visible(timeout=PATIENCE)
    expect(page.get_by_text("Not up to date")).to_have_count(0, timeout=PATIENCE)
    expect(page.get_by_text("This link was made from other data")).to_have_count(0)
