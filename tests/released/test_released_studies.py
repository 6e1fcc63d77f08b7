"""Studies and scenario files that were saved with the release open whole, and give its figures."""

import json

import pytest
from released.support import (
    CSV_STUDY,
    DESIGNS,
    RELEASE,
    assert_same_fit,
    displayed,
    fit_without_sampling,
    invented_rows,
    run,
    run_json,
    stored,
    workbook,
)

import nbkit
from nbkit.model.options import spell
from nbkit.model.scenario import former_defaults

SCENARIOS = sorted(path.stem for path in (RELEASE / "scenarios").glob("*.json"))
FITTED_WITHOUT_MCMC = [design for design in DESIGNS if "fit" in stored(f"figures/workbooks/{design}.json")]


@pytest.mark.parametrize("design", DESIGNS)
def test_every_row_of_a_workbook_is_read(design):
    released = stored(f"figures/workbooks/{design}.json")
    printed = run("check", workbook(design)).out
    assert "no problems, no warnings" in printed
    assert "Not read" not in printed
    assert invented_rows(printed) == released["rows"]  # every row is a stand-in, so this counts them all
    assert released["ready"] in printed.partition("Ready to fit")[2]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_workbook_has_the_released_data_hash(design):
    provenance = displayed(nbkit.show(fit_without_sampling(design), "provenance"))
    assert stored(f"figures/workbooks/{design}.json")["data_hash"] in provenance


@pytest.mark.parametrize("design", FITTED_WITHOUT_MCMC)
def test_a_workbook_gives_the_released_figures(design):
    released = stored(f"figures/workbooks/{design}.json")
    flags = list(released["flags"])
    for name, value in former_defaults(nbkit.designs.get(design), recorded=()).items():
        if not any(flag.startswith(f"{name}=") for flag in released["flags"]):
            flags += ["--option", f"{name}={spell(value)}"]
    assert_same_fit(run_json("fit", design, "--data", workbook(design), *flags), released["fit"])


def test_every_row_of_a_folder_of_csv_files_is_read():
    printed = run("check", CSV_STUDY).out
    assert "no problems, no warnings" in printed
    assert "Not read" not in printed
    rows = {path.stem: len(path.read_bytes().splitlines()) - 1 for path in CSV_STUDY.glob("*.csv")}
    assert invented_rows(printed) == rows


def test_a_folder_of_csv_files_gives_the_released_figures():
    assert_same_fit(run_json("fit", "stratified", "--data", CSV_STUDY), stored("figures/csv_study.json"))


def test_a_studys_goals_and_published_estimates_are_shown():
    fit = nbkit.fit(CSV_STUDY, "unstratified")
    assert "9,000" in displayed(nbkit.show(fit, "manager"))
    assert "12,345" in displayed(nbkit.show(fit, "published"))


@pytest.mark.parametrize("design", SCENARIOS)
def test_a_scenario_repeats_its_fit(design):
    released = stored(f"figures/scenarios/{design}.json")
    scenario = RELEASE / "scenarios" / f"{design}.json"
    printed = run("fit", "--scenario", scenario, "--data", RELEASE / released["study"], "--json")
    assert_same_fit(json.loads(printed.out), released["fit"])
    assert "not the rows that the scenario was saved from" not in printed.err
    former = former_defaults(nbkit.designs.get(design), recorded=json.loads(scenario.read_text("utf-8"))["options"])
    assert ("keeps the defaults that it was made under" in " ".join(printed.err.split())) == bool(former)
