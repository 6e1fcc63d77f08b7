"""Verdicts that several designs give in the same words."""

from nbkit.model import Check

MISFIT = 0.025  # the posterior predictive p-value below which a model fits badly


def predictive(name: str, what: str, p: float, evidence: str, advice: str, caveat: str = "") -> Check:
    """Could the model have produced `what`? `advice` and `caveat` are given only if it could not."""
    if p < MISFIT:
        return Check(name, "warn", f"The model fits the {what} badly. {evidence} {advice}", caveat)
    return Check(name, "ok", f"The model could well have produced the {what}. {evidence}")
