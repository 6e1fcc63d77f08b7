"""Dashboards in Chromium, which shares the cores with the server. A repaint runs from a key press on a slider to
the frame after the curve has changed. The baseline of a page's opening is plain Voila on the same notebook.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from run import Row

import nbkit
from nbkit.analysis.sensitivity import Sensitivity

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from dashboards.browser import browsing, free_port, prior, serving  # noqa: E402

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


def measure() -> list[Row]:
    fit = nbkit.fit("nass", "stratified", species="sockeye", year=2021)
    start = time.perf_counter()
    swings = Sensitivity(fit).tornado
    tornado = time.perf_counter() - start
    with browsing() as browser:
        with serving() as server:
            page, opens = browser.open(server.url), []
            for _ in range(4):
                page.goto(server.url)
                time.sleep(12)
                opens.append(opening(page, page.locator("a[href$='/stratified/sockeye.ipynb']").first.click))
            time.sleep(12)
            slide = {"Nass stratified sockeye, `mortality.mean`": repaints(page, "mortality.mean")}
            for route, name in ("gsi_cwt/chinook", "harvest_ratio.mean"), ("temporal/sockeye", "run_noise.rate"):
                page.goto(server.page(route), timeout=300_000)
                page.wait_for_selector(".nbkit-estimate")
                time.sleep(12)
                slide[f"`{route}`, `{name}`"] = repaints(page, name, 5)
            page.goto(server.url)
            time.sleep(12)
            cached = opening(page, lambda: page.goto(server.page("temporal/sockeye")))
            page.close()
            pages = [browser.open(server.page("stratified/sockeye")) for _ in range(10)]
            time.sleep(15)
            crowd = [repaints(each, "mortality.mean", 3) for each in pages]
            megabytes = max(kernel.memory_info().rss for kernel in server.process.children()) / 1e6
            for each in pages:
                each.close()
        baseline = plain_voila(browser)
    first, later = opens[0], statistics.median(opens[1:])
    limits = 100, 100, 150
    nass = next(iter(slide.values()))
    return [
        *(
            Row(f"Repaint: {k}", f"{ms:.0f} ms", "", f"{most} ms", ms <= most)
            for (k, ms), most in zip(slide.items(), limits, strict=True)
        ),
        Row("The Nass repaint, against the further aim", f"{nass:.0f} ms", "", "50 ms", nass <= 50),
        Row(
            "Click to first estimate, a new browser",
            f"{first:.1f} s ({baseline / first:.1f} times)",
            f"{baseline:.1f} s",
            "3 s",
            first <= 3,
        ),
        Row("The same, a browser that has been before", f"{later:.1f} s", "", "1.5 s", later <= 1.5),
        Row("Opening a cached `temporal` fit", f"{cached:.1f} s", "", "3 s", cached <= 3),
        Row(f"A full tornado of {len(swings)} priors", f"{tornado:.2f} s", "", "1 s", tornado <= 1),
        Row("The largest kernel of ten viewers", f"{megabytes:.0f} MB", "", "300 MB", megabytes <= 300),
        Row("Repaint with ten pages open, the slowest page", f"{max(crowd):.0f} ms", "", "100 ms", max(crowd) <= 100),
    ]
