import subprocess
import sys

import pandas as pd
import pytest
from helpers import check, command, frames, study

import nbkit
from nbkit import InputError, designs
from nbkit.analysis import validate
from nbkit.tables.study import examples, from_upload
from nbkit.tables.workbook import to_workbook


def edited(table, row, **cells):
    """A Nass table with cells changed in the row that a spreadsheet numbers so."""
    frame = frames("nass")[table]
    for name, value in cells.items():
        frame.loc[row - 2, name] = value
    return frame


def short(**changes):
    """The Nass in 2021 alone, which is quick to check."""
    releases = frames("nass")["releases"]
    return study("nass", **{"releases": releases[releases["year"] == "2021"]} | changes)


def fit(data, species="chinook", year=2021):
    return nbkit.fit(data, "unstratified", species=species, year=year, draws=500)


@pytest.mark.parametrize("name", examples())
def test_bundled_studies_are_clean(name):
    found = validate.check(nbkit.load(name))
    assert found.ready and not (found.problems or found.warnings or found.stopped)


def test_check_lists_cells_and_conflicts_at_once_and_exits_2(tmp_path):
    tables = frames("nass") | {
        "recoveries": edited("recoveries", 5, tagged="9999").assign(weather="rain"),
        "releases": edited("releases", 2, site="<b>"),
        "crew": pd.DataFrame({"name": ["x"]}),
    }
    (tmp_path / "my study.xlsx").write_bytes(content := to_workbook(tables))
    done = command("check", "my study.xlsx", cwd=tmp_path)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "recoveries, row 5 (cell F5): tagged is 9999 but only 5592 fish were inspected" in done.stderr
    assert "releases, row 2 (cell C2): the study table does not name the site '<b>'" in done.stderr
    unread, ready, stopped = (done.stdout.split(part)[1] for part in ("Not read", "Ready to fit", "Stopped"))
    assert "'weather'" in unread and "the table 'crew'" in unread
    assert "sockeye 1994-2024" in ready and "unstratified: chinook 2021; coho 2021\n" in stopped
    assert (tmp_path / "my study.xlsx").read_bytes() == content


def test_a_problem_stops_only_the_fits_that_read_its_row():
    data = short(recoveries=edited("recoveries", 5, inspected=""))
    with pytest.raises(InputError, match="never read as zero"):
        fit(data, "coho")
    assert fit(data).summary().equals(fit("nass").summary())


def test_strata_that_differ_between_tables():
    (problem, *_) = validate.check(short(recoveries=edited("recoveries", 4, stratum="755+"))).problems
    assert "755+" in problem


def test_a_workbook_of_text_in_any_case_gives_the_result_of_the_csv_files():
    tables = frames("nass")
    tables["releases"]["site"] = tables["releases"]["site"].str.lower()
    shouted = {name.replace("_", " ").title(): frame.rename(columns=str.upper) for name, frame in tables.items()}
    assert fit(from_upload("a.xlsx", to_workbook(shouted))).summary().equals(fit("nass").summary())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"harvest": None, "harvets": frames("nass")["harvest"]}, "'harvets' is not read. If it is meant as 'harvest'"),
        ({"Tag removals 2021": frames("nass")["tag_removals"]}, "move its rows there"),
        ({"recoveries": frames("nass")["recoveries"].rename(columns={"use": "used"})}, "If it is 'use', rename it"),
        ({"harvest": frames("nass")["harvest"].rename(columns={"source": "sources"})}, "If it is 'source'"),
        ({"study": edited("study", 6, setting="uper_site_name")}, "If it is 'upper_site_name'"),
        *(
            ({"harvest": edited("harvest", 2, species=name)}, "(cell A2): species is")
            for name in ["chinok", "Chinook salmon", "king", "CN"]
        ),
    ],
)
def test_near_misses_warn_on_a_fit_and_in_a_check(changes, words):
    data = short(**changes)
    verdict = check(fit(data), "study_files")
    assert verdict.status == "warn" and words in verdict.message
    assert [words in warning for warning in validate.check(data).warnings] == [True]
    assert words in data.warnings[0]


def test_harmless_extras_and_other_species_do_not_warn():
    harvest = edited("harvest", 2, species="pink").assign(notes="x", crew="y")
    data = short(harvest=harvest, weather=[{"rain": 1}], harvest_notes=[{"year": 2021}], truth=[{"x": 1}])
    assert "study_files" not in [each.name for each in fit(data).checks]
    found = validate.check(data)
    assert not found.warnings and any("the rows of pink 2021" in line for line in found.unread)


def test_a_workbook_among_csv_files_warns(tmp_path):
    for name, frame in frames("nass").items():
        if name == "harvest":
            (tmp_path / "harvest.xlsx").write_bytes(to_workbook({name: frame}))
        else:
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
    assert "'harvest.xlsx' is not read" in check(fit(tmp_path), "study_files").message


def test_a_missing_table_is_named_with_its_near_miss():
    data = short(releases=None, relases=frames("nass")["releases"])
    with pytest.raises(InputError, match=r"(?s)no table 'releases'.*'relases' is not read"):
        fit(data)
    assert "no table 'releases'" in validate.check(data).problems[0]
    assert "'survey' (is it 'surveys'?)" in validate.check(study(survey=[{"x": 1}])).problems[0]


def test_a_table_under_an_unrelated_name_is_found_by_its_columns():
    (warning,) = validate.check(short(harvest=None, Sheet3=frames("nass")["harvest"])).warnings
    assert "'Sheet3' is not read, but it has the columns of 'harvest'" in warning


def test_a_species_misspelt_in_every_required_table_warns():
    tables = {name: frames("nass")[name].replace("chinook", "chinok") for name in ("releases", "recoveries")}
    assert "If it is chinook" in check(fit(short(**tables), "chinok"), "study_files").message


def test_a_setting_given_twice_is_refused():
    with pytest.raises(InputError, match=r"row 6 \(cell A6\): this setting is given twice"):
        fit(short(study=edited("study", 6, setting="Lower site")))


def test_a_goal_for_nothing_warns():
    goals = [{"species": "chinook", "goal": 100, "quantity": "run_uper"}]
    assert "If it is 'run_upper'" in validate.check(short(goals=goals)).warnings[0]


def test_a_clean_fit_loads_no_other_design():
    script = "import nbkit, sys; nbkit.fit('nass', 'unstratified', species='coho').checks; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert [name for name in designs.names() if f"nbkit.designs.{name}" in loaded] == ["unstratified"]
