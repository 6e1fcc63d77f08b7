"""The small pieces of HTML that change during a drag. All text is escaped here."""

from collections.abc import Iterable
from html import escape

import numpy as np

from nbkit.model import Check, Fit, Prior
from nbkit.model.priors import Values
from nbkit.stats.summary import Array
from nbkit.views.priors import curves
from nbkit.views.summary import STATUS
from nbkit.wording import capital, change

NOT_MATHS = "tex2jax_ignore"  # the class that keeps Jupyter from reading dollar signs as mathematics

# A prior's sketch, in SVG's units, which count down from the top.
WIDTH = 300
HEIGHT = 56
PEAK_Y = 3
AXIS_Y = 40
LABEL_Y = 53


def tag(name: str, text: str, css: str = "", attributes: str = "") -> str:
    """An element that holds plain text, or nothing if there is no text."""
    if not text:
        return ""
    return f'<{name} class="{css} {NOT_MATHS}" {attributes}>{escape(text)}</{name}>'


def label(text: str, name: str = "", description: str = "") -> str:
    """A control's label. The script copies `data-label` to the control itself, for screen readers."""
    spoken = escape(f"{text} {name}".strip())
    attributes = f'data-label="{spoken}" title="{escape(description)}"'
    return f'<span class="{NOT_MATHS}" {attributes}>{escape(text)} {tag("code", name)}</span>'


def note(text: str) -> str:
    return tag("p", text, "nbkit-note")


def error(message: str) -> str:
    return tag("p", message, "nbkit-error", 'role="alert"')


def warnings(messages: Iterable[str]) -> str:
    return "".join(tag("p", message, "nbkit-warning") for message in messages)


def progress(fraction: float, text: str) -> str:
    return f'<progress value="{fraction:.2f}"></progress> {tag("span", text)}'


def headline(fit: Fit, default: Fit) -> str:
    """The leading estimate, and how far it is from that of the default fit."""
    name = fit.headline
    figures = fit.figures(name)
    approximate = "" if fit.pareto_k is None else f"Approximate: reweighted draws, Pareto k {fit.pareto_k:.2f}"
    title = tag("p", f"{fit.title}: {fit.label(name)}", "nbkit-label")
    median = tag("strong", figures.median, "nbkit-estimate")
    interval = tag("span", f"95% interval {figures.interval}", "nbkit-interval")
    comparison = tag("span", _against_default(fit, default), "nbkit-change")
    warning = tag("span", approximate, "nbkit-approximate")
    return f'<div role="status">{title}<p>{median} {interval}</p><p>{comparison} {warning}</p></div>'


def _against_default(fit: Fit, default: Fit) -> str:
    name = fit.headline
    if name not in default.samples:
        return ""
    if fit.result is default.result:
        return "at the defaults"
    difference = change(fit.estimate(name).median, default.estimate(name).median)
    return f"{difference} from the default of {default.figures(name).median}"


def sketch(prior: Prior, values: Values, draws: Array | None = None) -> str:
    """A prior's curve, with its posterior if there are draws. Plain SVG is redrawn many times faster than a chart."""
    low, high = prior.quantiles([0.005, 0.995], values)
    shapes = _spike(prior.in_field_terms(low)) if low == high else _curves(prior, values, draws)
    axis = f'<path d="M0 {AXIS_Y}h{WIDTH}"/>'
    return f'<svg class="nbkit-sketch" viewBox="0 0 {WIDTH} {HEIGHT}" aria-hidden="true">{axis}{shapes}</svg>'


def _spike(value: str) -> str:
    """The shape of a prior that fixes its variable."""
    middle = WIDTH // 2
    return f'<polyline class="prior" points="{middle},{AXIS_Y} {middle},{PEAK_Y}"/>{_axis_label(middle, value)}'


def _curves(prior: Prior, values: Values, draws: Array | None) -> str:
    drawn = curves(prior, values, draws)
    shapes = []
    if drawn.posterior is not None:
        outline = f"0,{AXIS_Y} {_points(drawn.posterior)} {WIDTH},{AXIS_Y}"
        shapes.append(f'<polygon class="posterior" points="{outline}"/>')
    shapes.append(f'<polyline class="prior" points="{_points(drawn.prior)}"/>')
    for value, text in drawn.ticks.items():
        x = WIDTH * (value - drawn.x[0]) / np.ptp(drawn.x)
        shapes.append(f'<path d="M{x:.0f} {AXIS_Y}v3"/>{_axis_label(x, text)}')
    return "".join(shapes)


def _points(heights: Array) -> str:
    """A curve across the whole sketch, from heights between 0 and 1."""
    across = np.linspace(0, WIDTH, len(heights))
    down = AXIS_Y - (AXIS_Y - PEAK_Y) * heights
    return " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(across, down, strict=True))


def _axis_label(x: float, text: str) -> str:
    return f'<text x="{x:.0f}" y="{LABEL_Y}">{escape(text)}</text>'


def moved_priors(fit: Fit, default: Fit) -> str:
    """A sketch of each prior that differs from the default fit's, with its posterior."""
    moved = {name for name, value in fit.priors.items() if name in default.priors and value != default.priors[name]}
    panels = []
    for prior in fit.in_force:
        if any(number.name in moved for number in prior.numbers):
            picture = sketch(prior, fit.priors, fit.result.parameters.get(prior.variable))
            panels.append(f"<div>{tag('p', capital(prior.label))}{picture}</div>")
    if not panels:
        return ""
    heading = "<h3>What you moved: <span class='prior'>prior</span> and <span class='posterior'>posterior</span></h3>"
    return f'{heading}<div class="nbkit-moved">{"".join(panels)}</div>'


def checks(fit: Fit) -> str:
    """The checks that need a look, with the others folded away beneath them."""

    def with_status(status: str) -> list[Check]:
        return [check for check in fit.checks if check.status == status]

    passed, skipped = with_status("ok"), with_status("skipped")
    summary = f"{len(passed)} passed"
    if skipped:
        summary += f" and {len(skipped)} could not run"
    folded = f"<details><summary>{summary}</summary>{_check_list(passed + skipped)}</details>"
    return f"<h3>Checks</h3>{_check_list(with_status('fail') + with_status('warn'))}{folded}"


def _check_list(listed: list[Check]) -> str:
    items = []
    for check in listed:
        status = tag("b", STATUS[check.status], f"nbkit-{check.status}")
        items.append(f"<li>{status} {tag('span', check.message)}</li>")
    return f'<ul class="nbkit-checks">{"".join(items)}</ul>'
