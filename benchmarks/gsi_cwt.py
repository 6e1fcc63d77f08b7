"""The joint estimate from both South Thompson fisheries, at 20,000 draws. A repaint is a change of prior, with the
checks, the headline and its density, without the browser. The baseline draws every term of the ratio afresh.
"""

import time

import numpy as np
from run import Row

import nbkit
from nbkit.views import charts, html, summary


def repaint(fit, name, values, fresh=False):
    """The median over some values of one prior, in milliseconds."""
    times = []
    for seed, value in enumerate(values, start=2):
        start = time.perf_counter()
        moved = fit.refit(priors={name: value}, seed=seed) if fresh else fit.with_priors({name: value})
        html.render(summary.headline(moved))
        charts.curves({"": moved.samples["escapement"]}, charts.span([moved.estimate()]))
        times.append(time.perf_counter() - start)
    return 1000 * float(np.median(times))


def measure() -> list[Row]:
    fit = nbkit.fit("south_thompson", "gsi_cwt")
    ranges = {name: np.linspace(*fit.design.numbers[name].reasonable(now), 9) for name, now in fit.priors.items()}
    times = {name: repaint(fit, name, values) for name, values in ranges.items()}
    fresh = f"{repaint(fit, 'harvest_ratio.sd', ranges['harvest_ratio.sd'], fresh=True):.0f} ms"
    slowest = max(times, key=times.get)
    rows = []
    for name, note in ("harvest_ratio.sd", ""), ("unseen_tags.rate", ""), (slowest, " (the slowest slider)"):
        rows.append(Row(f"Repaint, `{name}`{note}", f"{times[name]:.0f} ms", fresh, "100 ms", times[name] <= 100))
    return rows
