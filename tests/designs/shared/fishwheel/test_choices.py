"""The defensible choices of a fishwheel fit: what is offered, and what each one gives."""

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, radio, river, strata
from helpers import check, study

import nbkit
from nbkit.analysis.departures import model_departures
from nbkit.designs.shared.fishwheel import plan


def offered(made, option):
    return {choice.value: choice.phrase for choice in model_departures(made) if choice.option == option}


def site(name, tagged, use="yes", stratum="", inspected=1000):
    return {"site": name, "stratum": stratum, "inspected": inspected, "tagged": tagged, "use": use}


@pytest.mark.parametrize("species", ["chinook", "coho", "sockeye", "steelhead"])
@pytest.mark.parametrize(("design", "other"), [("unstratified", "stratified"), ("stratified", "unstratified")])
def test_by_stratum_gives_the_very_figures_of_the_other_design(nass, species, design, other):
    season = {"species": species, "year": 2021, "draws": 1000}
    turned = nbkit.fit(nass, design, options={"by_stratum": other == "stratified"}, **season)
    wanted = nbkit.fit(nass, other, **season)
    assert turned.summary().equals(wanted.summary())
    assert (turned.priors, turned.checks, turned.case.digest) == (wanted.priors, wanted.checks, wanted.case.digest)


def test_strata_are_offered_only_where_their_rows_can_be_used(nass):
    def of(species, year):
        return offered(nbkit.fit(nass, "unstratified", species=species, year=year, draws=100), "by_stratum")

    assert of("coho", 2021) == {True: "estimate the strata 450-500 and 500+ separately"}
    assert not of("sockeye", 2016)  # it has no rows by stratum
    assert of("steelhead", 2021)  # the verdict labels them as contradicted
    assert not offered(fit(river(**strata(f=(90, 90, 9)))), "by_stratum")


def test_a_fit_without_strata_does_not_read_the_harvest_sample():
    slip = [{"species": "coho", "year": 2021, "stratum": "500+", "tags": "many"}]
    made = nbkit.fit(study("nass", harvest_strata=slip), "unstratified", species="coho", year=2021, draws=100)
    assert not offered(made, "by_stratum")
    with pytest.raises(nbkit.InputError, match="many"):
        made.refit(options={"by_stratum": True})


def test_the_sites_offered_and_the_marked_fraction_of_each():
    found = {"P": 50, "Q": 30, "R": 80, "S": 20, "T": 2}
    rows = [site(name, tagged, use="yes" if name in "PQR" else "no") for name, tagged in found.items()]
    made = fit(river(recoveries=[*rows, site("idle", 0, use="no", inspected=0)]), draws=2000)
    phrases = offered(made, "sites")
    assert {"".join(sites) for sites in phrases} == {"P", "Q", "R", "S", "PQ", "PR", "QR", "PQRS", "PQRT", "PQRST"}
    assert phrases["S",] == "count the tags found at S alone"
    assert phrases["P", "R"] == "leave out the tags found at Q"
    assert phrases["P", "Q", "R", "S"] == "count the tags found at S as well as at P, Q and R"
    for sites in phrases:
        fraction = made.refit(options={"sites": sites}).estimate("marked_fraction").mean
        assert fraction == pytest.approx((1 + sum(found[name] for name in sites)) / (6 + 1000 * len(sites)), rel=0.002)


def test_by_stratum_a_site_needs_strata():
    tables = strata(f=(900, 900, 50), m=(900, 900, 50))
    tables["recoveries"] += [site("creek", 40, use="no"), site("females", 40, use="no", stratum="f")]
    made = fit(river(**tables), "stratified", draws=1000)
    assert list(offered(made, "sites")) == [("weir", "females")]

    named = made.refit(options={"sites": "weir,creek"})
    assert named.summary().equals(made.summary())
    assert "creek has no recoveries by stratum, so it is left out" in check(named, "strata_totals").message
    with pytest.raises(nbkit.InputError, match="no rows by stratum for creek"):
        made.refit(options={"sites": "creek"})


def test_separate_rates_are_offered_only_where_strata_have_a_rate_to_share():
    counts, studies = strata(f=(900, 900, 50), m=(900, 900, 50)), radio((9, 100), (14, 90))
    assert list(offered(fit(river(**counts, mortality_studies=studies), "stratified"), "shared_rates")) == [False]
    assert not offered(fit(river(**counts, mortality_studies=studies)), "shared_rates")
    assert not offered(fit(river(**counts), "stratified"), "shared_rates")


def test_a_bounded_fit_keeps_each_parameter_with_its_draw(nass):
    made = nbkit.fit(nass, "stratified", species="sockeye", year=2021, options={"bounded": True})
    share = made.result.parameters["harvest_tagged_share"][:, 0]
    assert np.corrcoef(share, made.samples["tags_domestic_harvest"])[0, 1] > 0.97


def test_new_radio_tags_join_the_years_own_study():
    def with_own(lost, released):
        earlier = [row | {"year": 2017 + at} for at, row in enumerate(radio((11, 130), (28, 170)))]
        own = {"study": "own", "released": released, "lost": lost, "year": 2020}
        return fit(river(mortality_studies=[*earlier, own]))

    made = with_own(24, 200)
    planned = plan.radio_study(made, 200, same_season=True)
    assert planned == pytest.approx(plan.width(with_own(48, 400)), rel=0.005)
    assert planned < plan.radio_study(made, 200, same_season=False)
