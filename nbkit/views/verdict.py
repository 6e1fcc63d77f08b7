"""The verdict in sentences. The manager's view, the section `sensitivity` and `nbkit sensitivity` all use these."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

from nbkit.analysis.alternatives import Alternative
from nbkit.analysis.departures import Change, PriorMoved
from nbkit.analysis.goals import EVEN_CHANCE, Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.trials import NEEDS_SAMPLING
from nbkit.analysis.verdict import Verdict
from nbkit.model import Fit
from nbkit.stats.summary import Estimate
from nbkit.views import prior_numbers
from nbkit.views.blocks import Block, Text
from nbkit.views.links import link_to
from nbkit.wording import Unit, chance, counted, figure, listed

CONTRADICTED = "The data flatly contradict that assumption."
MOST_NAMED = 4  # of the assumptions that were not tried in full


def chance_sentence(fit: Fit, goal: Goal, verdict: Verdict | None = None) -> str:
    """The chance that the goal was met. With a verdict, it gives the range of that chance too."""
    unit = fit.quantity(goal.quantity).unit
    noun = "made-up goal" if goal.invented else "goal"
    above = fit.chance_above(goal.quantity, goal.value)
    claim = f"the {fit.label(goal.quantity)} is above the {noun} of {figure(goal.value, unit)}"
    answers = verdict.answers if verdict and verdict.alternatives else []
    sentence = (
        f"The chance that {claim} is {_beside_the_goal(above, goal) if goal.chance != EVEN_CHANCE else chance(above)}"
    )
    if verdict and answers:
        sentence += f", and {_span([each.chance_above for each in answers])} under {_other_assumptions(verdict)}"
    sentence += "."
    if goal.upper:
        inside = chance(above - fit.chance_above(goal.quantity, goal.upper))
        sentence += f" The chance that it is within the goal range, up to {figure(goal.upper, unit)}, is {inside}"
        if answers:
            sentence += f", and {_span([each.chance_within for each in answers])} under those tried"
        sentence += "."
        if fit.chance_above(goal.quantity, goal.upper) > EVEN_CHANCE:
            sentence += " It is probably above the top of that range."
    return sentence


def _span(chances: list[float]) -> str:
    least, greatest = chance(min(chances)), chance(max(chances))
    if least == greatest:
        return "the same"
    if min(chances) < 0.01 and max(chances) <= 0.99:
        return f"as high as {greatest}"
    if max(chances) > 0.99 and min(chances) >= 0.01:
        return f"as low as {least}"
    return f"between {least} and {greatest}"


def _beside_the_goal(above: float, goal: Goal) -> str:
    """A chance in words. One that rounds to what the goal asks for says on which side of that it lies."""
    if chance(above) != chance(goal.chance):
        return chance(above)
    return f"just {'over' if goal.is_met(above) else 'under'} {figure(goal.chance, 'share')}"


def _other_assumptions(verdict: Verdict) -> str:
    return "the other reasonable assumptions that could be tried" if verdict.untried else "other reasonable assumptions"


def verdict_blocks(analysis: Sensitivity, view: str, controls: Mapping[str, object]) -> Iterator[Block]:
    """The verdict, a link to the alternative that it names, and what was not tried.

    The link opens the dashboard's `view`, with its `controls` set.
    """
    fit, verdict = analysis.fit, analysis.verdict
    if analysis.goal:
        yield Text(chance_sentence(fit, analysis.goal, verdict), "lead")
    if not verdict.alternatives and not verdict.untried:
        yield Text("This estimate has no assumption that can be varied.")
        yield from _own_ranges(fit)
        return

    if analysis.goal:
        named = verdict.reversal
        yield Text(_on_the_decision(analysis, analysis.goal) + _on_the_ends(verdict))
    else:
        named = max(verdict.alternatives, key=lambda each: _how_telling(each, analysis), default=None)
        if named and not any(analysis.base.furthest_move(answer.estimate) for answer in verdict.answers):
            named = None
            yield Text(f"It is the same under {_other_assumptions(verdict)}.")
        elif named:
            yield Text(_on_the_estimate(analysis, named))
    if named:
        scenario = fit.variant(priors=fit.given | named.change.priors, options=fit.options | named.change.options)
        yield link_to(scenario, view, controls)
    if verdict.untried:
        yield Text(_not_tried(verdict), "warning" if verdict.holds is None else "note")
    yield from _own_ranges(fit)


def _own_ranges(fit: Fit) -> Iterator[Block]:
    """A study can make any decision hold by narrowing its ranges, so the reader is told where it has set them."""
    own: list[str] = []
    fixed: list[str] = []
    for prior in fit.case.priors:
        for number in (number for number in prior.numbers if number.name in fit.case.own_ranges):
            low, high = fit.case.ranges[number.name]
            (fixed if low == high else own).append(f"{prior_numbers.with_range(prior, number, low, high)}.")
    if own:
        yield Text(f"The study itself says which ranges are reasonable. {' '.join(own)}", "note")
    if fixed:
        yield Text(f"The study holds fixed what would otherwise be varied. {' '.join(fixed)}", "warning")


def _how_telling(alternative: Alternative, analysis: Sensitivity) -> tuple[bool, float]:
    """One that the data allow says more than one that they contradict, and then one that moves further."""
    return not alternative.contradicted, analysis.base.furthest_move(alternative.answer.estimate)


def decision(verdict: Verdict, goal: Goal) -> str:
    """Such as `It is more likely above the goal than not`."""
    if goal.chance == EVEN_CHANCE:
        line = "the bottom of the goal range" if goal.upper else "the goal"
        return f"It is more likely {'above' if verdict.met else 'below'} {line} than not"
    wanted = figure(goal.chance, "share")
    subject = "The chance of being above the bottom of the goal range" if goal.upper else "That"
    return f"{subject} {'meets' if verdict.met else 'falls short of'} the {wanted} chance that the goal asks for"


def _on_the_decision(analysis: Sensitivity, goal: Goal) -> str:
    verdict = analysis.verdict
    opening = decision(verdict, goal)
    tried = counted(len(verdict.alternatives), "alternative")
    if verdict.holds:
        return (
            f"{opening}, and that holds. Each assumption was taken across its reasonable range, alone and in the "
            f"pairs that matter most. That made {tried}, and none reverses it."
        )
    if verdict.reversal is None and verdict.flaws:
        causes = dict.fromkeys(f"{check.doubt.cause}." if check.doubt else check.caveat for check in verdict.flaws)
        return (
            f"{opening}, but that is not confirmed. No assumption that was tried reverses it, but a flaw in the data "
            f"could. {' '.join(causes)}"
        )
    if verdict.reversal is None:
        return f"{opening}. Nothing that was tried reverses it, but not all could be tried, so it is not confirmed."

    # "It falls short, but that does not hold firm" would leave a reader unsure of what fails to hold.
    falls_short = goal.chance != EVEN_CHANCE and not verdict.met
    sentences = [
        f"{opening}, but {'the shortfall' if falls_short else 'that'} does not hold firm.",
        f"The smallest change that reverses it is to {_with_present(verdict.reversal.change, analysis.fit)}.",
        f"The chance is then {_beside_the_goal(verdict.reversal.answer.chance_above, goal)}.",
    ]
    if verdict.reversal.contradicted:
        sentences.append(CONTRADICTED)
    return " ".join(sentences)


def _on_the_ends(verdict: Verdict) -> str:
    """A sentence to add if only assumptions that the data contradict reach an end of the range of the chance."""
    allowed = [verdict.base, *(each.answer for each in verdict.alternatives if not each.contradicted)]
    reached = {chance(answer.chance_above) for answer in allowed}
    ends = [chance(end) for end in verdict.chance_range if chance(end) not in reached]
    return f" The data contradict the assumptions that take the chance as far as {listed(ends)}." if ends else ""


def estimate_in_words(analysis: Sensitivity, value: float) -> str:
    """A figure under some alternative."""
    return _never_negative(value, analysis.fit.quantity(analysis.quantity).unit, analysis.base.spread)


def median_and_interval(estimate: Estimate, unit: Unit) -> tuple[str, str]:
    """The two cells of a table for an estimate under some alternative."""
    low, median, high = (_never_negative(value, unit, estimate.spread) for value in estimate[2:])
    return median, f"{low} to {high}"


def _never_negative(value: float, unit: Unit, spread: float) -> str:
    """A published model may let a count go negative, which no reader should quote."""
    return "below zero" if unit == "count" and value < 0 else figure(value, unit, spread)


def _on_the_estimate(analysis: Sensitivity, furthest: Alternative) -> str:
    """Without a goal: how far the median and each limit can go, and what moves them most."""
    verdict, base = analysis.verdict, analysis.base
    estimates = [answer.estimate for answer in verdict.answers]
    words = partial(estimate_in_words, analysis)

    least, greatest = words(min(each.median for each in estimates)), words(max(each.median for each in estimates))
    low, lowest = words(base.q025), words(min(each.q025 for each in estimates))
    high, highest = words(base.q975), words(max(each.q975 for each in estimates))
    median = f"stays at {least}" if least == greatest else f"is between {least} and {greatest}"
    lower = f"goes no lower than {low}" if lowest == low else f"can fall from {low} to {lowest}"
    upper = f"goes no higher than {high}" if highest == high else f"can rise from {high} to {highest}"
    some_contradicted = not furthest.contradicted and any(each.contradicted for each in verdict.alternatives)
    opening = "Of the changes that the data do not contradict, what" if some_contradicted else "What"
    then = furthest.answer.estimate
    sentences = [
        f"Under {_other_assumptions(verdict)} the best estimate {median}.",
        f"The lower limit of its range {lower}, and the upper limit {upper}.",
        f"{opening} moves them most is to {_with_present(furthest.change, analysis.fit)}.",
        f"That gives {words(then.median)} ({words(then.q025)} to {words(then.q975)}).",
    ]
    if furthest.contradicted:
        sentences.append(CONTRADICTED)
    return " ".join(sentences)


def _with_present(change: Change, fit: Fit) -> str:
    """A change in field terms, with what each of its priors says at present."""
    present = {prior.variable: prior.in_brief(fit.priors) for prior in fit.in_force}
    phrases = []
    for departure in change:
        if not isinstance(departure, PriorMoved) or departure.subject not in present:
            phrases.append(departure.phrase)
        elif departure.prior.in_brief(departure.numbers) == present[departure.subject]:
            phrases.append(f"assume something only very slightly different of the {departure.prior.label}")
        else:
            phrases.append(f"{departure.phrase}, in place of {present[departure.subject]}")
    return "; and to ".join(phrases)


def _not_tried(verdict: Verdict) -> str:
    """What could not be tried and why, by the assumption that it concerns."""
    alone = {each for untried in verdict.untried if len(untried.change) == 1 for each in untried.change}
    subjects: dict[str, dict[str, None]] = defaultdict(dict)
    pairs: dict[str, int] = defaultdict(int)
    for untried in verdict.untried:
        if len(untried.change) == 1:
            (departure,) = untried.change
            if isinstance(departure, PriorMoved):
                subjects[untried.reason][f"the whole range of the {departure.prior.label}"] = None
            else:
                subjects[untried.reason][f"the choice to {departure.phrase}"] = None
        elif not alone & untried.change.departures:
            pairs[untried.reason] += 1

    sentences = []
    for reason in dict.fromkeys([*subjects, *pairs]):
        named = list(subjects[reason])
        if len(named) > MOST_NAMED:
            named = [*named[: MOST_NAMED - 1], f"{len(named) - MOST_NAMED + 1} other assumptions"]
        if pairs[reason]:
            named.append(f"{counted(pairs[reason], 'pair')} of changes")
        why = (
            "Each needs a slow fit of its own: ask for a thorough analysis to have them made."
            if reason == NEEDS_SAMPLING
            else reason
        )
        sentences.append(f"Not tried: {listed(named)}. {why}")
    return " ".join(sentences)
