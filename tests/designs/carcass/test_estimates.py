import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, check, peer, study
from scipy import special, stats

import nbkit
from nbkit.analysis import simulation
from nbkit.analysis.departures import Change, model_departures, priors_to_try
from nbkit.analysis.trials import Trials
from nbkit.designs.carcass import DESIGN, density, jolly_seber, model, partition_model
from nbkit.designs.carcass.data import MODELS
from nbkit.model.context import case_for
from nbkit.stats.model import fingerprint
from nbkit.views import html
from nbkit.views.sections import SectionOutput

pytestmark = pytest.mark.xdist_group("carcass")


@pytest.fixture(scope="module")
def lewis():
    return nbkit.fit("lewis", "carcass", draws=6000)


@pytest.fixture(scope="module")
def sampled():
    return nbkit.fit("simulated_carcass", "carcass", draws=6000)


def text(fit, section, **settings):
    shown = html.render(
        SectionOutput(fit, section, settings).blocks(), draw=lambda figure: " ".join(figure.chart.title["text"])
    )
    assert not re.search(r"\b(nan|inf)\b", shown)
    return shown


def stated(data, priors, capture, persistence, entry, steps=None):
    """The log posterior from SciPy's densities and the report's recursions, up to a constant."""
    rates = jolly_seber.rates(data, capture[None], persistence[None], entry[None])
    arrivals, total = rates.arrivals[0], rates.arrivals[0].sum(axis=0)
    value = jolly_seber.log_likelihood(data, jolly_seber.expected(rates))[0]
    if steps is None:
        for name, chance in ("capture", special.expit(capture)), ("persistence", special.expit(persistence)):
            value += (
                stats.beta.logpdf(chance, priors[f"{name}.a"], priors[f"{name}.b"]) + np.log(chance * (1 - chance))
            ).sum()
        shares = arrivals[:, 0] / total
        value += (
            stats.dirichlet.logpdf(shares, np.full(len(shares), priors["entry.concentration"])) + np.log(shares).sum()
        )
        return value + np.log(total[0] / (1 + (total[0] / (priors["abundance.limit"] * data.maidens.sum())) ** 20))
    odds, groups = np.log(arrivals[1:] / arrivals[:1] / data.weeks), len(data.groups)
    for name, path, score in zip(model.WALKS, (capture, persistence, odds), steps, strict=True):
        mean, sd, centre, spread = model.walk_prior(name, priors)
        value += stats.norm.logpdf(path[0], mean, sd).sum() + stats.norm.logpdf(score)
        # Under an inverse-Wishart prior, each step given those before it is multivariate t.
        scatter = np.exp(2 * (centre + spread * score)) * np.eye(groups)
        for df, step in enumerate(np.diff(path, axis=0), start=2):
            value += stats.multivariate_t.logpdf(step, shape=scatter / df, df=df)
            scatter = scatter + np.outer(step, step)
    return (
        value
        + (
            stats.gamma.logpdf(total, priors["abundance.shape"], scale=1 / priors["abundance.rate"]) + np.log(total)
        ).sum()
    )


@pytest.mark.parametrize("name", MODELS)
def test_the_samplers_density_is_the_stated_model_and_its_gradient_is_right(name):
    case, rng = case_for(nbkit.load("lewis"), DESIGN, None, None, {"model": name}), np.random.default_rng(1)
    data = case.data.as_fitted
    priors = {key: rng.uniform(0.5, 2) for key in case.defaults} | {"abundance.rate": 1e-3, "abundance.limit": 15}
    inputs = model.inputs(data, priors)
    shapes = {"random_walk": [(16, 3), (15, 3), (16, 3), 3], "by_period": [(14, 1), (15, 1), (16, 1)]}

    def ours(point):
        if name == "random_walk":
            return density.random_walk(*point, inputs["weeks"], inputs["counts"], inputs["priors"])
        return density.older(*point, inputs["counts"], inputs["priors"])

    points = [
        [rng.normal(mean, 0.7, shape) for shape in shapes.get(name, [(1, 1), (1, 1), (16, 1)])] for mean in (0, 0.5)
    ]
    points.append([points[0][0] - 2, *points[0][1:]])  # so few are found that the older models' limit is felt
    gaps = [ours(point)[0][0] - stated(data, priors, *point) for point in points]
    assert np.ptp(gaps) < 1e-6
    for point in points:
        for at, gradient in enumerate(ours(point)[1:]):
            nudge = 1e-5 * rng.normal(size=gradient.shape)
            up, down = ([x + sign * nudge if k == at else x for k, x in enumerate(point)] for sign in (1, -1))
            change = (stated(data, priors, *up) - stated(data, priors, *down)) / 2
            assert (gradient * nudge).sum() == pytest.approx(change, rel=1e-4, abs=1e-9)


def test_the_limit_on_abundance_reweights_as_the_sampler_would_have_it():
    case = case_for(nbkit.load("lewis"), DESIGN, None, None, {"model": "constant"})
    data, prior = case.data.as_fitted, next(each for each in case.priors if each.variable == "per_carcass_handled")
    tighter = case.defaults | {"abundance.limit": 3}
    gaps, ratios = [], []
    for logit in 0, -1, -2:
        point = [np.full((1, 1), float(logit)), np.zeros((1, 1)), np.zeros((16, 1))]
        spawners = jolly_seber.rates(data, *(each[None] for each in point)).arrivals.sum(axis=(1, 2))
        per_carcass = spawners / data.maidens.sum()
        ratios.append((prior.logpdf(per_carcass, tighter) - prior.logpdf(per_carcass, case.defaults)).item())
        gaps.append(stated(data, tighter, *point) - stated(data, case.defaults, *point) - ratios[-1])
    assert np.ptp(gaps) < 1e-6 and np.ptp(ratios) > 5


def test_the_priors_of_the_samples_cannot_move_the_total(sampled):
    of_samples = [prior for prior in sampled.in_force if prior not in priors_to_try(sampled, "abundance")]
    assert {prior.group for prior in of_samples} == {"Run", "Origin", "Age"}
    moved = sampled.priors | {number.name: 0.7 for prior in of_samples for number in prior.numbers}
    for stage, changes in (model, False), (partition_model, True):
        before, after = (fingerprint(stage.inputs(sampled.data, priors)) for priors in (sampled.priors, moved))
        assert (before != after) == changes


def test_the_older_models_are_defensible_choices(lewis):
    assert [choice.value for choice in model_departures(lewis)] == ["by_period", "constant"]


def test_the_2023_total_is_the_published_one(lewis):
    assert lewis.estimate().mean == pytest.approx(11_521, rel=0.03)
    assert not lewis.draws["sample_stats"]["diverging"].any()
    assert [each.name for each in lewis.checks if each.status in ("warn", "fail")] == []
    assert check(lewis, "samples").status == "skipped"


def test_the_parts_add_up_and_never_fall_below_the_carcasses_handled(lewis):
    for name in "abundance", "arrivals":
        assert np.array_equal(
            sum(lewis.samples[key] for key in lewis.by_label(name).values()), lewis.samples["abundance"]
        )
    assert lewis.samples["abundance[jack]"].min() >= 389


def test_a_reweighted_prior_agrees_with_a_refit(lewis):
    priors = {"abundance.shape": 2, "abundance.rate": 0.002, "capture_step.mean": -0.2}
    moved, refitted = lewis.with_priors(priors), lewis.refit(priors=priors)
    assert moved.reliable
    assert lewis.estimate().mean - refitted.estimate().mean > 100
    assert moved.estimate().mean == pytest.approx(refitted.estimate().mean, abs=45)
    steps = [each.result.parameters["capture_step"].mean() for each in (moved, refitted)]
    assert steps[0] == pytest.approx(steps[1], abs=0.05)
    wanted = refitted.estimate()
    assert wanted.furthest_move(moved.estimate()) < 0.05 * (wanted.q975 - wanted.q025)


def test_a_small_drag_is_reweighted_and_one_that_leaves_a_few_hundred_draws_is_not(lewis):
    """Reweighted, each of the last two can put a limit out by well over 5% of the interval."""
    for name, value in lewis.priors.items():
        assert lewis.with_priors({name: 1.05 * value or 0.05}).reliable, name
    for priors in {"capture_start.sd": 0.3}, {"entry_step.mean": -1}:
        assert not lewis.with_priors(priors).reliable, priors


@pytest.mark.parametrize("year", [2013, 2016, 2017, 2018, 2023])
@pytest.mark.parametrize(("name", "method"), [("by_period", "ttt"), ("constant", "sst")])
def test_the_older_models_agree_with_their_author(year, name, method):
    folder = peer("lewis_js")
    rows = pd.read_csv(folder / f"summary_statistics{'_2017_as_fitted' * (year == 2017)}.csv").query("year == @year")
    rows = rows.rename(columns={"u": "maidens", "m": "recaptured", "R": "released", "r": "later_recaptured"})
    surveys = rows.drop(columns=["period", "n", "z"]).assign(species="chinook")
    ours = nbkit.fit(study(surveys=surveys), "carcass", options={"model": name}, draws=6000).estimate()
    theirs = pd.read_csv(folder / "expected.csv").query("case == @year and method == @method").iloc[0]
    error = theirs["se_or_sd"] * np.sqrt(1 / theirs["n_eff"] + 1 / 1000)
    assert abs(ours.mean - theirs["mean"]) < 3 * error
    assert abs(ours.median - theirs["estimate"]) < 3 * 1.25 * error
    assert ours.sd == pytest.approx(theirs["se_or_sd"], rel=0.3 if theirs["n_eff"] < 200 else 0.1)


def test_constant_rates_are_caught_not_fitting_a_flood(lewis):
    constant = lewis.refit(options={"model": "constant"})
    assert check(constant, "predictive").status == "warn"
    assert "does not fit" in constant.caveats[0]
    (choice,) = [choice for choice in model_departures(lewis) if choice.value == "constant"]
    assert Trials(lewis, "abundance", goal=None).contradicted(Change.of(choice))
    assert re.search(r"Constant rates</td>.*?>no</td>", text(lewis, "models"))
    for section in "abundance", "rates", "goodness":
        assert text(constant, section) != text(lewis, section)


def test_fewer_tags_give_a_larger_cv(lewis):
    cvs = [float(cv) for cv in re.findall(r">([\d.]+)%(?:</strong>)?</td></tr>", text(lewis, "plan"))]
    assert len(cvs) == 4
    assert cvs[0] > 1.8 * cvs[-1]
    assert cvs[0] > cvs[2] > cvs[-1]


def test_the_partition_recovers_simulated_truth(sampled):
    truth = pd.read_csv(ROOT / "data" / "simulated_carcass" / "truth.csv").set_index("quantity")["value"]
    found = sampled.summary().loc[truth.index]
    assert len(truth) == 17
    assert ((found["q025"] <= truth) & (truth <= found["q975"])).mean() > 0.8
    assert (abs(found["mean"] - truth) < 3.5 * found["sd"]).all()
    assert (found["sd"] < 0.4 * truth).all()
    assert all(each.status == "ok" for each in sampled.result.checks)


def test_spawners_out_of_reach_raise_every_count_and_no_share(sampled):
    allowed = sampled.with_priors({"out_of_reach.mean": 0.2, "out_of_reach.cv": 0})
    assert allowed.reliable
    for name, draws in sampled.samples.items():
        assert np.allclose(allowed.samples[name], draws if "share" in name else draws / 0.8), name
    share = sampled.with_priors({"out_of_reach.mean": 0.2}).result.parameters["out_of_reach"]
    assert (share.mean(), share.std()) == pytest.approx((0.2, 0.06), rel=0.01)


def test_each_split_adds_up_to_the_total(sampled):
    for name in "abundance_of_run", "abundance_of_origin", "abundance_of_age":
        assert np.array_equal(
            sum(sampled.samples[key] for key in sampled.by_label(name).values()), sampled.samples["abundance"]
        )
    ages = sum(sampled.samples[f"composition[tule, wild, age {age}]"] for age in range(2, 6))
    assert np.array_equal(ages, sampled.samples["composition[tule, wild]"])
    assert sampled.draws["posterior"]["hatchery_share_by_run"].shape[-1] == 3


def test_the_partition_is_shown_as_simulated_or_as_absent(sampled, lewis):
    assert "simulated data" in text(sampled, "partition")
    assert "Hatchery fish were" in text(sampled, "partition")
    assert "derived from the crew" in text(sampled, "counts")
    assert "no biological samples" in text(lewis, "partition")


def test_one_group_with_one_age_and_a_late_start():
    made = simulation.simulate("carcass", {"abundance": 3000}, None, 2024, 2).tables["surveys"]
    late = made.query("group == 'female' and date > '2024-11-01'").copy()
    late = late.assign(recaptured=[0, *late["later_recaptured"][:-1]])
    sample = late.iloc[:1][["species", "year", "date", "group"]].assign(age=4)
    fit = nbkit.fit(study(surveys=late, carcass_samples=sample), "carcass", draws=6000)
    assert check(fit, "whole_run").bias == "low"
    assert "at the first survey" in check(fit, "whole_run").caveat
    assert check(fit, "samples").status == "warn"
    assert fit.estimate("abundance_of_age[age 4]") == fit.estimate()
    assert "Spawners by age" in text(fit, "partition")


def test_the_generator_breaks_assumptions_in_the_known_direction():
    """Lost tags make old carcasses look new. Unequal capture makes tags turn up too often."""

    def ratio(priors=None, **settings):
        made = simulation.simulate("carcass", {"abundance": 50_000, "flow": 0} | settings, None, 2024, 1)
        fit = nbkit.fit(study(**made.tables), "carcass", options={"model": "constant"}, draws=2000)
        return fit.with_priors(priors or {}).estimate().median / made.truth["abundance"]

    holding = ratio()
    assert holding == pytest.approx(1, abs=0.05)
    assert ratio(tag_loss=0.2) > 1.1 * holding
    assert ratio({"tag_loss.mean": 0.2}, tag_loss=0.2) == pytest.approx(holding, abs=0.04)
    assert ratio(unequal_capture=1.5) < 0.95 * holding
