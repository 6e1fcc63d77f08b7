"""The NUTS runner and its cache, on a model whose posterior is known."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

from nbkit.errors import InputError
from nbkit.model import Request, context, fit_cache, mcmc
from nbkit.stats import nuts

COUNTS = {"a": 2.0, "b": 3.0, "trials": [10.0, 40.0], "hits": [3.0, 30.0], "apart": 0.0, "unused": 1.0}
IN_ANOTHER_PROCESS = f"""
import sys
sys.path.append("tests")
import {__name__} as test_nuts
from nbkit.model import context
context.install(context.RunContext(progress=lambda fraction, text: print(text)))
print(test_nuts.sample(seed=77)["share"].sum(), any(name in sys.modules for name in ("pymc", "arviz", "arviz_stats")))
"""


def beta_binomial(data):
    """With a second variable whose two modes can be pulled apart until no chain crosses between them."""
    import pymc as pm

    share = pm.Beta("share", data["a"], data["b"], shape=2)
    pm.Potential("hits", pm.logp(pm.Binomial.dist(data["trials"], share), data["hits"]))
    side = pm.Normal("side", shape=4)
    pm.Potential("modes", -data["apart"] * (side**2 - 1) ** 2)
    pm.Deterministic("_scaffolding", 2 * share)


def reporting_to(progress):
    return context.using(context.RunContext(progress=progress))


def sample(seed=1, **changes):
    return mcmc.sample(beta_binomial, COUNTS | changes, Request(None, {}, seed, None))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NBKIT_CACHE", str(tmp_path))
    return tmp_path / "fits"


@pytest.fixture
def steps():
    seen = []
    with reporting_to(lambda fraction, text: seen.append(text)):
        yield seen


@pytest.mark.parametrize(
    ("throwaway", "asked", "given"), [(False, None, 1200), (True, None, 800), (False, 1000, 1000), (True, 1000, 1000)]
)
def test_a_simulation_takes_fewer_draws_unless_a_number_is_asked_for(throwaway, asked, given):
    with context.using(context.RunContext(throwaway=throwaway)):
        assert (
            len(mcmc.sample(beta_binomial, COUNTS, Request(None, {}, 1, asked), draws=1200, fewer_draws=800)) == given
        )


def test_new_priors_and_counts_give_their_own_posterior_without_compiling(folder, monkeypatch):
    sample()
    monkeypatch.setattr("nbkit.stats.programs._compile", None)
    chains = sample(a=20.0, hits=[9.0, 4.0])
    a, b = 20 + np.array([9, 4]), 3 + np.array([1, 36])
    assert chains["share"].mean(axis=0) == pytest.approx(a / (a + b), abs=0.004)
    assert chains["share"].std(axis=0) == pytest.approx(np.sqrt(a * b / (a + b + 1)) / (a + b), rel=0.06)
    result = chains.result({})
    assert [(check.status, check.caveat) for check in result.checks] == [("ok", "")] * 3
    assert (result.chains, len(result.sample_stats["diverging"])) == (4, 4000)
    assert set(chains.run.posterior) == {"share", "side"}


def test_one_seed_gives_one_result_whatever_was_fitted_before(folder, monkeypatch):
    monkeypatch.setenv("NBKIT_NO_CACHE", "1")
    first = sample()["share"]
    sample(a=90.0)
    assert np.array_equal(sample()["share"], first)
    assert not np.array_equal(sample(seed=2)["share"], first)
    assert not folder.exists()


@pytest.mark.parametrize(("seconds", "lengths"), [("0", [3]), ("600", [3, 9])])
def test_chains_that_disagree_go_on_while_there_is_time_and_carry_a_caveat(
    folder, steps, monkeypatch, seconds, lengths
):
    monkeypatch.setenv("NBKIT_SAMPLING_SECONDS", seconds)
    monkeypatch.setattr(nuts, "MOST_DRAWS", 9 * 4000)
    chains = sample(apart=500.0)
    assert [step for step in dict.fromkeys(steps) if "converged" in step] == [
        f"Not yet converged: sampling {length} times as long" for length in lengths
    ]
    rhat, *others = chains.result({}).checks
    assert (rhat.status, len(chains)) == ("fail", 4000)
    assert "(side)" in rhat.message and f"{lengths[-1]} times as long as the first" in rhat.message
    assert "has not converged" in rhat.caveat and not any(check.caveat for check in others)


@pytest.mark.parametrize(
    ("change", "name", "status"),
    [
        ({"rhat": 1.02}, "r_hat", "warn"),
        ({"ess": 300}, "effective_size", "warn"),
        ({"ess": 50}, "effective_size", "fail"),
        ({"divergences": 20}, "divergences", "warn"),
        ({"divergences": 200}, "divergences", "fail"),
    ],
)
def test_each_diagnostic_has_its_own_check(change, name, status):
    found = nuts.Diagnostics(1.0, "x", 2000, "x", 0, 4000)._replace(**change)
    assert [(c.name, c.status, bool(c.caveat)) for c in mcmc.convergence(found) if c.status != "ok"] == [
        (name, status, True)
    ]


@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[: len(x) // 2], lambda x: x[:5000] + bytes(64) + x[5064:], lambda x: b"not a fit"],
)
def test_a_damaged_entry_is_made_again(folder, steps, damage):
    first = sample()["share"]
    steps.clear()
    assert np.array_equal(sample()["share"], first) and not steps
    (entry,) = folder.glob("*.npz")
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert np.array_equal(sample()["share"], first) and steps
    assert entry.stat().st_size == len(whole)


def test_the_fit_used_longest_ago_is_dropped_first(folder, monkeypatch, steps):
    sample(seed=1)
    sample(seed=2)
    for entry in folder.glob("*.npz"):
        os.utime(entry, (0, 0))
    monkeypatch.setattr(fit_cache, "MOST_BYTES", 2.5 * entry.stat().st_size)
    sample(seed=1)
    sample(seed=3)
    steps.clear()
    sample(seed=1)
    assert len(list(folder.glob("*.npz"))) == 2 and not steps


def test_a_cache_that_cannot_be_written_does_not_stop_a_fit(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NBKIT_CACHE", str(tmp_path / "file"))
    assert len(sample()) == 4000


def test_two_processes_make_one_fit_and_the_reader_loads_no_sampler(folder):
    line = [sys.executable, "-u", "-c", IN_ANOTHER_PROCESS]
    others = []

    def start_the_other_while_sampling(fraction, text):
        if not others:
            others.append(subprocess.Popen(line, cwd=ROOT, stdout=subprocess.PIPE, text=True, bufsize=1))
            assert "Waiting" in others[0].stdout.readline()

    with reporting_to(start_the_other_while_sampling):
        ours = sample(seed=77)["share"].sum()
    assert others[0].communicate(timeout=120)[0].splitlines()[-1] == f"{ours} False"


def test_a_cancelled_fit_leaves_nothing_behind(folder):
    def cancel(fraction, text):
        if text == "Sampling":
            raise KeyboardInterrupt

    with reporting_to(cancel), pytest.raises(KeyboardInterrupt):
        sample()
    assert not list(folder.glob("*.npz"))


def test_an_impossible_model_is_refused_in_words(folder):
    with pytest.raises(InputError, match="sampler could not run"):
        sample(hits=[11.0, 1.0])


@pytest.mark.parametrize(("batch", "drawn"), [("", True), ("1", False)])
def test_a_terminal_gets_a_bar_and_a_batch_does_not(folder, monkeypatch, capsys, batch, drawn):
    monkeypatch.setenv("NBKIT_BATCH", batch)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    sample()
    assert ("%  Sampling" in capsys.readouterr().err) == drawn
