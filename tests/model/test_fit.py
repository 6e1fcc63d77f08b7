"""What `Fit` does for every design, on draws whose shape is known."""

from dataclasses import replace

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, river
from helpers import check

import nbkit
from nbkit.model import Mishap, Result, registry
from nbkit.reports.record import FitRecord
from nbkit.views import summary

NORMAL = np.random.default_rng(1).normal(10_000, 500, 4000)
WITH_OUTLIERS = np.concatenate([NORMAL[3:], [2e5, 3e5, 1e6]])  # too few for the tail's shape to show them


def giving(**samples):
    design = replace(
        registry.get("unstratified"),
        engines={"exact": lambda request: Result(samples)},
        checks=lambda fit: (),
        tails=lambda fit: {},
        classical=lambda fit: {},
    )
    return fit(river(), design)


def test_a_few_outliers_make_a_headline_unstable():
    assert check(giving(run_upper=NORMAL), "heavy_tail").status == "ok"
    wild = giving(run_upper=WITH_OUTLIERS)
    assert (check(wild, "heavy_tail").status, wild.unstable) == ("warn", ["run_upper"])


def test_any_unstable_quantity_is_marked_in_tables_and_files():
    made = giving(**{"run_upper": NORMAL, "run_upper[small]": WITH_OUTLIERS})
    assert made.unstable == ["run_upper[small]"]
    assert summary.estimates_table(made, made.samples, "").rows["SD"].tolist() == ["500", "unstable"]
    record = FitRecord.of(made)
    assert "unstable" in record.caveats_of("run_upper[small]")[-1]
    assert "unstable" not in " ".join(record.caveats_of("run_upper"))


@pytest.mark.parametrize(
    ("draws", "words"), [(-NORMAL, "fewer than no fish"), (NORMAL * 1e6, "more fish than"), (NORMAL * np.nan, "")]
)
def test_an_absurd_headline_is_refused(draws, words):
    with pytest.raises(nbkit.InputError, match=f"{words}.* so there is no estimate"):
        giving(run_upper=draws)


def test_a_report_lists_the_mishaps_that_no_check_can_show():
    design = registry.get("unstratified")
    allowing = fit(river()).in_force[0]
    unseen = Mishap("unseen", {}, assumption="No tag is overlooked.", prior=allowing.variable)
    design = replace(design, simulator=replace(design.simulator, mishaps=(Mishap("seen", {}), unseen)))
    _checks, assumptions = summary.checks(fit(river(), design))
    [[assumption, prior]] = assumptions.cells()
    assert assumption == "No tag is overlooked."
    assert allowing.numbers[0].name in prior
