"""Programs that were written against the release, among them the code that its docs print."""

import io
import runpy
from contextlib import redirect_stderr

import pytest
from released.support import CSV_STUDY, ESTIMATE, RELEASE, assert_kept, displayed, stored

import nbkit
from nbkit.model import Design, Number, Prior, Quantity, mcmc
from nbkit.model.families import BETA, SHARE


def names_made_by(program, **given):
    return runpy.run_path(str(RELEASE / "programs" / program), init_globals=given)


@pytest.fixture
def stream_counts(tmp_path):
    """A study for the design that docs/adding-a-design.md declares."""
    folder = tmp_path / "study"
    folder.mkdir()
    rows = "species,year,stream,seen,source\nchum,2020,a,400,stand-in\nchum,2020,b,400,stand-in\n"
    (folder / "stream_counts.csv").write_text(rows)
    return folder


def test_every_argument_by_keyword_and_every_attribute_of_a_fit():
    scenario, released = stored("scenarios/unstratified.json"), stored("figures/scenarios/unstratified.json")
    study = nbkit.load(source=RELEASE / released["study"])
    fit = nbkit.fit(
        study=study,
        design="unstratified",
        species="sockeye",
        year=2019,
        priors=scenario["priors"],
        options=scenario["options"],
        draws=5000,
        seed=7,
        engine="exact",
    )
    assert isinstance(study, nbkit.Study)
    assert isinstance(fit, nbkit.Fit)
    assert (fit.species, fit.year, fit.seed) == ("sockeye", 2019, 7)
    assert_kept(fit.priors, released["fit"]["priors"])
    assert list(fit.options["sites"]) == ["MF", "KW"]
    assert fit.options["bounded"] is True

    summary = fit.summary()
    assert list(summary.columns[:5]) == ESTIMATE
    assert_kept(summary.to_dict(orient="index"), released["fit"]["quantities"])
    assert_kept({check.name: check.status for check in fit.checks}, released["fit"]["checks"])
    assert all(isinstance(check.message, str) for check in fit.checks)
    run = fit.draws.posterior["run_upper"]
    assert dict(run.sizes) == {"chain": 1, "draw": 5000}
    assert float(run.mean()) == pytest.approx(summary.loc["run_upper", "mean"])

    assert "300,000" in displayed(nbkit.show(fit=fit, section="sensitivity", threshold=300_000))


def test_a_dashboard_is_displayed_unless_nbkit_batch_is_set(monkeypatch):
    fit = nbkit.fit(str(CSV_STUDY), "unstratified")
    monkeypatch.delenv("NBKIT_BATCH", raising=False)
    assert displayed(nbkit.dashboard(fit=fit))
    monkeypatch.setenv("NBKIT_BATCH", "1")
    assert not displayed(nbkit.dashboard(fit=fit))


def test_bad_input_raises_an_input_error_which_is_a_value_error():
    assert issubclass(nbkit.InputError, ValueError)
    with pytest.raises(nbkit.InputError, match="chum"):
        nbkit.fit(CSV_STUDY, "unstratified", species="chum")
    with pytest.raises(nbkit.InputError, match="ledger"):  # an unknown section lists the design's own
        nbkit.show(nbkit.fit(CSV_STUDY, "unstratified"), "no_such_section")


def test_the_code_of_the_analysts_page():
    fit = names_made_by("analyst.py")["fit"]
    assert fit.priors["mortality.mean"] == -2
    assert fit.summary().loc["run_upper", "q025"] > 273_955  # the fish counted upriver, which bound the run


def test_the_code_of_adding_a_design(stream_counts):
    fit = nbkit.fit(stream_counts, names_made_by("adding_a_design.py")["DESIGN"])
    assert fit.summary().loc["escapement", "mean"] == pytest.approx(800 * 19 / 15, rel=0.002)  # of 800 / Beta(16, 4)
    assert {check.name: check.status for check in fit.checks}["few_fish"] == "ok"
    for section in "headline", "inputs", "estimates", "priors", "checks", "sensitivity", "manager", "provenance":
        assert "text/html" in displayed(nbkit.show(fit, section)), section


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_code_of_the_engines_page_and_its_environment_variables(stream_counts, tmp_path, monkeypatch):
    counts = names_made_by("adding_a_design.py")
    engine = names_made_by("engines.py", mcmc=mcmc)["engine"]
    shapes = (
        Number("share.a", "Seen", "As if so many fish were seen.", 2.0, (0.1, 100), (1, 4)),
        Number("share.b", "Missed", "As if so many were missed.", 3.0, (0.1, 100), (1, 6)),
    )
    design = Design(
        "share",
        "A share",
        "Nine fish of forty were seen.",
        "share",
        (counts["COUNTS"],),
        (Prior("share", "Observers", "share of fish seen", BETA, shapes, SHARE),),
        (),
        (Quantity("share", "share of fish seen", "share"),),
        ("share",),
        counts["prepare"],
        {"pymc": engine},
    )
    cache = tmp_path / "cache"
    monkeypatch.setenv("NBKIT_CACHE", str(cache))

    monkeypatch.setenv("NBKIT_NO_CACHE", "1")
    monkeypatch.delenv("NBKIT_BATCH", raising=False)
    with redirect_stderr(Terminal()) as terminal:
        fit = nbkit.fit(stream_counts, design)
    assert "%" in terminal.getvalue()  # the progress bar
    assert not any(path.is_file() for path in cache.rglob("*"))
    assert fit.summary().loc["share", "mean"] == pytest.approx(11 / 45, abs=0.01)  # of Beta(2 + 9, 3 + 31)
    assert {"r_hat", "effective_size", "divergences"} <= {check.name for check in fit.checks}
    assert dict(fit.draws.posterior["share"].sizes) == {"chain": 4, "draw": 1000}

    monkeypatch.delenv("NBKIT_NO_CACHE")
    monkeypatch.setenv("NBKIT_BATCH", "1")
    with redirect_stderr(Terminal()) as terminal:
        again = nbkit.fit(stream_counts, design)
    assert "%" not in terminal.getvalue()
    assert any(path.is_file() for path in cache.rglob("*"))
    assert again.summary().equals(fit.summary())
