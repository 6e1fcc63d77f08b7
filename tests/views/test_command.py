"""The command that repeats a report survives the shell."""

import shlex
import shutil

import pytest
from helpers import ROOT

import nbkit
from nbkit.views.command import command_for, quote_for_windows


def test_it_names_the_study_and_what_was_changed(tmp_path):
    study = shutil.copytree(ROOT / "data" / "nass", tmp_path / "my $river")
    fit = nbkit.fit(study, "unstratified", species="sockeye", year=2020, priors={"mortality.mean": -1.5}, seed=3)
    start = ["nbkit", "run", "unstratified/sockeye", "--years", "2020", "--data", str(study)]
    assert shlex.split(command_for(fit)) == [*start, "--prior", "mortality.mean=-1.5", "--seed", "3"]


@pytest.mark.parametrize(
    ("word", "quoted"),
    [(r"C:\fish\a.xlsx", r"C:\fish\a.xlsx"), ("my river.xlsx", '"my river.xlsx"'), ("R&D.xlsx", '"R&D.xlsx"')],
)
def test_windows_gets_double_quotes_where_it_needs_them(word, quoted):
    assert quote_for_windows(word) == quoted
