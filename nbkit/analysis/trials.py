"""The answer under a change of assumptions, worked out by the quickest route that can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from nbkit.analysis.departures import Change, ModelChosen, PriorMoved, model_departures
from nbkit.analysis.goals import Goal
from nbkit.errors import InputError
from nbkit.model import Check, Fit, context
from nbkit.stats.summary import Estimate

ROUGH_DRAWS = 2000  # enough to tell which of many alternatives deserve all their draws
FEW_BY_DEFAULT = 5000
# The data flatly contradict a prior if they are typically a hundred times less likely under it.
CONTRADICTION = np.log(100)
LARGE_MOVE = 0.1  # of the interval's width. A prior that moves the median further has its checks run too

NEEDS_SAMPLING = "It needs a slow fit of its own."
NOT_CONVERGED = "The sampler did not converge."


@dataclass(frozen=True)
class Answer:
    estimate: Estimate
    chance_above: float  # NaN without a goal
    chance_within: float  # NaN unless the goal is a range
    approximate: bool  # it reweights the draws of MCMC


@dataclass(frozen=True)
class NoAnswer:
    reason: str
    matters: bool = True  # False where the change makes no sense, as for a prior that the other model lacks


class Trials:
    """Tries changes on one quantity of one fit, and remembers each answer.

    Whatever can be drawn exactly is. A choice of model is fitted, by MCMC if need be. A prior of a model that needs
    MCMC is tried by reweighting, and where that cannot be trusted it is sampled only if the trials are `thorough`.
    """

    def __init__(self, fit: Fit, quantity: str, goal: Goal | None, thorough: bool = False) -> None:
        self.fit = fit
        self.quantity = quantity
        self.goal = goal
        self.thorough = thorough
        self.base = self._answer_of(fit)
        self._models: dict[tuple[Change, bool], Fit | NoAnswer] = {}
        self._choices: dict[Change, list[ModelChosen]] = {}
        self._answers: dict[tuple[Change, bool], Answer | NoAnswer] = {}
        self._contradicted: dict[Change, bool] = {}
        self._fits_of_data: dict[Change, dict[str, float]] = {}

    def answer(self, change: Change, rough: bool = False) -> Answer | NoAnswer:
        """With `rough`, an exact answer has few draws. It is then fit only to be ranked among other rough ones."""
        model = self.model(change)
        rough = rough and isinstance(model, Fit) and not model.result.chains
        if (change, rough) not in self._answers:
            report = context.current().progress
            if report:
                report(0, "Trying other assumptions")  # a live page stops here if a slider has moved on
            fit = self._fit(change, rough)
            self._answers[change, rough] = fit if isinstance(fit, NoAnswer) else self._answer_of(fit)
        return self._answers[change, rough]

    def _answer_of(self, fit: Fit) -> Answer:
        goal = self.goal
        above = fit.chance_above(self.quantity, goal.value) if goal else np.nan
        within = above - fit.chance_above(self.quantity, goal.upper) if goal and goal.upper else np.nan
        return Answer(fit.estimate(self.quantity), above, within, approximate=fit.pareto_k is not None)

    def model(self, change: Change, rough: bool = False) -> Fit | NoAnswer:
        """The fit under a change's choices of model alone, from which its priors are then moved."""
        choices = Change.of(*(departure for departure in change.departures if isinstance(departure, ModelChosen)))
        if (choices, rough) not in self._models:
            self._models[choices, rough] = self._rough_model(choices) if rough else self._full_model(choices)
        return self._models[choices, rough]

    def _rough_model(self, choices: Change) -> Fit | NoAnswer:
        model = self.model(choices)
        if isinstance(model, NoAnswer) or model.result.chains:
            return model
        # An engine that gives few draws unasked has dear ones, as a bootstrap does, and keeps them for other priors.
        if len(model.samples[self.quantity]) <= (ROUGH_DRAWS if model.requested_draws else FEW_BY_DEFAULT):
            return model
        try:
            return model.refit(draws=ROUGH_DRAWS)
        except InputError as error:
            return NoAnswer(error.problems[0])

    def _go_together(self, choices: Change) -> bool:
        """Whether each of two choices that the fit offers is still offered once the other is made."""
        for first, second in permutations(choices.departures):
            if first in self.choices(Change.of()) and second not in self.choices(Change.of(first)):
                return False
        return True

    def choices(self, made: Change) -> list[ModelChosen]:
        """The choices of model that are on offer once some have been made."""
        if made not in self._choices:
            model = self.model(made)
            self._choices[made] = [] if isinstance(model, NoAnswer) else model_departures(model)
        return self._choices[made]

    def _full_model(self, choices: Change) -> Fit | NoAnswer:
        if not choices:
            return self.fit.exactly()
        if len(choices) == 2 and not self._go_together(choices):
            return NoAnswer("one of those choices rules out the other", matters=False)
        start = self.model(Change.of())
        assert isinstance(start, Fit)
        try:
            model = start.refit(options=start.options | choices.options).exactly()
        except InputError as error:
            return NoAnswer(error.problems[0])
        if self.quantity not in model.samples:
            return NoAnswer("that model does not estimate this quantity", matters=False)
        return self._if_converged(model)

    def _fit(self, change: Change, rough: bool) -> Fit | NoAnswer:
        model = self.model(change, rough)
        priors = change.priors
        if isinstance(model, NoAnswer) or not priors:
            return model
        if not all(name in model.priors for name in priors):
            return NoAnswer("that model has no such prior", matters=False)
        try:
            fit = model.with_priors(model.given | priors)
            if fit.reliable:
                return fit
            if self.thorough:
                return self._if_converged(model.refit(priors=model.given | priors))
        except InputError as error:
            return NoAnswer(error.problems[0])
        return NoAnswer(NEEDS_SAMPLING)

    @staticmethod
    def _if_converged(fit: Fit) -> Fit | NoAnswer:
        failed = fit.result.chains and any(check.status == "fail" for check in fit.result.checks)
        return NoAnswer(NOT_CONVERGED) if failed else fit

    def contradicted(self, change: Change) -> bool:
        """Whether the data flatly contradict any departure of a change."""
        parts = [Change.of(departure) for departure in change.departures]
        if not all(name in self.fit.priors for name in change.priors):  # a prior of another model is judged there
            parts = [part for part in parts if part.options] + [change]
        for part in parts:
            if part not in self._contradicted:
                self._contradicted[part] = self._judge(part)
        return any(self._contradicted[part] for part in parts)

    def _judge(self, change: Change) -> bool:
        """True if the data are far less likely under the change, or if it fails a check that the fit does not."""
        fit = self._fit(change, rough=True)
        if isinstance(fit, NoAnswer):
            return False
        if not change.priors and any(o.contradicted(fit.data) for o in fit.design.options if o.name in change.options):
            return True
        for departure in change.departures:
            if isinstance(departure, PriorMoved):
                variable = departure.prior.variable
                before = self._fit_of_data(Change(change.departures - {departure})).get(variable)
                after = None if before is None else fit.result.log_likelihood().get(variable)
                if before is not None and after is not None and before - np.median(after) > CONTRADICTION:
                    return True
        base = self.base.estimate
        move = abs(fit.estimate(self.quantity).median - base.median)
        if change.priors and move < LARGE_MOVE * (base.q975 - base.q025):
            return False
        return any(self._is_a_new_objection(check) for check in self._checks_of(fit))

    def _checks_of(self, fit: Fit) -> Iterator[Check]:
        """Those that could object to a change, each run only when the ones before it have not."""
        yield from fit.result.checks
        if fit.case is not self.fit.case:
            yield from fit.case.checks
        yield from fit.design.checks(fit)

    def _is_a_new_objection(self, check: Check) -> bool:
        if check.status != "fail" and not check.rejects_model:
            return False
        before = [each for each in self.fit.checks if each.name == check.name]
        if check.status == "fail" and not any(each.status == "fail" for each in before):
            return True
        return check.rejects_model and not any(each.needs_a_look for each in before)

    def _fit_of_data(self, choices: Change) -> dict[str, float]:
        if choices not in self._fits_of_data:
            model = self.model(choices, rough=True)
            self._fits_of_data[choices] = {} if isinstance(model, NoAnswer) else _typical_log_likelihoods(model)
        return self._fits_of_data[choices]


def _typical_log_likelihoods(fit: Fit) -> dict[str, float]:
    """By variable, the median over the draws of the log likelihood of the data that inform it."""
    return {variable: float(np.median(values)) for variable, values in fit.result.log_likelihood().items()}
