"""A sensitivity analysis as plain values, for JSON. docs/reviewer.md lists the keys."""

from typing import Any

from nbkit.analysis.alternatives import Alternative
from nbkit.analysis.departures import Change
from nbkit.analysis.power_scaling import Conflict
from nbkit.analysis.sensitivity import Point, Sensitivity
from nbkit.analysis.variance import variance_shares


def sensitivity_record(analysis: Sensitivity) -> dict[str, Any]:
    """What `nbkit sensitivity --json` adds to a fit's record."""
    shares = variance_shares(analysis.fit)
    verdict = analysis.verdict
    record: dict[str, Any] = {
        "quantity": analysis.quantity,
        "alternatives": [_alternative(each, analysis) for each in verdict.alternatives],
        "untried": [_change(each.change) | {"reason": each.reason} for each in verdict.untried],
        "own_ranges": {name: analysis.fit.case.ranges[name] for name in analysis.fit.case.own_ranges},
        "pairs_screened": verdict.pairs_screened,
        "tornado": [
            {"prior": swing.number.name, "low": _end(swing.low), "high": _end(swing.high)} for swing in analysis.tornado
        ],
        "unexplored": analysis.unexplored,
        "variance_shares": shares.get(analysis.quantity, {}),
        "variance_shares_by_quantity": shares,
        "power_scaling": [_conflict(conflict) for conflict in analysis.conflicts],
    }
    if analysis.goal:
        record["threshold"] = analysis.goal.value
        record["chance_above"] = verdict.base.chance_above
        record["chance_wanted"] = analysis.goal.chance
        record["chance_range"] = verdict.chance_range
        record["holds"] = verdict.holds
        record["flaws"] = [check.name for check in verdict.flaws]
        record["reversal"] = _alternative(verdict.reversal, analysis) if verdict.reversal else None
        record["tipping_points"] = analysis.tipping_points
    return record


def _change(change: Change) -> dict[str, Any]:
    return {"priors": change.priors, "options": change.options, "change": change.phrase}


def _alternative(alternative: Alternative, analysis: Sensitivity) -> dict[str, Any]:
    answer = alternative.answer
    record = _change(alternative.change)
    record |= {"median": answer.estimate.median, "q025": answer.estimate.q025, "q975": answer.estimate.q975}
    if analysis.goal:
        record["chance_above"] = answer.chance_above
    return record | {"contradicted": alternative.contradicted, "approximate": answer.approximate}


def _end(end: Point) -> dict[str, float]:
    return {"value": end.value, **end.estimate._asdict()}


def _conflict(conflict: Conflict) -> dict[str, Any]:
    return conflict._asdict() | {"prior": [number.name for number in conflict.prior.numbers]}
