"""The one result that every design returns."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbkit.errors import InputError, unknown
from nbkit.model import priors as declared
from nbkit.model.case import Case
from nbkit.model.design import Check, Quantity, Request, Result
from nbkit.model.options import to_whole
from nbkit.stats.summary import Array, Estimate, tail_index
from nbkit.wording import capital, listed, species_name

PARETO_LIMIT = 0.7  # past this, reweighted draws cannot be trusted


class Fit:
    """Draws and checks for one species in one year. `nbkit.fit` makes it.

    Public: `summary()`, `checks`, `draws`, `species`, `year`, `priors`, `options` and `seed`.
    """

    def __init__(self, case: Case, priors: Any, seed: Any, draws: Any, engine: str | None) -> None:
        self.case, self.design, self.season, self.data = case, case.design, case.season, case.data
        self.study, self.species, self.year = self.season.study, self.season.species, self.season.year
        self.options = dict(case.options)
        # A value that equals the default is not kept, or it would displace another season's own default.
        converted = declared.convert(self.design.priors, priors).items()
        self.given = {name: value for name, value in converted if value != case.defaults.get(name)}
        self.priors = {name: self.given.get(name, value) for name, value in case.defaults.items()}
        self.in_force = declared.in_force(case.priors, self.priors)
        for prior in self.in_force:
            if objection := prior.family.objection(*prior.of(self.priors)):
                raise InputError(f"{listed(number.name for number in prior.numbers)}: {objection}")
        self.seed = to_whole("seed", seed, (0, 2**32 - 1))
        self.requested_draws = None if draws is None else to_whole("draws", draws, (100, 2_000_000))
        self.engine = str(engine) if engine else next(iter(self.design.engines))
        if self.engine not in self.design.engines:
            raise unknown("engine", engine, self.design.engines)
        self.pareto_k: float | None = None  # set where the draws are another fit's, reweighted
        self.result: Result
        self._estimates: dict[str, Estimate] = {}

    def run(self) -> "Fit":
        request = Request(self.data, self.priors, self.seed, self.requested_draws)
        self.result = self.design.engines[self.engine](request)
        return self

    def variant(self, **changes: Any) -> "Fit":
        """This fit with some arguments of `nbkit.fit` replaced: checked, but not yet run."""
        now: dict[str, Any] = {"study": self.study, "design": self.design, "species": self.species, "year": self.year}
        now = now | {"options": self.options} | changes
        case = Case.of(now["study"], now["design"], now["species"], now["year"], now["options"])
        same = case.design is self.design
        given = {name: value for name, value in self.given.items() if name in case.design.numbers}
        return Fit(
            case,
            now.get("priors", given),
            now.get("seed", self.seed),
            now.get("draws", self.requested_draws),
            now.get("engine", self.engine if same else None),
        )

    def refit(self, **changes: Any) -> "Fit":
        return self.variant(**changes).run()

    def with_priors(self, priors: Mapping[str, Any]) -> "Fit":
        """The answer under other priors, at once: fresh draws if they are exact, else these reweighted."""
        other = Fit(self.case, priors, self.seed, self.requested_draws, self.engine)
        if other.priors == self.priors:
            other.result, other.pareto_k = self.result, self.pareto_k
        elif self.result.chains:
            other.result, other.pareto_k = self._reweighted(other)
        else:
            other.run()
        return other

    def _log_prior(self, parameters: Mapping[str, Array]) -> Any:
        return sum(prior.logpdf(parameters[prior.variable], self.priors) for prior in self.in_force)

    def _reweighted(self, other: "Fit") -> tuple[Result, float]:
        from nbkit.stats.reweight import resample

        result = self.result
        chosen, k = resample(other._log_prior(result.parameters) - self._log_prior(result.parameters))

        def take(arrays: Mapping[str, Array]) -> dict[str, Array]:
            return {name: values[chosen] for name, values in arrays.items()}

        return replace(
            result,
            samples=take(result.samples),
            parameters=take(result.parameters),
            sample_stats=take(result.sample_stats),
            log_likelihood=lambda: take(result.log_likelihood()),
        ), k

    @property
    def reliable(self) -> bool:
        return self.pareto_k is None or self.pareto_k <= PARETO_LIMIT

    @property
    def samples(self) -> Mapping[str, Array]:
        return self.result.samples

    @property
    def headlines(self) -> list[str]:
        return [name for name in self.design.headlines if name in self.samples]

    @property
    def headline(self) -> str:
        return self.headlines[0]

    @property
    def title(self) -> str:
        return capital(f"{self.season.setting('river')} {species_name(self.species)}, {self.year}".strip())

    @property
    def changed_priors(self) -> dict[str, float | None]:
        return {name: value for name, value in self.priors.items() if value != self.case.defaults[name]}

    @property
    def changed_options(self) -> dict[str, Any]:
        return {o.name: self.options[o.name] for o in self.design.options if self.options[o.name] != o.default}

    def estimate(self, name: str | None = None) -> Estimate:
        name = name or self.headline
        if name not in self._estimates:
            if name not in self.samples:
                raise unknown("quantity", name, self.samples)
            self._estimates[name] = self.result.estimates.get(name) or Estimate.of(self.samples[name])
        return self._estimates[name]

    def quantity(self, name: str) -> Quantity:
        return next(each for each in self.design.quantities if each.name == name.partition("[")[0])

    def label(self, name: str) -> str:
        """A quantity in words, in lower case."""
        label = self.quantity(name).label.format_map(self.design.names(self.data))
        return f"{label}, {name.partition('[')[2][:-1]}" if "[" in name else label

    def by_label(self, name: str) -> dict[str, str]:
        """The entries of a quantity that has a dimension: label to full name."""
        return {key[len(name) + 1 : -1]: key for key in self.samples if key.startswith(f"{name}[")}

    def summary(self) -> pd.DataFrame:
        """A row for each quantity: mean, sd, and the median with its central 95% interval."""
        return pd.DataFrame(
            np.array([self.estimate(name) for name in self.samples]),
            index=pd.Index(list(self.samples), name="quantity"),
            columns=Estimate._fields,
        )

    @cached_property
    def unstable(self) -> list[str]:
        """The quantities whose mean or SD a few draws dominate."""
        known = self.design.tails(self)
        drawn = {n: tail_index(self.samples[n]) for n in self.headlines if n not in {*known, *self.result.estimates}}
        return [name for name, shape in {**drawn, **known}.items() if shape >= 0.45]

    @cached_property
    def checks(self) -> list[Check]:
        """Each has a name, a status (ok, warn, fail or skipped) and a message."""
        return [*self.result.checks, *self.design.checks(self), *self._own_checks(), *self.case.checks]

    def _own_checks(self) -> list[Check]:
        if self.unstable:
            found = Check(
                "heavy_tail",
                "warn",
                f"A few extreme draws dominate the mean or SD of the {listed(map(self.label, self.unstable))}, "
                "so those figures are unstable. Quote the median and the interval, which are not affected.",
            )
        elif all(name in self.result.estimates for name in self.headlines):
            found = Check("heavy_tail", "skipped", "This estimate does not come from draws.")
        else:
            found = Check("heavy_tail", "ok", "No mean or SD of the estimate is dominated by a few extreme draws.")
        active = {number.name for prior in self.in_force for number in prior.numbers}
        idle = [name for name in self.given if name not in active]
        idle += [o.name for o in self.design.options if o.name in self.changed_options and not o.applies(self.data)]
        if not idle:
            return [found]
        message = f"Setting {listed(idle)} has no effect here: with these data and options the model has no such part."
        return [found, Check("unused_setting", "warn", message)]

    @property
    def caveats(self) -> list[str]:
        """What must stand beside the estimate wherever it is shown."""
        return [check.caveat for check in self.checks if check.caveat]

    @cached_property
    def draws(self) -> Any:
        """The posterior as ArviZ's functions take it."""
        from nbkit.model.export import to_datatree

        return to_datatree(self)

    def __repr__(self) -> str:
        from nbkit.model.export import sentence

        return " ".join([f"{self.title} ({self.design.name}).", sentence(self, self.headline), *self.caveats])
