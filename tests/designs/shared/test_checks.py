"""Several findings under the name of one check."""

from nbkit.designs.shared.checks import combined
from nbkit.model import Check, flaw_found


def flaw(bias, at_stake, figure="the estimate"):
    return flaw_found("catch", f"It is {at_stake}.", cause="A slip", bias=bias, at_stake=at_stake, figure=figure)


def test_each_figure_and_side_keeps_its_largest_caveat_and_no_message_is_lost():
    findings = [Check("catch", "ok", "Fine."), flaw("low", 0.1), flaw("low", 0.4), flaw("high", 0.2)]
    findings.append(flaw("low", 0.3, "the number of jacks"))
    checks = combined(*findings)
    assert [(each.name, each.doubt.at_stake) for each in checks] == [("catch", 0.4), ("catch_2", 0.3), ("catch_3", 0.2)]
    assert all(sum(finding.message in each.message for each in checks) == 1 for finding in findings)
