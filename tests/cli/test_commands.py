import json
import subprocess
import sys

import pytest
from helpers import command, frames
from processes import cluster
from typer.testing import CliRunner

import nbkit
from nbkit.cli import fit, simulate  # noqa: F401
from nbkit.cli.shared import app
from nbkit.model.scenario import Scenario

COHO = ["unstratified", "--species", "coho", "--year", "2021"]


def inside(*arguments):
    """In this process, which is quicker. Bad input raises."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_fit_prints_one_json_object_and_warns_on_standard_error(nass):
    done = command("fit", *COHO, "--json", "--prior", "mortality.mean=-2", "--option", "bounded=yes", "--seed", "3")
    record = json.loads(done.stdout)
    same = nbkit.fit(
        nass, "unstratified", species="coho", priors={"mortality.mean": -2}, options={"bounded": True}, seed=3
    )
    assert record["quantities"]["run_upper"] == same.summary().loc["run_upper"].to_dict()
    assert (record["priors"]["mortality.mean"], record["options"]["bounded"], record["seed"]) == (-2, True, 3)
    assert {"name", "status", "message", "bias"} == set(record["checks"][0])
    assert "stand-in" in record["caveats"][0]
    assert "stand_in" in done.stderr


def test_fit_loads_nothing_slow():
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from nbkit.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, "fit", *COHO], capture_output=True, encoding="utf-8", check=True)
    assert "109,000" in done.stdout
    assert not {"pymc", "altair", "arviz", "scipy.stats", "ipywidgets", "voila"} & set(done.stdout.split())


def test_bad_input_exits_2_without_a_traceback():
    done = command("fit", *COHO, "--prior", "mortality.men=1")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Unknown prior 'mortality.men'. Did you mean 'mortality.mean'? Choose from: ")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["unstratifed"], "Did you mean 'unstratified'"),
        (["unstratified"], "Name a species. Choose from: chinook, coho"),
        (["unstratified", "--species", "pink"], "Unknown species 'pink'.*chinook, coho, sockeye, steelhead"),
        (["stratified", "--species", "sockeye", "--year", "2019"], "year 2019. Choose from: 2021"),
        ([*COHO, "--option", "bound=true"], "Did you mean 'bounded'"),
        ([*COHO, "--option", "bounded=perhaps"], "true or false"),
        ([*COHO, "--option", "sites=KW"], "Choose from: MF"),
        ([*COHO, "--prior", "mortality.sd=0"], "mortality.sd is '0', but it must be a number from 0.001 to 10"),
        ([*COHO, "--prior", "mortality.sd=nan"], "must be a number"),
        ([*COHO, "--prior", "mortality.sd"], "NAME=VALUE"),
        ([*COHO, "--engine", "jags"], "Choose from: exact, pymc"),
        ([*COHO, "--draws", "3"], "draws is '3'"),
        ([*COHO, "--seed", "-1"], "seed is '-1'"),
        ([*COHO, "--scenario", "nowhere.json"], "Cannot open the scenario"),
    ],
)
def test_bad_input_names_the_cause_and_the_choices(arguments, words):
    with pytest.raises(nbkit.InputError, match=words):
        inside("fit", *arguments)


@pytest.mark.parametrize(
    ("table", "column", "words"), [("recoveries", None, "no table 'recoveries'"), ("releases", "tags", "tags")]
)
def test_a_missing_table_or_column_is_named(tmp_path, table, column, words):
    for name, rows in frames("nass").items():
        if name != table or column:
            (rows.drop(columns=column) if name == table else rows).to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(nbkit.InputError, match=words):
        inside("fit", *COHO, "--data", tmp_path)


def test_a_scenario_is_reproduced_exactly(nass, tmp_path):
    made = nbkit.fit(
        nass,
        "unstratified",
        species="sockeye",
        year=2018,
        priors={"tag_loss.spread": 1 / 3},
        options={"sites": ["MF", "KW"]},
        seed=9,
    )
    path = tmp_path / "s.json"
    path.write_text(Scenario.of(made, "x").to_json())
    done = inside("fit", "--scenario", path, "--json")
    assert json.loads(done.stdout)["quantities"]["run_lower"] == made.estimate("run_lower")._asdict()
    assert "not the rows" not in done.stderr
    assert "not the rows" in inside("fit", "--scenario", path, "--year", "2019").stderr


def test_a_scenario_file_of_version_1_still_opens(tmp_path):
    saved = {"format": "nbkit-scenario", "version": 1, "design": "stratified", "species": "coho", "year": 2021}
    saved |= {"priors": {"delta.sd": 0.5}, "options": {"bounded": True}, "seed": 2, "draws": None}
    saved |= {"engine": "exact", "name": "", "data_hash": ""}
    path = tmp_path / "s.json"
    path.write_text(json.dumps(saved), encoding="utf-8-sig")
    assert json.loads(inside("fit", "--scenario", path, "--json").stdout)["priors"]["delta.sd"] == 0.5
    for change, words in [
        ({"priors": {"mortality.men": 1}}, "Did you mean 'mortality.mean'"),
        ({"version": 3}, "Upgrade nbkit"),
        ({"data": "/etc"}, "Unknown entry"),
        ({"priors": [1]}, "must be a mapping"),
        ({"engine": [1]}, "engine"),
        ({"format": 1}, "not a scenario"),
    ]:
        path.write_text(json.dumps(saved | change))
        with pytest.raises(nbkit.InputError, match=words):
            inside("fit", "--scenario", path)


def test_sensitivity_as_json_and_as_text():
    record = json.loads(inside("sensitivity", *COHO, "--threshold", "108000", "--json").stdout)
    assert sum(record["variance_shares"].values()) == pytest.approx(1)
    assert {"mortality", "marked_fraction"} <= set(record["variance_shares"])
    assert record["tipping_points"]["marked_fraction.a"] > 1
    assert {swing["prior"] for swing in record["tornado"]} == set(record["priors"])
    assert "Reverses at" in inside("sensitivity", *COHO, "--threshold", "108000").stdout


def test_plan_takes_its_settings():
    assert "2,130 more tags" in inside("plan", *COHO, "--set", "more_tags=1").stdout
    with pytest.raises(nbkit.InputError, match="Did you mean 'more_tags'"):
        inside("plan", *COHO, "--set", "more_tag=1")


def test_simulate_writes_a_marked_study_and_overwrites_nothing(tmp_path):
    inside("simulate", "unstratified", "--out", tmp_path, "--years", "2020-2021", "--species", "pink,chum")
    made = nbkit.fit(tmp_path, "unstratified", species="chum", year=2020)
    assert "simulated" in made.caveats[-1]
    with pytest.raises(nbkit.InputError, match="already holds"):
        inside("simulate", "unstratified", "--out", tmp_path)


def test_replicates_are_the_same_for_any_number_of_workers(tmp_path):
    line = ["simulate", "unstratified", "--replicates", "6", "--json"]
    alone = json.loads(inside(*line, "--jobs", "1").stdout)
    assert alone["quantities"]["run_upper"]["replicates"] == 6
    assert json.loads(command(*line, "--jobs", "2").stdout) == alone
    with cluster(tmp_path, 2) as address:
        assert json.loads(command(*line, "--scheduler", address).stdout) == alone
