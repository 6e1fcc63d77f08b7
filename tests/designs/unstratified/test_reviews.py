"""The reviews across years: hindcast, stratification and recovery site."""

import re

import numpy as np
import pandas as pd
import pytest
from designs.shared.fishwheel.studies import river
from helpers import frames, study
from scipy import special

import nbkit
from nbkit.analysis.history import Method
from nbkit.designs.unstratified.reviews import (
    hindcast,
    hindcast_sections,
    recovery_site,
    recovery_site_sections,
    stratification,
    stratification_sections,
)
from nbkit.designs.unstratified.reviews.years import Ratio, geometric_mean
from nbkit.model import registry
from nbkit.views import charts
from nbkit.views.blocks import Figure, Grid, Text

REVIEWS = [*hindcast_sections.SECTIONS, *stratification_sections.SECTIONS, *recovery_site_sections.SECTIONS]


def fitted(data, species="sockeye", year=2021, **more):
    return nbkit.fit(data, "unstratified", species=species, year=year, draws=2000, **more)


def said(fit, *sections, **settings):
    """Every word and figure of some sections. Their charts must be well formed."""
    parts = []
    for block in (block for name in sections for block in nbkit.show(fit, name, **settings).blocks()):
        match block:
            case Text():
                parts.append(block.text)
            case Grid():
                parts += [block.caption, *(" | ".join(row) for row in block.cells())]
            case Figure():
                parts += [" ".join(charts.spec(block.chart)["title"]["text"]), block.caption]
    text = "\n".join(parts)
    assert not re.search(r"\b(nan|inf|None)\b", text)
    return text


def simulated(species, years, **tables):
    """Some years of the simulated river, without its studies of tag loss and spawning. `tables` edit the rest."""
    kept = frames("simulated_river") | {"tag_loss_studies": None, "spawning_studies": None, "truth": None}
    for name, rows in kept.items():
        if rows is not None and "species" in rows:
            rows = rows[rows["species"] == species]
            kept[name] = rows if name.endswith("studies") else rows[rows["year"].astype(int).isin(years)]
    return study(**kept | {name: edit and edit(kept[name]) for name, edit in tables.items()})


@pytest.fixture(scope="module")
def sockeye(nass):
    return fitted(nass)


def test_meziadin_alone_gives_the_published_share_of_the_estimate_with_kwinageese(sockeye):
    review = recovery_site.additions(sockeye)
    assert list(review.shown) == [2002, 2005, 2006, *range(2009, 2025)]
    assert recovery_site.run_ratio(review) == pytest.approx(0.99, abs=0.005)
    # The net tags cancel, which leaves the ratio of the two marked fractions.
    alone, together = review.shown[2016].runs
    assert alone / together == pytest.approx((2015 + 244) / (109868 + 19797) / (2015 / 109868), abs=0.002)
    text = said(sockeye, *recovery_site_sections.SECTIONS)
    assert "from MF alone is 0.99 times that with KW" in text
    assert "1994-2001, 2003-2004, 2007-2008 | There are no recoveries to use from KW." in text
    assert "leaves out 2009-2010, when a site found no tag.\n" in text  # real counts, so with no word of stand-ins
    assert "name no site" in text


def test_the_hindcast_has_every_real_year_and_says_what_it_rests_on(sockeye):
    years = hindcast.hindcast(sockeye).shown
    assert list(years) == list(range(1994, 2025))
    assert years[1998].estimates["run_upper"] == fitted("nass", year=1998).estimate()
    text = said(sockeye, *hindcast_sections.SECTIONS)
    assert "Harvest is known for 2021 only. In the other 30 years" in text
    assert "stand-in rows in mortality_studies, tag_loss_studies and domestic_harvest" in text
    assert "1994-2020, 2022-2024 | The releases and recoveries are not both counted by stratum." in text
    # Tables 1 and 2 of the report give 60,700 and 2,800.
    ratio = float(re.search(r"In 2021 the run's SD is ([\d.]+) times the published classical", text)[1])
    assert ratio == pytest.approx(60_700 / 2_800, rel=0.1)
    # Its Figure 8 has initial mortality first.
    assert next(iter(hindcast.mean_shares(years.values(), "net_tags"))) == "mortality"


def test_the_geometric_mean_lets_a_doubling_cancel_a_halving():
    assert geometric_mean([Ratio(2, 1), Ratio(5, 10), Ratio(3, 0)]) == pytest.approx(1)


def test_years_are_left_out_with_their_reasons():
    def with_a_missing_year_and_a_typo(rows):
        rows = rows[rows["year"] != "2015"].copy()
        rows.loc[(rows["year"] == "2016") & (rows["stratum"] == ""), "tagged"] = "9999"
        return rows

    fit = fitted(
        simulated("steelhead", [2014, 2015, 2016, 2018, 2019], recoveries=with_a_missing_year_and_a_typo),
        "steelhead",
        2014,
    )
    review = hindcast.hindcast(fit)
    assert list(review.shown) == [2014, 2019]
    assert review.left_out[2015] == "There are releases but no recoveries."
    assert "9999" in review.left_out[2016].replace(",", "")
    assert review.left_out[2018] == "10 or fewer tags were recovered."
    assert "Left out, for reasons given below: 2015-2016, 2018." in said(fit, "hindcast")
    assert "2018 | 10 or fewer tags were recovered." in said(fit, "runs_by_year")
    assert 2018 in stratification.by_year(fit).shown


@pytest.mark.parametrize(("tags", "shown"), [((4, 7), True), ((4, 6), False), ((3, 20), False)])
def test_a_stratified_year_needs_11_tags_and_4_in_each_stratum(tags, shown):
    season = {"species": "coho", "year": 2020}
    data = study(
        study=[{"setting": "lower_site", "value": "A"}],
        releases=[season | {"site": "A", "stratum": s, "tags": 200} for s in "mf"],
        recoveries=[
            season | {"site": "B", "stratum": s, "inspected": 100, "tagged": n} for s, n in zip("mf", tags, strict=True)
        ],
    )
    fit = fitted(data, "coho", 2020)
    assert (2020 in hindcast.both_designs(fit).shown) == shown
    text = said(fit, *hindcast_sections.SECTIONS)
    assert ("no figure for initial mortality" in text) == (sum(tags) > 10)


def test_a_real_difference_between_strata_is_found_and_marked_as_simulated():
    fit = fitted(simulated("chinook", [2013, 2014]), "chinook", 2014)
    for _, split in hindcast.both_designs(fit).shown.values():
        assert split.odds["large"].q025 < 0.8 / 1.2 < split.odds["large"].q975 < 1
    assert "clearly differ in 2 of 2 years" in said(fit, "strata_by_year")
    drawn = [block for name in ("runs_by_year", "strata_by_year") for block in nbkit.show(fit, name).blocks()]
    assert all(block.caption.endswith("Rests on simulated data.") for block in drawn if isinstance(block, Figure))


def test_a_study_that_lacks_what_a_review_needs_gets_sentences(nass):
    text = said(fitted(nass, "steelhead"), *REVIEWS)
    assert "No year of steelhead has enough recoveries for an estimate" in text
    assert "There is no site to add: all is the only recovery site" in text
    assert "do not add up to the year's totals" in text
    unsplit = dict.fromkeys(["releases", "recoveries"], lambda rows: rows[rows["stratum"] == ""])
    lacking = dict.fromkeys(["published", "harvest", "domestic_harvest"])
    text = said(fitted(simulated("coho", [2020], **lacking, **unsplit), "coho", 2020), *REVIEWS)
    assert "No year of coho has counts by stratum" in text
    assert "lists no published estimate" in text
    assert "Harvest is not known for any year shown" in text


def test_without_the_stratified_design_the_reviews_say_so(monkeypatch):
    others = [name for name in registry.names() if name != "stratified"]
    monkeypatch.setattr(registry, "names", lambda: others)
    fit = fitted(simulated("chinook", [2013, 2014]), "chinook", 2014)
    for section in "strata_by_year", "stratification", "pooling_by_year":
        assert "This copy of nbkit has no stratified design, so" in said(fit, section)
    assert hindcast.both_designs(fit).left_out[2013] == "This copy of nbkit has no stratified design."
    assert "ranged from" in said(fit, *REVIEWS)


@pytest.mark.parametrize(("tags", "delta_sd"), [(30, 0.05), (30, 0.3), (200, 0.1), (200, 1.0)])
def test_pooling_follows_the_normal_closed_form(sockeye, tags, delta_sd):
    contrast, _ = stratification.example(sockeye, tags, delta_sd)
    variance = sum(1 / (count.some * (1 - count.observed)) for count in (contrast.first, contrast.second))
    weight = variance / (variance + delta_sd**2)
    assert contrast.observed_odds == pytest.approx(2)
    assert contrast.pooling == pytest.approx(weight, rel=0.06)
    assert np.log(contrast.odds.median) == pytest.approx((1 - weight) * np.log(2), abs=0.03)


def test_both_controls_move_the_example(sockeye):
    def pooled(**settings):
        return int(re.search(r"the strata are (\d+)% pooled", said(sockeye, "pooling", **settings))[1])

    assert pooled(sample_size=100) < pooled() < pooled(delta_sd=0.1)
    with pytest.raises(nbkit.InputError, match="delta_sd"):
        nbkit.show(sockeye, "pooling", delta_sd=0)


def test_the_added_site_is_the_smaller_where_all_are_in_use_and_a_year_that_says_no_stays_out():
    def flooded(rows):
        return rows.assign(use=np.where((rows["site"] == "Weir") & (rows["year"] == "2014"), "no", "yes"))

    fit = fitted(simulated("chinook", [2013, 2014], recoveries=flooded), "chinook", 2013)
    assert recovery_site.split_sites(fit) == (["Fishway"], ["Weir"], True)
    assert list(recovery_site.additions(fit).shown) == [2013]
    assert recovery_site.split_sites(fit.refit(options={"sites": "Weir"})) == (["Weir"], ["Fishway"], False)


def test_tag_loss_by_site_is_the_share_of_tagged_fish_that_shed():
    # 10 of 1,000 reinspected makes 100 of 10,000 untagged fish, beside 900 that kept their tags.
    counts = {"species": "coho", "year": 2020, "untagged": 10_000, "tagged": 900, "reinspected": 1000}
    rows = pd.DataFrame([counts | {"site": "Fishway", "lost": 10}, counts | {"site": "Weir", "lost": 0}])
    fit = fitted(simulated("coho", [2020], tag_loss_studies=lambda _: rows), "coho", 2020)
    fishway, weir = (studies[2020].rate for studies in recovery_site.tag_loss(fit).by_site.values())
    assert fishway.median == pytest.approx(0.1)
    assert weir.q025 == weir.median == 0
    assert special.logit(weir.q975) == pytest.approx(np.log(2.512 / 1000 / 0.09), abs=0.01)  # chi-square(1) over 2n
    assert "tag loss averaged 10.0% at Fishway and 0.0% at Weir" in said(fit, "site_tag_loss")


def test_a_review_refuses_a_fit_by_stratum(nass):
    made = nbkit.fit(nass, "unstratified", species="sockeye", year=2021, options={"by_stratum": True}, draws=100)
    for review in hindcast.hindcast, recovery_site.additions, stratification.by_year:
        with pytest.raises(nbkit.InputError, match="by_stratum=false"):
            review(made)


def test_a_published_method_is_classical_whichever_designs_are_installed(monkeypatch):
    monkeypatch.setattr(registry, "names", lambda: ["unstratified", "sonar"])
    for name, classical in ("stratified 2026", False), ("sonar", True), ("Petersen", True):
        assert hindcast.Comparison(Method(name), ours={}, theirs={}).is_classical == classical


def test_a_caveat_that_years_share_is_said_once_at_its_largest():
    def rows(year, found):
        return [
            {"year": year, "site": site, "inspected": 2000, "tagged": n} for site, n in zip("PQ", found, strict=True)
        ]

    releases = [{"year": year, "site": "A", "tags": 2000} for year in (2019, 2020)]
    data = river(releases=releases, recoveries=rows(2019, (133, 67)) + rows(2020, (120, 80)))
    text = said(fitted(data, "coho", 2020), *hindcast_sections.SECTIONS)
    assert text.count("The recovery sites found different shares") == 1
    assert re.search(r"2019.{1,5}2020: The recovery sites .* by up to about 45%", text)


def test_a_review_knows_that_the_domestic_catch_was_added_back():
    reach = {
        "reach": "x",
        "catch": 900,
        "catch_se": 0,
        "monitored": 0,
        "monitored_tags": 0,
        "prior_a": 1,
        "prior_b": 19,
    }
    assert "no catch is added back" in said(fitted(river(), "coho", 2020), *hindcast_sections.SECTIONS)
    caught = fitted(river(domestic_harvest=[reach]), "coho", 2020)
    assert "no catch is added back" not in said(caught, *hindcast_sections.SECTIONS)
