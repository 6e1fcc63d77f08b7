"""The sections of a two-event report."""

from collections.abc import Iterator
from math import ceil

import numpy as np
import pandas as pd

from nbkit.analysis import goals, history
from nbkit.designs.two_event import abundance, engine
from nbkit.designs.two_event import composition as groups
from nbkit.designs.two_event import selectivity_sections as _selectivity
from nbkit.designs.two_event.data import relative_precision
from nbkit.designs.two_event.samples import total
from nbkit.designs.two_event.selectivity_sections import finding
from nbkit.designs.two_event.tables import LARGE, SMALL, WEIR
from nbkit.errors import InputError
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts, manager
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import estimates_table
from nbkit.wording import Unit, capital, figure, year_ranges

PLACES = {"harvest": "Harvest", "escapement": "Escapement", "inriver_run": "In-river run"}
SAMPLES = {"marked": "Marked", "harvest": "Harvest", "escapement": "Spawners"}


def marks(fit: Fit) -> Iterator[Block]:
    columns = {}
    for size, experiment in fit.data.classes.items():
        samples = experiment.samples
        net, inspected, recaptured = samples.counts
        fish = {"Marked": total(samples.marked)}
        for row in samples.censored.itertuples():
            fish[f"Censored: {row.site}, {row.rate:.0%} sampled"] = -row.recovered / row.rate
        fish |= {"Marks left (M)": net, "Inspected (C)": inspected, "Recaptured (R)": recaptured}
        columns[capital(fit.data.fish(size))] = fish | {"Harvested": samples.harvest}
    table = pd.DataFrame(columns)
    table = table.loc[sorted(table.index, key=lambda name: (name != "Marked", not name.startswith("Censored")))]
    text = table.map(lambda x: figure(x) if float(x).is_integer() or pd.isna(x) else f"{x:,.1f}".replace("-", "−"))
    yield Grid(
        text.rename_axis("Fish").reset_index(),
        "The counts. Marks found downstream are divided by the share sampled there.",
        [at for at, name in enumerate(table.index) if name.endswith(("(M)", "(C)", "(R)"))],
    )


def run(fit: Fit) -> Iterator[Block]:
    data, large = fit.data, fit.data.classes[LARGE]
    methods = {"Bayesian": fit.estimate("inriver_run")} if data.bayesian else {}
    methods["Chapman, bootstrap"] = engine.bootstrapped(fit)["inriver_run"]
    for name in ("Chapman", "Bailey", "Petersen")[: 3 if large.counts[:, 2].all() else 1]:
        methods[f"{name}, Normal interval"] = engine.normal(data, name)
    title = f"The {fit.label('inriver_run')} was about {figures(fit.estimate('inriver_run'))[0]}"
    yield Figure(
        charts.intervals({"": methods}, title, "Fish", width=380),
        "Estimates with 95% intervals. A Normal interval is symmetric, and so is too low at both ends.",
    )
    rows = [
        [name, figure(e.median), figure(e.sd, spread=e.spread / 10), figures(e)[1], *figures(escapement)]
        for name, e in methods.items()
        for escapement in [engine.large_fish(data, e)["escapement"]]
    ]
    if data.bayesian:
        ours = methods["Bayesian"]
        sd = "unstable" if "inriver_run" in fit.unstable else figure(ours.sd, spread=ours.spread)
        rows[0][1:3] = figures(ours)[0], sd
    columns = ["Method", "Run", "SD", "95% interval", "Escapement", "Its 95% interval"]
    caption = f"{capital(data.fish(LARGE))}. Classical runs are in whole fish, to check against a spreadsheet."
    yield Grid(pd.DataFrame(rows, columns=columns), caption, [0])

    rows = [
        [capital(label), *map(figure, counts), *figures(fit.estimate(f"stratum_run[{label}]"))]
        for size, each in data.experiments.items()
        if each.traits
        for label, counts in zip(data.labels(size), each.counts, strict=True)
    ]
    if rows:
        columns = ["Stratum", "Marks left", "Inspected", "Recaptured", "Run", "95% interval"]
        caption = "The strata. Fish that were not measured are shared out like the others of their site."
        yield Grid(pd.DataFrame(rows, columns=columns), caption)
    histories = abundance.capture_histories(large).sum(axis=0)
    names = [f"Marked, and censored: {site}" for site in large.samples.censored["site"]]
    names += ["Marked, not recaptured", "Marked and recaptured", "Unmarked, inspected", "Unmarked, never seen"]
    table = pd.DataFrame({"Capture history": names, "Fish": [figure(fish) for fish in histories]})
    if data.options["bootstrap"] == "histories":
        yield Grid(table, f"The capture histories of {data.fish(LARGE)}, which the bootstrap resamples.")


def totals(fit: Fit) -> Iterator[Block]:
    if SMALL not in fit.data.classes:
        yield Text("The study has one size class.", "note")
    yield from finding(fit, "small_fish")
    names = [f"{name}{end}" for name in ("inriver_run", "escapement") for end in ("", "_small", "_all")]
    yield estimates_table(fit, [name for name in names if name in fit.samples], "The run and the escapement.")


def composition(fit: Fit, by: str, size: str) -> Iterator[Block]:
    runs, only = fit.result.details[0], "" if size == "all" else size
    if not groups.sampled(fit.data, by) or only not in ("", *runs.by_stratum):
        yield Text(f"The study has no {only or 'sampled'} fish whose {by} can stand for the run.", "note")
        return
    estimates = {PLACES[where]: found for where, found in groups.summarise(fit, by, only).items() if found}
    shares = {place: {group: share for group, (_, share) in found.items()} for place, found in estimates.items()}
    commonest = max(shares["Escapement"], key=lambda group: shares["Escapement"][group].median)
    called = {"sex": "{}", "length": "{} mm"}.get(by, "age {}").format(commonest)
    fish = fit.data.fish(only) if only else "all fish" if fit.data.small_by else fit.data.fish(LARGE)
    title = f"{shares['Escapement'][commonest].median:.0%} of the {only} spawners were {called}".replace("  ", " ")
    order = list(shares["In-river run"])
    shares = {"In-river run": shares.pop("In-river run"), **shares}
    yield Figure(
        charts.intervals(shares, title, "Share of the fish", "share", zero=True, width=420),
        f"The composition of {fish} by {by}, with 95% intervals.",
    )

    def cell(estimate: Estimate, unit: Unit) -> str:
        return "{} ({})".format(*(figure(x, unit, estimate.spread) for x in (estimate.median, estimate.sd)))

    measures: dict[str, Unit] = {"Numbers": "count", "Shares": "share"}
    for at, (measure, unit) in enumerate(measures.items()):
        table = {capital(by) + " (mm)" * (by == "length"): [capital(group) for group in order]}
        for place, found in estimates.items():
            table[place] = [cell(found[group][at], unit) if group in found else "0" for group in order]
        yield Grid(pd.DataFrame(table), f"{measure} of {fish} by {by}, each with its SD.")
    if by == "age":
        yield from finding(fit, "composition")


def length_at_age(fit: Fit) -> Iterator[Block]:
    stats = groups.length_at_age(fit.data)
    if stats.empty:
        yield Text("No fish has both a length and an age.", "note")
        return
    text = pd.Series(
        [f"{mean:.0f} ({se:.1f})" if fish > 1 else f"{mean:.0f}" for fish, mean, se in stats.to_numpy()], stats.index
    )
    table: dict[str, pd.Series] = {}
    for sample, name in SAMPLES.items():
        if sample in stats.index:
            table |= {name: text[sample], f"{name}, n": stats.loc[sample, "fish"].map(figure)}
    rows = pd.DataFrame(table).sort_index().fillna("–").rename_axis(["Age", "Sex"]).reset_index()
    yield Grid(rows, "Mean length in mm (SE) in each sample, and the number of fish.")


def weir(fit: Fit) -> Iterator[Block]:
    counts = fit.season.peek(WEIR).set_index("year")
    if counts.empty:
        yield Text("The study has no weir counts.", "note")
        return
    escapements: dict[int, Estimate] = {}
    for method, years in history.published(fit, "escapement").items():
        escapements |= {} if method.invented else years
    past = {
        year: Estimate(*np.divide(each, counts.at[year, "count"]))
        for year, each in sorted(escapements.items())
        if year != fit.year and year in counts.index and counts.at[year, "count"] and each.median
    }
    now = {fit.year: fit.estimate("weir_expansion")} if "weir_expansion" in fit.samples else {}
    yield Text(fit.sentence("weir_expansion") if now else f"There is no weir count above zero for {fit.year}.")
    if len(past) > 1:
        factors = pd.Series({year: each.median for year, each in past.items()})
        title = f"In other years the factor ranged from {factors.min():.1f} to {factors.max():.1f}"
        series = {name: each for name, each in (("As published", past), ("This fit", now)) if each}
        yield Figure(
            charts.intervals(series, title, "Spawners for each fish at the weir", "number", along="Year", zero=True),
            f"The escapement over the weir count. Over {len(factors)} years its median is {factors.median():.1f}, its "
            f"mean {factors.mean():.1f} and its SD {factors.std():.1f}. "
            "An escapement expanded from the weir alone carries that scatter.",
        )
    rows = [
        [
            year,
            figure(fish),
            figure(count),
            f"{count / fish:.0%}",
            f"{e.median:.2f}",
            f"{e.sd:.2f}" if e.sd else "–",
            source,
        ]
        for year, e in sorted((past | now).items())
        for count, source in [counts.loc[year, ["count", "source"]]]
        if (fish := e.median * count)
    ]
    columns = ["Year", "Escapement", "Weir count", "Share at the weir", "Factor", "SE", "Source of the count"]
    if rows:
        caption = "Expansion factors. Other years' escapements are from the published table."
        yield Grid(
            pd.DataFrame(rows, columns=columns), caption, [at for at, row in enumerate(rows) if row[0] == fit.year]
        )
    if left := set(counts.index) - {*past, fit.year}:
        yield Text(f"Left out, for want of a published escapement or a count above zero: {year_ranges(left)}.", "note")


def years(fit: Fit) -> Iterator[Block]:
    quantity, goal = goals.subject(fit)
    if goal:
        yield Text(goals.verdict(fit, goal))
    yield from manager.earlier_years(fit, quantity, goal)


def plan(
    fit: Fit,
    run: int | None,
    inspected: int | None,
    precision: float,
    confidence: float,
    margin: float,
    readable: float,
) -> Iterator[Block]:
    from nbkit.designs.two_event import plan as sizes

    large = fit.data.classes[LARGE]
    run, inspected = run or round(fit.estimate("inriver_run").median), inspected or round(large.samples.counts[1])
    if inspected >= run:
        raise InputError(f"inspected is {inspected:,}, but it must be less than the run of {run:,}. Set one of them.")
    tags = sizes.other_sample(run, inspected, precision, confidence)
    yield Text(
        f"Mark {ceil(tags):,} fish. With a run of {run:,} and {inspected:,} inspected, the estimate is then within "
        f"{figure(precision, 'share')} of the truth {figure(confidence, 'share')} of the time.",
        "lead",
    )
    yield Text(
        f"Robson and Regier's formula gives {tags:,.1f} marks, which must be left after censoring. In {fit.year}, "
        f"{figure(large.samples.counts[0])} gave a relative precision of {relative_precision(large):.0%} at 95%."
    )
    efforts = sorted({min(max(round(inspected * factor), 1), run - 1) for factor in (0.5, 0.75, 1, 1.5, 2, 3)})
    targets = sorted({0.1, 0.15, 0.25, 0.5, precision})
    table = {"Fish inspected": [f"{each:,}" for each in efforts] + ["As many as are marked"]}
    for target in targets:
        needed = [sizes.other_sample(run, each, target, confidence) for each in efforts]
        needed.append(sizes.equal_samples(run, target, confidence))
        table[f"Within {figure(target, 'share')}"] = [f"{ceil(each):,}" for each in needed]
    yield Grid(pd.DataFrame(table), "The fish to mark, rounded up.", [efforts.index(inspected)])

    scales = sizes.readable_scales(margin, confidence)
    yield Text(
        f"Take scales from {ceil(scales / readable):,} fish in each of the harvest and the escapement. Thompson's "
        f"method needs {scales:,.1f} readable scales to put every age's share within {100 * margin:g} percentage "
        f"points {figure(confidence, 'share')} of the time, and {figure(readable, 'share')} are taken to be readable."
    )
    rows = [
        [f"{100 * each:g}", f"{ceil(needed):,}", f"{ceil(needed / readable):,}"]
        for each in sorted({0.03, 0.05, 0.1, margin})
        for needed in [sizes.readable_scales(each, confidence)]
    ]
    columns = ["Within (percentage points)", "Readable scales", "Fish to sample"]
    yield Grid(pd.DataFrame(rows, columns=columns), "Scale samples, rounded up.")


PLAN = (
    Option("run", "whole", None, "Run", "The run to plan for. By default, this fit's.", bounds=(10, 10**9)),
    Option("inspected", "whole", None, "Inspected", "The fish to inspect. By default, as now.", bounds=(1, 10**9)),
    Option("precision", "number", 0.25, "Precision", "The error to allow, as a share of the run.", bounds=(0.01, 0.9)),
    Option("confidence", "number", 0.95, "Confidence", "How often to be within it.", bounds=(0.5, 0.999)),
    Option("margin", "number", 0.05, "Age margin", "The error to allow in each age's share.", bounds=(0.005, 0.3)),
    Option("readable", "number", 0.8, "Readable", "The share of scales that can be read.", bounds=(0.05, 1)),
)
GROUPING = (
    Option("by", "choice", "age", "By", "What to group the fish by.", choices=tuple(groups.GROUPINGS)),
    Option("size", "choice", "all", "Size class", "The fish to include.", choices=("all", LARGE, SMALL)),
)
PRIOR_SD = Option(
    "prior_sd",
    "number",
    1.0,
    "Prior SD",
    "Of the effects of one SD of length, and of its square, on the log odds of capture.",
    bounds=(0.01, 100),
)
PLAIN = (
    marks,
    run,
    totals,
    length_at_age,
    weir,
    years,
    _selectivity.sites,
    _selectivity.selectivity,
    _selectivity.huggins,
)
SECTIONS = {build.__name__: Section(build) for build in PLAIN} | {
    "composition": Section(composition, GROUPING),
    "selectivity_curves": Section(_selectivity.selectivity_curves, (PRIOR_SD,), slow=True),
    "plan": Section(plan, PLAN),
}
