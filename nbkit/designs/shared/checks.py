"""Verdicts that several designs give in the same words."""

from dataclasses import replace

from nbkit.model import Check

MISFIT = 0.025  # the posterior predictive p-value below which a model fits badly
REJECTED = 0.01  # and that below which a verdict says that the data contradict it


def predictive(name: str, what: str, p: float, evidence: str, advice: str, caveat: str = "") -> Check:
    """The check of whether the model could have produced some data.

    Args:
        name: The check's name.
        what: The data in words, such as "studies of tag loss".
        p: The posterior predictive p-value.
        evidence: A sentence on what the test found, which is given either way.
        advice: What to do about a bad fit.
        caveat: What must stand beside the estimate after a bad fit.
    """
    if p < MISFIT:
        message = f"The model fits the {what} badly. {evidence} {advice}"
        return Check(name, "warn", message, caveat, rejects_model=p < REJECTED)
    return Check(name, "ok", f"No misfit to the {what} was found, by a test that finds only a gross one. {evidence}")


def combined(*findings: Check) -> list[Check]:
    """One check from several findings under its name, with every message and the verdict of the gravest.

    Of two that are as grave, the earlier leads. A caveat about another figure or side stays a check of its own, with a
    number after the name.
    """

    def gravity(finding: Check) -> tuple[int, float]:
        at_stake = finding.doubt.at_stake if finding.doubt else 0
        return ["skipped", "ok", "warn", "fail"].index(finding.status), at_stake

    ordered = sorted(findings, key=gravity, reverse=True)
    groups: dict[object, list[Check]] = {}
    for finding in ordered:
        leader = finding if finding.caveat else ordered[0]
        groups.setdefault((leader.bias, leader.doubt and leader.doubt.figure), []).append(finding)
    first, *others = (replace(each[0], message=" ".join(one.message for one in each)) for each in groups.values())
    return [first, *(replace(other, name=f"{other.name}_{number}") for number, other in enumerate(others, start=2))]
