"""Bayesian estimates of how many salmon returned to a river."""

from nbkit.api import dashboard, fit, load, show
from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.tables import Study

__all__ = ["Fit", "InputError", "Study", "dashboard", "fit", "load", "show"]
