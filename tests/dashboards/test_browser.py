"""The dashboards as people use them."""

import json
import re
import subprocess
import sys
import urllib.error
import urllib.request
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from dashboards.browser import browsing, drag, enter, free_port, prior, serving
from helpers import ROOT, command, frames
from playwright.sync_api import expect
from processes import wait_until

import nbkit
from nbkit.model.quantity import figures
from nbkit.tables.workbook import to_workbook


@pytest.fixture(scope="module")
def server():
    with serving("--data", "nass") as running:
        yield running


@pytest.fixture(scope="module")
def chromium():
    with browsing() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    chromium.faults.clear()
    yield chromium
    for context in chromium.chromium.contexts:
        context.close()
    assert not chromium.faults


def expected(design="unstratified", species="sockeye", year=2021, data="nass", **arguments):
    return figures(nbkit.fit(data, design, species=species, year=year, **arguments).estimate())[0]


def shows(page, text):
    expect(page.locator(".nbkit-estimate")).to_have_text(text)
    expect(page.locator(".nbkit-stale .nbkit-estimate")).to_have_count(0)


def download(page, button):
    with page.expect_download() as event:
        button.click()
    return event.value.path()


def status(url, **headers):
    try:
        with urllib.request.urlopen(urllib.request.Request(url, headers=headers)) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def test_a_reviewer_drags_types_and_resets(server, browser):
    page = browser.open(server.url)
    page.locator("section", has_text="by stratum").get_by_role("link", name="Sockeye").click()
    shows(page, expected("stratified"))
    curve, ticks = page.locator(".nbkit-canvas .mark-line path"), page.locator(".nbkit-canvas .role-axis-label")
    expect(curve).to_have_count(1)
    assert "prior.mortality.mean=" in page.url  # the address records every setting, changed or not
    assert page.locator(".nbkit-sidebar h3").all_inner_texts()[:3] == [
        "Marked fraction",
        "Difference between strata",
        "Initial mortality",
    ]
    expect(prior(page, "spawning.mean")).to_have_count(0)
    other = browser.open(server.page("stratified/sockeye"))
    shows(other, expected("stratified"))

    before, axis = curve.get_attribute("d"), ticks.text_content()
    enter(prior(page, "mortality.sd"), "0.2")
    drag(page, prior(page, "mortality.mean"), 0.1, 0.9, 0.3, 1.05)
    last = {"mortality.sd": 0.2, "mortality.mean": 1.5}
    shows(page, expected("stratified", priors=last))
    expect(curve).not_to_have_attribute("d", before)
    assert ticks.text_content() == axis
    page.mouse.up()
    expect(prior(page, "mortality.mean").locator("input")).to_have_value("1.5")
    expect(curve).to_have_count(1)
    expect(page.locator(".nbkit-moved")).to_contain_text("Typical mortality")
    expect(page.locator(".nbkit-change")).to_contain_text(f"from the default of {expected('stratified')}")
    shows(other, expected("stratified"))

    prior(page, "tag_loss.spread").scroll_into_view_if_needed()
    expect(page.locator(".nbkit-estimate")).to_be_in_viewport()
    enter(prior(page, "delta.sd"), "0")
    expect(prior(page, "delta.sd").get_by_role("alert")).to_contain_text("must be a number from 0.001")
    expect(page.locator(".nbkit-stale .nbkit-estimate")).to_have_count(1)
    page.locator(".nbkit-reset").press("Enter")
    shows(page, expected("stratified"))

    page.get_by_role("slider", name="mortality.mean").press("ArrowRight")
    expect(prior(page, "mortality.mean").locator("input")).to_have_value("-2.4")
    enter(page.locator(".nbkit-card-mortality-mean"), "between 5% and 15%")
    expect(page.locator(".nbkit-card-mortality-mean")).to_contain_text("95% between 5% and 15%")


def test_seasons_options_links_and_scenarios(server, browser):
    page = browser.open(server.page("unstratified/chinook"))
    page.locator(".nbkit-species select").select_option(label="Sockeye")
    shows(page, expected())
    page.locator(".nbkit-year select").select_option(label="2019")
    shows(page, expected(year=2019))  # that year has other priors and options, so its controls are new
    page.get_by_role("checkbox", name="KW").check()
    page.locator(".nbkit-option-bounded input").check()
    enter(prior(page, "mortality.spread"), "0.37")
    settings = {"year": 2019, "priors": {"mortality.spread": 0.37}, "options": {"sites": "MF,KW", "bounded": True}}
    shows(page, expected(**settings))

    page.locator(".nbkit-scenario-name input").fill("=<b>$x$")
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(page).to_have_url(re.compile("pin="))
    saved = download(page, page.get_by_role("button", name="Download scenario"))
    repeated = json.loads(command("fit", "--scenario", saved, "--json").stdout)["quantities"]["run_upper"]
    assert repeated == nbkit.fit("nass", "unstratified", species="sockeye", **settings).estimate()._asdict()

    pasted = browser.open(page.url)
    shows(pasted, expected(**settings))
    pasted.locator(".nbkit-tab-scenarios").click()
    expect(pasted.locator(".nbkit-sheet td", has_text="=<b>$x$")).to_be_visible()
    table = pd.read_csv(download(pasted, pasted.get_by_role("button", name="Download as CSV")))
    assert table["Scenario"].tolist() == ["Default", "'=<b>$x$", "Now"]
    assert f"{table['Median'][2]:,}" == expected(**settings)
    assert "stand-in" in table["Note"][0]
    assert "stand-in" in download(pasted, pasted.get_by_role("button", name="Download as SVG")).read_text("utf-8")
    assert download(pasted, pasted.get_by_role("button", name="Download as PNG")).read_bytes().startswith(b"\x89PNG")


def test_sensitivity_plan_and_report_follow_the_sliders(server, browser):
    page = browser.open(server.page("unstratified/coho", "view=sensitivity"))
    expect(page.get_by_text("Power-scaling sensitivity")).to_be_visible()
    enter(page.locator(".nbkit-dashboard .nbkit-setting-threshold"), "108,000")
    expect(page.get_by_text("is above the goal of 108,000 is")).to_be_visible()
    page.locator(".nbkit-dashboard .nbkit-setting-prior select").select_option(
        label="Typical tag loss: doubt about it (SD)"
    )
    expect(page.get_by_text("across one number of the prior on the typical tag loss")).to_be_visible()
    enter(prior(page, "marked_fraction.a"), "20")
    page.locator(".nbkit-tab-plan").click()
    enter(page.locator(".nbkit-dashboard .nbkit-setting-more_tags"), "1")
    expect(page.get_by_role("cell", name="2,130 more tags")).to_be_visible()
    page.locator(".nbkit-tab-report").click()
    moved = expected(species="coho", priors={"marked_fraction.a": 20})
    expect(page.locator(".nbkit-prose .nbkit-figure").first).to_have_text(moved)
    expect(page.locator(".nbkit-prose mjx-container").first).to_be_attached()


def test_a_manager_on_a_phone_and_on_paper(server, browser):
    page = browser.open(server.page("unstratified/sockeye", "view=manager"), 380, 740)
    shows(page, expected())
    expect(page.get_by_text("The study sets no goal")).to_be_visible()
    enter(page.locator(".nbkit-setting-goal"), "300000")
    expect(page.get_by_text("is above the goal of 300,000 is")).to_be_visible()
    expect(page.get_by_text("more likely above the goal than not, but that does not hold firm")).to_be_visible()
    expect(page.get_by_text("was above 25 of the 30 other years")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert dict(parse_qsl(urlsplit(page.url).query))["manager.goal"] == "300000"
    page.emulate_media(media="print")
    expect(page.locator(".nbkit-tabs")).to_be_hidden()
    expect(page.locator(".nbkit-estimate")).to_be_visible()


def test_the_verdicts_link_opens_the_scenario_that_reverses_it(server, browser):
    page = browser.open(server.page("unstratified/chinook", "view=manager&manager.goal=10000"))
    expect(page.get_by_text("is above the goal of 10,000 is 84%")).to_be_visible()
    page.locator(".nbkit-dashboard").get_by_role("link", name="Open that scenario").click()
    expect(page.get_by_text("It is more likely below the goal than not")).to_be_visible()
    expect(page.get_by_text("have been changed from the standard ones")).to_be_visible()


def test_a_stale_link_says_so_and_cannot_choose_the_data(server, browser):
    query = "year=1850&prior.mortality.men=1&prior.mortality.sd=<img src=x>&data=lewis&prior.mortality.mean=-1"
    page = browser.open(server.page("unstratified/sockeye", query))
    expect(page.locator(".nbkit-year").get_by_role("alert")).to_contain_text("Choose from: 1994-2024")
    expect(prior(page, "mortality.sd").get_by_role("alert")).to_contain_text("'<img src=x>'")
    expect(page.locator(".nbkit-status")).to_contain_text("Did you mean 'mortality.mean'")
    expect(page.locator(".nbkit-status")).to_contain_text("Unknown link parameter 'data'")
    expect(page.locator(".nbkit-stale .nbkit-estimate")).to_have_count(1)
    page.locator(".nbkit-reset").click()
    shows(page, expected())


def test_an_upload_is_for_one_viewer(server, browser, tmp_path):
    tables = frames("nass")
    tables["releases"]["tags"] = tables["releases"]["tags"].astype(int) * 2
    (book := tmp_path / "twice.xlsx").write_bytes(to_workbook(tables))
    (broken := tmp_path / "broken.xlsx").write_text("not a workbook")
    page = browser.open(server.page("unstratified/coho"))
    for path in broken, book:
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload a workbook").click()
        chooser.value.set_files(path)
        expect(page.locator(".nbkit-upload")).to_contain_text(path.name)
    shows(page, expected(species="coho", data=book))
    expect(page.locator(".nbkit-lagging.nbkit-stale")).to_have_count(0)
    other = browser.open(page.url)
    shows(other, expected(species="coho"))
    expect(other.get_by_text("This link was made from other data")).to_be_visible()


def test_a_viewer_cannot_run_code_or_read_files(server, browser, tmp_path):
    for path in (
        "voila/files/pyproject.toml",
        "voila/render/notebooks/unstratified/coho.ipynb",
        "voila/tree",
        "api/kernels",
        "voila/api/contents",
    ):
        assert status(server.url + path)[0] == 404
    assert status(server.url, Host="example.org")[0] == 403
    page = browser.open(server.page("unstratified/coho"))
    shows(page, expected(species="coho"))
    proof = tmp_path / "ran"
    answered = page.evaluate(
        """code => new Promise(done => {
          const id = JSON.parse(document.getElementById("jupyter-config-data").textContent).kernelId;
          const socket = new WebSocket(`ws://${location.host}/api/kernels/${id}/channels`);
          const send = (msg_type, content) => socket.send(JSON.stringify({channel: "shell", parent_header: {},
            metadata: {}, content, header: {msg_id: msg_type, msg_type, session: "s", username: "", version: "5.3"}}));
          socket.onopen = () => { send("execute_request", {code, silent: false}); send("comm_info_request", {}); };
          socket.onmessage = event => JSON.parse(event.data).msg_type === "comm_info_reply" && done(true);
        })""",
        f"open({str(proof)!r}, 'w')",
    )
    assert answered
    assert not proof.exists()


def test_a_token_a_path_a_limit_and_a_lost_kernel(browser):
    with serving("--data", "nass", "--token", "secret", "--viewers", "1", "--base-url", "salmon") as server:
        assert "/salmon/?token=secret" in server.printed
        server.url += "salmon/"
        assert [status(url)[0] for url in (server.url, server.page("unstratified/coho", "token=wrong"))] == [403, 403]
        link = server.page("unstratified/coho", "token=secret")
        page = browser.open(link)
        shows(page, expected(species="coho"))
        expect(page).to_have_url(re.compile("seed=1.*token=secret"))
        code, text = status(link)
        assert code == 503
        assert "serves 1 viewers at once" in text
        page.goto("about:blank")
        assert wait_until(lambda: page.goto(link).status == 200, 60)
        shows(page, expected(species="coho"))
        for kernel in server.process.children():
            kernel.suspend()
        try:
            enter(prior(page, "mortality.mean"), "0")
            expect(page.get_by_text("The server is not answering")).to_be_visible()
            expect(page.locator(".nbkit-silent")).to_have_count(1)
        finally:
            for kernel in server.process.children():
                kernel.resume()


def test_the_same_notebook_works_in_jupyterlab(browser, tmp_path):
    notebook = json.loads((ROOT / "notebooks/unstratified/coho.ipynb").read_text("utf-8"))
    notebook["cells"] = notebook["cells"][:4]
    (tmp_path / "coho.ipynb").write_text(json.dumps(notebook))
    port = free_port()
    line = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", f"--port={port}", "--ip=127.0.0.1"]
    line += ["--IdentityProvider.token=t", "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None"]
    line += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate", "--LabApp.extension_manager=readonly"]
    line += [f"--LabApp.workspaces_dir={tmp_path}", f"--LabApp.user_settings_dir={tmp_path}", "--log-level=CRITICAL"]

    def up():
        try:
            return status(f"http://127.0.0.1:{port}/api")[0] == 200
        except OSError:
            return False

    with subprocess.Popen(line, cwd=tmp_path) as lab:
        try:
            assert wait_until(up)
            page = browser.open(f"http://127.0.0.1:{port}/lab/tree/coho.ipynb?token=t", 1500, 1200)
            expect(page.get_by_text("| Idle")).to_be_visible()
            page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
            shows(page, expected(species="coho"))
            expect(page.locator(".nbkit-canvas svg")).to_be_attached()
            enter(prior(page, "marked_fraction.a"), "20")
            shows(page, expected(species="coho", priors={"marked_fraction.a": 20}))
            page.screenshot(path=tmp_path / "lab.png")
        finally:
            lab.terminate()
