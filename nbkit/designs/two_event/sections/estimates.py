"""The sections on the counts, and on the run and the escapement that follow from them."""

from collections.abc import Iterator

import pandas as pd

from nbkit.designs.two_event import chapman, engine
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.samples import count_fish
from nbkit.designs.two_event.sections.assumptions import finding
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model import Fit
from nbkit.model.quantity import entry_name, figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import estimates_table
from nbkit.wording import capital, figure

COUNT_LABELS = ("Marks left (M)", "Inspected (C)", "Recaptured (R)")  # in the order of `Counts`
TOTALS = ("inriver_run", "inriver_run_small", "inriver_run_all", "escapement", "escapement_small", "escapement_all")


def marks(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The counts, with a column for each size class."""
    marked, censored, counted = {}, {}, {}
    for size, experiment in fit.data.classes.items():
        samples = experiment.samples
        column = capital(fit.data.class_name(size))
        marked[column] = {"Marked": count_fish(samples.marked)}
        by_site = {}
        for site in samples.censored.itertuples():
            by_site[f"Censored: {site.site}, {site.rate:.0%} sampled"] = -site.recovered / site.rate
        censored[column] = by_site
        counted[column] = dict(zip(COUNT_LABELS, samples.counts, strict=True)) | {"Harvested": samples.harvest}

    table = pd.concat([pd.DataFrame(part) for part in (marked, censored, counted)])
    yield Grid(
        table.map(_count_cell).rename_axis("Fish").reset_index(),
        "The counts. Marks found downstream are divided by the share sampled there.",
        strong=[table.index.get_loc(label) for label in COUNT_LABELS],
    )


def _count_cell(fish: float) -> str:
    """A count, with one decimal place if an expansion has left it a fraction."""
    if pd.isna(fish) or float(fish).is_integer():
        return figure(fish)
    return f"{fish:,.1f}".replace("-", "−")


def run(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run of large fish by each method, with its strata and its capture histories."""
    methods = _run_by_method(fit)
    title = f"The {fit.label('inriver_run')} was about {fit.figures('inriver_run').median}"
    yield Figure(
        charts.intervals({"": methods}, title, "Fish", width=380),
        "Estimates with 95% intervals. A Normal interval is symmetric, and so is too low at both ends.",
    )
    yield _methods_table(fit, methods)
    if any(experiment.stratified_by for experiment in fit.data.experiments.values()):
        yield _strata_table(fit)
    if fit.data.bootstrap == "histories":
        yield _histories_table(fit.data)


def _run_by_method(fit: Fit[Data, Details]) -> dict[str, Estimate]:
    methods = {}
    if fit.data.is_bayesian:
        methods["Bayesian"] = fit.estimate("inriver_run")
    methods["Chapman, bootstrap"] = engine.bootstrapped(fit)["inriver_run"]
    formulas = list(chapman.FORMULAS) if fit.data.large.fewest_recaptures else ["Chapman"]
    for formula in formulas:
        methods[f"{formula}, Normal interval"] = chapman.normal_estimate(fit.data, formula)
    return methods


def _methods_table(fit: Fit[Data, Details], methods: dict[str, Estimate]) -> Grid:
    rows = []
    for method, estimate in methods.items():
        if method == "Bayesian":
            fish = figures(estimate).median
            sd = "unstable" if "inriver_run" in fit.unstable else figure(estimate.sd, spread=estimate.spread)
        else:
            fish = figure(estimate.median)
            sd = "unstable" if estimate.unstable else figure(estimate.sd, spread=estimate.spread / 10)
        escapement = figures(chapman.headlines(fit.data, estimate)["escapement"])
        rows.append([method, fish, sd, figures(estimate).interval, escapement.median, escapement.interval])
    columns = ["Method", "Run", "SD", "95% interval", "Escapement", "Its 95% interval"]
    fish = capital(fit.data.class_name(LARGE))
    caption = f"{fish}. Classical runs are in whole fish, to check against a spreadsheet."
    return Grid(pd.DataFrame(rows, columns=columns), caption, strong=[0])


def _strata_table(fit: Fit[Data, Details]) -> Grid:
    rows = []
    for size, experiment in fit.data.experiments.items():
        if not experiment.stratified_by:
            continue
        for label, counts in zip(fit.data.stratum_labels(size), experiment.counts, strict=True):
            count_cells = [figure(count) for count in counts]
            stratum_run = fit.figures(entry_name("stratum_run", label))
            rows.append([capital(label), *count_cells, stratum_run.median, stratum_run.interval])
    columns = ["Stratum", "Marks left", "Inspected", "Recaptured", "Run", "95% interval"]
    caption = "The strata. Fish that were not measured are shared out like the others of their site."
    return Grid(pd.DataFrame(rows, columns=columns), caption)


def _histories_table(data: Data) -> Grid:
    histories = [f"Marked, and censored: {site}" for site in data.large.samples.censored["site"]]
    histories += ["Marked, not recaptured", "Marked and recaptured", "Unmarked, inspected", "Unmarked, never seen"]
    fish = [figure(count) for count in chapman.fish_by_history(data.large)]
    caption = f"The capture histories of {data.class_name(LARGE)}, which the bootstrap resamples."
    return Grid(pd.DataFrame({"Capture history": histories, "Fish": fish}), caption)


def totals(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run and the escapement of each size class, and of both."""
    if SMALL not in fit.data.classes:
        yield Text("The study has one size class.", "note")
    yield from finding(fit, "small_fish")
    names = [name for name in TOTALS if name in fit.samples]
    yield estimates_table(fit, names, "The run and the escapement.")
