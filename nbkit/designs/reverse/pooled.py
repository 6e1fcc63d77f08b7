"""The pooled Petersen estimate of equation 1, and how much each input adds to its error."""

from typing import NamedTuple

import numpy as np

from nbkit.designs.reverse.fishery import UNMARKED, Fishery
from nbkit.stats.petersen import chapman
from nbkit.stats.summary import Array, Estimate


class Input(NamedTuple):
    """An escapement or a catch, as a source of error in the pooled estimate."""

    cv: float
    leverage: float  # the CV that it alone gives the estimate, for each unit of its own CV


def pooled_estimate(fishery: Fishery) -> Estimate:
    """Chapman's estimate. Its variance is that of the inputs, plus Seber's for chance in the catch."""
    marks = fishery.marks.sum()
    recaptured = fishery.recaptured.sum()
    plain = chapman(marks, inspected=recaptured + fishery.unmarked_caught, recaptured=recaptured)
    variance = sum((plain.mean * each.cv * each.leverage) ** 2 for each in pooled_inputs(fishery).values())
    if fishery.chance_in_catch:
        variance += plain.sd**2
    return Estimate.classical(plain.mean, np.sqrt(variance), floor=marks + fishery.unmarked_caught)


def pooled_inputs(fishery: Fishery) -> dict[str, Input]:
    """Every input's CV and leverage, by the delta method. The keys are the inputs' names in a report."""
    marks = fishery.marks.sum()
    recaptured = fishery.recaptured.sum() + 1  # Chapman's correction
    caught = recaptured + fishery.unmarked_caught

    def catch_input(by_period: Array, se: Array, effect: float) -> Input:
        """`effect` is the estimate's change for one more such fish, over its change for one more unmarked fish."""
        # The CV is that of one period's count, and periods err independently.
        size = float(np.linalg.norm(by_period))
        cv = float(np.linalg.norm(se)) / size if size else 0.0
        return Input(cv, leverage=abs(effect) * size / caught)

    inputs = {}
    for stock, upriver, se in zip(fishery.stocks, fishery.upriver, fishery.upriver_se, strict=True):
        inputs[f"Escapement, {stock}"] = Input(cv=se / upriver, leverage=upriver / marks)
    for row, stock in enumerate(fishery.stocks):
        # A recapture lowers the estimate. One that was killed also adds to the marks, which offsets part of that.
        effect = -fishery.unmarked_caught / recaptured
        if not fishery.released[row]:
            effect += caught / marks
        name = "the marked group “unmarked”" if stock == "unmarked" else stock  # the last input has that name
        inputs[f"Catch, {name}"] = catch_input(fishery.catch[row], fishery.catch_se[row], effect)
    inputs["Catch, unmarked"] = catch_input(fishery.catch[UNMARKED], fishery.catch_se[UNMARKED], effect=1)
    return inputs
