"""Whether the model fits the counts, and whether the counts can carry it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nbkit.designs.carcass import model
from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.engine import rates_of
from nbkit.designs.shared.checks import predictive
from nbkit.model import Check, Posterior
from nbkit.stats.summary import Array
from nbkit.wording import chance, listed

FEW_RECAPTURES = 10
FEW_SAMPLES = 20
EDGE_SHARE = 0.1  # of the run at the first or last survey, past which the surveys may have cut it short
COUNTED = {"maidens": "new carcasses", "later_recaptured": "tags found again", "recaptured": "recaptures by survey"}


class Replicated(NamedTuple):
    """One kind of count, by survey and group, beside what each draw expects and would produce."""

    observed: Array
    expected: Array
    replicates: Array

    @property
    def p(self) -> float:
        """The chance of a worse Freeman-Tukey discrepancy."""
        ours, theirs = (
            np.square(x**0.5 - self.expected**0.5).sum(axis=(1, 2)) for x in (self.observed, self.replicates)
        )
        return float(np.mean(theirs >= ours))


def replicate(fit: Posterior) -> dict[str, Replicated]:
    data, rng, rates = fit.data.as_fitted, np.random.default_rng(fit.seed), rates_of(fit.result)
    every = max(len(rates.capture) // 1000, 1)
    fitted = model.expected(model.Rates(*(values[::every] for values in rates)))
    found = {"maidens": Replicated(data.maidens, fitted.maidens, rng.poisson(fitted.maidens).astype(float))}
    for name, trials, share in (
        ("later_recaptured", data.released, fitted.found_again),
        ("recaptured", data.at_large, fitted.found_now),
    ):
        found[name] = Replicated(
            getattr(data, name), trials * share, rng.binomial(trials.astype(int), share.clip(0, 1)).astype(float)
        )
    return found


def checks(fit: Posterior) -> Iterator[Check]:
    p = {name: counts.p for name, counts in replicate(fit).items()}
    evidence = f"The chance of a worse fit is {listed(f'{chance(p[name])} for {COUNTED[name]}' for name in p)}."
    advice = "Look for a miscounted survey." if fit.data.model == "random_walk" else "Prefer model=random_walk."
    caveat = "The model does not fit the counts, so the range is probably too narrow."
    yield predictive("predictive", "counts", min(p.values()), evidence, advice, caveat)

    days, total = fit.data.days, fit.samples["abundance"]
    first, last = (float(np.median(fit.samples[f"arrivals[{day}]"] / total)) for day in (days[0], days[-1]))
    message = (
        f"{first:.0%} of the carcasses were there at the first survey, and {last:.0%} entered just before the last."
    )
    if max(first, last) <= EDGE_SHARE:
        yield Check("whole_run", "ok", message)
    else:
        message += " Fish that washed out before the first, or died after the last, are not counted."
        yield Check("whole_run", "warn", message, "The surveys may have missed the start or the end of the run.")


def data_checks(data: Data) -> Iterator[Check]:
    yield _recaptures(data)
    yield _surveys(data)
    if data.regrouped:
        message = (
            f"In carcasses, rows {listed(data.regrouped)}, the group is not that at tagging, which is the one used."
        )
        yield Check("regrouped", "warn", message)
    yield _samples(data)


def _recaptures(data: Data) -> Check:
    fitted = data.as_fitted
    found = fitted.recaptured.sum(axis=0)
    few = [
        f"{group} ({count:.0f})" for group, count in zip(fitted.groups, found, strict=True) if count < FEW_RECAPTURES
    ]
    message = f"{found.sum():,.0f} of {data.released.sum():,.0f} tags were found again."
    if not few:
        return Check("few_recaptures", "ok", message)
    message += f" With under {FEW_RECAPTURES} recaptures, the priors drive the estimate of {listed(few)}."
    weak = fitted.maidens[:, found < FEW_RECAPTURES].sum() > 0.25 * data.maidens.sum()
    caveat = "Too few tags were found again: this estimate comes largely from the priors." if weak else ""
    return Check("few_recaptures", "warn", message, caveat)


def _surveys(data: Data) -> Check:
    days, gaps = np.array(data.days), 7 * data.weeks[:, 0]
    notes = [f"{len(days)} surveys were held, {gaps.min():.0f} to {gaps.max():.0f} days apart."]
    if len(data.cancelled):
        notes.append(f"Cancelled, and fitted as a longer gap: {listed(data.cancelled.strftime('%Y-%m-%d'))}.")
    if (empty := (data.maidens + data.recaptured).sum(axis=1) == 0).any():
        notes.append(f"Held, and fitted as finding nothing: {listed(days[empty])}.")
    warnings = []
    if data.empty_groups:
        warnings.append(f"No carcass of {listed(data.empty_groups, 'or')} was handled, so the total has none.")
    if data.model == "constant" and gaps.max() > 1.5 * np.median(gaps):
        longest = days[gaps.argmax() + 1]
        warnings.append(f"This model loses no more carcasses in the long gap before {longest} than in any other.")
    return Check("surveys", "warn" if warnings else "ok", " ".join(notes + warnings))


def _samples(data: Data) -> Check:
    if not data.traits:
        return Check(
            "samples", "skipped", "There are no biological samples, so the total is not split by run, origin or age."
        )
    counts = listed(f"{trait.counts.sum():,.0f} for {name}" for name, trait in data.traits.items())
    thin = []
    for name, trait in data.traits.items():
        sampled = (
            {"all groups": trait.counts.sum()}
            if name == "run"
            else dict(zip(data.groups, trait.counts.sum(axis=(0, 2)), strict=True))
        )
        thin += [f"the {name} of {group} ({count:.0f})" for group, count in sampled.items() if count < FEW_SAMPLES]
        alone = trait.counts.sum(axis=(0, 1)) @ (trait.allows * (trait.allows.sum(axis=1, keepdims=True) == 1))
        unsure = (trait.allows.sum(axis=1) > 1) @ trait.allows
        for each, count, mixed in zip(trait.classes, alone, unsure, strict=True):
            thin += [f"telling {each} from the rest ({count:.0f})"] * bool(mixed and count < FEW_SAMPLES)
    if not thin:
        return Check("samples", "ok", f"Carcasses sampled: {counts}.")
    return Check(
        "samples", "warn", f"Carcasses sampled: {counts}. With under {FEW_SAMPLES}, the priors weigh on {listed(thin)}."
    )
