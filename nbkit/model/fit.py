"""The one result that every design returns."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from nbkit.errors import InputError, unknown
from nbkit.model.case import Case
from nbkit.model.context import case_for
from nbkit.model.datatree import to_datatree
from nbkit.model.options import to_seed, to_whole
from nbkit.model.posterior import Posterior
from nbkit.model.priors import convert_priors, priors_in_force
from nbkit.model.result import Check, Request, Result
from nbkit.model.types import Data, Details
from nbkit.stats.summary import Array, tail_index
from nbkit.wording import capital, listed, species_name

PARETO_LIMIT = 0.7  # past this, reweighted draws cannot be trusted
HEAVY_TAIL = 0.45  # a Pareto shape; from 0.5 a distribution has no variance
ALLOWED_DRAWS = (100, 2_000_000)


class Fit(Posterior[Data, Details]):
    """Draws and checks for one species in one year. `nbkit.fit` makes it.

    Public: `summary()`, `checks`, `draws`, `species`, `year`, `priors`, `options` and `seed`.
    """

    def __init__(
        self,
        case: Case[Data, Details],
        priors: object = None,
        seed: object = 1,
        draws: object = None,
        engine: str | None = None,
    ) -> None:
        """Check the settings, which are as the caller gave them. Nothing is drawn until `run`."""
        self.case = case
        self.design = case.design
        self.season = case.season
        self.study = case.season.study
        self.species = case.season.species
        self.year = case.season.year
        self.data = case.data
        self.options = dict(case.options)
        self._quantities = case.design.quantities
        self._headline_names = case.design.headlines
        self._placeholders = case.design.names(case.data)

        # The caller's own priors. One that equals its default is not kept, or it would displace another season's.
        converted = convert_priors(self.design.priors, priors)
        self.given = {name: value for name, value in converted.items() if value != case.defaults.get(name)}
        self.priors = {name: self.given.get(name, default) for name, default in case.defaults.items()}
        self.in_force = priors_in_force(case.priors, self.priors)
        for prior in self.in_force:
            objection = prior.family.objection(*prior.of(self.priors))
            if objection:
                raise InputError(f"{listed(number.name for number in prior.numbers)}: {objection}")

        self.seed = to_seed(seed)
        self.requested_draws = None if draws is None else to_whole("draws", draws, ALLOWED_DRAWS)
        self.engine = str(engine) if engine else self.design.default_engine
        if self.engine not in self.design.engines:
            raise unknown("engine", engine, self.design.engines)

    def run(self) -> "Fit[Data, Details]":
        """Have the engine draw from the posterior, and return this fit."""
        request = Request(self.data, self.priors, self.seed, self.requested_draws)
        self.result = self.design.engines[self.engine](request)
        return self

    def variant(self, **changes: Any) -> "Fit[Data, Details]":
        """This fit with some arguments of `nbkit.fit` replaced. It is checked, but not yet run."""
        case = case_for(
            changes.get("study", self.study),
            changes.get("design", self.design),
            changes.get("species", self.species),
            changes.get("year", self.year),
            changes.get("options", self.options),
        )
        # Another design keeps the priors that it also has, and uses its own default engine.
        priors = {name: value for name, value in self.given.items() if name in case.design.numbers}
        engine = self.engine if case.design is self.design else None
        return Fit(
            case,
            priors=changes.get("priors", priors),
            seed=changes.get("seed", self.seed),
            draws=changes.get("draws", self.requested_draws),
            engine=changes.get("engine", engine),
        )

    def refit(self, **changes: Any) -> "Fit[Data, Details]":
        """A new fit, with some arguments of `nbkit.fit` replaced."""
        return self.variant(**changes).run()

    def exactly(self) -> "Fit[Data, Details]":
        """This fit by exact draws, if it was made by MCMC and its design has an exact engine for it. Or else itself."""
        if self.result.chains and "exact" in self.design.engines:
            with suppress(InputError):
                return self.refit(engine="exact", draws=None)
        return self

    def with_priors(self, priors: Mapping[str, Any]) -> "Fit[Data, Details]":
        """The answer under other priors, at once: fresh draws if they are exact, or else these draws reweighted."""
        other = Fit(self.case, priors, self.seed, self.requested_draws, self.engine)
        if other.priors == self.priors:
            other.result, other.pareto_k = self.result, self.pareto_k
        elif self.result.chains:
            other.result, other.pareto_k = self._reweighted_for(other)
        else:
            other.run()
        return other

    def _log_prior(self, parameters: Mapping[str, Array]) -> Any:
        return sum(prior.logpdf(parameters[prior.variable], self.priors) for prior in self.in_force)

    def _reweighted_for(self, other: "Fit[Data, Details]") -> tuple[Result[Details], float]:
        """These draws, resampled by the ratio of the other fit's prior to this one's, and the Pareto k of that."""
        from nbkit.stats.reweight import resample

        result = self.result
        log_weights = other._log_prior(result.parameters) - self._log_prior(result.parameters)
        chosen, pareto_k = resample(log_weights)

        def take_chosen(variables: Mapping[str, Array]) -> dict[str, Array]:
            return {name: draws[chosen] for name, draws in variables.items()}

        reweighted = replace(
            result,
            samples=take_chosen(result.samples),
            parameters=take_chosen(result.parameters),
            sample_stats=take_chosen(result.sample_stats),
            log_likelihood=lambda: take_chosen(result.log_likelihood()),
        )
        return reweighted, pareto_k

    @property
    def reliable(self) -> bool:
        """False where the draws were reweighted further than they can bear."""
        return self.pareto_k is None or self.pareto_k <= PARETO_LIMIT

    @property
    def subject(self) -> str:
        """The river and the species, such as `Nass River sockeye`."""
        return capital(f"{self.season.setting('river')} {species_name(self.species)}".strip())

    @property
    def title(self) -> str:
        return f"{self.subject}, {self.year}"

    @property
    def changed_priors(self) -> dict[str, float | None]:
        """The numbers of priors that are not at this season's defaults."""
        return {name: value for name, value in self.priors.items() if value != self.case.defaults[name]}

    @property
    def changed_options(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        defaults = {option.name: option.default for option in self.design.options}
        return {name: value for name, value in self.options.items() if value != defaults[name]}

    @cached_property
    def unstable(self) -> list[str]:
        """The quantities whose mean or SD a few draws dominate."""
        known_shapes = self.design.tails(self)
        shapes = {}
        for name in self.headlines:
            if name not in known_shapes and name not in self.result.estimates:
                shapes[name] = tail_index(self.samples[name])
        shapes.update(known_shapes)
        return [name for name, shape in shapes.items() if shape >= HEAVY_TAIL]

    @cached_property
    def checks(self) -> list[Check]:
        """Every check of this fit. Each has a name, a status (ok, warn, fail or skipped) and a message."""
        found = [*self.result.checks, *self.design.checks(self), self._heavy_tail_check()]
        unused = self._unused_settings()
        if unused:
            reason = "with these data and options the model has no such part"
            found.append(Check("unused_setting", "warn", f"Setting {listed(unused)} has no effect here: {reason}."))
        return [*found, *self.case.checks]

    def _heavy_tail_check(self) -> Check:
        if self.unstable:
            quantities = listed(self.label(name) for name in self.unstable)
            return Check(
                "heavy_tail",
                "warn",
                f"A few extreme draws dominate the mean or SD of the {quantities}, "
                "so those figures are unstable. Quote the median and the interval, which are not affected.",
            )
        if all(name in self.result.estimates for name in self.headlines):
            return Check("heavy_tail", "skipped", "This estimate does not come from draws.")
        return Check("heavy_tail", "ok", "No mean or SD of the estimate is dominated by a few extreme draws.")

    def _unused_settings(self) -> list[str]:
        """The priors and options that the caller set, and that this season's model does not have."""
        in_force = {number.name for prior in self.in_force for number in prior.numbers}
        unused = [name for name in self.given if name not in in_force]
        for option in self.design.options:
            if option.name in self.changed_options and not option.applies(self.data):
                unused.append(option.name)
        return unused

    @property
    def caveats(self) -> list[str]:
        """The sentences that must stand beside the estimate wherever it is shown."""
        return [check.caveat for check in self.checks if check.caveat]

    @cached_property
    def draws(self) -> Any:
        """The posterior, as ArviZ's functions take it."""
        tree = to_datatree(self, self.design.quantities)
        tree.attrs["caveats"] = " ".join(self.caveats)
        return tree

    def __repr__(self) -> str:
        return " ".join([f"{self.title} ({self.design.name}).", self.sentence(self.headline), *self.caveats])
