"""The priors and options of the surveys, which this design declares again under names such as `sonar.pulse.spread`.

Each applies only where a group names that survey.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.surveys import long_name
from nbkit.designs.reverse.tables import SURVEY_DESIGNS
from nbkit.model import Design, Number, Option, Prior, registry
from nbkit.model.priors import Range
from nbkit.wording import capital


class WithThoseOfSurveys[Declared](Sequence[Declared]):
    """This design's own declarations, and then those of each survey. The surveys are loaded on first use."""

    def __init__(self, own: Sequence[Declared], borrow: Callable[[Design], Iterator[Declared]]) -> None:
        self._own = own
        self._borrow = borrow

    @cached_property
    def _all(self) -> list[Declared]:
        declared = list(self._own)
        for design in SURVEY_DESIGNS:
            if design in registry.names():  # its folder may have been deleted
                declared += self._borrow(registry.get(design))
        return declared

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    def __iter__(self) -> Iterator[Declared]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)


@dataclass(frozen=True, kw_only=True)
class _SurveyNumber(Number[Data]):
    """A number whose default and plausible range are the survey's own for the season."""

    design: str
    short_name: str

    def default_for(self, data: Data) -> float | None:
        survey = data.survey(self.design)
        assert survey is not None
        return survey.defaults[self.short_name]

    def range_stated_elsewhere(self, data: Data) -> Range | None:
        survey = data.survey(self.design)
        assert survey is not None
        return survey.ranges[self.short_name] if self.short_name in survey.own_ranges else None


def priors_of(design: Design) -> Iterator[Prior[Data]]:
    for prior in design.priors:
        yield _borrowed_prior(design.name, prior)


def options_of(design: Design) -> Iterator[Option[Data]]:
    for option in design.options:
        yield _borrowed_option(design.name, option)


def _borrowed_prior(design: str, prior: Prior) -> Prior[Data]:
    def applies(data: Data) -> bool:
        survey = data.survey(design)
        return survey is not None and prior.applies(survey.data)

    numbers = []
    for number in prior.numbers:
        renamed = replace(number, name=long_name(design, number.name))
        numbers.append(_SurveyNumber(**vars(renamed), design=design, short_name=number.name))
    return replace(
        prior,
        variable=long_name(design, prior.variable),
        group=f"{capital(SURVEY_DESIGNS[design])}: {prior.group[0].lower()}{prior.group[1:]}",
        label=f"{prior.label} in the {SURVEY_DESIGNS[design]}",
        numbers=tuple(numbers),
        applies=applies,
        affects=None if prior.can_move("abundance") else (),  # nothing else of a survey is used
    )


def _borrowed_option(design: str, option: Option) -> Option[Data]:
    def applies(data: Data) -> bool:
        survey = data.survey(design)
        return survey is not None and option.applies(survey.data)

    def decided(data: Data) -> Any:
        survey = data.survey(design)
        return option.decided(survey.data) if survey else None

    def defensible(data: Data) -> Mapping[Any, str]:
        survey = data.survey(design)
        phrases = option.defensible(survey.data) if survey else {}
        return {value: f"{phrase} in the {SURVEY_DESIGNS[design]}" for value, phrase in phrases.items()}

    def contradicted(data: Data) -> bool:
        survey = data.survey(design)
        return survey is not None and option.contradicted(survey.data)

    return replace(
        option,
        name=long_name(design, option.name),
        label=f"{capital(SURVEY_DESIGNS[design])}: {option.label[0].lower()}{option.label[1:]}",
        applies=applies,
        decided=decided,
        defensible=defensible,
        contradicted=contradicted,
    )
