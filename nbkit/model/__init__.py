"""What a design declares, and the one `Fit` that every design returns."""

from nbkit.model.design import Check, Design, Quantity, Request, Result
from nbkit.model.fit import Fit
from nbkit.model.options import Option
from nbkit.model.priors import Number, Prior

__all__ = ["Check", "Design", "Fit", "Number", "Option", "Prior", "Quantity", "Request", "Result"]
