"""The run context, and the cases that it keeps."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

from designs.shared.fishwheel.studies import SEASON, fit, river

import nbkit
from nbkit.model import case_cache, context


def test_a_batch_gives_its_notebook_the_study_and_the_draws_that_it_checked():
    study = river()
    report = context.Report("elsewhere/study.xlsx", study, "unstratified", "nbkit run it", draws=300)
    with context.using(context.RunContext(report=report)):
        made = nbkit.fit("elsewhere/study.xlsx", "unstratified", **SEASON)
        assert (made.study, len(made.samples["run_upper"])) == (study, 300)
        assert len(fit(study, draws=200).samples["run_upper"]) == 200
        assert nbkit.show(made, "provenance").blocks()[-1].text == "nbkit run it"
        assert context.current().cases.seasons_read == {study.name: {("coho", 2020)}}
    assert len(fit(study).samples["run_upper"]) == 20_000


def test_every_thread_sees_what_is_installed_and_only_its_own_what_is_used():
    installed, own = context.RunContext(query="a=1"), context.RunContext(throwaway=True)
    context.install(installed)
    with context.using(own), ThreadPoolExecutor() as pool:
        assert (context.current(), pool.submit(context.current).result()) == (own, installed)


def test_a_case_is_kept_for_a_slider_and_an_old_study_is_let_go():
    first = river()
    assert fit(first, draws=100).case is fit(first, draws=100, priors={"marked_fraction.a": 2}).case
    assert fit(first, draws=100).case is not fit(first, draws=100, options={"bounded": True}).case
    alive = weakref.ref(first)
    del first
    for _ in range(case_cache.MOST_STUDIES):
        fit(river(), draws=100)
    gc.collect()
    assert alive() is None
