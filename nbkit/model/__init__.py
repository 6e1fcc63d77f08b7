"""What a design declares, and the one `Fit` that every design returns.

A fit is made in three steps. A `Design` is applied to one season of a study, which gives a `Case`: the rows,
read and checked. The design's engine turns that case and some priors into a `Result`. `Fit` holds both.
"""

from nbkit.model.bias import flaw_found, no_flaw_found
from nbkit.model.design import Design
from nbkit.model.fit import Fit
from nbkit.model.options import Option
from nbkit.model.posterior import Posterior
from nbkit.model.priors import Number, Prior
from nbkit.model.quantity import Quantity
from nbkit.model.result import Check, Redraw, Request, Result
from nbkit.model.section import Section
from nbkit.model.simulator import Mishap, Simulated, Simulator

__all__ = [
    "Check",
    "Design",
    "Fit",
    "Mishap",
    "Number",
    "Option",
    "Posterior",
    "Prior",
    "Quantity",
    "Redraw",
    "Request",
    "Result",
    "Section",
    "Simulated",
    "Simulator",
    "flaw_found",
    "no_flaw_found",
]
