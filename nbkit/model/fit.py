"""The one result that every design returns."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import pandas as pd

from nbkit.errors import InputError, unknown
from nbkit.model import reweighting
from nbkit.model.case import Case
from nbkit.model.context import case_for
from nbkit.model.datatree import to_datatree
from nbkit.model.options import to_seed, to_whole
from nbkit.model.posterior import Posterior
from nbkit.model.priors import convert_priors, priors_in_force
from nbkit.model.result import Check, Request
from nbkit.model.types import Data, Details
from nbkit.stats.summary import tail_index
from nbkit.wording import capital, listed, species_name

HEAVY_TAIL = 0.45  # a Pareto shape; from 0.5 a distribution has no variance
MOST_FISH = 1e9  # about all the salmon that return in a year around the North Pacific
ALLOWED_DRAWS = (100, 2_000_000)


class Fit(Posterior[Data, Details]):
    """Draws and checks for one species in one year. `nbkit.fit` makes it.

    Public: `summary()`, `checks`, `draws`, `species`, `year`, `priors`, `options` and `seed`.
    """

    reliable = True  # False where the draws were reweighted further than they can bear
    _reweighted_from: "Fit[Data, Details] | None" = None  # the fit that was sampled, where this one was not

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
        self._refuse_if_absurd()
        return self

    def _refuse_if_absurd(self) -> None:
        """The last guard against a headline that no river could give, whatever in the data or the priors led to it."""
        if self.quantity(self.headline).unit != "count":
            return
        estimate = self.estimate()
        if 0 <= estimate.median <= MOST_FISH and math.isfinite(estimate.spread):
            return
        result = "fewer than no fish" if estimate.median < 0 else "more fish than any river holds"
        findings = [check.message for check in self.case.checks if check.needs_a_look and check.name != "stand_in"]
        raise InputError(
            f"{self.title}: these data and priors give {result} for the {self.label(self.headline)}, so there is no "
            f"estimate. Look for swapped columns, a misplaced decimal point, or a count that is missing. "
            f"{' '.join(findings)}".strip()
        )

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
        return self._by_exact_engine or self

    @cached_property
    def _by_exact_engine(self) -> "Fit[Data, Details] | None":
        if self.result.chains and self.design.has_exact_engine:
            with suppress(InputError):
                return self.refit(engine="exact", draws=None)
        return None

    def with_priors(self, priors: Mapping[str, Any]) -> "Fit[Data, Details]":
        """The answer under other priors, at once. Unless it is `reliable`, only a refit can give that answer.

        Whatever can be drawn exactly is drawn afresh, and the rest is reweighted from the draws that were sampled.
        """
        other = Fit(self.case, priors, self.seed, self.requested_draws, self.engine)
        sampled = self._reweighted_from or self
        if other.priors == sampled.priors:
            other.result = sampled.result
        elif not sampled.result.chains:
            other.run()
        elif sampled.exactly() is not sampled:
            return sampled.exactly().with_priors(priors)
        else:
            moved = reweighting.move(sampled, self.case.priors, other.priors)
            other.result, other.pareto_k, other.reliable = moved.result, moved.pareto_k, moved.reliable
            other._reweighted_from = sampled
        return other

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
        from_draws = [name for name in self.samples if name not in self.result.estimates]
        others = [name for name in from_draws if name not in self.heavy_tailed and self.estimate(name).unstable]
        return [*self.heavy_tailed, *others]

    def summary(self) -> pd.DataFrame:
        """As for any posterior. Its `attrs["unstable"]` names the quantities whose mean and SD should not be quoted."""
        table = super().summary()
        table.attrs["unstable"] = self.unstable
        return table

    @cached_property
    def heavy_tailed(self) -> list[str]:
        """The unstable ones among the headlines, and among the quantities whose tails the design knows."""
        known_shapes = self.design.tails(self)
        shapes = {}
        for name in self.headlines:
            if name not in known_shapes:
                shapes[name] = 0.0 if name in self.result.estimates else tail_index(self.samples[name])
        shapes.update(known_shapes)
        return [name for name, shape in shapes.items() if shape >= HEAVY_TAIL or self.estimate(name).unstable]

    @cached_property
    def checks(self) -> list[Check]:
        """Every check of this fit. Each has a name, a status (ok, warn, fail or skipped), a message and a `bias`."""
        found = [*self.result.checks, *self.design.checks(self), self._heavy_tail_check()]
        if self.pareto_k is not None:
            found.append(self._reweighted_check())
        unused = self._unused_settings()
        if unused:
            reason = "with these data and options the model has no such part"
            found.append(Check("unused_setting", "warn", f"Setting {listed(unused)} has no effect here: {reason}."))
        return [*found, *self.case.checks]

    def _reweighted_check(self) -> Check:
        if self.reliable:
            message = (
                "These draws were sampled under other priors and reweighted. The sampler's checks are of that run."
            )
            return Check("reweighted", "ok", message)
        message = "These draws were sampled under other priors, and cannot be reweighted so far. Fit again."
        caveat = "This is not the estimate under these priors, which need a fit of their own."
        return Check("reweighted", "fail", message, caveat)

    def _heavy_tail_check(self) -> Check:
        if self.heavy_tailed:
            quantities = listed(self.label(name) for name in self.heavy_tailed)
            return Check(
                "heavy_tail",
                "warn",
                f"A few extreme draws make the mean or SD unstable for: {quantities}. "
                "Quote the median and the interval, which are not affected.",
            )
        if all(name in self.result.estimates for name in self.headlines):
            return Check("heavy_tail", "skipped", "This estimate does not come from draws.")
        return Check("heavy_tail", "ok", "No mean or SD of a main estimate is dominated by a few extreme draws.")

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
        return list(dict.fromkeys(check.caveat for check in self.checks if check.caveat))

    @cached_property
    def draws(self) -> Any:
        """The posterior, as ArviZ's functions take it."""
        tree = to_datatree(self, self.design.quantities)
        tree.attrs["caveats"] = " ".join(self.caveats)
        tree.attrs["unstable"] = ", ".join(self.unstable)
        return tree

    def __repr__(self) -> str:
        return " ".join([f"{self.title} ({self.design.name}).", self.sentence(self.headline), *self.caveats])
