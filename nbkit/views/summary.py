"""The estimate and its checks, as text and tables. `nbkit fit` prints these, so they load no chart library."""

from collections.abc import Iterable, Iterator

import pandas as pd

from nbkit.model import Fit
from nbkit.model.options import spell
from nbkit.model.quantity import figures
from nbkit.views.blocks import Block, Grid, Headline, Text
from nbkit.wording import capital, figure, listed

STATUS = {"fail": "Failed", "warn": "Warning", "ok": "OK", "skipped": "Skipped"}  # in the order that they are shown


def headline(fit: Fit) -> Iterator[Block]:
    """The main estimates, with all that must be known before they are used."""
    for name in fit.headlines:
        median, interval = fit.figures(name)
        yield Headline(capital(fit.label(name)), median, f"95% interval {interval}")
    for caveat in fit.caveats:
        yield Text(caveat, "warning")
    changed = changes(fit)
    if changed:
        yield Text(f"Changed from the defaults: {'; '.join(changed)}.", "warning")

    notes = []
    comparisons = _classical_headlines(fit)
    if comparisons:
        notes.append(f"For comparison, {listed(comparisons)}.")
    without_caveat = [check for check in fit.checks if check.needs_a_look and not check.caveat]
    if len(without_caveat) == 1:
        notes.append("One more check needs a look: see the checks.")
    elif without_caveat:
        notes.append(f"{len(without_caveat)} more checks need a look: see the checks.")
    if notes:
        yield Text(" ".join(notes), "note")


def _classical_headlines(fit: Fit) -> list[str]:
    """A phrase for each classical method's estimate of the first headline that it has."""
    phrases: list[str] = []
    for method, estimates in fit.design.classical(fit).items():
        shared = [name for name in fit.headlines if name in estimates]
        if not shared:
            continue
        name = shared[0]
        median, interval = figures(estimates[name], fit.quantity(name).unit)
        understood = bool(phrases) and name == fit.headline  # the first phrase has said what is estimated
        subject = "" if understood else f" of the {fit.label(name)}"
        phrases.append(f"the {method} estimate{subject} is {median} ({interval})")
    return phrases


def changes(fit: Fit) -> list[str]:
    """A phrase for each prior and option that is not at its default. A prior is named by its meaning."""
    phrases = []
    for prior in fit.case.priors:
        changed = [number.name for number in prior.numbers if number.name in fit.changed_priors]
        if changed:
            settings = listed(_setting(name, fit.priors[name], fit.case.defaults[name]) for name in changed)
            if prior in fit.in_force:
                phrases.append(f"the {prior.label} is taken to be {prior.in_brief(fit.priors)}, by {settings}")
            else:
                phrases.append(f"{settings}, which is not in use")
    defaults = {option.name: option.default for option in fit.design.options}
    phrases += [_setting(name, value, defaults[name]) for name, value in fit.changed_options.items()]
    return phrases


def _setting(name: str, value: object, default: object) -> str:
    return f"{name} = {spell(value)} (default {spell(default) or 'unset'})"


def estimates_table(fit: Fit, names: Iterable[str], caption: str) -> Grid:
    """The median, interval, mean and SD of some quantities."""
    rows = []
    for name in names:
        estimate = fit.estimate(name)
        unit = fit.quantity(name).unit
        if name in fit.unstable:
            mean = sd = "unstable"
        else:
            mean, sd = figure(estimate.mean, unit, estimate.spread), figure(estimate.sd, unit, estimate.spread)
        rows.append([capital(fit.label(name)), *fit.figures(name), mean, sd])
    return Grid(pd.DataFrame(rows, columns=["Quantity", "Median", "95% interval", "Mean", "SD"]), caption)


def beside_classical(fit: Fit) -> Iterator[Block]:
    """A table of the classical estimates beside ours, if the design has any."""
    rows = []
    for method, estimates in fit.design.classical(fit).items():
        for name, estimate in estimates.items():
            ours = fit.figures(name) if name in fit.samples else ("–", "–")
            theirs = figures(estimate, fit.quantity(name).unit)
            rows.append([capital(fit.label(name)), *ours, capital(method), *theirs])
    if rows:
        columns = ["Quantity", "This fit", "95% interval", "Method", "Its estimate", "Its 95% interval"]
        yield Grid(pd.DataFrame(rows, columns=columns), "This fit beside classical estimates from the same counts.")


def checks(fit: Fit) -> Iterator[Block]:
    """Every check, with the worst first."""
    ordered = sorted(fit.checks, key=lambda check: list(STATUS).index(check.status))
    rows = [[STATUS[check.status], check.name, check.message] for check in ordered]
    yield Grid(pd.DataFrame(rows, columns=["Status", "Check", "Finding"]), "Checks of the data and of the fit.")
    yield from _assumptions(fit)


def _assumptions(fit: Fit) -> Iterator[Block]:
    """The mishaps that no check can find, each with the prior that allows for it."""
    priors = {prior.variable: prior for prior in fit.case.priors}
    rows = []
    for mishap in fit.design.simulator.mishaps if fit.design.simulator else ():
        if mishap.assumption and mishap.prior in priors:
            prior = priors[mishap.prior]
            value = prior.in_brief(fit.priors) if prior in fit.in_force else "not in use"
            numbers = listed(number.name for number in prior.numbers)
            rows.append([mishap.assumption, f"{capital(prior.label)}: {value}. Set by {numbers}."])
    if rows:
        table = pd.DataFrame(rows, columns=["Assumption", "The prior that allows for it"]).drop_duplicates()
        yield Grid(table, "What no check can show, since these data would look the same if it were untrue.")
