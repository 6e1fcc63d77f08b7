"""Dashboards in Chromium, which shares the cores with the server. A repaint runs from a key press on a slider to
the frame after the curve has changed. The baseline of a page's opening is plain Voila on the same notebook. The
server compiles in the background for part of the run.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from run import Row

import nbkit
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.model import registry

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from dashboards.browser import browsing, free_port, prior, serving  # noqa: E402

SETTLE = 12  # seconds for the server to replace its spare kernels, which would slow what is timed
PRESS = """handle => new Promise((done, fail) => {
  setTimeout(() => fail(new Error("the curve did not change")), 10000);
  const start = performance.now();
  const watcher = new MutationObserver(() => {
    watcher.disconnect();
    requestAnimationFrame(() => done(performance.now() - start));
  });
  const curve = document.querySelector(".nbkit-canvas .mark-line");
  watcher.observe(curve, {attributes: true, childList: true, subtree: true});
  handle.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight", bubbles: true}));
})"""


def repaints(page, name, count=15):
    page.wait_for_selector(".nbkit-canvas .mark-line path", state="attached")
    times = []
    for _ in range(count):
        time.sleep(0.5)
        times.append(prior(page, name).get_by_role("slider").evaluate(PRESS))
    return statistics.median(times)


def opening(page, go):
    start = time.perf_counter()
    go()
    page.wait_for_selector(".nbkit-estimate")
    return time.perf_counter() - start


def plain_voila(browser):
    port, notebook = free_port(), ROOT / "notebooks" / "stratified" / "sockeye.ipynb"
    line = [sys.executable, "-m", "voila", "--no-browser", f"--port={port}", "--Voila.ip=127.0.0.1", notebook]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as voila:
        try:
            time.sleep(8)
            page = browser.open("about:blank")
            seconds = opening(page, lambda: page.goto(f"http://127.0.0.1:{port}/"))
            page.close()
            return seconds
        finally:
            voila.terminate()


def openings(browser, server):
    """The seconds to the first estimate from the list of dashboards, four times over. The first is a new browser's."""
    page, seconds = browser.open(server.url), []
    for _ in range(4):
        page.goto(server.url)
        time.sleep(SETTLE)
        seconds.append(opening(page, page.locator("a[href$='/stratified/sockeye.ipynb']").first.click))
    time.sleep(SETTLE)
    return page, seconds


def repaints_at(page, server, route, name):
    page.goto(server.page(route), timeout=300_000)
    page.wait_for_selector(".nbkit-estimate")
    time.sleep(SETTLE)
    return repaints(page, name, 5)


def ten_viewers(browser, server):
    """The slowest page's repaint in milliseconds, and the largest kernel in megabytes."""
    pages = [browser.open(server.page("stratified/sockeye")) for _ in range(10)]
    time.sleep(15)
    slowest = max(repaints(page, "mortality.mean", 3) for page in pages)
    megabytes = max(kernel.memory_info().rss for kernel in server.process.children()) / 1e6
    for page in pages:
        page.close()
    return slowest, megabytes


def repaint_row(label, milliseconds, limit):
    return Row(label, f"{milliseconds:.0f} ms", "", f"{limit} ms", milliseconds <= limit)


def busiest_page():
    """The route of the exact design that has most sliders, other than the Nass's, and the slider that matters most."""
    exact = [design for design in registry.every_design() if design.default_engine == "exact"]
    fits = [nbkit.fit(design.example, design) for design in exact if design.example != "nass"]
    fit = max(fits, key=lambda fit: len(fit.priors))
    return f"{fit.design.name}/{fit.species}", Sensitivity(fit).tornado[0].number.name


def measure() -> list[Row]:
    route, slider = busiest_page()
    with browsing() as browser:
        with serving() as server:
            page, (first, *again) = openings(browser, server)
            nass = repaints(page, "mortality.mean")
            busiest = repaints_at(page, server, route, slider)
            temporal = repaints_at(page, server, "temporal/sockeye", "run_noise.rate")
            page.goto(server.url)
            time.sleep(SETTLE)
            cached = opening(page, lambda: page.goto(server.page("temporal/sockeye")))
            page.close()
            crowded, megabytes = ten_viewers(browser, server)
        baseline = plain_voila(browser)
    later = statistics.median(again)
    return [
        repaint_row("Repaint: Nass stratified sockeye, `mortality.mean`", nass, limit=50),
        repaint_row(f"Repaint: `{route}`, `{slider}`", busiest, limit=100),
        repaint_row("Repaint: `temporal/sockeye`, `run_noise.rate`", temporal, limit=150),
        Row(
            "Click to first estimate, a new browser",
            f"{first:.1f} s ({baseline / first:.1f} times)",
            f"{baseline:.1f} s",
            "3 s",
            first <= 3,
        ),
        Row("The same, a browser that has been before", f"{later:.1f} s", "", "1.5 s", later <= 1.5),
        Row("Opening a cached `temporal` fit", f"{cached:.1f} s", "", "3 s", cached <= 3),
        Row("The largest kernel of ten viewers", f"{megabytes:.0f} MB", "", "300 MB", megabytes <= 300),
        repaint_row("Repaint with ten pages open, the slowest page", crowded, limit=100),
    ]
