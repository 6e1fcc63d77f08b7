"""A study can state that its river has no such fishery or removal."""

import pytest
from helpers import check, frames, study

import nbkit


def stating(value, base="nass", setting="river_has_no", **tables):
    settings = frames(base)["study"][["setting", "value"]].to_dict("records")
    return study(base, study=[*settings, {"setting": setting, "value": value}], **tables)


def sockeye(data, year=2019):
    return nbkit.fit(data, "unstratified", species="sockeye", year=year, draws=200)


def test_the_warning_names_the_setting(nass):
    found = check(sockeye(nass), "missing_removal")
    assert (found.status, found.bias, bool(found.caveat)) == ("warn", "high", True)
    assert "the setting river_has_no, with 'domestic_harvest'" in found.message


@pytest.mark.parametrize("value", ["harvest", "Tag loss; Harvest", "harvest for coho, harvest for Sockeye"])
def test_a_stated_absence_ends_the_warning_and_changes_no_figure(nass, value):
    made = sockeye(stating(value))
    found = check(made, "missing_removal")
    assert (found.status, found.caveat) == ("ok", "")
    assert "states that the river has no domestic harvest" in found.message
    assert made.estimate() == sockeye(nass).estimate()


@pytest.mark.parametrize("value", ["", "spawning", "harvest for coho"])
def test_another_absence_leaves_the_warning(value):
    assert check(sockeye(stating(value)), "missing_removal").caveat


def test_a_year_with_rows_still_uses_them(nass):
    assert sockeye(stating("harvest"), 2021).summary().equals(sockeye(nass, 2021).summary())


def test_slips_are_reported():
    with pytest.raises(nbkit.InputError, match=r"study, row 7.*cannot be 'fishery'. Choose from: harvest"):
        sockeye(stating("spawning, fishery"))
    assert (
        "If it is 'river_has_no'" in check(sockeye(stating("harvest", setting="river_has_not")), "study_files").message
    )


def test_a_mistyped_species_is_reported_and_another_salmon_is_not():
    mistyped = sockeye(stating("harvest for sokeye"))
    assert "'sokeye', which has no rows. If it is sockeye, correct it." in check(mistyped, "study_files").message
    assert check(mistyped, "missing_removal").caveat
    assert not sockeye(stating("harvest for chum, harvest for Coho")).study.warnings
