"""The small pieces of HTML that change during a drag. All text is escaped here."""

from collections.abc import Iterable
from html import escape

import numpy as np

from nbkit.model import Fit, Prior
from nbkit.model.priors import Values
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array
from nbkit.views.priors import curves
from nbkit.views.summary import STATUS
from nbkit.wording import capital, change


def tag(name: str, text: str, css: str = "", more: str = "") -> str:
    return f'<{name} class="{css} tex2jax_ignore" {more}>{escape(text)}</{name}>' if text else ""


def label(text: str, name: str = "", description: str = "") -> str:
    attributes = f'data-label="{escape(f"{text} {name}".strip())}" title="{escape(description)}"'
    return f'<span class="tex2jax_ignore" {attributes}>{escape(text)} {tag("code", name)}</span>'


def error(message: str) -> str:
    return tag("p", message, "nbkit-error", 'role="alert"')


def warnings(messages: Iterable[str]) -> str:
    return "".join(tag("p", message, "nbkit-warning") for message in messages)


def headline(fit: Fit, default: Fit) -> str:
    name = fit.headline
    median, interval = figures(fit.estimate(), fit.quantity(name).unit)
    if fit.result is default.result or name not in default.samples:
        moved = "at the defaults" if name in default.samples else ""
    else:
        before = figures(default.estimate(name), fit.quantity(name).unit)[0]
        moved = f"{change(fit.estimate().median, default.estimate(name).median)} from the default of {before}"
    rough = "" if fit.pareto_k is None else f"Approximate: reweighted draws, Pareto k {fit.pareto_k:.2f}"
    return (
        f'<div role="status">{tag("p", f"{fit.title}: {fit.label(name)}", "nbkit-label")}'
        f"<p>{tag('strong', median, 'nbkit-estimate')} {tag('span', f'95% interval {interval}', 'nbkit-interval')}</p>"
        f"<p>{tag('span', moved, 'nbkit-change')} {tag('span', rough, 'nbkit-approximate')}</p></div>"
    )


def sketch(prior: Prior, values: Values, draws: Array | None = None) -> str:
    """A prior's curve, with its posterior if there are draws. Plain SVG is redrawn many times faster than a chart."""
    frame = '<svg class="nbkit-sketch" viewBox="0 0 300 56" aria-hidden="true"><path d="M0 40h300"/>{}</svg>'
    low, high = prior.family.quantile(np.array([0.005, 0.995]), *prior.of(values))
    if low == high:
        value = escape(prior.in_field_terms(low))
        return frame.format(f'<polyline class="prior" points="150,40 150,3"/><text x="150" y="53">{value}</text>')
    drawn = curves(prior, values, draws)

    def points(heights: Array) -> str:
        return " ".join(
            f"{x:.0f},{y:.1f}" for x, y in zip(np.linspace(0, 300, len(heights)), 40 - 37 * heights, strict=True)
        )

    shapes = f'<polyline class="prior" points="{points(drawn.prior)}"/>'
    if drawn.posterior is not None:
        shapes = f'<polygon class="posterior" points="0,40 {points(drawn.posterior)} 300,40"/>{shapes}'
    for at, text in drawn.ticks.items():
        x = 300 * (at - drawn.x[0]) / np.ptp(drawn.x)
        shapes += f'<path d="M{x:.0f} 40v3"/><text x="{x:.0f}" y="53">{escape(text)}</text>'
    return frame.format(shapes)


def moved(fit: Fit, default: Fit) -> str:
    priors = [
        p
        for p in fit.in_force
        if any(fit.priors[n.name] != default.priors.get(n.name) for n in p.numbers if n.name in default.priors)
    ]
    panels = [
        f"<div>{tag('p', capital(p.label))}{sketch(p, fit.priors, fit.result.parameters.get(p.variable))}</div>"
        for p in priors
    ]
    heading = "<h3>What you moved: <span class='prior'>prior</span> and <span class='posterior'>posterior</span></h3>"
    return f'{heading}<div class="nbkit-moved">{"".join(panels)}</div>' if panels else ""


def checks(fit: Fit) -> str:
    def items(*statuses: str) -> list[str]:
        return [
            f"<li>{tag('b', STATUS[check.status], f'nbkit-{check.status}')} {tag('span', check.message)}</li>"
            for status in statuses
            for check in fit.checks
            if check.status == status
        ]

    passed, skipped = items("ok"), items("skipped")
    return (
        f'<h3>Checks</h3><ul class="nbkit-checks">{"".join(items("fail", "warn"))}</ul>'
        f"<details><summary>{len(passed)} passed{f' and {len(skipped)} could not run' * bool(skipped)}</summary>"
        f'<ul class="nbkit-checks">{"".join(passed + skipped)}</ul></details>'
    )
