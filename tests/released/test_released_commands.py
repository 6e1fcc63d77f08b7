"""A script that calls the released commands still finds its flags obeyed, its JSON keys and its exit statuses."""

import pandas as pd
import pytest
from helpers import command
from released.support import CSV_STUDY, ESTIMATE, RELEASE, assert_kept, run, run_json

SEASON = ["unstratified", "--data", CSV_STUDY, "--species", "coho", "--year", 2023]
SETTINGS = ["--prior", "mortality.mean=-2", "--option", "bounded=true", "--seed", 4]
SCENARIO = ["--scenario", RELEASE / "scenarios" / "stratified.json", "--data", CSV_STUDY]


def assert_keys(record, *keys):
    assert not set(keys) - set(record)


def assert_record_of_a_fit(record):
    """The keys of `nbkit fit --json`, for SEASON, SETTINGS and 2,000 draws."""
    asked = {"design": "unstratified", "species": "coho", "year": 2023, "seed": 4, "engine": "exact", "draws": 2000}
    assert_kept(record, asked)
    assert_kept(record["priors"], {"mortality.mean": -2.0, "mortality.spread": None})
    assert_kept(record["options"], {"bounded": True, "sites": None})
    assert len(record["data_hash"]) == 64
    assert record["headline"] == "run_upper"
    assert_keys(record["quantities"]["run_upper"], *ESTIMATE)
    assert_keys(record["classical"]["Chapman"]["run_upper"], *ESTIMATE)
    assert any("simulated" in caveat for caveat in record["caveats"])
    assert record["unstable"] == []
    for check in record["checks"]:
        assert_keys(check, "name", "status", "message")
        assert check["status"] in ("ok", "warn", "fail", "skipped")


def test_fit():
    assert_record_of_a_fit(run_json("fit", *SEASON, *SETTINGS, "--draws", 2000, "--engine", "exact"))


def test_sensitivity():
    subject = ["--quantity", "net_tags", "--threshold", 1300]
    record = run_json("sensitivity", *SEASON, *SETTINGS, "--draws", 2000, *subject)
    assert_record_of_a_fit(record)
    assert_kept(record, {"quantity": "net_tags", "threshold": 1300, "unexplored": []})
    assert 0 < record["chance_above"] < 1
    assert_keys(record["tipping_points"], "mortality.mean", "marked_fraction.a")
    assert_keys(record["variance_shares"], "mortality", "tag_loss", "spawning")
    assert record["variance_shares_by_quantity"]["net_tags"] == record["variance_shares"]

    swing = {each["prior"]: each for each in record["tornado"]}["mortality.mean"]
    assert_keys(swing["low"], "value", *ESTIMATE)
    assert_keys(swing["high"], "value", *ESTIMATE)
    scaling = {each["prior"][0]: each for each in record["power_scaling"]}["marked_fraction.a"]
    assert_keys(scaling, "prior_sensitivity", "data_sensitivity", "estimate_sensitivity")
    assert scaling["verdict"] == "no_effect"  # the marked fraction does not enter the net tags


def test_plan():
    record = run_json("plan", *SEASON, *SETTINGS, "--set", "more_tags=1")
    assert_kept(record, {"design": "unstratified", "species": "coho", "year": 2023, "settings": {"more_tags": 1}})
    assert any("simulated" in caveat for caveat in record["caveats"])
    assert isinstance(record["findings"], list)
    table = record["tables"][0]
    assert_keys(table, "caption", "columns", "rows")
    assert len(table["rows"][0]) == len(table["columns"])


@pytest.mark.parametrize("name", ["fit", "sensitivity", "plan"])
def test_a_scenario_stands_for_the_design_and_a_flag_overrides_it(name):
    assert "coho, 2024" in run(name, *SCENARIO, "--year", 2024).out


def test_simulate_lists_its_settings():
    assert "mortality" in run("simulate", "unstratified", "--settings").out


def test_simulate_writes_the_released_study_from_the_same_seed(tmp_path):
    run("simulate", "stratified", "--out", tmp_path, "--species", "coho", "--years", "2023-2024", "--seed", 1)
    for table in "releases.csv", "recoveries.csv":
        released = pd.read_csv(CSV_STUDY / table)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / table)[released.columns], released)
    assert_keys(pd.read_csv(tmp_path / "truth.csv"), "species", "year", "quantity", "value", "source")


def test_simulate_reports_on_replicates():
    record = run_json("simulate", "unstratified", "--replicates", 3, "--jobs", 1, "--set", "run=30000", *SETTINGS)
    assert_kept(record, {"design": "unstratified", "replicates": 3, "refused": 0, "seed": 4})
    assert float(record["settings"]["run"]) == 30_000
    assert_keys(record["quantities"]["run_upper"], "replicates", "bias", "bias_se", "coverage", "coverage_se")


def test_new_and_check(tmp_path):
    run("new", tmp_path, "--design", "unstratified", "--design", "stratified", "--data", "nass")
    for name in "nbkit.toml", "README.md", "notebooks/unstratified/coho.ipynb", "notebooks/stratified/coho.ipynb":
        assert (tmp_path / name).is_file()
    assert "no problems" in run("check", "--data", tmp_path / "study.xlsx").out


def test_bad_input_has_status_2_and_is_told_on_standard_error(tmp_path):
    done = command("fit", "unstratified", "--data", CSV_STUDY, "--year", 1850, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "1850" in done.stderr
